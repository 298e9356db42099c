# One generation on a network, under each rule.

from libc.stdint cimport int16_t, int32_t, int64_t
from libc.string cimport memcpy

from core.streams cimport Stream, lane_uniform
from core.sum_tree cimport Descent, at_root, descend
from core.vector cimport LANES, entry, first_lane, splat
from driver.block cimport Block
from laws.choices cimport draw, mutant_of, offspring_of
from laws.fitness cimport copying_chance
from networks.fitness cimport accepts, parent_from_steep_tree, payoff_of, relative_to_best, reweigh
from networks.state cimport (
    DRAWN_AHEAD, FERMI, FERMI_BINS, FERMI_REACH, IMITATION, Run, State, degree_of, neighbour_of, pair_part, strength_of,
    tallied_weight,
)


cdef inline void move_pairs(const State* state, Run* run, int node, int old, int new) noexcept nogil:
    cdef int k = state.k, edge, other, theirs
    cdef int64_t part
    for edge in range(state.given.offsets[node], state.given.offsets[node + 1]):
        other = state.given.neighbours[edge]
        theirs, part = run.strategies[other], pair_part(state, node, edge)
        run.pairs[old * k + theirs] -= part
        run.pairs[new * k + (new if other == node else theirs)] += part
        if other != node:
            part = pair_part(state, other, edge)
            run.pairs[theirs * k + old] -= part
            run.pairs[theirs * k + new] += part


cdef inline int discord_of(const State* state, const Run* run, int node) noexcept nogil:
    cdef int edge, count = 0
    for edge in range(state.given.offsets[node], state.given.offsets[node + 1]):
        count += run.strategies[state.given.neighbours[edge]] != run.strategies[node]
    return count


cdef inline void switch(Block* block, Run* run, size_t lane, int node, int new) noexcept nogil:
    cdef State* state = <State*>block.own
    cdef int old = run.strategies[node], first = state.given.offsets[node], degree = degree_of(state, node), edge, other
    cdef double* tally
    cdef double weight
    run.unrecorded_edges += degree
    if run.unrecorded_edges < state.recount_after:
        move_pairs(state, run, node, old, new)
    run.strategies[node] = <int16_t>new
    entry(block.counts, state.k, lane, old)[0] -= 1
    entry(block.counts, state.k, lane, new)[0] += 1
    for edge in range(first, first + (degree if state.hubs else 0)):
        other = state.given.neighbours[edge]
        # Nodes that are no hubs share a spare tally, which saves a branch.
        tally, weight = run.tallies + state.hub_of[other] * state.k, tallied_weight(state, other, edge)
        tally[old] -= weight
        tally[new] += weight
    if run.discord != NULL:
        for edge in range(first, first + degree):
            other = state.given.neighbours[edge]
            run.discord[other] += (run.strategies[other] == old) - (run.strategies[other] == new)
        run.discord[node] = discord_of(state, run, node)
    state.edges_visited += degree
    if state.has_tree:
        memcpy(state.listed, state.given.neighbours + first, degree * sizeof(int32_t))
        state.listed[degree] = node
        reweigh(state, run, degree + 1)


cdef inline int weighed_winner(State* state, const Run* run, int node, double u) noexcept nogil:
    """The strategy that fills a vacancy, from the fitness of all who compete."""
    cdef int first = state.given.offsets[node], degree = degree_of(state, node), i
    cdef int count = degree + (state.given.rule == IMITATION), own = run.strategies[node]
    cdef const int32_t* rivals = state.given.neighbours + first
    cdef const double* kept = run.best if state.steep else run.tree
    cdef double* values = state.values
    state.edges_visited += degree
    for i in range(degree):
        values[i] = kept[rivals[i]]
    values[degree] = kept[node]
    if state.steep:
        relative_to_best(state.model, values, count)
    for i in range(count if state.given.weights != NULL else 0):
        values[i] *= state.given.weights[first + i] if i < degree else strength_of(state, node) / degree
    i = draw(values, 1, count, u)
    return run.strategies[rivals[i]] if i < degree else own


cdef inline int winner(State* state, const Run* run, int node, int rival, Stream* streams, size_t lane) noexcept nogil:
    if state.has_tree:
        if not run.discord[node]:
            return run.strategies[node]
        return weighed_winner(state, run, node, lane_uniform(streams, lane))
    while True:
        if state.given.rule == IMITATION and lane_uniform(streams, lane) * (degree_of(state, node) + 1) < 1:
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


cdef inline void births_from_trees(Block* block, int64_t steps) noexcept nogil:
    """The runs take each level of their trees together, so that the processor can overlap their descents."""
    cdef State* state = <State*>block.own
    cdef Descent[LANES] parents
    cdef const Run* run
    cdef int64_t _step
    cdef int lane, level
    for _step in range(steps):
        for lane in range(block.live):
            run = state.runs + block.origin[lane]
            if state.steep:
                parents[lane].node = parent_from_steep_tree(state, run, block.streams, lane)
            else:
                parents[lane] = at_root(&state.shape, run.tree, lane_uniform(block.streams, lane))
        for level in range(-1 if state.steep else state.shape.levels - 1, -1, -1):
            for lane in range(block.live):
                descend(&state.shape, state.runs[block.origin[lane]].tree, level, parents + lane)
        for lane in range(block.live):
            give_birth(block, lane, <int>parents[lane].node)


cdef inline void births_by_rejection(Block* block, size_t lane, int64_t steps) noexcept nogil:
    cdef State* state = <State*>block.own
    cdef int parent
    while steps:
        parent = <int>(lane_uniform(block.streams, lane) * state.nodes)
        if accepts(state, state.runs + block.origin[lane], parent, lane_uniform(block.streams, lane)):
            give_birth(block, lane, parent)
            steps -= 1


cdef inline void draw_ahead(const State* state, Run* run, Stream* streams, size_t lane) noexcept nogil:
    cdef int i
    for i in range(DRAWN_AHEAD):
        run.next_nodes[i] = <int>(lane_uniform(streams, lane) * state.nodes)
    for i in range(0 if state.has_tree else DRAWN_AHEAD):
        run.next_neighbours[i] = neighbour_of(state, run.next_nodes[i], lane_uniform(streams, lane))


cdef inline void updates(Block* block, size_t lane, int64_t steps) noexcept nogil:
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
        if state.given.rule == FERMI:
            new = compared(state, run, node, other, streams, lane)
        else:
            new = offspring_of(state.model, 0, winner(state, run, node, other, streams, lane), streams, lane)
        if new != run.strategies[node]:
            switch(block, run, lane, node, new)
