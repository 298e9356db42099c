"""The points of a sweep on a regular network, side by side, under the Fermi or the proportional rule.

Method: Multi-spin coding with common random numbers. A node has 16 bits for each point, and all points take the same
    sequence of nodes, rivals and uniform numbers, which follows from the run's number (spin_packs.pxd). A run with few
    active nodes goes on alone by Gillespie stepping instead (spin_skipping.pxd).
Chosen: For a whole sweep of a two-player game of up to 5 strategies, where dypy/dynamics/_network/multi_spin.py says.
Cost: O(d + k^2) vector operations a generation for 16 points, for degree d and k strategies. A run that is alone pays
    O(d^2) for each turn of an active node, and O(d^3) for a switch under the proportional rule.

Each run has its exact law, and the runs of one point are independent. Runs of the same number at different points are
correlated. A run chooses between the two methods at the start of each epoch, by its own past alone.
"""

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t
from libc.string cimport memset

from core.shorts cimport SHORTS, Shorts, short_at, splat_short
from core.vector cimport entry
from driver.block cimport Block, Kernel, Stepper, exported, reserve, start_single_group
from driver.rejection_free cimport reserve_steppers, start_stepper
from networks.spin_packs cimport (
    LONGEST_STRETCH, Packs, collect_changes, seat, seed_turns, swap_columns, take_common_turns,
)
from networks.spin_runs cimport (
    LARGEST_DIGIT, Settings, SpinGraph, SpinRun, count_edges, load_point, mean_payoff_of, place_players,
)
from networks.spin_skipping cimport FEW, clear_list, is_busy, list_active_nodes, skip_until, wait_from


cdef enum:
    TURNS_IN_EPOCH = 4  # for each node
    SELDOM = 256  # generations for each switch, from which an epoch is quiet. It is a multiple of DRAWN.
    FIRST_PATIENCE = 4  # Listing the active nodes costs about as much as so many epochs.


cdef struct State:
    Packs packs
    SpinGraph graph
    SpinRun* runs  # by origin
    int64_t epoch_begun  # the generation of the last `begin_epoch`


cdef inline SpinRun* run_of(const Block* block, int lane) noexcept nogil:
    return (<State*>block.kernel_state).runs + block.origin[lane]


cdef inline Stepper* stepper_of(const Block* block, int lane) noexcept nogil:
    return block.steppers + block.origin[lane]


