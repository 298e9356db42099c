"""A network in which all nodes take their turns at once.

Method: A double-buffered sweep over the nodes, with SIMD along a lattice's stencil rows (stencil_rows.pxd). Each tile
    of nodes has its own random streams, and threads share out the tiles. Elsewhere, few changes are made singly.
Chosen: Always, for `NetworkDynamics` with synchronous=True.
Cost: O(N + E) a generation for N nodes and E edges. Along stencil rows it is O(k E) vectorised operations, for k
    strategies.
"""

from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY
from libc.stdint cimport int16_t, int32_t, int64_t, uint16_t
from libc.string cimport memset

from core.rng cimport load_rng
from core.streams cimport Stream, seed_lane
from core.vector cimport WIDTH, entry
from driver.block cimport Block, Kernel, Stepper, reserve, start_single_group
from driver.rejection_free cimport NEVER, advance_rejection_free
from networks.buffers cimport RunBuffers, Shared, ThreadBuffers, Tile, buffers_of, row_length_from, shared_of
from networks.copying cimport tabulate_thresholds, write_tags
from networks.cycles cimport has_cycled
from networks.draws cimport STREAMS, reserve_streams, seed_streams, tabulate_copying
from networks.payoff_sums cimport add_nodes, add_payoffs, mean_payoffs
from networks.players cimport has_ended, kind_of, prepare_players, start_players, switch, wait_for_mark, write_players
from networks.rules cimport is_frozen, marked_strategy, prepare_rules
from networks.scores cimport earned, score_at
from networks.state cimport BEST, BY_GROUPS, BY_KIND, DEATH_BIRTH, FERMI, Run, State, exported_with, run_of
from networks.stencil_rows cimport PIECE, TILE, count_players, count_unlike, find_kinds, find_stencil_rows, write_ranks
from networks.tile_updates cimport copy_by_table, follow_the_best, update_by_chance


cdef enum:
    FEW_STRATEGIES = 8
    NODES_FOR_A_SWITCH = 4  # It costs about as much as finding the kinds of so many.


ctypedef void (*TileTask)(Block* block, int lane, int first, int stop, ThreadBuffers* per_thread) noexcept nogil


cdef void for_each_tile(Block* block, int lane, TileTask task) noexcept nogil:
    cdef const Shared* shared = shared_of(block)
    cdef int nodes = (<State*>block.kernel_state).nodes, tile
    if block.threads == 1 or shared.tiles == 1:
        for tile in range(shared.tiles):
            task(block, lane, tile * TILE, min((tile + 1) * TILE, nodes), shared.thread_buffers)
    else:
        for tile in prange(shared.tiles, num_threads=block.threads, schedule="static"):
            task(block, lane, tile * TILE, min((tile + 1) * TILE, nodes), shared.thread_buffers + threadid())


cdef void classify(Block* block, int lane, int first, int stop, ThreadBuffers* per_thread) noexcept nogil:
    cdef const State* state = <State*>block.kernel_state
    cdef const Shared* shared = shared_of(block)
    cdef Run* run = run_of(block, lane)
    cdef int16_t* ranks = buffers_of(block, lane).ranks
    cdef double* fitness = buffers_of(block, lane).fitness
    cdef int64_t* payoff_sums = per_thread.payoff_sums if shared.keeps_sums and state.kinds != NULL else NULL
    cdef const int32_t* kinds = run.kinds
    cdef int node = first, length
    while node < stop:
        length = row_length_from(shared, node)
        if length > 1:
            find_kinds(state, run, node, length, payoff_sums)
        else:
            run.kinds[node] = kind_of(state, run, node)
            add_nodes(state, run, node, node + (payoff_sums != NULL), payoff_sums)
        node += length
    if ranks != NULL:
        write_ranks(state, run, first, stop, ranks)
    if shared.thresholds != NULL:
        write_tags(run, first, stop, buffers_of(block, lane).tags)
    for node in range(first, stop if fitness != NULL else first):
        fitness[node] = state.kinds[kinds[node]].score


cdef void score(Block* block, int lane, int first, int stop, ThreadBuffers* per_thread) noexcept nogil:
    """Work out the scores, in the forms in which no kind decides them."""
    cdef const State* state = <State*>block.kernel_state
    cdef Run* run = run_of(block, lane)
    cdef int node
    for node in range(first, stop):
        run.scores[node] = score_at(state, earned(state, run, node, state.layout.payoffs))
    if shared_of(block).keeps_sums:
        add_nodes(state, run, first, stop, per_thread.payoff_sums)


