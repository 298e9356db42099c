"""The elimination of Grassmann, Taksar and Heyman, for dypy.analysis. Chances come and go as natural logarithms.

Method: a dense chain is one matrix. A sparse one is cut into fronts by nested dissection, and each front is a dense
    matrix that hands the chances between the states around it on to a later front (the multifrontal method).
Chosen: for every chain that is not a line, unless it is that of a large network.
Cost: O(states^3) if dense, and otherwise about the cube of the number of states in a cut.
"""

import numpy as np

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int64_t

from exact.arrays cimport normalise_logs
from exact.gth cimport eliminate_wide, scratch_for
from exact.wide cimport Wide, add_multiple, add_to, from_logs, greater, onwards, rescale, set_to_zero, to_logs


cdef Wide as_wide(double[:, ::1] numbers) noexcept:
    return Wide(&numbers[0, 0], &numbers[1, 0])


cdef double[::1] eliminated_exponents(double[:, ::1] chances, Py_ssize_t count):
    """Remove the first `count` states from log `chances`, in whose place the mantissas are left."""
    cdef Py_ssize_t n = chances.shape[0]
    if chances.shape[1] != n or not 0 <= count < n:
        raise ValueError("elimination needs a square matrix, and must leave one state")
    cdef double[::1] exponents = np.empty(n * n), scratch = np.empty(scratch_for(n))
    cdef Wide matrix = Wide(&chances[0, 0], &exponents[0])
    with nogil:
        from_logs(matrix, n * n)
    eliminate_wide(matrix, n, count, &scratch[0])
    return exponents


def eliminate(double[:, ::1] chances, Py_ssize_t count):
    """Remove the first `count` states from log chances [from, to], as `eliminate_wide` does."""
    cdef double[::1] exponents = eliminated_exponents(chances, count)
    with nogil:
        to_logs(Wide(&chances[0, 0], &exponents[0]), exponents.shape[0])


cdef void send_weight(Wide weight, Wide row, Py_ssize_t place, Py_ssize_t count, Wide eliminated) noexcept nogil:
    """Add what flows from one state to the weights of the earlier among the `count` that were `eliminated`.

    If it is one of those, its own weight is what has flowed in, over its chance of moving to a later state.
    """
    if place < count:
        weight.mantissas[0] /= row.mantissas[place]
        weight.exponents[0] -= row.exponents[place]
        rescale(weight, 1)
    add_multiple(eliminated, row, weight, min(place, count))


cdef object last_weight_alone(Py_ssize_t states):
    weights = np.empty((2, states))
    cdef Wide numbers = as_wide(weights)
    set_to_zero(numbers, states)
    numbers.mantissas[states - 1], numbers.exponents[states - 1] = 1, 0
    return weights


def log_weights(double[:, ::1] chances):
    """Each state's stationary chance over that of the last, if all lead to each other. The `chances` are used up."""
    cdef Py_ssize_t n = chances.shape[0], i
    cdef double[::1] exponents = eliminated_exponents(chances, n - 1)
    result = last_weight_alone(n)
    cdef Wide matrix = Wide(&chances[0, 0], &exponents[0]), weights = as_wide(result)
    for i in range(n - 1, -1, -1):
        send_weight(onwards(weights, i), onwards(matrix, i * n), i, n - 1, weights)
    to_logs(weights, n)
    return result[0]


def normalised(const double[::1] log_weights):
    """The logarithms of chances that are in proportion to the weights."""
    result = np.empty(log_weights.shape[0])
    cdef double[::1] logs = result
    normalise_logs(&log_weights[0], &logs[0], logs.shape[0])
    return result


def chances_and_means(const double[::1] logs, const int64_t[:, ::1] counts):
    """The states' chances, and the means of their `counts` [state, strategy]."""
    if counts.shape[0] != logs.shape[0]:
        raise ValueError("chances_and_means needs counts for each state")
    result = np.empty(logs.shape[0]), np.zeros(counts.shape[1])
    cdef double[::1] chances = result[0], means = result[1]
    cdef Py_ssize_t state, i
    for state in range(logs.shape[0]):
        chances[state] = exp(logs[state])
        for i in range(counts.shape[1]):
            means[i] += chances[state] * counts[state, i]
    return result


