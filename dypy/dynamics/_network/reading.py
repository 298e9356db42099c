"""Reading a user's network, from a NetworkX graph or an adjacency matrix, and a strategy for each of its nodes."""

import sys
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dypy._input import checks
from dypy._input.checks import Floats, length, refusal, shown
from dypy._input.grid_nodes import GridNodes
from dypy._input.labelled import axes_of, depth_of, entries_of, outer_labels
from dypy._input.matching import is_numbering, order_like, order_of, same_labels
from dypy._input.names import Names
from dypy._input.warn import warn
from dypy._model import Start, StartKind
from dypy.dynamics._network.lattice import Lattice

# A run's start visits every edge, and Ctrl-C has to wait for it.
_MOST_NODES = 2 * 10**6
_MOST_EDGES = 10**7
_ALLOWED = "a dypy.lattice, a NetworkX graph, or a square adjacency matrix with no column of names"
_WEIGHTS = "the network's weights"
_STRATEGIES = "each node's strategy in start_state"
# Readers of graph files add these to edges.
_IDENTIFIERS = ("id", "key", "label", "name", "source", "target", "networkx_key", "_igraph_index")
_HEADINGS_OF_EDGES = ({"source", "target"}, {"from", "to"}, {"src", "dst"}, {"ego", "alter"})
_FROM_EDGES = "For a table or a list of edges, give nx.from_pandas_edgelist(table) or nx.Graph(edges)."

DEFAULT_WEIGHT = "weight"


class _ReorderedNodes(list[Any]):
    """Nodes in another order than the user's graph lists them in, so that a plain list by node has two readings."""


def node_count(network: Any) -> int:
    """The number of nodes, without a look at the edges."""
    if isinstance(network, Lattice):
        return len(network)
    if not (is_networkx(network) or checks.is_sequence(network) or is_sparse(network)):
        raise TypeError(refusal("network", _ALLOWED, network))
    shape = (len(network),) * 2 if is_networkx(network) else checks.shape_of(network)
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"network must be {_ALLOWED}; got shape {shown(shape)}. {_FROM_EDGES}")
    return checks.integer("the number of nodes of network", shape[0], 2, _MOST_NODES)


def nodes_of(network: Any) -> Sequence[Any]:
    size = node_count(network)
    if isinstance(network, Lattice):
        return network.nodes
    if is_networkx(network):
        return _in_repeatable_order(network)
    rows, columns = axes_of(network) or (None, None)
    if columns and isinstance(rows, range) and not same_labels(rows, columns):
        return columns
    return rows or columns or range(size)


def _in_repeatable_order(network: Any) -> list[Any]:
    """A view of a small part lists its nodes in the order of a set, which for text differs in each Python process."""
    nodes, whole = list(network), network
    while hasattr(whole, "_graph"):
        whole = whole._graph
    if whole is network or all(map(_has_fixed_hash, nodes)):
        return nodes
    in_order = list(filter(set(nodes).__contains__, whole))
    return nodes if in_order == nodes else _ReorderedNodes(in_order)


def _has_fixed_hash(node: object) -> bool:
    return all(map(_has_fixed_hash, node)) if isinstance(node, tuple) else isinstance(node, Real)


def check_weight(network: Any, weight: object) -> None:
    if weight is not None and not isinstance(weight, str):
        raise TypeError(refusal("weight", "the name of an edge attribute, or None", weight))
    if weight not in (None, DEFAULT_WEIGHT) and not is_networkx(network):
        kind = "a lattice" if isinstance(network, Lattice) else "a matrix, whose entries are its weights"
        warn(f"weight={weight!r} has no effect on {kind}. Leave it out.")


def adjacency(network: Any, nodes: Sequence[Any], weight: str | None) -> Any:
    """A private CSR matrix of positive weights, with sorted rows. Parallel edges are added up."""
    from scipy import sparse

    is_matrix = not is_networkx(network)
    if is_matrix:
        matrix = _sparse_copy(network) if is_sparse(network) else sparse.coo_array(_dense(network))
    else:
        matrix = sparse.coo_array(_edges_of(network, nodes, weight), shape=(len(nodes),) * 2)
    matrix.data = checks.array(_WEIGHTS, matrix.data)
    if matrix.data.min(initial=0) < 0 and weight is not None:
        edges = matrix.tocoo()
        ends = tuple(nodes[axis[edges.data.argmin()]] for axis in edges.coords)
        raise ValueError(f"{_WEIGHTS} must not be negative; got {edges.data.min():g} on the edge {ends}")
    matrix = sparse.csr_array(matrix)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    _check_edge_count(matrix.nnz)
    if is_matrix:
        _check_both_halves(matrix)
        if weight is None:
            matrix.data.fill(1)
    return matrix