cdef void recompute_tiles(Block* block, int lane, bint is_recorded) noexcept nogil:
    """Work out what is kept beside the strategies. The threads add up the payoff sums too, if those are read next."""
    cdef const State* state = <State*>block.kernel_state
    cdef Shared* shared = shared_of(block)
    cdef Run* run = run_of(block, lane)
    cdef int64_t i
    cdef int thread
    shared.keeps_sums = is_recorded and state.recount_after > 1
    if run.kinds != NULL:
        for_each_tile(block, lane, classify)
    if run.scores != NULL:
        for_each_tile(block, lane, score)
    run.unrecorded_edges = 1 if shared.keeps_sums else state.recount_after
    for i in range(state.sum_count if shared.keeps_sums else 0):
        run.payoff_sums[i] = 0
        for thread in range(block.threads):
            run.payoff_sums[i] += shared.thread_buffers[thread].payoff_sums[i]
            shared.thread_buffers[thread].payoff_sums[i] = 0


cdef void update(Block* block, int lane, int first, int stop, ThreadBuffers* per_thread) noexcept nogil:
    cdef State* state = <State*>block.kernel_state
    cdef const Run* run = run_of(block, lane)
    cdef int16_t* next_strategies = buffers_of(block, lane).next_strategies
    cdef Tile tile = buffers_of(block, lane).tiles[first // TILE]
    cdef int piece, node, strategy
    if state.layout.rule == BEST:
        follow_the_best(block, lane, first, stop, &tile.rng)
    elif shared_of(block).thresholds != NULL:
        copy_by_table(block, lane, first, stop, &tile)
    else:
        for piece in range((stop - first + PIECE - 1) // PIECE):
            node = first + piece * PIECE
            update_by_chance(block, lane, node, min(node + PIECE, stop), &tile, per_thread)
    while tile.next_mark < stop - first:
        node = first + <int>tile.next_mark
        next_strategies[node] = <int16_t>marked_strategy(state, run, node, &tile.rng)
        tile.next_mark += wait_for_mark(block, &tile.rng)
    tile.next_mark -= stop - first
    buffers_of(block, lane).tiles[first // TILE] = tile
    per_thread.changes += count_unlike(next_strategies + first, run.strategies + first, stop - first)
    for strategy in range(state.k if state.k <= FEW_STRATEGIES else 0):
        per_thread.counts[strategy] += count_players(next_strategies + first, stop - first, <int16_t>strategy)
    for node in range(first, stop if state.k > FEW_STRATEGIES else first):
        per_thread.counts[next_strategies[node]] += 1


cdef void switch_changed(Block* block, int lane) noexcept nogil:
    """Each piece's changes are listed first, without a branch."""
    cdef const State* state = <State*>block.kernel_state
    cdef const int16_t* strategies = run_of(block, lane).strategies
    cdef const int16_t* next_strategies = buffers_of(block, lane).next_strategies
    cdef int[PIECE] changed
    cdef int piece, node, count
    for piece in range((state.nodes + PIECE - 1) // PIECE):
        count = 0
        for node in range(piece * PIECE, min((piece + 1) * PIECE, state.nodes)):
            changed[count] = node
            count += strategies[node] != next_strategies[node]
        for node in changed[:count]:
            switch(block, lane, &state.layout.inward, node, next_strategies[node])


cdef inline bint take_next_strategies(Block* block, int lane, bint is_recorded) noexcept nogil:
    """Returns whether any node has changed. Both ways give the same numbers, so the threads may decide."""
    cdef const State* state = <State*>block.kernel_state
    cdef const Shared* shared = shared_of(block)
    cdef Run* run = run_of(block, lane)
    cdef RunBuffers* buffers = buffers_of(block, lane)
    cdef int64_t changes = 0
    cdef int thread
    for thread in range(block.threads):
        changes, shared.thread_buffers[thread].changes = changes + shared.thread_buffers[thread].changes, 0
    cdef bint keeps_only_kinds = state.kinds != NULL and shared.row_lengths == NULL
    if changes and keeps_only_kinds and changes * NODES_FOR_A_SWITCH * block.threads < state.nodes:
        switch_changed(block, lane)
    elif changes:
        run.strategies, buffers.next_strategies = buffers.next_strategies, run.strategies
        recompute_tiles(block, lane, is_recorded)
    gather_counts(block, lane)
    return changes > 0


cdef inline void gather_counts(Block* block, int lane) noexcept nogil:
    cdef ThreadBuffers* thread_buffers = shared_of(block).thread_buffers
    cdef int k = block.model.payoffs.strategies, strategy, thread
    for strategy in range(k):
        entry(block.counts, k, lane, strategy)[0] = 0
    for thread in range(block.threads):
        for strategy in range(k):
            entry(block.counts, k, lane, strategy)[0] += thread_buffers[thread].counts[strategy]
        memset(thread_buffers[thread].counts, 0, k * sizeof(int64_t))


cdef void step_until(Block* block, int lane, int64_t stop) noexcept nogil:
    cdef Run* run = run_of(block, lane)
    cdef RunBuffers* buffers = buffers_of(block, lane)
    cdef Stepper* stepper = block.steppers + block.origin[lane]
    cdef int64_t now
    cdef bint is_over = False
    while stepper.next_change <= stop and block.work_left > 0:
        now = stepper.next_change
        block.work_left -= <int64_t>block.model.cost
        for_each_tile(block, lane, update)
        if take_next_strategies(block, lane, now == stop):
            stepper.last_change, buffers.has_changed = now, True
            is_over = has_ended(block, lane, run.strategies[0])
            is_over = is_over or (buffers.earlier != NULL and has_cycled(block, lane))
        elif buffers.has_changed:
            is_over, buffers.has_changed = is_frozen(block, lane), False
        stepper.next_change = NEVER if is_over else now + 1


cdef void reserve_buffers(Block* block, const State* state, Run* run, RunBuffers* buffers) noexcept nogil:
    cdef const Shared* shared = shared_of(block)
    cdef bint waits_for_goal = block.goal.target < INFINITY
    cdef Stream* streams = reserve_streams(block, shared.tiles)
    cdef int tile
    buffers.next_strategies = <int16_t*>reserve(block, state.nodes, sizeof(int16_t))
    buffers.tiles = <Tile*>reserve(block, shared.tiles, sizeof(Tile))
    for tile in range(0 if block.fault else shared.tiles):
        buffers.tiles[tile].streams = streams + tile * (STREAMS // WIDTH)
    if state.layout.rule < FERMI and state.by_fitness and state.kinds != NULL and state.k <= FEW_STRATEGIES:
        buffers.fitness = <double*>reserve(block, state.nodes, sizeof(double)) if shared.row_lengths != NULL else NULL
    if shared.thresholds != NULL:
        buffers.tags = <uint16_t*>reserve(block, state.nodes, sizeof(uint16_t))
    if state.kinds == NULL:
        run.scores = <double*>reserve(block, state.nodes, sizeof(double))
    if state.layout.rule == BEST and state.layout.ranks != NULL and shared.row_lengths != NULL:
        buffers.ranks = <int16_t*>reserve(block, state.nodes, sizeof(int16_t))
    if state.layout.rule in (BEST, DEATH_BIRTH) and waits_for_goal and not block.model.mutates:
        buffers.earlier = <int16_t*>reserve(block, state.nodes, sizeof(int16_t))


cdef void prepare(Block* block) noexcept nogil:
    cdef State* state = prepare_players(block, True)
    cdef Shared* shared = <Shared*>reserve(block, 1, sizeof(Shared))
    cdef int i
    if block.fault:
        return
    state.kernel_data, block.is_frozen, shared.tiles = shared, is_frozen, (state.nodes + TILE - 1) // TILE
    prepare_rules(state)
    shared.run_buffers = <RunBuffers*>reserve(block, block.capacity, sizeof(RunBuffers))
    shared.thread_buffers = <ThreadBuffers*>reserve(block, block.threads, sizeof(ThreadBuffers))
    if state.layout.form == BY_KIND or state.layout.form == BY_GROUPS:
        shared.row_lengths = <int16_t*>reserve(block, state.nodes, sizeof(int16_t))
    if block.fault:
        return
    if shared.row_lengths != NULL and not find_stencil_rows(state, shared.row_lengths):
        shared.row_lengths = NULL
    if shared.row_lengths != NULL:
        tabulate_copying(block, state)
    if state.chances != NULL:
        shared.thresholds = tabulate_thresholds(block, state)
    for i in range(block.threads):
        shared.thread_buffers[i].counts = <int64_t*>reserve(block, state.k, sizeof(int64_t))
        shared.thread_buffers[i].uniforms = <double*>reserve(block, PIECE, sizeof(double))
        shared.thread_buffers[i].payoff_sums = <int64_t*>reserve(
            block, state.sum_count * block.records_means, sizeof(int64_t)
        )
    for i in range(block.capacity):
        reserve_buffers(block, state, state.runs + i, shared.run_buffers + i)


cdef void start(Block* block) noexcept nogil:
    cdef RunBuffers* buffers
    cdef Stream stream
    cdef int lane, tile
    start_single_group(block)
    for lane in range(block.runs):
        start_players(block, lane)
        buffers = buffers_of(block, lane)
        buffers.has_changed, buffers.forced = True, 0
        for tile in range(shared_of(block).tiles):
            seed_lane(&stream, 0, block.key, block.point, block.first_run + lane, tile * (STREAMS + 1) + 1)
            seed_streams(block, lane, buffers.tiles[tile].streams, tile * (STREAMS + 1) + 2)
            buffers.tiles[tile].rng = load_rng(&stream, 0)
            buffers.tiles[tile].next_mark = wait_for_mark(block, &buffers.tiles[tile].rng) - 1
        recompute_tiles(block, lane, True)


cdef int64_t advance(Block* block, int64_t generations) noexcept nogil:
    return advance_rejection_free(block, generations, step_until)


def set_up(*, layout):
    return exported_with(Kernel(prepare, start, advance, add_payoffs, mean_payoffs, write_players), layout)
