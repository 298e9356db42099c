# The common sequence of turns of multi_spin.pyx, taken by SHORTS runs at once.
#
# Each lane compares its gap with the level in 16-bit fixed point. Where rounding could have changed the outcome, or
# the node may mutate, that lane alone takes the turn again in doubles. So the law is that of spin_runs.pxd.

from libc.math cimport ceil, llrint
from libc.stdint cimport int16_t, int32_t, int64_t, uint16_t

from core.shorts cimport (
    SHORT_PACKS, SHORTS, Shorts, any_short, are_equal, exceeds, fetch_ahead, high_product, low_product, short_at,
    splat_short,
)
from core.sizes cimport AnySize, Eight, Five, Four, Three, Two
from core.streams cimport Stream, seed_lane, uniform
from core.vector cimport LANES, PACKS, WIDTH, Vec, below, choose, larger, magnitude, round_down, smaller, splat
from driver.block cimport Block
from networks.spin_runs cimport (
    DIGIT_BITS, LARGEST_DIGIT, MOST_STRATEGIES, WIDEST_LEVEL, SpinGraph, SpinRun, Turn, level_of, neighbours_of,
    spin_of, take_turn,
)


cdef enum:
    DRAWN = LANES  # turns at a time, which fill PACKS vectors
    STREAMS = 8  # They take turns, so that vectors of any width give the same numbers.
    COMMON_POINT = -1  # whose streams they are
    LARGEST_SHORT = 32000  # which leaves room for rounding
    PER_LEVEL = 2048  # in `short_levels`
    LONGEST_STRETCH = 2048  # of turns, whose changes must add up within 16 bits
    FETCHED_AHEAD = 6  # turns
    CACHED_SPINS = 200000


ctypedef fused Strategies:
    Two
    Three
    Four
    Five

ctypedef fused Degree:
    Four
    Eight
    AnySize


cdef struct Turns:  # drawn ahead
    Stream[STREAMS] streams
    Vec[PACKS] marks
    Vec[PACKS] uniforms
    Vec[PACKS] levels
    int32_t[DRAWN + FETCHED_AHEAD] nodes
    int32_t[DRAWN + FETCHED_AHEAD] rivals
    int16_t[DRAWN] short_marks  # -1 where the level is out of range
    int16_t[DRAWN] short_levels


cdef struct Pack:
    # A node's summed payoff is terms[0], plus terms[j] times its neighbours' digits from the j-th up. The first row
    # has the first strategy's terms, and the others what theirs add to that.
    Shorts[MOST_STRATEGIES][MOST_STRATEGIES] terms
    Shorts per_level  # over 2 ** 16 / PER_LEVEL
    Shorts highest_rate
    Shorts follows  # a mask of the lanes that take the common turns
    # Since they were last collected:
    Shorts[MOST_STRATEGIES] gains
    Shorts[MOST_STRATEGIES][MOST_STRATEGIES] edges
    Shorts switches


cdef struct Packs:
    Turns turns
    Pack[SHORT_PACKS] packs
    SpinRun* runs[LANES]  # by column
    Shorts* spins  # [node][pack]
    int count  # of the first packs, which hold all the runs that follow


