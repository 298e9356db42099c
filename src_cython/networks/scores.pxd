# A node's payoff, and its score: what the rule compares.
#
# That is its fitness, unless the rule has no use for one or fitness spans more than a float can. Then it is the payoff.
# No payoff is added up step by step, so no rounding error gathers.

from libc.math cimport INFINITY
from libc.stdint cimport int16_t, int32_t, uint64_t
from libc.string cimport memcpy

from core.vector cimport LANES, PACKS, WIDTH, Vec, first_lane, packs_for, splat
from driver.block cimport Block, reserve
from model.fitness cimport copying_chance, fitness
from networks.adjacency cimport Adjacency, Edges, degree_of, edges_of, end_of, strength_of, weight_of
from networks.state cimport (
    BINS, BY_GROUPS, BY_KIND, BY_NEIGHBOURS, BY_STRATEGY, FERMI, FERMI_BINS, FERMI_REACH, MEMO_BITS, Kind, MemoEntry,
    Run, State, counts_of, digits_of,
)


cdef inline double sum_of_counts(const double* counts, const double* row, int k) noexcept nogil:
    """The first terms are spelt out, since a loop's set-up would cost more than they do."""
    cdef double total = counts[0] * row[0] + counts[1] * row[1]
    cdef int i
    if k == 3:
        return total + counts[2] * row[2]
    if k == 4:
        return total + (counts[2] * row[2] + counts[3] * row[3])
    for i in range(2, k):
        total += counts[i] * row[i]
    return total


cdef inline double sum_over_neighbours(const State* state, const Run* run, int node, const double* row) noexcept nogil:
    cdef const Adjacency* outward = &state.layout.outward
    cdef Edges edges
    cdef double total = 0
    cdef int edge
    if not state.hub_degree or degree_of(outward, node) >= state.hub_degree:
        total = sum_of_counts(counts_of(state, run, node), row, state.k)
    else:
        edges = edges_of(outward, node)
        for edge in range(edges.first, edges.stop):
            total += weight_of(outward, edge) * row[run.strategies[end_of(edges, edge)]]
    if state.layout.accumulate:
        return total
    return total / strength_of(outward, node) if degree_of(outward, node) else row[run.strategies[node]]


cdef inline int coplayers_of(const State* state, const Run* run, int host, int strategy) noexcept nogil:
    """Where the payoffs start against all in a host's game but one player of the `strategy`."""
    cdef const int32_t* digits = digits_of(state, host)
    cdef int of_host = run.strategies[host]
    return run.kinds[host] - of_host + digits[of_host] - digits[strategy]


cdef inline double sum_over_groups(const State* state, const Run* run, int node, const double* table) noexcept nogil:
    cdef Edges edges = edges_of(&state.layout.outward, node)
    cdef int own = run.strategies[node], edge
    cdef double total = table[run.kinds[node]]
    for edge in range(edges.first, edges.stop):
        total += table[coplayers_of(state, run, end_of(edges, edge), own) + own]
    return total if state.layout.accumulate else total / (edges.stop - edges.first + 1)


cdef inline double earned(const State* state, const Run* run, int node, const double* table) noexcept nogil:
    """A node's total from the `table` of payoffs, or from that of their slack."""
    if state.layout.form == BY_NEIGHBOURS:
        return sum_over_neighbours(state, run, node, table + run.strategies[node] * state.k)
    if state.layout.form == BY_GROUPS:
        return sum_over_groups(state, run, node, table)
    return table[run.kinds[node]]


cdef inline double user_fitness(const State* state, double payoff) noexcept nogil:
    """A user's function, from its values at every payoff that can occur. The table holds the midpoints."""
    cdef int place = 0, left = state.layout.fitness_count, half
    while left > 1:
        half = left // 2
        place += half if state.layout.fitness_midpoints[place + half - 1] < payoff else 0
        left -= half
    return state.layout.fitness_values[place]


cdef inline double fitness_at(const State* state, double payoff, double reference) noexcept nogil:
    if state.layout.fitness_count:
        return user_fitness(state, payoff)
    return first_lane(fitness(&state.model.individual, 0, splat(payoff), splat(reference)))


cdef inline double score_at(const State* state, double payoff) noexcept nogil:
    return fitness_at(state, payoff, state.layout.highest_payoff) if state.by_fitness else payoff


cdef inline double fresh_score(State* state, const Run* run, int node) noexcept nogil:
    """It writes to the memo, so only one thread may call it."""
    cdef double payoff = earned(state, run, node, state.layout.payoffs)
    if not state.by_fitness:
        return payoff
    cdef uint64_t code = 0
    memcpy(&code, &payoff, sizeof(code))
    cdef MemoEntry* known = state.memo + ((code * 0x9E3779B97F4A7C15ULL) >> (64 - MEMO_BITS))
    if known.payoff != payoff:
        known[0] = MemoEntry(payoff, score_at(state, payoff))
    return known.fitness


