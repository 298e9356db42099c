# Brent's cycle detection, for synchronous runs that repeat for ever and so are never decided.

from libc.stdint cimport int16_t
from libc.string cimport memcmp, memcpy

from driver.block cimport Block
from networks.adjacency cimport Edges, edges_of, end_of
from networks.buffers cimport RunBuffers, buffers_of
from networks.players cimport players_of
from networks.state cimport BEST, State, run_of


cdef inline bint is_forced(const Block* block, int lane) noexcept nogil:
    """Whether the next generation leaves nothing to chance, under the best rule or death-birth without mutation."""
    cdef const State* state = <State*>block.kernel_state
    cdef const int16_t* strategies = run_of(block, lane).strategies
    cdef Edges edges
    cdef int present = 0, strategy, node, edge
    if state.layout.rule == BEST:
        for strategy in range(state.k):
            present += players_of(block, lane, strategy) > 0
        return present <= 2
    for node in range(state.nodes):
        edges = edges_of(&state.layout.inward, node)
        for edge in range(edges.first + 1, edges.stop):
            if strategies[end_of(edges, edge)] != strategies[end_of(edges, edge - 1)]:
                return False
    return True


cdef inline bint has_cycled(Block* block, int lane) noexcept nogil:
    """Brent's test for a cycle of forced generations, such as a chessboard that swaps its colours for ever."""
    cdef RunBuffers* buffers = buffers_of(block, lane)
    cdef const int16_t* strategies = run_of(block, lane).strategies
    cdef size_t size = (<State*>block.kernel_state).nodes * sizeof(int16_t)
    if buffers.forced and not memcmp(buffers.earlier, strategies, size):
        return True
    buffers.forced = buffers.forced + 1 if is_forced(block, lane) else 0
    if buffers.forced and not buffers.forced & (buffers.forced - 1):
        memcpy(buffers.earlier, strategies, size)
    return False
