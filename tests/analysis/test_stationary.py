from itertools import product

import mpmath
import numpy as np
import pytest
from exact import CASES, PROCESSES, compositions, logs, precise_matrix, reference_of, stationary, transition_matrix
from goodness import PLAUSIBLE, REJECTED, count_rows, p_value
from models import PD, RPS, random_payoffs, simulation, simulation_of
from reference import Reference
from scipy.special import gammaln, logsumexp

import dypy
from dypy.analysis import stationary_distribution

DYNAMICS = [getattr(dypy, process) for process in PROCESSES]


def assert_balanced(reference, sizes):
    """Each state's inflow under the enumerated law equals its probability, in relative terms."""
    strategies = np.shape(reference.tensors[0])[: len(sizes)]
    states = list(product(*map(compositions, sizes, strategies)))
    found = stationary_distribution(simulation_of(reference, (states[0],)), sum(sizes))
    chance = dict(zip(map(tuple, found.states.tolist()), found.probabilities, strict=True))
    assert len(found.states) == len(states)
    probabilities = np.array([chance[sum(state, ())] for state in states])
    assert probabilities.sum() == pytest.approx(1, abs=1e-13)
    np.testing.assert_allclose(probabilities @ transition_matrix(reference, states), probabilities, rtol=1e-11)
    np.testing.assert_allclose(found.mean, probabilities @ [sum(state, ()) for state in states], rtol=1e-12)


@pytest.mark.parametrize("case", CASES, ids=str)
@pytest.mark.parametrize("mu", [[0.1, 0.02], [0.1, 0.02, 0.3]], ids=len)
def test_options_follow_the_enumerated_chain(case, mu):
    assert_balanced(reference_of(case, len(mu), mu=[mu]), [4])


@pytest.mark.parametrize("process", ["Moran", "PairwiseComparison"])
@pytest.mark.parametrize("strategies, size", [(3, 24), (4, 9), (6, 4), (12, 2)])
def test_lattices_that_are_cut_many_times(process, strategies, size, monkeypatch):
    monkeypatch.setattr("dypy.analysis._markov.nested_dissection._SMALLEST_CUT", 8)
    assert_balanced(Reference(process, [random_payoffs(strategies, strategies)], mu=0.05), [size])


@pytest.mark.parametrize("process", ["Moran", "WrightFisher"])
@pytest.mark.parametrize("shape, sizes", [((2, 2), [9, 8]), ((3, 2), [4, 5]), ((2, 1, 2), [3, 1, 2])])
def test_several_types(process, shape, sizes):
    assert_balanced(
        Reference(process, [random_payoffs(*shape, seed=seed) for seed in range(len(shape))], mu=0.1), sizes
    )


@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize(
    "matrix", [[[1, 0], [0.1, 0.9]], [[0.9, 0.1, 0], [0.2, 0.8, 0], [0.1, 0, 0.9]], [[0, 1, 0], [0, 1, 0], [0, 1, 0]]]
)
def test_states_that_are_left_for_good_have_no_probability(process, matrix):
    assert_balanced(Reference(process, [random_payoffs(len(matrix), len(matrix))], mutation_matrix=[matrix]), [5])


@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize(
    "payoffs, size, w, mu",
    [
        ([[3, 0], [0, 2.9]], 34, 5, 1e-12),
        ([[3, 0], [0, 3]], 34, 100, 1e-30),
        ([[3, 0], [0, 2.9]], 5, 400, 1e-300),
        (np.diag([3, 2.9, 3.1]).tolist(), 7, 20, 1e-12),
        (np.diag([3, 2.9, 3.1]).tolist(), 7, 900, 1e-150),
    ],
)
def test_nearly_separate_equilibria_against_high_precision(process, payoffs, size, w, mu, monkeypatch):
    monkeypatch.setattr("dypy.analysis._markov.nested_dissection._SMALLEST_CUT", 8)
    found = stationary_distribution(simulation(payoffs, getattr(dypy, process), selection_strength=w, mu=mu), size)
    with mpmath.workdps(1_400):
        expected = logs(stationary(precise_matrix(process, payoffs, list(map(tuple, found.states.tolist())), w, mu)))
    np.testing.assert_allclose(found.log_probabilities, expected, atol=1e-10, rtol=0)
    assert found.probabilities.min() >= 0


@pytest.mark.parametrize("dynamics, size", [(dypy.Moran, 100), (dypy.PairwiseComparison, 100), (dypy.WrightFisher, 30)])
def test_three_equal_equilibria_share_the_time(dynamics, size, build):
    """Passing between them is far less likely than the smallest float."""
    found = stationary_distribution(simulation(np.eye(3), dynamics, selection_strength=200, mu=1e-30), size)
    np.testing.assert_allclose(found.probabilities[found.states.max(axis=1) == size], 1 / 3, rtol=1e-10)


@pytest.mark.parametrize("strategies, size", [(2, 100_000), (3, 100), (4, 20)])
@pytest.mark.parametrize("mu", [1e-12, 0.2])
def test_neutral_moran_is_dirichlet_multinomial(strategies, size, mu):
    found = stationary_distribution(simulation(np.zeros((strategies, strategies)), mu=mu), size)
    weight = size * mu / (1 - mu) / strategies
    expected = (gammaln(found.states + weight) - gammaln(found.states + 1)).sum(axis=1)
    np.testing.assert_allclose(found.log_probabilities, expected - logsumexp(expected), atol=2e-9, rtol=1e-12)


@pytest.mark.parametrize("dynamics", DYNAMICS)
def test_simulated_runs_end_in_it(dynamics):
    def law(mu):
        found = stationary_distribution(simulation(RPS, dynamics, mu=mu), 8)
        return dict(zip(map(tuple, found.states.tolist()), found.probabilities, strict=True))

    result = simulation(RPS, dynamics, mu=0.1).simulate_many(20_000, 600, 8, seed=4, record_every=600)
    ends = count_rows(result.final_counts[0])
    assert p_value(ends, law(0.1)) > PLAUSIBLE
    assert p_value(ends, law(0.12)) < REJECTED


def test_the_known_share_of_defectors_under_wright_fisher():
    found = stationary_distribution(simulation(PD, dypy.WrightFisher, mu=0.1), 100)
    assert found.probabilities[found.states[:, 1] > 90].sum() == pytest.approx(0.6760226, abs=5e-8)


@pytest.mark.parametrize("dynamics", DYNAMICS)
@pytest.mark.parametrize("payoffs, mu", [(PD, 0), (RPS, [0, 0, 0.1])])
def test_it_is_not_unique_where_two_strategies_never_mutate(dynamics, payoffs, mu):
    with pytest.raises(ValueError, match="not unique"):
        stationary_distribution(simulation(payoffs, dynamics, mu=mu), 10)


@pytest.mark.parametrize("dynamics", DYNAMICS)
def test_a_single_strategy(dynamics):
    found = stationary_distribution(simulation([[1]], dynamics), 5)
    assert (found.states.tolist(), found.probabilities.tolist()) == ([[5]], [1])
