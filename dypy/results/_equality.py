"""Comparing results by their contents."""

from collections.abc import Mapping

import numpy as np


class ComparedByContents:
    """For a dataclass that holds arrays, on which its own `==` would fail."""

    def __eq__(self, other: object) -> bool:
        return same_contents(vars(self), vars(other)) if type(other) is type(self) else NotImplemented


def same_contents(one: object, other: object) -> bool:
    """Whether numbers, texts, arrays, or dicts, lists and tuples of those are equal, with NaN equal to NaN."""
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return one.keys() == other.keys() and all(same_contents(one[key], other[key]) for key in one)
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(same_contents, one, other))
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        first, second = np.asarray(one), np.asarray(other)
        return np.array_equal(first, second, equal_nan=first.dtype.kind == second.dtype.kind == "f")
    return bool(one == other or (one != one and other != other))
