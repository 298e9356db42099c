# Writing a block's rows and last states, and taking absorbed runs out of it.

from libc.math cimport llrint
from libc.stdint cimport int16_t, int64_t, uint64_t

from core.elementary cimport rounder
from core.streams cimport words_of
from core.vector cimport (
    WIDTH, Bits, Vec, at_most, bits_of, entry, keep, lane_sum, lanes_between, lanes_in, no_lanes, packs_for, splat,
)
from driver.block cimport Block, Kernel
from laws.model cimport Model
from laws.payoffs cimport tile_payoffs


cdef struct Recorder:
    int64_t generations
    int64_t stride
    int64_t rows
    int width  # of a row: the most strategies of any model
    int64_t players
    double count_scale
    # NULL where not wanted. The sums are this thread's own.
    double* totals
    double* trace
    double* final_counts
    int16_t* final_players
    int64_t* count_sums
    int64_t* payoff_sums
    # Of the block in hand:
    int64_t offset  # its first run's place in the output
    int64_t next_row
    int64_t* absorbed_counts  # what its absorbed runs add to every later row
    int64_t* absorbed_payoffs


cdef inline void add_counts(const Recorder* out, const Block* block, int first, int stop, int64_t* sums) noexcept nogil:
    cdef int k = block.model.payoffs.strategies, i, lane, pack
    cdef int first_pack = first // WIDTH, last_pack = (stop - 1) // WIDTH
    cdef const Vec* counts = block.counts
    cdef Vec total, other
    for i in range(k):
        if not block.model.whole:
            for lane in range(first, stop):
                sums[i] += llrint(entry(counts, k, lane, i)[0] * out.count_scale)
            continue
        total = keep(lanes_between(last_pack, first, stop), counts[last_pack * k + i])
        other = splat(0)
        for pack in range(first_pack, last_pack - 1, 2):
            total = total + counts[pack * k + i]
            other = other + counts[(pack + 1) * k + i]
        if (last_pack - first_pack) % 2:
            other = other + counts[(last_pack - 1) * k + i]
        sums[i] += <int64_t>lane_sum(total + other)


cdef inline void add_cell_payoffs(
    Block* block, const Vec* counts, int64_t first, int64_t stop, int64_t* sums
) noexcept nogil:
    cdef int64_t k = block.model.payoffs.strategies, begun = first // WIDTH, packs, pack, i
    cdef Vec scale = splat(block.payoff_scale)
    cdef Vec* payoffs = block.payoffs
    cdef Vec* last
    cdef Bits total
    cdef int lane
    while begun < packs_for(stop):
        packs = min(packs_for(stop) - begun, packs_for(block.capacity))
        tile_payoffs(&block.model.payoffs, counts + begun * k, payoffs, <int>packs, block.scratch, False)
        last = payoffs + (packs - 1) * k
        for i in range(k):
            payoffs[i] = keep(lanes_between(begun, first, stop), payoffs[i])
            last[i] = keep(lanes_between(begun + packs - 1, first, stop), last[i])
            total = no_lanes()
            for pack in range(packs):
                total = total + (bits_of(payoffs[pack * k + i] * scale + rounder()) - bits_of(rounder()))
            for lane in range(WIDTH):
                sums[i] += <int64_t>(<uint64_t*>&total)[lane]
        begun += packs


cdef inline void add_lanes(
    const Recorder* out, const Kernel* kernel, Block* block, int first, int stop, int64_t* counts, int64_t* payoffs
) noexcept nogil:
    """Add one lane, or lanes 0 to `stop`, to the sums that are wanted."""
    cdef int64_t groups = block.model.groups, cell
    cdef int lane
    if out.count_sums != NULL:
        add_counts(out, block, first, stop, counts)
    if out.payoff_sums == NULL:
        return
    if kernel.add_payoffs == NULL and groups == 1:
        add_cell_payoffs(block, block.counts, first, stop, payoffs)
        return
    for lane in range(first, stop):
        cell = block.origin[lane] * groups
        if kernel.add_payoffs != NULL:
            kernel.add_payoffs(block, lane, payoffs)
        else:
            add_cell_payoffs(block, block.cells, cell, cell + groups, payoffs)


