"""Running pieces on an executor: the user's own, a Dask client's, or a pool of local processes."""

import io
import multiprocessing
import sys
import sysconfig
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

from dypy._input.checks import refusal
from dypy._input.generators import is_generator, reseed
from dypy._input.warn import silenced
from dypy._kernels.affinity import set_affinity
from dypy._version import __version__
from dypy.engine.cutter import Cutter
from dypy.engine.global_random import GlobalRandom
from dypy.engine.job import Job, Tally
from dypy.engine.piece import run_piece
from dypy.engine.threads import BOUND_PROCESSORS

_UNKNOWN_WORKERS = 8
_POLL_SECONDS = 0.2
_REGISTRY_LOCK = threading.Lock()
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_ONE_THREAD_EACH = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_ONE_THREAD_EACH["OMP_PROC_BIND"] = "false"  # Every process would bind itself to the same core.
# A piece's tally, its seconds, and whether it drew from a global generator.
_Outcome = tuple[Tally, float, bool]


class CannotSend(TypeError):
    """The job's Python objects do not survive the way to a worker."""


class Workers:
    def __init__(self, executor: Any, packer: Callable[[Job], bytes] | None = None) -> None:
        self._pack = packer or pack
        self._abandoned = threading.Event()
        self._client = executor if hasattr(executor, "get_executor") and not isinstance(executor, type) else None
        # Dask would otherwise hash each piece, to see whether it has been run before.
        self._executor = executor.get_executor(pure=False) if self._client else executor
        if isinstance(executor, type) or not callable(getattr(self._executor, "submit", None)):
            raise TypeError(refusal("executor", "a concurrent.futures.Executor or a Dask Client", executor))

    def count(self) -> int:
        """Asked again as the job runs, since a cluster may still be starting."""
        if self._client:
            return int(sum(self._client.nthreads().values())) or _UNKNOWN_WORKERS
        return int(getattr(self._executor, "_max_workers", None) or _UNKNOWN_WORKERS)

    def count_here(self) -> int:
        """Those that are known to share a machine."""
        return int(getattr(self._executor, "_max_workers", None) or 1)

    def run(
        self, cutter: Cutter, threads: int, while_waiting: Callable[[], None]
    ) -> Generator[tuple[Tally, bool], None, None]:
        """Tallies as they arrive, and whether each used a global generator. A worker has at most two in flight."""
        flying: set[Future[_Outcome]] = set()
        try:
            while cutter or flying:
                limit = 2 * self.count()
                while cutter and len(flying) < limit:
                    flying.add(self._submit(cutter.take(), threads))
                landed = wait(flying, _POLL_SECONDS, FIRST_COMPLETED).done
                while_waiting()
                # Good pieces go first, so that a checkpoint keeps them.
                for future in sorted(landed, key=lambda own: own.cancelled() or own.exception() is not None):
                    flying.remove(future)
                    tally, seconds, used_global_random = future.result()
                    cutter.learn(len(tally.span), seconds)
                    yield tally, used_global_random
        finally:
            self._abandoned.set()
            for future in flying:
                future.cancel()

    def _submit(self, piece: Job, threads: int) -> Any:
        if isinstance(self._executor, ThreadPoolExecutor):
            return self._executor.submit(_run_timed, piece, threads, self._abandoned)
        return self._executor.submit(_run_packed, self._pack(piece), threads, __version__)


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Lists the random generators that it meets."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.generators: list[object] = []

    def reducer_override(self, value: object) -> Any:
        if is_generator(value):
            self.generators.append(value)
        return super().reducer_override(value)


def pack(piece: Job) -> bytes:
    """cloudpickle also carries classes and functions that were defined in a script or a notebook."""
    packer = _Packer(file := io.BytesIO())
    try:
        packer.dump((piece, packer.generators))  # The list is full by the time that its turn comes.
        return file.getvalue()
    except Exception as error:
        raise CannotSend(f"with an executor, the game and the dynamics must be picklable; got: {error}") from error


def _pack_with_user_modules(piece: Job) -> bytes:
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
    return [
        sys.modules[name]
        for name, path in files.items()
        if name.partition(".")[0] not in compiled and "-packages" not in path and not path.startswith(_STANDARD_LIBRARY)
    ]


def _run_packed(packed: bytes, threads: int, version: str) -> _Outcome:
    if version != __version__:
        raise RuntimeError(f"workers must run DyPy {version}, to give the same numbers; one runs {__version__}")
    try:
        piece, generators = cloudpickle.loads(packed)
    except Exception as error:
        raise CannotSend(f"workers must be able to import the game and the dynamics; got: {error!r}") from error
    copied = set().union(*(point.interpreter.copied_generators() for point in piece.points if point.interpreter))
    shared = [own for own in generators if id(own) not in copied]
    reseed(shared, np.random.SeedSequence())
    before = cloudpickle.dumps(shared)
    tally, seconds, used_global_random = _run_timed(piece, threads, threading.Event())
    return tally, seconds, used_global_random or cloudpickle.dumps(shared) != before


def _run_timed(piece: Job, threads: int, abandoned: threading.Event) -> _Outcome:
    def stop_if_abandoned(runs: float) -> None:
        if abandoned.is_set():
            raise CancelledError

    began, global_random = time.monotonic(), GlobalRandom(piece)
    with silenced():
        tally = run_piece(piece, threads, stop_if_abandoned)
    return tally, time.monotonic() - began, global_random.was_used()


def can_start_processes(piece: Job) -> bool:
    if multiprocessing.current_process().daemon:
        return False
    try:
        _pack_with_user_modules(piece)
    except CannotSend:
        return False
    return True


@contextmanager
def local_processes(count: int) -> Iterator[Workers]:
    """loky's processes do not run the user's script again, so it needs no `__main__` guard."""
    from joblib.externals.loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, env=_ONE_THREAD_EACH, initializer=set_affinity, initargs=(BOUND_PROCESSORS,))
    try:
        yield Workers(pool, _pack_with_user_modules)
    finally:
        pool.shutdown(kill_workers=True)
