"""The Wright-Fisher process with groups, each of which has a lane and a random stream of its own.

Runs of few groups share one tile of LANES cells. A run of many has its block to itself, and threads
share out its tiles.
"""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int64_t

from block cimport Block, Kernel, exported, reserve, reserve_vectors
from fitness cimport below_any_payoff, fitness
from model cimport Model
from offspring cimport Workspace, breed, reserve_workspaces
from payoffs cimport expected_payoffs, mean_payoff
from starts cimport start_cells
from streams cimport Stream, lane_uniform, uniform
from vector cimport (
    LANES, PACKS, WIDTH, Vec, choose, entry, first_lane, keep, lane_max, lane_sum, lanes_between, larger, packs_for,
    splat,
)


cdef struct State:
    int64_t tiles
    Stream* streams  # by cell
    Vec* copies  # the cells after a group event
    double* running  # by cell: the running sum of group fitness within its tile
    double* tile_best  # the mean payoff that a tile's fitnesses are relative to
    double* tile_running
    double* tile_counts  # [tile][strategy]
    Workspace* spaces  # by thread


ctypedef void (*TileTask)(Block* block, int64_t tile, const Workspace* space) noexcept nogil


cdef inline bint shares_tile(const Model* model) noexcept nogil:
    return 2 * model.groups <= LANES


cdef inline int lanes_of(const Block* block, int64_t tile) noexcept nogil:
    return <int>min(LANES, block.runs * block.model.groups - tile * LANES)


cdef inline Vec* tile_of(const Block* block, Vec* cells, int64_t tile) noexcept nogil:
    return cells + tile * PACKS * block.model.payoffs.strategies


cdef void for_each_tile(Block* block, TileTask task) noexcept nogil:
    cdef const State* state = <State*>block.own
    cdef int64_t tile
    if block.threads == 1 or state.tiles == 1:
        for tile in range(state.tiles):
            task(block, tile, state.spaces)
    else:
        for tile in prange(state.tiles, num_threads=block.threads, schedule="static"):
            task(block, tile, state.spaces + threadid())


cdef inline int64_t passing(const double* running, int64_t count, double u) noexcept nogil:
    """Where the running sums pass a share u of the last. A bisection with no branch to mispredict."""
    cdef double target = u * running[count - 1]
    cdef int64_t low = 0, half
    while count > 1:
        half = count // 2
        low += half * (running[low + half - 1] <= target)
        count -= half
    return low


