# Turns under death-birth, imitation and the best rule, in which all of a node's rivals compete.
#
# Where scores are at hand, the search for the next change has few other branches to mispredict than its end.

from libc.math cimport ceil
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t

from core.masks cimport one_if_true
from core.rng cimport Rng, next_uniform
from core.sizes cimport Eight, Four, Two
from core.streams cimport just_below_one
from core.vector cimport WIDTH, entry
from driver.block cimport Block, Stepper, reserve
from networks.adjacency cimport Adjacency, Edges, end_of, strength_of, weight_of
from networks.players cimport has_ended_at, move_kinds, switch
from networks.proposals cimport Proposals, proposed_edges
from networks.rules cimport next_strategy
from networks.state cimport BEST, BINS, IMITATION, MOST_TOTALS, Kind, Run, State, run_of


ctypedef fused Totals:  # at least as many as there are strategies
    Two
    Four
    Eight


cdef inline double bins_of(double unlike, double alike) noexcept nogil:
    """Those in which rivals of so much fitness win."""
    return BINS * (unlike / (unlike + alike)) if unlike > 0 else 0


cdef inline void prepare_contests(Block* block, State* state) noexcept nogil:
    """A node's kind tells how many of its rivals are unlike it, which bounds their chance."""
    cdef bint knows_rivals = state.layout.kind_counts != NULL and state.layout.inward.ends == state.layout.outward.ends
    cdef double lowest = state.lowest_fitness, highest = state.highest_fitness, alike, unlike
    cdef int strategy, i
    for strategy in range(MOST_TOTALS):
        for i in range(strategy, MOST_TOTALS):
            state.counts_toward[strategy][i] = 1
    if state.kinds == NULL or not state.by_fitness or not knows_rivals:
        return
    if state.k == 2:
        state.lost_bins = <uint8_t*>reserve(block, state.layout.entries, sizeof(uint8_t))
    for i in range(state.layout.entries):
        alike = state.layout.kind_counts[i * state.k + state.kinds[i].strategy]
        unlike = state.kinds[i].degree - alike
        alike += state.layout.rule == IMITATION
        state.kinds[i].open_bins = <int16_t>ceil(bins_of(unlike * highest, alike * lowest))
        if state.lost_bins != NULL:
            state.lost_bins[i] = <uint8_t>min(bins_of(unlike * lowest, alike * highest), BINS - 1)


cdef inline int first_lost_vacancy(
    Totals* size, const State* state, const Run* run, const Proposals* drawn, int stop, Rng* rng, int* new
) noexcept nogil:
    """The rivals' fitness is added up by strategy, each time to all the totals, so that those stay in registers."""
    cdef const Adjacency* inward = &state.layout.inward
    cdef const Kind* table = state.kinds
    cdef const int32_t* kinds = run.kinds
    cdef const double* scores = run.scores
    cdef const int16_t* strategies = run.strategies
    cdef double[MOST_TOTALS] totals  # of the strategies up to each
    cdef double weight, target, total
    cdef Edges edges
    cdef int edge, winner, own
    cdef size_t at, node, rival, i, count = sizeof(Totals)
    for at in range(<size_t>drawn.used, <size_t>stop):
        node = drawn.nodes[at]
        if table != NULL and <uint8_t>drawn.words[at] >= table[kinds[node]].open_bins or not drawn.degrees[at]:
            continue
        if Totals is Two and state.lost_bins != NULL and <uint8_t>drawn.words[at] < state.lost_bins[kinds[node]]:
            new[0] = 1 - strategies[node]
            return <int>at
        edges, own, weight = proposed_edges(drawn, inward, at), strategies[node], 0
        if state.layout.rule == IMITATION:
            weight = scores[node] if table == NULL else table[kinds[node]].score
            weight *= strength_of(inward, <int>node) / drawn.degrees[at]
        for i in range(count):
            totals[i] = weight * state.counts_toward[own][i]
        for edge in range(edges.first, edges.stop):
            rival = end_of(edges, edge)
            weight = weight_of(inward, edge) * (scores[rival] if table == NULL else table[kinds[rival]].score)
            for i in range(count):
                totals[i] += weight * state.counts_toward[strategies[rival]][i]
        # The draw starts after the node's own strategy and goes round, so that the lowest bins are the changes.
        total, target, winner = totals[count - 1], 0, 0
        for i in range(count):
            target = max(target, totals[i] * state.counts_toward[i][own])
        target += total * (<uint8_t>drawn.words[at] + next_uniform(rng)) / BINS
        target = min(target - total * one_if_true(target >= total), total * just_below_one())
        for i in range(count - 1):
            winner += one_if_true(totals[i] <= target)
        if winner != own:
            new[0] = winner
            return <int>at
    return stop


