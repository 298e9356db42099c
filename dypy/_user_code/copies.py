"""Copies of a user's objects and code, with the variables and classes that the code reaches."""

import io
import marshal
import pickle
import random
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from enum import Enum
from functools import lru_cache
from types import CodeType, ModuleType
from typing import Any, Generic, TypeVar

import cloudpickle
import numpy as np

from dypy._user_code.allow_list import imported_by
from dypy._user_code.generators import is_generator, reseed
from dypy._user_code.installed import user_modules

_Value = TypeVar("_Value")

_REGISTRY_LOCK = threading.RLock()
_LOCKS = type(threading.Lock()), type(threading.RLock())
_CACHED_FUNCTION = type(lru_cache(len))
_OF_THE_IMPORT_SYSTEM = ("__builtins__", "__loader__", "__spec__")
_PLACE_OF_CLASS_ID = -2  # among the arguments from which cloudpickle rebuilds a class


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Pickles the user's own modules by value, as it does a script, and lists the random generators that it meets.

    A worker that imported such a module afresh would miss what the script has set in it since.
    """

    def __init__(self, file: Any, buffer_callback: Callable[[pickle.PickleBuffer], object] | None = None) -> None:
        super().__init__(file, buffer_callback=buffer_callback)
        self.generators: list[object] = []
        self._imports: set[str] = set()

    def dump_with_generators(self, value: object) -> None:
        with _user_modules_by_value():
            self.dump((value, self.generators))  # The list is full by the time that its turn comes.

    def modules_left_behind(self) -> list[str]:
        """The user's own that the pickled functions import as they run. Another process would load them afresh."""
        names = [module.__name__ for module in user_modules()] if self._imports else []
        # `from . import name` has no module's name.
        return [name for name in names if {name, name.rpartition(".")[2], "" if "." in name else name} & self._imports]

    def reducer_override(self, value: Any) -> Any:
        if value is random:  # Other threads, such as a Dask worker's, draw from the real one.
            return _random_module, (random.random.__self__,)  # type: ignore[attr-defined]
        if isinstance(value, CodeType):  # cloudpickle drops its file's name, which tracebacks and debuggers need.
            self._imports |= imported_by(value)
            return marshal.loads, (marshal.dumps(value),)
        if is_generator(value):
            self.generators.append(value)
        if isinstance(value, random.SystemRandom):  # It has the same methods, but takes no seed.
            return random.Random, (0,)
        if type(value) is _Module or (type(value) is ModuleType and value in user_modules()):
            variables = {name: own for name, own in vars(value).items() if name not in _OF_THE_IMPORT_SYSTEM}
            return _Module, (self.globals_ref.setdefault(id(vars(value)), {}),), variables
        if type(value) is _CACHED_FUNCTION and _is_by_value(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        reduced = super().reducer_override(value)
        is_class_by_value = isinstance(value, type) and reduced is not NotImplemented and len(reduced) > 2
        if is_class_by_value and not is_known_by_identity(value):
            # With its id, cloudpickle would overwrite the original class instead of making another.
            arguments = list(reduced[1])
            arguments[_PLACE_OF_CLASS_ID] = None
            reduced[2][0].pop("__slotnames__", None)  # Pickling an instance leaves this in its class.
            return reduced[0], tuple(arguments), *reduced[2:]
        return reduced


class Snapshot(Generic[_Value]):
    """A value as it is now, to be copied in this process. All copies share the `constants`, and what cannot change."""

    def __init__(self, value: _Value, constants: Iterable[object] = ()) -> None:
        pickler = _SharingPickler(file := io.BytesIO(), constants)
        self._shared = pickler.shared
        try:
            pickler.dump_with_generators(value)
        except Exception as error:
            raise CannotCopy(error) from error
        self._pickled = file.getvalue()

    def copy(self, stream: "np.random.SeedSequence") -> tuple[_Value, list[object]]:
        """Also returns the copy's generators, which are seeded from the stream."""
        unpickler = _SharingUnpickler(io.BytesIO(self._pickled))
        unpickler.shared = self._shared
        try:
            value, generators = unpickler.load()
        except Exception as error:
            raise CannotCopy(error) from error
        reseed(generators, stream)
        return value, generators


def generators_in(value: object, constants: Iterable[object]) -> list[object]:
    """Those outside the `constants`, as far as the value can be pickled."""
    pickler = _SharingPickler(io.BytesIO(), constants)
    with suppress(Exception):
        pickler.dump_with_generators(value)
    return pickler.generators


class CannotCopy(TypeError):
    def __str__(self) -> str:
        return (
            "each run starts from its own copy of your code and of all that it refers to, which must therefore be "
            f"picklable; got: {self.args[0]}. Keep such an object in a local variable of the function that uses it."
        )


class _SharingPickler(Pickler):
    def __init__(self, file: io.BytesIO, constants: Iterable[object]) -> None:
        super().__init__(file)
        self.shared = {id(own): own for own in constants if own is not None}

    def persistent_id(self, value: object) -> int | None:
        if _is_shared(value):
            self.shared[id(value)] = value
        return id(value) if id(value) in self.shared else None


def _is_shared(value: object) -> bool:
    """Whether it can hold no state of a model."""
    if isinstance(value, io.IOBase):
        return value.closed or not value.readable()
    if isinstance(value, np.ndarray):
        return not (value.flags.writeable or value.dtype.hasobject)
    if isinstance(value, type):
        return is_known_by_identity(value)
    return isinstance(value, _LOCKS) or type(value).__module__.startswith("tqdm.")


class _SharingUnpickler(pickle.Unpickler):
    shared: dict[int, object]

    def persistent_load(self, key: int) -> object:
        return self.shared[key]


class _Module:
    """A copy of a user's module. cloudpickle's own would not share its variables with the module's functions."""

    def __init__(self, variables: dict[str, object]) -> None:
        self.__dict__ = variables


def _cached(function: Callable[..., object], options: dict[str, Any]) -> object:
    return lru_cache(**options)(function)


def _is_by_value(code: object) -> bool:
    """Whether a function or a class is from a script, a notebook or a module of the user's own."""
    module = sys.modules.get(code.__module__)
    return module is None or code.__module__ == "__main__" or module in user_modules()


def is_known_by_identity(cls: type) -> bool:
    """Whether code outside the copy must know the class, or its members, again."""
    return issubclass(cls, BaseException | Enum)


def _random_module(generator: random.Random) -> ModuleType:
    module = ModuleType("private_random")
    for name in random.__all__:
        setattr(module, name, getattr(generator, name, getattr(random, name)))
    return module


@contextmanager
def _user_modules_by_value() -> Iterator[None]:
    with _REGISTRY_LOCK:
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [module for module in user_modules() if module.__name__ not in registered]
        try:
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            yield
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