def substitute(const double[:, :] weights, double[::1] values):
    """In logarithms, from the last row up: values[i] = the sum over j > i of weights[i, j] * values[j]."""
    cdef Py_ssize_t n = values.shape[0], i, j
    if weights.shape[1] != n or weights.shape[0] > n:
        raise ValueError("substitute needs a value for each column, and no more rows than columns")
    cdef double top, total, term
    with nogil:
        for i in range(weights.shape[0] - 1, -1, -1):
            top, total = -INFINITY, 0
            for j in range(i + 1, n):
                top = greater(top, weights[i, j] + values[j])
            for j in range(i + 1, n):
                term = weights[i, j] + values[j]
                if term >= top - 60 and term > -INFINITY:
                    total += exp(term - top)
            values[i] = top + log(total) if total > 0 else -INFINITY


cdef class Dissection:
    """Puts `states` in their order of elimination. A step must change each of their `coordinates` by at most 1.

    Each of the `fronts` is the place at which its states stop, and the number of halves that they separate.
    """

    cdef int64_t[::1] states, tally
    cdef const int64_t[:, ::1] coordinates
    cdef Py_ssize_t smallest, axis, level
    cdef readonly list fronts

    def __init__(self, int64_t[::1] states, coordinates, Py_ssize_t smallest):
        """The `coordinates` [axis, state] are not negative. A part of up to `smallest` states is not cut."""
        self.states, self.coordinates, self.smallest, self.fronts = states, coordinates, smallest, []
        self.tally = np.zeros(coordinates.max() + 1, dtype=np.int64)
        self.dissect(0, states.shape[0])

    cdef int dissect(self, Py_ssize_t start, Py_ssize_t stop) except -1:
        if stop - start <= self.smallest or not self.choose_cut(start, stop):
            self.fronts.append((stop, 0))
            return 0
        cdef Py_ssize_t middle = self.bring_forward(start, stop, -1)
        cdef Py_ssize_t cut = self.bring_forward(middle, stop, 1)
        self.dissect(start, middle)
        self.dissect(middle, cut)
        self.fronts.append((stop, 2))
        return 0

    cdef bint choose_cut(self, Py_ssize_t start, Py_ssize_t stop) noexcept:
        """The `axis` and `level` that separate the most pairs for each state in the cut. False if none does."""
        cdef Py_ssize_t axis, i, level, lowest, highest, below, within
        cdef double merit, best = 0
        for axis in range(self.coordinates.shape[0]):
            lowest, highest = self.tally.shape[0], 0
            for i in range(start, stop):
                level = self.coordinates[axis, self.states[i]]
                lowest, highest = min(lowest, level), max(highest, level)
                self.tally[level] += 1
            below = 0
            for level in range(lowest, highest + 1):
                within, self.tally[level] = self.tally[level], 0
                merit = <double>below * (stop - start - below - within) / max(within, 1)
                if merit > best:
                    best, self.axis, self.level = merit, axis, level
                below += within
        return best > 0

    cdef Py_ssize_t bring_forward(self, Py_ssize_t start, Py_ssize_t stop, int side) noexcept:
        """Put the states on one side of the cut first, and return where they stop."""
        cdef Py_ssize_t i
        for i in range(start, stop):
            if (self.coordinates[self.axis, self.states[i]] - self.level) * side > 0:
                self.states[start], self.states[i] = self.states[i], self.states[start]
                start += 1
        return start


cdef class Front:
    """The chances between its `members`, of which the first `count` are eliminated."""

    cdef int64_t[::1] members
    cdef Py_ssize_t count
    cdef double[:, ::1] chances  # mantissas and exponents [from, to], until they are handed on
    cdef double[:, ::1] inflows  # the same for the first `count` columns

    cdef void hand_on(self, Wide matrix, Py_ssize_t size, const int64_t* places) noexcept:
        """Add the chances between the states that are left to a `matrix`, in which each state has its place."""
        cdef Py_ssize_t n = self.members.shape[0], i, j
        cdef Wide chances = as_wide(self.chances), row
        cdef const int64_t* members = &self.members[0]
        for i in range(self.count, n):
            row = onwards(matrix, places[members[i]] * size)
            for j in range(self.count, n):
                add_to(row, places[members[j]], chances.mantissas[i * n + j], chances.exponents[i * n + j])
        self.chances = None

    cdef int eliminate(self, double* scratch) except -1:
        cdef Py_ssize_t n = self.members.shape[0], count = self.count, i, p
        eliminate_wide(as_wide(self.chances), n, count, scratch)
        self.inflows = np.empty((2, n * count + 1))
        for i in range(n):
            for p in range(count):
                self.inflows[0, i * count + p] = self.chances[0, i * n + p]
                self.inflows[1, i * count + p] = self.chances[1, i * n + p]
        return 0

    cdef void weigh(self, Wide weights) noexcept:
        """Give the eliminated states their weights, once the later ones have theirs."""
        cdef Py_ssize_t count = self.count, i
        cdef Wide eliminated = onwards(weights, self.members[0]), inflows = as_wide(self.inflows)
        for i in range(self.members.shape[0] - 1, -1, -1):
            send_weight(onwards(weights, self.members[i]), onwards(inflows, i * count), i, count, eliminated)


