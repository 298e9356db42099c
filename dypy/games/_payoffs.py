"""A game's payoffs and conformity: `game.pm`."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from dypy._input import checks, limits
from dypy._input.checks import Floats, Ints, refusal
from dypy._input.labels import strategy_labels
from dypy._kernels.builds import kernel_module
from dypy._model import NO_FLOATS, NO_INTS, PayoffForm, PayoffTable
from dypy.games._profiles import profiles_of_tensor

# Payoffs are scaled to below 2**900, so that sums of payoffs times counts stay finite.
_LARGEST_EXPONENT = 900
# Rough nanoseconds of work in one call of the kernel, which Ctrl-C waits for.
_BETWEEN_INTERRUPTS = 5e7


def _is_reordering(labels: Any, others: Any) -> bool:
    return len(set(labels)) == len(labels) == len(others) and set(labels) == set(others)


def columns_as_rows(value: Any) -> Any:
    """A pandas frame whose columns have its rows' labels gets them in the rows' order."""
    if hasattr(value, "columns") and hasattr(value, "index") and _is_reordering(value.index, value.columns):
        return value[list(value.index)]
    return value


def ordered_like(first: Any, value: Any) -> Any:
    """The frames of two player types are matched by their labels."""
    if hasattr(first, "columns") and hasattr(value, "columns"):
        if _is_reordering(first.index, value.index) and _is_reordering(first.columns, value.columns):
            return value.loc[list(first.index), list(first.columns)]
    return value


def payoff_tensor(name: str, value: Any) -> Floats:
    """One type's checked payoffs."""
    if getattr(value, "size", 0) > limits.PAYOFF_ENTRIES:
        raise ValueError(f"{name} may hold at most {limits.PAYOFF_ENTRIES:,} payoffs; got {value.size:,}")
    tensor = checks.array(name, columns_as_rows(value))
    if tensor.ndim < 2 or not 0 < tensor.size <= limits.PAYOFF_ENTRIES or max(tensor.shape) > limits.STRATEGIES:
        raise ValueError(
            f"{name} must have one axis for each of at least 2 players, 1 to {limits.STRATEGIES:,} strategies "
            f"along each, and at most {limits.PAYOFF_ENTRIES:,} payoffs; got shape {tensor.shape}"
        )
    return tensor


class Profiles:
    """A symmetric game that was given as a function; see `_profiles`."""

    def __init__(self, seats: Ints, payoffs: Floats) -> None:
        self.seats, self.payoffs = seats, payoffs


