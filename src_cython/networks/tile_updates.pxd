# The next strategies of a tile's nodes in a synchronous generation, before mutation.

from libc.stdint cimport int16_t, int32_t, uint16_t

from core.rng cimport Rng, next_uniform
from driver.block cimport Block
from networks.adjacency cimport Adjacency, neighbour_of
from networks.buffers cimport RunBuffers, Shared, ThreadBuffers, Tile, buffers_of, row_length_from, shared_of
from networks.copying cimport copy_rivals
from networks.draws cimport draw_shorts, draw_uniforms
from networks.proposals cimport DRAWN_AHEAD, Proposals, find_edges, pick_neighbours
from networks.rules cimport best_strategy, drawn_strategy, next_strategy, sure_gap
from networks.state cimport FERMI, PROPORTIONAL, Kind, Run, State, run_of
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
    const State* state, const Run* run, int first, int length, double* uniforms, int16_t* next_strategies
) noexcept nogil:
    """Fermi or proportional by kinds, for up to DRAWN_AHEAD nodes. One number picks the rival and decides."""
    cdef const Adjacency* outward = &state.layout.outward
    cdef const int32_t* kinds = run.kinds
    cdef const int16_t* own_strategies = run.strategies + first
    cdef const Kind* rival
    cdef Proposals drawn
    cdef double[DRAWN_AHEAD] own, other
    cdef int[DRAWN_AHEAD] theirs, games, copies
    cdef bint is_fermi = state.layout.rule == FERMI, gaps_differ = state.layout.accumulate and not outward.degree
    cdef double gap = state.layout.payoff_range if gaps_differ else sure_gap(state, first, first)
    cdef int i
    for i in range(length):
        drawn.nodes[i] = first + i
    find_edges(&drawn, state.layout.inward, length)
    pick_neighbours(&drawn, state.layout.inward, uniforms, length)
    for i in range(length):
        uniforms[i] = uniforms[i] * drawn.degrees[i] - <int>(uniforms[i] * drawn.degrees[i])
    for i in range(length):
        rival = state.kinds + kinds[drawn.neighbours[i]]
        own[i], other[i], theirs[i] = state.kinds[kinds[first + i]].score, rival.score, rival.strategy
        games[i] = max(state.kinds[kinds[first + i]].degree, rival.degree) if gaps_differ else 1
    for i in range(length if is_fermi else 0):
        copies[i] = uniforms[i] * (own[i] + other[i]) < other[i]
    for i in range(0 if is_fermi else length):
        copies[i] = uniforms[i] * (gap * games[i]) < other[i] - own[i]
    for i in range(length):
        next_strategies[i] = <int16_t>(own_strategies[i] ^ ((own_strategies[i] ^ theirs[i]) & -copies[i]))


cdef inline void update_singly(
    State* state, const Run* run, int first, int length, double* uniforms, int16_t* next_strategies, Rng* rng
) noexcept nogil:
    cdef int rule = state.layout.rule, batch, i
    cdef bint is_pairwise = rule == PROPORTIONAL or (rule == FERMI and state.by_fitness)
    if is_pairwise and state.kinds != NULL and state.layout.inward.weights == NULL:
        for batch in range((length + DRAWN_AHEAD - 1) // DRAWN_AHEAD):
            i = batch * DRAWN_AHEAD
            compare_in_pairs(state, run, first + i, min(DRAWN_AHEAD, length - i), uniforms + i, next_strategies + i)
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
