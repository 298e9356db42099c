# The search among the proposals for the first that may change its node.
#
# Most of a change's cost is the branch that it mispredicts. So where scores are cheap, they are worked out for every
# proposal, and a search has no other branch than its end.

from libc.math cimport fabs
from libc.stdint cimport int16_t, int32_t

from networks.adjacency cimport Adjacency, Edges, degree_of, edges_of, end_of, strength_of, weight_of
from networks.proposals cimport DRAWN_AHEAD, Proposals, write_logits
from networks.rules cimport unlike_winner
from networks.scores cimport earned, sum_of_counts
from networks.state cimport BEST, FERMI, IMITATION, PROPORTIONAL, Kind, Run, State, one_if_unlike


cdef inline bint has_one_sure_gap(const State* state) noexcept nogil:
    """Whether the proportional rule divides by the same number for all pairs."""
    return not state.layout.accumulate or (state.layout.outward.degree and state.layout.outward.weights == NULL)


cdef inline void write_thresholds(const State* state, Proposals* drawn) noexcept nogil:
    """What a rival's lead in payoff must exceed for it to be copied. Under the Fermi rule, that is times w."""
    cdef double least_gap = state.layout.payoff_range
    cdef int i
    if state.layout.accumulate:
        least_gap *= max(state.layout.outward.degree, 1) if state.layout.outward.weights == NULL else 0
    if state.layout.rule == FERMI:
        write_logits(drawn)
    for i in range(DRAWN_AHEAD if state.layout.rule == PROPORTIONAL else 0):
        drawn.thresholds[i] = drawn.uniforms[i] * least_gap


cdef inline int first_lead_by_kinds(
    const Kind* table, const int32_t* kinds, double scale, const Proposals* drawn, int at, int stop
) noexcept nogil:
    cdef const Kind* focal
    cdef const Kind* other
    while at < stop:
        focal, other = table + kinds[drawn.nodes[at]], table + kinds[drawn.neighbours[at]]
        if (scale * (other.score - focal.score) - drawn.thresholds[at]) * fabs(other.strategy - focal.strategy) > 0:
            break
        at += 1
    return at


cdef inline int first_lead_by_counts(
    const State* state, const Run* run, int k, double scale, const Proposals* drawn, int at, int stop
) noexcept nogil:
    """Every node must keep counts of its neighbours. One that has none is its own rival, or else earns by a sum."""
    cdef const double* matrix = state.layout.matrix
    cdef const double* counts = run.neighbour_counts
    cdef const int16_t* strategies = run.strategies
    cdef double own, other
    cdef size_t node, rival
    while at < stop:
        node, rival = drawn.nodes[at], drawn.neighbours[at]
        own = sum_of_counts(counts + node * k, matrix + strategies[node] * k, k)
        other = sum_of_counts(counts + rival * k, matrix + strategies[rival] * k, k)
        if not state.layout.accumulate:
            own /= strength_of(&state.layout.outward, <int>node)
            other /= strength_of(&state.layout.outward, <int>rival)
        if -<int>(scale * (other - own) > drawn.thresholds[at]) & (strategies[node] ^ strategies[rival]):
            break
        at += 1
    return at


cdef inline int first_lead(
    const State* state, const Run* run, double scale, const Proposals* drawn, int at, int stop
) noexcept nogil:
    """The first proposal whose rival plays another strategy, and leads by more than the threshold."""
    cdef const double* payoffs = state.layout.payoffs
    cdef bint has_counts = run.neighbour_counts != NULL and state.hub_of == NULL
    cdef int node, rival
    if state.kinds != NULL:
        return first_lead_by_kinds(state.kinds, run.kinds, scale, drawn, at, stop)
    if has_counts and (state.layout.accumulate or state.layout.inward.ends == state.layout.outward.ends):
        if state.k == 2:  # A constant lets the compiler lay the sums out flat.
            return first_lead_by_counts(state, run, 2, scale, drawn, at, stop)
        return first_lead_by_counts(state, run, state.k, scale, drawn, at, stop)
    while at < stop:
        node, rival = drawn.nodes[at], drawn.neighbours[at]
        if run.strategies[node] != run.strategies[rival]:
            if scale * (earned(state, run, rival, payoffs) - earned(state, run, node, payoffs)) > drawn.thresholds[at]:
                break
        at += 1
    return at


cdef inline int first_lost_vacancy(
    State* state, const Run* run, const Proposals* drawn, int at, int stop, int* winner
) noexcept nogil:
    """It does what `weighed_winner` does, from scores that are at hand."""
    cdef Adjacency inward = state.layout.inward
    cdef const Kind* table = state.kinds
    cdef const int16_t* strategies = run.strategies
    cdef double total, unlike, weight
    cdef Edges edges
    cdef int node, edge, rival
    while at < stop:
        node, total, unlike = drawn.nodes[at], 0, 0
        edges = edges_of(&inward, node)
        if state.layout.rule == IMITATION:
            total = run.scores[node] if table == NULL else table[run.kinds[node]].score
            total *= strength_of(&inward, node) / max(degree_of(&inward, node), 1)
        for edge in range(edges.first, edges.stop):
            rival = end_of(edges, edge)
            weight = weight_of(&inward, edge) * (run.scores[rival] if table == NULL else table[run.kinds[rival]].score)
            total += weight
            unlike += weight * <double>(strategies[rival] != strategies[node])
        if drawn.uniforms[at] * total < unlike:
            winner[0] = unlike_winner(state, run, node, 0, drawn.uniforms[at] * total)
            break
        at += 1
    return at


cdef inline int first_outdone(
    const State* state, const int32_t* kinds, const Proposals* drawn, int at, int stop
) noexcept nogil:
    cdef Adjacency inward = state.layout.inward
    cdef double alike, best
    cdef const Kind* focal
    cdef const Kind* other
    cdef Edges edges
    cdef int edge
    while at < stop:
        focal, edges = state.kinds + kinds[drawn.nodes[at]], edges_of(&inward, drawn.nodes[at])
        alike = best = focal.score
        for edge in range(edges.first, edges.stop):
            other = state.kinds + kinds[end_of(edges, edge)]
            alike = max(alike, other.score - 1e305 * one_if_unlike(focal, other))
            best = max(best, other.score)
        if alike < best:
            break
        at += 1
    return at


cdef inline int first_candidate(
    State* state, const Run* run, const Proposals* drawn, int stop, int* new
) noexcept nogil:
    """The first unused proposal that may change its node, or else `stop`. It sets the `new` strategy if that is sure."""
    cdef int rule = state.layout.rule, at = drawn.used
    if rule == FERMI or rule == PROPORTIONAL:
        at = first_lead(state, run, state.model.individual.strength if rule == FERMI else 1, drawn, at, stop)
        if at < stop and (rule == FERMI or (state.kinds != NULL and has_one_sure_gap(state))):
            new[0] = run.strategies[drawn.neighbours[at]]
    elif rule == BEST and state.kinds != NULL:
        at = first_outdone(state, run.kinds, drawn, at, stop)
        if at < stop and state.k == 2:
            new[0] = 1 - run.strategies[drawn.nodes[at]]
    elif rule != BEST and state.by_fitness and not state.by_rejection and (state.kinds != NULL or run.scores != NULL):
        at = first_lost_vacancy(state, run, drawn, at, stop, new)
    return at
