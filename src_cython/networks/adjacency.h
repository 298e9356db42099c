/* Finding a node's edges. It is in every inner loop, and only C can insist that it is inlined. See adjacency.pxd. */
#ifndef DYPY_ADJACENCY_H
#define DYPY_ADJACENCY_H

#include <stdint.h>

#ifdef __GNUC__
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#else
#define ALWAYS_INLINE static inline
#endif

typedef struct {
    const int32_t *offsets, *ends;
    int degree;
    const double *weights, *strengths, *aliases;
    int columns, last_row;
    double per_column;
} Adjacency;

typedef struct {
    int first, stop, origin;
    const int32_t *ends;
} Edges;

ALWAYS_INLINE int stencil_of(const Adjacency *lattice, int node) {
    int column = node - (int)((node + 0.5) * lattice->per_column) * lattice->columns;
    int band = (node >= lattice->columns) + (node >= lattice->last_row);
    return 3 * band + (column > 0) + (column == lattice->columns - 1);
}

ALWAYS_INLINE Edges edges_of(const Adjacency *adjacency, int node) {
    int row = adjacency->columns ? stencil_of(adjacency, node) : node, degree = adjacency->degree;
    Edges edges = {row * degree, (row + 1) * degree, adjacency->columns ? node : 0, adjacency->ends};
    if (!degree) {
        edges.first = adjacency->offsets[row];
        edges.stop = adjacency->offsets[row + 1];
    }
    return edges;
}

ALWAYS_INLINE int degree_of(const Adjacency *adjacency, int node) {
    if (adjacency->degree) return adjacency->degree;
    Edges edges = edges_of(adjacency, node);
    return edges.stop - edges.first;
}

#endif
