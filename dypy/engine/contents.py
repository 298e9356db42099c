"""What counts of an object in a digest. A change here would refuse 0.2.0's checkpoints, so add to `digest.py`."""

import dis
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import is_dataclass
from functools import partial
from hashlib import sha256
from types import CodeType, FunctionType, MethodType, SimpleNamespace
from typing import Any

import numpy as np

# What is followed, beside callables, when the user's code reads it from outside. Lists and dicts are left
# out, because they are as often caches and logs, which change while a job runs.
_SETTINGS = (int, float, str, tuple, np.ndarray, np.generic, classmethod, property)


def contents_of(value: Any) -> object:
    if hasattr(value, "__array__") and not isinstance(value, type):
        array = np.ascontiguousarray(value)
        return array.tolist() if array.dtype == object else (array.shape, sha256(array.view("u1").data).hexdigest())
    if isinstance(value, dict):
        return sorted(value.items(), key=lambda item: repr(item[0]))
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if hasattr(type(value), "__fingerprint__"):  # DyPy's own objects say what of them counts
        return type(value).__fingerprint__(value)
    if isinstance(value, MethodType | classmethod | staticmethod):
        owner = getattr(value, "__self__", None)
        counted_elsewhere = isinstance(owner, type) or hasattr(owner, "__fingerprint__")
        return value.__func__, None if counted_elsewhere else getattr(owner, "__dict__", None)
    if isinstance(value, partial):
        return value.func, value.args, value.keywords
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names
    if isinstance(value, FunctionType):
        return _function_contents(value)
    if isinstance(value, type):
        return [class_contents(ancestor) for ancestor in value.__mro__]
    if isinstance(value, property):
        return [value.fget]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    if isinstance(value, SimpleNamespace) or is_dataclass(value) or (callable(value) and not is_library(type(value))):
        return type(value), getattr(value, "__dict__", None)
    return type(value).__qualname__, getattr(value, "__name__", None)


def is_library(owner: object) -> bool:
    package = str(owner.__module__).partition(".")[0]
    return package in ("dypy", "numpy", "scipy") or package in sys.stdlib_module_names


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions(constant)


def _assigned(functions: list[Any], *stores: str) -> set[str]:
    """Names that the code itself changes, such as counters."""
    return {step.argval for own in functions for step in instructions(own.__code__) if step.opname in stores}


def _settings(named: dict[str, object], assigned: set[str]) -> dict[str, object]:
    return {
        name: value
        for name, value in named.items()
        if name not in assigned and (isinstance(value, _SETTINGS) or callable(value))
    }


def enclosed(function: FunctionType) -> dict[str, object]:
    """The variables of the functions around it that it uses."""
    variables = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # It is empty.
            variables[name] = cell.cell_contents
    return variables


def _function_contents(function: FunctionType) -> object:
    if is_library(function):
        return function.__qualname__
    code = function.__code__
    read = {step.argval for step in instructions(code) if step.opname == "LOAD_GLOBAL"}
    outside = {name: function.__globals__.get(name) for name in read} | enclosed(function)
    return (
        code,
        function.__defaults__,
        function.__kwdefaults__,
        _settings(outside, _assigned([function], "STORE_GLOBAL", "STORE_DEREF")),
    )


def class_contents(cls: type) -> object:
    if is_library(cls):
        return cls.__qualname__
    members = {name: value for name, value in vars(cls).items() if not name.startswith("__") or callable(value)}
    class_methods = [own.__func__ for own in members.values() if isinstance(own, classmethod)]
    return _settings(members, _assigned(class_methods, "STORE_ATTR"))
