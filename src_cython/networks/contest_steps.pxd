# Turns under death-birth, imitation and the best rule, in which all of a node's rivals compete.
#
# Where scores are at hand, each search has no other branch to mispredict than the ends of its loops.

from libc.stdint cimport int16_t, int32_t, int64_t

from core.masks cimport one_if_true
from core.sizes cimport Eight, Four, Two
from driver.block cimport Block, Stepper
from networks.adjacency cimport Adjacency, Edges, end_of, strength_of, weight_of
from networks.players cimport has_ended, switch
from networks.proposals cimport Proposals, proposed_edges
from networks.rules cimport next_strategy
from networks.state cimport BEST, IMITATION, MOST_TOTALS, Kind, Run, State, run_of


ctypedef fused Totals:  # at least as many as there are strategies
    Two
    Four
    Eight


cdef inline int first_lost_vacancy(
    Totals* size, const State* state, const Run* run, const Proposals* drawn, int stop, int* new
) noexcept nogil:
    """The rivals' fitness is added up by strategy, each time to all the totals, so that those stay in registers."""
    cdef Adjacency inward = state.layout.inward
    cdef const Kind* table = state.kinds
    cdef const int32_t* kinds = run.kinds
    cdef const double* scores = run.scores
    cdef const int16_t* strategies = run.strategies
    cdef bint competes = state.layout.rule == IMITATION
    cdef double[MOST_TOTALS] totals  # of the strategies up to each
    cdef double weight = 0, target
    cdef Edges edges
    cdef int at, node, edge, rival, winner
    cdef size_t i, count = sizeof(Totals)
    for at in range(drawn.used, stop):
        node, weight = drawn.nodes[at], 0
        edges = proposed_edges(drawn, &inward, at)
        if edges.first == edges.stop:
            continue
        if competes:
            weight = scores[node] if table == NULL else table[kinds[node]].score
            weight *= strength_of(&inward, node) / (edges.stop - edges.first)
        for i in range(count):
            totals[i] = weight * state.counts_toward[strategies[node]][i]
        for edge in range(edges.first, edges.stop):
            rival = end_of(edges, edge)
            weight = weight_of(&inward, edge) * (scores[rival] if table == NULL else table[kinds[rival]].score)
            for i in range(count):
                totals[i] += weight * state.counts_toward[strategies[rival]][i]
        target, winner = drawn.uniforms[at] * totals[count - 1], 0
        for i in range(count - 1):
            winner += one_if_true(totals[i] <= target)
        if winner != strategies[node]:
            new[0] = winner
            return at
    return stop


cdef inline int first_outdone(const State* state, const int32_t* kinds, const Proposals* drawn, int stop) noexcept nogil:
    cdef Adjacency inward = state.layout.inward
    cdef double alike, best
    cdef const Kind* focal
    cdef const Kind* other
    cdef Edges edges
    cdef int at, edge
    for at in range(drawn.used, stop):
        focal, edges = state.kinds + kinds[drawn.nodes[at]], proposed_edges(drawn, &inward, at)
        alike = best = focal.score
        for edge in range(edges.first, edges.stop):
            other = state.kinds + kinds[end_of(edges, edge)]
            alike = max(alike, other.score - 1e305 * one_if_true(focal.strategy != other.strategy))
            best = max(best, other.score)
        if alike < best:
            return at
    return stop


cdef inline int first_candidate(
    const State* state, const Run* run, const Proposals* drawn, int stop, int* new
) noexcept nogil:
    """The first unused proposal that may change its node, or else `stop`. It sets the `new` strategy if that is sure."""
    cdef int at
    if state.layout.rule == BEST and state.kinds != NULL:
        at = first_outdone(state, run.kinds, drawn, stop)
        if at < stop and state.k == 2:
            new[0] = 1 - run.strategies[drawn.nodes[at]]
        return at
    if not state.by_fitness or state.by_rejection or state.k > MOST_TOTALS or not (state.kinds or run.scores):
        return drawn.used
    if state.k <= 2:
        return first_lost_vacancy(<Two*>NULL, state, run, drawn, stop, new)
    if state.k <= 4:
        return first_lost_vacancy(<Four*>NULL, state, run, drawn, stop, new)
    return first_lost_vacancy(<Eight*>NULL, state, run, drawn, stop, new)


cdef inline bint fill_vacancies_until(
    Block* block, int lane, Proposals* drawn, int64_t first, int stop, int64_t* changes
) noexcept nogil:
    """It does what `copy_rivals_until` in pair_steps.pxd does for the other rules."""
    cdef State* state = <State*>block.kernel_state
    cdef const Run* run = run_of(block, lane)
    cdef Stepper* stepper = block.steppers + block.origin[lane]
    cdef int at, node, new
    while drawn.used < stop:
        new = -1
        at = first_candidate(state, run, drawn, stop, &new)
        if at == stop:
            break
        drawn.used, node = at + 1, drawn.nodes[at]
        if new < 0:
            new = next_strategy(state, run, node, drawn.neighbours[at], drawn.uniforms[at], &stepper.rng)
        if new != run.strategies[node]:
            switch(block, lane, &state.layout.inward, node, new)
            stepper.last_change, changes[0] = first + at, changes[0] + 1
            if has_ended(block, lane, new):
                return True
    drawn.used = stop
    return False
