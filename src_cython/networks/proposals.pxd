# Steps that are drawn ahead, so that none waits for memory.

from libc.stdint cimport int32_t, uint16_t, uint64_t

from core.streams cimport Stream, uniform_of
from core.vector cimport WIDTH, Bits, Vec
from driver.block cimport Block, reserve
from networks.adjacency cimport Adjacency, Edges, aliased, stencil_of
from networks.draws cimport draw_shorts, draw_uniforms, reserve_streams, seed_streams
from networks.node_arrays cimport prefetch


cdef enum:
    DRAWN_AHEAD = 128


cdef struct Proposals:
    Stream* streams
    int used
    int32_t[DRAWN_AHEAD] nodes  # uniform
    int32_t[DRAWN_AHEAD] neighbours
    int32_t[DRAWN_AHEAD] first_edges  # of the nodes
    int32_t[DRAWN_AHEAD] degrees
    uint64_t* words  # Their top 52 bits gave the nodes and neighbours, and the others are spare.
    double* uniforms  # one for each, if `draw_tests` has been called


cdef inline void reserve_proposals(Block* block, Proposals* drawn) noexcept nogil:
    drawn.streams = reserve_streams(block, 1)
    drawn.words = <uint64_t*>reserve(block, DRAWN_AHEAD, sizeof(uint64_t))
    drawn.uniforms = <double*>reserve(block, DRAWN_AHEAD, sizeof(double))


cdef inline void start_proposals(const Block* block, int run, Proposals* drawn) noexcept nogil:
    drawn.used = DRAWN_AHEAD
    seed_streams(block, run, drawn.streams, 1)


cdef inline void draw_ahead(Proposals* drawn, Adjacency adjacency, int nodes) noexcept nogil:
    """Each stage has a short loop of its own, which is vector code or has many loads under way at once."""
    cdef double* scaled = drawn.uniforms
    cdef int[DRAWN_AHEAD] rows, places
    cdef int i, is_relative = adjacency.columns != 0
    draw_shorts(drawn.streams, <uint16_t*>drawn.words, 4 * DRAWN_AHEAD)
    drawn.used = 0
    for i in range(DRAWN_AHEAD // WIDTH):
        (<Vec*>scaled)[i] = uniform_of((<Bits*>drawn.words)[i])
    for i in range(DRAWN_AHEAD):
        drawn.nodes[i] = <int>(scaled[i] * nodes)
        scaled[i] = scaled[i] * nodes - drawn.nodes[i]
    for i in range(DRAWN_AHEAD):
        rows[i] = stencil_of(&adjacency, drawn.nodes[i]) if is_relative else drawn.nodes[i]
    for i in range(DRAWN_AHEAD if adjacency.degree else 0):
        drawn.first_edges[i], drawn.degrees[i] = rows[i] * adjacency.degree, adjacency.degree
    for i in range(0 if adjacency.degree else DRAWN_AHEAD):
        drawn.first_edges[i] = adjacency.offsets[rows[i]]
        drawn.degrees[i] = adjacency.offsets[rows[i] + 1] - drawn.first_edges[i]
    for i in range(DRAWN_AHEAD):
        scaled[i] *= drawn.degrees[i]
        places[i] = <int>scaled[i]
    for i in range(DRAWN_AHEAD if adjacency.weights != NULL else 0):
        if drawn.degrees[i]:
            places[i] = aliased(&adjacency, drawn.first_edges[i], places[i], scaled[i] - places[i])
    for i in range(DRAWN_AHEAD):
        drawn.neighbours[i] = adjacency.ends[drawn.first_edges[i] + places[i]] if drawn.degrees[i] else drawn.nodes[i]
    for i in range(DRAWN_AHEAD if is_relative else 0):
        drawn.neighbours[i] += drawn.nodes[i]


cdef inline Edges proposed_edges(const Proposals* drawn, const Adjacency* adjacency, size_t at) noexcept nogil:
    """Those of a proposal's node, in the `adjacency` that it was drawn from."""
    cdef int first = drawn.first_edges[at]
    return Edges(first, first + drawn.degrees[at], drawn.nodes[at] if adjacency.columns else 0, adjacency.ends)


cdef inline void prefetch_pairs(const Proposals* drawn, const void* by_node, size_t size) noexcept nogil:
    cdef int i
    for i in range(DRAWN_AHEAD):
        prefetch(<const char*>by_node + drawn.nodes[i] * size)
        prefetch(<const char*>by_node + drawn.neighbours[i] * size)


cdef inline void draw_tests(Proposals* drawn) noexcept nogil:
    draw_uniforms(drawn.streams, drawn.uniforms, DRAWN_AHEAD)