def _check_edge_count(directed_edges: int) -> None:
    if directed_edges > 2 * _MOST_EDGES:
        raise ValueError(f"network must have at most {_MOST_EDGES:,} edges; got {(directed_edges + 1) // 2:,}")


def _check_both_halves(matrix: Any) -> None:
    """Tables of undirected networks are often filled on one side only."""
    filled = np.flatnonzero(np.diff(matrix.indptr)).astype(np.int32)
    is_upper = (matrix.indices[matrix.indptr[filled]] >= filled).all()
    is_lower = (matrix.indices[matrix.indptr[filled + 1] - 1] <= filled).all()
    if is_upper != is_lower:
        raise ValueError(
            "network has entries on only one side of its diagonal, so it could be half of an undirected network, or "
            "arrows that all lead one way. For the first give matrix + matrix.T, and for the arrows give "
            "nx.DiGraph(matrix)."
        )


def is_networkx(network: Any) -> bool:
    return isinstance(network, getattr(sys.modules.get("networkx"), "Graph", ()))


def is_sparse(network: Any) -> bool:
    return hasattr(network, "tocsr")


def _sparse_copy(network: Any) -> Any:
    matrix = network.copy() if network.format in ("coo", "csc", "csr") else network.tocoo(copy=True)
    if matrix.format != "coo":
        matrix.check_format(full_check=True)
    if matrix.dtype == np.bool_:  # An edge that is listed twice is no more true.
        matrix.sum_duplicates()
    return matrix


def _dense(network: Any) -> Floats:
    rows, columns = axes_of(network) or (None, None)
    if isinstance(network, np.ndarray):
        checks.check_size("network", network)
        _check_edge_count(int(np.count_nonzero(network)))
    elif is_numbering(rows or ()) and _could_be_edges(network, columns or ()):
        raise ValueError(
            f"network could be a matrix, or a row for each edge; got {shown(network)}. For a matrix, give a NumPy "
            f"array. {_FROM_EDGES}"
        )
    dense = checks.array(_WEIGHTS, network)
    order = order_like("the columns of network, like its rows,", columns, rows)
    return dense if order is None else dense[:, order]


def _could_be_edges(square: Any, columns: Sequence[object]) -> bool:
    """Two pairs of nodes make a square, and so do three with their weights. As a matrix, it would have self-loops."""
    headings = {str(label).strip().casefold() for label in columns}
    if any(pair <= headings for pair in _HEADINGS_OF_EDGES):
        return True
    if len(square) > 3:
        return False
    entries = checks.array(_WEIGHTS, square)
    ends = entries[:, :2]
    are_nodes = not (ends % 1).any() and len(np.unique(ends)) > 2 and all(ends[:, 0] != ends[:, 1])
    return are_nodes and bool(entries.diagonal().any()) and (len(ends) == 2 or not np.array_equal(entries, entries.T))


def _edges_of(network: Any, nodes: Sequence[Any], weight: str | None) -> tuple[Floats, Any]:
    """A NetworkX graph's weights, rows and columns. Its own conversion takes twice the time and memory, and no text."""
    if not network.is_multigraph():
        _check_edge_count(sum(len(neighbours) for _, neighbours in network.adjacency()))
    place = {node: index for index, node in enumerate(nodes)}
    rows, columns, given, has_other_names = [], [], [], False
    for one, other, attributes in network.edges(data=True):
        rows.append(place[one])
        columns.append(place[other])
        given.append(attributes.get(weight, 1))
        has_other_names = has_other_names or (attributes and weight not in attributes)
    if weight is not None and (has_other_names or weight != DEFAULT_WEIGHT):
        _check_weights_name(network, weight)
    if not all(issubclass(kind, Real | np.bool_) for kind in set(map(type, given))):
        texts, given = given, list(map(_number_in, given))
        if None in given:
            allowed = "real numbers, or text that can mean only one number"
            raise TypeError(refusal(_WEIGHTS, allowed, texts[given.index(None)]))
    weights, ends = np.array(given, dtype=np.float64), np.array([rows, columns], dtype=np.int32)
    two_way = (ends[0] != ends[1]) & (not network.is_directed())
    return np.concatenate([weights, weights[two_way]]), tuple(np.hstack([ends, ends[::-1, two_way]]))


def _number_in(value: object) -> float | None:
    """Readers of files often leave numbers as text."""
    from dypy._input.numerals import unambiguous_number  # Its patterns take a tenth of the time of `import dypy`.

    return unambiguous_number(str(value))


