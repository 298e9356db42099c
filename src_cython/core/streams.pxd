# Random streams: Blackman and Vigna's xoshiro256+, one for each lane. Only its top 52 bits are used.

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from core.vector cimport WIDTH, Bits, Vec, bits_of, real_of, splat


cdef struct Stream:
    Bits a
    Bits b
    Bits c
    Bits d


cdef inline uint64_t* words_of(Stream* streams, size_t lane) noexcept nogil:
    """A lane's four words, WIDTH apart."""
    return <uint64_t*>(streams + lane // WIDTH) + lane % WIDTH


cdef inline uint64_t scrambled(uint64_t x) noexcept nogil:
    """SplitMix64's output function, which is one to one."""
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL
    return x ^ (x >> 31)


cdef inline void seed_lane(
    Stream* streams, size_t lane, const uint64_t* key, int64_t point, int64_t run, int64_t group
) noexcept nogil:
    """Each step can be undone, so no two (point, run, group) share a state."""
    cdef uint64_t* words = words_of(streams, lane)
    cdef uint64_t a = scrambled(key[0] + <uint64_t>point)
    cdef uint64_t b = scrambled(key[1] + <uint64_t>run + a)
    cdef uint64_t c = scrambled(key[2] + <uint64_t>group + b)
    cdef uint64_t d = scrambled(key[3] + c)
    words[0] = scrambled(a + d)
    words[WIDTH] = scrambled(b + words[0])
    words[2 * WIDTH] = c
    words[3 * WIDTH] = d


cdef inline Bits next_sum(Stream* stream) noexcept nogil:
    cdef Bits a = stream.a, b = stream.b, c = stream.c, d = stream.d
    cdef Bits drawn = a + d
    c = c ^ a
    d = d ^ b
    stream.a = a ^ d
    stream.b = b ^ c
    stream.c = c ^ (b << 17)
    stream.d = (d << 45) | (d >> 19)
    return drawn


cdef inline Vec uniform_of(Bits bits) noexcept nogil:
    """The numbers are strictly between 0 and 1, so that `uniform * total` is positive and below `total`."""
    return real_of((bits >> 12) | bits_of(splat(1))) - splat(just_below_one())


cdef inline Vec uniform(Stream* stream) noexcept nogil:
    return uniform_of(next_sum(stream))


cdef inline Bits all_bits(Stream* stream) noexcept nogil:
    """xoshiro256++, which has the same state, and no weak bit."""
    cdef Bits a = stream.a, drawn = next_sum(stream)
    return ((drawn << 23) | (drawn >> 41)) + a


cdef inline double lane_uniform(Stream* streams, size_t lane) noexcept nogil:
    """What `uniform` would give this lane, leaving the other lanes alone."""
    cdef uint64_t* words = words_of(streams, lane)
    cdef uint64_t a = words[0], b = words[WIDTH], c = words[2 * WIDTH] ^ a, d = words[3 * WIDTH]
    cdef uint64_t drawn = ((a + d) >> 12) | 0x3FF0000000000000ULL
    cdef double real = 0
    d = d ^ b
    words[0] = a ^ d
    words[WIDTH] = b ^ c
    words[2 * WIDTH] = c ^ (b << 17)
    words[3 * WIDTH] = (d << 45) | (d >> 19)
    memcpy(&real, &drawn, sizeof(real))
    return real - just_below_one()


cdef inline double just_below_one() noexcept nogil:
    return 0.99999999999999989
