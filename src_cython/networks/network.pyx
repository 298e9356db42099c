"""A symmetric two-player game with one player on each node of a network: set-up and recording."""

import numpy as np

from libc.math cimport llrint
from libc.stdint cimport int16_t, int32_t, int64_t
from libc.string cimport memcpy, memset

from core.streams cimport lane_uniform
from core.sum_tree cimport shape_tree
from core.vector cimport WIDTH, entry, first_lane, packs_for, splat
from driver.block cimport Block, Kernel, exported, reserve, reserve_vectors, start_single_group
from laws.fitness cimport below_any_payoff, copying_chance
from laws.model cimport Model
from laws.unpack cimport reals
from networks.fitness cimport fitness_at, reweigh
from networks.state cimport (
    BIRTH_DEATH, DEATH_BIRTH, EDGES_BETWEEN_CLOCKS, FERMI, FERMI_BINS, FERMI_REACH, IMITATION, MEMO_BITS, START_BATCH,
    Run, Settings, State, degree_of, pair_part, tallied_weight,
)
from networks.steps cimport births_by_rejection, births_from_trees, discord_of, updates


def running_weights(const int32_t[::1] offsets, const double[::1] weights):
    """Cumulative sums that start afresh at each node."""
    result = np.array(weights)
    cdef double[::1] sums = result
    cdef Py_ssize_t node, edge
    for node in range(offsets.shape[0] - 1):
        for edge in range(offsets[node] + 1, offsets[node + 1]):
            sums[edge] += sums[edge - 1]
    return result


cdef void choose_method(State* state) noexcept nogil:
    cdef double lowest = fitness_at(state, state.given.lowest_payoff)
    cdef int rule = state.given.rule, i
    state.highest_fitness = fitness_at(state, state.given.highest_payoff)
    for i in range(state.given.tabled):
        lowest = min(lowest, state.given.tabled_fitness[i])
        state.highest_fitness = 1
    state.lowest_chance = lowest / state.highest_fitness
    state.has_tree = rule != FERMI and state.lowest_chance < (0.1 if rule == BIRTH_DEATH else 0.5)
    state.steep = state.has_tree and lowest < 1e-201  # a linear or tabled fitness is never so low
    for i in range(1 << MEMO_BITS):
        state.memo[i].payoff = first_lane(below_any_payoff())
    for i in range(1, FERMI_BINS if rule == FERMI else 0):
        state.fermi[i] = first_lane(copying_chance(FERMI_REACH, splat(1), splat(2.0 * i / FERMI_BINS)))
    state.fermi[FERMI_BINS] = 1


cdef void reserve_run(Block* block, State* state, Run* run) noexcept nogil:
    run.strategies = <int16_t*>reserve(block, state.nodes, sizeof(int16_t))
    run.tallies = <double*>reserve(block, (state.hubs + 1) * state.k, sizeof(double))
    if state.has_tree:
        run.tree = <double*>reserve(block, state.shape.size, sizeof(double))
    if state.has_tree and state.given.rule != BIRTH_DEATH:
        run.discord = <int32_t*>reserve(block, state.nodes, sizeof(int32_t))
    if block.records_means:
        run.pairs = <int64_t*>reserve(block, state.k * state.k, sizeof(int64_t))
        run.recorded = <int64_t*>reserve(block, state.k, sizeof(int64_t))
    cdef int64_t place
    if state.steep:
        run.best = <double*>reserve(block, state.shape.size, sizeof(double))
        run.mass = <double*>reserve(block, state.shape.size, sizeof(double))
        for place in range(0 if block.fault else state.shape.size):
            run.best[place] = first_lane(below_any_payoff())


