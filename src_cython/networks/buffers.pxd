# The synchronous kernel's buffers, for each tile of nodes, each run and each thread.

from libc.stdint cimport int16_t, int64_t, uint16_t

from core.rng cimport Rng
from core.streams cimport Stream
from driver.block cimport Block
from networks.state cimport State
from networks.stencil_rows cimport SHORTEST_ROW


cdef struct Tile:
    Rng rng
    Stream* streams
    int64_t next_mark  # counted in nodes, from the tile's first


cdef struct RunBuffers:
    int16_t* next_strategies
    int16_t* ranks  # of the nodes' payoffs, or NULL
    uint16_t* tags  # for `copy_rivals`, or NULL
    double* fitness  # the nodes', or NULL
    Tile* tiles
    bint has_changed  # since it was last found not to be frozen
    int64_t forced  # how many generations in a row have left nothing to chance
    int16_t* earlier  # the strategies when that was last a power of two; NULL unless cycles are looked for


cdef struct ThreadBuffers:
    int64_t* counts
    int64_t* payoff_sums
    double* uniforms
    int changes
    char[64] padding


cdef struct Shared:
    int tiles
    int16_t* row_lengths  # by node, of the stencil row from there on; NULL where rows are of no use
    uint16_t* thresholds  # for `copy_rivals`, or NULL
    RunBuffers* run_buffers
    ThreadBuffers* thread_buffers
    bint keeps_sums  # in the generation at hand


cdef inline Shared* shared_of(const Block* block) noexcept nogil:
    return <Shared*>(<State*>block.kernel_state).kernel_data


cdef inline RunBuffers* buffers_of(const Block* block, int lane) noexcept nogil:
    return shared_of(block).run_buffers + block.origin[lane]


cdef inline int row_length_from(const Shared* shared, int node) noexcept nogil:
    """The length of the stencil row from a node on, or 1 if it is too short."""
    return shared.row_lengths[node] if shared.row_lengths != NULL and shared.row_lengths[node] >= SHORTEST_ROW else 1
