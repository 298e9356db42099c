"""A result's `parameters` in a form that strict JSON can hold."""

import math
import numbers
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Deeper than any payoff array, so only a container that holds itself gets there.
_DEPTH = 80
# Python refuses to write much longer integers in decimal.
_BITS = 2_000
# A list takes several times an array's memory, and JSON many times its time.
LARGEST_LIST = 10**5
_MOST_IN_BRIEF = 10**4


def described(value: object, arrays: dict[str, NDArray[Any]] | None = None, enclosing: tuple[int, ...] = ()) -> object:
    """Plain values as they are, and a short text in place of anything else. Huge arrays are added to `arrays`."""
    if arrays is not None and isinstance(value, np.ndarray) and value.size > LARGEST_LIST and value.dtype != object:
        member = f"parameters_{len(arrays)}"
        arrays[member] = value
        return f"<array {member}>"
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, int):
        return value if value.bit_length() <= _BITS else hex(value)
    if isinstance(value, float) and math.isfinite(value):
        return value
    # A sparse matrix may be a dict as well.
    if id(value) in enclosing or len(enclosing) > _DEPTH or hasattr(value, "tocsr"):
        return _name(value)
    within = (*enclosing, id(value))
    if isinstance(value, list | tuple):
        return [described(entry, arrays, within) for entry in value]
    if isinstance(value, Mapping):
        entries = {}
        for key, entry in value.items():
            name = key
            if not isinstance(key, str):
                name = str(described(key, None, within))
                while name in value or name in entries:
                    name += "_"
            entries[name] = described(entry, arrays, within)
        return entries
    return _name(value)


def restored(value: Any, arrays: dict[str, NDArray[Any]]) -> Any:
    """With the huge arrays back where `described` took them from."""
    if isinstance(value, dict):
        return {key: restored(entry, arrays) for key, entry in value.items()}
    if isinstance(value, list):
        return [restored(entry, arrays) for entry in value]
    if isinstance(value, str) and value.startswith("<array parameters_"):
        return arrays.get(value.removeprefix("<array ").removesuffix(">"), value)
    return value


def in_brief(parameters: Mapping[str, object]) -> dict[str, object]:
    """With a short text in place of each large table, such as a dense network."""

    def brief(value: object) -> object:
        return _name(value) if _count(value) > _MOST_IN_BRIEF else value

    return {
        name: {key: brief(entry) for key, entry in value.items()}
        if name in ("game_kwargs", "dynamics_kwargs") and isinstance(value, dict)
        else brief(value)
        for name, value in parameters.items()
    }


def _count(value: object, enclosing: tuple[int, ...] = ()) -> int:
    """The number of entries at all levels, up to the first that makes them too many."""
    if isinstance(value, np.ndarray):
        return value.size
    if not isinstance(value, list | tuple | Mapping) or id(value) in enclosing or len(enclosing) > _DEPTH:
        return 1
    total = 0
    for entry in value.values() if isinstance(value, Mapping) else value:
        total += _count(entry, (*enclosing, id(value)))
        if total > _MOST_IN_BRIEF:
            break
    return total


def _name(value: object) -> str:
    if isinstance(value, numbers.Number | os.PathLike):
        return str(value)
    kind = type(value).__name__
    name = getattr(value, "__name__", None)
    return f"<{kind} {name}>" if isinstance(name, str) else f"<{kind}>"
