# The next strategies of a tile's nodes in a synchronous generation, before mutation.

from libc.stdint cimport int16_t, uint16_t
from libc.string cimport memcpy

from core.rng cimport Rng, next_uniform
from driver.block cimport Block
from networks.adjacency cimport Adjacency, Edges, edges_of, end_of, neighbour_of
from networks.buffers cimport RunBuffers, Shared, ThreadBuffers, Tile, buffers_of, row_length_from, shared_of
from networks.copying cimport copy_rivals
from networks.draws cimport draw_shorts, draw_uniforms
from networks.rules cimport best_strategy, drawn_strategy, next_strategy, sure_gap
from networks.state cimport FERMI, PROPORTIONAL, Run, State, run_of
from networks.stencil_rows cimport PIECE, fill_vacancies, find_outdone


cdef inline void follow_the_best(Block* block, int lane, int node, int stop, Rng* rng) noexcept nogil:
    cdef State* state = <State*>block.kernel_state
    cdef const Run* run = run_of(block, lane)
    cdef const RunBuffers* buffers = buffers_of(block, lane)
    cdef const int16_t* own
    cdef int16_t* next_strategies
    cdef int length, i
    while node < stop:
        length = 1 if buffers.ranks == NULL else row_length_from(shared_of(block), node)
        own, next_strategies = run.strategies + node, buffers.next_strategies + node
        next_strategies[0] = 1
        if length > 1 and state.k == 2:
            find_outdone(state, run, buffers.ranks, node, length, True, next_strategies)
            for i in range(length):
                next_strategies[i] ^= own[i]
        else:
            if length > 1:
                find_outdone(state, run, buffers.ranks, node, length, False, next_strategies)
            for i in range(length):
                next_strategies[i] = (
                    <int16_t>best_strategy(state, run, node + i, next_uniform(rng)) if next_strategies[i] else own[i]
                )
        node += length


cdef inline void compare_in_pairs(
    const State* state, const Run* run, int first, int length, const double* uniforms, int16_t* next_strategies
) noexcept nogil:
    """Fermi or proportional, by kinds, with no branch to mispredict. One number picks the rival and decides."""
    cdef Adjacency inward = state.layout.inward
    cdef const int16_t* strategies = run.strategies
    cdef bint is_fermi = state.layout.rule == FERMI
    cdef bint gaps_differ = state.layout.accumulate and not state.layout.outward.degree
    cdef int[PIECE] nodes, rivals  # of the unlike pairs
    cdef double[PIECE] remainders
    cdef double gap = sure_gap(state, first, first), u, own, other
    cdef Edges edges
    cdef int count = 0, node, place, rival, copies
    for node in range(first, first + length):
        edges = edges_of(&inward, node)
        u = uniforms[node - first] * (edges.stop - edges.first)
        place = <int>u
        rival = end_of(edges, edges.first + place) if edges.first < edges.stop else node
        nodes[count], rivals[count], remainders[count] = node, rival, u - place
        count += strategies[node] != strategies[rival]
    memcpy(next_strategies, strategies + first, length * sizeof(int16_t))
    for place in range(count):
        node, rival, u = nodes[place], rivals[place], remainders[place]
        own, other = state.kinds[run.kinds[node]].score, state.kinds[run.kinds[rival]].score
        if is_fermi:
            copies = u * (own + other) < other
        else:
            copies = u * (sure_gap(state, node, rival) if gaps_differ else gap) < other - own
        next_strategies[node - first] = strategies[node + (-copies & (rival - node))]


cdef inline void update_singly(
    State* state, const Run* run, int first, int length, const double* uniforms, int16_t* next_strategies, Rng* rng
) noexcept nogil:
    cdef int rule = state.layout.rule, i
    cdef bint is_pairwise = rule == PROPORTIONAL or (rule == FERMI and state.by_fitness)
    if is_pairwise and state.kinds != NULL and state.layout.inward.weights == NULL:
        compare_in_pairs(state, run, first, length, uniforms, next_strategies)
    else:
        for i in range(length):
            next_strategies[i] = <int16_t>next_strategy(
                state, run, first + i, neighbour_of(&state.layout.inward, first + i, uniforms[i]),
                next_uniform(rng), rng,
            )


cdef inline void update_by_chance(
    Block* block, int lane, int first, int stop, Tile* tile, ThreadBuffers* per_thread
) noexcept nogil:
    """Update up to a PIECE of nodes. Stencil rows alternate with the nodes between them."""
    cdef State* state = <State*>block.kernel_state
    cdef const Run* run = run_of(block, lane)
    cdef const RunBuffers* buffers = buffers_of(block, lane)
    cdef int node = first, length
    cdef double* uniforms
    draw_uniforms(tile.streams, per_thread.uniforms, stop - first)
    while node < stop:
        uniforms, length = per_thread.uniforms + node - first, 0 if buffers.fitness != NULL else stop - node
        while node + length < stop and row_length_from(shared_of(block), node + length) == 1:
            length += 1
        if length:
            update_singly(state, run, node, length, uniforms, buffers.next_strategies + node, &tile.rng)
            node += length
            continue
        length = min(row_length_from(shared_of(block), node), stop - node)
        fill_vacancies(state, run, buffers.fitness, node, length, uniforms, buffers.next_strategies + node)
        node += length


cdef inline void copy_by_table(Block* block, int lane, int node, int stop, Tile* tile) noexcept nogil:
    cdef State* state = <State*>block.kernel_state
    cdef const Shared* shared = shared_of(block)
    cdef const Run* run = run_of(block, lane)
    cdef const RunBuffers* buffers = buffers_of(block, lane)
    cdef uint16_t[PIECE] shorts
    cdef int length
    while node < stop:
        length = min(row_length_from(shared, node), PIECE)
        if length > 1:
            draw_shorts(tile.streams, shorts, length)
            copy_rivals(
                state, run, shared.thresholds, buffers.tags, node, length, shorts, &tile.rng,
                buffers.next_strategies + node,
            )
        else:
            buffers.next_strategies[node] = <int16_t>drawn_strategy(state, run, node, &tile.rng)
        node += length
