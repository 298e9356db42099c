# What is taken from each run for its measure. dypy/engine/meter.py says what each kind reads.
#
# A run's terms are added in the order of its rows, so no sum depends on the lane, the block or the thread.

from libc.math cimport INFINITY, ceil
from libc.stdint cimport INT64_MAX, int32_t, int64_t
from libc.string cimport memcpy, memset

from core.vector cimport (
    WIDTH, Vec, at_most, choose, entry, lane_max, lanes_between, lanes_in, move_lane, packs_for, smaller, splat,
)
from driver.block cimport Block, Present, living_of, reserve_vectors
from laws.model cimport Model, Payoffs


cdef enum:
    LAST_COUNTS = 0
    COUNTS = 1
    PAYOFFS = 2
    STATES = 3
    PASSAGE = 4

cdef enum:
    WON = 1
    LOST = 2


cdef struct Stretch:  # dypy/engine/meter.py describes these two
    int64_t first_state
    int64_t rows
    int64_t first_run
    int64_t lanes
    int64_t repeats


cdef struct States:
    double* counts
    bint as_shares
    Stretch* stretches
    int32_t* runs
    int64_t capacity  # of each of the three arrays
    int64_t used
    int64_t stretches_used
    int64_t runs_used
    bint can_go_on  # whether the last stretch is of the block's live lanes


cdef struct Gauge:
    int kind
    int64_t first_row
    double* readings  # [run][column]
    int64_t columns
    States states
    # Of the block in hand:
    int64_t offset  # its first run's place in the output
    Vec* carried  # [pack][column]: the sums so far. For a passage, 0 while a run is undecided, and then infinity.
    int carried_columns
    int undecided
    int64_t next_look


cdef inline void prepare_gauge(Gauge* gauge, Block* block) noexcept nogil:
    gauge.carried_columns = gauge.kind == PASSAGE
    if gauge.kind == COUNTS:
        gauge.carried_columns = block.model.payoffs.strategies
    elif gauge.kind == PAYOFFS:
        gauge.carried_columns = block.model.payoffs.types
    gauge.carried = reserve_vectors(block, packs_for(block.capacity) * gauge.carried_columns)


cdef inline void start_gauge(Gauge* gauge, const Block* block, int64_t offset) noexcept nogil:
    cdef int pack
    gauge.offset, gauge.undecided = offset, block.runs
    gauge.next_look = 0 if gauge.kind == PASSAGE else INT64_MAX
    memset(gauge.carried, 0, packs_for(block.runs) * gauge.carried_columns * sizeof(Vec))
    for pack in range(packs_for(block.runs) if gauge.kind == PASSAGE else 0):
        gauge.carried[pack] = choose(lanes_between(pack, 0, block.runs), splat(0), splat(INFINITY))


cdef inline void move_gauge(Gauge* gauge, int source, int target) noexcept nogil:
    move_lane(gauge.carried, gauge.carried_columns, source, target)
    if gauge.kind == PASSAGE:
        entry(gauge.carried, 1, source, 0)[0] = INFINITY


cdef inline double* readings_of(const Gauge* gauge, const Block* block, int lane) noexcept nogil:
    return gauge.readings + (gauge.offset + block.origin[lane]) * gauge.columns


cdef inline bint is_full(const Gauge* gauge, int lanes) noexcept nogil:
    """Whether one more row of so many lanes, and then each one's last state, might not fit."""
    return gauge.kind == STATES and gauge.states.used + 2 * lanes + WIDTH > gauge.states.capacity


cdef inline double divisor_of(const States* states, const Model* model, int seat) noexcept nogil:
    return model.payoffs.sizes[seat] * model.groups if states.as_shares else 1


cdef inline double players_of(const Block* block, int lane, int strategy) noexcept nogil:
    if block.living != NULL:
        return living_of(block, block.origin[lane])[strategy]
    return entry(block.counts, block.model.payoffs.strategies, lane, strategy)[0]


cdef inline void write_state(States* states, const Block* block, int lane, int64_t place) noexcept nogil:
    cdef const Payoffs* game = &block.model.payoffs
    cdef double divisor
    cdef int seat, i
    for seat in range(game.types):
        divisor = divisor_of(states, block.model, seat)
        if block.living != NULL and states.as_shares:
            divisor = living_of(block, block.origin[lane])[game.strategies]
        for i in range(game.first[seat], game.first[seat + 1]):
            states.counts[i * states.capacity + place] = players_of(block, lane, i) / divisor


cdef inline void write_packs(States* states, const Block* block) noexcept nogil:
    """`write_state` for all live lanes, in a population of a fixed size."""
    cdef int k = block.model.payoffs.strategies, packs = <int>packs_for(block.live), seat, i, pack
    cdef const Vec* counts = block.counts
    cdef double* row
    cdef Vec divisor, values
    for seat in range(block.model.payoffs.types):
        divisor = splat(divisor_of(states, block.model, seat))
        for i in range(block.model.payoffs.first[seat], block.model.payoffs.first[seat + 1]):
            row = states.counts + i * states.capacity + states.used
            for pack in range(packs):
                values = counts[pack * k + i] / divisor
                memcpy(row + pack * WIDTH, &values, sizeof(Vec))


