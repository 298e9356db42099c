# Stencil rows: consecutive nodes whose neighbours are at the same offsets, as along a lattice's row.
#
# Their loops run over the nodes innermost, on short integers, so that the compiler makes SIMD code of them.

from libc.stdint cimport UINT16_MAX, int16_t, int32_t, int64_t, uint16_t
from libc.string cimport memset

from networks.adjacency cimport Adjacency, Edges, degree_of, edges_of, end_of
from networks.payoff_sums cimport edge_part
from networks.state cimport IMITATION, Run, State, digits_of


cdef enum:
    TILE = 4096  # A tile is so many nodes, and no row reaches out of it.
    SHORTEST_ROW = 8
    PIECE = 512  # nodes whose random numbers are drawn together


cdef inline bint has_same_stencil(const Adjacency* adjacency, int node) noexcept nogil:
    """Whether a node's neighbours are those of the one before it, each plus one."""
    cdef Edges edges = edges_of(adjacency, node), before = edges_of(adjacency, node - 1)
    cdef int degree = edges.stop - edges.first, place
    if degree != before.stop - before.first or not 0 < degree <= TILE:
        return False
    for place in range(degree):
        if end_of(edges, edges.first + place) != end_of(before, before.first + place) + 1:
            return False
    return True


cdef inline bint find_stencil_rows(const State* state, int16_t* lengths) noexcept nogil:
    """For each node, the length of the row from there on. Returns whether any is long enough to use."""
    cdef const Adjacency* outward = &state.layout.outward
    cdef const Adjacency* inward = &state.layout.inward
    cdef int node
    cdef bint goes_on, has_long_one = False
    lengths[state.nodes - 1] = 1
    for node in range(state.nodes - 1, 0, -1):
        goes_on = node % TILE and has_same_stencil(outward, node)
        goes_on = goes_on and (inward.ends == outward.ends or has_same_stencil(inward, node))
        lengths[node - 1] = 1 + (lengths[node] if goes_on else 0)
        has_long_one |= lengths[node - 1] >= SHORTEST_ROW
    return has_long_one


cdef inline int count_players(const int16_t* strategies, int length, int16_t strategy) noexcept nogil:
    cdef int16_t count = 0
    cdef int i
    for i in range(length):
        count += strategies[i] == strategy
    return count


cdef inline int count_unlike(const int16_t* some, const int16_t* others, int length) noexcept nogil:
    cdef int16_t count = 0
    cdef int i
    for i in range(length):
        count += some[i] != others[i]
    return count


