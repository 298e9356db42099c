"""Sums of chances that are given as natural logarithms, for the laws of dypy.analysis.

Method: each sum is taken relative to its largest term, for a vector of states at a time.
Chosen: where NumPy's `logaddexp`, which takes one state at a time, would outlast the solution of the chain.
Cost: O(terms).
"""

import numpy as np

from libc.math cimport INFINITY

from core.elementary cimport exponential, log_complement, log_ratio
from core.vector cimport WIDTH, Bits, Vec, below, choose, keep, larger, packs_for, positive, smaller, splat
from exact.arrays cimport load_up_to, store_up_to


cdef inline Vec relative(Vec term, Vec top) noexcept nogil:
    """An impossible term is 0, even if all are. So is one that changes no digit of a sum of at least 1."""
    return keep(below(splat(-100), term - top), exponential(larger(term - top, splat(-100))))


def log_add(one, other):
    """As `np.logaddexp`, for numbers below infinity."""
    if np.shape(one) != np.shape(other):
        one, other = np.broadcast_arrays(one, other)
    result = np.empty(one.shape)
    cdef const double[::1] ones = one.ravel(), others = other.ravel()
    cdef double[::1] sums = result.ravel()
    cdef Py_ssize_t length = sums.shape[0], pack, j
    cdef Vec a, b
    with nogil:
        for pack in range(packs_for(length)):
            j = pack * WIDTH
            a, b = load_up_to(&ones[j], length - j), load_up_to(&others[j], length - j)
            a, b = larger(a, b), smaller(a, b)
            store_up_to(&sums[j], a + log_complement(splat(0) - relative(b, a)), length - j)
    return result


def log_sums_by_side(const double[:, ::1] logs, const double[::1] log_weights, const double[:, ::1] sides):
    """[side, state]: the weighted sum of the terms [term, state] whose side is 0, and that of those whose side is 1."""
    cdef Py_ssize_t terms = logs.shape[0], states = logs.shape[1], pack, j, i, side
    if log_weights.shape[0] != terms or sides.shape[0] != terms or sides.shape[1] != states:
        raise ValueError("log_sums_by_side needs a weight and sides for each term")
    result = np.empty((2, states))
    cdef double[:, ::1] sums = result
    cdef Vec[2] tops, totals
    cdef Vec term
    cdef Bits is_second
    with nogil:
        for pack in range(packs_for(states)):
            j = pack * WIDTH
            tops[0] = tops[1] = splat(-INFINITY)
            totals[0] = totals[1] = splat(0)
            for i in range(terms):
                term = load_up_to(&logs[i, j], states - j) + splat(log_weights[i])
                is_second = positive(load_up_to(&sides[i, j], states - j))
                tops[0] = choose(is_second, tops[0], larger(tops[0], term))
                tops[1] = choose(is_second, larger(tops[1], term), tops[1])
            for i in range(terms):
                term = load_up_to(&logs[i, j], states - j) + splat(log_weights[i])
                is_second = positive(load_up_to(&sides[i, j], states - j))
                term = relative(term, choose(is_second, tops[1], tops[0]))
                totals[0], totals[1] = totals[0] + keep(~is_second, term), totals[1] + keep(is_second, term)
            for side in range(2):
                term = tops[side] + log_ratio(larger(totals[side], splat(1)), splat(1))
                store_up_to(&sums[side, j], term, states - j)
    return result
