"""A symmetric two-player game with one player on each node of a network.

A payoff is worked out when it is needed, so no rounding error gathers. A hub keeps the weight of its
edges to each strategy, in sums that are exact, so that looking at a hub does not cost its degree.

Where fitness varies little, parents are drawn by rejection. Otherwise each node's fitness is kept, in the
leaves of a sum tree for birth-death. Where it spans more than a float can, payoffs are kept instead.
"""

import numpy as np

from libc.math cimport llrint
from libc.stdint cimport int16_t, int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset

from block cimport Block, Kernel, exported, reserve, reserve_vectors
from choices cimport draw, mutant_of, offspring_of
from fitness cimport below_any_payoff, copying_chance, fitness
from model cimport Model
from starts cimport start_single_group
from streams cimport Stream, lane_uniform
from sum_tree cimport BRANCHES, TreeShape, draw_leaf, shape_tree, sum_node
from vector cimport LANES, WIDTH, Vec, entry, first_lane, packs_for, splat


cdef enum:  # the model's options
    RULE, ACCUMULATE, LOWEST, HIGHEST, TOTAL_STRENGTH, TABLED

cdef enum:  # and its arrays
    OFFSETS, NEIGHBOURS, WEIGHTS, RUNNING_WEIGHTS, MATRIX, TABLED_PAYOFFS, TABLED_FITNESS

cdef enum:
    BIRTH_DEATH, DEATH_BIRTH, IMITATION, FERMI

cdef enum:
    EDGES_BETWEEN_CLOCKS = 1000000
    START_BATCH = 512  # nodes that are weighed together at the start
    DRAWN_AHEAD = 32
    MEMO_BITS = 10
    FERMI_BINS = 256  # over payoff gaps, times the strength of selection, of up to
    FERMI_REACH = 8


cdef struct Remembered:
    double payoff
    double fitness


cdef struct Run:
    # Drawn in advance, so that a step does not wait for memory:
    int32_t[DRAWN_AHEAD] next_nodes
    int32_t[DRAWN_AHEAD] next_neighbours
    int16_t* strategies
    double* tallies  # [hub][strategy]
    int32_t* discord  # how many of a node's neighbours play otherwise; kept where all of them would be weighed
    double* tree
    double* best  # in a steep tree, the best payoff under each place,
    double* mass  # and the fitness under it, relative to that payoff
    int64_t* pairs  # [own strategy][neighbour's]: the edges' parts in payoffs, in fixed point
    int64_t* recorded
    int64_t unrecorded_edges  # at the nodes that have switched since `recorded` was worked out


cdef struct State:
    const Model* model
    const int32_t* offsets
    const int32_t* neighbours
    const double* weights  # NULL where all are 1
    const double* running_weights  # within each node's edges
    const double* matrix
    int nodes
    int k
    int rule
    bint accumulate
    int hub_degree  # the least of a hub
    int hubs
    int32_t* hub_of
    double lowest_chance  # the lowest fitness over the highest
    double highest_fitness
    bint has_tree  # of leaves alone, unless the rule is birth-death
    bint steep  # whether fitness spans more than a float can
    TreeShape shape
    Remembered[1 << MEMO_BITS] memo  # most networks have few distinct payoffs
    double pair_scale
    int64_t recount_after  # so many unrecorded edges, since counting `pairs` afresh then costs less
    double[FERMI_BINS + 1] fermi  # the chance of copying, at the bins' borders
    int32_t* listed  # scratch for a node and its neighbours,
    double* values  # and for their fitness
    int64_t longest_burst
    int64_t edges_visited
    Run* runs


def running_weights(const int32_t[::1] offsets, const double[::1] weights):
    """Cumulative sums that start afresh at each node."""
    result = np.array(weights)
    cdef double[::1] sums = result
    cdef Py_ssize_t node, edge
    for node in range(offsets.shape[0] - 1):
        for edge in range(offsets[node] + 1, offsets[node + 1]):
            sums[edge] += sums[edge - 1]
    return result


# The network

cdef inline int degree_of(const State* state, int node) noexcept nogil:
    return state.offsets[node + 1] - state.offsets[node]


cdef inline double weight_of(const State* state, int edge) noexcept nogil:
    return 1 if state.weights == NULL else state.weights[edge]


cdef inline double strength_of(const State* state, int node) noexcept nogil:
    return degree_of(state, node) if state.weights == NULL else state.running_weights[state.offsets[node + 1] - 1]


