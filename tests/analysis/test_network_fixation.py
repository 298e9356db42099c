import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from models import simulation
from network_chain import RULES, WITH_FITNESS, Chain, adjacency, arrows

import dypy
from dypy import analysis, measures
from dypy.analysis import _network
from dypy.analysis._markov import gmres, krylov

DILEMMA, SNOWDRIFT, STAG_HUNT = [[3, -1], [4, 0]], [[0.1, 3], [2.7, 0]], [[4, 0], [2, 2.5]]
KITE = adjacency(5, [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4)])
WEIGHTED = adjacency(5, [(0, 1, 2), (1, 2, 0.5), (2, 0, 3), (2, 3), (3, 4, 1.5), (4, 4, 0.7)])
DIRECTED = arrows(4, [(0, 1), (1, 2), (2, 0), (2, 3), (3, 0), (0, 2)])
TWINS = adjacency(6, [(0, 1), (0, 2), (0, 3), (3, 4), (3, 5), (4, 5)])
LOOSE = arrows(5, [(0, 1, 2), (1, 2), (2, 1), (2, 3, 3), (1, 4), (4, 2)])


def public_goods(own, others):
    return 2.4 * (others[0] + (own == 0)) / (sum(others) + 1) - (own == 0)


def on(network, game=DILEMMA, **options):
    return simulation(dypy.MatrixGame(game), dypy.NetworkDynamics, network=network, **options)


def answers(sim, mutant=0, resident=1):
    probability = analysis.fixation_probability(sim, mutant, resident)
    until_fixed = analysis.fixation_time(sim, mutant, resident) if probability else -1
    return probability, until_fixed, analysis.fixation_time(sim, mutant, resident, conditional=False)


def solved(chain, mutant=0, resident=1):
    """By linear algebra on the enumerated law."""
    states, matrix = chain.matrix()
    counts = np.array([[state.count(strategy) for strategy in (mutant, resident)] for state in states])
    size = len(chain.network)
    start, is_fixed = ((counts == pair).all(axis=1) for pair in ([1, size - 1], [size, 0]))
    is_frozen = ~(matrix - np.diag(matrix.diagonal())).any(axis=1)
    is_end = (counts.max(axis=1) == size) | is_frozen
    matrix[is_end] = 0
    leads = np.linalg.matrix_power((matrix > 0) | np.eye(len(states), dtype=bool), len(states))
    is_reached, can_end = leads[start].any(axis=0), leads[:, is_end].any(axis=1)
    matrix[~can_end] = 0
    visits = np.linalg.inv(np.eye(len(states)) - matrix)
    fixes, seen = visits @ is_fixed, start @ visits * ~is_end / size
    probability = fixes[start].mean() * leads[start][:, is_fixed].any()
    until_either = seen.sum() if can_end[is_reached].all() else math.inf
    return probability, seen @ fixes / probability if probability else -1, until_either


CASES = {
    "plain": Chain(KITE, DILEMMA, ()),
    "twins": Chain(TWINS, SNOWDRIFT, (), accumulate=True, selection_strength=0.3),
    "weights": Chain(WEIGHTED, STAG_HUNT, ()),
    "summed weights": Chain(WEIGHTED * 3, SNOWDRIFT, (), accumulate=True, selection_strength=0.05),
    "arrows": Chain(DIRECTED, DILEMMA, (), mu=[0.1, 0.03]),
    "loose ends": Chain(LOOSE, np.add(STAG_HUNT, 1), ()),
    "mutation matrix": Chain(KITE, SNOWDRIFT, (), mutation_matrix=[[0.9, 0.1], [0.02, 0.98]]),
    "conformity": Chain(KITE, DILEMMA, (), bias_strength=0.3, mu=0.05),
    "ties": Chain(TWINS, [[0.1, 0.2], [0.3, 0]], (), accumulate=True),
    "groups": Chain(KITE, public_goods, (), strategies=2, mu=0.02),
    "summed groups": Chain(TWINS, public_goods, (), strategies=2, accumulate=True),
}
UPDATES = [(rule, False) for rule in RULES] + [(rule, True) for rule in RULES[1:]]


@pytest.fixture
def iterated(monkeypatch):
    monkeypatch.setattr(gmres, "_ALWAYS_ELIMINATED", 0)
    monkeypatch.setattr(gmres, "_MOST_ELIMINATED", 0)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("rule", "synchronous"), UPDATES)
def test_every_method_agrees_with_the_enumerated_law(case, rule, synchronous, request, monkeypatch):
    chain = replace(CASES[case], rule=rule, synchronous=synchronous)
    sim, expected = chain.simulation(), pytest.approx(solved(chain), rel=1e-8, abs=0)
    assert answers(sim) == expected
    request.getfixturevalue("iterated")
    assert answers(sim) == expected
    if synchronous:
        monkeypatch.setattr(_network, "TRANSITIONS", 0)
        assert answers(sim) == expected


def test_a_run_ends_in_every_frozen_state_where_moves_are_too_many_to_list(monkeypatch):
    monkeypatch.setattr(_network, "TRANSITIONS", 0)
    sim = on(nx.cycle_graph(4), [[0, 1], [1, 0]], rule="proportional", synchronous=True)
    assert analysis.fixation_time(sim, 0, 1, conditional=False) == pytest.approx(8 / 3)


