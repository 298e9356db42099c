"""A pure function as it is now, so that it can be called later. A loop may by then have changed what it reads."""

import builtins
from functools import partial
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np

from dypy._user_code.allow_list import globals_read_by, imported_by, is_constant, why_not_pure

_UNCHANGING_MODULES = frozenset(("math", "cmath", "numpy", "scipy", "scipy.special"))


class _MayChange(Exception):
    """The function reads something that is not copied here."""


def frozen(function: object) -> Any:
    """A copy with variables of its own. None unless that is sure to give the answers that the function gives now."""
    if why_not_pure(function):
        return None
    try:
        return _copy(function, {})
    except (_MayChange, RecursionError):
        return None


def _copy(value: Any, functions: dict[FunctionType, FunctionType]) -> Any:
    """`functions` are those that have been copied already, since one may call itself."""
    kind = type(value)
    if kind is np.ndarray:  # Another view of a read-only one may be written to.
        return value.copy()
    if is_constant(value) or (kind is ModuleType and value.__name__ in _UNCHANGING_MODULES):
        return value
    if kind in (tuple, list):
        return kind(_copy(part, functions) for part in value)
    if kind is dict and all(map(is_constant, value)):
        return {key: _copy(part, functions) for key, part in value.items()}
    if kind is partial:
        return partial(_copy(value.func, functions), *_copy(value.args, functions), **_copy(value.keywords, functions))
    if kind is FunctionType:
        return functions.get(value) or _copy_function(value, functions)
    raise _MayChange


def _copy_function(function: FunctionType, functions: dict[FunctionType, FunctionType]) -> FunctionType:
    code, closure = function.__code__, function.__closure__ or ()
    if vars(function) or not imported_by(code) <= _UNCHANGING_MODULES:
        raise _MayChange
    variables, cells = {"__builtins__": builtins}, tuple(CellType() for _ in closure)
    copy = functions[function] = FunctionType(code, variables, function.__name__, None, cells)
    copy.__defaults__ = _copy(function.__defaults__, functions)
    copy.__kwdefaults__ = _copy(function.__kwdefaults__, functions)
    for name in globals_read_by(code) & function.__globals__.keys():
        variables[name] = _copy(function.__globals__[name], functions)
    for cell, original in zip(cells, closure, strict=True):
        try:
            contents = original.cell_contents
        except ValueError:  # The variable is yet to be set.
            raise _MayChange from None
        cell.cell_contents = _copy(contents, functions)
    return copy
