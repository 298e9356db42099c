"""Reading a `start_state` that gives each node of a network its strategy."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dypy._input import checks
from dypy._input.checks import Ints, is_sequence, refusal
from dypy._model import Start, StartKind

_NAME = "each node's strategy in start_state"


def is_by_node(start_state: Any, strategies: int) -> bool:
    """A flat list of one number for each strategy is counts or shares, even with as many nodes as strategies."""
    if isinstance(start_state, Mapping):
        return True
    if not is_sequence(start_state) or not len(start_state) or getattr(start_state, "ndim", 1) > 1:
        return False
    if is_sequence(next(iter(start_state))):
        return False
    return len(start_state) != strategies or any(isinstance(entry, str) for entry in start_state)


def node_start(start_state: Any, nodes: Sequence[Any], labels: Sequence[str]) -> Start:
    if hasattr(start_state, "to_dict"):  # a pandas series, whose index names the nodes
        start_state = start_state.to_dict()
    if len(start_state) != len(nodes):
        allowed = (
            f"counts or shares of the {len(labels)} strategies, or a strategy for each of the {len(nodes):,} nodes"
        )
        raise ValueError(f"start_state must be {allowed}; got {len(start_state):,} entries")
    if isinstance(start_state, Mapping):
        for node in nodes:
            if node not in start_state:
                raise ValueError(f"start_state must give every node a strategy; got none for {checks.shown(node)}")
        start_state = [start_state[node] for node in nodes]
    players = _indices(start_state, labels)
    counts = np.bincount(players, minlength=len(labels)).astype(np.float64)
    return Start(StartKind.COUNTS, counts[None], players)


def _indices(strategies: Any, labels: Sequence[str]) -> Ints:
    if isinstance(strategies, np.ndarray) and strategies.dtype.kind in "biuf":
        for strategy in np.unique(strategies).tolist():
            _index(strategy, labels)
        return strategies.astype(np.int64)
    try:
        index_of = {strategy: _index(strategy, labels) for strategy in dict.fromkeys(strategies)}
    except TypeError:
        raise TypeError(refusal(_NAME, "an index or a label", strategies)) from None
    return np.fromiter(map(index_of.__getitem__, strategies), dtype=np.int64)


def _index(strategy: Any, labels: Sequence[str]) -> int:
    return checks.strategy_index(_NAME, int(strategy) if isinstance(strategy, bool | np.bool_) else strategy, labels)