@pytest.mark.parametrize("rule", WITH_FITNESS)
@pytest.mark.parametrize("fitness", ["linear", lambda payoff, w: max(0, payoff - 1) ** 2])
def test_other_fitness_and_two_of_three_strategies(rule, fitness):
    game = [[1, 2, 0.5], [9, 9, 9], [3, 0, 1.5]]
    chain = Chain(WEIGHTED[:4, :4], game, (), rule=rule, fitness_func=fitness)
    assert answers(chain.simulation(), 2, 0) == pytest.approx(solved(chain, 2, 0), rel=1e-9)


@pytest.mark.parametrize(
    ("network", "game", "rule", "strength", "expected"),
    [
        (nx.path_graph(4, nx.DiGraph), [[1, 1], [0, 0]], "birth-death", math.log(2), 0.25),
        (nx.Graph([(0, 1), (0, 2), (0, 3), (3, 4)]), [[1, 1], [0, 0]], "birth-death", math.log(2), 0.5528264),
        (DIRECTED, DILEMMA, "birth-death", 0.5, 0.00272406),
        (DIRECTED, DILEMMA, "death-birth", 0.5, 0.14983695),
    ],
)
def test_known_values(network, game, rule, strength, expected):
    sim = on(network, game, rule=rule, selection_strength=strength)
    assert analysis.fixation_probability(sim, 0, 1) == pytest.approx(expected, abs=5e-8)
    invasion = sim.measure(measures.Fixation(0, 1), 100_000, seed=1)
    assert invasion["Fixation probability"] == pytest.approx(expected, abs=4.5 * math.sqrt(expected / 100_000))


@pytest.mark.parametrize("strength", [0.3, -0.3, -100])
def test_sixteen_nodes_of_equal_degree_are_isothermal(strength):
    game = [[strength] * 2, [0, 0]]
    sim = on(nx.grid_2d_graph(4, 4, periodic=True), game, rule="birth-death", selection_strength=1)
    expected = -np.logaddexp.reduce(-strength * np.arange(16))
    assert analysis.fixation_probability(sim, 0, 1, log=True) == pytest.approx(expected, abs=1e-9)


def test_a_complete_graph_of_eighteen_is_pairwise_comparison():
    mixed = simulation(dypy.MatrixGame(SNOWDRIFT), dypy.PairwiseComparison, pop_size=18, selection_strength=9)
    sim = on(nx.complete_graph(18), SNOWDRIFT, rule="fermi", selection_strength=9)
    assert answers(sim) == pytest.approx(answers(mixed), rel=1e-10)


@pytest.mark.parametrize("game", [DILEMMA, SNOWDRIFT, STAG_HUNT])
@pytest.mark.parametrize(("rule", "synchronous"), [("birth-death", False), ("fermi", False), ("imitation", True)])
def test_iteration_agrees_with_elimination_where_runs_get_stuck(game, rule, synchronous, request):
    sim = on(nx.barabasi_albert_graph(8, 2, 1), game, rule=rule, synchronous=synchronous, selection_strength=25)

    def logs():
        times = (analysis.fixation_time(sim, 0, 1, conditional=conditional) for conditional in (True, False))
        return analysis.fixation_probability(sim, 0, 1, log=True), *map(math.log, times)

    expected = logs()
    request.getfixturevalue("iterated")
    assert logs() == pytest.approx(expected, abs=1e-8)


def test_restarts_with_several_sweeps_agree_with_the_enumerated_law(iterated, monkeypatch):
    monkeypatch.setattr(krylov, "_LONGEST_BASIS", 2)
    chain = replace(CASES["twins"], rule="birth-death")
    assert answers(chain.simulation()) == pytest.approx(solved(chain), rel=1e-10)


def test_the_time_agrees_with_the_measure():
    sim = on(nx.star_graph(11), STAG_HUNT, rule="birth-death", selection_strength=0.1)
    measured = sim.measure(measures.FixationTime(0, 1), 200_000, seed=1)
    (label,) = measured.labels
    low, high = measured.interval(label)
    assert measured[label] == pytest.approx(analysis.fixation_time(sim, 0, 1), abs=high - low)


@pytest.mark.parametrize(
    ("sim", "pop_size", "message"),
    [
        (on(nx.cycle_graph(21)), None, r"at most 20 nodes; got 21 nodes. Use sim\.measure\(measures\.Fixation"),
        (on(nx.cycle_graph(5)), 6, "pop_size must be left out, or the network's 5 nodes"),
        (on(nx.cycle_graph(5), np.eye(3), mu=0.1), None, "mutation to other strategies"),
    ],
)
def test_refusals(sim, pop_size, message):
    with pytest.raises(ValueError, match=message):
        analysis.fixation_probability(sim, 0, 1, pop_size)


def test_an_answer_that_cannot_be_shown_to_be_accurate_is_refused(iterated, monkeypatch):
    monkeypatch.setattr(gmres, "_MOST_TRAPS", 0)
    with pytest.raises(ValueError, match="needs weaker selection"):
        analysis.fixation_time(on(nx.cycle_graph(8), SNOWDRIFT, rule="fermi", selection_strength=25), 0, 1)
