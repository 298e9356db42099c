# Vector arithmetic on plain arrays of any length and alignment. No result depends on the vectors' width.

from libc.math cimport INFINITY, exp, log, log1p
from libc.string cimport memcpy

from core.elementary cimport exponential
from core.vector cimport WIDTH, Vec, below, choose, packs_for, smaller, splat

cdef enum:
    # A sum is kept in so many parts, which fill whole vectors of any width.
    PARTS = 8


cdef inline Vec load(const double* values) noexcept nogil:
    cdef Vec loaded = splat(0)
    memcpy(&loaded, values, sizeof(Vec))
    return loaded


cdef inline void store(double* values, Vec stored) noexcept nogil:
    memcpy(values, &stored, sizeof(Vec))


cdef inline Vec load_up_to(const double* values, Py_ssize_t count) noexcept nogil:
    """The lanes from `count` on hold 0."""
    if count >= WIDTH:
        return load(values)
    cdef Vec loaded = splat(0)
    memcpy(&loaded, values, count * sizeof(double))
    return loaded


cdef inline void store_up_to(double* values, Vec stored, Py_ssize_t count) noexcept nogil:
    if count >= WIDTH:
        store(values, stored)
    else:
        memcpy(values, &stored, count * sizeof(double))


cdef inline void exponentiate(double* values, Py_ssize_t length, double shift) noexcept nogil:
    """Each becomes exp(value + shift), which is 0 below exp(-708) and infinite above exp(709)."""
    cdef Vec power, result
    cdef Py_ssize_t pack, j
    for pack in range(packs_for(length)):
        j = pack * WIDTH
        power = load_up_to(values + j, length - j) + splat(shift)
        result = choose(below(splat(709), power), splat(INFINITY), exponential(smaller(power, splat(709))))
        store_up_to(values + j, result, length - j)


cdef inline double total_of(const double* parts) noexcept nogil:
    return ((parts[0] + parts[1]) + (parts[2] + parts[3])) + ((parts[4] + parts[5]) + (parts[6] + parts[7]))


cdef inline double dot(const double* one, const double* other, Py_ssize_t length) noexcept nogil:
    cdef Vec[PARTS] sums
    cdef Py_ssize_t block, pack, j, whole = length // PARTS
    for pack in range(PARTS // WIDTH):
        sums[pack] = splat(0)
    for block in range(whole):
        for pack in range(PARTS // WIDTH):
            j = block * PARTS + pack * WIDTH
            sums[pack] = sums[pack] + load(one + j) * load(other + j)
    cdef double total = total_of(<double*>sums)
    for j in range(whole * PARTS, length):
        total += one[j] * other[j]
    return total


cdef inline double sum_of(const double* values, Py_ssize_t length) noexcept nogil:
    cdef double[PARTS] parts
    cdef Py_ssize_t block, j, whole = length // PARTS
    for j in range(PARTS):
        parts[j] = 0
    for block in range(whole):
        for j in range(PARTS):
            parts[j] += values[block * PARTS + j]
    for j in range(length - whole * PARTS):
        parts[j] += values[whole * PARTS + j]
    return total_of(parts)


cdef inline double log_add(double a, double b) noexcept nogil:
    if a < b:
        a, b = b, a
    # Two equal infinities have no difference, and fail the test too.
    return a + log1p(exp(b - a)) if b - a >= -40 else a


cdef inline double log_sum(double* logs, Py_ssize_t length, double top) noexcept nogil:
    """Of logarithms whose largest is `top`. They are overwritten."""
    if not -INFINITY < top < INFINITY:
        return top
    exponentiate(logs, length, -top)
    return top + log(sum_of(logs, length))


cdef inline void normalise_logs(const double* weights, double* chances, Py_ssize_t length) noexcept nogil:
    """From the logarithms of some weights, those of chances in the same proportions."""
    cdef double top = -INFINITY, total
    cdef Py_ssize_t j
    for j in range(length):
        top = max(top, weights[j])
    for j in range(length):
        chances[j] = weights[j] - top
    total = log_sum(chances, length, 0)
    for j in range(length):
        chances[j] = (weights[j] - top) - total
