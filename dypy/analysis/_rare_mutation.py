"""Fudenberg and Imhof's limit, in which each mutant takes over or dies out before the next one arises."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from dypy._definition import Definition
from dypy._input.checks import Floats, Whole
from dypy._input.keywords import public_call
from dypy.analysis import _balance, _two_strategies
from dypy.analysis._law import Law, Payoffs, laws_of
from dypy.analysis._logs import exp_of, log_of
from dypy.analysis._reach import Reach
from dypy.analysis._two_strategies import Generations, Odds

_REACH = Reach("rare_mutation_limit", "sim.simulate with a small mu and many generations")


@dataclass(frozen=True, eq=False)
class RareMutationLimit:
    """`probabilities[i]` is the share of time in which everyone plays strategy i.

    `fixation[resident, mutant]` is the chance that one mutant takes over; its diagonal is the neutral
    1 / `pop_size`. The natural logarithms stay exact where a chance is too small for a float.
    """

    labels: tuple[str, ...]
    pop_size: int
    probabilities: Floats
    fixation: Floats
    log_probabilities: Floats = field(repr=False)
    log_fixation: Floats = field(repr=False)


@public_call
def rare_mutation_limit(sim: Definition, pop_size: Whole | None = None) -> RareMutationLimit:
    """The stationary distribution as all of `sim`'s mutation rates shrink to 0 in proportion.

    If `sim` has no mutation, every mutation is equally likely.
    """
    population = _REACH.population(sim, pop_size, one_type=True)
    (law,), payoffs = laws_of(population), Payoffs(population)
    strategies = len(law.rates)
    pairs = list(combinations(range(strategies), 2))
    _two_strategies.check_size(_REACH, law, payoffs, len(pairs))
    fixation = np.full((strategies, strategies), -np.log(law.size))
    if pairs:
        solve = _generational if law.is_generational else _birth_death
        contest = law.between(0, 1).without_mutation()
        step = max(1, 4 * _two_strategies.PIECE // law.size)
        for start in range(0, len(pairs), step):
            batch = pairs[start : start + step]
            first, second = np.transpose(batch)
            fixation[second, first], fixation[first, second] = solve(contest, [payoffs.between(*own) for own in batch])
    arises = log_of(law.mutations) if law.rates.any() else 0
    logs = _balance.of_matrix(lambda: fixation + arises)
    return RareMutationLimit(population.labels[0], law.size, exp_of(logs), exp_of(fixation), logs, fixation)


def _generational(law: Law, games: list[Payoffs]) -> tuple[Floats, Floats]:
    """The log chance that each game's first strategy takes over from its second, and the reverse."""
    forward, backward = np.empty((2, len(games)))
    for index, payoffs in enumerate(games):
        chain = Generations(law, payoffs)
        forward[index], backward[index] = chain.log_ending(chain.FIXED)[-3], chain.log_ending(chain.LOST)[0]
    return forward, backward


def _birth_death(law: Law, games: list[Payoffs]) -> tuple[Floats, Floats]:
    forward, backward = Odds(len(games)), Odds(len(games))
    for counts in _two_strategies.pieces(law.size, 1, law.size):
        advantage = law.advantage(np.stack([payoffs(counts) for payoffs in games], axis=1))
        if np.isinf(advantage).any():
            cannot_fall = np.logical_or.accumulate(advantage == np.inf, axis=1) | backward.blocked[:, None]
            if (cannot_fall & (advantage == -np.inf)).any():
                needed = "every mutant to take over or die out"
                raise _REACH.refusal(
                    needed, "two strategies that coexist for ever, as each has zero fitness when common"
                )
        forward.append(-advantage)
        backward.prepend(advantage[:, ::-1])
    return forward.log_fixation(), backward.log_fixation()
