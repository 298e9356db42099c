"""A network in which all nodes take their turns at once.

Each tile of nodes has random streams of its own, and threads share out the tiles.
"""

from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY
from libc.stdint cimport int16_t, int32_t, int64_t
from libc.string cimport memcmp, memcpy, memset

from core.dice cimport Dice, dice_of, roll
from core.streams cimport Stream, seed_lane
from core.vector cimport WIDTH, entry
from driver.block cimport Block, Clock, Kernel, reserve, start_single_group
from driver.clocks cimport NEVER, advance_clocks
from networks.arrows cimport Arrows, degree_of, first_edge, neighbour_of
from networks.draws cimport STREAMS, draw_uniforms, reserve_streams, seed_streams, tabulate_copying
from networks.ledger cimport add_payoffs, enter_nodes, mean_payoffs
from networks.players cimport (
    has_ended, kind_of, players_of, prepare_players, roll_mark, start_players, write_players,
)
from networks.rules cimport (
    best_strategy, is_frozen, marked_strategy, next_strategy, prepare_rules, sure_gap,
)
from networks.scores cimport earned, score_at
from networks.state cimport (
    BEST, BY_GROUPS, BY_KIND, DEATH_BIRTH, FERMI, PROPORTIONAL, Kind, Run, State, exported_with, run_of,
)
from networks.stretches cimport (
    PIECE, SHORTEST_STRETCH, TILE, copy_rivals, count_players, fill_vacancies, find_kinds, find_outdone, find_stretches,
)


cdef enum:
    FEW_STRATEGIES = 8


cdef struct Tile:
    Dice dice
    Stream* streams
    int64_t next_mark  # counted in nodes, from the tile's first


cdef struct Board:  # a run's
    int16_t* following  # the next generation's strategies
    int16_t* ranks  # of the nodes' payoffs, or NULL
    double* fitness  # the nodes', or NULL
    Tile* tiles
    bint has_changed  # since it was last found not to be frozen
    int64_t forced  # generations in a row
    int16_t* earlier  # the strategies when that was last a power of two; NULL unless cycles are looked for


cdef struct Desk:  # a thread's
    int64_t* counts
    int64_t* ledger
    double* uniforms
    bint saw_change
    char[64] padding


cdef struct Shared:
    int tiles
    int16_t* stretches  # NULL where they are of no use
    Board* boards
    Desk* desks
    bint keeps_ledger  # in the generation at hand


ctypedef void (*TileTask)(Block* block, int lane, int first, int stop, Desk* desk) noexcept nogil


cdef inline Shared* shared_of(const Block* block) noexcept nogil:
    return <Shared*>(<State*>block.own).own


cdef inline Board* board_of(const Block* block, int lane) noexcept nogil:
    return shared_of(block).boards + block.origin[lane]


cdef void for_each_tile(Block* block, int lane, TileTask task) noexcept nogil:
    cdef const Shared* shared = shared_of(block)
    cdef int nodes = (<State*>block.own).nodes, tile
    if block.threads == 1 or shared.tiles == 1:
        for tile in range(shared.tiles):
            task(block, lane, tile * TILE, min((tile + 1) * TILE, nodes), shared.desks)
    else:
        for tile in prange(shared.tiles, num_threads=block.threads, schedule="static"):
            task(block, lane, tile * TILE, min((tile + 1) * TILE, nodes), shared.desks + threadid())


cdef inline int stretch_from(const Shared* shared, int node) noexcept nogil:
    """Its length, or 1 if it is too short."""
    return shared.stretches[node] if shared.stretches != NULL and shared.stretches[node] >= SHORTEST_STRETCH else 1


cdef void classify(Block* block, int lane, int first, int stop, Desk* desk) noexcept nogil:
    cdef const State* state = <State*>block.own
    cdef const Shared* shared = shared_of(block)
    cdef Run* run = run_of(block, lane)
    cdef int16_t* ranks = board_of(block, lane).ranks
    cdef double* fitness = board_of(block, lane).fitness
    cdef int64_t* ledger = desk.ledger if shared.keeps_ledger and state.kinds != NULL else NULL
    cdef const int32_t* kinds = run.kinds
    cdef const int32_t* rank_of = state.given.ranks
    cdef int node = first, length
    while node < stop:
        length = stretch_from(shared, node)
        if length > 1:
            find_kinds(state, run, node, length, ledger)
        else:
            run.kinds[node] = kind_of(state, run, node)
            enter_nodes(state, run, node, node + (ledger != NULL), ledger)
        node += length
    for node in range(first, stop if ranks != NULL else first):
        ranks[node] = <int16_t>rank_of[kinds[node]]
    for node in range(first, stop if fitness != NULL else first):
        fitness[node] = state.kinds[kinds[node]].score


