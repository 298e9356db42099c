"""Checks of user input. Each error gives the parameter, what is allowed and what came."""

import math
import numbers
import os
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
# What users pass in as a table, or as a value for each strategy, type or group.
Values: TypeAlias = ArrayLike | Mapping[Any, "Values"] | Sequence["Values"]
# A whole number, which may be one of NumPy's or a float such as 1e6.
Whole: TypeAlias = float | np.integer[Any]
FilePath: TypeAlias = str | os.PathLike[str]

# Admits three-digit shares such as (0.333, 0.333, 0.333).
SHARE_ROUNDING = 2e-3
# Two words are near if this share of their letters agree.
_NEAR = 0.65

_short = reprlib.Repr()
_short.maxstring = _short.maxother = 80


def shown(value: object) -> str:
    """A short repr for an error message."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.size < 1000):
        value = value.tolist()
    return _short.repr(value)


def refusal(name: str, allowed: str, value: object) -> str:
    return f"{name} must be {allowed}; got {shown(value)}"


def _scalar(value: object) -> float | None:
    if type(value) is not int:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            return None
    try:
        return float(value)
    except OverflowError:
        return math.inf


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`."""
    result = value if type(value) is float else _scalar(value)
    if result is not None and low <= result <= high and math.isfinite(result):
        return result
    if high < math.inf:
        allowed = f"a number from {low:g} to {high:g}"
    else:
        allowed = "a finite number" + (f" of at least {low:g}" if low > -math.inf else "")
    raise (TypeError if result is None else ValueError)(refusal(name, allowed, value))


def integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    """A whole number from `low` to `high`. A float such as 1e6 counts."""
    whole = value if type(value) is int else None
    if whole is None and (real := _scalar(value)) is not None and real.is_integer():
        whole = int(value)
    if whole is not None and low <= whole and (high is None or whole <= high):
        return whole
    allowed = "a whole number " + (f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}")
    raise (TypeError if _scalar(value) is None else ValueError)(refusal(name, allowed, value))


def flag(name: str, value: object) -> bool:
    if isinstance(value, (int, np.bool_, np.integer)) and value in (0, 1):
        return bool(value)
    raise TypeError(refusal(name, "True or False", value))


def is_sequence(value: object) -> bool:
    """Whether `value` holds items in an order: a list, a tuple, an array or a pandas object."""
    if isinstance(value, (list, tuple)):
        return True
    if isinstance(value, str | bytes | Mapping | set | frozenset):
        return False
    return hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0


def items(value: Any) -> list[Any]:
    """The items of a sequence. Those of a pandas frame are its rows."""
    return list(np.asarray(value) if hasattr(value, "__array__") else value)


def array(name: str, value: Any) -> Floats:
    """A private C-ordered copy of a rectangular array of finite real numbers."""
    allowed = "a rectangular array of real numbers"
    try:
        given = np.asarray(value)
    except ValueError:
        raise ValueError(refusal(name, allowed + ", with rows of equal length", value)) from None
    if given.dtype.kind == "O":
        reals = [_scalar(entry) for entry in given.flat]
        if None in reals:
            raise TypeError(refusal(name, allowed, value))
        given = np.array(reals).reshape(given.shape)
    if given.dtype.kind not in "biuf" or (hasattr(value, "recordmask") and value.mask.any()):
        raise TypeError(refusal(name, allowed, value))
    result = given.astype(np.float64, order="C")
    if np.count_nonzero(np.isfinite(result)) < result.size:
        where = np.argwhere(~np.isfinite(result))[0]
        raise ValueError(f"{name} must be finite; got {result[tuple(where)]} at index {where.tolist()}")
    return result


def shares(name: str, value: object, length: int) -> Floats:
    """`length` non-negative numbers that sum to 1 up to rounding, rescaled to sum to 1."""
    given = array(name, value)
    if given.shape != (length,) or given.min() < 0 or given.max() > 2 or abs(given.sum() - 1) > SHARE_ROUNDING:
        raise ValueError(refusal(name, f"{length} non-negative share(s) with a sum of 1", value))
    return given / float(given.sum())


def by_strategy(name: str, value: Any, strategies: Sequence[int]) -> list[Floats]:
    """An array for each player type, from a number, a list by strategy, or a list of such lists by type."""
    if not is_sequence(value):
        return [np.full(count, number(name, value)) for count in strategies]
    nested = len(value) > 0 and all(map(is_sequence, items(value)))
    by_type = [array(name, own) for own in (items(value) if nested else [value] * len(strategies))]
    if [own.shape for own in by_type] != [(count,) for count in strategies]:
        allowed = (
            f"a number, a list by strategy, or a list of such lists by type, for a game of "
            f"{len(strategies)} player type(s) with {' and '.join(map(str, strategies))} strategies"
        )
        raise ValueError(refusal(name, allowed, value))
    return by_type


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence that names the nearest of the `known` words, if any is near, and then all of them."""
    from difflib import get_close_matches

    names, word = sorted(known), word.lower()
    if not names:
        return "It takes none."
    by_folded = {name.lower(): name for name in names}
    near = get_close_matches(word, by_folded, n=1, cutoff=_NEAR)
    near += [name for name in by_folded if min(len(name), len(word)) > 2 and (name in word or word in name)]
    return (f"The nearest is {by_folded[near[0]]!r}. " if near else "") + f"Known: {', '.join(names[:40])}."


def file_name(name: str, path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(refusal(name, "a file name or a pathlib.Path", path))
    return os.path.expanduser(os.fsdecode(path))
