# The strategy that a node takes when it is its turn, under each rule but birth-death.
#
# Its rivals are the nodes that point to it. One of them has been drawn by weight beforehand, and so has a uniform `u`.

from libc.math cimport INFINITY

from core.masks cimport one_if_true
from core.rng cimport Rng, next_uniform
from core.vector cimport first_lane, splat
from driver.block cimport Block
from model.fitness cimport copying_chance
from networks.adjacency cimport Adjacency, Edges, degree_of, edges_of, end_of, neighbour_of, strength_of, weight_of
from networks.players cimport marked_mutant, may_mutate
from networks.scores cimport fitness_at, is_better, is_unfit, score_of
from networks.state cimport (
    BEST, DEATH_BIRTH, FERMI, FERMI_BINS, FERMI_REACH, IMITATION, PROPORTIONAL, Run, State, run_of,
)


cdef enum:
    DEGREE_WORTH_REJECTION = 10


cdef inline void prepare_rules(State* state) noexcept nogil:
    cdef bint is_cheap_to_weigh = state.kinds != NULL and state.edges < DEGREE_WORTH_REJECTION * state.nodes
    state.by_rejection = state.lowest_fitness >= state.highest_fitness / 2 and not is_cheap_to_weigh


cdef inline int unlike_rivals(const State* state, const Run* run, int node) noexcept nogil:
    cdef Edges edges = edges_of(&state.layout.inward, node)
    cdef int edge, count = 0
    for edge in range(edges.first, edges.stop):
        count += run.strategies[end_of(edges, edge)] != run.strategies[node]
    return count


cdef inline int best_rival(State* state, const Run* run, int node) noexcept nogil:
    """The first rival with the highest score. The node must have a rival."""
    cdef Edges edges = edges_of(&state.layout.inward, node)
    cdef int best = end_of(edges, edges.first), edge
    cdef double top = -INFINITY, score
    for edge in range(edges.first, edges.stop):
        score = score_of(state, run, end_of(edges, edge))
        best = end_of(edges, edge) if score > top else best
        top = max(top, score)
    return best


cdef inline double fitness_of(State* state, const Run* run, int node, double reference) noexcept nogil:
    cdef double score = score_of(state, run, node)
    return score if state.by_fitness else fitness_at(state, score, reference)


cdef inline int unlike_winner(State* state, const Run* run, int node, double reference, double target) noexcept nogil:
    """The strategy of the unlike rival at which their running weight passes the `target`."""
    cdef const Adjacency* inward = &state.layout.inward
    cdef Edges edges = edges_of(inward, node)
    cdef int own = run.strategies[node], winner = own, edge, rival
    cdef double passed = 0, weight
    if state.k == 2:
        return 1 - own
    for edge in range(edges.first, edges.stop):
        rival = end_of(edges, edge)
        weight = weight_of(inward, edge) * fitness_of(state, run, rival, reference)
        weight *= one_if_true(run.strategies[rival] != own)
        winner ^= (winner ^ run.strategies[rival]) & -one_if_true(passed <= target)
        passed += weight
    return winner


cdef inline int weighed_winner(State* state, const Run* run, int node, double u) noexcept nogil:
    """`u` decides whether an unlike rival fills the vacancy, and which."""
    cdef const Adjacency* inward = &state.layout.inward
    cdef Edges edges = edges_of(inward, node)
    cdef int own = run.strategies[node], edge, rival
    cdef double reference = 0, total = 0, unlike = 0, weight
    if not unlike_rivals(state, run, node):
        return own
    if not state.by_fitness:
        reference = score_of(state, run, best_rival(state, run, node))
    if state.layout.rule == IMITATION:
        reference = max(reference, score_of(state, run, node))
        total = fitness_of(state, run, node, reference) * (strength_of(inward, node) / (edges.stop - edges.first))
    for edge in range(edges.first, edges.stop):
        rival = end_of(edges, edge)
        weight = weight_of(inward, edge) * fitness_of(state, run, rival, reference)
        total += weight
        unlike += weight * one_if_true(run.strategies[rival] != own)
    return unlike_winner(state, run, node, reference, u * total) if u * total < unlike else own


cdef inline int accepted_winner(State* state, const Run* run, int node, int rival, double u, Rng* rng) noexcept nogil:
    while True:
        if state.layout.rule == IMITATION and next_uniform(rng) * (degree_of(&state.layout.inward, node) + 1) < 1:
            rival = node
        u *= state.highest_fitness
        if u < state.lowest_fitness or u < score_of(state, run, rival):
            return run.strategies[rival]
        rival = neighbour_of(&state.layout.inward, node, next_uniform(rng))
        u = next_uniform(rng)