cdef inline int first_outdone(
    const State* state, const int32_t* kinds, const Proposals* drawn, int stop
) noexcept nogil:
    cdef double alike, best
    cdef const Kind* focal
    cdef const Kind* other
    cdef Edges edges
    cdef int at, edge
    for at in range(drawn.used, stop):
        focal, edges = state.kinds + kinds[drawn.nodes[at]], proposed_edges(drawn, &state.layout.inward, at)
        alike = best = focal.score
        for edge in range(edges.first, edges.stop):
            other = state.kinds + kinds[end_of(edges, edge)]
            alike = max(alike, other.score - 1e305 * one_if_true(focal.strategy != other.strategy))
            best = max(best, other.score)
        if alike < best:
            return at
    return stop


cdef inline int first_candidate(
    const State* state, const Run* run, const Proposals* drawn, int stop, Rng* rng, int* new
) noexcept nogil:
    """The first unused proposal that may change its node, or else `stop`. It sets `new` if the outcome is sure."""
    cdef int at
    if state.layout.rule == BEST and state.kinds != NULL:
        at = first_outdone(state, run.kinds, drawn, stop)
        if at < stop and state.k == 2:
            new[0] = 1 - run.strategies[drawn.nodes[at]]
        return at
    if not state.by_fitness or state.by_rejection or state.k > MOST_TOTALS or not (state.kinds or run.scores):
        return drawn.used
    if state.k <= 2:
        return first_lost_vacancy(<Two*>NULL, state, run, drawn, stop, rng, new)
    if state.k <= 4:
        return first_lost_vacancy(<Four*>NULL, state, run, drawn, stop, rng, new)
    return first_lost_vacancy(<Eight*>NULL, state, run, drawn, stop, rng, new)


cdef inline bint hold_contests_until(
    Block* block, int lane, Proposals* drawn, int64_t first, int stop, int64_t* changes
) noexcept nogil:
    """These are `PlainSteps`: see network.pyx."""
    cdef State* state = <State*>block.kernel_state
    cdef const Run* run = run_of(block, lane)
    cdef Stepper* stepper = block.steppers + block.origin[lane]
    cdef double* counts = entry(block.counts, state.k, lane, 0)
    cdef bint keeps_only_kinds = state.kinds != NULL and run.unrecorded_edges == state.recount_after
    cdef int at, node, old, new
    while drawn.used < stop:
        new = -1
        at = first_candidate(state, run, drawn, stop, &stepper.rng, &new)
        if at == stop:
            break
        drawn.used, node = at + 1, drawn.nodes[at]
        old = run.strategies[node]
        if new < 0:
            new = next_strategy(state, run, node, drawn.neighbours[at], next_uniform(&stepper.rng), &stepper.rng)
        if new == old:
            continue
        if keeps_only_kinds:
            run.strategies[node], block.work_left = <int16_t>new, block.work_left - 2 * drawn.degrees[at]
            counts[old * WIDTH] -= 1
            counts[new * WIDTH] += 1
            move_kinds(state, run.kinds, proposed_edges(drawn, &state.layout.inward, at), node, old, new, NULL)
        else:
            switch(block, lane, &state.layout.inward, node, new)
        stepper.last_change, changes[0] = first + at, changes[0] + 1
        if has_ended_at(block, counts, new):
            return True
    drawn.used = stop
    return False
