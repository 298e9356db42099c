import math

import networkx as nx
import numpy as np
import pytest
from models import simulation

import dypy
from dypy import analysis


def by_definition(weights):
    """All N² meeting times from one linear system."""
    size, strengths = len(weights), weights.sum(axis=1)
    steps, apart = weights / strengths[:, None], ~np.eye(size, dtype=bool).ravel()
    moves = (np.kron(steps, np.eye(size)) + np.kron(np.eye(size), steps)) / 2 * apart[:, None]
    times = np.linalg.solve(np.eye(size**2) - moves, apart).reshape(size, size)
    one, two, three = (strengths @ (np.linalg.matrix_power(steps, n) * times).sum(axis=1) for n in (1, 2, 3))
    return two / (three - one)


@pytest.mark.parametrize(
    ("network", "expected"),
    [
        (nx.karate_club_graph(), 7.767862),
        (nx.petersen_graph(), 6),
        (nx.path_graph(10), 2.428624),
        (nx.complete_graph(6), -5),
        (nx.star_graph(30), math.inf),
        (nx.complete_bipartite_graph(3, 5), math.inf),
        (nx.path_graph(2), math.inf),
        (nx.random_regular_graph(4, 1000, seed=1), 998 / 248),
        (nx.cycle_graph(600), 598 / 298),
    ],
)
def test_known_values(network, expected):
    assert analysis.critical_ratio(network, weight=None) == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize("spread", [0.5, 4])
@pytest.mark.parametrize("has_loops", [False, True])
def test_weights_and_loops_agree_with_the_definition(spread, has_loops):
    weights = nx.to_numpy_array(nx.barabasi_albert_graph(25, 2, seed=1)) + has_loops * np.eye(25)
    weights = np.triu(weights * np.random.default_rng(1).lognormal(0, spread, weights.shape))
    weights += weights.T
    assert analysis.critical_ratio(weights) == pytest.approx(by_definition(weights), rel=1e-7)


def test_cooperators_fix_more_often_than_by_chance_just_above_it():
    network = nx.Graph([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 7), (7, 3), (1, 8)])
    ratio = analysis.critical_ratio(network)
    for benefit in (0.99 * ratio, 1.01 * ratio):
        game = dypy.MatrixGame([[benefit - 1, -1], [benefit, 0]])
        sim = simulation(game, dypy.NetworkDynamics, network=network, selection_strength=1e-6)
        assert (analysis.fixation_probability(sim, 0, 1) > 1 / 9) == (benefit > ratio)


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (nx.cycle_graph(4, nx.DiGraph), "undirected"),
        (nx.Graph({0: [1], 2: []}), "2 parts with no edge between them, of which 1 are single"),
        (nx.cycle_graph(5001), "at most 5,000 nodes"),
        (nx.Graph([(0, 1), (2, 3), (1, 2, {"weight": 1e-14})]), "barely connected"),
    ],
)
def test_refusals(network, message):
    with pytest.raises(ValueError, match=message):
        analysis.critical_ratio(network)
