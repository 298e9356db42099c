"""Passes over the moves of a large sparse chain, for dypy.analysis.

Method: the moves to a higher state are listed from the lowest origin up, and then the others from the highest down.
    One pass through that list, in place, is a symmetric Gauss-Seidel sweep. Against the moves, it goes backwards.
Chosen: for fixation on a network.
Cost: O(moves) for each pass.
"""

import numpy as np

from libc.math cimport INFINITY, log, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t

from exact.arrays cimport dot, exponentiate, log_add, sum_of
from exact.wide cimport greater


cdef class Moves:
    """Each state's moves, with their chances given that it moves at all."""

    cdef const int32_t[::1] origins, targets
    cdef const double[::1] logs
    cdef readonly object log_waits  # the mean number of generations for each state's move
    cdef Py_ssize_t rising  # how many lead to a higher state

    def __init__(self, const int64_t[::1] offsets, const int64_t[::1] targets, const double[::1] logs):
        """A state's moves begin at its offset. Those that are impossible or stay put are left out."""
        cdef Py_ssize_t states = offsets.shape[0] - 1, count = 0, state, i, place, first = 0, last
        if offsets[states] != targets.shape[0] or logs.shape[0] != targets.shape[0]:
            raise ValueError("Moves needs a target and a chance for each move")
        for state in range(states):
            for i in range(offsets[state], offsets[state + 1]):
                count += (logs[i] > -INFINITY) & (targets[i] != state)
        # The spare place at the end takes what is left out.
        cdef int32_t[:, ::1] ends = np.empty((2, count + 1), dtype=np.int32)
        cdef double[::1] chances = np.empty(count + 1), tops = np.empty(states)
        cdef double[::1] totals = self.log_totals(offsets, targets, logs, tops)
        cdef bint rises, falls
        last = count - 1
        for state in range(states):
            for i in range(offsets[state], offsets[state + 1]):
                rises = (logs[i] > -INFINITY) & (targets[i] > state)
                falls = (logs[i] > -INFINITY) & (targets[i] < state)
                place = count + rises * (first - count) + falls * (last - count)
                ends[0, place], ends[1, place] = <int32_t>state, <int32_t>targets[i]
                chances[place] = (logs[i] - tops[state]) - totals[state]
                first, last = first + rises, last - falls
        self.origins, self.targets, self.logs, self.rising = ends[0, :count], ends[1, :count], chances[:count], first
        self.log_waits = -np.add(tops, totals)

    cdef double[::1] log_totals(
        self, const int64_t[::1] offsets, const int64_t[::1] targets, const double[::1] logs, double[::1] tops
    ):
        """Each state's chance of moving, over that of its likeliest move, which is put in `tops`."""
        cdef double[::1] totals = np.empty(tops.shape[0]), terms = np.empty(np.diff(offsets).max() + 1)
        cdef Py_ssize_t state, i, start, length
        cdef double top
        for state in range(tops.shape[0]):
            start, length, top = offsets[state], offsets[state + 1] - offsets[state], -INFINITY
            for i in range(length):
                terms[i] = logs[start + i] if targets[start + i] != state else -INFINITY
                top = greater(terms[i], top)
            tops[state] = totals[state] = top
            if top > -INFINITY:
                exponentiate(&terms[0], length, -top)
                totals[state] = log(sum_of(&terms[0], length))
        return totals

    def log_row(self, Py_ssize_t state):
        """The chance that a state's move leads to each state."""
        result = np.full(len(self.log_waits), -INFINITY)
        cdef double[::1] row = result
        cdef Py_ssize_t i
        for i in range(self.origins.shape[0]):
            if self.origins[i] == state:
                row[self.targets[i]] = log_add(row[self.targets[i]], self.logs[i])
        return result

    def closure(self, states, bint is_backward):
        """The `states`, with all that they lead to, or all that lead to them."""
        result = states.copy()
        cdef uint8_t[::1] marks = result
        cdef const int32_t[::1] origins = self.origins, targets = self.targets
        cdef Py_ssize_t before = -1, i
        self.check(marks.shape[0], marks.shape[0])
        while before < np.count_nonzero(result) < marks.shape[0]:
            before = np.count_nonzero(result)
            if is_backward:
                for i in range(origins.shape[0] - 1, -1, -1):
                    marks[origins[i]] |= marks[targets[i]]
            else:
                for i in range(origins.shape[0]):
                    marks[targets[i]] |= marks[origins[i]]
        return result

    def log_least_visits(self, log_start, free):
        """About the chance of the likeliest way to each state, and no more. Only the `free` states move."""
        result = log_start.copy()
        cdef double[::1] visits = result, before = np.empty(len(result))
        cdef const double[::1] logs = self.logs, log_free = np.where(free, 0, -INFINITY)
        cdef const int32_t[::1] origins = self.origins, targets = self.targets
        cdef Py_ssize_t i
        cdef bint gains = True
        self.check(visits.shape[0], log_free.shape[0])
        while gains:
            before[:] = visits
            for i in range(origins.shape[0]):
                visits[targets[i]] = greater(visits[origins[i]] + (logs[i] + log_free[origins[i]]), visits[targets[i]])
            gains = False
            for i in range(visits.shape[0]):
                gains |= visits[i] - before[i] > 1
        return result

    def step(self, const double[::1] log_units, free, double kept, bint is_backward):
        """That of the `free` states, where each state counts in its own unit and only a part is `kept`."""
        cdef const double[::1] logs = self.logs, log_kept = np.where(free, log(kept), -INFINITY)
        cdef const int32_t[::1] origins = self.origins, targets = self.targets
        cdef double[::1] chances = np.empty(logs.shape[0] + 1)
        cdef double rescaled
        cdef Py_ssize_t i
        self.check(log_units.shape[0], log_kept.shape[0])
        for i in range(logs.shape[0]):
            rescaled = logs[i] + (log_units[origins[i]] - log_units[targets[i]])
            # The floor keeps every move possible, and avoids slow subnormal numbers.
            chances[i] = greater(rescaled, -200) + log_kept[origins[i]]
        exponentiate(&chances[0], logs.shape[0], 0)
        cdef Step step = Step()
        step.moves, step.chances, step.is_backward = self, chances, is_backward
        return step

    cdef int check(self, Py_ssize_t one, Py_ssize_t other) except -1:
        if not one == other == len(self.log_waits):
            raise ValueError("a pass needs a value for each state")
        return 0


