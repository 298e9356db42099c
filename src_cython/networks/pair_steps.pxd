# Turns under the Fermi and the proportional rule, in which a node compares itself with one rival.
#
# The first 8 bits of a turn's uniform number nearly always settle it. Only where they are ambiguous is the rest drawn.
# Most of a change's cost is the branch that it mispredicts. So where payoffs are cheap, they are worked out in every
# turn, and that branch is the only one.

from libc.math cimport INFINITY
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t

from core.elementary cimport log_ratio
from core.masks cimport mask_if_negative
from core.rng cimport next_uniform
from core.sizes cimport AnySize, Four, Three, Two
from core.vector cimport WIDTH, entry, first_lane, splat
from driver.block cimport Block, Stepper, reserve
from networks.adjacency cimport Adjacency, Edges, strength_of
from networks.node_arrays cimport prefetch
from networks.payoff_sums cimport note_in_census
from networks.players cimport has_ended_at, move_counts, move_kinds, switch
from networks.proposals cimport DRAWN_AHEAD, Proposals, proposed_edges
from networks.rules cimport copies
from networks.scores cimport earned, sum_of_counts
from networks.state cimport BINS, FERMI, NOTED_AT_ONCE, Kind, KindChange, Run, State, run_of


cdef enum:
    CACHED_NODES = 1 << 16
    LEVELS = 1 << 18
    STRATEGIES = 1 << 11  # more than a game may have
    PREFETCHED = 16  # turns ahead


# What payoffs are found from: a node's kind, so many counts of its neighbours, or anything else.
ctypedef fused Source:
    Kind
    Two
    Three
    Four
    AnySize


cdef inline void tabulate_leads(State* state) noexcept nogil:
    """For each bin of the uniform number, bounds on the lead in payoff above which a rival is copied."""
    cdef const Adjacency* outward = &state.layout.outward
    cdef double least_gap = state.layout.payoff_range, strength = state.model.individual.strength, logit
    cdef bint is_sure = state.layout.rule == FERMI or state.kinds != NULL  # Other payoffs may differ by rounding alone.
    cdef int i
    if state.layout.rule != FERMI and state.layout.accumulate:
        is_sure = is_sure and outward.degree and outward.weights == NULL
        least_gap *= max(outward.degree, 1) if outward.weights == NULL else 0
    state.lowest_leads[0], state.highest_leads[BINS - 1] = -INFINITY if state.layout.rule == FERMI else 0, INFINITY
    for i in range(1, BINS):
        logit = first_lane(log_ratio(splat(i), splat(BINS - i)))
        state.lowest_leads[i] = (logit and logit / strength) if state.layout.rule == FERMI else least_gap * i / BINS
        state.highest_leads[i - 1] = state.lowest_leads[i] if is_sure else INFINITY


cdef inline int32_t level_of(double payoff, double scale) noexcept nogil:
    return <int32_t>min(max(payoff * scale, -LEVELS - 9.0), LEVELS + 9.0) * STRATEGIES


cdef inline void tabulate_levels(Block* block, State* state) noexcept nogil:
    """A kind's level is its payoff, rounded, with its strategy in the last bits. Integers settle a branch sooner."""
    cdef double lowest = state.layout.lowest_payoff
    cdef double scale = LEVELS / max(state.layout.highest_payoff - lowest, 1e-280)
    cdef int i
    state.levels = <int32_t*>reserve(block, state.layout.entries, sizeof(int32_t))
    for i in range(0 if block.fault else state.layout.entries):
        state.levels[i] = level_of(state.kinds[i].score - lowest, scale) + state.kinds[i].strategy
    for i in range(BINS):  # The margins cover the rounding and the strategies.
        state.lowest_gaps[i] = level_of(state.lowest_leads[i], scale) - 4 * STRATEGIES
        state.highest_gaps[i] = level_of(state.highest_leads[i], scale) + 4 * STRATEGIES


cdef inline void prepare_pairs(Block* block, State* state) noexcept nogil:
    tabulate_leads(state)
    if state.kinds != NULL:
        tabulate_levels(block, state)


cdef inline void prefetch_turn(
    const State* state, const int32_t* kinds, const Proposals* drawn, int64_t at
) noexcept nogil:
    """On a lattice, a switch changes the rows above and below, and the rival is in one of the three."""
    cdef int columns = state.layout.inward.columns
    prefetch(kinds + drawn.nodes[at])
    prefetch(kinds + (drawn.nodes[at] - columns if columns else drawn.neighbours[at]))
    prefetch(kinds + drawn.nodes[at] + columns)


cdef inline int64_t first_lead_in_levels(
    const State* state, const int32_t* kinds, const Proposals* drawn, int64_t at, int64_t stop
) noexcept nogil:
    """The first proposal from `at` on whose rival plays another strategy and may lead by enough, or else `stop`."""
    cdef const int32_t* levels = state.levels
    cdef bint is_large = state.nodes > CACHED_NODES
    cdef int32_t gap
    while at < stop:
        if is_large:
            prefetch_turn(state, kinds, drawn, min(at + PREFETCHED, DRAWN_AHEAD - 1))
        gap = levels[kinds[drawn.neighbours[at]]] - levels[kinds[drawn.nodes[at]]]
        if (state.lowest_gaps[<uint8_t>drawn.words[at]] - gap) >> 31 & gap & (STRATEGIES - 1):
            break
        at += 1
    return at


