"""Whether a user's function looks as if its answer depended on its arguments alone.

Its code is read, with all that it refers to, before it is tried. A function that draws a random number only now and
then, or that changes after a thousand calls, would pass any trial of its answers. In doubt, the answer is no.
"""

import dis
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from copy import copy
from functools import lru_cache, partial
from inspect import getattr_static
from numbers import Number
from operator import is_
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, MethodWrapperType, ModuleType
from typing import Any, TypeVar

import numpy as np

_Outcome = TypeVar("_Outcome")

_STORES = ("STORE_GLOBAL", "STORE_ATTR", "STORE_SUBSCR", "STORE_SLICE", "DELETE_ATTR", "DELETE_SUBSCR")
_CHANGEABLE_MODULES = {"datetime", "os", "posix", "nt", "random", "_random", "secrets", "time", "uuid"}
_TELLING_NAMES = _CHANGEABLE_MODULES | {
    *("rng", "rvs", "sample"),
    *("append", "appendleft", "clear", "extend", "fill", "insert", "pop", "popleft", "put", "remove", "reverse"),
    *("rotate", "send", "setdefault", "sort", "update", "write"),
    *("eval", "exec", "getattr", "globals", "input", "next", "open", "print", "setattr", "vars"),
}
_TRUSTED_PACKAGES = {"dypy", "numpy", "pandas", "scipy", *sys.stdlib_module_names}
_LARGEST_WATCHED = 10**5
_PLAIN = (type(None), Number, str, bytes, range, np.generic, np.ufunc)


class _Suspect(Exception):
    """Something may have state, or draw random numbers."""


def if_pure(functions: Iterable[object], trial: Callable[[], _Outcome]) -> _Outcome | None:
    """The outcome of a `trial` that calls them, or None if they have state. What it changes in place is put back."""
    try:
        held = [(value, copy(value)) for value in _reached(functions) if _is_watched(value)]
    except _Suspect:
        return None
    outcome = trial()
    changed = [(value, before) for value, before in held if not _is_same(value, before)]
    for value, before in changed:
        value[... if isinstance(value, np.ndarray) else slice(None)] = before
    return None if changed else outcome


def _is_watched(value: object) -> bool:
    """`+=` changes these in place, and in the code looks no different from adding to a number."""
    return isinstance(value, list) or (isinstance(value, np.ndarray) and value.size <= _LARGEST_WATCHED)


def _is_same(value: Any, before: Any) -> bool:
    if isinstance(value, np.ndarray):
        return bool(value.tobytes() == before.tobytes())
    return len(value) == len(before) and all(map(is_, value, before))


def _reached(functions: Iterable[object]) -> Iterable[Any]:
    names: set[str] = {"__call__", "__getitem__", "__wrapped__", "pyfunc"}
    known = 0
    seen: dict[int, object] = {}
    # Which attributes of an object matter is known only from the code, so the search repeats while it finds new names.
    while known < len(names):
        known, waiting, seen = len(names), list(functions), {}
        while waiting:
            value = waiting.pop()
            if not isinstance(value, _PLAIN) and id(value) not in seen:
                seen[id(value)] = value
                waiting += _references(value, names)
    return seen.values()


def _references(value: Any, names: set[str]) -> Iterable[object]:
    """What a value holds that the code could use. A function's names are added to `names`."""
    if isinstance(value, np.ndarray):
        return value.ravel().tolist() if value.dtype == object else ()
    if isinstance(value, dict):
        return value.values()
    if isinstance(value, list | tuple | set | frozenset):
        return value
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if isinstance(value, MethodType | BuiltinFunctionType) and value.__name__ in _TELLING_NAMES:
        raise _Suspect
    if isinstance(value, MethodType | BuiltinFunctionType | MethodWrapperType | classmethod | staticmethod):
        return getattr(value, "__func__", None), getattr(value, "__self__", None)
    if isinstance(value, property):
        return [value.fget]
    module = value.__name__ if isinstance(value, ModuleType) else str(getattr(value, "__module__", "builtins"))
    if hasattr(value, "__next__") or not _CHANGEABLE_MODULES.isdisjoint(module.split(".")):
        raise _Suspect
    is_trusted = module.partition(".")[0] in _TRUSTED_PACKAGES
    if isinstance(value, FunctionType) and not is_trusted:
        return _references_of_function(value, names)
    if isinstance(value, ModuleType) and is_trusted:
        return ()
    # A compiled wrapper, such as Numba's, does what the function in it does.
    own = ["__wrapped__"] if getattr_static(value, "__wrapped__", None) else list(names)
    return [_attribute(value, name) for name in own]


def _attribute(value: object, name: str) -> object:
    found = getattr_static(value, name, None)
    return getattr(value, name, None) if type(found).__name__ == "member_descriptor" else found


def _references_of_function(function: FunctionType, names: set[str]) -> Iterator[object]:
    used, changes_outside = _read(function.__code__)
    if changes_outside or not _TELLING_NAMES.isdisjoint(used):
        raise _Suspect
    names |= used
    yield from (function.__globals__.get(name) for name in used)
    yield from (function.__defaults__, function.__kwdefaults__)
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # It is empty.
            yield cell.cell_contents


@lru_cache(maxsize=256)
def _read(code: CodeType) -> tuple[frozenset[str], bool]:
    """The names that the code uses, and whether it stores into anything but its own variables."""
    inner = [_read(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
    changes_outside = any(
        step.opname in _STORES or (step.opname == "STORE_DEREF" and step.argval in code.co_freevars)
        for step in dis.get_instructions(code)
    )
    names = {part for name in code.co_names for part in name.split(".")}
    return frozenset(names.union(*(own for own, _ in inner))), changes_outside or any(own for _, own in inner)
