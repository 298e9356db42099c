"""The parts of a stored result, and the checks that they fit together."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Header = dict[str, Any]
Arrays = dict[str, NDArray[Any]]
Variables = dict[str, tuple[tuple[str, ...], NDArray[Any]]]  # each with its dimensions
# A dimension's labels, or further ones along the dimension that they name.
Coordinates = Mapping[str, NDArray[Any] | tuple[tuple[str], NDArray[Any]]]


def checked(arrays: Arrays, name: str, shape: Iterable[int]) -> NDArray[Any]:
    values = arrays[name]
    if values.shape != tuple(shape) or values.dtype.kind not in "iuf":
        raise ValueError(f"{name}, of shape {values.shape} and type {values.dtype}, does not match the rest")
    return values


def texts(values: object) -> tuple[str, ...]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise ValueError(f"{values!r} is not a list of names")
    return tuple(values)


def text_array(labels: Iterable[str]) -> NDArray[np.object_]:
    return np.fromiter(labels, dtype=object)


def unlike(name: str, *taken: Iterable[object]) -> str:
    """The name, with as many underscores as keep it apart from those that are taken."""
    while any(name in names for names in taken):
        name += "_"
    return name