cdef void score(Block* block, int lane, int first, int stop, Desk* desk) noexcept nogil:
    """For the forms in which no kind decides it."""
    cdef const State* state = <State*>block.own
    cdef Run* run = run_of(block, lane)
    cdef int node
    for node in range(first, stop):
        run.scores[node] = score_at(state, earned(state, run, node, state.given.payoffs))
    if shared_of(block).keeps_ledger:
        enter_nodes(state, run, first, stop, desk.ledger)


cdef void assess(Block* block, int lane, bint is_recorded) noexcept nogil:
    """Work out what is kept beside the strategies. The threads draw up the ledger too, if it may be read next."""
    cdef const State* state = <State*>block.own
    cdef Shared* shared = shared_of(block)
    cdef Run* run = run_of(block, lane)
    cdef int64_t i
    cdef int thread
    shared.keeps_ledger = is_recorded and state.recount_after > 1
    if run.kinds != NULL:
        for_each_tile(block, lane, classify)
    if run.scores != NULL:
        for_each_tile(block, lane, score)
    run.unrecorded_edges = 1 if shared.keeps_ledger else state.recount_after
    for i in range(state.ledger_size if shared.keeps_ledger else 0):
        run.ledger[i] = 0
        for thread in range(block.threads):
            run.ledger[i] += shared.desks[thread].ledger[i]
            shared.desks[thread].ledger[i] = 0


cdef inline void follow_the_best(Block* block, int lane, int node, int stop, Dice* dice) noexcept nogil:
    cdef State* state = <State*>block.own
    cdef const Run* run = run_of(block, lane)
    cdef const Board* board = board_of(block, lane)
    cdef const int16_t* own
    cdef int16_t* following
    cdef int length, i
    while node < stop:
        length = 1 if board.ranks == NULL else stretch_from(shared_of(block), node)
        own, following = run.strategies + node, board.following + node
        following[0] = 1
        if length > 1:
            find_outdone(state, run, board.ranks, node, length, following)
        if length > 1 and state.k == 2:
            for i in range(length):
                following[i] ^= own[i]
        else:
            for i in range(length):
                following[i] = <int16_t>best_strategy(state, run, node + i, roll(dice)) if following[i] else own[i]
        node += length


cdef inline void compare_in_pairs(
    const State* state, const Run* run, int first, int length, const double* uniforms, int16_t* following
) noexcept nogil:
    """Fermi or proportional, by kinds, with no branch to mispredict. One number picks the rival and decides."""
    cdef Arrows inward = state.given.inward
    cdef const Kind* table = state.kinds
    cdef const int32_t* kinds = run.kinds
    cdef const Kind* own
    cdef const Kind* other
    cdef bint is_fermi = state.given.rule == FERMI
    cdef bint gaps_differ = state.given.accumulate and not state.given.outward.degree
    cdef double gap = sure_gap(state, first, first), u
    cdef int node, degree, edge, rival, copies
    for node in range(first, first + length):
        degree = degree_of(&inward, node)
        u = uniforms[node - first] * degree
        edge = <int>u
        rival = inward.ends[first_edge(&inward, node) + edge] if degree else node
        own, other, u = table + kinds[node], table + kinds[rival], u - edge
        if is_fermi:
            copies = u * (own.score + other.score) < other.score
        else:
            copies = u * (sure_gap(state, node, rival) if gaps_differ else gap) < other.score - own.score
        following[node - first] = run.strategies[node + (-copies & (rival - node))]


cdef inline void update_singly(
    State* state, const Run* run, int first, int length, const double* uniforms, int16_t* following, Dice* dice
) noexcept nogil:
    cdef int rule = state.given.rule, i
    cdef bint is_pairwise = rule == PROPORTIONAL or (rule == FERMI and state.by_fitness)
    if is_pairwise and state.kinds != NULL and state.given.inward.weights == NULL:
        compare_in_pairs(state, run, first, length, uniforms, following)
    else:
        for i in range(length):
            following[i] = <int16_t>next_strategy(
                state, run, first + i, neighbour_of(&state.given.inward, first + i, uniforms[i]), roll(dice), dice
            )