cdef inline int neighbour_of(const State* state, int node, double u) noexcept nogil:
    cdef int edge = state.offsets[node], left = degree_of(state, node), half
    if state.weights == NULL:
        return state.neighbours[edge + <int>(u * left)]
    u *= strength_of(state, node)
    while left > 1:
        half = left // 2
        edge += half if state.running_weights[edge + half - 1] <= u else 0
        left -= half
    return state.neighbours[edge]


cdef inline double tallied_weight(const State* state, int hub, int edge) noexcept nogil:
    """Rounded to the last bit of a number above the hub's strength, so that every sum of them is exact."""
    if state.weights == NULL:
        return 1
    cdef double above = 2 * strength_of(state, hub)
    return (state.weights[edge] + above) - above


cdef inline int64_t pair_part(const State* state, int node, int edge) noexcept nogil:
    cdef double weight = weight_of(state, edge)
    return <int64_t>((weight if state.accumulate else weight / strength_of(state, node)) * state.pair_scale)


# Payoff and fitness

cdef inline double payoff_of(const State* state, const Run* run, int node) noexcept nogil:
    cdef const double* row = state.matrix + run.strategies[node] * state.k
    cdef const double* tally
    cdef double total = 0
    cdef int i
    if degree_of(state, node) >= state.hub_degree:
        tally = run.tallies + state.hub_of[node] * state.k
        for i in range(state.k):
            total += tally[i] * row[i]
    elif state.weights == NULL:
        for i in range(state.offsets[node], state.offsets[node + 1]):
            total += row[run.strategies[state.neighbours[i]]]
    else:
        for i in range(state.offsets[node], state.offsets[node + 1]):
            total += state.weights[i] * row[run.strategies[state.neighbours[i]]]
    return total if state.accumulate else total / strength_of(state, node)


cdef double tabled_fitness(const Model* model, double payoff) noexcept nogil:
    """A user's function, from its values at every payoff that can occur. The table holds the midpoints."""
    cdef const double* midpoints = <const double*>model.arrays[TABLED_PAYOFFS]
    cdef int place = 0, left = <int>model.options[TABLED], half
    while left > 1:
        half = left // 2
        place += half if midpoints[place + half - 1] < payoff else 0
        left -= half
    return (<const double*>model.arrays[TABLED_FITNESS])[place]


cdef double fitness_at(const Model* model, double payoff) noexcept nogil:
    if model.options[TABLED]:
        return tabled_fitness(model, payoff)
    return first_lane(fitness(&model.individual, 0, splat(payoff), splat(model.options[HIGHEST])))


cdef inline double fitness_of(State* state, const Run* run, int node) noexcept nogil:
    cdef double payoff = payoff_of(state, run, node)
    cdef uint64_t code = 0
    memcpy(&code, &payoff, sizeof(code))
    cdef Remembered* known = state.memo + ((code * 0x9E3779B97F4A7C15ULL) >> (64 - MEMO_BITS))
    if known.payoff != payoff:
        known[0] = Remembered(payoff, fitness_at(state.model, payoff))
    return known.fitness


cdef inline double relative_to_best(const Model* model, double* payoffs, int count) noexcept nogil:
    """Turn payoffs into fitness, in whole aligned vectors. Returns the best payoff, whose fitness is 1."""
    cdef Vec* packs = <Vec*>payoffs
    cdef double best = payoffs[0]
    cdef int i
    for i in range(count):
        best = max(best, payoffs[i])
    for i in range(packs_for(count)):
        packs[i] = fitness(&model.individual, 0, packs[i], splat(best))
    return best


cdef inline bint accepts(State* state, const Run* run, int node, double u) noexcept nogil:
    return u < state.lowest_chance or u * state.highest_fitness < fitness_of(state, run, node)


# The tree

cdef void sum_steep_node(const State* state, Run* run, int level, int node) noexcept nogil:
    """Each family of siblings is weighed relative to its own best payoff."""
    cdef int64_t first = state.shape.start[level - 1] + node * BRANCHES, place = state.shape.start[level] + node, i
    memcpy(run.tree + first, run.best + first, BRANCHES * sizeof(double))
    run.best[place], run.mass[place] = relative_to_best(state.model, run.tree + first, BRANCHES), 0
    for i in range(first, first + BRANCHES):
        run.tree[i] *= run.mass[i]
        run.mass[place] += run.tree[i]


