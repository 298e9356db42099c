"""A large game's function is asked only for what is needed, and the game is still the one that was built."""

import math
import pickle
from functools import partial
from itertools import permutations

import mpmath
import numpy as np
import pytest
from models import simulation

import dypy
from dypy import MatrixGame, analysis
from dypy.games._matrix import payoffs_of

LABELS, PLAYERS = list("abcde"), 9
BONUS = 1


def earned(own, others, factor=1):
    return factor * ((others[own - 1] + 1) ** 2 % 7 - own * others[own] / 4)


def game_of(payoff):
    return MatrixGame(payoff, LABELS, n=PLAYERS)


def tabulated(payoff):
    """A function that keeps a record is asked for everything at once."""
    asked = []
    game = game_of(lambda own, others: asked.append(own) or payoff(own, others))
    assert len(asked) == 5 * math.comb(12, 4)
    return game


def log_fixation(mutant, resident, size, w, self_interaction):
    def payoff(own, mutants):
        pool, total = (mutants - (own == mutant), size - mutants - (own == resident)), mpmath.mpf(0)
        for drawn in range(PLAYERS):
            rest = PLAYERS - 1 - drawn
            if self_interaction:
                ways = math.comb(PLAYERS - 1, drawn) * mutants**drawn * (size - mutants) ** rest
            else:
                ways = math.comb(pool[0], drawn) * math.comb(pool[1], rest)
            others = tuple(drawn * (i == mutant) + rest * (i == resident) for i in range(len(LABELS)))
            total += ways * mpmath.mpf(earned(own, others))
        return total / (size ** (PLAYERS - 1) if self_interaction else math.comb(size - 1, PLAYERS - 1))

    gaps = [payoff(resident, mutants) - payoff(mutant, mutants) for mutants in range(1, size)]
    return float(-mpmath.log(sum(mpmath.exp(w * sum(gaps[:j])) for j in range(size))))


@pytest.mark.parametrize("self_interaction", [True, False])
@pytest.mark.parametrize("w", [0.2, 300])
def test_contests_against_high_precision(self_interaction, w):
    game, options = game_of(earned), {"selection_strength": w, "self_interaction": self_interaction, "pop_size": 11}
    found = analysis.rare_mutation_limit(simulation(game, **options)).log_fixation
    with mpmath.workdps(40):
        for mutant, resident in permutations(range(len(LABELS)), 2):
            expected = pytest.approx(log_fixation(mutant, resident, 11, w, self_interaction), rel=1e-12)
            assert found[resident, mutant] == expected
            assert analysis.fixation_probability(simulation(game, **options), mutant, resident, log=True) == expected
    assert payoffs_of(game.pm).untabulated
    assert np.array_equal(analysis.rare_mutation_limit(simulation(tabulated(earned), **options)).log_fixation, found)


def test_the_game_keeps_the_values_that_its_function_had(monkeypatch):
    factor, table, weights = 1, {"base": [1]}, np.ones(2)
    view = weights[:]
    view.flags.writeable = False

    def power(exponent):
        return factor * power(exponent - 1) if exponent else BONUS

    def payoff(own, others, scale=table):
        return earned(own, others, power(2) * scale["base"][0] * view[0])

    games = [game_of(payoff), game_of(partial(earned, factor=1))]
    assert all(payoffs_of(game.pm).untabulated for game in games)
    factor = table["base"][0] = weights[0] = 5
    monkeypatch.setitem(globals(), "BONUS", 5)
    expected = payoffs_of(tabulated(earned).pm).given.payoffs
    assert all(np.array_equal(payoffs_of(game.pm).given.payoffs, expected) for game in games)


def test_a_function_that_reads_an_object_is_asked_at_once():
    class Settings:
        factor = 1

    settings = Settings()
    game = game_of(lambda own, others: earned(own, others, settings.factor))
    settings.factor = 5
    assert game.pm.get_payoff(0, 1, *[0] * 8) == earned(1, (8, 0, 0, 0, 0))


def test_a_pickle_has_the_table():
    copy = pickle.loads(pickle.dumps(game_of(earned)))
    assert np.array_equal(vars(payoffs_of(copy.pm))["given"].payoffs, payoffs_of(tabulated(earned).pm).given.payoffs)


def test_a_bad_payoff_is_refused_before_it_is_needed(monkeypatch):
    with pytest.raises(TypeError, match=r"payoff\(0, \(0, 0, 0, 0, 8\)\) must be a finite number"):
        game_of(lambda own, others: None)
    monkeypatch.setattr("dypy._simulation.experiment.run_job", lambda *_: pytest.fail("runs were started"))
    game = game_of(lambda own, others: math.nan if others == (2, 3, 3, 0, 0) else own)
    for call in (simulation(game).simulate_many, partial(analysis.stationary_distribution, simulation(game, mu=0.1))):
        with pytest.raises(ValueError, match=r"payoff\(0, \(2, 3, 3, 0, 0\)\) must be a finite number"):
            call()
    on_edge = game_of(lambda own, others: math.inf if others == (5, 3, 0, 0, 0) else own)
    with pytest.raises(ValueError, match=r"payoff\(0, \(5, 3, 0, 0, 0\)\)"):
        analysis.rare_mutation_limit(simulation(on_edge, dypy.PairwiseComparison))
