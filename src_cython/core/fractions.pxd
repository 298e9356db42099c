# Taking the rounding error out of a payoff before a user's function compares it with a threshold.

from libc.math cimport fabs
from libc.stdint cimport int64_t


cdef inline double nearest_fraction(double value, double cancelling) noexcept nogil:
    """The simple fraction that differs from `value` only by rounding, correctly rounded, or else `value` itself.

    `cancelling` bounds the terms of the other sign in the sum that gave the value. The candidates are the convergents
    of its continued fraction, as long as they are too far apart to come so close by chance.
    """
    cdef double size = fabs(value), rest = size, tolerance = (size + 2 * cancelling) * 2.0 ** -48, whole
    cdef double numerator = 1, denominator = 0, numerator_before = 0, denominator_before = 1
    while rest < 2.0 ** 52:
        whole = <int64_t>rest
        numerator, numerator_before = whole * numerator + numerator_before, numerator
        denominator, denominator_before = whole * denominator + denominator_before, denominator
        if denominator * denominator * tolerance > 1e-3:
            break
        if fabs(size * denominator - numerator) <= tolerance * denominator:
            return -numerator / denominator if value < 0 and numerator else numerator / denominator
        rest = 1 / (rest - whole)
    return value
