# For kernels that skip the steps which change nothing. Each run draws the wait until its next change, and keeps it
# while rows are recorded. A kernel sets `block.clocks` in `prepare`, and hands its `advance` to `advance_clocks`.

from libc.stdint cimport int64_t

from core.dice cimport Dice, Ziggurat, dice_of, roll_exponential
from core.vector cimport LANES
from driver.block cimport Block, Clock, Goal, reserve


cdef extern from *:
    const int64_t NEVER "4000000000000000000LL"  # beyond any horizon, with room to add one


cdef enum:
    GENERATIONS_BETWEEN_RETIREMENTS = 32


# Make a lane's changes up to a generation, while `block.allowance` lasts, and leave its counts true.
ctypedef void (*Walk)(Block* block, int lane, int64_t stop) noexcept nogil


cdef inline void reserve_clocks(Block* block) noexcept nogil:
    block.clocks = <Clock*>reserve(block, block.capacity, sizeof(Clock))
    block.period = GENERATIONS_BETWEEN_RETIREMENTS


cdef inline Clock* start_clock(Block* block, int run) noexcept nogil:
    cdef Clock* clock = block.clocks + run
    clock.next_change, clock.last_change, clock.dice = 0, 0, dice_of(block.streams, run)
    return clock


cdef inline int64_t whole_wait(double wait) noexcept nogil:
    return <int64_t>min(wait, <double>NEVER)


cdef inline int64_t roll_wait(Dice* dice, const Ziggurat* layers, double scale) noexcept nogil:
    """The steps up to and including the next change, given the `wait_scale` of its chance."""
    return 1 + whole_wait(roll_exponential(dice, layers) * scale)


cdef inline bint is_decided(const Goal* goal, double count) noexcept nogil:
    """A run whose goal's strategy has such a `count` must change no more."""
    return count >= goal.target or count <= goal.floor


cdef inline int64_t advance_clocks(Block* block, int64_t generations, Walk walk) noexcept nogil:
    """All the way or, as far as the driver knows, not at all. It then asks for the same again."""
    cdef int64_t stop = block.generation + generations
    cdef int[LANES + 1] due
    cdef int count = 0, lane, place
    if block.allowance <= 0:
        return 0
    # Listed without a branch, since none could be predicted.
    for lane in range(block.live):
        due[count] = lane
        count += block.clocks[block.origin[lane]].next_change <= stop
    for place in range(count):
        walk(block, due[place], stop)
        if block.allowance <= 0 or block.fault:
            return 0
    block.allowance -= <int64_t>(block.live * block.model.cost)
    return generations
