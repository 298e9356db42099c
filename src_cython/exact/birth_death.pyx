"""Chains on a line, for dypy.analysis: a well-mixed population of two strategies. Chances are natural logarithms.

Method: sums and products of the chances of a step up and down.
Chosen: for Moran and pairwise comparison.
Cost: O(states).
"""

import numpy as np

from libc.math cimport INFINITY, fabs, log

from core.elementary cimport log_ratio
from core.vector cimport WIDTH, Vec, choose, packs_for, positive, splat
from exact.arrays cimport exponentiate, load_up_to, log_add, log_sum, normalise_logs, store_up_to
from exact.wide cimport greater

cdef object empty = np.empty
# A sum of products above this has lost nothing to underflow.
cdef double LEAST_PLAIN_CHANCE = 1e-280


cdef struct Side:  # one of the two strategies in one state
    double players
    double fitness  # over the fitter one's
    double log_fitness
    double rate  # of mutation, which may keep the strategy
    double switches  # the chance of a mutation to the other strategy
    double keeps  # the chance of no such mutation


# These two return a chance as it is, or else its logarithm, which is negative, if it may have underflowed.

cdef inline double imitation(Side gaining, Side losing) noexcept nogil:
    """The chance that a player of the `losing` strategy is drawn, and mutates or else copies one of the other."""
    cdef double size = gaining.players + losing.players, drawn = losing.players / size
    cdef double meets = (1 - losing.rate) * gaining.players / ((size - 1) * (gaining.fitness + losing.fitness))
    cdef double chance = drawn * (losing.switches + meets * gaining.fitness)
    if chance > LEAST_PLAIN_CHANCE:
        return chance
    return log(drawn) + log_add(log(losing.switches), log(meets) + gaining.log_fitness)


cdef inline double birth(Side gaining, Side losing) noexcept nogil:
    """The chance that a player of the `losing` strategy dies, and that the offspring plays the other."""
    cdef double total = gaining.players * gaining.fitness + losing.players * losing.fitness
    cdef double scale = losing.players / ((gaining.players + losing.players) * total)
    cdef double kept = gaining.players * gaining.keeps, switched = losing.players * losing.switches
    cdef double chance = scale * (kept * gaining.fitness + switched * losing.fitness)
    if chance > LEAST_PLAIN_CHANCE:
        return chance
    return log(scale) + log_add(log(kept) + gaining.log_fitness, log(switched) + losing.log_fitness)


def log_steps(const double[:, ::1] counts, const double[::1] advantages, rates, mutations, bint imitates):
    """The chances [up or down, state] that the first strategy gains a player and that it loses one.

    The counts are [strategy, state], and an advantage is the log of the first's fitness over the second's.
    """
    if counts.shape[0] != 2 or counts.shape[1] != advantages.shape[0]:
        raise ValueError("log_steps needs two counts and an advantage for each state")
    cdef Side first, second
    cdef double advantage, less_fit
    cdef Vec chances
    cdef Py_ssize_t states = advantages.shape[0], pack, i
    first.rate, second.rate = rates.tolist()
    (first.keeps, first.switches), (second.switches, second.keeps) = mutations.tolist()
    first.keeps += 1 - first.rate
    second.keeps += 1 - second.rate
    result = empty((2, states))
    cdef double[:, ::1] steps = result
    with nogil:
        for i in range(states):
            steps[0, i] = advantages[i] if counts[0, i] > 0 and counts[1, i] > 0 else 0
            steps[1, i] = -fabs(steps[0, i])
        exponentiate(&steps[1, 0], states, 0)
        for i in range(states):
            first.players, second.players, advantage, less_fit = counts[0, i], counts[1, i], steps[0, i], steps[1, i]
            first.fitness, first.log_fitness = less_fit if advantage < 0 else 1, min(advantage, 0)
            second.fitness, second.log_fitness = less_fit if advantage > 0 else 1, min(-advantage, 0)
            if imitates:
                steps[0, i], steps[1, i] = imitation(first, second), imitation(second, first)
            else:
                steps[0, i], steps[1, i] = birth(first, second), birth(second, first)
        for pack in range(packs_for(2 * states)):
            i = pack * WIDTH
            chances = load_up_to(&steps[0, 0] + i, 2 * states - i)
            chances = choose(positive(chances), log_ratio(chances, splat(1)), chances)
            store_up_to(&steps[0, 0] + i, chances, 2 * states - i)
    return result


def log_stationary(const double[:, ::1] steps):
    """By detailed balance, from the `log_steps` of all states. None if there are two sets that are never left."""
    cdef Py_ssize_t states = steps.shape[1], bottom = states - 1, top = 0, mode, i
    cdef double height = 0, highest = 0
    while bottom > 0 and steps[1, bottom] > -INFINITY:
        bottom -= 1
    while top < states - 1 and steps[0, top] > -INFINITY:
        top += 1
    if bottom > top:
        return None
    result = empty(states)
    cdef double[::1] chances = result, logs = empty(states)
    with nogil:
        mode = bottom
        for i in range(bottom, top):
            height += steps[0, i] - steps[1, i + 1]
            if height > highest:
                mode, highest = i + 1, height
        # Summing outwards from the mode keeps rounding errors small where the mass is.
        for i in range(states):
            logs[i] = 0 if i == mode else -INFINITY
        for i in range(mode, top):
            logs[i + 1] = logs[i] + (steps[0, i] - steps[1, i + 1])
        for i in range(mode - 1, bottom - 1, -1):
            logs[i] = logs[i + 1] - (steps[0, i] - steps[1, i + 1])
        normalise_logs(&logs[0], &chances[0], states)
    return result


