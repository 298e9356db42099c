# Stretches of consecutive nodes whose neighbours are consecutive too, as along a lattice's row.
#
# Their loops run over the nodes innermost, on short integers, so that the compiler makes vector code of them.

from libc.stdint cimport int16_t, int32_t, int64_t
from libc.string cimport memset

from networks.arrows cimport Arrows, degree_of, first_edge
from networks.ledger cimport edge_part
from networks.state cimport Run, State, digits_of


cdef enum:
    TILE = 4096  # nodes, which no stretch reaches out of
    SHORTEST_STRETCH = 8


cdef inline bint follows_on(const Arrows* arrows, int node) noexcept nogil:
    """Whether a node's neighbours are those of the one before it, each plus one."""
    cdef int first = first_edge(arrows, node), degree = degree_of(arrows, node), edge
    if degree != degree_of(arrows, node - 1) or degree > TILE:
        return False
    for edge in range(first, first + degree):
        if arrows.ends[edge] != arrows.ends[edge - degree] + 1:
            return False
    return True


cdef inline void find_stretches(const State* state, int16_t* lengths) noexcept nogil:
    """For each node, the length of the stretch from there on."""
    cdef const Arrows* outward = &state.given.outward
    cdef const Arrows* inward = &state.given.inward
    cdef int node
    cdef bint goes_on
    lengths[state.nodes - 1] = 1
    for node in range(state.nodes - 1, 0, -1):
        goes_on = node % TILE and follows_on(outward, node)
        goes_on = goes_on and (inward.ends == outward.ends or follows_on(inward, node))
        lengths[node - 1] = 1 + (lengths[node] if goes_on else 0)


cdef inline int count_players(const int16_t* strategies, int length, int16_t strategy) noexcept nogil:
    cdef int16_t count = 0
    cdef int i
    for i in range(length):
        count += strategies[i] == strategy
    return count


cdef inline void enter_counts(
    const State* state, const Run* run, int first, int length, const int16_t* counts, int theirs, int64_t* ledger
) noexcept nogil:
    """Move the edges to a strategy out of the ledger's first column, which holds all the others."""
    cdef const int16_t* strategies = run.strategies + first
    cdef int64_t part = edge_part(state, first, 1)
    cdef int16_t own
    cdef int edges, i
    for own in range(state.k):
        edges = 0
        for i in range(length):
            edges += counts[i] * <int16_t>(strategies[i] == own)
        ledger[own * state.k + theirs] += edges * part
        ledger[own * state.k] -= edges * part


cdef inline void find_kinds(const State* state, Run* run, int first, int length, int64_t* ledger) noexcept nogil:
    """Also enters the nodes' edges in a `ledger` for two players, unless that is NULL."""
    cdef const Arrows* outward = &state.given.outward
    cdef const int32_t* ends = outward.ends + first_edge(outward, first)
    cdef const int16_t* strategies = run.strategies + first
    cdef const int16_t* theirs
    cdef int32_t* kinds = run.kinds + first
    cdef int16_t[TILE] counts
    cdef int16_t strategy
    cdef int degree = degree_of(outward, first), first_kind = state.given.first_kinds[degree], digit, edge, i
    for i in range(length):
        kinds[i] = first_kind + strategies[i]
    for strategy in range(state.k if ledger != NULL else 0):
        ledger[strategy * state.k] += edge_part(state, first, 1) * degree * count_players(strategies, length, strategy)
    for strategy in range(1, state.k):
        memset(counts, 0, length * sizeof(int16_t))
        for edge in range(degree):
            theirs = run.strategies + ends[edge]
            for i in range(length):
                counts[i] += theirs[i] == strategy
        digit = digits_of(state, first)[strategy]
        for i in range(length):
            kinds[i] += counts[i] * digit
        if ledger != NULL:
            enter_counts(state, run, first, length, counts, strategy, ledger)


cdef inline void find_outdone(
    const State* state, const Run* run, const int16_t* ranks, int first, int length, int16_t* outdone
) noexcept nogil:
    """1 for each node whose best-paid rivals all play otherwise, and are better paid than itself. Else 0."""
    cdef const Arrows* inward = &state.given.inward
    cdef const int32_t* ends = inward.ends + first_edge(inward, first)
    cdef const int16_t* own = run.strategies + first
    cdef const int16_t* theirs
    cdef const int16_t* their_ranks
    cdef int16_t[TILE] best  # twice a rank, plus 1 if it is one of the node's own strategy
    cdef int16_t standing
    cdef int edge, i
    for i in range(length):
        best[i] = 2 * ranks[first + i] + 1
    for edge in range(degree_of(inward, first)):
        theirs, their_ranks = run.strategies + ends[edge], ranks + ends[edge]
        for i in range(length):
            standing = 2 * their_ranks[i] + (theirs[i] == own[i])
            best[i] = standing if standing > best[i] else best[i]
    for i in range(length):
        outdone[i] = ~best[i] & 1