cdef inline void begin_stretch(Gauge* gauge, const Block* block, int first, int stop, int64_t repeats) noexcept nogil:
    cdef States* states = &gauge.states
    cdef int lane
    states.stretches[states.stretches_used] = Stretch(
        first_state=states.used, rows=1, first_run=states.runs_used, lanes=stop - first, repeats=repeats
    )
    states.stretches_used += 1
    for lane in range(first, stop):
        states.runs[states.runs_used] = <int32_t>(gauge.offset + block.origin[lane])
        states.runs_used += 1


cdef inline void keep_states(Gauge* gauge, const Block* block) noexcept nogil:
    cdef States* states = &gauge.states
    cdef int lane
    if block.living == NULL:
        write_packs(states, block)
    else:
        for lane in range(block.live):
            write_state(states, block, lane, states.used + lane)
    if states.can_go_on:
        states.stretches[states.stretches_used - 1].rows += 1
    else:
        begin_stretch(gauge, block, 0, block.live, 1)
    states.used, states.can_go_on = states.used + block.live, True


cdef inline void keep_last_state(Gauge* gauge, const Block* block, int lane, int64_t repeats) noexcept nogil:
    write_state(&gauge.states, block, lane, gauge.states.used)
    begin_stretch(gauge, block, lane, lane + 1, repeats)
    gauge.states.used += 1


cdef inline void add_present(Gauge* gauge, const Block* block) noexcept nogil:
    cdef const Present* present
    cdef int lane, place
    for lane in range(block.live):
        present = block.present + block.origin[lane]
        for place in range(present.count):
            entry(gauge.carried, gauge.carried_columns, lane, present.strategies[place])[0] += present.players[place]


cdef inline void gauge_row(Gauge* gauge, const Block* block, const Vec* means) noexcept nogil:
    cdef const Vec* terms = means if gauge.kind == PAYOFFS else block.counts
    cdef Vec* sums = gauge.carried
    cdef int64_t at
    if gauge.kind == STATES:
        keep_states(gauge, block)
    elif gauge.kind == COUNTS and block.present != NULL:
        add_present(gauge, block)
    elif gauge.kind == COUNTS or gauge.kind == PAYOFFS:
        for at in range(packs_for(block.live) * gauge.carried_columns):
            sums[at] = sums[at] + terms[at]


cdef inline void finish_gauge(
    Gauge* gauge, Block* block, const Vec* means, int lane, int64_t rows
) noexcept nogil:
    """The lane's present state stands for so many more `rows`."""
    cdef const Vec* terms = means if gauge.kind == PAYOFFS else block.counts
    cdef double* readings = readings_of(gauge, block, lane)
    cdef int k = block.model.payoffs.strategies, columns = gauge.carried_columns, i
    gauge.states.can_go_on = False
    if gauge.kind == LAST_COUNTS:
        for i in range(k):
            readings[i] = players_of(block, lane, i)
        if gauge.columns > k and block.is_frozen != NULL:
            readings[k] = block.is_frozen(block, lane)
    elif gauge.kind == STATES and rows:
        keep_last_state(gauge, block, lane, rows)
    elif gauge.kind == COUNTS or gauge.kind == PAYOFFS:
        for i in range(columns):
            readings[i] = entry(gauge.carried, columns, lane, i)[0] + rows * entry(terms, columns, lane, i)[0]


cdef inline void decide(Gauge* gauge, const Block* block, int lane) noexcept nogil:
    cdef double count = entry(block.counts, block.model.payoffs.strategies, lane, block.goal.strategy)[0]
    cdef double* readings = readings_of(gauge, block, lane)
    readings[0], readings[1] = WON if count >= block.goal.target else LOST, block.generation
    if block.clocks != NULL:
        readings[1] = block.clocks[block.origin[lane]].last_change
    entry(gauge.carried, 1, lane, 0)[0] = INFINITY
    gauge.undecided -= 1


cdef inline unsigned decided_lanes(const Gauge* gauge, int pack) noexcept nogil:
    return lanes_in(at_most(splat(INFINITY), gauge.carried[pack]))


cdef inline void look_for_passage(Gauge* gauge, Block* block, int64_t horizon) noexcept nogil:
    """Decide the runs that are at the target or the floor, and look again as soon as another could be.

    One that is frozen in between has lost.
    """
    cdef int k = block.model.payoffs.strategies, pack, lane
    cdef const Vec* counts = block.counts + block.goal.strategy
    cdef Vec target = splat(block.goal.target), floor = splat(block.goal.floor), nearest = splat(INFINITY), distance
    cdef unsigned arrived
    cdef int64_t wait = 1
    for pack in range(packs_for(block.live)):
        distance = smaller(counts[pack * k] - floor, target - counts[pack * k])
        arrived = lanes_in(at_most(distance + gauge.carried[pack], splat(0)))
        for lane in range(WIDTH if arrived else 0):
            if arrived >> lane & 1:
                decide(gauge, block, pack * WIDTH + lane)
        nearest = smaller(nearest, distance + gauge.carried[pack])
    for lane in range(block.live if block.is_frozen != NULL and block.generation == horizon else 0):
        if not entry(gauge.carried, 1, lane, 0)[0] and block.is_frozen(block, lane):
            decide(gauge, block, lane)
    if block.clocks != NULL:
        wait = horizon  # Such runs stop by themselves.
    elif not block.goal.every_step:
        wait = block.period - block.generation % block.period
    elif block.largest_change and gauge.undecided:
        wait = <int64_t>ceil(-lane_max(splat(0) - nearest) / block.largest_change)
    gauge.next_look = min(block.generation + wait, horizon)
