# One run of multi_spin.pyx, and the exact law of a node's turn in it.
#
# A node's spin is its strategy in 16 bits: 0 for the first, and a 1 in a digit of its own for each other. So the sum
# of its neighbours' spins has their counts as its digits. A run's spins are a column of the block's [node][column].
#
# A node copies a rival if `strength * gap > level`, where the gap is between their summed payoffs. The level is the
# logit of a uniform number under the Fermi rule, and a multiple of that number under the proportional rule.

from libc.math cimport INFINITY, frexp, ldexp
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t
from libc.string cimport memset

from core.elementary cimport log_ratio
from core.rng cimport Rng, next_below
from core.vector cimport Vec, splat
from driver.block cimport Member
from model.choices cimport mutant_of
from model.model cimport Model


cdef enum:
    MOST_STRATEGIES = 5
    DIGIT_BITS = 4
    LARGEST_DIGIT = 15
    WIDEST_LEVEL = 15  # All but one in a million of the Fermi rule's levels are within this of 0.


cdef struct Settings:
    const int32_t* neighbours  # [node][degree]
    int degree
    bint is_fermi
    double slack  # A gap up to this is a tie under the proportional rule. Each point has its own.


cdef struct SpinGraph:  # what the runs of a block have in common
    const int32_t* neighbours
    int nodes
    int degree
    int strategies
    bint is_fermi
    bint counts_edges  # for the mean payoff
    int64_t columns
    int64_t epoch  # the generations between two choices of method


cdef struct SpinRun:
    const Model* model
    double[MOST_STRATEGIES][MOST_STRATEGIES] matrix  # over 2 ** exponent, which brings its range near to 1
    int exponent
    double payoff_range
    double strength
    double slack
    double highest_rate  # of mutation
    int column
    uint16_t* spins  # the first node's
    int[MOST_STRATEGIES] counts
    # [i][j] + [j][i] is how many arrows lead from players of i to players of j, for all strategies but the first.
    int64_t[MOST_STRATEGIES][MOST_STRATEGIES] edges
    # Its choice of method:
    bint is_alone  # whether it has left the common sequence of turns
    int64_t switches  # in this epoch
    int64_t quiet_epochs  # in a row
    int64_t patience  # the quiet epochs after which it is worth listing the active nodes
    # While it is alone:
    int64_t events  # in the epoch of the last one,
    int64_t epoch_end  # which ends with this generation
    int32_t* listed  # all nodes that could copy a rival, and some that no longer can
    uint8_t* is_listed  # a bit for each node
    int count
    int scale_count  # the count that `wait_scale` is for
    double wait_scale


cdef struct Turn:
    int node
    int rival
    double mark  # The node mutates if this is below its strategy's rate.
    double uniform  # It picks a mutant's strategy.
    double level  # from the same number


cdef inline uint16_t spin_of(int strategy) noexcept nogil:
    return (1 << DIGIT_BITS * strategy) >> DIGIT_BITS


cdef inline int strategy_of(uint16_t spin) noexcept nogil:
    return (spin >= spin_of(1)) + (spin >= spin_of(2)) + (spin >= spin_of(3)) + (spin >= spin_of(4))


cdef inline uint16_t spin_at(const SpinGraph* graph, const SpinRun* run, int node) noexcept nogil:
    return run.spins[node * graph.columns]


cdef inline const int32_t* neighbours_of(const SpinGraph* graph, int node) noexcept nogil:
    return graph.neighbours + <int64_t>node * graph.degree


cdef inline Vec level_of(const SpinGraph* graph, Vec uniform) noexcept nogil:
    return log_ratio(uniform, splat(1) - uniform) if graph.is_fermi else uniform * splat(WIDEST_LEVEL)


cdef inline void load_point(const SpinGraph* graph, SpinRun* run, const Member* member) noexcept nogil:
    cdef const Model* model = member.model
    cdef double lowest = INFINITY, highest = -INFINITY
    cdef int k = graph.strategies, exponent = 0, i, j
    run.model, run.highest_rate = model, 0
    for i in range(k):
        run.highest_rate = max(run.highest_rate, model.mutation_rates[i])
        for j in range(k):
            # Conformity to the neighbours is a bonus for each one that plays alike.
            run.matrix[i][j] = (
                model.payoffs.diagonal[i] + model.payoffs.bias if i == j else model.payoffs.entries[i * k + j]
            )
            lowest, highest = min(lowest, run.matrix[i][j]), max(highest, run.matrix[i][j])
    run.payoff_range = frexp(highest - lowest, &exponent)
    for i in range(k):
        for j in range(k):
            run.matrix[i][j] = ldexp(run.matrix[i][j], -exponent)
    run.exponent, run.slack = exponent, ldexp((<const Settings*>member.settings).slack, -exponent)
    if run.payoff_range == 0:
        run.strength = 0
    elif graph.is_fermi:
        run.strength = min(ldexp(model.individual.strength, exponent), 1e300)
    else:
        run.strength = WIDEST_LEVEL / (graph.degree * run.payoff_range)


