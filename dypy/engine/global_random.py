"""Noticing that a user's dynamics draw from a global generator, which no seed of ours reaches."""

import threading

import numpy as np

from dypy._input.warn import warn
from dypy.engine.job import Job


class GlobalRandom:
    """Remembers the global generators' states from before a piece is run."""

    def __init__(self, piece: Job) -> None:
        self._before = _states() if any(point.interpreter for point in piece.points) else None

    def was_used(self) -> bool:
        return self._before is not None and self._before != _states()


def warn_of_global_random() -> None:
    warn(
        "the dynamics draw from np.random, random or a generator that all runs share, which seed= does not reach, so "
        "the runs cannot be repeated. Draw from self.rng instead, or make the function an object that holds "
        "its generator."
    )


def _states() -> tuple[object, ...]:
    import random

    state = np.random.get_state(legacy=False)  # noqa: NPY002
    inner = [own.tobytes() if isinstance(own, np.ndarray) else own for own in state.pop("state").values()]
    # A Dask worker runs pieces beside its own main thread, which draws from `random` too.
    return inner, state, random.getstate() if threading.current_thread() is threading.main_thread() else None
