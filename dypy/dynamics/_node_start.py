"""Reading a `start_state` that gives each node of a network its strategy."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dypy._input import checks
from dypy._input.checks import Ints, is_sequence, refusal
from dypy._input.labelled import depth_of, entries_of
from dypy._input.matching import order_of, same_labels
from dypy._input.names import Names
from dypy._model import Start, StartKind

_NAME = "each node's strategy in start_state"


def is_by_node(start_state: Any, nodes: Sequence[Any], names: Names) -> bool:
    """A flat list of one number for each strategy is counts or shares, even with as many nodes as strategies."""
    if depth_of(start_state) != 1:
        return False
    if len(start_state) != len(names.strategies[0]):
        return len(start_state) == len(nodes) or not names.are_strategies(entries_of(start_state)[0])
    labels, entries = entries_of(start_state)
    is_of_nodes = isinstance(start_state, Mapping) and same_labels(labels or (), nodes)
    return is_of_nodes or any(isinstance(entry, str) for entry in entries)


def node_start(start_state: Any, nodes: Sequence[Any], names: Names) -> Start:
    strategies = len(names.strategies[0])
    if len(start_state) != len(nodes):
        allowed = f"counts or shares of the {strategies} strategies, or a strategy for each of the {len(nodes):,} nodes"
        raise ValueError(f"start_state must be {allowed}; got {len(start_state):,} entries")
    if hasattr(start_state, "to_dict"):  # a pandas series, whose index names the nodes
        start_state = start_state.to_dict()
    if not is_sequence(start_state):
        start_state = _in_node_order(start_state, nodes)
    players = _indices(start_state, names)
    counts = np.bincount(players, minlength=strategies).astype(np.float64)
    return Start(StartKind.COUNTS, counts[None], players)


def _in_node_order(by_node: Mapping[Any, object], nodes: Sequence[Any]) -> list[object]:
    missing = [node for node in nodes if node not in by_node]
    if not missing:
        return [by_node[node] for node in nodes]
    keys, strategies = list(by_node), list(by_node.values())
    if not same_labels(keys, nodes):  # as where a reader has left the nodes' numbers as text
        raise ValueError(f"start_state must give every node a strategy; got none for {checks.shown(missing[0])}")
    return [strategies[place] for place in order_of("start_state", keys, nodes) or range(len(keys))]


def _indices(strategies: Any, names: Names) -> Ints:
    if isinstance(strategies, np.ndarray) and strategies.dtype.kind in "biuf":
        for strategy in np.unique(strategies).tolist():
            _index(strategy, names)
        return strategies.astype(np.int64)
    try:
        index_of = {strategy: _index(strategy, names) for strategy in dict.fromkeys(strategies)}
    except TypeError:
        raise TypeError(refusal(_NAME, "an index or a label", strategies)) from None
    return np.fromiter(map(index_of.__getitem__, strategies), dtype=np.int64)


def _index(strategy: Any, names: Names) -> int:
    return names.index_of(_NAME, int(strategy) if isinstance(strategy, bool | np.bool_) else strategy)