cdef inline void seat(const SpinGraph* graph, Packs* packs, SpinRun* run, int column) noexcept nogil:
    """Give a run its column, and its point's numbers in fixed point."""
    cdef Pack* pack = packs.packs + column // SHORTS
    cdef double widest = run.strength * graph.degree * run.payoff_range + WIDEST_LEVEL + 1
    cdef double per_level = min(LARGEST_SHORT / widest, 1000.0), per_payoff
    cdef int64_t[MOST_STRATEGIES] of_first
    cdef int64_t rounded, last, term
    cdef int lane = column % SHORTS, i, j
    if per_level * run.strength * run.slack > 0.25:
        per_level = 0  # Only doubles can tell a gap from a tie.
    per_payoff = per_level * run.strength
    packs.runs[column], run.column, run.spins = run, column, <uint16_t*>packs.spins + column
    for i in range(graph.strategies):
        last = 0
        for j in range(graph.strategies):
            if j == 0:
                term = llrint(per_payoff * graph.degree * (run.matrix[i][0] - run.matrix[0][0]))
            else:
                rounded = llrint(per_payoff * (run.matrix[i][j] - run.matrix[i][0]))
                term, last = rounded - last * (1 << DIGIT_BITS), rounded
            if i == 0:
                of_first[j] = term
            short_at(&pack.terms[i][j], lane)[0] = <int16_t>(term - of_first[j] if i else term)
    short_at(&pack.per_level, lane)[0] = <int16_t>llrint(per_level * (65536 // PER_LEVEL))
    short_at(&pack.highest_rate, lane)[0] = <int16_t>ceil(run.highest_rate * LARGEST_SHORT) + (run.highest_rate > 0)


cdef inline void swap_columns(const SpinGraph* graph, Packs* packs, int one, int other) noexcept nogil:
    cdef SpinRun* moved = packs.runs[other]
    cdef uint16_t* spins = <uint16_t*>packs.spins
    cdef int _node
    for _node in range(graph.nodes):
        spins[one], spins[other] = spins[other], spins[one]
        spins += graph.columns
    seat(graph, packs, packs.runs[one], other)
    seat(graph, packs, moved, one)


cdef inline void seed_turns(const Block* block, Turns* turns, int64_t epoch) noexcept nogil:
    """Each epoch has its own streams, so a run can join at any, whatever the others have done."""
    cdef int lane
    for lane in range(STREAMS):
        seed_lane(turns.streams, lane, block.key, COMMON_POINT, block.first_run, epoch * STREAMS + lane)


cdef inline void draw_turns(const SpinGraph* graph, Turns* turns) noexcept nogil:
    cdef Vec[PACKS] edges, nodes, marks, levels
    cdef Vec edge_count = splat(<double>graph.nodes * graph.degree), per_edge = splat(1.0 / graph.degree)
    cdef Stream stream
    cdef int first, at, _turn, i
    for first in range(STREAMS // WIDTH):
        stream = turns.streams[first]
        for _turn in range(DRAWN // STREAMS):
            at = first + _turn * (STREAMS // WIDTH)
            edges[at] = round_down(uniform(&stream) * edge_count)
            turns.marks[at] = uniform(&stream)
            turns.uniforms[at] = uniform(&stream)
        turns.streams[first] = stream
    for at in range(PACKS):
        turns.levels[at] = level_of(graph, turns.uniforms[at])
    for at in range(PACKS):
        nodes[at] = (edges[at] + splat(0.5)) * per_edge
        levels[at] = smaller(larger(turns.levels[at], splat(-WIDEST_LEVEL)), splat(WIDEST_LEVEL))
        levels[at] = round_down(levels[at] * splat(PER_LEVEL) + splat(0.5))
        marks[at] = choose(
            below(splat(WIDEST_LEVEL), magnitude(turns.levels[at])), splat(-1), turns.marks[at] * splat(LARGEST_SHORT)
        )
    for i in range(DRAWN):
        turns.nodes[i], turns.rivals[i] = <int32_t>(<double*>nodes)[i], <int32_t>(<double*>edges)[i]
        turns.short_marks[i] = <int16_t><int32_t>(<double*>marks)[i]
        turns.short_levels[i] = <int16_t><int32_t>(<double*>levels)[i]
    for i in range(DRAWN):
        turns.rivals[i] = graph.neighbours[turns.rivals[i]]
        fetch_ahead(neighbours_of(graph, turns.rivals[i]))


cdef inline void settle_doubts(const SpinGraph* graph, Packs* packs, int pack, int at, Shorts doubts) noexcept nogil:
    cdef const Turns* turns = &packs.turns
    cdef Turn turn = Turn(
        node=turns.nodes[at], rival=turns.rivals[at], mark=(<const double*>turns.marks)[at],
        uniform=(<const double*>turns.uniforms)[at], level=(<const double*>turns.levels)[at],
    )
    cdef int lane
    for lane in range(SHORTS):
        if short_at(&doubts, lane)[0]:
            take_turn(graph, packs.runs[pack * SHORTS + lane], &turn)


cdef inline Shorts short_payoff(
    const Strategies* _size, const Pack* pack, const Shorts* plays, Shorts digits
) noexcept nogil:
    """`plays` has a mask for each strategy but the first. A term may wrap around, but no gap between two sums does."""
    cdef Shorts total = splat_short(0), term
    cdef int k = sizeof(Strategies), i, j
    for j in range(k):
        term = pack.terms[0][j]
        for i in range(1, k):
            term = term + (plays[i] & pack.terms[i][j])
        total = total + (low_product(term, digits >> DIGIT_BITS * (j - 1)) if j else term)
    return total


cdef inline Shorts step_pack(
    const Strategies* size, Pack* pack, Shorts* own, Shorts theirs, Shorts own_digits, Shorts their_digits,
    Shorts level, Shorts mark, Shorts margin, bint counts_edges,
) noexcept nogil:
    """Returns the lanes that are in doubt, which are left as they were."""
    cdef Shorts[MOST_STRATEGIES] node_plays, rival_plays
    cdef Shorts old = own[0], gain, players
    cdef int k = sizeof(Strategies), i, j
    for i in range(1, k):
        node_plays[i] = are_equal(old, splat_short(spin_of(i)))
        rival_plays[i] = are_equal(theirs, splat_short(spin_of(i)))
    cdef Shorts gap = short_payoff(size, pack, rival_plays, their_digits)
    gap = gap - short_payoff(size, pack, node_plays, own_digits) - high_product(level, pack.per_level)
    cdef Shorts may_copy = ~are_equal(old, theirs) & exceeds(gap, -margin)
    cdef Shorts doubts = pack.follows & ((may_copy & exceeds(margin, gap)) | exceeds(pack.highest_rate, mark))
    cdef Shorts copying = pack.follows & may_copy & ~doubts
    own[0] = old ^ (copying & (old ^ theirs))
    for i in range(1, k):
        gain = copying & (node_plays[i] - rival_plays[i])
        pack.gains[i] = pack.gains[i] + gain
        if counts_edges:
            for j in range(1, k):
                players = own_digits >> DIGIT_BITS * (j - 1) & splat_short(LARGEST_DIGIT)
                pack.edges[i][j] = pack.edges[i][j] + low_product(gain, players)
    pack.switches = pack.switches - copying
    return doubts


cdef inline void fetch_spins(const SpinGraph* graph, const Packs* packs, int degree, int node) noexcept nogil:
    cdef const int32_t* neighbours = graph.neighbours + <int64_t>node * degree
    cdef int edge
    for edge in range(degree):
        fetch_ahead(<const uint16_t*>packs.spins + neighbours[edge] * graph.columns)


cdef inline void step_packs(
    const Strategies* size, const Degree* _degree, const SpinGraph* graph, Packs* packs, int first, int stop
) noexcept nogil:
    cdef int degree = graph.degree if Degree is AnySize else sizeof(Degree), count = packs.count, at, pack, edge
    cdef int64_t stride = graph.columns // SHORTS, node, rival
    cdef bint is_cached = graph.nodes * graph.columns <= CACHED_SPINS, counts_edges = graph.counts_edges
    cdef const int32_t* neighbours = graph.neighbours
    cdef const Turns* turns = &packs.turns
    cdef Shorts* all_spins = packs.spins
    cdef Shorts* spins
    cdef int64_t[16] around_node, around_rival
    cdef Shorts own_digits, their_digits, level, mark, doubts
    # Rounding moves each node's payoff by up to (degree + 1) / 2, and the level by under 2.
    cdef Shorts margin = splat_short(degree + 4)
    for at in range(first, stop):
        if not is_cached:
            fetch_spins(graph, packs, degree, turns.nodes[at + FETCHED_AHEAD])
            fetch_spins(graph, packs, degree, turns.rivals[at + FETCHED_AHEAD])
        node, rival = turns.nodes[at], turns.rivals[at]
        level, mark = splat_short(turns.short_levels[at]), splat_short(turns.short_marks[at])
        for edge in range(degree):
            around_node[edge] = neighbours[node * degree + edge] * stride
            around_rival[edge] = neighbours[rival * degree + edge] * stride
        for pack in range(count):
            spins, own_digits, their_digits = all_spins + pack, splat_short(0), splat_short(0)
            for edge in range(degree):
                own_digits = own_digits + spins[around_node[edge]]
                their_digits = their_digits + spins[around_rival[edge]]
            doubts = step_pack(
                size, packs.packs + pack, spins + node * stride, spins[rival * stride], own_digits, their_digits, level,
                mark, margin, counts_edges,
            )
            if any_short(doubts):
                settle_doubts(graph, packs, pack, at, doubts)


cdef inline void step_by_degree(
    const Strategies* size, const SpinGraph* graph, Packs* packs, int first, int stop
) noexcept nogil:
    if graph.degree == 4:
        step_packs(size, <Four*>NULL, graph, packs, first, stop)
    elif graph.degree == 8:
        step_packs(size, <Eight*>NULL, graph, packs, first, stop)
    else:
        step_packs(size, <AnySize*>NULL, graph, packs, first, stop)


cdef inline void take_common_turns(const SpinGraph* graph, Packs* packs, int64_t now, int64_t stop) noexcept nogil:
    """Up to LONGEST_STRETCH of them, within one epoch."""
    cdef int first, last
    while now < stop:
        first = <int>(now % DRAWN)
        last = <int>min(<int64_t>DRAWN, first + stop - now)
        if first == 0:
            draw_turns(graph, &packs.turns)
        if graph.strategies == 2:
            step_by_degree(<Two*>NULL, graph, packs, first, last)
        elif graph.strategies == 3:
            step_by_degree(<Three*>NULL, graph, packs, first, last)
        elif graph.strategies == 4:
            step_by_degree(<Four*>NULL, graph, packs, first, last)
        else:
            step_by_degree(<Five*>NULL, graph, packs, first, last)
        now += last - first


cdef inline int take_short(Shorts* sums, int lane) noexcept nogil:
    cdef int taken = short_at(sums, lane)[0]
    short_at(sums, lane)[0] = 0
    return taken


cdef inline void collect_changes(const SpinGraph* graph, Packs* packs, SpinRun* run) noexcept nogil:
    cdef Pack* pack = packs.packs + run.column // SHORTS
    cdef int lane = run.column % SHORTS, gain, i, j
    for i in range(1, graph.strategies):
        gain = take_short(&pack.gains[i], lane)
        run.counts[i], run.counts[0] = run.counts[i] + gain, run.counts[0] - gain
        for j in range(1, graph.strategies if graph.counts_edges else 1):
            run.edges[i][j] += take_short(&pack.edges[i][j], lane)
    run.switches += take_short(&pack.switches, lane)