cdef struct Contest:
    # A state's ratio is its chance of a step back over that of a step on. The odds against a mutant are the sum of the
    # ratios' running products.
    double odds_upwards
    double odds_downwards
    double product_upwards
    bint has_floor  # whether some state has no step down


cdef inline double joined(double earlier, double product, double later) noexcept nogil:
    """The odds over two stretches, with the `product` over the earlier. They are infinite if a state has no step on."""
    if earlier < INFINITY and product < INFINITY and later < INFINITY:
        return log_add(earlier, product + later)
    return INFINITY


cdef class Takeovers:
    """The chance that one mutant takes over, in each of many contests and in both directions, from state 1 up."""

    cdef bytearray memory
    cdef Contest* contests
    cdef Py_ssize_t count
    cdef readonly bint may_coexist  # whether a contest can get caught between two states for ever

    def __init__(self, Py_ssize_t count):
        self.memory, self.count = bytearray(count * sizeof(Contest)), count
        self.contests = <Contest*><char*>self.memory
        cdef Py_ssize_t i
        for i in range(count):
            self.contests[i] = Contest(-INFINITY, -INFINITY, 0, False)

    def extend(self, const double[:, ::1] advantages):
        """Take in the next states' log odds [contest, state] of a step up against one down."""
        cdef Py_ssize_t states = advantages.shape[1], i
        if advantages.shape[0] != self.count or states == 0:
            raise ValueError("extend needs some states for each contest")
        cdef double[::1] products = empty(2 * states)
        with nogil:
            for i in range(self.count):
                self.extend_one(self.contests + i, &advantages[i, 0], states, &products[0])

    cdef void extend_one(
        self, Contest* contest, const double* advantages, Py_ssize_t states, double* products
    ) noexcept nogil:
        cdef double upwards = 0, downwards = 0, most_upwards = -INFINITY, most_downwards = -INFINITY, odds
        cdef Py_ssize_t i
        for i in range(states):
            upwards -= advantages[i]
            downwards += advantages[states - 1 - i]
            products[i], products[states + i] = upwards, downwards
            most_upwards, most_downwards = greater(upwards, most_upwards), greater(downwards, most_downwards)
        for i in range(0 if fabs(upwards) < INFINITY else states):
            contest.has_floor |= advantages[i] == INFINITY
            self.may_coexist |= contest.has_floor and advantages[i] == -INFINITY
        odds = log_sum(products, states, most_upwards) if upwards < INFINITY else INFINITY
        contest.odds_upwards = joined(contest.odds_upwards, contest.product_upwards, odds)
        contest.product_upwards += upwards
        odds = log_sum(products + states, states, most_downwards) if downwards < INFINITY else INFINITY
        contest.odds_downwards = joined(odds, downwards, contest.odds_downwards)

    def logs(self):
        """[direction, contest]: for the first strategy as the mutant, and for the second."""
        result = empty((2, self.count))
        cdef double[:, ::1] chances = result
        cdef Py_ssize_t i
        for i in range(self.count):
            chances[0, i] = 0 - log_add(0, self.contests[i].odds_upwards)
            chances[1, i] = 0 - log_add(0, self.contests[i].odds_downwards)
        return result


cdef class Climb:
    """The mean times of a birth-death chain from `start` until it ends at 0 or at the top, state by state from 1 up.

    All are logarithms. A passage starts at the latest state, and ends one state higher or at 0. It falls if it never
    gets higher.
    """

    cdef long long below_start
    cdef double falls, rises, passage, rising_passage
    # The chance of getting above the latest state; the time until then, given that it happens; and either way.
    cdef readonly double reached, conditional, unconditional

    def __init__(self, long long start=1):
        self.below_start = start - 1
        self.falls = self.reached = 0
        self.rises = self.passage = self.rising_passage = self.conditional = self.unconditional = -INFINITY

    def extend(self, const double[::1] up, const double[::1] down):
        """Take in the next states' log chances of a step up and down."""
        if up.shape[0] != down.shape[0]:
            raise ValueError("extend needs as many steps down as up")
        cdef double leaves
        cdef Py_ssize_t i
        with nogil:
            for i in range(up.shape[0]):
                if self.reached == -INFINITY:
                    break
                leaves = log_add(up[i], down[i] + self.falls)
                if leaves == -INFINITY:  # The passage never ends.
                    self.falls, self.rises, self.passage = 0, -INFINITY, INFINITY
                else:
                    self.passage = (log_add(0, down[i] + self.passage) if down[i] > -INFINITY else 0) - leaves
                    self.rising_passage = log_add(0, down[i] + self.rises + self.rising_passage) - leaves
                    self.falls, self.rises = down[i] + self.falls - leaves, up[i] - leaves
                if self.below_start > 0:
                    self.below_start -= 1
                    continue
                self.unconditional = log_add(self.unconditional, self.reached + self.passage)
                self.conditional = log_add(self.conditional, self.rising_passage)
                self.reached += self.rises
