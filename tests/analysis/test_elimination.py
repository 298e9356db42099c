from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from models import simulation
from scipy.special import logsumexp

import dypy
from dypy import analysis
from dypy._kernels import builds
from dypy.analysis._markov import gth, nested_dissection


def plain_elimination(chances):
    """Grassmann, Taksar and Heyman's algorithm, one state at a time."""
    chances, weights = chances.copy(), np.zeros(len(chances))
    for state in reversed(range(1, len(chances))):
        chances[:state, state] -= logsumexp(chances[state, :state])
        through = chances[:state, state, None] + chances[state, :state]
        chances[:state, :state] = np.logaddexp(chances[:state, :state], through)
    for state in range(1, len(chances)):
        weights[state] = logsumexp(weights[:state] + chances[:state, state])
    return weights - logsumexp(weights)


@pytest.mark.parametrize("states, spread, density", list(product((2, 33, 103), (1, 500, 20_000), (0.05, 1))))
def test_chances_of_any_range(states, spread, density, build):
    rng = np.random.default_rng(states)
    possible = (rng.random((states, states)) < density) | np.roll(np.eye(states, dtype=bool), 1, axis=1)
    chances = np.where(possible, -spread * rng.random((states, states)), -np.inf)
    found = gth.log_stationary(chances.copy)
    np.testing.assert_allclose(found, plain_elimination(chances), atol=1e-13 * max(spread, 10), rtol=0)


@pytest.mark.parametrize("dynamics", [dypy.Moran, dypy.WrightFisher])
@pytest.mark.parametrize("payoffs", [np.eye(3), np.diag([3, 2, 1]), 1 - np.eye(3)])
def test_the_anchor_changes_nothing(dynamics, payoffs, monkeypatch):
    sim = simulation(payoffs, dynamics, mu=1e-3)
    expected = analysis.stationary_distribution(sim, 14).log_probabilities
    monkeypatch.setattr(nested_dissection, "_SMALLEST_CUT", 4)
    monkeypatch.setattr(gth, "_LARGEST_WEIGHT", -1)
    monkeypatch.setattr(gth, "_MOST_ANCHORS", 1)
    np.testing.assert_allclose(analysis.stationary_distribution(sim, 14).log_probabilities, expected, atol=1e-11)


@given(
    payoffs=st.integers(2, 3).flatmap(lambda k: arrays(float, (k, k), elements=st.floats(-1.7e308, 1.7e308))),
    dynamics=st.sampled_from([dypy.Moran, dypy.WrightFisher, dypy.PairwiseComparison]),
    w=st.sampled_from([0, 1e-300, 1, 1e300]),
    mu=st.sampled_from([1e-300, 1e-12, 1]),
    size=st.integers(2, 9),
)
def test_extreme_models_give_proper_numbers(payoffs, dynamics, w, mu, size):
    plain, mutating = (simulation(payoffs, dynamics, selection_strength=w, mu=rate) for rate in (0, mu))
    try:
        for solve, sim in ((analysis.stationary_distribution, mutating), (analysis.rare_mutation_limit, plain)):
            probabilities = solve(sim, size).probabilities
            assert probabilities.min() >= 0 and probabilities.sum() == pytest.approx(1)
        assert 0 <= analysis.fixation_probability(plain, 0, 1, size) <= 1
        assert analysis.fixation_time(plain, 0, 1, size, conditional=False) >= 1 - 1e-12
    except ValueError as error:
        assert "rounding would decide" in str(error) and w * float(np.abs(payoffs).max()) > 1e6
    assert abs(analysis.selection_gradient(mutating, [size, 1, 0][: len(payoffs)]).sum()) < 1e-12


@pytest.mark.parametrize("spread", [1, 3_000])
def test_a_reversible_chain_that_is_wider_than_the_cache_holds(spread, build):
    rng = np.random.default_rng(1)
    weights, links = -spread * rng.random(571), -spread * rng.random((571, 571))
    found = gth.log_stationary((links + links.T - weights[:, None]).copy)
    np.testing.assert_allclose(found, weights - logsumexp(weights), atol=1e-14 * max(spread, 10), rtol=0)


@pytest.mark.parametrize("spread", [1, 3_000])
@pytest.mark.parametrize("shape", [(1_000,), (41, 37), (11, 12, 9)])
def test_circulating_flows_on_a_grid(shape, spread, build):
    """Each state's inflow equals its outflow, so the weights are known, though the chain is not reversible."""
    rng, states = np.random.default_rng(2), np.arange(np.prod(shape)).reshape(shape)
    corners = [states[part].ravel() for part in product((slice(-1), slice(1, None)), repeat=len(shape))]
    sources, targets = np.concatenate(corners), np.concatenate(corners[1:] + corners[:1])
    weights, flows = -spread * rng.random(states.size), np.tile(-spread * rng.random(len(corners[0])), len(corners))
    found = nested_dissection.log_stationary(
        sources, targets, flows - weights[sources], np.indices(shape).reshape(len(shape), -1)
    )
    np.testing.assert_allclose(found, weights - logsumexp(weights), atol=2e-13 * max(spread, 10), rtol=0)


@pytest.mark.parametrize(
    "solve",
    [
        lambda: analysis.stationary_distribution(simulation(np.eye(3, k=1), mu=0.01), 40).log_probabilities,
        lambda: analysis.stationary_distribution(simulation(np.eye(2), mu=1e-300), 333).log_probabilities,
        lambda: analysis.rare_mutation_limit(simulation(np.tri(7), dypy.PairwiseComparison), 45).log_probabilities,
        lambda: analysis.fixation_time(simulation(dynamics=dypy.NetworkDynamics, network=nx.cycle_graph(12)), 0, 1),
    ],
)
def test_the_instruction_set_changes_no_bit(solve, monkeypatch):
    expected = solve()
    for name in builds.usable_builds():
        monkeypatch.setattr(builds, "active_build", name)
        assert np.array_equal(solve(), expected)
