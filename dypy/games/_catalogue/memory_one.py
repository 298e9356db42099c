"""A repeated game between strategies that remember one round."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from dypy._input import checks, limits
from dypy._input.checks import Floats, Values, refusal
from dypy._input.labelled import entries_of, has_labels
from dypy._input.labels import distinct_names
from dypy.games._catalogue.base import Options, catalogued
from dypy.games._fixed import FixedDict
from dypy.games._repeated import OUTCOMES, outcome_shares
from dypy.games.game import MatrixGame

_PURE = {"".join(moves): [move == "C" for move in moves] for moves in product("DC", repeat=len(OUTCOMES))}


@catalogued
class MemoryOne(Options, MatrixGame):
    """A repeated game of cooperation and defection, between strategies that react to the last round.

    A payoff is the mean for each round: a game's expected total over its expected length. Nothing is simulated, and
    each outcome's fraction of the rounds is right to about 15 digits, however small the error or long the game. As in
    any `MatrixGame`, the equilibria are named after the strategies.

    Parameters
    ----------
    strategies : dict, optional
        Maps a label to the chances of cooperating after CC, CD, DC and DD, with the player's own move first. An
        optional fifth is the chance in the first round, which is otherwise 1. The default is the 16 pure strategies,
        named by their four answers: "CDCD" is tit-for-tat, and "CDDC" is win-stay lose-shift. All 16 open with C,
        even "DDDD".
    R, S, T, P : float, default 3, 0, 5, 1
        What a player earns in a round of CC, CD, DC and DD.
    error : float, default 0.01
        The chance that a move comes out as its opposite, in the first round too.
    continuation : float, default 1
        The chance that another round follows. At 1 a payoff is the long-run mean, which without errors can depend on
        the first moves.
    bias_strength, bias_scale, conformity, bias_func, equilibrium_tolerance : optional
        As for `Game`.

    Examples
    --------
    >>> from dypy.games import MemoryOne
    >>> game = MemoryOne({"WSLS": (1, 0, 0, 1), "ALLD": (0, 0, 0, 0, 0)})
    >>> round(game.pm.get_payoff(0, "WSLS", "ALLD"), 6)
    0.535
    """

    strategies: Mapping[Any, Values] | None = None
    R: float = 3
    S: float = 0
    T: float = 5
    P: float = 1
    error: float = 0.01
    continuation: float = 1

    STRATEGY_LABELS = EQUILIBRIA_LABELS = tuple(_PURE)

    def __post_init__(self) -> None:
        stakes = self._numbers("R", "S", "T", "P")
        error = checks.number("error", self.error, 0, 1)
        continuation = checks.number("continuation", self.continuation, 0, 1)
        intentions = _checked_strategies(_PURE if self.strategies is None else self.strategies)
        if self.strategies is not None:
            # The caller may change its own dict before a result records this one.
            self.strategies = FixedDict(intentions)
        self.STRATEGY_LABELS = self.EQUILIBRIA_LABELS = tuple(intentions)

        shares = outcome_shares(np.array(list(intentions.values())), error, continuation)
        self._cooperation: Floats = np.minimum(shares[0] + shares[1], 1)
        with np.errstate(over="ignore", under="ignore"):
            means = sum(stake * share for stake, share in zip(stakes, shares, strict=True))
        # The shares' sum is 1 only up to rounding.
        MatrixGame.__init__(self, np.clip(means, min(stakes), max(stakes)), **self._options())

    def _keywords(self) -> dict[str, object]:
        """A result records a plain dict."""
        return super()._keywords() | {"strategies": self.strategies and dict(self.strategies)}

    @property
    def cooperation(self) -> Floats:
        """An array, whose entry `[i][j]` is the fraction of rounds in which strategy i cooperates with strategy j."""
        shares = self._cooperation.view()
        shares.flags.writeable = False
        return shares


def _checked_strategies(strategies: object) -> dict[str, tuple[float, ...]]:
    """Five chances for each label."""
    allowed = f"a dict of 1 to {limits.STRATEGIES:,} labels and their chances, such as {{'TFT': (1, 0, 1, 0)}}"
    if not isinstance(strategies, Mapping):
        raise TypeError(refusal("strategies", allowed, strategies))
    if not 1 <= len(strategies) <= limits.STRATEGIES:
        raise ValueError(refusal("strategies", allowed, strategies))
    labels = distinct_names("the labels of strategies", list(strategies))
    return {
        label: _checked_chances(f"strategies[{label!r}]", chances)
        for label, chances in zip(labels, strategies.values(), strict=True)
    }


def _checked_chances(name: str, given: Any) -> tuple[float, ...]:
    allowed = "a list of the chances, from 0 to 1, of cooperating after CC, CD, DC and DD, and optionally at first"
    # Labels in another order would be silently ignored.
    if not checks.is_sequence(given) or (has_labels(given) and not _is_in_order(entries_of(given)[0])):
        raise TypeError(refusal(name, allowed, given))
    if checks.shape_of(given) not in ((4,), (5,)):
        raise ValueError(refusal(name, allowed, given))
    chances = checks.array(name, given)
    if chances.min() < 0 or chances.max() > 1:
        raise ValueError(refusal(name, allowed, given))
    return (*chances.tolist(), 1.0)[:5]


def _is_in_order(labels: Any) -> bool:
    if labels is None or isinstance(labels, range):
        return True
    return tuple(str(label).upper() for label in labels[: len(OUTCOMES)]) == OUTCOMES