cdef void prepare(Block* block) noexcept nogil:
    cdef const Model* model = block.model
    cdef State* state = <State*>reserve(block, 1, sizeof(State))
    cdef int node, run, widest = 0
    if block.fault:
        return
    block.own, block.period, state.model = state, 128, model
    block.largest_change = 1
    state.given = (<const Settings*>block.settings)[0]
    state.nodes, state.k = <int>model.payoffs.sizes[0], model.payoffs.strategies
    state.pair_scale = 4e18 / (state.given.total_strength if state.given.accumulate else state.nodes)
    state.recount_after = state.given.offsets[state.nodes] // 2 + 1 if block.records_means else 0
    state.hub_degree = state.k + 3
    choose_method(state)
    shape_tree(&state.shape, state.nodes)
    if state.given.rule != BIRTH_DEATH:
        state.shape.levels = 0
    state.hub_of = <int32_t*>reserve(block, state.nodes, sizeof(int32_t))
    state.runs = <Run*>reserve(block, block.capacity, sizeof(Run))
    if block.fault:
        return
    for node in range(state.nodes):
        widest = max(widest, degree_of(state, node))
        if degree_of(state, node) >= state.hub_degree:
            state.hubs += 1
            state.hub_of[node] = state.hubs
    state.longest_burst = EDGES_BETWEEN_CLOCKS // (<int64_t>widest * state.hub_degree * block.capacity) + 1
    widest = max(widest + 1, START_BATCH)
    state.listed = <int32_t*>reserve(block, widest, sizeof(int32_t))
    state.values = <double*>reserve_vectors(block, packs_for(widest))
    for run in range(block.capacity):
        reserve_run(block, state, state.runs + run)


cdef void place_at_random(Block* block, size_t lane, int16_t* strategies) noexcept nogil:
    """An inside-out shuffle. The commonest strategy goes first, since equal items need no shuffling."""
    cdef int k = block.model.payoffs.strategies, commonest = 0, strategy, placed, node, other
    cdef const double* counts = entry(block.counts, k, lane, 0)
    for strategy in range(k):
        if counts[strategy * WIDTH] > counts[commonest * WIDTH]:
            commonest = strategy
    placed = <int>counts[commonest * WIDTH]
    for node in range(placed):
        strategies[node] = <int16_t>commonest
    for strategy in range(k):
        for node in range(placed, placed + (0 if strategy == commonest else <int>counts[strategy * WIDTH])):
            other = <int>(lane_uniform(block.streams, lane) * (node + 1))
            strategies[node] = strategies[other]
            strategies[other] = <int16_t>strategy
            placed += 1


