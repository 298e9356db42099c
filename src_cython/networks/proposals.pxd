# Steps that are drawn ahead, so that none waits for memory.

from libc.stdint cimport int32_t

from core.elementary cimport log_ratio
from core.streams cimport Stream
from core.vector cimport WIDTH, Vec, splat
from driver.block cimport Block, reserve
from networks.adjacency cimport Adjacency, neighbour_of, stencil_of
from networks.draws cimport draw_uniforms, reserve_streams, seed_streams
from networks.node_arrays cimport prefetch


cdef enum:
    DRAWN_AHEAD = 128


cdef struct Proposals:
    Stream* streams
    int used
    int32_t[DRAWN_AHEAD] nodes  # uniform
    int32_t[DRAWN_AHEAD] neighbours
    double* uniforms
    double* thresholds  # of the rule, if it has any. Until then it holds what the nodes and neighbours are drawn from.


cdef inline void reserve_proposals(Block* block, Proposals* drawn) noexcept nogil:
    drawn.streams = reserve_streams(block, 1)
    drawn.uniforms = <double*>reserve(block, 2 * DRAWN_AHEAD, sizeof(double))
    drawn.thresholds = NULL if block.fault else drawn.uniforms + DRAWN_AHEAD


cdef inline void start_proposals(const Block* block, int run, Proposals* drawn) noexcept nogil:
    drawn.used = DRAWN_AHEAD
    seed_streams(block, run, drawn.streams, 1)


cdef inline void draw_ahead(Proposals* drawn, Adjacency adjacency, int nodes) noexcept nogil:
    """Each stage has a short loop of its own, which is vector code or has many loads under way at once."""
    cdef double* scaled = drawn.thresholds
    cdef int i, is_relative = adjacency.columns != 0
    draw_uniforms(drawn.streams, drawn.uniforms, 2 * DRAWN_AHEAD)
    drawn.used = 0
    for i in range(DRAWN_AHEAD):
        drawn.nodes[i] = <int>(scaled[i] * nodes)
        scaled[i] = scaled[i] * nodes - drawn.nodes[i]
    if not adjacency.degree or adjacency.weights != NULL:
        for i in range(DRAWN_AHEAD):
            drawn.neighbours[i] = neighbour_of(&adjacency, drawn.nodes[i], scaled[i])
        return
    for i in range(DRAWN_AHEAD):
        drawn.neighbours[i] = stencil_of(&adjacency, drawn.nodes[i]) if is_relative else drawn.nodes[i]
    for i in range(DRAWN_AHEAD):
        drawn.neighbours[i] = drawn.neighbours[i] * adjacency.degree + <int>(scaled[i] * adjacency.degree)
    for i in range(DRAWN_AHEAD):
        drawn.neighbours[i] = adjacency.ends[drawn.neighbours[i]]
    for i in range(DRAWN_AHEAD if is_relative else 0):
        drawn.neighbours[i] += drawn.nodes[i]


cdef inline void prefetch_pairs(const Proposals* drawn, const void* by_node, size_t size) noexcept nogil:
    cdef int i
    for i in range(DRAWN_AHEAD):
        prefetch(<const char*>by_node + drawn.nodes[i] * size)
        prefetch(<const char*>by_node + drawn.neighbours[i] * size)


cdef inline void write_logits(Proposals* drawn) noexcept nogil:
    """A uniform number is below the Fermi function of x just where x is above its logit."""
    cdef const Vec* uniforms = <Vec*>drawn.uniforms
    cdef int pack
    for pack in range(DRAWN_AHEAD // WIDTH):
        (<Vec*>drawn.thresholds)[pack] = log_ratio(uniforms[pack], splat(1) - uniforms[pack])
