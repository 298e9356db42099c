# Two sum trees for birth-death: of each node's fitness, and of the part of it whose offspring would change something.
#
# The leaves that hang on one host are lumped. They are only counted by strategy, and weighed with the host, so that the
# cost of a host's switch does not grow with them. Their kinds are not kept meanwhile.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from core.rng cimport Rng, next_uniform
from core.sum_tree cimport BRANCHES, TreeShape, draw_leaf, shape_tree, sum_node, sum_tree, tree_total
from driver.block cimport Block, reserve
from networks.adjacency cimport (
    Adjacency, Edges, degree_of, edges_of, end_of, neighbour_of, strength_of, summable_weight, weight_of,
)
from networks.scores cimport fitness_at, score_at, score_of
from networks.state cimport BY_GROUPS, Run, State


cdef enum:
    LUMPED = -1


cdef struct TreeSetup:  # what all runs share
    TreeShape shape
    const Adjacency* outward  # without the edges to lumped leaves
    const Adjacency* inward
    double* leaf_scores  # [host's strategy][leaf's]
    int32_t* listed  # scratch for a node and its neighbours


cdef struct Parents:
    double* all
    double* changing
    double* unlike  # the weight of each node's edges to other strategies
    int32_t* leaves  # [lump][strategy]
    double reference  # where scores are payoffs, the one whose fitness is 1


cdef struct Birth:
    int strategy
    int place  # the node that is replaced, or -1 if the offspring is lost


cdef inline int lump_of(const State* state, int node) noexcept nogil:
    return state.layout.lump_of[node] if state.layout.lumps else 0


cdef inline int32_t* leaves_of(const State* state, const Parents* parents, int host) noexcept nogil:
    return parents.leaves + <int64_t>state.layout.lump_of[host] * state.k


