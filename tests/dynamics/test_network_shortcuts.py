"""What the network kernels do only on larger graphs, with more strategies, or for a draw at the edge of a bin."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from goodness import PLAUSIBLE, REJECTED, count_rows, p_value
from marks import odd_on_purpose
from models import random_payoffs, simulation
from network_chain import Chain, adjacency, arrows
from scipy.stats import binomtest

import dypy

TWO = np.array([[1.0, 2.6], [2.1, 0.2]])
KITE = adjacency(5, [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4)])
WEIGHTED = adjacency(4, [(0, 1, 0.3), (0, 2, 1.7), (1, 2, 0.6), (2, 3, 1.1), (1, 1, 0.8)])
ARROWS = arrows(4, [(0, 1), (1, 2), (2, 0), (2, 3), (3, 0), (0, 2), (3, 3)])
# Its nodes have five different degrees.
FAN = adjacency(6, [(0, 1), (0, 2), (0, 3), (0, 4), (0, 5), (1, 2), (1, 3), (1, 4), (2, 3)])
ONE_AT_A_TIME = ["death-birth", "imitation", "fermi", "best", "proportional"]


@odd_on_purpose
@pytest.mark.parametrize("rule", ONE_AT_A_TIME)
@pytest.mark.parametrize("network", [KITE[:4, :4], WEIGHTED, ARROWS], ids=["plain", "weighted", "arrows"])
def test_skipping_has_the_law_of_the_turns_that_it_keeps(network, rule):
    """Among 36 isolated nodes, runs skip from the start, and each turn is one of the four others' with chance 1/10."""
    chain, generations = Chain(network, TWO, (0, 1, 0, 1), rule, mu=0.02), 50
    padded = replace(chain, network=np.pad(network, (0, 36)), start=chain.start + (0,) * 36)
    seen = count_rows(padded.simulate(30_000, generations).final_strategies[:, :4])
    states, step = chain.matrix()

    def law(share):
        lazy = np.linalg.matrix_power(share * step + (1 - share) * np.eye(len(step)), generations)
        return dict(zip(states, lazy[states.index(chain.start)], strict=True))

    assert p_value(seen, law(0.1)) > PLAUSIBLE
    assert p_value(seen, law(0.12)) < REJECTED


@pytest.mark.parametrize("rule", ["death-birth", "imitation", "fermi", "proportional"])
@pytest.mark.parametrize("network", [FAN, FAN * (1 + np.tri(6) / 3 + np.tri(6).T / 3 - np.eye(6, k=1) / 2)])
@pytest.mark.parametrize("strategies", [3, 4, 5, 9])
def test_the_law_with_more_strategies(strategies, network, rule):
    start = tuple(np.array([0, 1, 2, -1, 1, -2]) % strategies)
    chain = Chain(network, random_payoffs(strategies, strategies, seed=2), start, rule, accumulate=strategies % 2 == 0)
    assert p_value(count_rows(chain.simulate(30_000, 2).final_strategies), chain.after(2)) > PLAUSIBLE


@pytest.mark.parametrize("chance", [0.001, 0.002, 0.9985])
@pytest.mark.parametrize("rule", ["fermi", "proportional", "imitation"])
@pytest.mark.parametrize("weights", [1.0, [1.0, 0.5]], ids=["kinds", "counts"])
def test_a_chance_inside_one_bin_keeps_its_size(weights, rule, chance):
    """In each of 2,000 pairs, only the second node has a rival. In each turn it copies that with the `chance`."""
    pairs, lead = 2_000, chance if rule == "proportional" else math.log(chance / (1 - chance))
    network = nx.DiGraph()
    for pair, weight in enumerate(np.resize(weights, pairs)):
        network.add_edge(2 * pair, 2 * pair + 1, weight=weight)
    game = [[lead] * 3, [0] * 3, [lead, 1, 0]]  # The last row only sets the range.
    options = {"selection_strength": 1} if rule != "proportional" else {}
    sim = simulation(game, dypy.NetworkDynamics, network=network, rule=rule, **options)
    turns, runs = (8 if chance < 0.5 else 3), 100
    last = sim.simulate_many(runs, 2 * pairs * turns, start_state=[0, 1] * pairs, seed=1).final_strategies
    kept = (1 - chance / (2 * pairs)) ** (2 * pairs * turns)
    assert binomtest(int(last.sum()), runs * pairs, kept).pvalue > PLAUSIBLE


