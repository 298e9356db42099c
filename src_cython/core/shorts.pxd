# SIMD vectors of SHORTS 16-bit integers. One that comes from a comparison is a mask: -1 where it holds, and else 0.

from libc.stdint cimport int16_t, uint16_t


cdef extern from "core/shorts.h" nogil:
    enum:
        SHORTS
        SHORT_PACKS  # which hold LANES

    ctypedef int Shorts

    Shorts splat_short(uint16_t x)
    Shorts are_equal(Shorts a, Shorts b)
    Shorts exceeds(Shorts a, Shorts b)
    Shorts low_product(Shorts a, Shorts b)
    Shorts high_product(Shorts a, Shorts b)
    bint any_short(Shorts mask)
    void fetch_ahead(const void* address)


cdef inline int16_t* short_at(const Shorts* vector, int lane) noexcept nogil:
    return <int16_t*>vector + lane
