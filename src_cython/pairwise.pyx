"""Pairwise comparison, for any game: payoffs are worked out anew in each step."""

from libc.stdint cimport int64_t

from block cimport Block, Kernel, exported
from choices cimport add_player, draw_lanes, is_strategy, mutate_lanes
from fitness cimport copying_chance
from model cimport Model
from payoffs cimport expected_payoffs
from starts cimport start_single_group
from streams cimport Stream, uniform
from vector cimport Bits, Vec, below, choose, packs_for, splat


cdef inline Vec payoff_of(const Vec* payoffs, int k, Vec strategy) noexcept nogil:
    cdef Vec payoff = splat(0)
    cdef int i
    for i in range(k):
        payoff = choose(is_strategy(strategy, i), payoffs[i], payoff)
    return payoff


cdef void step(const Model* model, Vec* counts, Stream* stream, Vec* payoffs, Vec* scratch) noexcept nogil:
    cdef int k = model.payoffs.strategies
    expected_payoffs(&model.payoffs, counts, payoffs, scratch, True)
    cdef Vec own = draw_lanes(counts, k, uniform(stream))
    add_player(counts, k, own, -1)
    cdef Vec other = draw_lanes(counts, k, uniform(stream))
    cdef Vec chance = copying_chance(model.individual.strength, payoff_of(payoffs, k, own), payoff_of(payoffs, k, other))
    cdef Bits copies = below(uniform(stream), chance)
    cdef Bits mutated = mutate_lanes(model, 0, &own, stream)
    add_player(counts, k, choose(copies & ~mutated, other, own), 1)


cdef void prepare(Block* block) noexcept nogil:
    block.period = 16


cdef int64_t advance(Block* block, int64_t generations) noexcept nogil:
    cdef int64_t _generation, pack, k = block.model.payoffs.strategies
    for _generation in range(generations):
        for pack in range(packs_for(block.live)):
            step(block.model, block.counts + pack * k, block.streams + pack, block.payoffs, block.scratch)
    return generations


cdef Kernel kernel = Kernel(prepare, start_single_group, advance, NULL, NULL)
KERNEL = exported(&kernel)