cdef inline int best_strategy(State* state, const Run* run, int node, double u) noexcept nogil:
    cdef Edges edges = edges_of(&state.layout.inward, node)
    cdef int own = run.strategies[node]
    if not unlike_rivals(state, run, node):
        return own
    cdef int best = best_rival(state, run, node), tied = 0, edge, rival
    cdef double top = score_of(state, run, best)
    if run.strategies[best] == own or not is_better(state, run, best, node, top - score_of(state, run, node)):
        return own
    for edge in range(edges.first, edges.stop):
        rival = end_of(edges, edge)
        if not is_better(state, run, best, rival, top - score_of(state, run, rival)):
            if run.strategies[rival] == own:
                return own
            tied += 1
    tied = <int>(u * tied)
    for edge in range(edges.first, edges.stop if state.k > 2 else edges.first):
        rival = end_of(edges, edge)
        tied -= not is_better(state, run, best, rival, top - score_of(state, run, rival))
        if tied < 0:
            return run.strategies[rival]
    return run.strategies[best]


cdef inline bint copies_by_fermi(const State* state, double own, double other, double u) noexcept nogil:
    """From payoffs, the chance is worked out only where the bounds of its bin do not settle the matter."""
    if state.by_fitness:
        return u * (own + other) < other
    cdef double strength = state.model.individual.strength, gap = other - own
    cdef double place = strength * gap * (FERMI_BINS / (2.0 * FERMI_REACH)) + FERMI_BINS / 2.0
    cdef const double* bounds = state.fermi + <int>min(max(place, 0.0), FERMI_BINS - 1.0)
    if (bounds[0] <= u) & (u < bounds[1]):
        return u < first_lane(copying_chance(strength, splat(0), splat(gap)))
    return u < bounds[0]


cdef inline double sure_gap(const State* state, int node, int rival) noexcept nogil:
    """The gap in payoffs from which the proportional rule always copies."""
    cdef const Adjacency* outward = &state.layout.outward
    if not state.layout.accumulate:
        return state.layout.payoff_range
    cdef double strength = strength_of(outward, node) if degree_of(outward, node) else 0
    return state.layout.payoff_range * max(strength, strength_of(outward, rival))


cdef inline bint copies(State* state, const Run* run, int node, int rival, double u) noexcept nogil:
    cdef double own = score_of(state, run, node), other = score_of(state, run, rival)
    if state.layout.rule == FERMI:
        return copies_by_fermi(state, own, other, u)
    return u * sure_gap(state, node, rival) < other - own and is_better(state, run, rival, node, other - own)


cdef inline int next_strategy(State* state, const Run* run, int node, int rival, double u, Rng* rng) noexcept nogil:
    """A node's strategy after its turn, in a generation without a mark."""
    cdef int rule = state.layout.rule, own = run.strategies[node], theirs = run.strategies[rival]
    if rule == FERMI or rule == PROPORTIONAL:
        return theirs if theirs != own and copies(state, run, node, rival, u) else own
    if rule == BEST:
        return best_strategy(state, run, node, u)
    if state.by_rejection:
        return accepted_winner(state, run, node, rival, u, rng)
    return weighed_winner(state, run, node, u)


cdef inline int drawn_strategy(State* state, const Run* run, int node, Rng* rng) noexcept nogil:
    cdef int rival = neighbour_of(&state.layout.inward, node, next_uniform(rng))
    return next_strategy(state, run, node, rival, next_uniform(rng), rng)


cdef inline int marked_strategy(State* state, const Run* run, int node, Rng* rng) noexcept nogil:
    """Under the two rules with offspring, it is they who mutate. Under the others it is the node itself."""
    if not degree_of(&state.layout.inward, node):
        return run.strategies[node]
    cdef bint is_born = state.layout.rule == DEATH_BIRTH or state.layout.rule == IMITATION
    cdef int winner = drawn_strategy(state, run, node, rng)
    cdef int mutant = marked_mutant(state, winner if is_born else run.strategies[node], rng)
    return winner if mutant < 0 else mutant


cdef inline bint may_change(State* state, const Run* run, int node) noexcept nogil:
    """Whether a node has any chance of another strategy, mutation apart."""
    cdef Edges edges = edges_of(&state.layout.inward, node)
    cdef int rule = state.layout.rule, own = run.strategies[node], edge, rival
    cdef bint someone_is_fit = rule == IMITATION and not is_unfit(state, score_of(state, run, node))
    if not unlike_rivals(state, run, node):
        return False
    if rule == FERMI or rule == BEST:
        return rule == FERMI or best_strategy(state, run, node, 0.5) != own
    for edge in range(edges.first, edges.stop):
        rival = end_of(edges, edge)
        if rule == PROPORTIONAL:
            if run.strategies[rival] != own and copies(state, run, node, rival, 0):
                return True
        elif not is_unfit(state, score_of(state, run, rival)):
            if run.strategies[rival] != own:
                return True
            someone_is_fit = True
    return rule != PROPORTIONAL and not someone_is_fit


cdef inline bint is_stuck(State* state, const Run* run) noexcept nogil:
    cdef int node
    for node in range(state.nodes):
        if may_change(state, run, node):
            return False
    return True


cdef inline bint is_frozen(Block* block, int lane) noexcept nogil:
    return not may_mutate(block, lane) and is_stuck(<State*>block.kernel_state, run_of(block, lane))