cdef void reweigh(State* state, Run* run, int count) noexcept nogil:
    """Bring the tree up to date for the listed nodes. Those in rising order share the work on their ancestors."""
    cdef int32_t* listed = state.listed
    cdef int level, i, parents, parent, previous
    for i in range(count):
        if state.steep:
            run.best[listed[i]], run.mass[listed[i]] = payoff_of(state, run, listed[i]), 1
        else:
            run.tree[listed[i]] = fitness_of(state, run, listed[i])
    state.edges_visited += count * (state.hub_degree + BRANCHES * state.shape.levels)
    for level in range(1, state.shape.levels + 1):
        parents, previous = 0, -1
        for i in range(count):
            parent = listed[i] // BRANCHES
            listed[parents] = parent
            parents += parent != previous
            previous = parent
        count = parents
        for i in range(count):
            if state.steep:
                sum_steep_node(state, run, level, listed[i])
            else:
                sum_node(&state.shape, run.tree, level, listed[i])


cdef int parent_from_tree(const State* state, const Run* run, Stream* streams, size_t lane) noexcept nogil:
    cdef int node = 0, level
    if not state.steep:
        return <int>draw_leaf(&state.shape, run.tree, lane_uniform(streams, lane))
    for level in range(state.shape.levels - 1, -1, -1):
        node *= BRANCHES
        node += draw(run.tree + state.shape.start[level] + node, 1, BRANCHES, lane_uniform(streams, lane))
    return node


# One step

cdef void move_pairs(const State* state, Run* run, int node, int old, int new) noexcept nogil:
    cdef int k = state.k, edge, other, theirs
    cdef int64_t part
    for edge in range(state.offsets[node], state.offsets[node + 1]):
        other = state.neighbours[edge]
        theirs, part = run.strategies[other], pair_part(state, node, edge)
        run.pairs[old * k + theirs] -= part
        run.pairs[new * k + (new if other == node else theirs)] += part
        if other != node:
            part = pair_part(state, other, edge)
            run.pairs[theirs * k + old] -= part
            run.pairs[theirs * k + new] += part


cdef inline int discord_of(const State* state, const Run* run, int node) noexcept nogil:
    cdef int edge, count = 0
    for edge in range(state.offsets[node], state.offsets[node + 1]):
        count += run.strategies[state.neighbours[edge]] != run.strategies[node]
    return count


cdef void switch(Block* block, Run* run, size_t lane, int node, int new) noexcept nogil:
    cdef State* state = <State*>block.own
    cdef int old = run.strategies[node], first = state.offsets[node], degree = degree_of(state, node), edge, other
    cdef double* tally
    cdef double weight
    run.unrecorded_edges += degree
    if run.unrecorded_edges < state.recount_after:
        move_pairs(state, run, node, old, new)
    run.strategies[node] = <int16_t>new
    entry(block.counts, state.k, lane, old)[0] -= 1
    entry(block.counts, state.k, lane, new)[0] += 1
    for edge in range(first, first + (degree if state.hubs else 0)):
        other = state.neighbours[edge]
        # Nodes that are no hubs share a spare tally, which saves a branch.
        tally, weight = run.tallies + state.hub_of[other] * state.k, tallied_weight(state, other, edge)
        tally[old] -= weight
        tally[new] += weight
    if run.discord != NULL:
        for edge in range(first, first + degree):
            other = state.neighbours[edge]
            run.discord[other] += (run.strategies[other] == old) - (run.strategies[other] == new)
        run.discord[node] = discord_of(state, run, node)
    state.edges_visited += degree
    if state.has_tree:
        memcpy(state.listed, state.neighbours + first, degree * sizeof(int32_t))
        state.listed[degree] = node
        reweigh(state, run, degree + 1)


cdef inline int weighed_winner(State* state, const Run* run, int node, double u) noexcept nogil:
    """The strategy that fills a vacancy, from the fitness of all who compete."""
    cdef int first = state.offsets[node], degree = degree_of(state, node), i
    cdef int count = degree + (state.rule == IMITATION), own = run.strategies[node]
    cdef const int32_t* rivals = state.neighbours + first
    cdef const double* kept = run.best if state.steep else run.tree
    cdef double* values = state.values
    state.edges_visited += degree
    for i in range(degree):
        values[i] = kept[rivals[i]]
    values[degree] = kept[node]
    if state.steep:
        relative_to_best(state.model, values, count)
    for i in range(count if state.weights != NULL else 0):
        values[i] *= state.weights[first + i] if i < degree else strength_of(state, node) / degree
    i = draw(values, 1, count, u)
    return run.strategies[rivals[i]] if i < degree else own


cdef inline int winner(State* state, const Run* run, int node, int rival, Stream* streams, size_t lane) noexcept nogil:
    if state.has_tree:
        if not run.discord[node]:
            return run.strategies[node]
        return weighed_winner(state, run, node, lane_uniform(streams, lane))
    while True:
        if state.rule == IMITATION and lane_uniform(streams, lane) * (degree_of(state, node) + 1) < 1:
            rival = node
        if accepts(state, run, rival, lane_uniform(streams, lane)):
            return run.strategies[rival]
        rival = neighbour_of(state, node, lane_uniform(streams, lane))


