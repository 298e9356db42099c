"""How many threads run the kernels."""

import os
from functools import lru_cache
from typing import Any

from dypy._input import limits
from dypy._kernels import builds, machine
from dypy._version import __version__

_forked = False


def _note_fork() -> None:
    global _forked
    _forked = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def default_workers() -> int:
    """The cores that affinity and container quotas allow, unless OMP_NUM_THREADS says otherwise."""
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if asked.isdecimal() and int(asked) > 0:
        return min(int(asked), limits.THREADS)
    return _cores(frozenset(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None)


@lru_cache(maxsize=1)
def _cores(affinity: frozenset[int] | None) -> int:
    """Reading a container's quota takes as long as a small job, so it is done anew only for another `affinity`."""
    from joblib import cpu_count

    return int(cpu_count())


def kernel_threads(asked: int | None) -> int:
    # A forked child inherits libgomp's thread pool without its threads, and would wait for them for ever.
    if _forked or not machine.has_openmp():
        return 1
    return asked or default_workers()


def build_info() -> dict[str, Any]:
    """The version, the instruction set in use and those available, OpenMP, and the default thread count."""
    return {
        "version": __version__,
        "isa": builds.active_build,
        "available_isas": builds.usable_builds(),
        "openmp": machine.has_openmp(),
        "threads": kernel_threads(None),
    }