def test_a_hub_whose_switch_changes_more_scores_than_fit_in_one_batch():
    """Only the hub can copy the first node. Each watcher then picks its leaf, or a node that never changes."""
    leaves = range(2, 302)
    network = nx.DiGraph([(0, 1, {"weight": 1e-9})])
    for leaf in leaves:
        network.add_weighted_edges_from(
            [(leaf, 1, 1e-30), (leaf, ("watcher", leaf), 1e-60), ("fixed", ("watcher", leaf), 1e-60)]
        )
    start = {node: 1 if node == 1 else 2 if node == "fixed" else 0 for node in network}
    game = [[20, -20, -20], [0, 0, 0], [0, 0, 0]]
    sim = simulation(game, dypy.NetworkDynamics, network=network, selection_strength=1)
    result = sim.simulate(40 * len(network), start_state=start, graph=False, seed=1)
    assert np.bincount(result.final_strategies[0]).tolist() == [len(network) - 1, 0, 1]


def in_groups(strategy, others):
    return 3.1 * (others[0] + (strategy == 0)) / (sum(others) + 1) - (strategy == 0) + 0.3 * strategy * others[-1]


NETWORKS = {
    "torus": nx.grid_2d_graph(12, 12, periodic=True),
    "open": nx.grid_2d_graph(12, 12),
    "scale-free": nx.barabasi_albert_graph(150, 2, seed=1),
    "arrows": nx.gnp_random_graph(150, 0.02, seed=1, directed=True),
}


def recorded_by_nodes(network, game, accumulate, strategies):
    k = 2 if callable(game) else len(game)
    chain = Chain(nx.to_numpy_array(network), game, (), accumulate=accumulate, strategies=k)
    return chain.recorded_payoffs(strategies.tolist())


@odd_on_purpose
@pytest.mark.parametrize("rule", ["fermi", "death-birth"])
@pytest.mark.parametrize("accumulate", [False, True])
@pytest.mark.parametrize(
    ("name", "game"), [*((name, TWO) for name in NETWORKS), ("torus", in_groups), ("open", in_groups)]
)
def test_payoffs_from_a_census_of_kinds_are_those_of_the_nodes(name, game, accumulate, rule):
    played = dypy.MatrixGame(game, ["C", "D"], n=3) if callable(game) else game
    sim = simulation(played, dypy.NetworkDynamics, network=NETWORKS[name], rule=rule, accumulate=accumulate, mu=0.05)
    each = sim.simulate(3_000, graph=False, seed=1, record_every=1)
    expected = recorded_by_nodes(NETWORKS[name], game, accumulate, each.final_strategies[0])
    np.testing.assert_allclose(each.payoffs[0][-1], expected, rtol=1e-12)
    for stride in (50, 300, 1_000):
        fewer = sim.simulate(3_000, graph=False, seed=1, record_every=stride)
        assert np.array_equal(fewer.payoffs[0], each.payoffs[0][::stride])


@pytest.mark.parametrize("accumulate", [False, True])
def test_few_synchronous_changes_are_followed_as_many_are(accumulate):
    """Under the best rule with no ties, a node takes the strategy of the best paid among itself and its neighbours."""
    network = nx.watts_strogatz_graph(600, 4, 0.1, seed=1)
    game, matrix = np.array([[1.03, 0.11], [math.sqrt(2), 0.05]]), nx.to_numpy_array(network)
    start = (np.arange(600) % 100 > 3) ^ 1
    options = {"network": network, "rule": "best", "synchronous": True, "accumulate": accumulate}
    sim = simulation(game, dypy.NetworkDynamics, **options)
    result = sim.simulate(12, start_state=start, graph=False, snapshots=13)
    changes = (np.diff(result.snapshots, axis=0) != 0).sum(axis=1)
    assert ((0 < changes) & (changes < 100)).sum() > 3
    for row, (now, following) in enumerate(zip(result.snapshots[:-1], result.snapshots[1:], strict=True)):
        earned = (matrix * game[now][:, now]).sum(axis=1) / (1 if accumulate else matrix.sum(axis=1))
        seen = np.where(matrix + np.eye(600), earned, -1)
        best_alike, best_unlike = (
            np.where(same, seen, -1).max(axis=1) for same in (now == now[:, None], now != now[:, None])
        )
        assert np.array_equal(following, now ^ (best_unlike > best_alike + 1e-9))
        assert result.payoffs[0][row] == pytest.approx([earned[now == strategy].mean() for strategy in (0, 1)])
