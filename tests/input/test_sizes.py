"""What is past a limit is refused by its length or depth, before it is listed or printed."""

import time
import tracemalloc
from collections import OrderedDict
from functools import reduce

import numpy as np
import pytest
from models import PD, simulation

from dypy import Game, MatrixGame, NetworkDynamics, RothErev, analysis, games

RING = np.roll(np.eye(4), 1, axis=0)
TAKERS = {
    "payoffs": MatrixGame,
    "labels": lambda value: MatrixGame(PD, value),
    "payoff_matrices": lambda value: Game(value, (0.5, 0.5)),
    "player_frequencies": lambda value: Game([PD, PD], value),
    "strategy_labels": lambda value: Game([PD, PD], (0.5, 0.5), strategy_labels=value),
    "player_labels": lambda value: Game([PD, PD], (0.5, 0.5), player_labels=value),
    "strategies": lambda value: games.MemoryOne({"A": value}),
    "start_state": lambda value: simulation().simulate_many(1, 1, start_state=value),
    "mu": lambda value: simulation(mu=value).simulate_many(1, 1),
    "mutation_matrix": lambda value: simulation(mutation_matrix=value).simulate_many(1, 1),
    "initial_propensity": lambda value: simulation(PD, RothErev, initial_propensity=value).simulate_many(1, 1),
    "counts": lambda value: analysis.selection_gradient(simulation(), value),
    "network": lambda value: simulation(PD, NetworkDynamics, network=value).simulate_many(1, 1),
    "by node": lambda value: simulation(PD, NetworkDynamics, network=RING).simulate_many(1, 1, start_state=value),
}
VALUES = {
    "range": range(10**9),
    "range past an index": range(10**30),
    "ranges": [range(10**9)] * 2,
    "range in a dict": {"Strategy 0": range(10**9), "Strategy 1": range(10**9)},
    "ragged": [[1, 2], range(10**9), [3, 4]],
    "one row many times": [[0] * 10**5] * 10**5,
    "broadcast": np.broadcast_to(1.0, (10**6, 10**6)),
    "many axes": [np.broadcast_to(1.0, (2,) * 21)] * 21,
    "doubling": reduce(lambda inner, _: [inner] * 3, range(50), 1),
    "deep": reduce(lambda inner, _: OrderedDict(a=inner), range(2000), 1),
    "deep at the end": reduce(lambda inner, _: {"a": {"a": 1}, "b": inner}, range(2000), 1),
}


@pytest.mark.parametrize("value", VALUES)
@pytest.mark.parametrize("taker", TAKERS)
def test_refused_at_once_and_in_little_memory(taker, value):
    began = time.process_time()
    tracemalloc.start()
    try:
        with pytest.raises((ValueError, TypeError)) as refusal:
            TAKERS[taker](VALUES[value])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 50e6
    assert time.process_time() - began < 5
    assert len(str(refusal.value)) < 1000