class PayoffMatrix:
    """The payoffs of a game. Games build it; it does not change afterwards."""

    def __init__(
        self,
        payoffs: list[Floats] | Profiles,
        bias_strength: float,
        bias_scale: float,
        conformity: float,
        bias_func: Callable[[float], float] | None,
    ) -> None:
        self._bias_strength = checks.number("bias_strength", bias_strength, 0, 1)
        self._bias_weight = self._bias_strength * checks.number("bias_scale", bias_scale)
        self._conformity = checks.number("conformity", conformity, 0)
        if bias_func is not None and not callable(bias_func):
            raise TypeError(refusal("bias_func", "a function of a strategy's share, or None", bias_func))
        self._bias_func = bias_func if self._bias_weight else None
        self._given = payoffs
        if isinstance(payoffs, Profiles):
            self.num_strats = [payoffs.seats.shape[1]]
            self._players = int(payoffs.seats[0].sum()) + 1
        else:
            self.num_strats = list(payoffs[0].shape[: len(payoffs)])
            self._players = payoffs[0].ndim
        self.num_player_types = len(self.num_strats)
        self._first = [0, *accumulate(self.num_strats)]
        self._strategy_labels: Any = None
        self._base = self._lay_out()

    def get_payoff(self, player: int, *strategies: int | str) -> float:
        """What the player in seat `player` earns when the seats play `strategies`. Conformity is left out."""
        player = checks.integer("player", player, 0, self._players - 1)
        if len(strategies) != self._players:
            raise ValueError(refusal("strategies", f"one for each of the {self._players} players", strategies))
        symmetric = self.num_player_types == 1
        played = [self._index(0 if symmetric else seat, strategy) for seat, strategy in enumerate(strategies)]
        if symmetric:
            played.insert(0, played.pop(player))
        if isinstance(self._given, Profiles):
            counts = np.bincount(played[1:], minlength=self.num_strats[0])
            return float(self._given.payoffs[(self._given.seats == counts).all(axis=1).argmax(), played[0]])
        return float(self._given[0 if symmetric else player][tuple(played)])

    def get_expected_payoff(self, player: int, strategy: int | str, state: Any) -> float:
        """The mean payoff, conformity included, against `state[type][strategy]`: counts or shares."""
        player = checks.integer("player", player, 0, self.num_player_types - 1)
        column = self._first[player] + self._index(player, strategy)
        by_type = self._checked_state("state", state)
        shares = np.concatenate([own / own.sum() for own in by_type])
        return float(self._evaluate(self._base, shares[None])[0, column])

    def _index(self, player: int, strategy: int | str) -> int:
        labels = strategy_labels(self._strategy_labels, self.num_strats)[player]
        return checks.strategy_index("strategy", strategy, labels)

    def _in_strategy_order(self, value: Any) -> Any:
        """A pandas series or frame whose labels are the strategies' is read by label; lists of those too."""
        if isinstance(value, (list, tuple)) and value and hasattr(value[0], "reindex"):
            return [self._in_strategy_order(own) for own in value]
        if hasattr(value, "reindex") and hasattr(value, "axes"):
            for labels in strategy_labels(self._strategy_labels, self.num_strats):
                for axis, own in enumerate(value.axes):
                    if len(own) == len(labels) and set(own) == set(labels):
                        value = value.take([list(own).index(label) for label in labels], axis=axis)
        return value

    def _checked_state(self, name: str, state: Any) -> list[Floats]:
        """One group's state by type. With a single type, that level may be left out."""
        parts = checks.items(self._in_strategy_order(state)) if checks.is_sequence(state) else []
        if parts and not checks.is_sequence(parts[0]):
            parts = [parts]
        by_type = [checks.array(name, part) for part in parts]
        if [own.shape for own in by_type] != [(count,) for count in self.num_strats] or any(
            own.min() < 0 or not 0 < own.max() <= limits.POPULATION for own in by_type
        ):
            allowed = f"non-negative counts or shares [type][strategy], for {self.num_strats} strategies by type"
            raise ValueError(refusal(name, allowed, state))
        return by_type

    def _by_type(self, values: Any) -> list[Any]:
        """Split the last axis, which runs over all types' strategies."""
        return [values[..., start:stop] for start, stop in pairwise(self._first)]

    def _lay_out(self) -> PayoffTable:
        """The kernels' table, for an infinite population."""
        given, weight = self._given, 1 - self._bias_strength
        originals = [given.payoffs] if isinstance(given, Profiles) else given
        extremes = list(map(_extremes, originals))
        largest = max(abs(self._bias_weight), weight * max([max(-low, high) for low, high in extremes]))
        unit = 2.0 ** max(0, math.frexp(largest)[1] - _LARGEST_EXPONENT)
        factor, bias = weight / unit, 0.0 if self._bias_func else self._bias_weight / unit
        blocks, offsets, lows, highs = [], [], [], []
        for block, (low, high) in zip(originals, extremes, strict=True):
            # Taking off the payoff nearest zero keeps the digits of 1e15 + (3, 0, 5, 1), and never costs any.
            centre = min(max(0.0, low), high)
            blocks.append(block - centre if factor == 1 else (block - centre) * factor)
            offsets.append(centre * weight)
            lows.append((low - centre) * factor + min(bias, 0))
            highs.append((high - centre) * factor + max(bias, 0))

        seats, diagonal = NO_INTS, NO_FLOATS
        if isinstance(given, Profiles):
            seats = given.seats
            if self._players == 2:
                blocks, seats = [blocks[0].T @ seats], NO_INTS
        elif self.num_player_types > 1:
            blocks = [np.moveaxis(block, seat, 0 if self._players == 2 else -1) for seat, block in enumerate(blocks)]
        elif self._players > 2:
            seats, blocks[0] = profiles_of_tensor(blocks[0])
        if self._players > 2:
            form = PayoffForm.PROFILES if self.num_player_types == 1 else PayoffForm.TENSORS
        else:
            form = PayoffForm.PAIRS
            if self.num_player_types == 1:
                blocks[0] = blocks[0].ravel()
                on_diagonal = blocks[0][:: self._first[1] + 1]
                diagonal = on_diagonal.copy()
                on_diagonal.fill(0)
            else:
                diagonal = np.zeros(self._first[-1])

        return PayoffTable(
            form=form,
            strategies=self._first[-1],
            first=_shared_array(*self._first),
            sizes=_shared_array(*[1.0] * self.num_player_types),
            entries=blocks[0].ravel() if len(blocks) == 1 else np.concatenate([block.ravel() for block in blocks]),
            diagonal=diagonal,
            seats=seats.ravel(),
            coplayers=self._players - 1,
            exclude_self=False,
            balance=_balance(self._players - 1, None) if form == PayoffForm.PROFILES else 1.0,
            bias=bias,
            conformity=self._conformity,
            unit=unit,
            offsets=tuple(offsets),
            lows=tuple(lows),
            highs=tuple(highs),
        )

    def _table(self, sizes: Sequence[float], self_interaction: bool) -> PayoffTable:
        """The kernels' table, for groups of `sizes` players by type."""
        table = self._base._replace(sizes=_shared_array(*map(float, sizes)))
        if self_interaction or self.num_player_types > 1:
            return table
        if sizes[0] < self._players:
            raise ValueError(
                f"with self_interaction=False, pop_size must give each group at least the game's "
                f"{self._players} players; got groups of {int(sizes[0])}"
            )
        return table._replace(exclude_self=True, balance=_balance(self._players - 1, int(sizes[0])))

    def _evaluate(self, table: PayoffTable, counts: Floats | Ints, centred: bool = False) -> Floats:
        """Expected payoffs [state, strategy] for counts [state, strategy], over all types' strategies.

        `centred` leaves out each type's constant `table.offsets`, so that differences keep all their digits.
        """
        counts = np.ascontiguousarray(counts, dtype=np.float64)
        evaluate, rows = kernel_module("direct").expected_payoffs, int(_BETWEEN_INTERRUPTS / table.cost) + 8
        chunks = [evaluate(table, counts[start : start + rows]) for start in range(0, max(len(counts), 1), rows)]
        payoffs: Floats = chunks[0] if len(chunks) == 1 else np.concatenate(chunks)
        if table.unit != 1:
            payoffs *= table.unit
        if not centred and any(table.offsets):
            payoffs += np.repeat(table.offsets, self.num_strats)
        if self._bias_func:
            shares, where = np.unique(counts / np.repeat(table.sizes, self.num_strats), return_inverse=True)
            payoffs += self._bias(shares)[where].reshape(counts.shape)
        return payoffs

    def _bias(self, shares: Floats) -> Floats:
        """The conformity term under the user's `bias_func`."""
        assert self._bias_func is not None
        values = [checks.number(f"bias_func({share})", self._bias_func(share)) for share in shares.tolist()]
        return np.array(values, dtype=np.float64) * self._bias_weight


# A sweep builds many small games, for which NumPy's calls cost more than the runs. These two save some.


@lru_cache(maxsize=256, typed=True)
def _shared_array(*values: float) -> Any:
    array = np.array(values)
    array.flags.writeable = False
    return array


def _extremes(values: Floats) -> tuple[float, float]:
    if values.size > 64:
        return float(values.min()), float(values.max())
    entries = values.ravel().tolist()
    return min(entries), max(entries)


def _balance(coplayers: int, group: int | None) -> float:
    """A factor for each co-player that makes the profiles' weights sum to about 1, so that none overflows.

    It cancels from the payoffs. Rounding it keeps them free of the last bit of the platform's `exp`.
    """
    log_total = -math.lgamma(coplayers + 1)
    if group is not None:
        log_total += sum(math.log1p(-drawn / group) for drawn in range(coplayers))
    return float(f"{math.exp(-log_total / coplayers):.3g}")
