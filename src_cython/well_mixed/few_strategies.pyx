"""Moran and pairwise comparison with 2 to 8 strategies and payoffs that are affine in the counts.

A birth and a death multiply each fitness by tabled factors, so a step needs no exp. Fitness is relative
to the first strategy's. A choice is held as masks: `past[j]` is set where the strategy's index is above j.
"""

from libc.stdint cimport int64_t

from core.elementary cimport exp_of, exponential
from core.streams cimport Stream, uniform
from core.vector cimport Bits, Vec, at_most, below, bits_of, choose, lanes_in, one_if, packs_for, real_of, splat
from driver.block cimport Block, Kernel, exported, reserve, reserve_vectors, start_single_group
from laws.choices cimport offspring_chance, target_chance
from laws.model cimport Model
from laws.payoffs cimport expected_payoffs, pair_slope


cdef enum:
    MOST = 8

cdef struct Settings:
    bint pairwise

# A type of each size makes the number of strategies a constant, so that the loops unroll into registers.
cdef struct Two:
    char[2] size
cdef struct Three:
    char[3] size
cdef struct Four:
    char[4] size
cdef struct Five:
    char[5] size
cdef struct Six:
    char[6] size
cdef struct Seven:
    char[7] size
cdef struct Eight:
    char[8] size

ctypedef fused Size:
    Two
    Three
    Four
    Five
    Six
    Seven
    Eight


cdef struct Tables:
    # These three hold rows for `selected`.
    Bits[MOST][MOST] birth  # [whose fitness][who was born]
    Bits[MOST][MOST] death
    Bits[MOST] mutation_rates
    Vec[MOST][MOST] up_to  # [j][parent]: the chance that the offspring, or a pairwise mutant, plays j or lower
    Vec after_up  # with two strategies, the second's factor when the first gains a player
    Vec after_down
    Vec* fitness  # [pack][strategy]


cdef void tabulate(Bits* row, const double* values, int k) noexcept nogil:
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


cdef inline Vec among(const Size* _size, const Vec* values, const Bits* past) noexcept nogil:
    cdef Vec value = values[0]
    cdef size_t j
    for j in range(1, sizeof(Size)):
        value = choose(past[j - 1], values[j], value)
    return value


cdef inline void draw_parent(
    const Size* _size, const Tables* tables, const Vec* counts, const Vec* fitness, Stream* stream, Bits* born
) noexcept nogil:
    """Draws the offspring's strategy at once, mutation included."""
    cdef Vec[MOST] weights
    cdef Vec target = counts[0], running
    cdef size_t i, j
    weights[0] = counts[0]
    for i in range(1, sizeof(Size)):
        weights[i] = counts[i] * fitness[i]
        target = target + weights[i]
    target = target * uniform(stream)
    for j in range(sizeof(Size) - 1):
        running = weights[0] * tables.up_to[j][0]
        for i in range(1, sizeof(Size)):
            running = running + weights[i] * tables.up_to[j][i]
        born[j] = at_most(running, target)


cdef inline void draw_model(
    const Size* size, const Tables* tables, const Vec* counts, const Vec* fitness, Vec n, Stream* stream,
    const Bits* own, Bits* born,
) noexcept nogil:
    """What a player who compares itself with another plays afterwards."""
    cdef Bits[MOST] other
    cdef Vec u = uniform(stream), v = uniform(stream)
    cdef Vec target = u * (n - splat(1)), running = splat(-1)
    cdef size_t j
    for j in range(sizeof(Size) - 1):
        running = running + counts[j]
        other[j] = at_most(running + one_if(own[j]), target)
    cdef Vec rate = selected(size, tables.mutation_rates, own), theirs = among(size, fitness, other)
    cdef Bits copies = below((v - rate) * (theirs + among(size, fitness, own)), (splat(1) - rate) * theirs)
    cdef Bits mutates = below(v, rate)
    for j in range(sizeof(Size) - 1):
        born[j] = (copies & other[j]) | (~copies & own[j])
    if lanes_in(mutates):
        # A mutant looks at nobody, so u is free to pick its strategy.
        for j in range(sizeof(Size) - 1):
            born[j] = (mutates & at_most(among(size, tables.up_to[j], own), u)) | (~mutates & born[j])


cdef inline void step(
    const Size* size, const Tables* tables, bint pairwise, Vec n, Vec* counts, Vec* fitness, Stream* stream
) noexcept nogil:
    cdef Bits[MOST] born, dead
    cdef Vec target = uniform(stream) * n, running = counts[0], gained, earlier = splat(0)
    cdef size_t j
    for j in range(sizeof(Size) - 1):
        dead[j] = at_most(running, target)
        running = running + counts[j + 1]
    if pairwise:
        draw_model(size, tables, counts, fitness, n, stream, dead, born)
    else:
        draw_parent(size, tables, counts, fitness, stream, born)
    for j in range(sizeof(Size) - 1):
        gained = one_if(dead[j]) - one_if(born[j])  # by strategies 0 to j together
        counts[j] = counts[j] + (gained - earlier)
        earlier = gained
    counts[sizeof(Size) - 1] = counts[sizeof(Size) - 1] - earlier
    for j in range(1, sizeof(Size)):
        fitness[j] = (fitness[j] * selected(size, tables.death[j], dead)) * selected(size, tables.birth[j], born)


