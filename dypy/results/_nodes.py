"""A network's node labels in files. Numbers, text and tuples of those come back as they were, and all else as text."""

import json
import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dypy._input.grid_nodes import GridNodes
from dypy.results._arrays import Coordinates


def stored_nodes(nodes: Sequence[object]) -> NDArray[Any]:
    """Whole numbers [node] or [node, place in its tuple], or else the bytes of a JSON list.

    Only a lattice's numbers have fewer than 64 bits, and that is how `loaded_nodes` knows them.
    """
    if isinstance(nodes, GridNodes):
        return np.asarray(nodes, dtype=np.int16 if max(nodes.rows, nodes.columns) <= 2**15 else np.int32)
    if (whole := whole_numbers(nodes)) is not None:
        return whole
    return np.frombuffer(json.dumps(list(map(_plain, nodes))).encode("ascii"), dtype=np.uint8)


def loaded_nodes(stored: NDArray[Any]) -> Sequence[Any]:
    if stored.dtype == np.uint8:
        return list(map(_with_tuples, json.loads(stored.tobytes())))
    if stored.dtype.kind != "i" or stored.ndim not in (1, 2):
        raise ValueError(f"nodes, of shape {stored.shape} and type {stored.dtype}, are no labels")
    if stored.itemsize < 8 and (grid := _grid_in(stored)):
        return grid
    return list(stored.tolist() if stored.ndim == 1 else map(tuple, stored.tolist()))


def _grid_in(stored: NDArray[Any]) -> GridNodes | None:
    if stored.shape[1:] != (2,) or not stored.size:
        return None
    rows, columns = (place + 1 for place in stored[-1].tolist())
    if rows < 1 or rows * columns != len(stored):
        return None
    places = stored.reshape(rows, columns, 2)
    is_grid = (places[..., 0] == np.arange(rows)[:, None]).all() and (places[..., 1] == np.arange(columns)).all()
    return GridNodes(rows, columns) if is_grid else None


def node_coordinates(nodes: Sequence[object]) -> Coordinates:
    """A lattice's nodes are numbered, since a text for each would take fifty times the memory of its strategy."""
    if not isinstance(nodes, GridNodes):
        return {"node": _numbers_or_texts(nodes)}
    numbers = np.arange(len(nodes), dtype=np.int32)
    rows, columns = np.divmod(numbers, nodes.columns)
    return {"node": numbers, "row": (("node",), rows), "column": (("node",), columns)}


def _numbers_or_texts(nodes: Sequence[object]) -> NDArray[Any]:
    """Whole numbers if all are, or else text, which netCDF can store."""
    whole = whole_numbers(nodes)
    if whole is not None and whole.ndim == 1:
        return whole
    texts = list(map(text_of, nodes))
    if len(set(texts)) < len(texts):  # as with 1 and "1"
        texts = [repr(_with_tuples(_plain(node))) for node in nodes]
    return np.array(texts, dtype=object)


def text_of(node: object) -> str:
    """The same for a label as for what comes back from a file."""
    return str(_with_tuples(_plain(node)))


def whole_numbers(nodes: Sequence[Any]) -> NDArray[np.int64] | None:
    """If the labels are all whole numbers, or all tuples of equally many."""
    kinds = set(map(type, nodes))
    if kinds == {tuple} and len(set(map(len, nodes))) == 1:
        kinds = set(map(type, chain.from_iterable(nodes)))
    if not kinds or not all(kind is int or issubclass(kind, np.signedinteger) for kind in kinds):
        return None
    try:
        return np.array(nodes, dtype=np.int64)
    except OverflowError:
        return None


def _plain(label: object) -> object:
    if isinstance(label, tuple):
        return list(map(_plain, label))
    if isinstance(label, np.number | np.bool_):
        label = label.item()
    is_plain = isinstance(label, str | int) or (isinstance(label, float) and math.isfinite(label))
    return label if is_plain else str(label)


def _with_tuples(label: object) -> object:
    return tuple(map(_with_tuples, label)) if isinstance(label, list) else label
