# The Fermi and proportional rules along a stencil row, in 16-bit numbers.
#
# One uniform number picks a node's rival, and its remainder decides whether to copy. The first 16 bits nearly always
# settle both. Only where they are ambiguous is the rest of the number drawn, so the law is exact.

from libc.stdint cimport int16_t, int32_t, uint16_t

from core.rng cimport Rng, next_uniform
from driver.block cimport Block, reserve
from networks.adjacency cimport Adjacency, Edges, degree_of, edges_of, end_of
from networks.draws cimport MOST_TABULATED_KINDS
from networks.state cimport Run, State
from networks.stencil_rows cimport PIECE, four_rivals


cdef enum:
    SHORTS = 65536  # how many there are


cdef inline uint16_t* tabulate_thresholds(Block* block, const State* state) noexcept nogil:
    """`state.chances` in 16 bits, rounded down, in rows of MOST_TABULATED_KINDS."""
    cdef uint16_t* thresholds = <uint16_t*>reserve(block, MOST_TABULATED_KINDS * MOST_TABULATED_KINDS, sizeof(uint16_t))
    cdef int kinds = state.layout.entries, focal, other
    cdef double chance
    for focal in range(0 if block.fault else kinds):
        for other in range(kinds):
            chance = state.chances[focal * kinds + other]
            thresholds[focal * MOST_TABULATED_KINDS + other] = <uint16_t>min(chance * SHORTS, SHORTS - 1)
    return thresholds


cdef inline void write_tags(const Run* run, int first, int stop, uint16_t* tags) noexcept nogil:
    """A node's tag is its strategy and its kind in one number."""
    cdef const int32_t* kinds = run.kinds
    cdef const int16_t* strategies = run.strategies
    cdef int node
    for node in range(first, stop):
        tags[node] = <uint16_t>(strategies[node] * MOST_TABULATED_KINDS + kinds[node])


cdef inline void pick_rivals(
    const Adjacency* inward, const uint16_t* tags, int first, int length, const uint16_t* shorts, uint16_t* theirs
) noexcept nogil:
    cdef int degree = degree_of(inward, first), edge, at, i
    cdef int[4] rivals
    cdef uint16_t[4] least  # of the numbers that pick each
    cdef uint16_t tag
    for edge in range(0, degree, 4):
        four_rivals(inward, first, edge, rivals)
        for at in range(4):
            least[at] = <uint16_t>((min(edge + at, degree - 1) * SHORTS + degree - 1) // degree)
        for i in range(length):
            tag = theirs[i] if edge else 0
            for at in range(4):
                tag ^= (tag ^ tags[rivals[at] + i]) & -<uint16_t>(shorts[i] >= least[at])
            theirs[i] = tag


cdef inline bint is_ambiguous(uint16_t remainder, uint16_t threshold, uint16_t degree) noexcept nogil:
    """The bits to come add up to `degree` to the remainder, which may carry it past the threshold or the rival."""
    return (<uint16_t>(threshold - remainder) < degree) | (<uint16_t>~remainder < <uint16_t>(degree - 1))


cdef inline int16_t copy_exactly(const State* state, const Run* run, int node, int first_bits, Rng* rng) noexcept nogil:
    """The node's next strategy, by the whole number."""
    cdef const Adjacency* inward = &state.layout.inward
    cdef int degree = degree_of(inward, node), edge = first_bits * degree // SHORTS
    cdef double remainder = first_bits * degree % SHORTS + next_uniform(rng) * degree
    if remainder >= SHORTS and edge + 1 < degree:
        edge, remainder = edge + 1, remainder - SHORTS
    cdef Edges edges = edges_of(inward, node)
    cdef int rival = end_of(edges, edges.first + edge)
    cdef double chance = state.chances[run.kinds[node] * state.layout.entries + run.kinds[rival]]
    return run.strategies[rival if remainder < chance * SHORTS else node]


cdef inline void copy_rivals(
    const State* state, const Run* run, const uint16_t* thresholds, const uint16_t* tags, int first, int length,
    const uint16_t* shorts, Rng* rng, int16_t* next_strategies,
) noexcept nogil:
    """Find the next strategies of up to a PIECE of nodes."""
    cdef const uint16_t* focal = tags + first
    cdef uint16_t[PIECE] theirs, pairs, node_thresholds
    cdef uint16_t degree = <uint16_t>degree_of(&state.layout.inward, first), remainder, tag, any_ambiguous = 0
    cdef int i
    pick_rivals(&state.layout.inward, tags, first, length, shorts, theirs)
    for i in range(length):
        pairs[i] = focal[i] % MOST_TABULATED_KINDS * MOST_TABULATED_KINDS + theirs[i] % MOST_TABULATED_KINDS
    for i in range(length):
        node_thresholds[i] = thresholds[pairs[i]]
    for i in range(length):
        remainder = shorts[i] * degree
        tag = focal[i] ^ ((focal[i] ^ theirs[i]) & -<uint16_t>(remainder < node_thresholds[i]))
        next_strategies[i] = tag // MOST_TABULATED_KINDS
        any_ambiguous |= <uint16_t>is_ambiguous(remainder, node_thresholds[i], degree)
    for i in range(length if any_ambiguous else 0):
        if is_ambiguous(shorts[i] * degree, node_thresholds[i], degree):
            next_strategies[i] = copy_exactly(state, run, first + i, shorts[i], rng)
