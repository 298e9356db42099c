"""Reading `network=`: a NetworkX graph or an adjacency matrix, as checked CSR arrays."""

import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from dypy._input import checks
from dypy._input.checks import Floats, refusal
from dypy._kernels.builds import kernel_module
from dypy._model import NO_FLOATS

# A run's start visits every edge, and Ctrl-C has to wait for it.
MOST_NODES = 2 * 10**6
MOST_EDGES = 10**7
# Times the least fitness, a lighter edge would underflow.
_WIDEST_WEIGHTS = 1e100
_ALLOWED = "a NetworkX graph, or a square SciPy or NumPy adjacency matrix"


class Graph:
    """An undirected network in which every node has a neighbour.

    Node i's edges are `offsets[i]:offsets[i + 1]`. An edge's true weight is `weight_unit` times its entry
    in `weights`, which is empty where all entries would be 1.
    """

    def __init__(self, network: Any) -> None:
        size = node_count(network)
        self.nodes: Sequence[Any] = range(size)
        if _is_networkx(network) or _is_frame(network):
            self.nodes = list(network.index if _is_frame(network) else network)
        matrix = _adjacency(network, self.nodes)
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
        self.last_start: tuple[Any, ...] = (None, None, None)

    def __len__(self) -> int:
        return len(self.nodes)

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


def graph_of(network: Any) -> Graph:
    return network if isinstance(network, Graph) else Graph(network)


def node_count(network: Any) -> int:
    """The number of nodes, without a look at the edges."""
    if isinstance(network, Graph) or _is_networkx(network):
        size = len(network)
    elif checks.is_sequence(network) or _is_sparse(network):
        shape = network.shape if hasattr(network, "shape") else (len(network),) * 2
        if len(shape) != 2 or shape[0] != shape[1]:
            raise ValueError(f"network must be {_ALLOWED}; got shape {shape}")
        size = shape[0]
    else:
        raise TypeError(refusal("network", _ALLOWED, network))
    return checks.integer("the number of nodes of network", size, 2, MOST_NODES)


def _is_networkx(network: Any) -> bool:
    return isinstance(network, getattr(sys.modules.get("networkx"), "Graph", ()))


def _is_frame(network: Any) -> bool:
    return hasattr(network, "columns")


def _is_sparse(network: Any) -> bool:
    return hasattr(network, "tocsr")


def _adjacency(network: Any, nodes: Sequence[Any]) -> Any:
    """A private CSR matrix of positive weights, with sorted rows. Parallel edges are added up."""
    from scipy import sparse

    if _is_networkx(network):
        matrix = sparse.coo_array(_edges_of(network, nodes), shape=(len(nodes),) * 2)
    elif _is_sparse(network):
        matrix = network.copy() if network.format in ("coo", "csc", "csr") else network.tocoo(copy=True)
    else:
        if _is_frame(network) and set(network.columns) == set(network.index):
            network = network[list(network.index)]
        dense = checks.array("network", network)
        if dense.shape != (len(nodes),) * 2:
            raise ValueError(f"network must be {_ALLOWED}; got shape {dense.shape}")
        matrix = sparse.coo_array(dense)
    if matrix.format != "coo":
        matrix.check_format(full_check=True)
    matrix.data = checks.array("the network's weights", matrix.data)
    if matrix.data.min(initial=0) < 0:
        edges = matrix.tocoo()
        ends = tuple(nodes[axis[edges.data.argmin()]] for axis in edges.coords)
        raise ValueError(f"the network's weights must not be negative; got {edges.data.min():g} on the edge {ends}")
    matrix = sparse.csr_array(matrix)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if matrix.nnz > 2 * MOST_EDGES:
        raise ValueError(f"network must have at most {MOST_EDGES:,} edges; got {(matrix.nnz + 1) // 2:,}")
    return matrix


def _edges_of(network: Any, nodes: Sequence[Any]) -> tuple[Floats, Any]:
    """A NetworkX graph's weights, with their rows and columns."""
    if network.is_directed():
        raise ValueError(
            f"network must be undirected; got a directed {type(network).__name__}. Its to_undirected() gives one."
        )
    place = {node: index for index, node in enumerate(nodes)}
    rows, columns, given = [], [], []
    for one, other, weight in network.edges(data="weight", default=1):
        rows.append(place[one])
        columns.append(place[other])
        given.append(weight)
    weights, ends = checks.array("the network's weights", given), np.array([rows, columns], dtype=np.int32)
    if weights.ndim != 1:
        raise ValueError(refusal("the network's weights", "one number for each edge", given))
    two_way = ends[0] != ends[1]
    return np.concatenate([weights, weights[two_way]]), tuple(np.hstack([ends, ends[::-1, two_way]]))