cdef void survey(State* state, Run* run) noexcept nogil:
    """Work out what is kept beside the strategies. `pairs` waits until payoffs are recorded."""
    cdef int k = state.k, node, edge, batch, count
    memset(run.tallies, 0, (state.hubs + 1) * k * sizeof(double))
    for node in range(state.nodes if state.hubs else 0):
        for edge in range(state.given.offsets[node], state.given.offsets[node + 1] if state.hub_of[node] else 0):
            run.tallies[state.hub_of[node] * k + run.strategies[state.given.neighbours[edge]]] += (
                tallied_weight(state, node, edge)
            )
    for node in range(state.nodes if run.discord != NULL else 0):
        run.discord[node] = discord_of(state, run, node)
    run.unrecorded_edges = state.recount_after
    for batch in range((state.nodes - 1) // START_BATCH + 1 if state.has_tree else 0):
        count = min(START_BATCH, state.nodes - batch * START_BATCH)
        for node in range(count):
            state.listed[node] = batch * START_BATCH + node
        reweigh(state, run, count)


cdef void start(Block* block) noexcept nogil:
    cdef State* state = <State*>block.own
    cdef const int64_t* given = block.model.start_players
    cdef int lane, node
    start_single_group(block)
    for lane in range(block.runs):
        if given == NULL:
            place_at_random(block, lane, state.runs[lane].strategies)
        for node in range(0 if given == NULL else state.nodes):
            state.runs[lane].strategies[node] = <int16_t>given[node]
        survey(state, state.runs + lane)


cdef int64_t advance(Block* block, int64_t generations) noexcept nogil:
    cdef State* state = <State*>block.own
    cdef int lane
    # Steps at a hub can cost far more than the model says.
    if state.edges_visited > EDGES_BETWEEN_CLOCKS:
        state.edges_visited = 0
        return 0
    generations = min(generations, state.longest_burst)
    if state.has_tree and state.given.rule == BIRTH_DEATH:
        births_from_trees(block, generations)
        return generations
    for lane in range(block.live):
        if state.given.rule == BIRTH_DEATH:
            births_by_rejection(block, lane, generations)
        else:
            updates(block, lane, generations)
    return generations


cdef void count_pairs(const State* state, Run* run) noexcept nogil:
    cdef int64_t* row
    cdef int node, edge
    memset(run.pairs, 0, state.k * state.k * sizeof(int64_t))
    for node in range(state.nodes):
        row = run.pairs + run.strategies[node] * state.k
        for edge in range(state.given.offsets[node], state.given.offsets[node + 1]):
            row[run.strategies[state.given.neighbours[edge]]] += pair_part(state, node, edge)


cdef void update_recorded(Block* block, Run* run, int lane) noexcept nogil:
    """The mean payoff of each strategy's players. For one that nobody plays, its mean over all nodes."""
    cdef State* state = <State*>block.own
    cdef double* everyone = <double*>block.scratch
    cdef int k = state.k, own, other
    cdef double players, total
    if run.unrecorded_edges >= state.recount_after:
        count_pairs(state, run)
        state.edges_visited += state.given.offsets[state.nodes]
    memset(everyone, 0, k * sizeof(double))
    for own in range(k):
        for other in range(k):
            everyone[other] += run.pairs[own * k + other]
    run.mean_payoff = 0
    for own in range(k):
        players, total = entry(block.counts, k, lane, own)[0], 0
        for other in range(k):
            total += state.given.matrix[own * k + other] * (run.pairs[own * k + other] if players else everyone[other])
        run.recorded[own] = llrint(total / (state.pair_scale * (players or state.nodes)) * block.payoff_scale)
        run.mean_payoff += total / (state.pair_scale * state.nodes) if players else 0
    run.unrecorded_edges = 0
    state.edges_visited += k * k


cdef void add_payoffs(Block* block, int lane, int64_t* sums) noexcept nogil:
    cdef Run* run = (<State*>block.own).runs + block.origin[lane]
    cdef int i
    if run.unrecorded_edges:
        update_recorded(block, run, lane)
    for i in range(block.model.payoffs.strategies):
        sums[i] += run.recorded[i]


cdef void mean_payoffs(Block* block, int lane, double* by_type) noexcept nogil:
    cdef Run* run = (<State*>block.own).runs + block.origin[lane]
    if run.unrecorded_edges:
        update_recorded(block, run, lane)
    by_type[0] = run.mean_payoff


cdef void write_players(Block* block, int lane, int16_t* players) noexcept nogil:
    cdef State* state = <State*>block.own
    memcpy(players, state.runs[block.origin[lane]].strategies, state.nodes * sizeof(int16_t))


def set_up(
    *, str rule, bint accumulate, double lowest_payoff, double highest_payoff, double total_strength,
    const int32_t[::1] offsets, const int32_t[::1] neighbours, const double[::1] weights,
    const double[::1] running_weights, const double[:, ::1] matrix,
    const double[::1] tabled_midpoints, const double[::1] tabled_fitness,
):
    cdef Settings settings = Settings(
        rule={"birth-death": BIRTH_DEATH, "death-birth": DEATH_BIRTH, "imitation": IMITATION, "fermi": FERMI}[rule],
        accumulate=accumulate, lowest_payoff=lowest_payoff, highest_payoff=highest_payoff,
        total_strength=total_strength, offsets=&offsets[0], neighbours=&neighbours[0], weights=reals(weights),
        running_weights=reals(running_weights), matrix=&matrix[0, 0], tabled=<int>tabled_fitness.shape[0],
        tabled_midpoints=reals(tabled_midpoints), tabled_fitness=reals(tabled_fitness),
    )
    cdef Kernel kernel = Kernel(prepare, start, advance, add_payoffs, mean_payoffs, write_players)
    return exported(kernel, &settings, sizeof(settings))
