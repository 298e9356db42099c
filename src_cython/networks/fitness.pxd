# The payoff and fitness of a network's nodes.
#
# A payoff is worked out when it is needed, so no rounding error gathers. A hub keeps the weight of its
# edges to each strategy, in sums that are exact, so that looking at a hub does not cost its degree.
#
# Where fitness varies little, parents are drawn by rejection. Otherwise each node's fitness is kept, in the
# leaves of a sum tree for birth-death. Where it spans more than a float can, payoffs are kept instead.

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from core.streams cimport Stream, lane_uniform
from core.sum_tree cimport BRANCHES, sum_node
from core.vector cimport Vec, first_lane, packs_for, splat
from laws.choices cimport draw
from laws.fitness cimport fitness
from laws.model cimport Model
from networks.state cimport MEMO_BITS, Remembered, Run, State, degree_of, strength_of


cdef inline double payoff_of(const State* state, const Run* run, int node) noexcept nogil:
    cdef const double* row = state.given.matrix + run.strategies[node] * state.k
    cdef const double* tally
    cdef double total = 0
    cdef int i
    if degree_of(state, node) >= state.hub_degree:
        tally = run.tallies + state.hub_of[node] * state.k
        for i in range(state.k):
            total += tally[i] * row[i]
    elif state.given.weights == NULL:
        for i in range(state.given.offsets[node], state.given.offsets[node + 1]):
            total += row[run.strategies[state.given.neighbours[i]]]
    else:
        for i in range(state.given.offsets[node], state.given.offsets[node + 1]):
            total += state.given.weights[i] * row[run.strategies[state.given.neighbours[i]]]
    return total if state.given.accumulate else total / strength_of(state, node)


cdef inline double tabled_fitness(const State* state, double payoff) noexcept nogil:
    """A user's function, from its values at every payoff that can occur. The table holds the midpoints."""
    cdef int place = 0, left = state.given.tabled, half
    while left > 1:
        half = left // 2
        place += half if state.given.tabled_midpoints[place + half - 1] < payoff else 0
        left -= half
    return state.given.tabled_fitness[place]


cdef inline double fitness_at(const State* state, double payoff) noexcept nogil:
    if state.given.tabled:
        return tabled_fitness(state, payoff)
    return first_lane(fitness(&state.model.individual, 0, splat(payoff), splat(state.given.highest_payoff)))


cdef inline double fitness_of(State* state, const Run* run, int node) noexcept nogil:
    cdef double payoff = payoff_of(state, run, node)
    cdef uint64_t code = 0
    memcpy(&code, &payoff, sizeof(code))
    cdef Remembered* known = state.memo + ((code * 0x9E3779B97F4A7C15ULL) >> (64 - MEMO_BITS))
    if known.payoff != payoff:
        known[0] = Remembered(payoff, fitness_at(state, payoff))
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


cdef inline void sum_steep_node(const State* state, Run* run, int level, int node) noexcept nogil:
    """Each family of siblings is weighed relative to its own best payoff."""
    cdef int64_t first = state.shape.start[level - 1] + node * BRANCHES, place = state.shape.start[level] + node, i
    memcpy(run.tree + first, run.best + first, BRANCHES * sizeof(double))
    run.best[place], run.mass[place] = relative_to_best(state.model, run.tree + first, BRANCHES), 0
    for i in range(first, first + BRANCHES):
        run.tree[i] *= run.mass[i]
        run.mass[place] += run.tree[i]


cdef inline void reweigh(State* state, Run* run, int count) noexcept nogil:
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


cdef inline int parent_from_steep_tree(const State* state, const Run* run, Stream* streams, size_t lane) noexcept nogil:
    cdef int node = 0, level
    for level in range(state.shape.levels - 1, -1, -1):
        node *= BRANCHES
        node += draw(run.tree + state.shape.start[level] + node, 1, BRANCHES, lane_uniform(streams, lane))
    return node
