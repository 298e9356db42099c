"""A digest of values and of the user's code. It does not depend on which of the values are one object."""

from collections import deque
from collections.abc import Mapping
from enum import Enum
from hashlib import sha256
from numbers import Number
from operator import itemgetter
from pathlib import PurePath
from types import FunctionType
from typing import Any

import numpy as np

from dypy.engine.contents import class_contents, contents_of, is_library
from dypy.engine.lookups import Lookups

_PLAIN = frozenset((type(None), bool, int, float, complex, str, bytes, range))
# A sweep has too many small values to remember, or to keep the text of.
_SMALL_ARRAY = 32
_LONGEST_TEXT = 256


class Digest:
    """It serves one value. Unless it `follows_code`, all of a user's functions look alike, and so do their classes."""

    def __init__(self, follows_code: bool) -> None:
        self._follows_code, self._lookups = follows_code, Lookups(self._text)
        # Each object is kept, so that no other takes its id.
        self._known: dict[int, tuple[str, object]] = {}
        self.has_met_code = False

    def of(self, value: object) -> str:
        return _hashed(self._text(value) + "".join(self._lookups.of_unchanged_holders()))

    def _text(self, value: Any) -> str:
        kind = type(value)
        if kind in _PLAIN:
            return hex(value) if kind is int else repr(value)  # Python refuses to write a huge one in decimal.
        if isinstance(value, tuple):
            text = f"({','.join(map(self._text, value))})"
            return text if len(text) <= _LONGEST_TEXT else _hashed(text)
        if kind is np.ndarray and value.size <= _SMALL_ARRAY and not value.dtype.hasobject:
            return f"{value.dtype.str}{value.shape}{value.tobytes().hex()}"
        if id(value) not in self._known:
            self._known[id(value)] = "itself", value
            self._known[id(value)] = _hashed(self._text(self._contents(value))), value
        return self._known[id(value)][0]

    def _contents(self, value: Any) -> object:
        if isinstance(value, list | deque):
            return tuple(value)
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return value.dtype.str, value.shape, sha256(np.ascontiguousarray(value).ravel().view("u1").data).digest()
        if type(value) is np.ndarray:
            return value.tolist()
        if isinstance(value, FunctionType | type):
            return self._code(value)
        if isinstance(value, Enum):
            return value.name
        if isinstance(value, Number | str | PurePath | np.generic):
            return str(value)
        if isinstance(value, slice):
            return "slice", value.start, value.stop, value.step
        if hasattr(type(value), "tocsr"):
            matrix = value.tocsr()
            return matrix.shape, matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data
        if isinstance(value, Mapping):
            return tuple(sorted(((self._text(key), entry) for key, entry in value.items()), key=itemgetter(0)))
        if hasattr(type(value), "is_directed") and hasattr(type(value), "edges"):
            return value.is_directed(), tuple(value.nodes(data=True)), tuple(value.edges(data=True))
        if hasattr(type(value), "axes") and hasattr(value, "__array__"):
            return tuple(map(tuple, value.axes)), np.asarray(value)
        return contents_of(value)

    def _code(self, code: FunctionType | type) -> object:
        """Of a library's only the name counts, since a release may move it or give it other ancestors."""
        if is_library(code):
            return code.__name__
        self.has_met_code = True
        if isinstance(code, FunctionType):
            if not self._follows_code:
                return "function"
            self._lookups.add_function(code)
            return contents_of(code)
        base = next(filter(is_library, code.__mro__)).__name__
        if not self._follows_code:
            return base
        self._lookups.add_class(code)
        return base, [class_contents(ancestor) for ancestor in code.__mro__ if not is_library(ancestor)]


def _hashed(text: str) -> str:
    return sha256(text.encode(errors="backslashreplace")).hexdigest()
