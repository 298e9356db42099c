"""The Moran process in one group, for any game: payoffs and fitness are worked out anew in each step."""

from libc.stdint cimport int64_t

from core.streams cimport Stream, uniform
from core.vector cimport Vec, packs_for
from driver.block cimport Block, Kernel, exported
from driver.starts cimport start_single_group
from laws.choices cimport add_player, draw_lanes, mutate_lanes
from laws.fitness cimport weigh
from laws.model cimport Model, strategies_of
from laws.payoffs cimport tile_payoffs


cdef void step(const Model* model, Vec* counts, Stream* stream, Vec* payoffs, Vec* scratch) noexcept nogil:
    cdef Vec born, dead
    cdef int seat, k
    for seat in range(model.payoffs.types):
        k = strategies_of(&model.payoffs, seat)
        dead = draw_lanes(counts, k, uniform(stream))
        weigh(&model.individual, seat, counts, payoffs, k, scratch)
        born = draw_lanes(scratch, k, uniform(stream))
        mutate_lanes(model, seat, &born, stream)
        add_player(counts, k, dead, -1)
        add_player(counts, k, born, 1)
        counts += k
        payoffs += k


cdef void prepare(Block* block) noexcept nogil:
    block.period = 16


cdef int64_t advance(Block* block, int64_t generations) noexcept nogil:
    cdef int64_t _generation, pack, k = block.model.payoffs.strategies
    for _generation in range(generations):
        tile_payoffs(&block.model.payoffs, block.counts, block.payoffs, <int>packs_for(block.live), block.scratch, True)
        for pack in range(packs_for(block.live)):
            step(block.model, block.counts + pack * k, block.streams + pack, block.payoffs + pack * k, block.scratch)
    return generations


def set_up():
    return exported(Kernel(prepare, start_single_group, advance, NULL, NULL), NULL, 0)
