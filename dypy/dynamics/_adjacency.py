"""Reading `network=`: the nodes and weighted edges of a NetworkX graph or an adjacency matrix."""

import sys
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from dypy._input import checks
from dypy._input.checks import Floats, refusal, shown
from dypy._input.labelled import axes_of
from dypy._input.matching import order_of
from dypy._input.warn import warn

# A run's start visits every edge, and Ctrl-C has to wait for it.
MOST_NODES = 2 * 10**6
MOST_EDGES = 10**7
_ALLOWED = "a NetworkX graph, or a square SciPy or NumPy adjacency matrix"
_WEIGHTS = "the network's weights"
# Readers of graph files add these to edges.
_IDENTIFIERS = ("id", "key", "label", "name", "source", "target", "networkx_key", "_igraph_index")


class _Default(str):
    """Tells `weight` left out from `weight="weight"`."""


DEFAULT_WEIGHT: str = _Default("weight")


def node_count(network: Any) -> int:
    """The number of nodes, without a look at the edges."""
    if _is_networkx(network):
        size = len(network)
    elif checks.is_sequence(network) or _is_sparse(network):
        shape = network.shape if hasattr(network, "shape") else (len(network),) * 2
        if len(shape) != 2 or shape[0] != shape[1]:
            raise ValueError(f"network must be {_ALLOWED}; got shape {shape}")
        size = shape[0]
    else:
        raise TypeError(refusal("network", _ALLOWED, network))
    return checks.integer("the number of nodes of network", size, 2, MOST_NODES)


def nodes_of(network: Any) -> Sequence[Any]:
    size = node_count(network)
    if _is_networkx(network):
        return list(network)
    return next(filter(None, axes_of(network)[:1]), range(size))


def adjacency(network: Any, nodes: Sequence[Any], weight: str | None) -> Any:
    """A private CSR matrix of positive weights, with sorted rows. Parallel edges are added up."""
    from scipy import sparse

    if weight is not None and not isinstance(weight, str):
        raise TypeError(refusal("weight", "the name of an edge attribute, or None", weight))
    if _is_networkx(network):
        matrix = sparse.coo_array(_edges_of(network, nodes, weight), shape=(len(nodes),) * 2)
    else:
        if weight not in (None, DEFAULT_WEIGHT):
            warn(f"weight={weight!r} has no effect on a matrix, whose entries are its weights. Leave it out.")
        matrix = _own_copy(network) if _is_sparse(network) else sparse.coo_array(_dense(network, nodes))
    matrix.data = checks.array(_WEIGHTS, matrix.data)
    if matrix.data.min(initial=0) < 0 and weight is not None:
        edges = matrix.tocoo()
        ends = tuple(nodes[axis[edges.data.argmin()]] for axis in edges.coords)
        raise ValueError(f"{_WEIGHTS} must not be negative; got {edges.data.min():g} on the edge {ends}")
    matrix = sparse.csr_array(matrix)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if weight is None and not _is_networkx(network):
        matrix.data.fill(1)
    if matrix.nnz > 2 * MOST_EDGES:
        raise ValueError(f"network must have at most {MOST_EDGES:,} edges; got {(matrix.nnz + 1) // 2:,}")
    if not _is_networkx(network):
        _warn_of_half(matrix)
    return matrix


def _warn_of_half(matrix: Any) -> None:
    """Tables of undirected networks are often filled on one side only. But a line or tree of arrows may be meant."""
    size, filled = matrix.shape[0], np.flatnonzero(np.diff(matrix.indptr)).astype(np.int32)
    is_upper = (matrix.indices[matrix.indptr[filled]] >= filled).all()
    is_lower = (matrix.indices[matrix.indptr[filled + 1] - 1] <= filled).all()
    if (is_upper or is_lower) and matrix.nnz - np.count_nonzero(matrix.diagonal()) >= size:
        warn(
            "network has entries on only one side of its diagonal, so each is an arrow that leads one way. For an "
            "undirected network give matrix + matrix.T, and for these arrows without this warning a NetworkX DiGraph."
        )


