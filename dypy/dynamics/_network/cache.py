"""Networks that have been read. One is read again only if a comparison with what it then held shows a change."""

import copy
import operator
import weakref
from collections.abc import Iterable
from itertools import chain
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from dypy.dynamics._network.graph import Graph
from dypy.dynamics._network.reading import DEFAULT_WEIGHT, is_networkx, is_sparse, node_count

_values = operator.methodcaller("values")
# A larger matrix is dear to keep twice, and hardly quicker to compare than to read.
_MOST_DENSE_ENTRIES = 2**22
_PLAIN = (Real, str, np.bool_, type(None))


class _Read(NamedTuple):
    graph: Graph
    weight: str | None
    contents: list[Any]
    watcher: weakref.ref[Any]  # It drops the entry when the network dies.


# By the network's id, for as long as the network lives.
_read: dict[int, _Read] = {}


def graph_from(network: Any, weight: str | None) -> Graph:
    """A graph for one call."""
    node_count(network)  # That refuses what is no network.
    known = _read.get(id(network))
    if known and isinstance(weight, str | None) and weight == known.weight and _is_unchanged(network, known):
        return copy.copy(known.graph)
    _read.pop(id(network), None)
    graph = Graph(network, weight)
    contents = _contents_of(network, weight)
    if contents and all(_are_plain(part) for part in contents if isinstance(part, list)):
        kept = [np.array(part) if isinstance(part, np.ndarray) else part for part in contents]
        key, entries = id(network), _read  # The module's names may be gone when Python exits.
        entries[key] = _Read(graph, weight, kept, weakref.ref(network, lambda _: entries.pop(key, None)))
    return copy.copy(graph)


def _are_plain(objects: list[Any]) -> bool:
    """Any other object could change unseen, or refer to the network and so keep it alive."""
    kinds = set(map(type, objects))
    if not all(issubclass(kind, _PLAIN) or kind is tuple for kind in kinds):
        return False
    return tuple not in kinds or _are_plain(_joined(entry for entry in objects if type(entry) is tuple))


def _is_unchanged(network: Any, known: _Read) -> bool:
    contents = _contents_of(network, known.weight)
    return len(contents) == len(known.contents) and all(map(_are_same, contents, known.contents))


def _are_same(one: Any, other: Any) -> bool:
    """Python's objects go by identity, since a node named 1 equals one named True."""
    if isinstance(one, list):
        return len(one) == len(other) and all(map(operator.is_, one, other))
    return bool(np.array_equal(one, other) if isinstance(one, np.ndarray) else one == other)


def _contents_of(network: Any, weight: str | None) -> list[Any]:
    """All that decides its graph. It is empty where the network is to be read in every call."""
    if is_networkx(network):
        return _contents_of_networkx(network)
    if weight not in (None, DEFAULT_WEIGHT):  # That is warned of in each call.
        return []
    if type(network) is np.ndarray and network.dtype.kind in "biuf" and network.size <= _MOST_DENSE_ENTRIES:
        return [network]
    if is_sparse(network) and network.format in ("csr", "csc"):
        return [network.shape, network.indptr, network.indices, network.data]
    if is_sparse(network) and network.format == "coo":
        return [network.shape, *network.coords, network.data]
    return []


def _contents_of_networkx(network: Any) -> list[Any]:
    """Its nested dicts, level by level. NetworkX does not notice when an edge's attribute is set."""
    contents: list[Any] = [list(network)]
    dicts: list[Any] = [dict(network.adjacency())]
    for _ in range(4 if network.is_multigraph() else 3):
        contents += [tuple(map(len, dicts)), _joined(dicts)]
        dicts = _joined(map(_values, filter(None, dicts)))
    return [*contents, dicts]  # The last level holds the attributes' values.


def _joined(parts: Iterable[Iterable[object]]) -> list[Any]:
    return list(chain.from_iterable(parts))
