"""Carrying a user's exception from a worker to the caller.

Pickle alone calls its class with `args`, which fails or garbles the message if the class takes other arguments.
"""

import pickle
import traceback
from contextlib import suppress
from typing import Any, NoReturn

import cloudpickle


class WorkerTraceback(Exception):
    """Shows where the exception below it was raised."""


class Failure:
    """It is plain bytes and text, which any executor can send."""

    def __init__(self, error: Exception) -> None:
        self._traceback, self._message = "".join(traceback.format_exception(error)), str(error)
        self._name = type(error).__name__
        _, arguments, *_ = _built_in_base(type(error)).__reduce__(error)
        self._class, self._arguments = _pickled(type(error)), _pickled(arguments)
        self._attributes = {name: _pickled(value) for name, value in vars(error).items()}

    def raise_here(self) -> NoReturn:
        """What could not make the journey is left out."""
        cls, arguments = _unpickled(self._class, None), _unpickled(self._arguments, (self._message,))
        if cls is None:
            cls, arguments = RuntimeError, (f"{self._name}: {self._message}",)
        base = _built_in_base(cls)
        error = base.__new__(cls, *arguments)
        base.__init__(error, *arguments)
        vars(error).update({name: _unpickled(value, None) for name, value in self._attributes.items()})
        raise error from WorkerTraceback(f"\n{self._traceback}")


def _built_in_base(cls: type) -> Any:
    return next(base for base in cls.__mro__ if base.__module__ == "builtins" and issubclass(base, BaseException))


def _pickled(value: object) -> bytes:
    with suppress(Exception):
        return bytes(cloudpickle.dumps(value))
    return b""


def _unpickled(pickled: bytes, default: object) -> Any:
    with suppress(Exception):
        return pickle.loads(pickled)
    return default