cdef inline void list_payoffs(
    const State* state, const Run* run, const int* nodes, int count, double* payoffs
) noexcept nogil:
    """What `earned` gives, with less to ask for each node where all keep counts and have neighbours."""
    cdef const double* counts = run.neighbour_counts
    cdef const double* matrix = state.layout.matrix
    cdef size_t k = state.k, node
    cdef int i
    if state.hub_degree or not (state.layout.accumulate or state.layout.inward.ends == state.layout.outward.ends):
        for i in range(count):
            payoffs[i] = earned(state, run, nodes[i], state.layout.payoffs)
        return
    for i in range(count):
        node = nodes[i]
        payoffs[i] = sum_of_counts(counts + node * k, matrix + run.strategies[node] * k, <int>k)
    for i in range(0 if state.layout.accumulate else count):
        payoffs[i] /= strength_of(&state.layout.outward, nodes[i])


cdef inline void refresh_listed(const State* state, Run* run, const int* nodes, int count) noexcept nogil:
    """The scores of up to LANES nodes. A built-in fitness is worked out for a vector at a time."""
    cdef Vec[PACKS] packs
    cdef double* scores = <double*>packs
    cdef int i
    packs[(count - 1) // WIDTH] = splat(0)
    list_payoffs(state, run, nodes, count, scores)
    for i in range(count if state.layout.fitness_count else 0):
        scores[i] = user_fitness(state, scores[i])
    for i in range(packs_for(count) if state.by_fitness and not state.layout.fitness_count else 0):
        packs[i] = fitness(&state.model.individual, 0, packs[i], splat(state.layout.highest_payoff))
    for i in range(count):
        run.scores[nodes[i]] = scores[i]


cdef inline void refresh_scores(const State* state, Run* run, Edges edges, int node) noexcept nogil:
    """Those of a node that has a rival, and of the ends of its `edges`."""
    cdef int[LANES] nodes
    cdef int edge, count = 1
    nodes[0] = node
    for edge in range(edges.first, edges.stop):
        if count == LANES:
            refresh_listed(state, run, nodes, count)
            count = 0
        nodes[count] = end_of(edges, edge)
        count += 1
    refresh_listed(state, run, nodes, count)


cdef inline double score_of(State* state, const Run* run, int node) noexcept nogil:
    if state.kinds != NULL:
        return state.kinds[run.kinds[node]].score
    return run.scores[node] if run.scores != NULL else fresh_score(state, run, node)


cdef inline bint is_better(const State* state, const Run* run, int node, int other, double gap) noexcept nogil:
    """Whether a node's payoff, which is `gap` above the other's, is so by more than rounding."""
    if gap <= 0 or gap > state.layout.widest_slack:
        return gap > 0
    return gap > earned(state, run, node, state.layout.slack) + earned(state, run, other, state.layout.slack)


cdef inline bint is_unfit(const State* state, double score) noexcept nogil:
    """Whether a score stands for a fitness of 0, which no exponential one is."""
    return (state.layout.fitness_count or state.model.individual.base != NULL) and score <= 1e-200


cdef inline void prepare_scores(Block* block, State* state, bint is_synchronous) noexcept nogil:
    cdef bint has_kinds = state.layout.form == BY_STRATEGY or state.layout.form == BY_KIND
    cdef int rule = state.layout.rule, degree = 0, i
    state.lowest_fitness = fitness_at(state, state.layout.lowest_payoff, state.layout.highest_payoff)
    state.highest_fitness = fitness_at(state, state.layout.highest_payoff, state.layout.highest_payoff)
    for i in range(state.layout.fitness_count):
        state.lowest_fitness, state.highest_fitness = min(state.lowest_fitness, state.layout.fitness_values[i]), 1
    cdef bint takes_fitness = rule < FERMI or (rule == FERMI and has_kinds and is_synchronous)
    # A linear fitness, or a user's, is never so low.
    state.by_fitness = takes_fitness and state.lowest_fitness > 1e-201
    for i in range(1 << MEMO_BITS):
        state.memo[i].payoff = INFINITY
    for i in range(1, FERMI_BINS if rule == FERMI and not state.by_fitness else 0):
        state.fermi[i] = first_lane(copying_chance(FERMI_REACH, splat(1), splat(2.0 * i / FERMI_BINS)))
    state.fermi[FERMI_BINS] = 1
    if has_kinds:
        state.kinds = <Kind*>reserve(block, state.layout.entries, sizeof(Kind))
    for i in range(state.layout.entries if state.kinds != NULL else 0):
        while degree + 1 < state.layout.degrees and state.layout.first_kinds[degree + 1] <= i:
            degree += 1
        state.kinds[i] = Kind(score_at(state, state.layout.payoffs[i]), <int16_t>(i % state.k), BINS, degree)
