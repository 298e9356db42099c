"""Moran and pairwise comparison with two strategies: one draw a step, against a table of chances by count."""

from libc.stdint cimport int64_t

from core.streams cimport Stream, uniform
from core.vector cimport WIDTH, Vec, below, choose, lane_numbers, look_up_pair, one_if, packs_for, smaller, splat
from driver.block cimport Block, Kernel, exported, reserve, start_single_group
from laws.choices cimport offspring_chance, target_chance
from laws.fitness cimport copying_chance, weigh
from laws.model cimport Model
from laws.payoffs cimport expected_payoffs


cdef struct Settings:
    bint pairwise


cdef Vec gain_chance(const Block* block, const Vec* counts, int gainer) noexcept nogil:
    """The chance that a step takes one player from the other strategy."""
    cdef const Model* model = block.model
    cdef int loser = 1 - gainer
    cdef double n = model.payoffs.sizes[0], rate = model.mutation_rates[loser]
    cdef Vec[2] weights
    cdef Vec switch
    if (<const Settings*>block.settings).pairwise:
        switch = copying_chance(model.individual.strength, block.payoffs[loser], block.payoffs[gainer])
        switch = switch * counts[gainer] * splat((1 - rate) / (n - 1))
        switch = switch + splat(rate * target_chance(model, 0, loser, gainer))
    else:
        weigh(&model.individual, 0, counts, block.payoffs, 2, weights)
        switch = weights[0] * splat(offspring_chance(model, 0, 0, gainer))
        switch = (switch + weights[1] * splat(offspring_chance(model, 0, 1, gainer))) / (weights[0] + weights[1])
    return switch * (counts[loser] / splat(n))


cdef void prepare(Block* block) noexcept nogil:
    """For each count of the first strategy: the chance of going up, and of going up or down."""
    cdef const Model* model = block.model
    cdef double n = model.payoffs.sizes[0]
    cdef int64_t packs = packs_for(<int64_t>n + 1), pack
    cdef double* table = <double*>reserve(block, 2 * packs * WIDTH, sizeof(double))
    cdef Vec[2] counts
    cdef Vec up, moved
    cdef int lane
    block.own, block.period, block.largest_change = table, 64, 1
    for pack in range(0 if block.fault else packs):
        counts[0] = smaller(lane_numbers() + splat(pack * WIDTH), splat(n))
        counts[1] = splat(n) - counts[0]
        expected_payoffs(&model.payoffs, counts, block.payoffs, block.scratch, True)
        up = gain_chance(block, counts, 0)
        moved = up + gain_chance(block, counts, 1)
        for lane in range(WIDTH):
            table[2 * (pack * WIDTH + lane)] = (<double*>&up)[lane]
            table[2 * (pack * WIDTH + lane) + 1] = (<double*>&moved)[lane]


cdef int64_t advance(Block* block, int64_t generations) noexcept nogil:
    cdef const double* table = <double*>block.own
    cdef Vec* counts = block.counts
    cdef Stream* streams = block.streams
    cdef Vec n = splat(block.model.payoffs.sizes[0]), count, u, up = n, moved = n
    cdef int64_t _generation, pack, packs = packs_for(block.live)
    for _generation in range(generations):
        for pack in range(packs):
            count = counts[2 * pack]
            look_up_pair(table, count, &up, &moved)
            u = uniform(streams + pack)
            count = choose(below(u, up), count + splat(1), count - one_if(below(u, moved)))
            counts[2 * pack] = count
            counts[2 * pack + 1] = n - count
    return generations


def set_up(*, bint pairwise):
    cdef Settings settings = Settings(pairwise=pairwise)
    return exported(Kernel(prepare, start_single_group, advance, NULL, NULL, NULL), &settings, sizeof(settings))
