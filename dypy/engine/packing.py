"""A piece as bytes for another process."""

import io
import pickle
import sys
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from types import ModuleType
from typing import Any

import cloudpickle

from dypy._input.generators import is_generator
from dypy.engine.installed import is_installed
from dypy.engine.job import Job, numpy_release, numpy_streams

# The piece without its points; the points; and then their large arrays. Many pieces may share all but the first.
Packed = list[bytes | memoryview]
LARGE_BYTES = 2**16

_REGISTRY_LOCK = threading.Lock()


class CannotSend(TypeError):
    """The job's Python objects do not survive the way to a worker."""


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Lists the random generators that it meets."""

    def __init__(self, file: io.BytesIO, stays_inside: Callable[[pickle.PickleBuffer], bool]) -> None:
        super().__init__(file, buffer_callback=stays_inside)
        self.generators: list[object] = []

    def reducer_override(self, value: object) -> Any:
        if is_generator(value):
            self.generators.append(value)
        return super().reducer_override(value)


def pack(piece: Job) -> Packed:
    """cloudpickle also carries classes and functions that were defined in a script or a notebook."""
    large: list[memoryview] = []

    def stays_inside(buffer: pickle.PickleBuffer) -> bool:
        if is_large := buffer.raw().nbytes >= LARGE_BYTES:
            large.append(buffer.raw())
        return not is_large

    packer = _Packer(file := io.BytesIO(), stays_inside)
    try:
        packer.dump((piece.points, packer.generators))  # The list is full by the time that its turn comes.
    except Exception as error:
        raise CannotSend(f"with an executor, the game and the dynamics must be picklable; got: {error}") from error
    return [pickle.dumps((replace(piece, points=()), numpy_streams(piece))), file.getvalue(), *large]


def unpack(packed: Sequence[bytes]) -> tuple[Job, list[object]]:
    """Also returns the random generators in the piece."""
    sizes, pickled_points, *large = packed
    piece, streams = pickle.loads(sizes)
    if streams not in ("", numpy_release()):
        raise RuntimeError(f"workers must run NumPy {streams}, to give the same numbers; one runs {numpy_release()}")
    try:
        # Copies, since the user's code may write to an array that other pieces get too.
        points, generators = pickle.loads(pickled_points, buffers=map(bytearray, large))
    except Exception as error:
        raise CannotSend(f"workers must be able to import the game and the dynamics; got: {error!r}") from error
    return replace(piece, points=points), generators


def pack_with_user_modules(piece: Job) -> Packed:
    """A worker that imported the user's modules afresh would miss what the script has set in them since."""
    with _REGISTRY_LOCK:
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [module for module in _user_modules() if module.__name__ not in registered]
        try:
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            return pack(piece)
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


def _user_modules() -> list[ModuleType]:
    """Those that are not installed, and not part of a package with compiled code."""
    files = {
        name: path
        for name, module in sys.modules.copy().items()
        if type(module) is ModuleType
        and module.__name__ == name
        and isinstance(path := vars(module).get("__file__"), str)
    }
    compiled = {name.partition(".")[0] for name, path in files.items() if not path.endswith(".py")}
    modules = [sys.modules[name] for name in files if name.partition(".")[0] not in compiled]
    return [module for module in modules if not is_installed(vars(module))]