def _check_weights_name(network: Any, weight: str) -> None:
    """An edge without the attribute `weight` counts as 1, unless it seems to have its weight under another name."""
    beside_weight: set[object] = set()
    numeric: set[object] = set()
    for _, _, attributes in network.edges(data=True):
        if weight in attributes:
            beside_weight.update(attributes)
            continue
        for name in attributes.keys() - numeric:
            if str(name).lower() not in _IDENTIFIERS and _number_in(attributes[name]) not in (None, 1):
                numeric.add(name)
    others = sorted(map(str, numeric - beside_weight))
    if others or (weight != DEFAULT_WEIGHT and not beside_weight):
        lacking = "some edges lack" if beside_weight else "no edge has"
        found = f", but there are numbers under {shown(others)}" if others else ""
        raise ValueError(
            f"{lacking} the attribute {weight!r}{found}. Keep all weights under the name that weight= gives, or give "
            "weight=None for no weights."
        )


def flattened(start_state: Any, nodes: Sequence[Any], names: Names) -> Any:
    """A picture of a lattice, row by row. One row of a number for each strategy is counts, as elsewhere."""
    if not isinstance(nodes, GridNodes) or depth_of(start_state) < 2:
        return start_state
    shape, wanted = checks.shape_of(start_state), (nodes.rows, nodes.columns)
    if shape != wanted and min(shape[:2]) > 1:  # Nor can it be counts, since a network has one group of one type.
        raise ValueError(f"start_state must have the lattice's shape, {wanted}; got shape {shape}")
    if shape != wanted or shape == (1, len(names.strategies[0])):
        return start_state
    if not all(axis is None or is_numbering(axis) for axis in axes_of(start_state)):
        raise ValueError(
            "start_state must have its rows and columns numbered in order, as the lattice's are; got other labels. To "
            "go by place, give start_state.to_numpy()."
        )
    picture = np.asanyarray(start_state, dtype=None if hasattr(start_state, "__array__") else object)
    return np.ravel(picture) if picture.ndim == 2 else start_state


def is_by_node(start_state: Any, nodes: Sequence[Any], names: Names) -> bool:
    """A flat list of one number for each strategy is counts or shares, even with as many nodes as strategies."""
    if depth_of(start_state) != 1:
        return False
    labels = outer_labels(start_state)
    if length(start_state) != len(names.strategies[0]):
        return length(start_state) == len(nodes) or not names.are_strategies(labels)
    is_of_nodes = not isinstance(labels, range) and same_labels(labels or (), nodes)
    return is_of_nodes or any(isinstance(entry, str) for entry in entries_of(start_state)[1])


def node_start(start_state: Any, nodes: Sequence[Any], names: Names) -> Start:
    strategies = len(names.strategies[0])
    if length(start_state) != len(nodes):
        allowed = f"counts or shares of the {strategies} strategies, or a strategy for each of the {len(nodes):,} nodes"
        raise ValueError(f"start_state must be {allowed}; got a length of {length(start_state):,}")
    players = _indices(_in_node_order(start_state, nodes), names)
    counts = np.bincount(players, minlength=strategies).astype(np.float64)
    return Start(StartKind.COUNTS, counts[None], players)


def _in_node_order(start_state: Any, nodes: Sequence[Any]) -> Any:
    labels, entries = (None, start_state) if type(start_state) is np.ndarray else entries_of(start_state)
    # A default index gives only places, unless its numbers are the nodes.
    if labels is None or (isinstance(labels, range) and not same_labels(labels, nodes)):
        if isinstance(nodes, _ReorderedNodes):
            raise ValueError(
                "start_state must be a dict by node, since the network is a view whose own order of nodes differs "
                "from one Python process to the next; got a list"
            )
        return entries
    by_node = dict(zip(labels, entries, strict=True))
    missing = [node for node in nodes if node not in by_node]
    if not missing:
        return [by_node[node] for node in nodes]
    # A file's reader may have left the nodes' numbers as text.
    if not same_labels(labels, nodes):
        raise ValueError(f"start_state must give every node a strategy; got none for {shown(missing[0])}")
    return [entries[place] for place in order_of("start_state", tuple(labels), nodes) or range(len(nodes))]


def _indices(strategies: Any, names: Names) -> NDArray[np.int16]:
    is_numeric = isinstance(strategies, np.ndarray) and strategies.dtype.kind in "biuf"
    try:
        distinct = np.unique(strategies).tolist() if is_numeric else list(dict.fromkeys(strategies))
    except TypeError:
        raise TypeError(refusal(_STRATEGIES, "an index or a label", strategies)) from None
    given = [int(strategy) if isinstance(strategy, bool | np.bool_) else strategy for strategy in distinct]
    # One index that is no label shows that all the numbers are indices.
    are_indices = all(isinstance(strategy, Real) and strategy in range(len(names.strategies[0])) for strategy in given)
    if are_indices and not all(names.are_strategies([strategy]) for strategy in given):
        indices = list(map(int, given))
    else:
        indices = [names.index_of(_STRATEGIES, strategy) for strategy in given]
    if is_numeric:
        return np.array(strategies, dtype=np.int16)
    return np.fromiter(map(dict(zip(distinct, indices, strict=True)).__getitem__, strategies), dtype=np.int16)
