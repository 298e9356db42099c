# Setting up a run's players, and switching one's strategy.
#
# Mutations are drawn by thinning. Generations are marked at the highest mutation rate, and a player mutates at a mark
# with its strategy's share of that rate. So all other generations need no draw for it.

from libc.stdint cimport INT32_MAX, int16_t, int32_t, int64_t
from libc.string cimport memcpy, memset

from core.rng cimport Rng, next_below, next_uniform, wait_scale
from core.vector cimport WIDTH, entry
from driver.block cimport Block, Stepper, reserve
from driver.rejection_free cimport NEVER, is_decided, next_wait, reserve_steppers, start_stepper
from model.choices cimport mutant_of
from networks.adjacency cimport Adjacency, Edges, degree_of, edges_of, end_of, summable_weight, weight_of
from networks.node_arrays cimport reserve_by_node
from networks.payoff_sums cimport add_groups_of, note_in_census, prepare_payoff_sums, stays_summed, take_out_of_sums
from networks.scores cimport fresh_score, prepare_scores, refresh_scores
from networks.state cimport (
    BY_GROUPS, BY_NEIGHBOURS, BY_STRATEGY, FERMI, KindChange, NetworkLayout, Run, State, counts_of, digits_of, run_of,
)


cdef enum:
    FEW_COUNTS = 4


