"""The Wright-Fisher process in one group."""

from libc.stdint cimport int64_t

from driver.block cimport Block, Kernel, exported, start_single_group
from well_mixed.offspring cimport Settings, Workspace, breed, reserve_workspaces


cdef void prepare(Block* block) noexcept nogil:
    block.own = reserve_workspaces(block, 1, block.capacity)
    block.period = 1


cdef int64_t advance(Block* block, int64_t generations) noexcept nogil:
    cdef int64_t _generation
    for _generation in range(generations):
        breed(block, block.counts, block.streams, block.live, <Workspace*>block.own)
    return generations


def set_up(*, bint drift):
    cdef Settings settings = Settings(drift=drift)
    return exported(Kernel(prepare, start_single_group, advance, NULL, NULL, NULL), &settings, sizeof(settings))
