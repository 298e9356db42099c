"""A result's `parameters` in a form that strict JSON can hold."""

import math
import numbers
import os
from collections.abc import Mapping

import numpy as np

# Deeper than any payoff array, so only a container that holds itself gets there.
_DEPTH = 80
# Python refuses to write much longer integers in decimal.
_BITS = 2_000


def described(value: object, enclosing: tuple[int, ...] = ()) -> object:
    """Plain values as they are, and a short text in place of anything else."""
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
        return [described(entry, within) for entry in value]
    if isinstance(value, Mapping):
        entries = {}
        for key, entry in value.items():
            name = key
            if not isinstance(key, str):
                name = str(described(key, within))
                while name in value or name in entries:
                    name += "_"
            entries[name] = described(entry, within)
        return entries
    return _name(value)


def _name(value: object) -> str:
    if isinstance(value, numbers.Number | os.PathLike):
        return str(value)
    kind = type(value).__name__
    name = getattr(value, "__name__", None)
    return f"<{kind} {name}>" if isinstance(name, str) else f"<{kind}>"