cdef inline void find_hubs(Block* block, State* state) noexcept nogil:
    """A hub keeps counts of its neighbours' strategies, so that looking at it does not cost its degree.

    Where the counts are few, every node is one. Their weights are rounded, which could break a tie.
    """
    cdef bint are_few = 2 <= state.k <= max(FEW_COUNTS, state.edges // state.nodes - 3)
    cdef int node
    if are_few and (state.layout.rule <= FERMI or state.layout.outward.weights == NULL):
        state.hub_degree, state.hubs = 0, state.nodes
        return
    if state.k < 2:
        return
    state.hub_degree, state.hub_of = state.k + 3, <int32_t*>reserve(block, state.nodes, sizeof(int32_t))
    for node in range(0 if block.fault else state.nodes):
        if degree_of(&state.layout.outward, node) >= state.hub_degree:
            state.hubs += 1
            state.hub_of[node] = state.hubs


cdef inline void reserve_run(Block* block, const State* state, Run* run) noexcept nogil:
    run.strategies = <int16_t*>reserve_by_node(block, state.nodes, sizeof(int16_t))
    if state.layout.form != BY_NEIGHBOURS:
        run.kinds = <int32_t*>reserve_by_node(block, state.nodes, sizeof(int32_t))
    if state.hubs:
        run.neighbour_counts = <double*>reserve_by_node(block, state.hubs + 1, state.k * sizeof(double))
    if block.records_means:
        run.payoff_sums = <int64_t*>reserve(block, state.sum_count, sizeof(int64_t))
        run.recorded = <int64_t*>reserve(block, state.k, sizeof(int64_t))


cdef inline State* prepare_players(Block* block, bint is_synchronous) noexcept nogil:
    """The state is of use only if `block.fault` stays unset."""
    cdef State* state = <State*>reserve(block, 1, sizeof(State))
    cdef int i
    if block.fault:
        return state
    block.kernel_state, state.model, state.layout = state, block.model, (<const NetworkLayout*>block.settings)[0]
    state.nodes, state.k = <int>block.model.payoffs.sizes[0], block.model.payoffs.strategies
    state.edges, state.hub_degree = state.layout.edges, INT32_MAX
    for i in range(state.k):
        state.highest_rate = max(state.highest_rate, block.model.mutation_rates[i])
    state.mark_scale = wait_scale(state.highest_rate)
    reserve_steppers(block)
    prepare_scores(block, state, is_synchronous)
    prepare_payoff_sums(block, state)
    if state.layout.form == BY_NEIGHBOURS and not is_synchronous:
        find_hubs(block, state)
    state.runs = <Run*>reserve(block, block.capacity, sizeof(Run))
    for i in range(0 if block.fault else block.capacity):
        reserve_run(block, state, state.runs + i)
    return state


cdef inline int commonest_of(const Block* block, int lane) noexcept nogil:
    cdef int commonest = 0, strategy
    for strategy in range(block.model.payoffs.strategies):
        if players_of(block, lane, strategy) > players_of(block, lane, commonest):
            commonest = strategy
    return commonest


cdef inline double players_of(const Block* block, int lane, int strategy) noexcept nogil:
    return entry(block.counts, block.model.payoffs.strategies, lane, strategy)[0]


cdef inline void place_at_random(Block* block, int lane, int16_t* strategies, Rng* given) noexcept nogil:
    """An inside-out shuffle. The commonest strategy goes first, since equal items need no shuffling."""
    cdef int k = block.model.payoffs.strategies, commonest = commonest_of(block, lane), strategy, node, other
    cdef const double* counts = entry(block.counts, k, lane, 0)
    cdef int placed = <int>counts[commonest * WIDTH]
    cdef Rng rng = given[0]
    for node in range(placed):
        strategies[node] = <int16_t>commonest
    for strategy in range(k):
        for node in range(placed, placed + (0 if strategy == commonest else <int>counts[strategy * WIDTH])):
            other = <int>next_below(&rng, node + 1)
            strategies[node] = strategies[other]
            strategies[other] = <int16_t>strategy
            placed += 1
    given[0] = rng


cdef inline int64_t wait_for_mark(const Block* block, Rng* rng) noexcept nogil:
    """The wait until the next mark."""
    cdef const State* state = <State*>block.kernel_state
    return next_wait(rng, block.ziggurat, state.mark_scale) if state.highest_rate else NEVER


cdef inline Stepper* start_players(Block* block, int lane) noexcept nogil:
    """Place the players of the lane's counts. What is kept beside the strategies is left to `recompute_nodes`."""
    cdef State* state = <State*>block.kernel_state
    cdef Run* run = state.runs + lane
    cdef const int16_t* given = block.model.start_players
    cdef Stepper* stepper = start_stepper(block, lane)
    if given == NULL:
        place_at_random(block, lane, run.strategies, &stepper.rng)
    else:
        memcpy(run.strategies, given, state.nodes * sizeof(int16_t))
    run.unrecorded_edges, run.next_mark = state.recount_after, wait_for_mark(block, &stepper.rng)
    stepper.next_change = NEVER if has_ended(block, lane, commonest_of(block, lane)) else 1
    return stepper


cdef inline int kind_of(const State* state, const Run* run, int node) noexcept nogil:
    if state.layout.form == BY_STRATEGY:
        return run.strategies[node]
    cdef Edges edges = edges_of(&state.layout.outward, node)
    cdef const int32_t* digits = digits_of(state, node)
    cdef int kind = state.layout.first_kinds[edges.stop - edges.first] + run.strategies[node], edge
    for edge in range(edges.first, edges.stop):
        kind += digits[run.strategies[end_of(edges, edge)]]
    return kind


cdef inline void count_neighbours_of(const State* state, Run* run, int node) noexcept nogil:
    cdef const Adjacency* outward = &state.layout.outward
    cdef Edges edges = edges_of(outward, node)
    cdef double* counts = counts_of(state, run, node)
    cdef int edge
    memset(counts, 0, state.k * sizeof(double))
    for edge in range(edges.first, edges.stop):
        counts[run.strategies[end_of(edges, edge)]] += summable_weight(outward, node, weight_of(outward, edge))


cdef inline void recompute_nodes(State* state, Run* run) noexcept nogil:
    """Work out what is kept beside the strategies."""
    cdef int node
    for node in range(state.nodes if run.kinds != NULL else 0):
        run.kinds[node] = kind_of(state, run, node)
    for node in range(state.nodes if state.hubs else 0):
        if state.hub_of == NULL or state.hub_of[node]:
            count_neighbours_of(state, run, node)
    for node in range(state.nodes if run.scores != NULL else 0):
        run.scores[node] = fresh_score(state, run, node)


cdef inline void move_kinds(
    const State* state, int32_t* kinds, Edges edges, int node, int old, int new, KindChange* changes
) noexcept nogil:
    """Those of a node that switches, and of the ends of its `edges`. Their `changes` are written, unless it is NULL."""
    cdef const int32_t* digits = state.layout.digits
    cdef int edge, other, term
    if changes != NULL:
        changes[0] = KindChange(kinds[node], new - old)
    kinds[node] += new - old
    if state.layout.form == BY_STRATEGY:
        return
    term = digits[new] - digits[old]
    if changes == NULL and not state.layout.digit_stride:
        for edge in range(edges.first, edges.stop):
            kinds[end_of(edges, edge)] += term
        return
    for edge in range(edges.first, edges.stop):
        other = end_of(edges, edge)
        if state.layout.digit_stride:
            digits = digits_of(state, other)
            term = digits[new] - digits[old]
        if changes != NULL:
            changes[1 + edge - edges.first] = KindChange(kinds[other], term)
        kinds[other] += term


cdef inline void move_counts(
    const State* state, Run* run, const Adjacency* inward, Edges edges, int old, int new
) noexcept nogil:
    cdef double* counts
    cdef double weight
    cdef int edge, other
    for edge in range(edges.first, edges.stop):
        other = end_of(edges, edge)
        counts = counts_of(state, run, other)
        weight = summable_weight(&state.layout.outward, other, weight_of(inward, edge))
        counts[old] -= weight
        counts[new] += weight


cdef inline void switch(Block* block, int lane, const Adjacency* inward, int node, int new) noexcept nogil:
    """`inward` leads to the opponents that must know of it."""
    cdef State* state = <State*>block.kernel_state
    cdef Run* run = run_of(block, lane)
    cdef Edges edges = edges_of(inward, node)
    cdef double* counts = entry(block.counts, state.k, lane, 0)
    cdef int old = run.strategies[node]
    cdef bint is_summed = run.unrecorded_edges < state.recount_after and stays_summed(state, run, node)
    cdef bint is_counted = is_summed and state.takes_census
    if is_summed and not is_counted:
        take_out_of_sums(state, run, node, old, new)
    run.strategies[node] = <int16_t>new
    counts[old * WIDTH] -= 1
    counts[new * WIDTH] += 1
    if run.kinds != NULL:
        move_kinds(state, run.kinds, edges, node, old, new, state.kind_changes if is_counted else NULL)
        note_in_census(run, state.kind_changes, edges.stop - edges.first + 1 if is_counted else 0)
    elif state.hubs:
        move_counts(state, run, inward, edges, old, new)
    if run.scores != NULL:
        refresh_scores(state, run, edges, node)
    if is_summed and not is_counted and state.layout.form == BY_GROUPS:
        add_groups_of(state, run, node, 1)
    if state.layout.form != BY_STRATEGY:
        block.work_left -= 2 * (edges.stop - edges.first)


cdef inline bint has_ended_at(const Block* block, const double* counts, int strategy) noexcept nogil:
    """Whether a run is decided, or has been absorbed by the `strategy`. Its `counts` are WIDTH apart."""
    if counts[strategy * WIDTH] >= block.model.payoffs.sizes[0] and block.model.absorbing[strategy]:
        return True
    return is_decided(&block.goal, counts[block.goal.strategy * WIDTH])


cdef inline bint has_ended(const Block* block, int lane, int strategy) noexcept nogil:
    return has_ended_at(block, entry(block.counts, block.model.payoffs.strategies, lane, 0), strategy)


cdef inline bint may_mutate(const Block* block, int lane) noexcept nogil:
    cdef int strategy
    for strategy in range(block.model.payoffs.strategies if block.model.mutates else 0):
        if block.model.mutation_rates[strategy] and players_of(block, lane, strategy):
            return True
    return False


cdef inline int marked_mutant(const State* state, int strategy, Rng* rng) noexcept nogil:
    """What a player mutates to in a marked generation, or -1 if it does not."""
    if next_uniform(rng) * state.highest_rate < state.model.mutation_rates[strategy]:
        return mutant_of(state.model, 0, strategy, next_uniform(rng))
    return -1


cdef inline void write_players(Block* block, int lane, int16_t* players) noexcept nogil:
    memcpy(players, run_of(block, lane).strategies, (<State*>block.kernel_state).nodes * sizeof(int16_t))
