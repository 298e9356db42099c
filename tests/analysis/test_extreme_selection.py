"""Under extreme selection, an exact method is right or refuses."""

import math

import mpmath
import networkx as nx
import numpy as np
import pytest
from exact import PROCESSES, absorption, compositions, precise_matrix, stationary
from models import PD, RPD, simulation

import dypy
from dypy import analysis

EQUALLY_DEEP, COEXISTENCE = [[10, 1], [7, 4]], [[0.7, 0.4], [1.0, 0.1]]
ROUNDING = "needs weaker selection, since rounding would decide.*product is below"


def test_equally_deep_equilibria_share_the_time_or_are_refused():
    refused = []
    for power in range(2, 20):
        try:
            limit = analysis.rare_mutation_limit(simulation(EQUALLY_DEEP, selection_strength=8 * 10.0**power), 97)
        except ValueError:
            refused.append(power)
        else:
            assert limit.probabilities == pytest.approx([0.5, 0.5], rel=1e-6)
    assert refused == list(range(6, 20))


@pytest.mark.parametrize("process", [dypy.Moran, dypy.PairwiseComparison])
@pytest.mark.parametrize("w", [8e14, 1e300])
def test_a_mutant_that_may_leave_a_coexistence_at_either_end(process, w):
    options = {"self_interaction": True, "pop_size": 97}
    moderate = simulation(COEXISTENCE, process, selection_strength=1e4, **options)
    assert analysis.fixation_probability(moderate, 0, 1) == pytest.approx(0.5)
    for solve in (lambda sim: analysis.fixation_probability(sim, 0, 1), analysis.rare_mutation_limit):
        with pytest.raises(ValueError, match=ROUNDING):
            solve(simulation(COEXISTENCE, process, selection_strength=w, **options))


def test_the_same_on_a_network():
    def solve(w):
        options = {"network": nx.complete_graph(7), "rule": "fermi", "selection_strength": w}
        return analysis.fixation_probability(
            simulation([[0.1, 0.7], [0.7, 0.1]], dypy.NetworkDynamics, **options), 0, 1
        )

    assert solve(1e3) == pytest.approx(0.5)
    with pytest.raises(ValueError, match=ROUNDING):
        solve(8e14)


@pytest.mark.parametrize("process", PROCESSES)
def test_a_tie_that_rounding_breaks(process):
    """Both earn 0.63 where 3 of 10 play the first strategy, but not in floats."""
    sim = simulation([[2.1, 0], [0, 0.9]], getattr(dypy, process), self_interaction=True, selection_strength=1e18)
    with pytest.raises(ValueError, match=ROUNDING):
        analysis.fixation_probability(sim, 0, 1, start_state=[3, 7])
    if process != "WrightFisher":  # There it ends in one generation, either way.
        with pytest.raises(ValueError, match=ROUNDING):
            analysis.fixation_time(sim, 0, 1, start_state=[3, 7], conditional=False)
    with pytest.raises(ValueError, match=ROUNDING):
        analysis.selection_gradient(sim, [3, 7])
    sim.update_dynamics_kwargs(mu=0.1)
    with pytest.raises(ValueError, match=ROUNDING):
        analysis.stationary_distribution(sim, 10)


@pytest.mark.parametrize("process", PROCESSES)
def test_clear_answers_are_given_at_any_strength(process):
    sim, states = simulation([[3, 0], [0, 2]], getattr(dypy, process), selection_strength=1e18), compositions(7, 2)
    with mpmath.workdps(60):
        expected = stationary(precise_matrix(process, [[3, 0], [0, 2]], states, 500, mu=0.1)).astype(float)
        _, time, _ = absorption(precise_matrix(process, [[5, 1], [3, 0]], states, 100))
    assert analysis.rare_mutation_limit(sim, 21).probabilities.tolist() == [1, 0]
    sim.update_dynamics_kwargs(mu=0.1)
    assert analysis.stationary_distribution(sim, 7).probabilities == pytest.approx(expected, rel=1e-9)
    dilemma = simulation(PD, getattr(dypy, process), selection_strength=1e18)
    assert analysis.fixation_time(dilemma, 1, 0, 7) == pytest.approx(float(time))


def test_exact_ties_stay():
    sim = simulation(RPD, selection_strength=1e18)
    assert analysis.fixation_probability(sim, 1, 2, 20) == pytest.approx(1 / 20)
    hunt = simulation(np.eye(2), selection_strength=1e18)
    assert analysis.fixation_probability(hunt, 0, 1, start_state=[8, 8]) == pytest.approx(0.5)


def test_the_deeper_equilibrium_stays_so_beyond_the_range_of_a_float():
    game = dypy.Game([[[9, 0], [0, 2]], [[4, 0], [0, 3]]], (0.5, 0.5))
    sim = simulation(game, selection_strength=1e300)
    assert analysis.rare_mutation_limit(sim, 20).probabilities.tolist() == [[1, 0], [0, 0]]
    dilemma = simulation(PD, selection_strength=1e300)
    assert analysis.fixation_probability(dilemma, 0, 1) == 0
    with pytest.raises(ValueError, match="a logarithm above"):
        analysis.fixation_probability(dilemma, 0, 1, log=True)
    assert math.isfinite(analysis.fixation_probability(simulation(PD, selection_strength=1e100), 0, 1, log=True))