cdef inline void copy_lane(const Vec* counts, int k, int64_t lane, double* out) noexcept nogil:
    cdef int i
    for i in range(k):
        out[i] = entry(counts, k, lane, i)[0]


cdef inline void trace_lane(const Recorder* out, const Block* block, int lane, int64_t row) noexcept nogil:
    cdef int64_t run = out.offset + block.origin[lane]
    copy_lane(block.counts, block.model.payoffs.strategies, lane, out.trace + (run * out.rows + row) * out.width)


cdef inline void record_row(Recorder* out, const Kernel* kernel, Block* block) noexcept nogil:
    cdef int64_t at = out.next_row * out.width
    cdef int64_t* counts = out.count_sums + at if out.count_sums != NULL else NULL
    cdef int64_t* payoffs = out.payoff_sums + at if out.payoff_sums != NULL else NULL
    cdef int i, lane
    if block.live:
        add_lanes(out, kernel, block, 0, block.live, counts, payoffs)
    for i in range(block.model.payoffs.strategies if block.live < block.runs else 0):
        if counts != NULL:
            counts[i] += out.absorbed_counts[i]
        if payoffs != NULL:
            payoffs[i] += out.absorbed_payoffs[i]
    for lane in range(block.live if out.trace != NULL else 0):
        trace_lane(out, block, lane, out.next_row)
    out.next_row += 1


cdef inline void finish_lane(const Recorder* out, const Kernel* kernel, Block* block, int lane) noexcept nogil:
    cdef int k = block.model.payoffs.strategies
    cdef int64_t groups = block.model.groups, run = out.offset + block.origin[lane], group, row
    cdef int64_t first_cell = block.origin[lane] * groups
    copy_lane(block.counts, k, lane, out.totals + run * out.width)
    for row in range(out.next_row, out.rows if out.trace != NULL else 0):
        trace_lane(out, block, lane, row)
    if out.final_counts != NULL and groups == 1:
        copy_lane(block.counts, k, lane, out.final_counts + run * k)
    elif out.final_counts != NULL:
        for group in range(groups):
            copy_lane(block.cells, k, first_cell + group, out.final_counts + (run * groups + group) * k)
    if out.final_players != NULL and kernel.write_players != NULL:
        kernel.write_players(block, lane, out.final_players + run * out.players)


cdef inline bint can_absorb(const Model* model) noexcept nogil:
    cdef int seat, i
    cdef bint found
    for seat in range(model.payoffs.types):
        found = False
        for i in range(model.payoffs.first[seat], model.payoffs.first[seat + 1]):
            found |= model.absorbing[i] != 0
        if not found:
            return False
    return True


cdef inline unsigned absorbed_lanes(const Model* model, const Vec* counts) noexcept nogil:
    cdef unsigned absorbed = ~0U
    cdef Bits uniform
    cdef int seat, i
    for seat in range(model.payoffs.types):
        uniform = no_lanes()
        for i in range(model.payoffs.first[seat], model.payoffs.first[seat + 1]):
            if model.absorbing[i]:
                uniform = uniform | at_most(splat(model.payoffs.sizes[seat] * model.groups), counts[i])
        absorbed &= lanes_in(uniform)
    return absorbed


cdef inline void retire_absorbed(Recorder* out, const Kernel* kernel, Block* block) noexcept nogil:
    cdef int k = block.model.payoffs.strategies, pack, lane, i
    cdef unsigned absorbed
    # From the last lane down, so that a lane which moves has already been found alive.
    for pack in range(packs_for(block.live) - 1, -1, -1):
        absorbed = absorbed_lanes(block.model, block.counts + pack * k)
        if not absorbed:
            continue
        for lane in range(min(block.live, (pack + 1) * WIDTH) - 1, pack * WIDTH - 1, -1):
            if not absorbed >> (lane - pack * WIDTH) & 1:
                continue
            add_lanes(out, kernel, block, lane, lane + 1, out.absorbed_counts, out.absorbed_payoffs)
            finish_lane(out, kernel, block, lane)
            block.live -= 1
            block.origin[lane] = block.origin[block.live]
            for i in range(k):
                entry(block.counts, k, lane, i)[0] = entry(block.counts, k, block.live, i)[0]
            for i in range(4):
                words_of(block.streams, lane)[i * WIDTH] = words_of(block.streams, block.live)[i * WIDTH]
