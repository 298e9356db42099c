"""A game's labels, as the key to input that names its strategies or player types."""

from collections.abc import Callable, Hashable, Mapping
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple, cast

import numpy as np

from dypy._input import checks, labelled, limits
from dypy._input.checks import Floats, refusal
from dypy._input.labelled import Table, axes_of, depth_of, entries_of, has_labels, in_one_order, outer_labels, table_of
from dypy._input.labels import default_labels, qualified
from dypy._input.matching import Axis, Keys, is_numbering, listed, order_of, overlap, resemble, same_labels


class Names(NamedTuple):
    """The methods return plain lists and arrays in the game's order. Their shapes are checked by the caller."""

    players: tuple[str, ...]
    strategies: tuple[tuple[str, ...], ...]
    in_table: tuple[Axis | None, ...]  # what the payoff table called each type's strategies, which may be otherwise

    def index_of(self, name: str, strategy: Any, player_type: int = 0) -> int:
        """The index of a strategy that is given by its index or its label."""
        spellings = self._spellings(player_type)
        if isinstance(strategy := checks.unwrapped(strategy), Real):
            for labels in spellings[:2]:
                alike = _places_like(labels, cast(Hashable, strategy))
                if strategy in alike:
                    break
                if alike:
                    raise ValueError(
                        f"{name} is {strategy}, which is a strategy's label but not its index. A number is an index, "
                        f"so give the label that you mean as text, such as {labels[alike[0]]!r}."
                    )
        return _place(name, strategy, "a strategy", *spellings)

    def place_of(self, name: str, strategy: Any) -> tuple[int, int]:
        """A strategy's type and index, from "Type: Strategy", a pair of the two, or a label that one type alone has."""
        if isinstance(strategy := checks.unwrapped(strategy), tuple | list) and len(strategy) == 2:
            player_type = _place(f"the type of {name}", strategy[0], "a player type", self.players)
            return player_type, self.index_of(name, strategy[1], player_type)
        if len(self.players) == 1:
            return 0, self.index_of(name, strategy)
        places = [(place, index) for place, labels in enumerate(self.strategies) for index in range(len(labels))]
        for labels in (in_full := qualified(self.players, self.strategies), sum(self.strategies, ())):
            if isinstance(strategy, str) and labels.count(strategy) == 1:
                return places[labels.index(strategy)]
        allowed = "'Type: Strategy', or a pair (type, strategy), in a game of several player types"
        raise ValueError(f"{refusal(name, allowed, strategy)}. {checks.nearest(str(strategy), in_full)}")

    def are_strategies(self, labels: Axis | None) -> bool:
        return any(resemble(labels, known) for known in (*self.strategies, *self.in_table))

    def by_type(self, name: str, value: Any) -> Any:
        """An entry for each player type."""
        if outer_labels(value) is None and not axes_of(value):
            return value
        given, entries = entries_of(value)
        return [entries[place] for place in order_of(name, given, self.players) or range(len(entries))]

    def state(self, name: str, value: Any) -> Any:
        """Counts or shares [group][type][strategy], with outer levels optional."""
        if _is_plain(name, value):
            return value
        if isinstance(value, Mapping) and hasattr(value, "final_counts"):
            raise TypeError(
                f"{name} must be counts or shares of strategies; got a result, which counts equilibria. For the state "
                "that its first run ended in, give [counts[0, 0] for counts in result.final_counts]."
            )
        depth, labels, types = depth_of(value), outer_labels(value), len(self.players)
        has_row_by_strategy = depth == 2 and self.are_strategies(labels) and not overlap(labels, self.players)
        if has_row_by_strategy or len(axes_of(value)) > 1:
            return self._states_in(name, value)
        if depth > 3 or (depth == 1 and types > 1 and self._are_players(labels)):
            raise ValueError(refusal(name, "a value for each strategy of each player type", value))
        if depth == 1 and types == 1:
            return self._by_strategy(name, value, 0)
        if depth <= 2 and types > 1:
            return self._each_type(name, [value] * types if depth == 1 else value, self._by_strategy)
        return [self.state(name, group) if depth_of(group) < depth else group for group in entries_of(value)[1]]

    def rates(self, name: str, value: Any) -> Any:
        """As `state`, and a type may have one number for all its strategies."""
        if _is_plain(name, value):
            return value
        if len(axes_of(value)) < 2 and self._are_players(outer_labels(value)):
            by_type = zip(self.by_type(name, value), self.strategies, strict=True)
            value = [rates if depth_of(rates) else [rates] * len(strategies) for rates, strategies in by_type]
        return self.state(name, value)

    def matrices(self, name: str, value: Any) -> Any:
        """One table [strategy][strategy] for all types, or one for each."""
        if _is_plain(name, value):
            return value
        if depth_of(value) > 2:
            return self._each_type(name, value, self._matrix)
        matrices = self._each_type(name, [value] * len(self.players), self._matrix)
        return matrices if len(matrices) > 1 else matrices[0]

    def _are_players(self, labels: Axis | None) -> bool:
        return resemble(labels, self.players) and not self.are_strategies(labels)

    def _spellings(self, player_type: int) -> list[tuple[str, ...]]:
        """A type's strategies go by the game's labels, by its table's, and by the default ones."""
        labels = self.strategies[player_type]
        return [labels, tuple(map(str, self.in_table[player_type] or labels)), default_labels(len(labels))]

    def _each_type(self, name: str, value: Any, read: Callable[[str, Any, int], Any]) -> list[Any]:
        entries = list(self.by_type(name, value))
        if len(entries) != len(self.players):
            raise ValueError(refusal(name, f"given for each of the {len(self.players)} player type(s)", value))
        return [read(name, entry, player_type) for player_type, entry in enumerate(entries)]

    def _by_strategy(self, name: str, value: Any, player_type: int) -> Any:
        """The strategies run along the last axis of a `Table`, and along the outermost level of anything else."""
        if not has_labels(value):
            return value
        given, numbers = (value.axes[-1], value.values) if isinstance(value, Table) else entries_of(value)
        values = checks.array(name, numbers)
        known = max(self._spellings(player_type), key=lambda labels: overlap(given, labels))
        if isinstance(given, Keys) and all(isinstance(key, Real) for key in given):
            if same_labels(known, range(len(known))) and not is_numbering(known):
                raise ValueError(
                    f"{name} has the keys {listed(given)}, which are both the strategies' labels and, in another "
                    "order, their indices. Give the labels as text."
                )
        order = order_of(name, given, known)
        return values if order is None else values.take(order, axis=-1 if isinstance(value, Table) else 0)

    def _states_in(self, name: str, value: Any) -> Floats:
        """An array [..., type, strategy], from a table whose labels or axes' names tell which axis is which."""
        table, named = table_of(name, value), {word: axis for axis, word in enumerate(labelled.axis_names(value))}
        axes = range(len(table.axes))
        strategy = next((axis for axis in axes[::-1] if self.are_strategies(table.axes[axis])), named.get("strategy"))
        player = next((axis for axis in axes if self._are_players(table.axes[axis])), named.get("player"))
        if strategy is None:
            strategy = max(axis for axis in axes if axis != player)
        table = table.transposed(sorted(axes, key=lambda axis: (axis == strategy, axis == player)))
        if len(self.players) == 1:
            return np.asarray(self._by_strategy(name, table, 0))
        table = table.aligned(name, -2, self.players)
        by_type = [Table(values, table.axes[:-2] + table.axes[-1:]) for values in np.moveaxis(table.values, -2, 0)]
        return np.stack(self._each_type(name, by_type, self._by_strategy), axis=-2)

    def _matrix(self, name: str, value: Any, player_type: int) -> Floats:
        table = table_of(name, value)
        if table.values.ndim != 2 or len(set(table.values.shape)) > 1:
            raise ValueError(refusal(name, "a square table, or one for each player type", value))
        given = labelled.first_labels(sorted(table.axes, key=self.are_strategies, reverse=True))
        known = max(self._spellings(player_type), key=lambda labels: overlap(given, labels))
        return in_one_order(name, table, known).values


@lru_cache(maxsize=64, typed=True)
def _places_like(labels: Axis, number: object) -> list[int]:
    """An exact sweep asks at every point."""
    return [place for place, label in enumerate(labels) if overlap([label], [number])]


def _place(name: str, given: Any, what: str, *known: tuple[str, ...]) -> int:
    """The place of a label in the first of the `known` lists that has it, or a checked index."""
    if not isinstance(given, str):
        return checks.integer(name, given, 0, len(known[0]) - 1)
    for labels in known:
        if given in labels:
            return labels.index(given)
    raise ValueError(f"{refusal(name, f'the index or label of {what}', given)}. {checks.nearest(given, known[0])}")


def _is_plain(name: str, value: Any) -> bool:
    """Whether it has no labels. What is too large is refused before anything walks through it."""
    if value is None or type(value) is float:
        return True
    shape = checks.check_size(name, value)
    if has_labels(value):
        return False
    if shape and (len(shape) > 3 or shape[-1] > limits.STRATEGIES):
        raise ValueError(refusal(name, f"of at most 3 axes, with at most {limits.STRATEGIES:,} strategies", value))
    return True