cdef inline void add_edge_counts(
    const State* state, const Run* run, int first, int length, const int16_t* counts, int theirs, int64_t* payoff_sums
) noexcept nogil:
    """Move the edges to a strategy out of the sums' first column, which holds all the others."""
    cdef const int16_t* strategies = run.strategies + first
    cdef int64_t part = edge_part(state, first, 1)
    cdef int16_t own
    cdef uint16_t edges
    cdef int summable = UINT16_MAX // degree_of(&state.layout.outward, first), piece, i
    for own in range(state.k):
        for piece in range((length + summable - 1) // summable):
            edges = 0
            for i in range(piece * summable, min((piece + 1) * summable, length)):
                edges += counts[i] & -<int16_t>(strategies[i] == own)
            payoff_sums[own * state.k + theirs] += edges * part
            payoff_sums[own * state.k] -= edges * part


cdef inline void count_neighbours(
    const int16_t* strategies, const int32_t* ends, int degree, int length, int16_t strategy, int16_t* counts
) noexcept nogil:
    """Count those who play the `strategy`. Four edges in a pass save most loads and stores of the counts."""
    cdef const int16_t* a
    cdef const int16_t* b
    cdef const int16_t* c
    cdef const int16_t* d
    cdef int edge, i
    memset(counts, 0, length * sizeof(int16_t))
    for edge in range(0, degree - 3, 4):
        a, b = strategies + ends[edge], strategies + ends[edge + 1]
        c, d = strategies + ends[edge + 2], strategies + ends[edge + 3]
        for i in range(length):
            counts[i] += (a[i] == strategy) + (b[i] == strategy) + (c[i] == strategy) + (d[i] == strategy)
    for edge in range(degree - degree % 4, degree):
        a = strategies + ends[edge]
        for i in range(length):
            counts[i] += a[i] == strategy


cdef inline void find_kinds(const State* state, Run* run, int first, int length, int64_t* payoff_sums) noexcept nogil:
    """It also adds the nodes' edges to the `payoff_sums` of a two-player game, unless those are NULL."""
    cdef Edges edges = edges_of(&state.layout.outward, first)
    cdef const int16_t* strategies = run.strategies + first
    cdef int32_t* kinds = run.kinds + first
    cdef int16_t[TILE] counts
    cdef int16_t strategy
    cdef int degree = edges.stop - edges.first, first_kind = state.layout.first_kinds[degree], digit, i
    for i in range(length):
        kinds[i] = first_kind + strategies[i]
    for strategy in range(state.k if payoff_sums != NULL else 0):
        payoff_sums[strategy * state.k] += (
            edge_part(state, first, 1) * degree * count_players(strategies, length, strategy)
        )
    for strategy in range(1, state.k):
        count_neighbours(run.strategies + edges.origin, edges.ends + edges.first, degree, length, strategy, counts)
        digit = digits_of(state, first)[strategy]
        for i in range(length):
            kinds[i] += counts[i] * digit
        if payoff_sums != NULL:
            add_edge_counts(state, run, first, length, counts, strategy, payoff_sums)


cdef inline void four_rivals(const Adjacency* inward, int node, int edge, int* rivals) noexcept nogil:
    """List a node's rivals from that edge on. The last one is repeated to make up the number."""
    cdef Edges edges = edges_of(inward, node)
    cdef int i
    for i in range(4):
        rivals[i] = end_of(edges, min(edges.first + edge + i, edges.stop - 1))


cdef inline int16_t standing(int16_t rank, int16_t theirs, int16_t own, bint has_two) noexcept nogil:
    """Of two rivals of one rank, the one that plays alike stands higher. See `write_ranks`."""
    return rank ^ own if has_two else rank + (theirs == own)


cdef inline void write_ranks(const State* state, const Run* run, int first, int stop, int16_t* ranks) noexcept nogil:
    """Twice each payoff's rank. With two strategies, the last bit tells them apart, which saves reading them."""
    cdef const int32_t* kinds = run.kinds
    cdef const int32_t* rank_of = state.layout.ranks
    cdef const int16_t* strategies = run.strategies
    cdef int16_t has_two = state.k == 2
    cdef int node
    for node in range(first, stop):
        ranks[node] = <int16_t>rank_of[kinds[node]]
    for node in range(first, stop):
        ranks[node] = 2 * ranks[node] + (~strategies[node] & has_two)


cdef inline void find_outdone(
    const State* state, const Run* run, const int16_t* ranks, int first, int length, bint has_two, int16_t* outdone
) noexcept nogil:
    """1 for each node whose best-paid rivals all play otherwise, and are better paid than itself. Else 0."""
    cdef const int16_t* strategies = run.strategies
    cdef const int16_t* own = strategies + first
    cdef int16_t[TILE] best
    cdef int16_t top
    cdef int[4] rivals
    cdef int edge, at, i
    for i in range(length):
        best[i] = ranks[first + i] | 1
    for edge in range(0, degree_of(&state.layout.inward, first), 4):
        four_rivals(&state.layout.inward, first, edge, rivals)
        for i in range(length):
            top = best[i]
            for at in range(4):
                top = max(top, standing(ranks[rivals[at] + i], strategies[rivals[at] + i], own[i], has_two))
            best[i] = top
    for i in range(length):
        outdone[i] = ~best[i] & 1


cdef inline void add_fitness(
    const double* fitness, const int16_t* strategies, int highest, int length, double* sums
) noexcept nogil:
    """Add the fitness of the nodes whose strategy is at most the `highest`."""
    cdef int i
    for i in range(length):
        sums[i] += fitness[i] * <int>(strategies[i] <= highest)


cdef inline void fill_vacancies(
    const State* state, const Run* run, const double* fitness, int first, int length, double* uniforms,
    int16_t* next_strategies,
) noexcept nogil:
    """Death-birth or imitation, for up to a PIECE of nodes."""
    cdef Edges edges = edges_of(&state.layout.inward, first)
    cdef double[PIECE] sums
    cdef int strategy, edge, rival, i
    for strategy in range(state.k - 1, -1, -1):
        memset(sums, 0, length * sizeof(double))
        if state.layout.rule == IMITATION:
            add_fitness(fitness + first, run.strategies + first, strategy, length, sums)
        for edge in range(edges.first, edges.stop):
            rival = end_of(edges, edge)
            add_fitness(fitness + rival, run.strategies + rival, strategy, length, sums)
        if strategy == state.k - 1:
            for i in range(length):
                uniforms[i], next_strategies[i] = uniforms[i] * sums[i], 0
        else:
            for i in range(length):
                next_strategies[i] += uniforms[i] >= sums[i]