cdef inline bint copies(const State* state, const Run* run, int node, int other, double u) noexcept nogil:
    """The chance is worked out only where the bounds of its bin do not settle the matter."""
    cdef double strength = state.model.individual.strength
    cdef double gap = payoff_of(state, run, other) - payoff_of(state, run, node)
    cdef double place = strength * gap * (FERMI_BINS / (2.0 * FERMI_REACH)) + FERMI_BINS / 2.0
    cdef const double* bounds = state.fermi + <int>min(max(place, 0.0), FERMI_BINS - 1.0)
    if (bounds[0] <= u) & (u < bounds[1]):
        return u < first_lane(copying_chance(strength, splat(0), splat(gap)))
    return u < bounds[0]


cdef inline int compared(
    const State* state, const Run* run, int node, int other, Stream* streams, size_t lane
) noexcept nogil:
    """A node's strategy after the Fermi rule."""
    cdef int own = run.strategies[node]
    if state.model.mutates and lane_uniform(streams, lane) < state.model.mutation_rates[own]:
        return mutant_of(state.model, 0, own, lane_uniform(streams, lane))
    if run.strategies[other] != own and copies(state, run, node, other, lane_uniform(streams, lane)):
        return run.strategies[other]
    return own


cdef inline void give_birth(Block* block, size_t lane, int parent) noexcept nogil:
    cdef State* state = <State*>block.own
    cdef Run* run = state.runs + block.origin[lane]
    cdef int node = neighbour_of(state, parent, lane_uniform(block.streams, lane))
    cdef int new = offspring_of(state.model, 0, run.strategies[parent], block.streams, lane)
    if new != run.strategies[node]:
        switch(block, run, lane, node, new)


cdef void births_from_trees(Block* block, int64_t steps) noexcept nogil:
    """The runs' parents are drawn one after another, so that the processor can overlap their descents."""
    cdef State* state = <State*>block.own
    cdef int[LANES] parents
    cdef int64_t _step
    cdef int lane
    for _step in range(steps):
        for lane in range(block.live):
            parents[lane] = parent_from_tree(state, state.runs + block.origin[lane], block.streams, lane)
        for lane in range(block.live):
            give_birth(block, lane, parents[lane])


cdef void births_by_rejection(Block* block, size_t lane, int64_t steps) noexcept nogil:
    cdef State* state = <State*>block.own
    cdef int parent
    while steps:
        parent = <int>(lane_uniform(block.streams, lane) * state.nodes)
        if accepts(state, state.runs + block.origin[lane], parent, lane_uniform(block.streams, lane)):
            give_birth(block, lane, parent)
            steps -= 1


cdef void draw_ahead(const State* state, Run* run, Stream* streams, size_t lane) noexcept nogil:
    cdef int i
    for i in range(DRAWN_AHEAD):
        run.next_nodes[i] = <int>(lane_uniform(streams, lane) * state.nodes)
    for i in range(0 if state.has_tree else DRAWN_AHEAD):
        run.next_neighbours[i] = neighbour_of(state, run.next_nodes[i], lane_uniform(streams, lane))


cdef void updates(Block* block, size_t lane, int64_t steps) noexcept nogil:
    """The rules that first draw the node that may change."""
    cdef State* state = <State*>block.own
    cdef Run* run = state.runs + block.origin[lane]
    cdef Stream* streams = block.streams
    cdef int64_t generation
    cdef int place, node, other, new
    for generation in range(block.generation, block.generation + steps):
        place = generation & (DRAWN_AHEAD - 1)
        if place == 0:
            draw_ahead(state, run, streams, lane)
        node, other = run.next_nodes[place], run.next_neighbours[place]
        if state.rule == FERMI:
            new = compared(state, run, node, other, streams, lane)
        else:
            new = offspring_of(state.model, 0, winner(state, run, node, other, streams, lane), streams, lane)
        if new != run.strategies[node]:
            switch(block, run, lane, node, new)


# The kernel