cdef inline void update_by_chance(Block* block, int lane, int first, int stop, Tile* tile, Desk* desk) noexcept nogil:
    """For up to a PIECE of nodes. Stretches take turns with the nodes between them."""
    cdef State* state = <State*>block.own
    cdef const Run* run = run_of(block, lane)
    cdef const Board* board = board_of(block, lane)
    cdef bint has_stretches = state.chances != NULL or board.fitness != NULL
    cdef int node = first, length
    cdef double* uniforms
    draw_uniforms(tile.streams, desk.uniforms, stop - first)
    while node < stop:
        uniforms, length = desk.uniforms + node - first, 0 if has_stretches else stop - node
        while node + length < stop and stretch_from(shared_of(block), node + length) == 1:
            length += 1
        if length:
            update_singly(state, run, node, length, uniforms, board.following + node, &tile.dice)
            node += length
            continue
        length = min(stretch_from(shared_of(block), node), stop - node)
        if board.fitness != NULL:
            fill_vacancies(state, run, board.fitness, node, length, uniforms, board.following + node)
        else:
            copy_rivals(state, run, node, length, uniforms, board.following + node)
        node += length


cdef void update(Block* block, int lane, int first, int stop, Desk* desk) noexcept nogil:
    cdef State* state = <State*>block.own
    cdef const Run* run = run_of(block, lane)
    cdef int16_t* following = board_of(block, lane).following
    cdef Tile tile = board_of(block, lane).tiles[first // TILE]
    cdef int piece, node, strategy
    if state.given.rule == BEST:
        follow_the_best(block, lane, first, stop, &tile.dice)
    else:
        for piece in range((stop - first + PIECE - 1) // PIECE):
            node = first + piece * PIECE
            update_by_chance(block, lane, node, min(node + PIECE, stop), &tile, desk)
    while tile.next_mark < stop - first:
        node = first + <int>tile.next_mark
        following[node] = <int16_t>marked_strategy(state, run, node, &tile.dice)
        tile.next_mark += roll_mark(block, &tile.dice)
    tile.next_mark -= stop - first
    board_of(block, lane).tiles[first // TILE] = tile
    desk.saw_change |= memcmp(following + first, run.strategies + first, (stop - first) * sizeof(int16_t)) != 0
    for strategy in range(state.k if state.k <= FEW_STRATEGIES else 0):
        desk.counts[strategy] += count_players(following + first, stop - first, <int16_t>strategy)
    for node in range(first, stop if state.k > FEW_STRATEGIES else first):
        desk.counts[following[node]] += 1


cdef inline bint gather_counts(Block* block, int lane) noexcept nogil:
    """Returns whether any node has changed."""
    cdef Desk* desks = shared_of(block).desks
    cdef int k = block.model.payoffs.strategies, strategy, thread
    cdef bint has_changed = False
    for strategy in range(k):
        entry(block.counts, k, lane, strategy)[0] = 0
    for thread in range(block.threads):
        for strategy in range(k):
            entry(block.counts, k, lane, strategy)[0] += desks[thread].counts[strategy]
        memset(desks[thread].counts, 0, k * sizeof(int64_t))
        has_changed |= desks[thread].saw_change
        desks[thread].saw_change = False
    return has_changed


cdef inline bint is_forced(const Block* block, int lane) noexcept nogil:
    """Whether the next generation leaves nothing to chance, under the best rule or death-birth without mutation."""
    cdef const State* state = <State*>block.own
    cdef const Arrows* inward = &state.given.inward
    cdef const int16_t* strategies = run_of(block, lane).strategies
    cdef int present = 0, strategy, node, edge
    if state.given.rule == BEST:
        for strategy in range(state.k):
            present += players_of(block, lane, strategy) > 0
        return present <= 2
    for node in range(state.nodes):
        for edge in range(inward.offsets[node] + 1, inward.offsets[node + 1]):
            if strategies[inward.ends[edge]] != strategies[inward.ends[edge - 1]]:
                return False
    return True


cdef inline bint goes_round(Block* block, int lane) noexcept nogil:
    """Brent's test for a cycle of forced generations, such as a chessboard that swaps its colours for ever."""
    cdef Board* board = board_of(block, lane)
    cdef const int16_t* strategies = run_of(block, lane).strategies
    cdef size_t size = (<State*>block.own).nodes * sizeof(int16_t)
    if board.forced and not memcmp(board.earlier, strategies, size):
        return True
    board.forced = board.forced + 1 if is_forced(block, lane) else 0
    if board.forced and not board.forced & (board.forced - 1):
        memcpy(board.earlier, strategies, size)
    return False


cdef void walk(Block* block, int lane, int64_t stop) noexcept nogil:
    cdef Run* run = run_of(block, lane)
    cdef Board* board = board_of(block, lane)
    cdef Clock* clock = block.clocks + block.origin[lane]
    cdef int64_t now
    cdef bint is_over = False
    while clock.next_change <= stop and block.allowance > 0:
        now = clock.next_change
        block.allowance -= <int64_t>block.model.cost
        for_each_tile(block, lane, update)
        if gather_counts(block, lane):
            run.strategies, board.following = board.following, run.strategies
            assess(block, lane, now == stop)
            clock.last_change, board.has_changed = now, True
            is_over = has_ended(block, lane, run.strategies[0])
            is_over = is_over or (board.earlier != NULL and goes_round(block, lane))
        elif board.has_changed:
            is_over, board.has_changed = is_frozen(block, lane), False
        clock.next_change = NEVER if is_over else now + 1


cdef void reserve_board(Block* block, const State* state, Run* run, Board* board) noexcept nogil:
    cdef const Shared* shared = shared_of(block)
    cdef bint waits_for_goal = block.goal.target < INFINITY
    cdef Stream* streams = reserve_streams(block, shared.tiles)
    cdef int tile
    board.following = <int16_t*>reserve(block, state.nodes, sizeof(int16_t))
    board.tiles = <Tile*>reserve(block, shared.tiles, sizeof(Tile))
    for tile in range(0 if block.fault else shared.tiles):
        board.tiles[tile].streams = streams + tile * (STREAMS // WIDTH)
    if state.given.rule < FERMI and state.by_fitness and state.kinds != NULL and state.k <= FEW_STRATEGIES:
        board.fitness = <double*>reserve(block, state.nodes, sizeof(double)) if shared.stretches != NULL else NULL
    if state.kinds == NULL:
        run.scores = <double*>reserve(block, state.nodes, sizeof(double))
    if state.given.rule == BEST and state.given.ranks != NULL and shared.stretches != NULL:
        board.ranks = <int16_t*>reserve(block, state.nodes, sizeof(int16_t))
    if state.given.rule in (BEST, DEATH_BIRTH) and waits_for_goal and not block.model.mutates:
        board.earlier = <int16_t*>reserve(block, state.nodes, sizeof(int16_t))


cdef void prepare(Block* block) noexcept nogil:
    cdef State* state = prepare_players(block, False)
    cdef Shared* shared = <Shared*>reserve(block, 1, sizeof(Shared))
    cdef int i
    if block.fault:
        return
    state.own, block.is_frozen, shared.tiles = shared, is_frozen, (state.nodes + TILE - 1) // TILE
    prepare_rules(state)
    shared.boards = <Board*>reserve(block, block.capacity, sizeof(Board))
    shared.desks = <Desk*>reserve(block, block.threads, sizeof(Desk))
    if state.given.form == BY_KIND or state.given.form == BY_GROUPS:
        shared.stretches = <int16_t*>reserve(block, state.nodes, sizeof(int16_t))
    if block.fault:
        return
    if shared.stretches != NULL and not find_stretches(state, shared.stretches):
        shared.stretches = NULL
    if shared.stretches != NULL:
        tabulate_copying(block, state)
    for i in range(block.threads):
        shared.desks[i].counts = <int64_t*>reserve(block, state.k, sizeof(int64_t))
        shared.desks[i].uniforms = <double*>reserve(block, PIECE, sizeof(double))
        shared.desks[i].ledger = <int64_t*>reserve(block, state.ledger_size * block.records_means, sizeof(int64_t))
    for i in range(block.capacity):
        reserve_board(block, state, state.runs + i, shared.boards + i)


cdef void start(Block* block) noexcept nogil:
    cdef Board* board
    cdef Stream stream
    cdef int lane, tile
    start_single_group(block)
    for lane in range(block.runs):
        start_players(block, lane)
        board = board_of(block, lane)
        board.has_changed, board.forced = True, 0
        for tile in range(shared_of(block).tiles):
            seed_lane(&stream, 0, block.key, block.point, block.first_run + lane, tile * (STREAMS + 1) + 1)
            seed_streams(block, lane, board.tiles[tile].streams, tile * (STREAMS + 1) + 2)
            board.tiles[tile].dice = dice_of(&stream, 0)
            board.tiles[tile].next_mark = roll_mark(block, &board.tiles[tile].dice) - 1
        assess(block, lane, True)


cdef int64_t advance(Block* block, int64_t generations) noexcept nogil:
    return advance_clocks(block, generations, walk)


def set_up(*, layout):
    return exported_with(Kernel(prepare, start, advance, add_payoffs, mean_payoffs, write_players), layout)