cdef class Step:
    """A matrix L + U, of the moves that a pass meets first and of those that it meets last."""

    cdef Moves moves
    cdef double[::1] chances
    cdef bint is_backward

    def __call__(self, const double[::1] values):
        result = np.zeros(values.shape[0])
        self.add(values, result, is_first=True)
        self.add(values, result, is_first=False)
        return result

    def before(self, values):
        """(I - L)^-1 times them."""
        result = values.copy()
        self.add(result, result, is_first=True)
        return result

    def after(self, values):
        """(I - U)^-1 times them."""
        result = values.copy()
        self.add(result, result, is_first=False)
        return result

    def between(self, values):
        """(I - L)^-1 (I - L - U) (I - U)^-1 times them, in a single pass (Eisenstat's trick)."""
        later = self.after(values)
        result = values - later
        self.add(result, result, is_first=True)
        result += later
        return result

    cdef int add(self, const double[::1] values, double[::1] sums, bint is_first) except -1:
        cdef const int32_t[::1] origins = self.moves.origins, targets = self.moves.targets
        cdef const double[::1] chances = self.chances
        cdef bint rises = is_first != self.is_backward
        cdef Py_ssize_t start = 0 if rises else self.moves.rising, i
        cdef Py_ssize_t stop = self.moves.rising if rises else origins.shape[0]
        self.moves.check(values.shape[0], sums.shape[0])
        with nogil:
            if self.is_backward:
                for i in range(stop - 1, start - 1, -1):
                    sums[origins[i]] += chances[i] * values[targets[i]]
            else:
                for i in range(start, stop):
                    sums[targets[i]] += chances[i] * values[origins[i]]
        return 0


def orthonormalise(double[:, ::1] basis):
    """Make the last row a unit vector at right angles to the others. Returns what it was, in terms of all the rows."""
    cdef Py_ssize_t last = basis.shape[0] - 1, length = basis.shape[1], row, i
    result = np.empty(last + 1)
    cdef double[::1] parts = result
    cdef double* vector = &basis[last, 0]
    cdef double part
    with nogil:
        for row in range(last):
            part = parts[row] = dot(&basis[row, 0], vector, length)
            for i in range(length):
                vector[i] -= part * basis[row, i]
        part = parts[last] = sqrt(dot(vector, vector, length))
        for i in range(length if part > 0 else 0):
            vector[i] /= part
    return result
