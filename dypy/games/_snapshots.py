"""The values that a game's keywords had when it was built. A sweep may change one dict from point to point."""

import io
import pickle
from collections import deque
from collections.abc import Mapping
from types import FunctionType, ModuleType, NoneType

import numpy as np

_IMMUTABLE = frozenset((int, float, bool, str, NoneType, FunctionType, np.float64, np.int64))
_recent: deque[bytes] = deque(maxlen=8)


class KeptValue:
    """It gives back the object itself while that is unchanged, since `classify` may tell objects by identity."""

    def __init__(self, value: object) -> None:
        self._value = value
        data, self._code = _pickled(value)
        self._data = data and _shared(data)

    def get(self) -> object:
        if self._data is None or _pickled(self._value) == (self._data, self._code):
            return self._value
        unpickler = _Unpickler(io.BytesIO(self._data))
        unpickler.code = self._code
        return unpickler.load()


def with_snapshots(values: dict[str, object]) -> dict[str, object]:
    """A snapshot takes the place of each value that could change."""
    if _IMMUTABLE.issuperset(map(type, values.values())):
        return values
    return {name: value if type(value) in _IMMUTABLE else KeptValue(value) for name, value in values.items()}


def restored(values: Mapping[str, object]) -> Mapping[str, object]:
    if KeptValue not in map(type, values.values()):
        return values
    return {name: value.get() if type(value) is KeptValue else value for name, value in values.items()}


def _pickled(value: object) -> tuple[bytes | None, list[object]]:
    pickler = _Pickler(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
    pickler.code = []
    try:
        pickler.dump(value)
    except Exception:  # It holds something like a lock or an open file.
        return None, []
    return file.getvalue(), pickler.code


def _shared(data: bytes) -> bytes:
    """A large keyword that stays the same then takes its memory once in a sweep."""
    for recent in tuple(_recent):
        if recent == data:
            return recent
    _recent.append(data)
    return data


class _Pickler(pickle.Pickler):
    """Classes, functions and modules are kept as they are, so local ones do as well as any."""

    code: list[object]

    def persistent_id(self, value: object) -> int | None:
        if not isinstance(value, (type, FunctionType, ModuleType)):
            return None
        self.code.append(value)
        return len(self.code) - 1


class _Unpickler(pickle.Unpickler):
    code: list[object]

    def persistent_load(self, place: int) -> object:
        return self.code[place]
