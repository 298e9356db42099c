# What the network kernel keeps, and how it reads the CSR arrays.

from libc.stdint cimport int16_t, int32_t, int64_t

from core.sum_tree cimport TreeShape
from laws.fitness cimport fitness
from laws.model cimport Model


cdef enum:
    BIRTH_DEATH, DEATH_BIRTH, IMITATION, FERMI

cdef enum:
    EDGES_BETWEEN_CLOCKS = 1000000
    START_BATCH = 512  # nodes that are weighed together at the start
    DRAWN_AHEAD = 32
    MEMO_BITS = 10
    FERMI_BINS = 256  # over payoff gaps, times the strength of selection, of up to
    FERMI_REACH = 8


cdef struct Remembered:
    double payoff
    double fitness


cdef struct Run:
    # Drawn in advance, so that a step does not wait for memory:
    int32_t[DRAWN_AHEAD] next_nodes
    int32_t[DRAWN_AHEAD] next_neighbours
    int16_t* strategies
    double* tallies  # [hub][strategy]
    int32_t* discord  # how many of a node's neighbours play otherwise; kept where all of them would be weighed
    double* tree
    double* best  # in a steep tree, the best payoff under each place,
    double* mass  # and the fitness under it, relative to that payoff
    int64_t* pairs  # [own strategy][neighbour's]: the edges' parts in payoffs, in fixed point
    int64_t* recorded
    double mean_payoff
    int64_t unrecorded_edges  # at the nodes that have switched since those two were worked out


cdef struct Settings:
    int rule
    bint accumulate
    double lowest_payoff  # of a node
    double highest_payoff
    double total_strength
    const int32_t* offsets
    const int32_t* neighbours
    const double* weights  # NULL where all are 1
    const double* running_weights  # within each node's edges
    const double* matrix
    int tabled  # how many values a user's fitness function has; 0 for a built-in one
    const double* tabled_midpoints
    const double* tabled_fitness


cdef struct State:
    Settings given
    const Model* model
    int nodes
    int k
    int hub_degree  # the least of a hub
    int hubs
    int32_t* hub_of
    double lowest_chance  # the lowest fitness over the highest
    double highest_fitness
    bint has_tree  # of leaves alone, unless the rule is birth-death
    bint steep  # whether fitness spans more than a float can
    TreeShape shape
    Remembered[1 << MEMO_BITS] memo  # most networks have few distinct payoffs
    double pair_scale
    int64_t recount_after  # so many unrecorded edges, since counting `pairs` afresh then costs less
    double[FERMI_BINS + 1] fermi  # the chance of copying, at the bins' borders
    int32_t* listed  # scratch for a node and its neighbours,
    double* values  # and for their fitness
    int64_t longest_burst
    int64_t edges_visited
    Run* runs


cdef inline int degree_of(const State* state, int node) noexcept nogil:
    return state.given.offsets[node + 1] - state.given.offsets[node]


cdef inline double weight_of(const State* state, int edge) noexcept nogil:
    return 1 if state.given.weights == NULL else state.given.weights[edge]


cdef inline double strength_of(const State* state, int node) noexcept nogil:
    cdef const Settings* given = &state.given
    return degree_of(state, node) if given.weights == NULL else given.running_weights[given.offsets[node + 1] - 1]


cdef inline int neighbour_of(const State* state, int node, double u) noexcept nogil:
    cdef int edge = state.given.offsets[node], left = degree_of(state, node), half
    if state.given.weights == NULL:
        return state.given.neighbours[edge + <int>(u * left)]
    u *= strength_of(state, node)
    while left > 1:
        half = left // 2
        edge += half if state.given.running_weights[edge + half - 1] <= u else 0
        left -= half
    return state.given.neighbours[edge]


cdef inline double tallied_weight(const State* state, int hub, int edge) noexcept nogil:
    """Rounded to the last bit of a number above the hub's strength, so that every sum of them is exact."""
    if state.given.weights == NULL:
        return 1
    cdef double above = 2 * strength_of(state, hub)
    return (state.given.weights[edge] + above) - above


cdef inline int64_t pair_part(const State* state, int node, int edge) noexcept nogil:
    cdef double weight = weight_of(state, edge)
    return <int64_t>((weight if state.given.accumulate else weight / strength_of(state, node)) * state.pair_scale)
