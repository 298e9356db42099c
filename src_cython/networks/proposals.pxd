# Steps that are drawn ahead, so that none waits for memory.

from libc.stdint cimport int32_t, uint16_t, uint64_t

from core.streams cimport Stream, uniform_of
from core.vector cimport WIDTH, Bits, Vec
from driver.block cimport Block, reserve
from networks.adjacency cimport Adjacency, Edges, aliased, stencil_of
from networks.draws cimport draw_shorts, draw_uniforms, reserve_streams, seed_streams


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


cdef inline void find_edges(Proposals* drawn, Adjacency adjacency, int count) noexcept nogil:
    """Those of the first so many nodes."""
    cdef int[DRAWN_AHEAD] stencils
    cdef const int* rows = &stencils[0] if adjacency.columns else <int*>&drawn.nodes[0]
    cdef int degree = adjacency.degree, i
    for i in range(count if adjacency.columns else 0):
        stencils[i] = stencil_of(&adjacency, drawn.nodes[i])
    for i in range(count if degree else 0):
        drawn.first_edges[i] = (stencils[i] if adjacency.columns else drawn.nodes[i]) * degree
    for i in range(count if degree else 0):
        drawn.degrees[i] = degree
    for i in range(0 if degree else count):
        drawn.degrees[i] = adjacency.offsets[rows[i] + 1] - adjacency.offsets[rows[i]]
        drawn.first_edges[i] = adjacency.offsets[rows[i]]


cdef inline void pick_neighbours(Proposals* drawn, Adjacency adjacency, const double* u, int count) noexcept nogil:
    """One along each node's edges."""
    cdef int[DRAWN_AHEAD] edges
    cdef int i, place
    for i in range(count):
        edges[i] = drawn.first_edges[i] + <int>(u[i] * drawn.degrees[i])
    for i in range(count if adjacency.weights != NULL else 0):
        if drawn.degrees[i]:
            place = edges[i] - drawn.first_edges[i]
            place = aliased(&adjacency, drawn.first_edges[i], place, u[i] * drawn.degrees[i] - place)
            edges[i] = drawn.first_edges[i] + place
    for i in range(count if adjacency.degree else 0):
        drawn.neighbours[i] = adjacency.ends[edges[i]]
    for i in range(0 if adjacency.degree else count):
        drawn.neighbours[i] = adjacency.ends[edges[i]] if drawn.degrees[i] else drawn.nodes[i]
    for i in range(count if adjacency.columns else 0):
        drawn.neighbours[i] += drawn.nodes[i]


cdef inline void draw_ahead(Proposals* drawn, Adjacency adjacency, int nodes, bint with_neighbours) noexcept nogil:
    """Each stage has a short loop of its own, which is vector code or has many loads under way at once."""
    cdef double* scaled = drawn.uniforms
    cdef int i
    draw_shorts(drawn.streams, <uint16_t*>drawn.words, 4 * DRAWN_AHEAD)
    drawn.used = 0
    for i in range(DRAWN_AHEAD // WIDTH):
        (<Vec*>scaled)[i] = uniform_of((<Bits*>drawn.words)[i])
    for i in range(DRAWN_AHEAD):
        drawn.nodes[i] = <int>(scaled[i] * nodes)
        scaled[i] = scaled[i] * nodes - drawn.nodes[i]
    find_edges(drawn, adjacency, DRAWN_AHEAD)
    if with_neighbours:
        pick_neighbours(drawn, adjacency, scaled, DRAWN_AHEAD)


cdef inline Edges proposed_edges(const Proposals* drawn, const Adjacency* adjacency, size_t at) noexcept nogil:
    """Those of a proposal's node, in the `adjacency` that it was drawn from."""
    cdef int first = drawn.first_edges[at]
    return Edges(first, first + drawn.degrees[at], drawn.nodes[at] if adjacency.columns else 0, adjacency.ends)


cdef inline void draw_tests(Proposals* drawn) noexcept nogil:
    draw_uniforms(drawn.streams, drawn.uniforms, DRAWN_AHEAD)
