# SIMD steps for 2 to 4 strategies, without a branch or a look-up.
#
# A choice of strategy is held as lane masks: `past[j]` is set where the strategy's index is above j.

from core.elementary cimport exp_of
from core.sizes cimport Four, Three, Two
from core.streams cimport Stream, uniform
from core.vector cimport Bits, Vec, at_most, bits_of, one_if, real_of, splat
from model.choices cimport offspring_chance
from model.model cimport Model, PayoffTable, strategies_of
from model.payoffs cimport pair_slope


cdef enum:
    MOST_STRATEGIES = 4

ctypedef fused Size:
    Two
    Three
    Four


cdef struct Chances:
    # [j][parent]: the chance that the offspring plays j or lower
    Vec[MOST_STRATEGIES][MOST_STRATEGIES] rows


cdef inline void tabulate_offspring(Chances* up_to, const Model* model, int player_type) noexcept nogil:
    cdef double[MOST_STRATEGIES] running
    cdef double total
    cdef int k = strategies_of(&model.payoffs, player_type), parent, j
    for parent in range(k):
        total = 0
        for j in range(k):
            total += offspring_chance(model, player_type, parent, j)
            running[j] = total
        # Dividing makes the sum exactly 1 from the last possible strategy on, so no later one is ever drawn.
        for j in range(MOST_STRATEGIES):
            up_to.rows[j][parent] = splat(running[j] / total if j < k else 1)


cdef inline void tabulate(Bits* row, const double* values, int k) noexcept nogil:
    cdef int j
    row[0] = bits_of(splat(values[0]))
    for j in range(1, k):
        row[j] = bits_of(splat(values[j])) ^ bits_of(splat(values[j - 1]))


cdef inline Vec selected(const Size* _size, const Bits* row, const Bits* past) noexcept nogil:
    """The tabulated value of the chosen strategy."""
    cdef Bits value = row[0]
    cdef size_t j
    for j in range(1, sizeof(Size)):
        value = value ^ (past[j - 1] & row[j])
    return real_of(value)


cdef inline void draw_parent(
    const Size* _size, const Chances* up_to, const Vec* counts, const Vec* fitness, Stream* stream, Bits* born
) noexcept nogil:
    """Draws the offspring's strategy at once, mutation included."""
    cdef Vec[MOST_STRATEGIES] weights
    cdef Vec target = counts[0], running
    cdef size_t i, j
    weights[0] = counts[0]
    for i in range(1, sizeof(Size)):
        weights[i] = counts[i] * fitness[i]
        target = target + weights[i]
    target = target * uniform(stream)
    for j in range(sizeof(Size) - 1):
        running = weights[0] * up_to.rows[j][0]
        for i in range(1, sizeof(Size)):
            running = running + weights[i] * up_to.rows[j][i]
        born[j] = at_most(running, target)


cdef inline void draw_player(const Size* _size, const Vec* counts, Vec n, Stream* stream, Bits* drawn) noexcept nogil:
    cdef Vec target = uniform(stream) * n, running = counts[0]
    cdef size_t j
    for j in range(sizeof(Size) - 1):
        drawn[j] = at_most(running, target)
        running = running + counts[j + 1]


cdef inline void replace(const Size* _size, Vec* counts, const Bits* dead, const Bits* born) noexcept nogil:
    cdef Vec gained, earlier = splat(0)
    cdef size_t j
    for j in range(sizeof(Size) - 1):
        gained = one_if(dead[j]) - one_if(born[j])  # by strategies 0 to j together
        counts[j] = counts[j] + (gained - earlier)
        earlier = gained
    counts[sizeof(Size) - 1] = counts[sizeof(Size) - 1] - earlier


cdef struct Factors:  # those by which a birth and a death multiply each fitness, as rows for `selected`
    Bits[MOST_STRATEGIES][MOST_STRATEGIES] birth  # [whose fitness][who was born]
    Bits[MOST_STRATEGIES][MOST_STRATEGIES] death


cdef inline void tabulate_factors(Factors* factors, const Model* model, int whose, int stepping) noexcept nogil:
    """The factors are for the type `whose` fitness it is, relative to its first strategy, after a step of any type."""
    cdef const PayoffTable* game = &model.payoffs
    cdef int first = <int>game.first[whose], i, j, other
    cdef double[MOST_STRATEGIES] birth, death
    cdef double power
    for i in range(1, MOST_STRATEGIES):
        for j in range(MOST_STRATEGIES):
            power, other = 0, <int>game.first[stepping] + j
            if i < strategies_of(game, whose) and j < strategies_of(game, stepping):
                power = pair_slope(game, first + i, other) - pair_slope(game, first, other)
            birth[j], death[j] = exp_of(model.individual.strength * power), exp_of(-model.individual.strength * power)
        tabulate(factors.birth[i], birth, MOST_STRATEGIES)
        tabulate(factors.death[i], death, MOST_STRATEGIES)


cdef inline void multiply(
    const Size* size, const Factors* factors, Vec* fitness, const Bits* dead, const Bits* born
) noexcept nogil:
    cdef size_t j
    for j in range(1, sizeof(Size)):
        fitness[j] = (fitness[j] * selected(size, factors.death[j], dead)) * selected(size, factors.birth[j], born)