cdef inline void account_for(Block* block, Run* run, const KindChange* noted, int nodes) noexcept nogil:
    """So many nodes have had their payoffs changed."""
    block.work_left -= 2 * nodes
    run.unrecorded_edges = min(run.unrecorded_edges + nodes, (<State*>block.kernel_state).recount_after)
    note_in_census(run, noted, nodes if noted != NULL else 0)


cdef inline bint copy_rivals_by(
    Source* source, Block* block, int lane, Proposals* drawn, int64_t first, int stop, int64_t* changes
) noexcept nogil:
    cdef State* state = <State*>block.kernel_state
    cdef Run* run = run_of(block, lane)
    cdef Stepper* stepper = block.steppers + block.origin[lane]
    cdef Adjacency inward = state.layout.inward
    cdef const double* matrix = state.layout.matrix
    cdef int32_t* kinds = run.kinds
    cdef int16_t* strategies = run.strategies
    cdef double* around = run.neighbour_counts
    cdef double* counts = entry(block.counts, state.k, lane, 0)
    cdef bint is_summed = run.unrecorded_edges < state.recount_after, takes_means = not state.layout.accumulate
    # The census comes later, since a write whose place is not yet known can hold up all reads.
    cdef KindChange* noted = state.kind_changes if is_summed and state.takes_census else NULL
    cdef bint is_plain = (noted != NULL or not is_summed) and (Source is not AnySize or kinds != NULL)
    cdef bint has_run_ended = False
    cdef double own, other
    cdef size_t k = sizeof(Source), node, rival, place
    cdef int64_t at = drawn.used - 1
    cdef int32_t level, rivals_level
    cdef int old, new, work = 0
    cdef bint is_sure
    cdef Edges edges
    if Source is Kind and state.nodes > CACHED_NODES and not drawn.used:
        for place in range(PREFETCHED):
            prefetch_turn(state, kinds, drawn, place)
    while True:
        at += 1
        if Source is Kind:
            at = first_lead_in_levels(state, kinds, drawn, at, stop)
        elif Source is AnySize:
            while at < stop and strategies[drawn.nodes[at]] == strategies[drawn.neighbours[at]]:
                at += 1
        if at >= stop:
            break
        node, rival, place = drawn.nodes[at], drawn.neighbours[at], <uint8_t>drawn.words[at]
        if Source is Kind:
            level, rivals_level = state.levels[kinds[node]], state.levels[kinds[rival]]
            old, new = level & (STRATEGIES - 1), rivals_level & (STRATEGIES - 1)
            is_sure = rivals_level - level > state.highest_gaps[place]
        else:
            old, new = strategies[node], strategies[rival]
            if Source is AnySize:
                own = earned(state, run, <int>node, state.layout.payoffs)
                other = earned(state, run, <int>rival, state.layout.payoffs)
            else:
                own = sum_of_counts(around + node * k, matrix + old * k, <int>k)
                other = sum_of_counts(around + rival * k, matrix + new * k, <int>k)
                if takes_means:
                    own, other = own / strength_of(&inward, <int>node), other / strength_of(&inward, <int>rival)
            if not mask_if_negative(state.lowest_leads[place] - (other - own)) & (old ^ new):
                continue
            is_sure = other - own > state.highest_leads[place]
        if not is_sure and not copies(state, run, <int>node, <int>rival, (place + next_uniform(&stepper.rng)) / BINS):
            continue
        if is_plain:
            edges, strategies[node] = proposed_edges(drawn, &inward, at), <int16_t>new
            counts[old * WIDTH] -= 1
            counts[new * WIDTH] += 1
            if Source is Kind or Source is AnySize:
                move_kinds(state, kinds, edges, <int>node, old, new, noted + work if noted != NULL else NULL)
            else:
                move_counts(state, run, &inward, edges, old, new)
            work += edges.stop - edges.first + 1
            if work > NOTED_AT_ONCE:
                account_for(block, run, noted, work)
                work = 0
        else:
            switch(block, lane, &state.layout.inward, <int>node, new)
        stepper.last_change, changes[0] = first + at, changes[0] + 1
        has_run_ended = has_ended_at(block, counts, new)
        if has_run_ended:
            break
    drawn.used = stop
    account_for(block, run, noted, work)
    return has_run_ended


cdef inline bint copy_rivals_until(
    Block* block, int lane, Proposals* drawn, int64_t first, int stop, int64_t* changes
) noexcept nogil:
    """These are `PlainSteps`: see network.pyx."""
    cdef const State* state = <State*>block.kernel_state
    cdef bint is_undirected = state.layout.inward.ends == state.layout.outward.ends
    cdef int counts = state.k if not state.hub_degree and (is_undirected or state.layout.accumulate) else 0
    if state.kinds != NULL:
        return copy_rivals_by(<Kind*>NULL, block, lane, drawn, first, stop, changes)
    if counts == 2:
        return copy_rivals_by(<Two*>NULL, block, lane, drawn, first, stop, changes)
    if counts == 3:
        return copy_rivals_by(<Three*>NULL, block, lane, drawn, first, stop, changes)
    if counts == 4:
        return copy_rivals_by(<Four*>NULL, block, lane, drawn, first, stop, changes)
    return copy_rivals_by(<AnySize*>NULL, block, lane, drawn, first, stop, changes)
