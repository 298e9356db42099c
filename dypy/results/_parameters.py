"""A result's `parameters` in a form that strict JSON can hold."""

import math
import numbers
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from dypy._input.checks import shape_of
from dypy._input.grid_nodes import GridNodes
from dypy.results._arrays import Arrays, unlike

# Python refuses to write much longer integers in decimal.
_BITS = 2_000
# A list takes several times an array's memory, and JSON many times its time.
LARGEST_LIST = 10**5
_MOST_IN_BRIEF = 10**4


def described(value: object, arrays: Arrays | None = None) -> object:
    """Plain values as they are, and a short text in place of anything else.

    Huge arrays are added to `arrays`. Without those, a large table such as a dense network is only named.
    """
    # A sparse matrix may be a dict as well.
    if hasattr(value, "tocsr") or (arrays is None and _entries_in(value) > _MOST_IN_BRIEF):
        return _name(value)
    if arrays is not None and isinstance(value, np.ndarray) and value.size > LARGEST_LIST and value.dtype != object:
        member = f"parameters_{len(arrays)}"
        arrays[member] = value
        return f"<array {member}>"
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, str) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, int):
        return value if value.bit_length() <= _BITS else hex(value)
    if isinstance(value, list | tuple):
        return [described(entry, arrays) for entry in value]
    if isinstance(value, Mapping):
        entries: dict[str, object] = {}
        for key, entry in value.items():
            name = key if isinstance(key, str) else unlike(str(described(key)), value, entries)
            entries[name] = described(entry, arrays)
        return entries
    return _name(value)


def restored(value: Any, arrays: Arrays) -> Any:
    """With the huge arrays back where `described` took them from."""
    if isinstance(value, dict):
        return {key: restored(entry, arrays) for key, entry in value.items()}
    if isinstance(value, list):
        return [restored(entry, arrays) for entry in value]
    if isinstance(value, str) and value.startswith("<array parameters_"):
        return arrays.get(value.removeprefix("<array ").removesuffix(">"), value)
    return value


def _entries_in(value: object) -> int:
    """A dict of keywords is no table, though its first entry may be."""
    if isinstance(value, Mapping):
        return len(value)
    return math.prod(shape_of(value)) if isinstance(value, list | tuple | np.ndarray) else 1


def _name(value: object) -> str:
    if isinstance(value, numbers.Number | os.PathLike):
        return str(value)
    if isinstance(getattr(value, "nodes", None), GridNodes):  # a lattice, whose repr is the call that makes it
        return repr(value)
    kind = type(value).__name__
    name = getattr(value, "__name__", None)
    return f"<{kind} {name}>" if isinstance(name, str) else f"<{kind}>"