def _is_networkx(network: Any) -> bool:
    return isinstance(network, getattr(sys.modules.get("networkx"), "Graph", ()))


def _is_sparse(network: Any) -> bool:
    return hasattr(network, "tocsr")


def _own_copy(network: Any) -> Any:
    matrix = network.copy() if network.format in ("coo", "csc", "csr") else network.tocoo(copy=True)
    if matrix.format != "coo":
        matrix.check_format(full_check=True)
    if matrix.dtype == np.bool_:  # An edge that is listed twice is no more true.
        matrix.sum_duplicates()
    return matrix


def _dense(network: Any, nodes: Sequence[Any]) -> Floats:
    dense = _numbers(network)
    if dense.shape != (len(nodes),) * 2:
        raise ValueError(f"network must be {_ALLOWED}; got shape {dense.shape}")
    rows, columns = axes_of(network) or (None, None)
    order = order_of("the columns of network, like its rows,", columns, rows)
    return dense if order is None else dense[:, order]


def _numbers(given: Any) -> Floats:
    """Readers of files often leave numbers as text."""
    try:
        return checks.array(_WEIGHTS, given)
    except TypeError:
        entries = np.array(given, dtype=object)
    for place, entry in np.ndenumerate(entries):
        if isinstance(entry, str):
            entries[place] = _number_in(entry)
            if entries[place] is None:
                raise TypeError(refusal(_WEIGHTS, "real numbers, or text that can mean only one number", entry))
    return checks.array(_WEIGHTS, entries)


def _number_in(value: object) -> float | None:
    from dypy._input.numerals import unambiguous_number  # Its patterns take a tenth of the time of `import dypy`.

    return unambiguous_number(str(value))


def _edges_of(network: Any, nodes: Sequence[Any], weight: str | None) -> tuple[Floats, Any]:
    """A NetworkX graph's weights, with their rows and columns."""
    place = {node: index for index, node in enumerate(nodes)}
    rows, columns, given, is_weighted = [], [], [], False
    for one, other, attributes in network.edges(data=True):
        rows.append(place[one])
        columns.append(place[other])
        given.append(attributes.get(weight, 1))
        is_weighted = is_weighted or weight in attributes
    if weight is not None and not is_weighted:
        _warn_of_other_weights(network, weight)
    try:
        weights, ends = _numbers(given), np.array([rows, columns], dtype=np.int32)
    except (TypeError, ValueError) as error:
        faulty = next((edge for edge, own in enumerate(given) if _number_in(own) is None), None)
        where = "" if faulty is None else f". The first such edge is {(nodes[rows[faulty]], nodes[columns[faulty]])}"
        raise type(error)(f"{error}{where}") from None
    if weights.ndim != 1:
        raise ValueError(refusal(_WEIGHTS, "one number for each edge", given))
    two_way = (ends[0] != ends[1]) & (not network.is_directed())
    return np.concatenate([weights, weights[two_way]]), tuple(np.hstack([ends, ends[::-1, two_way]]))


def _warn_of_other_weights(network: Any, weight: str) -> None:
    """No edge has the attribute `weight`."""
    if weight == DEFAULT_WEIGHT and not isinstance(weight, _Default):
        return
    values: dict[str, set[object]] = defaultdict(set)
    for _, _, attributes in network.edges(data=True):
        for name, value in attributes.items():
            if str(name).lower() not in _IDENTIFIERS and len(values[name]) < 3:
                values[name].add(_number_in(value))
    numeric = [name for name, own in values.items() if own - {None, 1}]
    if numeric or weight != DEFAULT_WEIGHT:
        found = f"The edges have numbers under {shown(numeric)}: name one with weight=, or give" if numeric else "Give"
        warn(f"no edge has the attribute {weight!r}, so all count as 1. {found} weight=None for no weights.")