cdef inline void prepare_trees(Block* block, const State* state, TreeSetup* setup) noexcept nogil:
    cdef int k = state.k, widest = 0, i
    shape_tree(&setup.shape, state.nodes)
    setup.outward, setup.inward = &state.layout.outward, &state.layout.inward
    if state.layout.lumps:
        setup.outward = setup.inward = &state.layout.without_lumps
        setup.leaf_scores = <double*>reserve(block, k * k, sizeof(double))
    for i in range(k * k if setup.leaf_scores != NULL else 0):
        setup.leaf_scores[i] = score_at(state, state.layout.matrix[i % k * k + i // k])
    for i in range(state.nodes):
        widest = max(widest, degree_of(setup.inward, i))
    setup.listed = <int32_t*>reserve(block, widest + 1, sizeof(int32_t))


cdef inline void reserve_parents(
    Block* block, const State* state, const TreeSetup* setup, Parents* parents
) noexcept nogil:
    parents.all = <double*>reserve(block, setup.shape.size, sizeof(double))
    parents.changing = <double*>reserve(block, setup.shape.size, sizeof(double))
    parents.unlike = <double*>reserve(block, state.nodes, sizeof(double))
    parents.leaves = <int32_t*>reserve(block, <int64_t>(state.layout.lumps + 1) * state.k, sizeof(int32_t))


cdef inline double fitness_from(const State* state, const Parents* parents, double score) noexcept nogil:
    return score if state.by_fitness else fitness_at(state, score, parents.reference)


cdef inline double fitness_of_leaves(
    const State* state, const TreeSetup* setup, const Run* run, const Parents* parents, int host, int strategy
) noexcept nogil:
    cdef int count = leaves_of(state, parents, host)[strategy]
    return count * fitness_from(state, parents, setup.leaf_scores[run.strategies[host] * state.k + strategy])


cdef inline void weigh(State* state, const TreeSetup* setup, const Run* run, Parents* parents, int node) noexcept nogil:
    cdef double total = fitness_from(state, parents, score_of(state, run, node)), leaves
    cdef double changing = total * (parents.unlike[node] / strength_of(&state.layout.outward, node))
    cdef int strategy
    for strategy in range(state.k if lump_of(state, node) else 0):
        leaves = fitness_of_leaves(state, setup, run, parents, node, strategy)
        total += leaves
        changing += leaves * <double>(strategy != run.strategies[node])
    parents.all[node], parents.changing[node] = total, changing


cdef inline double unlike_weight(
    const State* state, const TreeSetup* setup, const Run* run, const Parents* parents, int node
) noexcept nogil:
    cdef const Adjacency* outward = setup.outward
    cdef Edges edges = edges_of(outward, node)
    cdef int degree = edges.stop - edges.first, own = run.strategies[node], edge
    cdef double total = 0
    for edge in range(edges.first, edges.stop):
        total += summable_weight(outward, node, weight_of(outward, edge)) * (run.strategies[end_of(edges, edge)] != own)
    if lump_of(state, node):
        total += degree_of(&state.layout.outward, node) - degree - leaves_of(state, parents, node)[own]
    return total


cdef inline double best_payoff(State* state, const TreeSetup* setup, const Run* run) noexcept nogil:
    cdef double best = -INFINITY
    cdef int node, host
    for node in range(state.nodes):
        if lump_of(state, node) != LUMPED:
            best = max(best, score_of(state, run, node))
        else:
            host = neighbour_of(setup.outward, node, 0)
            best = max(best, setup.leaf_scores[run.strategies[host] * state.k + run.strategies[node]])
    return best


cdef inline void build_trees(State* state, const TreeSetup* setup, const Run* run, Parents* parents) noexcept nogil:
    """Work out everything from the run's players."""
    cdef int node
    memset(parents.leaves, 0, <int64_t>(state.layout.lumps + 1) * state.k * sizeof(int32_t))
    for node in range(state.nodes if state.layout.lumps else 0):
        if lump_of(state, node) == LUMPED:
            leaves_of(state, parents, neighbour_of(setup.outward, node, 0))[run.strategies[node]] += 1
    if not state.by_fitness:
        parents.reference = best_payoff(state, setup, run)
    for node in range(state.nodes):
        if lump_of(state, node) != LUMPED:
            parents.unlike[node] = unlike_weight(state, setup, run, parents, node)
            weigh(state, setup, run, parents, node)
    sum_tree(&setup.shape, parents.all)
    sum_tree(&setup.shape, parents.changing)


cdef inline int reweigh_around(
    State* state, const TreeSetup* setup, const Run* run, Parents* parents, int node
) noexcept nogil:
    """Weigh a node and its rivals, and return how many those are. In rising order they share their ancestors' sums."""
    cdef int32_t* listed = setup.listed
    cdef Edges edges = edges_of(setup.inward, node)
    cdef int degree = edges.stop - edges.first
    cdef int count = degree + (lump_of(state, node) != LUMPED), level, i, distinct, ancestor, previous
    for i in range(count):
        listed[i] = end_of(edges, edges.first + i) if i < degree else node
        weigh(state, setup, run, parents, listed[i])
    for level in range(1, setup.shape.levels + 1):
        distinct, previous = 0, -1
        for i in range(count):
            ancestor = <unsigned>listed[i] // BRANCHES
            listed[distinct] = ancestor
            distinct += ancestor != previous
            previous = ancestor
        count = distinct
        for i in range(count):
            sum_node(&setup.shape, parents.all, level, listed[i])
            sum_node(&setup.shape, parents.changing, level, listed[i])
    return degree


cdef inline int64_t follow_switch(
    State* state, const TreeSetup* setup, const Run* run, Parents* parents, int node, int old
) noexcept nogil:
    """Returns how many nodes were weighed."""
    cdef const Adjacency* inward = setup.inward
    cdef Edges edges = edges_of(inward, node)
    cdef int new = run.strategies[node], edge, other, theirs
    cdef int32_t* leaves
    for edge in range(edges.first, edges.stop):
        other = end_of(edges, edge)
        theirs = run.strategies[other]
        parents.unlike[other] += (
            summable_weight(setup.outward, other, weight_of(inward, edge)) * ((theirs == old) - (theirs == new))
        )
    if lump_of(state, node) == LUMPED:
        leaves = leaves_of(state, parents, end_of(edges, edges.first))
        leaves[old] -= 1
        leaves[new] += 1
    else:
        parents.unlike[node] = unlike_weight(state, setup, run, parents, node)
    cdef int64_t weighed = reweigh_around(state, setup, run, parents, node)
    for edge in range(edges.first, edges.stop if state.layout.form == BY_GROUPS else edges.first):
        weighed += reweigh_around(state, setup, run, parents, end_of(edges, edge))
    if not state.by_fitness and not 1e-100 < tree_total(&setup.shape, parents.all) < 1e200:
        build_trees(state, setup, run, parents)
        weighed += state.nodes
    return weighed


cdef inline int drawn_leaf(
    const State* state, const TreeSetup* setup, const Run* run, const Parents* parents, int node, bint must_change,
    Rng* rng,
) noexcept nogil:
    """The strategy of the leaf that is the parent, or -1 if the node that was drawn is that itself."""
    if not lump_of(state, node):
        return -1
    cdef double left = next_uniform(rng) * (parents.changing if must_change else parents.all)[node]
    cdef int strategy, last = -1
    for strategy in range(state.k):
        if leaves_of(state, parents, node)[strategy] and not (must_change and strategy == run.strategies[node]):
            left -= fitness_of_leaves(state, setup, run, parents, node, strategy)
            if left < 0:
                return strategy
            last = strategy
    # Rounding alone can leave something for a host that has no unlike neighbour.
    return last if must_change and not parents.unlike[node] else -1


cdef inline Birth any_birth(
    const State* state, const TreeSetup* setup, const Run* run, const Parents* parents, Rng* rng
) noexcept nogil:
    cdef const Adjacency* outward = &state.layout.outward
    cdef int node = <int>draw_leaf(&setup.shape, parents.all, next_uniform(rng))
    cdef int leaf = drawn_leaf(state, setup, run, parents, node, False, rng)
    if leaf >= 0:
        return Birth(leaf, node)
    return Birth(
        run.strategies[node], neighbour_of(outward, node, next_uniform(rng)) if degree_of(outward, node) else -1
    )


cdef inline Birth changing_birth(
    const State* state, const TreeSetup* setup, const Run* run, const Parents* parents, Rng* rng
) noexcept nogil:
    cdef const Adjacency* outward = &state.layout.outward
    cdef int node = <int>draw_leaf(&setup.shape, parents.changing, next_uniform(rng))
    cdef int leaf = drawn_leaf(state, setup, run, parents, node, True, rng)
    if leaf >= 0:
        return Birth(leaf, node)
    cdef Edges edges = edges_of(outward, node)
    cdef int own = run.strategies[node], edge = edges.first
    cdef double target = next_uniform(rng) * parents.unlike[node], passed = 0, weight
    while edge < edges.stop - 1:
        weight = summable_weight(outward, node, weight_of(outward, edge))
        passed += weight * (run.strategies[end_of(edges, edge)] != own)
        if passed > target:
            break
        edge += 1
    return Birth(own, end_of(edges, edge))
