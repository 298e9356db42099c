"""Simulations against values from the Markov chain, closed forms and a separate implementation."""

import math

import numpy as np
import pytest
from marks import odd_on_purpose
from models import PD, RPD, RPS, simulation

import dypy
from dypy import MatrixGame, Moran, PairwiseComparison, WrightFisher

RUNS = 400_000


def assert_share(share, expected, runs=RUNS, known_to=0.0):
    assert abs(share - expected) <= 4 * math.hypot(math.sqrt(expected * (1 - expected) / runs), known_to)


def fixation(sim, strategy, size, runs=RUNS):
    result = sim.frac_invasions(strategy, runs, 10**9, size, tolerance=0, seed=3)
    assert result.unfinished == 0
    return result.probability


@pytest.mark.parametrize(
    "sim, strategy, size, expected",
    [
        (simulation(), 1, 100, 0.79606108),
        (simulation(self_interaction=False), 1, 100, 0.80254392),
        (simulation(PD, WrightFisher), 1, 100, 0.9917954),
        (simulation(np.ones((2, 2))), 0, 40, 1 / 40),
        (simulation(np.ones((3, 3))), 0, 21, 1 / 21),
        (simulation(np.ones((2, 2)), WrightFisher), 0, 100, 1 / 100),
        (simulation(np.ones((2, 2)), PairwiseComparison), 0, 20, 1 / 20),
        (simulation(np.ones((2, 2)), number_groups=4, rate=0.2), 0, 12, 1 / 12),
        (simulation(np.ones((2, 2)), WrightFisher, number_groups=4, rate=0.2), 0, 12, 1 / 12),
        (
            simulation([[1, 2], [3, 1]], fitness_func="linear", selection_strength=1, self_interaction=False),
            0,
            4,
            8 / 45,
        ),
        *(
            (
                simulation(np.array([[-1, 2], [0, 1]]) + shift, selection_strength=1, self_interaction=False),
                0,
                4,
                0.65177674,
            )
            for shift in (0, 1000, -1e15)
        ),
    ],
)
def test_fixation(sim, strategy, size, expected):
    assert_share(fixation(sim, strategy, size), expected)


@odd_on_purpose
def test_neutral_mutant_never_fixes_without_drift():
    result = simulation(np.ones((2, 2)), WrightFisher, drift=False).frac_invasions(0, 50, 200, seed=0)
    assert (result.probability, result.unfinished) == (0, 50)


@odd_on_purpose
def test_the_papers_invasion():
    assert_share(float(simulation().frac_invasions(1, RUNS, 2000, seed=4)), 0.7960608)
    strict = simulation().frac_invasions(1, RUNS, 2000, tolerance=0, seed=4)
    assert_share(strict.probability, 0.7949683)
    assert_share(strict.unfinished / RUNS, 0.79606108 - 0.7949683)


def test_mean_time_to_absorption():
    sim = simulation(MatrixGame(PD, equilibrium_tolerance=0))
    result = sim.simulate_many(5000, 4000, start_state=[99, 1], class_end=False, seed=5)
    low, high = (4001 * share for share in result.interval("Unclassified"))
    assert low < 738.50831 < high < low + 30


@pytest.mark.parametrize("drift, expected, known_to", [(True, 0.6760226, 0), (False, 0.697, 0.002)])
def test_wright_fisher_with_mutation(drift, expected, known_to):
    result = simulation(PD, WrightFisher, mu=0.1, drift=drift).simulate_many(50_000, 100, seed=6)
    assert_share(result["Strategy 1"], expected, 50_000, known_to)


@pytest.mark.parametrize("strength, expected", [(0.7, 0.0037), (0.8, 0.0596), (0.9, 0.2445), (1, 0.5)])
def test_conformity(strength, expected):
    game = MatrixGame(PD, bias_strength=strength, bias_scale=2)
    result = simulation(game, WrightFisher).simulate_many(RUNS, 100, seed=7)
    assert_share(result["Strategy 0"], expected, known_to=5e-5)


