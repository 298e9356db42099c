/* Vectors of 16-bit integers. Sums and differences wrap around, and comparisons read them as signed.
 *
 * The AVX-512 build takes AVX2's, since wider ones would need AVX-512BW.
 */
#ifndef DYPY_SHORTS_H
#define DYPY_SHORTS_H

#include "core/vector.h"

#if WIDTH == 1
#define SHORTS 1
typedef uint16_t Shorts;
typedef int16_t SignedShorts;
#define SHORT_MASK(comparison) ((Shorts)-(comparison))
#else
#define SHORTS (WIDTH == 2 ? 8 : 16)
typedef uint16_t Shorts __attribute__((vector_size(2 * SHORTS), may_alias));
typedef int16_t SignedShorts __attribute__((vector_size(2 * SHORTS), may_alias));
#define SHORT_MASK(comparison) ((Shorts)(comparison))
#endif

#define SHORT_PACKS (LANES / SHORTS)

static inline Shorts splat_short(uint16_t x) { Shorts zero = {0}; return zero + x; }
static inline Shorts are_equal(Shorts a, Shorts b) { return SHORT_MASK(a == b); }
static inline Shorts exceeds(Shorts a, Shorts b) { return SHORT_MASK((SignedShorts)a > (SignedShorts)b); }

#if SHORTS == 1
static inline Shorts low_product(Shorts a, Shorts b) { return (Shorts)((uint32_t)a * b); }
#else
static inline Shorts low_product(Shorts a, Shorts b) { return a * b; }
#endif

/* `high_product` is the signed product over 2^16, rounded down. */
#if SHORTS == 16 && defined(X86)
static inline Shorts high_product(Shorts a, Shorts b) { return (Shorts)_mm256_mulhi_epi16((__m256i)a, (__m256i)b); }
static inline int any_short(Shorts mask) { return _mm256_movemask_epi8((__m256i)mask) != 0; }
#elif SHORTS == 8 && defined(X86)
static inline Shorts high_product(Shorts a, Shorts b) { return (Shorts)_mm_mulhi_epi16((__m128i)a, (__m128i)b); }
static inline int any_short(Shorts mask) { return _mm_movemask_epi8((__m128i)mask) != 0; }
#else
static inline Shorts high_product(Shorts a, Shorts b) {
    for (int lane = 0; lane < SHORTS; lane++) {
        LANE(a, lane) = (uint16_t)((uint32_t)((int16_t)LANE(a, lane) * (int16_t)LANE(b, lane)) >> 16);
    }
    return a;
}
static inline int any_short(Shorts mask) {
    uint16_t any = 0;
    for (int lane = 0; lane < SHORTS; lane++) any |= LANE(mask, lane);
    return any != 0;
}
#endif

#ifdef __GNUC__
#define fetch_ahead(address) __builtin_prefetch(address)
#else
#define fetch_ahead(address) ((void)(address))
#endif

#endif
