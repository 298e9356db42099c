"""A digest of everything that decides a job's numbers, the seed apart. It is the same in every process."""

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

from dypy._model import Model
from dypy.engine.job import Job

# What is followed, beside callables, when the user's code reads it from outside. Lists and dicts are left
# out, because they are as often caches and logs, which change while a job runs.
_SETTINGS = (int, float, str, tuple, np.ndarray, np.generic, classmethod, property)


def fingerprint(job: Job) -> str:
    digest = _Digest()
    points = [(_law_of(model), meter.identity(), interpreter) for model, meter, interpreter in job.points]
    digest.add((job.runs, job.generations, job.stride, job.labels, job.first_row, job.recording, job.keeps_values))
    digest.add(points)
    # What a classifier answers also shows changes that its code does not.
    digest.add([answers for end in (0, -1) if (answers := job.points[end].meter.probe()) is not None])
    return digest.sha.hexdigest()


def _law_of(model: Model) -> list[object]:
    """Without what only guides scheduling. The models that 0.2.0 had are laid out as there, for its checkpoints."""
    fields = model._replace(lanes=0, cost=0, memory=0, splits=False)._asdict()
    if not model.resizes_groups:
        del fields["resizes_groups"]
    if model.kernel == "flow" and not model.settings["law"]:
        fields |= {
            "kernel": "replicator",
            "settings": {name: model.settings[name] for name in ("duration", "tolerance")},
        }
    return list(fields.values())


class _Digest:
    def __init__(self) -> None:
        self.sha = sha256()
        self._seen: dict[int, tuple[int, object]] = {}

    def add(self, value: object) -> None:
        if value is None or isinstance(value, bool | int | float | complex | str | bytes | range | np.generic):
            self.sha.update(f"{value!r};".encode(errors="backslashreplace"))
        elif isinstance(value, list | tuple):
            self.sha.update(b"[")
            for entry in value:
                self.add(entry)
            self.sha.update(b"]")
        elif isinstance(value, np.ndarray) and value.dtype != object and value.size < 10_000:
            self.add((value.dtype.str, value.shape, value.tobytes()))
        elif id(value) in self._seen:
            self.add(("again", self._seen[id(value)][0]))
        else:
            self._seen[id(value)] = len(self._seen), value
            self.add(_parts(value))


def _parts(value: Any) -> object:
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
        return _function_parts(value)
    if isinstance(value, type):
        return [_class_parts(ancestor) for ancestor in value.__mro__]
    if isinstance(value, property):
        return [value.fget]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    if isinstance(value, SimpleNamespace) or is_dataclass(value) or (callable(value) and not _is_library(type(value))):
        return type(value), getattr(value, "__dict__", None)
    return type(value).__qualname__, getattr(value, "__name__", None)


def _is_library(owner: object) -> bool:
    package = str(owner.__module__).partition(".")[0]
    return package in ("dypy", "numpy", "scipy") or package in sys.stdlib_module_names


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _assigned(functions: list[Any], *stores: str) -> set[str]:
    """Names that the code itself changes, such as counters."""
    return {step.argval for own in functions for step in _instructions(own.__code__) if step.opname in stores}


def _settings(named: dict[str, object], assigned: set[str]) -> dict[str, object]:
    return {
        name: value
        for name, value in named.items()
        if name not in assigned and (isinstance(value, _SETTINGS) or callable(value))
    }


def _function_parts(function: FunctionType) -> object:
    if _is_library(function):
        return function.__qualname__
    code = function.__code__
    read = {step.argval for step in _instructions(code) if step.opname == "LOAD_GLOBAL"}
    outside = {name: function.__globals__.get(name) for name in read}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            outside[name] = cell.cell_contents
    return (
        code,
        function.__defaults__,
        function.__kwdefaults__,
        _settings(outside, _assigned([function], "STORE_GLOBAL", "STORE_DEREF")),
    )


def _class_parts(cls: type) -> object:
    if _is_library(cls):
        return cls.__qualname__
    members = {name: value for name, value in vars(cls).items() if not name.startswith("__") or callable(value)}
    class_methods = [own.__func__ for own in members.values() if isinstance(own, classmethod)]
    return _settings(members, _assigned(class_methods, "STORE_ATTR"))
