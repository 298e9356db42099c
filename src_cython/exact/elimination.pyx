"""Removing states from a Markov chain without a subtraction (Grassmann, Taksar and Heyman), for dypy.analysis.

Chances come and go as natural logarithms. In between, each is a mantissa with an exponent of its own: the
chance of crossing between two equilibria is often below 1e-308, and still decides the answer.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, exp, exp2, floor, frexp, log, log1p
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

cdef enum:
    # So many states are removed in one pass over the others.
    PANEL = 32

cdef double LOG_OF_2 = 0.6931471805599453
cdef double EXPONENT_OF_ZERO = -1e305
# No mantissa but 0 is smaller. Beside this, the floor in `power_of_two` changes no digit.
cdef double LEAST_MANTISSA = 1e-90


cdef struct Wide:
    # An array of numbers mantissa * 2**exponent.
    double* mantissas
    double* exponents


cdef inline Wide onwards(Wide numbers, Py_ssize_t start) noexcept nogil:
    return Wide(numbers.mantissas + start, numbers.exponents + start)


cdef inline double larger(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline double power_of_two(double exponent) noexcept nogil:
    """For a whole exponent of at most 0. The floor keeps products clear of the slow subnormal numbers."""
    cdef double value = larger(exponent, -450) + (4503599627370496.0 + 1023)
    cdef uint64_t bits = 0
    memcpy(&bits, &value, 8)
    bits <<= 52
    memcpy(&value, &bits, 8)
    return value


cdef inline double log_add(double a, double b) noexcept nogil:
    if a < b:
        a, b = b, a
    # Two equal infinities have no difference, and fail the test too.
    return a + log1p(exp(b - a)) if b - a >= -40 else a


cdef inline void rescale(Wide number) noexcept nogil:
    """Bring one mantissa to between 1 and 2."""
    cdef int shift = 0
    number.mantissas[0] = 2 * frexp(number.mantissas[0], &shift)
    number.exponents[0] += shift - 1


cdef void add_multiple(Wide total, Wide added, Wide factor, Py_ssize_t length) noexcept nogil:
    cdef double times = factor.mantissas[0], shift = factor.exponents[0], exponent, top
    cdef Py_ssize_t j
    for j in range(length if times > 0 else 0):
        exponent = added.exponents[j] + shift
        top = larger(exponent, total.exponents[j])
        total.mantissas[j] = (
            total.mantissas[j] * power_of_two(total.exponents[j] - top)
            + added.mantissas[j] * times * power_of_two(exponent - top)
        )
        total.exponents[j] = top


cdef void normalise(Wide row, Py_ssize_t length) noexcept nogil:
    """Put the sum of the later entries in the first, and divide them by it."""
    cdef double top = EXPONENT_OF_ZERO, total = 0
    cdef Py_ssize_t j
    for j in range(1, length):
        top = larger(top, row.exponents[j])
    for j in range(1, length):
        total += row.mantissas[j] * power_of_two(row.exponents[j] - top)
    row.mantissas[0], row.exponents[0] = total, top
    for j in range(1, length):
        if row.mantissas[j] > 0:
            row.mantissas[j] /= total
            row.exponents[j] -= top
            rescale(onwards(row, j))


cdef void pass_through(Wide row, Wide panel, Py_ssize_t n, Py_ssize_t pivots, Py_ssize_t length) noexcept nogil:
    """Send a row's moves to the panel's first `pivots` states on to where those lead, within `length` columns."""
    cdef Py_ssize_t p
    for p in range(pivots):
        rescale(onwards(row, p))
        add_multiple(onwards(row, p + 1), onwards(panel, p * (n + 1) + 1), onwards(row, p), length - p - 1)


cdef void share_exponents(Wide rows, Py_ssize_t n, Py_ssize_t pivots, Wide shared, Py_ssize_t length) noexcept nogil:
    """Copy the rows with one exponent for each column, so that plain arithmetic can add them up."""
    cdef Py_ssize_t p, j
    for j in range(length):
        shared.exponents[j] = EXPONENT_OF_ZERO
    for p in range(pivots):
        for j in range(length):
            shared.exponents[j] = larger(shared.exponents[j], rows.exponents[p * n + j])
    for p in range(pivots):
        for j in range(length):
            shared.mantissas[p * length + j] = (
                rows.mantissas[p * n + j] * power_of_two(rows.exponents[p * n + j] - shared.exponents[j])
            )


cdef void add_panel(
    Wide row, Wide panel, Py_ssize_t n, Py_ssize_t pivots, Wide shared, double* sums, Py_ssize_t length
) noexcept nogil:
    """The same for the `length` columns after the panel: in plain arithmetic wherever that keeps every digit."""
    cdef double[PANEL] plain
    cdef double one = 1, top = EXPONENT_OF_ZERO
    cdef const double* line
    cdef Py_ssize_t p, j, start = 0, stop
    cdef bint accurate
    share_exponents(row, 1, pivots, Wide(&plain[0], &top), 1)
    if top < EXPONENT_OF_ZERO / 2:
        return
    for j in range(length):
        sums[j] = 0
    for p in range(0, pivots - 3, 4):
        line = shared.mantissas + p * length
        for j in range(length):
            sums[j] += (
                (plain[p] * line[j] + plain[p + 1] * line[length + j])
                + (plain[p + 2] * line[2 * length + j] + plain[p + 3] * line[3 * length + j])
            )
    for p in range(pivots - pivots % 4, pivots):
        for j in range(length):
            sums[j] += plain[p] * shared.mantissas[p * length + j]
    while start < length:
        accurate, stop = sums[start] >= LEAST_MANTISSA, start + 1
        while stop < length and (sums[stop] >= LEAST_MANTISSA) == accurate:
            stop += 1
        j = pivots + start
        if accurate:
            add_multiple(onwards(row, j), Wide(sums + start, shared.exponents + start), Wide(&one, &top), stop - start)
        else:
            for p in range(pivots):
                add_multiple(onwards(row, j), onwards(panel, p * n + j), onwards(row, p), stop - start)
        start = stop


def eliminate(double[:, ::1] chances, Py_ssize_t count):
    """Remove the first `count` states from log chances [from, to], in place. The diagonal is not read.

    The other states are left with their chances when the removed ones are skipped. A removed state has its
    chance of moving to any later state on the diagonal, and to the right of it where such a move leads.
    """
    cdef Py_ssize_t n = chances.shape[0], first, pivots, beyond, i
    if chances.shape[1] != n or not 0 <= count < n:
        raise ValueError("eliminate needs a square matrix, and must leave one state")
    cdef double[:, ::1] exponents = np.empty((n, n)), scratch = np.empty((PANEL + 2, n))
    cdef Wide matrix = Wide(&chances[0, 0], &exponents[0, 0]), shared = Wide(&scratch[2, 0], &scratch[1, 0]), panel
    cdef double binary
    with nogil:
        for i in range(n * n):
            binary = matrix.mantissas[i] / LOG_OF_2
            if binary == -INFINITY:
                matrix.mantissas[i], matrix.exponents[i] = 0, EXPONENT_OF_ZERO
            else:
                matrix.exponents[i] = floor(binary)
                matrix.mantissas[i] = exp2(binary - matrix.exponents[i])
    for first in range(0, count, PANEL):
        PyErr_CheckSignals()
        pivots, panel = min(PANEL, count - first), onwards(matrix, first * (n + 1))
        beyond = n - first - pivots
        with nogil:
            for i in range(pivots):
                pass_through(onwards(panel, i * n), panel, n, i, n - first)
                normalise(onwards(panel, i * (n + 1)), n - first - i)
            share_exponents(onwards(panel, pivots), n, pivots, shared, beyond)
            for i in range(pivots, n - first):
                pass_through(onwards(panel, i * n), panel, n, pivots, pivots)
                add_panel(onwards(panel, i * n), panel, n, pivots, shared, &scratch[0, 0], beyond)
    with nogil:
        for i in range(n * n):
            if matrix.mantissas[i] > 0:
                rescale(onwards(matrix, i))
                matrix.mantissas[i] = log(matrix.mantissas[i]) + matrix.exponents[i] * LOG_OF_2
            else:
                matrix.mantissas[i] = -INFINITY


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
                top = larger(top, weights[i, j] + values[j])
            for j in range(i + 1, n):
                term = weights[i, j] + values[j]
                if term >= top - 60 and term > -INFINITY:
                    total += exp(term - top)
            values[i] = top + log(total) if total > 0 else -INFINITY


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