def test_repeated_prisoners_dilemma():
    _, always, tit_for_tat = simulation(RPD).simulate_many(20_000, 2000, seed=8).final_counts[0][:, 0].T
    assert_share(np.mean(always <= tit_for_tat), 0.927, 20_000, 0.002)


@pytest.mark.parametrize(
    "drift, tolerance, expected, known_to",
    [(True, 0.1, 0.927, 0.002), (True, 0.03, 0.210, 0.003), (False, 0.1, 1, 1e-4), (False, 0.03, 0.981, 0.001)],
)
def test_rock_paper_scissors(drift, tolerance, expected, known_to):
    result = simulation(RPS, WrightFisher, mu=0.03, drift=drift).simulate_many(20_000, 100, 500, seed=9)
    at_nash = (np.abs(result.final_counts[0][:, 0] / 500 - 1 / 3) <= tolerance).all(axis=1)
    assert_share(at_nash.mean(), expected, 20_000, known_to)


@pytest.mark.parametrize(
    "groups, expected, known_to", [(5, 0, 3e-4), (10, 0.014, 0.002), (20, 0.53, 0.008), (25, 0.85, 0.008)]
)
def test_group_selection(groups, expected, known_to):
    result = simulation(PD, WrightFisher, rate=0.2, number_groups=groups).simulate_many(20_000, 100, seed=10)
    assert_share(result.get("Strategy 0", 0), expected, 20_000, known_to)


@pytest.mark.parametrize("self_interaction", [True, False])
@pytest.mark.parametrize("players, size", [(50, 50), (50, 10**12), (1000, 1000), (1000, 2000)])
def test_public_goods_payoffs_match_the_closed_form(players, size, self_interaction):
    def payoff(strategy, coplayers):
        contributes = strategy == 0
        return 3 * (coplayers[0] + contributes) / players - contributes

    sim = simulation(MatrixGame(payoff, ["Give", "Keep"], n=players), self_interaction=self_interaction)
    givers = size // 5
    result = sim.simulate(0, start_state=[givers, size - givers], graph=False)
    seen = np.array([0.2, 0.2] if self_interaction else [(givers - 1) / (size - 1), givers / (size - 1)])
    assert result.payoffs[0][0] == pytest.approx(3 * ((players - 1) * seen + [1, 0]) / players - [1, 0], abs=1e-12)


def test_huge_wright_fisher_population_follows_the_discrete_map():
    result = simulation(RPS, WrightFisher, mu=0.03).simulate(20, 10**12, [0.6, 0.2, 0.2], graph=False, seed=11)
    shares = np.array([0.6, 0.2, 0.2])
    for row in result.frequencies[0]:
        assert row == pytest.approx(shares, abs=2e-5)
        weights = shares * np.exp(0.8 * np.array(RPS) @ shares)
        shares = 0.97 * weights / weights.sum() + 0.01
    assert result.final_counts[0].sum() == 10**12


@pytest.mark.parametrize("strategies", [3, 30])
def test_long_moran_run_follows_its_mean_field(strategies):
    from scipy.integrate import solve_ivp

    payoffs = np.random.default_rng(1).uniform(0, 5, (strategies, strategies))

    def drift(_, shares):
        weights = shares * np.exp(0.8 * payoffs @ shares)
        return weights / weights.sum() - shares

    start = np.full(strategies, 1 / strategies)
    expected = solve_ivp(drift, (0, 2), start, rtol=1e-9).y[:, -1]
    result = dypy.GameDynamicsWrapper(MatrixGame(payoffs), Moran).simulate_many(16, 600_000, 300_000, start, seed=12)
    spread = result.final_counts[0][:, 0].std(axis=0, ddof=1) / 300_000 / 4
    assert (np.abs(result.frequencies[0][-1] - expected) < 6 * spread).all()
