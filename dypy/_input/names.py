"""A game's labels, as the key to input that names its strategies or player types."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from dypy._input import checks
from dypy._input.checks import is_sequence, refusal
from dypy._input.labelled import axes_of, depth_of, entries_of, has_labels, table_of
from dypy._input.labels import default_labels, qualified
from dypy._input.matching import Axis, order_of, overlap
from dypy._input.tensors import in_one_order
from dypy._input.warn import warn


class Names(NamedTuple):
    """The methods return plain lists and arrays in the game's order. Their shapes are checked by the caller."""

    players: tuple[str, ...]
    strategies: tuple[tuple[str, ...], ...]
    in_table: tuple[Axis | None, ...]  # what the payoff table called each type's strategies, which may be otherwise

    def index_of(self, name: str, strategy: Any, seat: int = 0) -> int:
        """The index of a strategy that is given by its index or its label."""
        labels, in_table = self.strategies[seat], tuple(map(str, self.in_table[seat] or ()))
        if isinstance(strategy, str):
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
                    warn(f"{name} is {strategy}, which picks the label {chosen!r}. {remedy}", "index or label")
                break
        return checks.integer(name, strategy, 0, len(labels) - 1)

    def place_of(self, name: str, strategy: Any) -> tuple[int, int]:
        """A strategy's type and index, from "Type: Strategy", a pair of the two, or a label that one type alone has."""
        if isinstance(strategy, tuple | list) and len(strategy) == 2:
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
        return any(overlap(labels, own) for own in (*self.strategies, *self.in_table))

    def by_type(self, name: str, value: Any) -> Any:
        """An entry for each player type."""
        if isinstance(value, (list, tuple)) or not has_labels(value):
            return value
        labels, entries = entries_of(value)
        order = order_of(name, labels, self.players)
        return entries if order is None else [entries[place] for place in order]

    def state(self, name: str, value: Any) -> Any:
        """Counts or shares [group][type][strategy], with outer levels optional."""
        if not has_labels(value):
            return value
        depth = depth_of(value := self._upright(value))
        if depth == 1:
            return self._by_strategy(name, value, 0) if len(self.players) == 1 else self._for_all(name, value)
        if depth == 2 and len(self.players) > 1:
            return self._each_type(name, value, self._by_strategy)
        if len(axes_of(value)) == 2:
            return self._by_strategy(name, value, 0)
        return [self.state(name, group) for group in entries_of(value)[1]] if depth <= 3 else value

    def rates(self, name: str, value: Any) -> Any:
        """As `state`, and a type may have one number for all its strategies."""
        labels = entries_of(value)[0] if has_labels(value) else None
        if overlap(labels, self.players) and not self.are_strategies(labels):
            by_type = zip(self.by_type(name, value), self.strategies, strict=True)
            value = [own if depth_of(own) else [own] * len(strategies) for own, strategies in by_type]
        return self.state(name, value)

    def matrices(self, name: str, value: Any) -> Any:
        """One table [strategy][strategy] for all types, or one for each."""
        if not has_labels(value):
            return value
        if depth_of(value) > 2:
            return self._each_type(name, value, self._matrix)
        matrices = [self._matrix(name, value, seat) for seat in range(len(self.players))]
        return matrices if len(matrices) > 1 else matrices[0]

    def _labels_for(self, given: Axis | None, seat: int) -> Axis:
        own, in_table = self.strategies[seat], self.in_table[seat]
        return in_table if in_table and overlap(given, in_table) > overlap(given, own) else own

    def _by_strategy(self, name: str, value: Any, seat: int) -> Any:
        """The last axis runs over one type's strategies."""
        if not has_labels(value):
            return value
        labels, numbers = (axes[-1], value) if (axes := axes_of(value)) else entries_of(value)
        order = order_of(name, labels, self._labels_for(labels, seat))
        values = checks.array(name, numbers)
        return values if order is None else np.take(values, order, axis=-1)

    def _for_all(self, name: str, value: Any) -> list[Any]:
        if overlap(labels := entries_of(value)[0], self.players) and not self.are_strategies(labels):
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
        return in_one_order(name, table, self._labels_for(max(table.axes, key=self.are_strategies), seat)).values

    def _upright(self, value: Any) -> Any:
        """A table with a row for each strategy, turned so that it has a column for each."""
        if depth_of(value) != 2:
            return value
        axes = axes_of(value)
        if len(axes) == 2:
            return value.T if self.are_strategies(axes[0]) and not self.are_strategies(axes[1]) else value
        labels, rows = entries_of(value)
        if not self.are_strategies(labels) or overlap(labels, self.players) or not all(map(is_sequence, rows)):
            return value
        return [dict(zip(labels or (), column, strict=True)) for column in zip(*rows, strict=True)]