cdef inline int16_t* follows_at(Packs* packs, int column) noexcept nogil:
    return short_at(&packs.packs[column // SHORTS].follows, column % SHORTS)


cdef void follow(SpinRun* run) noexcept nogil:
    clear_list(run)
    run.is_alone, run.quiet_epochs, run.patience = False, 0, FIRST_PATIENCE


cdef bint can_go_alone(const State* state, SpinRun* run) noexcept nogil:
    """It lists the active nodes if so. Each try that fails doubles the wait for the next."""
    cdef int strategy
    for strategy in range(state.graph.strategies):
        if run.counts[strategy] == state.graph.nodes and SELDOM * run.highest_rate < 1:
            return True
    run.quiet_epochs = run.quiet_epochs + 1 if SELDOM * run.switches <= state.graph.epoch else 0
    if run.quiet_epochs < run.patience:
        return False
    run.patience *= 2
    return list_active_nodes(&state.graph, run, state.graph.nodes // FEW)


cdef void choose_method(Block* block, int lane, int64_t now) noexcept nogil:
    cdef const State* state = <State*>block.kernel_state
    cdef SpinRun* run = run_of(block, lane)
    if run.is_alone and is_busy(&state.graph, run) and run.epoch_end == now:
        follow(run)
    elif not run.is_alone and can_go_alone(state, run):
        run.is_alone, run.events, run.epoch_end = True, 0, now
        wait_from(block, &state.graph, run, stepper_of(block, lane), now)
    run.switches = 0


cdef void gather_followers(Block* block, int followers) noexcept nogil:
    """Bring the runs that take the common turns into as few packs as will hold them."""
    cdef State* state = <State*>block.kernel_state
    cdef Packs* packs = &state.packs
    cdef SpinRun* run
    cdef int free = 0, pack, lane
    packs.count = (followers + SHORTS - 1) // SHORTS
    for pack in range(packs.count):
        packs.packs[pack].follows = splat_short(0)
    for lane in range(block.live):
        follows_at(packs, run_of(block, lane).column)[0] = 0 if run_of(block, lane).is_alone else -1
    for lane in range(block.live):
        run = run_of(block, lane)
        if not run.is_alone and run.column >= packs.count * SHORTS and not block.cancelled[0]:
            while follows_at(packs, free)[0]:
                free += 1
            swap_columns(&state.graph, packs, run.column, free)
            follows_at(packs, free)[0] = -1


cdef void begin_epoch(Block* block, int64_t now) noexcept nogil:
    cdef State* state = <State*>block.kernel_state
    cdef int followers = 0, lane
    for lane in range(block.live):
        if not block.cancelled[0]:
            choose_method(block, lane, now)
        followers += not run_of(block, lane).is_alone
    gather_followers(block, followers)
    state.epoch_begun = now
    if followers:
        seed_turns(block, &state.packs.turns, now // state.graph.epoch)


cdef int64_t take_stretch(Block* block, int64_t now, int64_t stop) noexcept nogil:
    """Go some way towards the generation `stop`, and return one that all runs have reached. Lone ones may be ahead."""
    cdef State* state = <State*>block.kernel_state
    cdef int64_t reached = stop
    cdef int lane
    if now % state.graph.epoch == 0 and now != state.epoch_begun:
        begin_epoch(block, now)
    for lane in range(block.live):
        if run_of(block, lane).is_alone:
            reached = min(reached, skip_until(block, &state.graph, run_of(block, lane), stepper_of(block, lane), stop))
    if not state.packs.count:
        return reached
    reached = min(reached, state.epoch_begun + state.graph.epoch, now + LONGEST_STRETCH)
    take_common_turns(&state.graph, &state.packs, now, reached)
    block.work_left -= <int64_t>((reached - now) * state.packs.count * SHORTS * block.model.cost)
    for lane in range(block.live):
        if not run_of(block, lane).is_alone:
            collect_changes(&state.graph, &state.packs, run_of(block, lane))
            stepper_of(block, lane).next_change = reached + 1
    return reached


cdef int64_t advance(Block* block, int64_t generations) noexcept nogil:
    cdef int64_t now = block.generation, stop = block.generation + generations
    cdef int k = block.model.payoffs.strategies, lane, strategy
    while now < stop and block.work_left > 0:
        now = take_stretch(block, now, stop)
        block.work_left -= 4 * block.live
    for lane in range(block.live):
        for strategy in range(k):
            entry(block.counts, k, lane, strategy)[0] = run_of(block, lane).counts[strategy]
    return now - block.generation


cdef void prepare(Block* block) noexcept nogil:
    cdef const Settings* settings = <const Settings*>block.settings
    cdef int nodes = <int>block.model.payoffs.sizes[0], origin
    cdef int64_t columns = (block.capacity + SHORTS - 1) // SHORTS * SHORTS
    cdef State* state = <State*>reserve(block, 1, sizeof(State))
    cdef SpinRun* runs = <SpinRun*>reserve(block, block.capacity, sizeof(SpinRun))
    # Few of the lists' pages are ever touched.
    cdef int32_t* lists = <int32_t*>reserve(block, <int64_t>block.capacity * nodes, sizeof(int32_t))
    cdef uint8_t* marks = <uint8_t*>reserve(block, block.capacity, nodes // 8 + 1)
    reserve_steppers(block)
    if block.fault:
        return
    state.graph = SpinGraph(
        neighbours=settings.neighbours, nodes=nodes, degree=settings.degree,
        strategies=block.model.payoffs.strategies, is_fermi=settings.is_fermi, counts_edges=block.records_means,
        columns=columns, epoch=(TURNS_IN_EPOCH * nodes // SELDOM + 1) * SELDOM,
    )
    state.packs.spins = <Shorts*>reserve(block, nodes * columns, sizeof(uint16_t))
    state.runs, block.kernel_state, block.period = runs, state, state.graph.epoch
    for origin in range(block.capacity):
        runs[origin].listed, runs[origin].is_listed = lists + <int64_t>origin * nodes, marks + origin * (nodes // 8 + 1)


cdef void start(Block* block) noexcept nogil:
    cdef State* state = <State*>block.kernel_state
    cdef SpinRun* run
    cdef int lane, strategy
    start_single_group(block)
    memset(state.packs.packs, 0, sizeof(state.packs.packs))
    state.epoch_begun = -1
    for lane in range(block.runs):
        if block.cancelled[0]:
            return
        run = state.runs + lane
        load_point(&state.graph, run, block.members + lane)
        seat(&state.graph, &state.packs, run, lane)
        for strategy in range(state.graph.strategies):
            run.counts[strategy] = <int>entry(block.counts, state.graph.strategies, lane, strategy)[0]
        place_players(&state.graph, run, &start_stepper(block, lane).rng)
        if state.graph.counts_edges:
            count_edges(&state.graph, run)
        follow(run)
        run.switches, run.scale_count = 0, -1


cdef void mean_payoffs(Block* block, int lane, double* by_type) noexcept nogil:
    by_type[0] = mean_payoff_of(&(<State*>block.kernel_state).graph, run_of(block, lane))


def set_up(*, const int32_t[::1] neighbours, int degree, bint is_fermi, double slack):
    if not 0 < degree <= LARGEST_DIGIT:
        raise ValueError("each node must have from 1 to 15 neighbours")
    cdef Settings settings = Settings(&neighbours[0], degree, is_fermi, slack)
    return exported(Kernel(prepare, start, advance, NULL, mean_payoffs, NULL), &settings, sizeof(settings))
