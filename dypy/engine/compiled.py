"""Running a piece on the compiled kernels, in slices short enough for Ctrl-C and progress."""

from collections.abc import Callable
from functools import lru_cache
from hashlib import blake2b

import numpy as np

from dypy._kernels import builds
from dypy._model import WIDEST_VECTOR, Model
from dypy.engine.job import Job, Output
from dypy.engine.threads import kernel_threads

_SLICE_SECONDS = 0.1
# Less work than this, in rough nanoseconds, is over before a second thread has woken.
_WORTH_THREADS = 1e5
# One generation of a block must end well within a slice.
_BLOCK_GENERATION = 2e7


def run_compiled(piece: Job, output: Output, threads: int | None, report: Callable[[float], None]) -> None:
    tasks, offset = [], 0
    for index, point in enumerate(piece.points):
        runs = piece.runs_of(index)
        if point.interpreter is None:
            tasks.append((point.model, piece.first_point + index, runs, offset))
        offset += len(runs)
    total = sum(len(runs) for _, _, runs, _ in tasks)
    splits = any(model.splits for model, *_ in tasks)
    work = sum(model.cost * len(runs) for model, _, runs, _ in tasks) * (piece.generations + 10)
    worth_threads = (total > 1 or splits) and (threads is not None or work > _WORTH_THREADS)
    team = kernel_threads(threads) if worth_threads else 1
    # Threads share out whole runs, unless that would leave some idle and a run can be split.
    slots = 1 if splits and total < 4 * team and total % team else min(team, total)

    scales = piece.recording or (0.0, 0.0)
    batch = builds.kernel_module("batch").Batch(
        [
            (model, builds.kernel_module(model.kernel).KERNEL, point, runs.start, len(runs), offset, lanes)
            for model, point, runs, offset in tasks
            for lanes in [_block_size(model, len(runs), -(-slots // len(tasks)))]
        ],
        output,
        stream_key(piece.seed),
        piece.generations,
        piece.stride,
        scales[0],
        scales[1],
        slots,
        team if slots == 1 else 1,
    )
    done, finished = 0.0, False
    try:
        while not finished:
            finished = batch.advance(_SLICE_SECONDS)
            report(batch.runs_done() - done)
            done = batch.runs_done()
    finally:
        batch.close()


def _block_size(model: Model, runs: int, slots: int) -> int:
    """Runs to a block, so that the threads get equally many blocks of whole vectors."""
    most = min(model.lanes, max(WIDEST_VECTOR, int(_BLOCK_GENERATION / model.cost)))
    blocks = -(-runs // (most * slots)) * slots
    even = -(-runs // blocks)
    return min(most, -(-even // WIDEST_VECTOR) * WIDEST_VECTOR if even > 2 * WIDEST_VECTOR else even)


@lru_cache(maxsize=8)
def stream_key(seed: int) -> np.ndarray[tuple[int], np.dtype[np.uint64]]:
    """The 256 bits from which the kernels derive the stream of each point, run and group."""
    digest = blake2b(seed.to_bytes(seed.bit_length() // 8 + 1, "little"), digest_size=32).digest()
    return np.frombuffer(digest, dtype="<u8").astype(np.uint64)
