# CSR adjacency: a network's edges in one direction. dypy/dynamics/_network/graph.py describes the arrays.
#
# A large lattice has no row for each node. It has nine stencils, for its corners, sides and inside, whose `ends` are
# counted from the node.

from libc.stdint cimport int32_t

from core.masks cimport one_if_true
from model.unpack cimport reals


cdef extern from "networks/adjacency.h" nogil:
    ctypedef struct Adjacency:
        const int32_t* offsets
        const int32_t* ends
        int degree  # of every node, or 0 if they differ
        # NULL where all weights are 1:
        const double* weights
        const double* strengths
        const double* aliases
        # 0 unless it holds a lattice's stencils:
        int columns
        int last_row  # its first node
        double per_column

    ctypedef struct Edges:  # of one node
        int first
        int stop
        int origin  # from which the `ends` are counted
        const int32_t* ends

    int stencil_of(const Adjacency* lattice, int node)
    Edges edges_of(const Adjacency* adjacency, int node)
    int degree_of(const Adjacency* adjacency, int node)


cdef inline const int32_t* short_integers(const int32_t[::1] view) noexcept:
    return &view[0] if view.shape[0] else NULL


cdef inline Adjacency unpack_adjacency(given) except *:
    cdef int rows, columns
    rows, columns = given.shape
    return Adjacency(
        offsets=short_integers(given.offsets), ends=short_integers(given.ends), degree=given.common_degree,
        weights=reals(given.weights), strengths=reals(given.weight_sums), aliases=reals(given.aliases),
        columns=columns, last_row=(rows - 1) * columns, per_column=1.0 / max(columns, 1),
    )


cdef inline int end_of(Edges edges, int edge) noexcept nogil:
    return edges.origin + edges.ends[edge]


cdef inline double weight_of(const Adjacency* adjacency, int edge) noexcept nogil:
    return 1 if adjacency.weights == NULL else adjacency.weights[edge]


cdef inline double strength_of(const Adjacency* adjacency, int node) noexcept nogil:
    """The sum of a node's weights, or 1 if it has no edge to divide by."""
    if adjacency.weights == NULL:
        return max(degree_of(adjacency, node), 1)
    return adjacency.strengths[node] or 1


cdef inline int aliased(const Adjacency* adjacency, int first, int place, double u) noexcept nogil:
    """From a uniformly drawn `place` among the edges from `first` on, one that is drawn by weight."""
    cdef const double* alias = adjacency.aliases + 2 * (first + place)
    return place ^ ((place ^ <int>alias[1]) & -one_if_true(u >= alias[0]))


cdef inline int neighbour_of(const Adjacency* adjacency, int node, double u) noexcept nogil:
    """A neighbour is drawn by weight. A node that has none gets itself."""
    cdef Edges edges = edges_of(adjacency, node)
    cdef double scaled = u * (edges.stop - edges.first)
    cdef int place = <int>scaled
    if edges.first == edges.stop:
        return node
    if adjacency.weights != NULL:
        place = aliased(adjacency, edges.first, place, scaled - place)
    return end_of(edges, edges.first + place)


cdef inline double summable_weight(const Adjacency* outward, int node, double weight) noexcept nogil:
    """One of a node's weights, rounded to the last bit of a number above their sum. So every sum of them is exact."""
    if outward.weights == NULL:
        return 1
    cdef double above = 2 * outward.strengths[node]
    return (weight + above) - above
