# Conditions as numbers, for choices that no processor could predict. Left to itself, a compiler makes branches of them.

from libc.stdint cimport int64_t
from libc.string cimport memcpy


cdef extern from * nogil:
    """
    static inline int one_if_true(int condition) {
    #ifdef __GNUC__
        __asm__("" : "+r"(condition));
    #endif
        return condition;
    }
    """
    int one_if_true(int condition)


cdef inline int mask_if_negative(double x) noexcept nogil:
    cdef int64_t bits = 0
    memcpy(&bits, &x, sizeof(bits))
    return <int>(bits >> 63)
