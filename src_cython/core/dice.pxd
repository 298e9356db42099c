# One run's random stream in scalar registers, for code that takes a run on by itself.

from libc.stdint cimport int64_t, uint64_t

from core.elementary cimport exp_of, log_complement, log_of
from core.streams cimport Stream, words_of
from core.vector cimport WIDTH, first_lane, splat


cdef enum:
    LAYERS = 256


cdef struct Dice:  # a lane of a `Stream`
    uint64_t a
    uint64_t b
    uint64_t c
    uint64_t d


cdef struct Ziggurat:  # Marsaglia and Tsang's layers of equal area under exp(-x); the first holds the tail
    double[LAYERS + 1] widths
    double[LAYERS + 1] heights
    # One draw in 45 needs this. As a pointer, it stays out of the loops that draw.
    double (*roll_at_edge)(Dice* dice, const Ziggurat* layers, size_t layer, double x) noexcept nogil


cdef inline Dice dice_of(Stream* streams, size_t lane) noexcept nogil:
    cdef const uint64_t* words = words_of(streams, lane)
    return Dice(words[0], words[WIDTH], words[2 * WIDTH], words[3 * WIDTH])


cdef inline void put_back(const Dice* dice, Stream* streams, size_t lane) noexcept nogil:
    cdef uint64_t* words = words_of(streams, lane)
    words[0], words[WIDTH], words[2 * WIDTH], words[3 * WIDTH] = dice.a, dice.b, dice.c, dice.d


cdef inline uint64_t roll_bits(Dice* dice) noexcept nogil:
    """The lowest four are weak, and go unused."""
    cdef uint64_t a = dice.a, b = dice.b, c = dice.c ^ a, d = dice.d ^ b, drawn = a + dice.d
    dice.a, dice.b, dice.c, dice.d = a ^ d, b ^ c, c ^ (b << 17), (d << 45) | (d >> 19)
    return drawn


cdef inline double fraction_of(uint64_t bits) noexcept nogil:
    """From the top 52 bits, as `uniform` makes it."""
    return <int64_t>((bits >> 11) | 1) * (1 / 9007199254740992.0)


cdef inline double roll(Dice* dice) noexcept nogil:
    return fraction_of(roll_bits(dice))


cdef inline double roll_exponential(Dice* dice, const Ziggurat* layers) noexcept nogil:
    """Of mean 1, and never 0."""
    cdef uint64_t bits = roll_bits(dice)
    cdef size_t layer = (bits >> 4) % LAYERS
    cdef double x = fraction_of(bits) * layers.widths[layer]
    cdef Dice copy
    if x >= layers.widths[layer + 1]:
        copy = dice[0]  # so that the dice can stay in registers
        x = layers.roll_at_edge(&copy, layers, layer, x)
        dice[0] = copy
    return x


cdef inline double roll_at_edge(Dice* dice, const Ziggurat* layers, size_t layer, double x) noexcept nogil:
    cdef double low = layers.heights[layer]
    if layer == 0:
        return layers.widths[1] + roll_exponential(dice, layers)  # The tail has the law of the whole.
    if low + roll(dice) * (layers.heights[layer + 1] - low) < exp_of(-x):
        return x
    return roll_exponential(dice, layers)


cdef inline void build_ziggurat(Ziggurat* layers) noexcept nogil:
    cdef double tail = 7.69711747013104972, area = (tail + 1) * exp_of(-tail)
    cdef int layer
    layers.widths[0], layers.widths[1], layers.heights[1] = tail + 1, tail, exp_of(-tail)
    for layer in range(2, LAYERS):
        layers.heights[layer] = layers.heights[layer - 1] + area / layers.widths[layer - 1]
        layers.widths[layer] = -log_of(layers.heights[layer])
    layers.widths[LAYERS], layers.heights[LAYERS], layers.roll_at_edge = 0, 1, roll_at_edge


cdef inline double wait_scale(double chance) noexcept nogil:
    """An exponential number times this, rounded down, counts the failures before a success of that `chance`."""
    if chance >= 1:
        return 0
    return -1 / first_lane(log_complement(splat(max(chance, 1e-290))))
