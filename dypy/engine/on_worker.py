"""Running a piece on an executor's worker."""

import threading
import time
from collections.abc import Sequence
from concurrent.futures import CancelledError

import cloudpickle
import numpy as np

from dypy._input.generators import reseed
from dypy._input.warn import silenced
from dypy.engine.global_random import GlobalRandom
from dypy.engine.job import Job, Tally
from dypy.engine.packing import unpack
from dypy.engine.piece import run_piece

# A piece's tally, its seconds, and whether it drew from a global generator.
Outcome = tuple[Tally, float, bool]


def run_sent(packed: Sequence[bytes], threads: int) -> Outcome:
    piece, generators = unpack(packed)
    copied = set().union(*(point.interpreter.copied_generators() for point in piece.points if point.interpreter))
    shared = [own for own in generators if id(own) not in copied]
    reseed(shared, np.random.SeedSequence())
    before = cloudpickle.dumps(shared)
    tally, seconds, used_global_random = run_timed(piece, threads, threading.Event())
    return tally, seconds, used_global_random or cloudpickle.dumps(shared) != before


def run_timed(piece: Job, threads: int, abandoned: threading.Event) -> Outcome:
    def stop_if_abandoned(runs: float) -> None:
        if abandoned.is_set():
            raise CancelledError

    began, global_random = time.monotonic(), GlobalRandom(piece)
    with silenced():
        tally = run_piece(piece, threads, stop_if_abandoned)
    return tally, time.monotonic() - began, global_random.was_used()