cdef void choose_method(State* state) noexcept nogil:
    cdef const Model* model = state.model
    cdef double lowest = fitness_at(model, model.options[LOWEST])
    cdef int i
    state.highest_fitness = fitness_at(model, model.options[HIGHEST])
    for i in range(<int>model.options[TABLED]):
        lowest = min(lowest, (<const double*>model.arrays[TABLED_FITNESS])[i])
        state.highest_fitness = 1
    state.lowest_chance = lowest / state.highest_fitness
    state.has_tree = state.rule != FERMI and state.lowest_chance < (0.1 if state.rule == BIRTH_DEATH else 0.5)
    state.steep = state.has_tree and lowest < 1e-201  # a linear or tabled fitness is never so low
    for i in range(1 << MEMO_BITS):
        state.memo[i].payoff = first_lane(below_any_payoff())
    for i in range(1, FERMI_BINS if state.rule == FERMI else 0):
        state.fermi[i] = first_lane(copying_chance(FERMI_REACH, splat(1), splat(2.0 * i / FERMI_BINS)))
    state.fermi[FERMI_BINS] = 1


cdef void reserve_run(Block* block, State* state, Run* run) noexcept nogil:
    run.strategies = <int16_t*>reserve(block, state.nodes, sizeof(int16_t))
    run.tallies = <double*>reserve(block, (state.hubs + 1) * state.k, sizeof(double))
    if state.has_tree:
        run.tree = <double*>reserve(block, state.shape.size, sizeof(double))
    if state.has_tree and state.rule != BIRTH_DEATH:
        run.discord = <int32_t*>reserve(block, state.nodes, sizeof(int32_t))
    if block.payoff_scale:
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
    state.offsets = <const int32_t*>model.arrays[OFFSETS]
    state.neighbours = <const int32_t*>model.arrays[NEIGHBOURS]
    state.weights = <const double*>model.arrays[WEIGHTS]
    state.running_weights = <const double*>model.arrays[RUNNING_WEIGHTS]
    state.matrix = <const double*>model.arrays[MATRIX]
    state.nodes, state.k = <int>model.payoffs.sizes[0], model.payoffs.strategies
    state.rule, state.accumulate = <int>model.options[RULE], model.options[ACCUMULATE] != 0
    state.pair_scale = 4e18 / (model.options[TOTAL_STRENGTH] if state.accumulate else state.nodes)
    state.recount_after = state.offsets[state.nodes] // 2 + 1 if block.payoff_scale else 0
    state.hub_degree = state.k + 3
    choose_method(state)
    shape_tree(&state.shape, state.nodes)
    if state.rule != BIRTH_DEATH:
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
        for edge in range(state.offsets[node], state.offsets[node + 1] if state.hub_of[node] else 0):
            run.tallies[state.hub_of[node] * k + run.strategies[state.neighbours[edge]]] += (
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
    if state.has_tree and state.rule == BIRTH_DEATH:
        births_from_trees(block, generations)
        return generations
    for lane in range(block.live):
        if state.rule == BIRTH_DEATH:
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
        for edge in range(state.offsets[node], state.offsets[node + 1]):
            row[run.strategies[state.neighbours[edge]]] += pair_part(state, node, edge)


cdef void update_recorded(Block* block, Run* run, int lane) noexcept nogil:
    """The mean payoff of each strategy's players. For one that nobody plays, its mean over all nodes."""
    cdef State* state = <State*>block.own
    cdef double* everyone = <double*>block.scratch
    cdef int k = state.k, own, other
    cdef double players, total
    if run.unrecorded_edges >= state.recount_after:
        count_pairs(state, run)
        state.edges_visited += state.offsets[state.nodes]
    memset(everyone, 0, k * sizeof(double))
    for own in range(k):
        for other in range(k):
            everyone[other] += run.pairs[own * k + other]
    for own in range(k):
        players, total = entry(block.counts, k, lane, own)[0], 0
        for other in range(k):
            total += state.matrix[own * k + other] * (run.pairs[own * k + other] if players else everyone[other])
        run.recorded[own] = llrint(total / (state.pair_scale * (players or state.nodes)) * block.payoff_scale)
    run.unrecorded_edges = 0
    state.edges_visited += k * k


cdef void add_payoffs(Block* block, int lane, int64_t* sums) noexcept nogil:
    cdef Run* run = (<State*>block.own).runs + block.origin[lane]
    cdef int i
    if run.unrecorded_edges:
        update_recorded(block, run, lane)
    for i in range(block.model.payoffs.strategies):
        sums[i] += run.recorded[i]


cdef void write_players(Block* block, int lane, int16_t* players) noexcept nogil:
    cdef State* state = <State*>block.own
    memcpy(players, state.runs[block.origin[lane]].strategies, state.nodes * sizeof(int16_t))


cdef Kernel kernel = Kernel(prepare, start, advance, add_payoffs, write_players)
KERNEL = exported(&kernel)