cdef double weigh_groups(
    const Model* model, const Vec* cells, int first, int stop, double* running, const Workspace* space
) noexcept nogil:
    """Running sums of the fitness of a tile's cells `first` to `stop`. Returns their reference payoff."""
    cdef Vec[PACKS] means
    cdef Vec best = below_any_payoff()
    cdef int k = model.payoffs.strategies, pack, cell
    cdef double total = 0
    for pack in range(first // WIDTH, packs_for(stop)):
        expected_payoffs(&model.payoffs, cells + pack * k, space.payoffs, space.scratch, True)
        means[pack] = mean_payoff(&model.payoffs, cells + pack * k, space.payoffs)
        best = larger(best, choose(lanes_between(pack, first, stop), means[pack], below_any_payoff()))
    best = splat(lane_max(best))
    for pack in range(first // WIDTH, packs_for(stop)):
        means[pack] = fitness(&model.group, 0, means[pack], best)
    for cell in range(first, stop):
        total += (<double*>means)[cell]
        running[cell] = total
    return first_lane(best)


cdef inline void copy_cell(const Vec* source, int64_t parent, Vec* cells, int64_t cell, int k) noexcept nogil:
    cdef int i
    for i in range(k):
        entry(cells, k, cell, i)[0] = entry(source, k, parent, i)[0]


cdef void count_tile(const Block* block, Vec* cells, int64_t tile) noexcept nogil:
    cdef const Vec* counts = tile_of(block, cells, tile)
    cdef int k = block.model.payoffs.strategies, lanes = lanes_of(block, tile), last = (lanes - 1) // WIDTH, pack, i
    cdef Vec total
    for i in range(k):
        total = keep(lanes_between(last, 0, lanes), counts[last * k + i])
        for pack in range(last):
            total = total + counts[pack * k + i]
        (<State*>block.own).tile_counts[tile * k + i] = lane_sum(total)


cdef void start_tile(Block* block, int64_t tile, const Workspace* space) noexcept nogil:
    cdef Stream* streams = (<State*>block.own).streams + tile * PACKS
    start_cells(block, tile * LANES, lanes_of(block, tile), tile_of(block, block.cells, tile), space.weights, streams)
    count_tile(block, block.cells, tile)


cdef void breed_tile(Block* block, int64_t tile, const Workspace* space) noexcept nogil:
    cdef Stream* streams = (<State*>block.own).streams + tile * PACKS
    breed(block.model, tile_of(block, block.cells, tile), streams, lanes_of(block, tile), space)
    count_tile(block, block.cells, tile)


cdef void weigh_tile(Block* block, int64_t tile, const Workspace* space) noexcept nogil:
    cdef State* state = <State*>block.own
    state.tile_best[tile] = weigh_groups(
        block.model, tile_of(block, block.cells, tile), 0, lanes_of(block, tile), state.running + tile * LANES, space
    )


cdef void copy_tile(Block* block, int64_t tile, const Workspace* _space) noexcept nogil:
    """Each new group draws a tile, and then a parent in it."""
    cdef const State* state = <State*>block.own
    cdef Vec[PACKS] u, v
    cdef int64_t[LANES] parents
    cdef int lanes = packs_for(lanes_of(block, tile)) * WIDTH, pack, lane
    for pack in range(lanes // WIDTH):
        u[pack] = uniform(state.streams + tile * PACKS + pack)
        v[pack] = uniform(state.streams + tile * PACKS + pack)
    for lane in range(lanes):
        parents[lane] = passing(state.tile_running, state.tiles, (<double*>u)[lane])
    for lane in range(lanes):
        parents[lane] = parents[lane] * LANES + passing(
            state.running + parents[lane] * LANES, lanes_of(block, parents[lane]), (<double*>v)[lane]
        )
    for lane in range(lanes):
        copy_cell(block.cells, parents[lane], state.copies, tile * LANES + lane, block.model.payoffs.strategies)
    count_tile(block, state.copies, tile)


cdef void step_many_groups(Block* block) noexcept nogil:
    cdef const Model* model = block.model
    cdef State* state = <State*>block.own
    cdef double best = first_lane(below_any_payoff()), total = 0, weight
    cdef int64_t tile
    if lane_uniform(block.streams, 0) >= model.rate:
        for_each_tile(block, breed_tile)
        return
    for_each_tile(block, weigh_tile)
    for tile in range(state.tiles):
        best = max(best, state.tile_best[tile])
    for tile in range(state.tiles):
        weight = state.running[tile * LANES + lanes_of(block, tile) - 1]
        if model.group.base == NULL:
            weight *= first_lane(fitness(&model.group, 0, splat(state.tile_best[tile]), splat(best)))
        total += weight
        state.tile_running[tile] = total
    for_each_tile(block, copy_tile)
    block.cells, state.copies = state.copies, block.cells


cdef void step_few_groups(Block* block) noexcept nogil:
    """Every cell breeds, so that its stream does not depend on its neighbours. Group events then overwrite."""
    cdef const Model* model = block.model
    cdef const State* state = <State*>block.own
    cdef int[LANES] copied
    cdef int k = model.payoffs.strategies, groups = <int>model.groups, events = 0, lane, first, cell
    cdef int64_t parent
    for lane in range(block.live):
        if lane_uniform(block.streams, lane) < model.rate:
            first = copied[events] = block.origin[lane] * groups
            events += 1
            weigh_groups(model, block.cells, first, first + groups, state.running, state.spaces)
            for cell in range(first, first + groups):
                parent = first + passing(state.running + first, groups, lane_uniform(block.streams, lane))
                copy_cell(block.cells, parent, state.copies, cell, k)
    breed(model, block.cells, state.streams, lanes_of(block, 0), state.spaces)
    for lane in range(events):
        for cell in range(copied[lane], copied[lane] + groups):
            copy_cell(state.copies, cell, block.cells, cell, k)


cdef void count_runs(Block* block) noexcept nogil:
    cdef const State* state = <State*>block.own
    cdef int64_t k = block.model.payoffs.strategies, groups = block.model.groups, i, part
    cdef double total
    cdef int lane
    for lane in range(block.live):
        for i in range(k):
            total = 0
            if shares_tile(block.model):
                for part in range(block.origin[lane] * groups, (block.origin[lane] + 1) * groups):
                    total += entry(block.cells, k, part, i)[0]
            else:
                for part in range(state.tiles):
                    total += state.tile_counts[part * k + i]
            entry(block.counts, k, lane, i)[0] = total


cdef void prepare(Block* block) noexcept nogil:
    cdef int64_t k = block.model.payoffs.strategies, cells = block.capacity * block.model.groups
    cdef State* state = <State*>reserve(block, 1, sizeof(State))
    if block.fault:
        return
    block.own, block.period = state, 4
    block.cells = reserve_vectors(block, packs_for(cells) * k)
    state.tiles = (cells + LANES - 1) // LANES
    state.streams = <Stream*>reserve(block, packs_for(cells), sizeof(Stream))
    state.copies = reserve_vectors(block, packs_for(cells) * k)
    state.running = <double*>reserve(block, cells, sizeof(double))
    state.tile_best = <double*>reserve(block, state.tiles, sizeof(double))
    state.tile_running = <double*>reserve(block, state.tiles, sizeof(double))
    state.tile_counts = <double*>reserve(block, state.tiles * k, sizeof(double))
    state.spaces = reserve_workspaces(block, block.threads if state.tiles > 1 else 1, min(cells, LANES))


cdef void start(Block* block) noexcept nogil:
    for_each_tile(block, start_tile)
    count_runs(block)


cdef int64_t advance(Block* block, int64_t generations) noexcept nogil:
    cdef int64_t _generation
    for _generation in range(generations):
        if shares_tile(block.model):
            step_few_groups(block)
        else:
            step_many_groups(block)
    count_runs(block)
    return generations


cdef Kernel kernel = Kernel(prepare, start, advance, NULL, NULL)
KERNEL = exported(&kernel)
