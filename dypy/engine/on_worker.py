"""Running a piece on an executor's worker."""

import threading
import time
from collections.abc import Sequence
from concurrent.futures import CancelledError
from contextlib import suppress

from dypy._input.warn import silenced
from dypy._kernels.affinity import set_affinity
from dypy._user_code.failures import Failure
from dypy.engine.job import Job, Tally
from dypy.engine.packing import unpack
from dypy.engine.piece import run_piece

# A piece's tally and its seconds, or what it raised in another process.
Outcome = tuple[Tally, float] | Failure

_POLL_SECONDS = 0.5


def run_sent(packed: Sequence[bytes], threads: int) -> Outcome:
    piece = unpack(packed)
    try:
        return run_timed(piece, threads, threading.Event())
    except Exception as error:
        return Failure(error)


def run_timed(piece: Job, threads: int, abandoned: threading.Event) -> Outcome:
    def stop_if_abandoned(runs: float) -> None:
        if abandoned.is_set():
            raise CancelledError

    began = time.monotonic()
    with silenced():
        tally = run_piece(piece, threads, stop_if_abandoned)
    return tally, time.monotonic() - began


def start_local_worker(processors: frozenset[int], parent: int) -> None:
    set_affinity(processors)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A job that is killed cannot stop its workers."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        job = psutil.Process(parent)
        while job.is_running() and job.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_POLL_SECONDS)
    psutil.Process().kill()