cdef inline void place_players(const SpinGraph* graph, SpinRun* run, Rng* rng) noexcept nogil:
    """Unless the model places them, each node draws from the `counts` without replacement."""
    cdef const int16_t* given = run.model.start_players
    cdef int[MOST_STRATEGIES] left_before  # the players yet to be placed who play an earlier strategy
    cdef uint16_t* spins = run.spins
    cdef Rng local = rng[0]
    cdef int node, drawn, strategy, i
    if given != NULL:
        for node in range(graph.nodes):
            spins[node * graph.columns] = spin_of(<int>given[node])
        return
    left_before[0] = 0
    for i in range(1, graph.strategies):
        left_before[i] = left_before[i - 1] + run.counts[i - 1]
    for node in range(graph.nodes):
        drawn, strategy = <int>next_below(&local, graph.nodes - node), 0
        for i in range(1, graph.strategies):
            strategy += drawn >= left_before[i]
            left_before[i] -= drawn < left_before[i]
        spins[node * graph.columns] = spin_of(strategy)
    rng[0] = local


cdef inline int digits_around(const SpinGraph* graph, const SpinRun* run, int node) noexcept nogil:
    cdef const int32_t* neighbours = neighbours_of(graph, node)
    cdef int digits = 0, edge
    for edge in range(graph.degree):
        digits += spin_at(graph, run, neighbours[edge])
    return digits


cdef inline int digit_of(int digits, int strategy) noexcept nogil:
    return digits >> DIGIT_BITS * (strategy - 1) & LARGEST_DIGIT


cdef inline double summed_payoff(const SpinGraph* graph, const SpinRun* run, int node) noexcept nogil:
    cdef const double* row = run.matrix[strategy_of(spin_at(graph, run, node))]
    cdef int digits = digits_around(graph, run, node), left = graph.degree, strategy
    cdef double total = 0
    for strategy in range(1, graph.strategies):
        total += digit_of(digits, strategy) * row[strategy]
        left -= digit_of(digits, strategy)
    return total + left * row[0]


cdef inline void count_edges(const SpinGraph* graph, SpinRun* run) noexcept nogil:
    cdef int node, edge, other
    memset(run.edges, 0, sizeof(run.edges))
    for node in range(graph.nodes):
        for edge in range(graph.degree):
            other = neighbours_of(graph, node)[edge]
            if other < node:
                run.edges[strategy_of(spin_at(graph, run, node))][strategy_of(spin_at(graph, run, other))] += 1


cdef inline void move_edges(const SpinGraph* graph, SpinRun* run, int node, int old, int new) noexcept nogil:
    cdef int digits = digits_around(graph, run, node), strategy
    for strategy in range(1, graph.strategies):
        run.edges[old][strategy] -= digit_of(digits, strategy)
        run.edges[new][strategy] += digit_of(digits, strategy)


cdef inline double mean_payoff_of(const SpinGraph* graph, const SpinRun* run) noexcept nogil:
    """Of one game."""
    cdef int64_t among_first = run.counts[0] * graph.degree, to_first, arrows
    cdef double total = 0
    cdef int i, j
    for i in range(1, graph.strategies):
        to_first = run.counts[i] * graph.degree
        for j in range(1, graph.strategies):
            arrows = run.edges[i][j] + run.edges[j][i]
            total, to_first = total + arrows * run.matrix[i][j], to_first - arrows
        total += to_first * (run.matrix[i][0] + run.matrix[0][i])
        among_first -= to_first
    return ldexp((total + among_first * run.matrix[0][0]) / graph.nodes / graph.degree, run.exponent)


cdef inline bint copies(const SpinGraph* graph, const SpinRun* run, int node, int rival, double level) noexcept nogil:
    cdef double gap = summed_payoff(graph, run, rival) - summed_payoff(graph, run, node)
    return run.strength * gap > level and (graph.is_fermi or gap > run.slack)


cdef inline bint take_turn(const SpinGraph* graph, SpinRun* run, const Turn* turn) noexcept nogil:
    """Returns whether the node has switched."""
    cdef int old = strategy_of(spin_at(graph, run, turn.node)), new = strategy_of(spin_at(graph, run, turn.rival))
    if turn.mark < run.model.mutation_rates[old]:
        new = mutant_of(run.model, 0, old, turn.uniform)
    elif new == old or not copies(graph, run, turn.node, turn.rival, turn.level):
        return False
    if graph.counts_edges:
        move_edges(graph, run, turn.node, old, new)
    run.spins[turn.node * graph.columns] = spin_of(new)
    run.counts[old] -= 1
    run.counts[new] += 1
    run.switches += new != old
    return new != old
