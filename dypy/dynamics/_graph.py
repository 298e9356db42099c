"""A checked network, as the CSR arrays that the kernel takes."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from dypy._input import checks
from dypy._input.checks import Floats, refusal
from dypy._kernels.builds import kernel_module
from dypy._model import NO_FLOATS, Start, StartKind
from dypy.dynamics._adjacency import DEFAULT_WEIGHT, adjacency, nodes_of

# Times the least fitness, a lighter edge would underflow.
_WIDEST_WEIGHTS = 1e100


class Graph:
    """An undirected network in which every node has a neighbour.

    Node i's edges are `offsets[i]:offsets[i + 1]`. An edge's true weight is `weight_unit` times its entry
    in `weights`, which is empty where all entries would be 1.
    """

    def __init__(self, network: Any, weight: str | None = DEFAULT_WEIGHT) -> None:
        self.nodes = nodes_of(network)
        matrix = adjacency(network, self.nodes, weight)
        self.offsets = matrix.indptr.astype(np.int32, copy=False)
        self.neighbours = matrix.indices.astype(np.int32, copy=False)
        weights = self._symmetric_weights(matrix)
        self._refuse_isolated()
        lightest, heaviest = float(weights.min()), float(weights.max())
        if not heaviest / lightest <= _WIDEST_WEIGHTS:
            allowed = f"within a factor of {_WIDEST_WEIGHTS:g} of each other"
            raise ValueError(refusal("the network's positive weights", allowed, (lightest, heaviest)))
        self.weight_unit, self.weights, self.running_weights = heaviest, NO_FLOATS, NO_FLOATS
        strengths = np.diff(self.offsets)
        if lightest < heaviest:
            self.weight_unit = math.ldexp(0.5, math.frexp(heaviest)[1])
            self.weights = np.divide(weights, self.weight_unit, out=weights)
            self.running_weights = kernel_module("network").running_weights(self.offsets, self.weights)
            strengths = self.running_weights[self.offsets[1:] - 1]
        # A node's strength is the sum of its edges' weights.
        self.weakest, self.strongest = float(strengths.min()), float(strengths.max())
        self.total_strength = float(strengths.sum(dtype=np.float64))
        # The last start that was read, which a sweep then shares between its points.
        self.last_start: tuple[object, object, Start] = (None, None, Start(StartKind.COUNTS))

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def smallest_part(self) -> int:
        """The nodes of the smallest connected component."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        edges = csr_array((np.ones(len(self.neighbours), dtype=np.int8), self.neighbours, self.offsets))
        return int(np.bincount(connected_components(edges, directed=False)[1]).min())

    def _refuse_isolated(self) -> None:
        degrees = np.diff(self.offsets)
        single = np.flatnonzero(degrees == 1)
        degrees[single[self.neighbours[self.offsets[single]] == single]] = 0
        if not degrees.all():
            isolated = np.flatnonzero(degrees == 0)
            raise ValueError(
                f"every node of network must have an edge of positive weight to another node; got {len(isolated):,} "
                f"isolated node(s), such as {checks.shown(self.nodes[isolated[0]])}"
            )

    def _symmetric_weights(self, matrix: Any) -> Floats:
        """Each edge's weight, made the same in both directions where they differ only by rounding."""
        mirror = matrix.T.tocsr()
        weights: Floats = matrix.data
        if np.array_equal(matrix.indptr, mirror.indptr) and np.array_equal(matrix.indices, mirror.indices):
            if np.array_equal(weights, mirror.data):
                return weights
            if np.allclose(weights, mirror.data, rtol=1e-12, atol=0):
                np.maximum(weights, mirror.data, out=weights)
                return weights
        gaps = abs(matrix - mirror).tocoo()
        row, column = (int(axis[gaps.data.argmax()]) for axis in gaps.coords)
        raise ValueError(
            f"network must be undirected, with a symmetric adjacency matrix; got a directed one, with "
            f"{matrix[row, column]:g} at [{row}, {column}] and {matrix[column, row]:g} at [{column}, {row}]"
        )