cdef inline void moran_step_of_two(
    const Tables* tables, Vec n, Vec* counts, Vec* fitness, Stream* stream
) noexcept nogil:
    """One draw decides between up, down and neither, which keeps pace with `two_strategies`."""
    cdef Vec second = counts[1] * fitness[1], total = counts[0] + second
    cdef Vec first_born = counts[0] * tables.up_to[0][0] + second * tables.up_to[0][1]
    cdef Vec target = uniform(stream) * n * total - first_born * counts[1]
    cdef Bits up = below(target, splat(0)), down = ~up & below(target, (total - first_born) * counts[0])
    counts[0] = counts[0] + (one_if(up) - one_if(down))
    counts[1] = n - counts[0]
    fitness[1] = fitness[1] * choose(up, tables.after_up, choose(down, tables.after_down, splat(1)))


cdef void run(const Size* size, Block* block, int64_t generations) noexcept nogil:
    cdef const Tables* tables = <Tables*>block.own
    cdef Vec* counts = block.counts
    cdef Vec* fitness = tables.fitness
    cdef Stream* streams = block.streams
    cdef Vec n = splat(block.model.payoffs.sizes[0])
    cdef bint pairwise = (<const Settings*>block.settings).pairwise
    cdef int64_t _generation, pack, packs = packs_for(block.live), k = sizeof(Size)
    for _generation in range(generations):
        for pack in range(packs):
            if Size is Two and not pairwise:
                moran_step_of_two(tables, n, counts + pack * k, fitness + pack * k, streams + pack)
            else:
                step(size, tables, pairwise, n, counts + pack * k, fitness + pack * k, streams + pack)


cdef void tabulate_mutation(Tables* tables, const Model* model, bint pairwise, int k) noexcept nogil:
    cdef double[MOST] running
    cdef double total
    cdef int parent, j
    tabulate(tables.mutation_rates, model.mutation_rates, k)
    for parent in range(k):
        total = 0
        for j in range(k):
            total += (target_chance if pairwise else offspring_chance)(model, 0, parent, j)
            running[j] = total
        # Dividing makes the sum exactly 1 from the last possible strategy on, so no later one is ever drawn.
        for j in range(k):
            tables.up_to[j][parent] = splat(running[j] / total)


cdef void prepare(Block* block) noexcept nogil:
    cdef const Model* model = block.model
    cdef int k = model.payoffs.strategies, i, j
    cdef double[MOST] birth, death
    cdef double power
    cdef Tables* tables = <Tables*>reserve(block, 1, sizeof(Tables))
    if block.fault:
        return
    block.own, block.period, block.largest_change = tables, 256, 1
    tables.fitness = reserve_vectors(block, packs_for(block.capacity) * k)
    tabulate_mutation(tables, model, (<const Settings*>block.settings).pairwise, k)
    for i in range(1, k):
        for j in range(k):
            power = model.individual.strength * (pair_slope(&model.payoffs, i, j) - pair_slope(&model.payoffs, 0, j))
            birth[j], death[j] = exp_of(power), exp_of(-power)
        tabulate(tables.birth[i], birth, k)
        tabulate(tables.death[i], death, k)
        tables.after_up, tables.after_down = splat(birth[0] * death[1]), splat(birth[1] * death[0])


cdef void recompute_fitness(Block* block) noexcept nogil:
    """Drops the rounding error that multiplying has gathered."""
    cdef Vec* fitness = (<Tables*>block.own).fitness
    cdef Vec strength = splat(block.model.individual.strength)
    cdef int64_t k = block.model.payoffs.strategies, pack, i
    for pack in range(packs_for(block.live)):
        expected_payoffs(&block.model.payoffs, block.counts + pack * k, block.payoffs, block.scratch, True)
        for i in range(k):
            fitness[pack * k + i] = exponential(strength * (block.payoffs[i] - block.payoffs[0]))


cdef int64_t advance(Block* block, int64_t generations) noexcept nogil:
    cdef int k = block.model.payoffs.strategies
    if block.generation % block.period == 0:
        recompute_fitness(block)
    if k == 2:
        run(<Two*>NULL, block, generations)
    elif k == 3:
        run(<Three*>NULL, block, generations)
    elif k == 4:
        run(<Four*>NULL, block, generations)
    elif k == 5:
        run(<Five*>NULL, block, generations)
    elif k == 6:
        run(<Six*>NULL, block, generations)
    elif k == 7:
        run(<Seven*>NULL, block, generations)
    else:
        run(<Eight*>NULL, block, generations)
    return generations


def set_up(*, bint pairwise):
    cdef Settings settings = Settings(pairwise=pairwise)
    return exported(Kernel(prepare, start_single_group, advance, NULL, NULL, NULL), &settings, sizeof(settings))
