# Non-negative numbers with an exponent of their own. The chance of crossing between two equilibria is often below
# 1e-308, and still decides the answer. Compilers turn the plain loops here into vector code.

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from core.elementary cimport exp_series, log_ratio, rounder
from core.vector cimport (
    WIDTH,
    Bits,
    Vec,
    below,
    bits_of,
    choose,
    keep,
    larger,
    magnitude,
    packs_for,
    positive,
    real_of,
    splat,
)
from exact.arrays cimport load, load_up_to, store, store_up_to

cdef extern from *:
    """
    #define LOG_OF_2 0.6931471805599453
    #define EXPONENT_OF_ZERO (-1e305)
    #define LEAST_MANTISSA 1e-90
    """
    const double LOG_OF_2
    const double EXPONENT_OF_ZERO
    # No mantissa but 0 is smaller. Beside this, the floor in `power_of_two` changes no digit.
    const double LEAST_MANTISSA


cdef struct Wide:
    # An array of numbers mantissa * 2**exponent.
    double* mantissas
    double* exponents


cdef inline Wide onwards(Wide numbers, Py_ssize_t start) noexcept nogil:
    return Wide(numbers.mantissas + start, numbers.exponents + start)


cdef inline double greater(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline uint64_t as_bits(double value) noexcept nogil:
    cdef uint64_t bits = 0
    memcpy(&bits, &value, 8)
    return bits


cdef inline double as_double(uint64_t bits) noexcept nogil:
    cdef double value = 0
    memcpy(&value, &bits, 8)
    return value


cdef inline double power_of_two(double exponent) noexcept nogil:
    """For a whole exponent of at most 0. The floor keeps products clear of the slow subnormal numbers."""
    return as_double(as_bits(greater(exponent, -450) + (4503599627370496.0 + 1023)) << 52)


cdef inline void set_to_zero(Wide numbers, Py_ssize_t length) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(length):
        numbers.mantissas[j], numbers.exponents[j] = 0, EXPONENT_OF_ZERO


cdef inline void from_logs(Wide numbers, Py_ssize_t length) noexcept nogil:
    """The mantissas hold natural logarithms at first."""
    cdef Vec binary, whole, mantissa
    cdef Bits is_possible
    cdef Py_ssize_t pack, j
    for pack in range(packs_for(length)):
        j = pack * WIDTH
        binary = load_up_to(numbers.mantissas + j, length - j) / splat(LOG_OF_2)
        is_possible = below(splat(-INFINITY), binary)
        whole = choose(below(magnitude(binary), splat(2.0**51)), (binary + rounder()) - rounder(), binary)
        mantissa = keep(is_possible, exp_series((binary - whole) * splat(LOG_OF_2)))
        store_up_to(numbers.mantissas + j, mantissa, length - j)
        store_up_to(numbers.exponents + j, choose(is_possible, whole, splat(EXPONENT_OF_ZERO)), length - j)


cdef inline void to_logs(Wide numbers, Py_ssize_t length) noexcept nogil:
    """The mantissas hold natural logarithms afterwards."""
    cdef Vec mantissa, logarithm
    cdef Py_ssize_t pack, j
    rescale(numbers, length)
    for pack in range(packs_for(length)):
        j = pack * WIDTH
        mantissa = load_up_to(numbers.mantissas + j, length - j)
        logarithm = log_ratio(mantissa, splat(1)) + load_up_to(numbers.exponents + j, length - j) * splat(LOG_OF_2)
        store_up_to(numbers.mantissas + j, choose(positive(mantissa), logarithm, splat(-INFINITY)), length - j)


cdef inline void rescale(Wide numbers, Py_ssize_t length) noexcept nogil:
    """Bring each mantissa but 0 to between 1 and 2."""
    cdef uint64_t bits
    cdef double shift, fraction
    cdef Py_ssize_t j
    for j in range(length):
        bits = as_bits(numbers.mantissas[j])
        shift = as_double((bits >> 52) | as_bits(4503599627370496.0)) - (4503599627370496.0 + 1023)
        fraction = as_double(((bits << 12) >> 12) | as_bits(1))
        numbers.mantissas[j] = fraction if numbers.mantissas[j] > 0 else 0
        numbers.exponents[j] += shift


cdef inline void add_to(Wide total, Py_ssize_t j, double mantissa, double exponent) noexcept nogil:
    cdef double top = greater(exponent, total.exponents[j])
    total.mantissas[j] = (
        total.mantissas[j] * power_of_two(total.exponents[j] - top) + mantissa * power_of_two(exponent - top)
    )
    total.exponents[j] = top


cdef inline Vec powers_of_two(Vec exponents) noexcept nogil:
    return real_of(bits_of(larger(exponents, splat(-450)) + splat(4503599627370496.0 + 1023)) << 52)


cdef inline void add_vector_to(Wide total, Py_ssize_t j, Vec mantissas, Vec exponents) noexcept nogil:
    """As `add_to`, for a loop that compilers would leave as it is."""
    cdef Vec before = load(total.exponents + j)
    cdef Vec top = larger(exponents, before)
    store(
        total.mantissas + j,
        load(total.mantissas + j) * powers_of_two(before - top) + mantissas * powers_of_two(exponents - top),
    )
    store(total.exponents + j, top)


cdef inline void add_multiple(Wide total, Wide added, Wide factor, Py_ssize_t length) noexcept nogil:
    cdef double times = factor.mantissas[0], shift = factor.exponents[0]
    cdef Py_ssize_t j
    for j in range(length if times > 0 else 0):
        add_to(total, j, added.mantissas[j] * times, added.exponents[j] + shift)
