"""A game's labels, as the key to input that names its strategies or player types."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from dypy._input import checks, limits
from dypy._input.checks import Floats, refusal
from dypy._input.labelled import Table, axes_of, axis_names, depth_of, entries_of, has_labels, outer_labels, table_of
from dypy._input.labels import default_labels, default_player_labels, qualified
from dypy._input.matching import Axis, Keys, are_abbreviations, is_numbering, listed, order_of, overlap, same_labels
from dypy._input.tensors import in_one_order, own_labels


class Names(NamedTuple):
    """The methods return plain lists and arrays in the game's order. Their shapes are checked by the caller."""

    players: tuple[str, ...]
    strategies: tuple[tuple[str, ...], ...]
    in_table: tuple[Axis | None, ...]  # what the payoff table called each type's strategies, which may be otherwise

    def index_of(self, name: str, strategy: Any, seat: int = 0) -> int:
        """The index of a strategy that is given by its index or its label."""
        labels, in_table = self.strategies[seat], tuple(map(str, self.in_table[seat] or ()))
        if isinstance(strategy := checks.unwrapped(strategy), str):
            for known in (labels, in_table, default_labels(len(labels))):
                if strategy in known:
                    return known.index(strategy)
            allowed = "the index or label of a strategy"
            raise ValueError(f"{refusal(name, allowed, strategy)}. {checks.nearest(strategy, labels)}")
        for known in (labels, in_table) if isinstance(strategy, Real) else ():
            if alike := [label for label in known if overlap([label], [strategy])]:
                remedy = f"A number is an index. For the strategy with that label, give it as text: {alike[0]!r}."
                if strategy not in range(len(known)):
                    raise ValueError(f"{refusal(name, f'an index below {len(known)}, or a label', strategy)}. {remedy}")
                if (chosen := known[int(strategy)]) not in alike:
                    raise ValueError(
                        f"{name} is {strategy}, which is both a strategy's label and the index of the strategy "
                        f"{chosen!r}. Give the label as text: {alike[0]!r} or {chosen!r}."
                    )
                break
        return checks.integer(name, strategy, 0, len(labels) - 1)

    def place_of(self, name: str, strategy: Any) -> tuple[int, int]:
        """A strategy's type and index, from "Type: Strategy", a pair of the two, or a label that one type alone has."""
        if isinstance(strategy := checks.unwrapped(strategy), tuple | list) and len(strategy) == 2:
            player = strategy[0]
            if isinstance(player, str) and player not in self.players:
                advice = checks.nearest(player, self.players)
                raise ValueError(f"{refusal(f'the type of {name}', 'an index or a label', player)}. {advice}")
            seat = self.players.index(player) if isinstance(player, str) else player
            seat = checks.integer(f"the type of {name}", seat, 0, len(self.players) - 1)
            return seat, self.index_of(name, strategy[1], seat)
        if len(self.players) == 1:
            return 0, self.index_of(name, strategy)
        places = [(seat, index) for seat, own in enumerate(self.strategies) for index in range(len(own))]
        for labels in (in_full := qualified(self.players, self.strategies), sum(self.strategies, ())):
            if isinstance(strategy, str) and labels.count(strategy) == 1:
                return places[labels.index(strategy)]
        allowed = "'Type: Strategy', or a pair (type, strategy), in a game of several player types"
        raise ValueError(f"{refusal(name, allowed, strategy)}. {checks.nearest(str(strategy), in_full)}")

    def are_strategies(self, labels: Axis | None) -> bool:
        return any(overlap(labels, own) or are_abbreviations(labels, own) for own in (*self.strategies, *self.in_table))

    def by_type(self, name: str, value: Any) -> Any:
        """An entry for each player type."""
        if outer_labels(value) is None and not axes_of(value):
            return value
        labels, entries = entries_of(value)
        order = self._type_order(name, labels, entries)
        return entries if order is None else [entries[place] for place in order]

    def state(self, name: str, value: Any) -> Any:
        """Counts or shares [group][type][strategy], with outer levels optional."""
        if value is None or type(value) is float:
            return value
        shape = checks.check_size(name, value)
        if not has_labels(value):
            if shape and (len(shape) > 3 or shape[-1] > limits.STRATEGIES):
                allowed = f"[group][type][strategy], for at most {limits.STRATEGIES:,} strategies"
                raise ValueError(refusal(name, allowed, value))
            return value
        if isinstance(value, Mapping) and hasattr(value, "final_counts"):
            raise TypeError(
                f"{name} must be counts or shares of strategies; got a result, whose values tell how often each "
                "equilibrium was reached. For the state that its first run ended in, give "
                "[own[0, 0] for own in result.final_counts]."
            )
        if hasattr(value, "T") and self._has_gaps(value.T):
            value = value.T
        depth, labels = depth_of(value), outer_labels(value)
        has_row_by_strategy = depth == 2 and self.are_strategies(labels) and not overlap(labels, self.players)
        if has_row_by_strategy or (len(axes_of(value)) > 1 and not self._has_gaps(value)):
            return self._states_in(name, self._strategies_last(table_of(name, value), axis_names(value)))
        if depth == 1:
            return self._by_strategy(name, value, 0) if len(self.players) == 1 else self._for_all(name, value)
        if depth == 2 and len(self.players) > 1:
            if self._has_gaps(value):
                value = {
                    player: _without_gaps(row) for player, row in zip(labels or (), entries_of(value)[1], strict=True)
                }
            return self._each_type(name, value, self._by_strategy)
        if depth > 3:
            return value
        return [self.state(name, group) if depth_of(group) < depth else group for group in entries_of(value)[1]]

    def rates(self, name: str, value: Any) -> Any:
        """As `state`, and a type may have one number for all its strategies."""
        if has_labels(value) and len(axes_of(value)) < 2 and self._are_players(outer_labels(value)):
            by_type = zip(self.by_type(name, value), self.strategies, strict=True)
            value = [own if depth_of(own) else [own] * len(strategies) for own, strategies in by_type]
        return self.state(name, value)

    def matrices(self, name: str, value: Any) -> Any:
        """One table [strategy][strategy] for all types, or one for each."""
        if value is None:
            return None
        if len(shape := checks.shape_of(value)) > 3 or (len(shape) > 1 and max(shape) > limits.STRATEGIES):
            allowed = f"a square table of at most {limits.STRATEGIES:,} strategies, or one for each player type"
            raise ValueError(refusal(name, allowed, value))
        if not has_labels(value):
            return value
        if depth_of(value) > 2:
            return self._each_type(name, value, self._matrix)
        matrices = [self._matrix(name, value, seat) for seat in range(len(self.players))]
        return matrices if len(matrices) > 1 else matrices[0]

    def _are_players(self, labels: Axis | None) -> bool:
        are_alike = overlap(labels, self.players) or are_abbreviations(labels, self.players)
        return bool(are_alike) and not self.are_strategies(labels)

    def _labels_for(self, given: Axis | None, seat: int) -> Axis:
        own = self.strategies[seat]
        return max((own, self.in_table[seat] or own, default_labels(len(own))), key=lambda known: overlap(given, known))

    def _type_order(self, name: str, given: Axis | None, entries: list[Any]) -> list[int] | None:
        if self.players != default_player_labels(len(self.players)):
            return order_of(name, given, self.players)
        are_equal = all(isinstance(entry, Real) and entry == entries[0] for entry in entries)
        return _order_without_labels(name, given, self.players, are_equal or len(entries) == 1)

    def _in_strategy_order(self, name: str, values: Floats, given: Axis | None, seat: int) -> Floats:
        """The last axis runs over one type's strategies."""
        known = self._labels_for(given, seat)
        if known == default_labels(len(known)):
            order = _order_without_labels(name, given, known, bool((values == values[..., :1]).all()))
        else:
            order = order_of(name, given, known)
        indices = range(len(known))
        if isinstance(given, Keys) and all(isinstance(key, Real) for key in given) and same_labels(known, indices):
            if not is_numbering(known):
                raise ValueError(
                    f"{name} has the keys {listed(given)}, which are both the strategies' labels and, in another "
                    "order, their indices. Give the labels as text."
                )
        return values if order is None else np.take(values, order, axis=-1)

    def _by_strategy(self, name: str, value: Any, seat: int) -> Any:
        if not has_labels(value):
            return value
        labels, numbers = (axes[-1], value) if (axes := axes_of(value)) else entries_of(value)
        return self._in_strategy_order(name, checks.array(name, numbers), labels, seat)

    def _strategies_last(self, table: Table, names: tuple[object, ...]) -> Table:
        """A frame or an xarray, turned so that its last axes run over the types and the strategies."""
        axes = list(range(len(table.axes)))
        named = {name: axis for axis, name in enumerate(names)}
        strategy = next((axis for axis in axes[::-1] if self.are_strategies(table.axes[axis])), named.get("strategy"))
        player = next((axis for axis in axes if self._are_players(table.axes[axis])), named.get("player"))
        if strategy is None:
            strategy = max(axis for axis in axes if axis != player)
        return table.transposed(sorted(axes, key=lambda axis: (axis == strategy, axis == player)))

    def _states_in(self, name: str, table: Table) -> Floats:
        types = len(self.players)
        if types == 1:
            return self._in_strategy_order(name, table.values, table.axes[-1], 0)
        if table.values.shape[-2] != types:
            raise ValueError(refusal(name, f"given for each of the {types} player types", table.values))
        entries = list(np.moveaxis(table.values, -2, 0))
        order = self._type_order(name, table.axes[-2], entries) or range(types)
        by_type = [self._in_strategy_order(name, entries[own], table.axes[-1], seat) for seat, own in enumerate(order)]
        return np.stack(by_type, axis=-2)

    def _for_all(self, name: str, value: Any) -> list[Any]:
        if self._are_players(outer_labels(value)):
            raise ValueError(refusal(name, "a value for each strategy of each player type", value))
        return [self._by_strategy(name, value, seat) for seat in range(len(self.players))]

    def _each_type(self, name: str, value: Any, read: Any) -> list[Any]:
        entries = list(self.by_type(name, value))
        if len(entries) != len(self.players):
            raise ValueError(refusal(name, f"given for each of the {len(self.players)} player type(s)", value))
        return [read(name, own, seat) for seat, own in enumerate(entries)]

    def _matrix(self, name: str, value: Any, seat: int) -> Any:
        table = table_of(name, value)
        if len(set(table.values.shape)) > 1:
            return table.values
        given = own_labels(sorted(table.axes, key=self.are_strategies, reverse=True))
        known: Axis | None = self._labels_for(given, seat)
        if known == default_labels(len(self.strategies[seat])) and table.values.ndim == 2:
            values, is_own = in_one_order(name, table, None).values, np.eye(len(table.values), dtype=bool)
            is_uniform = all(len(np.unique(values[cells])) < 2 for cells in (is_own, ~is_own))
            if _order_without_labels(name, given, known, is_uniform) is None:
                known = None
        return in_one_order(name, table, known).values

    def _has_gaps(self, value: Any) -> bool:
        """Whether one table holds the strategies of all types, with NaN for those that a type does not have."""
        axes = axes_of(value)
        if len(set(self.strategies)) == 1 or len(axes) < 2 or not axes[-2] or not axes[-1]:
            return False
        return len(axes[-1]) > min(map(len, self.strategies)) and same_labels(axes[-2], self.players)


def _without_gaps(row: Any) -> dict[object, object]:
    labels, entries = entries_of(row)
    return {
        label: entry for label, entry in zip(labels or (), entries, strict=True) if str(entry) not in ("nan", "<NA>")
    }


def _order_without_labels(name: str, given: Axis | None, defaults: Axis, is_any_order_alike: bool) -> list[int] | None:
    """As `order_of`, for a game with only the default labels. Other labels pass where they leave one reading."""
    try:
        return order_of(name, given, defaults)
    except ValueError:
        if given is None or overlap(given, defaults):
            raise
        if is_any_order_alike or is_numbering(given):
            return None
        raise ValueError(
            f"{name} has the labels {listed(given)}, but the game has only {listed(defaults)} to match them with. Give "
            "the game those labels, or give a list to go by position."
        ) from None
