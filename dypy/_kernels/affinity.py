"""The processors on which the calling thread may run."""

import os
from collections.abc import Iterator
from contextlib import contextmanager


def affinity() -> frozenset[int]:
    """Empty on a system that does not say."""
    return frozenset(os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ())


def set_affinity(processors: frozenset[int]) -> None:
    if processors and hasattr(os, "sched_setaffinity") and processors != affinity():
        os.sched_setaffinity(0, processors)


@contextmanager
def keeping_affinity() -> Iterator[None]:
    """Under OMP_PROC_BIND, OpenMP ties its caller to one core, as would be every process that the caller starts."""
    before = affinity()
    try:
        yield
    finally:
        set_affinity(before)