cdef class Multifrontal:
    """A sparse chain in which every state leads to every other. States are numbered in their order of elimination."""

    cdef const int64_t[::1] sources, targets
    cdef double[:, ::1] chances
    # A transition belongs to the earlier of its two states. Each state's make a linked list, which ends in -1.
    cdef int64_t[::1] first_transition, next_transition
    # The members of the front in hand, and each state's place among them, which is -1 for any other.
    cdef int64_t[::1] members, places
    cdef Py_ssize_t size
    cdef double[::1] scratch

    def __init__(self, const int64_t[::1] sources, const int64_t[::1] targets, logs, Py_ssize_t states):
        """A transition from or to the state -1 is left out."""
        cdef Py_ssize_t transition, earlier
        self.sources, self.targets = sources, targets
        self.chances = np.tile(np.append(logs, 0), (2, 1))  # which is never empty
        from_logs(as_wide(self.chances), sources.shape[0])
        self.first_transition, self.members, self.places = np.full((3, states), -1, dtype=np.int64)
        self.next_transition, self.scratch = np.empty_like(sources), np.empty(0)
        for transition in range(sources.shape[0]):
            earlier = min(sources[transition], targets[transition])
            if earlier >= 0:
                self.next_transition[transition] = self.first_transition[earlier]
                self.first_transition[earlier] = transition

    def log_weights(self, list fronts):
        """Each state's stationary chance over that of the last. The `fronts` are those of a `Dissection`."""
        cdef Py_ssize_t states = self.places.shape[0], start = 0
        cdef list eliminated = [], waiting = []
        cdef Front front
        for stop, halves in fronts:
            front = self.assembled(start, stop, [waiting.pop() for _ in range(halves)])
            if self.scratch.shape[0] < scratch_for(self.size):
                self.scratch = np.empty(2 * scratch_for(self.size))
            front.eliminate(&self.scratch[0])
            eliminated.append(front)
            waiting.append(front)
            start = stop

        result = last_weight_alone(states)
        cdef Wide weights = as_wide(result)
        for front in reversed(eliminated):
            front.weigh(weights)
        to_logs(weights, states)
        return result[0]

    cdef Front assembled(self, Py_ssize_t start, Py_ssize_t stop, list halves):
        """The front of the states from `start` to `stop`, with their transitions and what its `halves` hand on."""
        self.list_members(start, stop, halves)
        cdef Py_ssize_t n = self.size, state, transition, place
        cdef Front front = Front(), half
        front.members, front.chances = self.members[:n].copy(), np.empty((2, n * n))
        front.count = min(stop - start, n - 1)
        cdef Wide matrix = as_wide(front.chances)
        set_to_zero(matrix, n * n)
        for state in range(start, stop):
            transition = self.first_transition[state]
            while transition >= 0:
                place = self.places[self.sources[transition]] * n + self.places[self.targets[transition]]
                add_to(matrix, place, self.chances[0, transition], self.chances[1, transition])
                transition = self.next_transition[transition]
        for half in halves:
            half.hand_on(matrix, n, &self.places[0])
        for place in range(n):
            self.places[self.members[place]] = -1
        return front

    cdef int list_members(self, Py_ssize_t start, Py_ssize_t stop, list halves) except -1:
        cdef Py_ssize_t state, transition, i
        cdef Front half
        self.size = 0
        for state in range(start, stop):
            self.admit(state)
        for half in halves:
            for i in range(half.count, half.members.shape[0]):
                self.admit(half.members[i])
        for state in range(start, stop):
            transition = self.first_transition[state]
            while transition >= 0:
                self.admit(max(self.sources[transition], self.targets[transition]))
                transition = self.next_transition[transition]
        return 0

    cdef inline void admit(self, Py_ssize_t state) noexcept:
        if self.places[state] < 0:
            self.places[state], self.members[self.size] = self.size, state
            self.size += 1
