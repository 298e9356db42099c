"""The payoffs that reach a user's fitness function, and the range of its answers."""

import re
import sys
from fractions import Fraction

import numpy as np
import pytest
from models import PD, simulation

import dypy
from dypy import GroupSplitting, MatrixGame, Moran, NetworkDynamics, WrightFisher, analysis
from dypy.dynamics._fitness import without_rounding

GAMES = {
    "plain": MatrixGame([[1, 0], [0.75, 0.75]]),
    "centred": MatrixGame([[2, 1], [1.1, 1.7]]),
    "cancelling": MatrixGame([[0.1, -0.3], [-0.2, 0.1]]),
    "lethal": MatrixGame([[1, 0, 0], [0.3, 0.1, 0], [-1e18] * 3]),
    "four players": dypy.games.PublicGoods(n=4, r=2),
    "conformity": MatrixGame([[1, 0], [0, 2]], bias_strength=0.1),
}
WHEEL = np.pad(np.roll(np.eye(5), 1, axis=0), (0, 1), constant_values=1) - np.diag([0] * 5 + [1])
PROCESSES = {
    "moran": (Moran, {"pop_size": 49}),
    "offspring": (WrightFisher, {"pop_size": 49, "self_interaction": False}),
    "in python": (Moran, {"pop_size": 49, "tabulate": False}),
    "groups": (WrightFisher, {"pop_size": 49, "number_groups": 7, "rate": 0.5}),
    "splitting": (GroupSplitting, {"pop_size": 14, "number_groups": 2, "rate": 0.5}),
    "network": (NetworkDynamics, {"network": np.maximum(WHEEL, WHEEL.T), "rule": "birth-death"}),
}


# A module's list, since each run may get its own copy of a closure.
SEEN = []


def recording(payoff, w):
    sys.modules[__name__].SEEN.append(payoff)
    return 1.0


def assert_all_are_fractions():
    seen = {payoff for payoff in SEEN if payoff > -1e17}
    assert len(seen) > 5
    assert [payoff for payoff in seen if payoff != float(Fraction(payoff).limit_denominator(10**5))] == []


@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize("game", GAMES)
def test_payoffs_arrive_correctly_rounded(game, process):
    SEEN.clear()
    dynamics, options = PROCESSES[process]
    sim = simulation(GAMES[game], dynamics, fitness_func=recording, mu=0.3, **{"tabulate": True, **options})
    sim.simulate_many(2, 150, seed=1, threads=1)
    assert_all_are_fractions()


@pytest.mark.parametrize("game", GAMES)
def test_and_so_they_do_in_the_exact_methods(game):
    SEEN.clear()
    analysis.fixation_probability(simulation(GAMES[game], fitness_func=recording, tabulate=True), 0, 1, 98)
    assert_all_are_fractions()


def test_calculate_payoffs_gives_them_too():
    game = GAMES["plain"]
    payoffs, mean = Moran(game.pm, game.player_frequencies, 98).calculate_payoffs([49, 49])
    assert payoffs[0].tolist() == [0.5, 0.75] and mean == 0.625


def test_nothing_but_a_rounding_error_is_taken_off():
    kept = np.array([0.5 - 1e-13, np.pi, 1e-300, 5e-324, -1e-18, 1e15 + 0.125, 1e300, 0])
    assert without_rounding(kept, 0.0).tolist() == kept.tolist()
    values = np.random.default_rng(0).normal(size=10**5)
    assert without_rounding(values, 0.0) == pytest.approx(values, rel=4e-15, abs=0)
    assert without_rounding(np.array([0.1 + 0.2 - 0.3, -0.1 - 0.2]), 0.3).tolist() == [0, -0.3]


@pytest.mark.parametrize("process", [name for name in PROCESSES if name != "network"])
@pytest.mark.parametrize("fittest", [sys.float_info.max, 1e305, 4 * 5e-324])
def test_only_the_ratios_of_fitnesses_matter(fittest, process):
    dynamics, options = PROCESSES[process]

    def counts(high):
        sim = simulation([[0, 0], [1, 1]], dynamics, fitness_func=lambda u, w: high if u > 0.5 else high / 4, **options)
        return sim.simulate_many(8, 40, seed=1, threads=1).final_counts[0]

    assert np.array_equal(counts(fittest), counts(1.0))


@pytest.mark.parametrize("lowest", [-5, -2, -0.7, -1 / 3])
def test_the_strength_that_a_refusal_advises_is_taken(lowest):
    game = [[lowest, 1], [0, 2]]
    with pytest.raises(ValueError, match="linear fitness") as caught:
        simulation(game, fitness_func="linear").simulate_many(1, 1)
    advised = float(re.search(r"to (\S+) or less", str(caught.value))[1])
    assert advised == pytest.approx(1 / (1 - lowest), rel=1e-5)
    simulation(game, fitness_func="linear", selection_strength=advised).simulate_many(1, 1)


@pytest.mark.parametrize("largest", [3, 7, 1.2341234, 1 / 3])
def test_the_least_noise_is_taken(largest):
    def run(noise):
        simulation([[0, largest], [0.1, 0.2]], dypy.RevisionDynamics, noise=noise).simulate_many(1, 0)

    with pytest.raises(ValueError, match="noise must be at least") as caught:
        run(largest * 0.999e-8)
    run(float(re.search(r"at least (\S+)", str(caught.value))[1]))
    run(float(f"{largest}e-8"))


def test_the_constant_that_learners_need_is_enough():
    with pytest.raises(ValueError, match="Add 0.333334 or more"):
        simulation(np.subtract(PD, 1 / 3), dypy.RothErev).simulate_many(1, 1)
