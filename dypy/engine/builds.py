"""Which build of the kernels runs, and on how many threads."""

import os
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

from dypy import _checks, _limits
from dypy._version import __version__

try:
    from dypy._kernels import machine
except ImportError as error:
    raise ImportError(
        f"DyPy's compiled kernels could not be loaded from {os.path.dirname(os.path.dirname(__file__))}. "
        "If that is a source checkout, build it there with `pip install -e .`, "
        "or start Python in another folder to use an installed copy."
    ) from error

INSTRUCTION_SETS = ("baseline", "avx2", "avx512")


def usable_builds() -> list[str]:
    """The builds that are installed and that this processor can run, slowest first."""
    return list(INSTRUCTION_SETS[: machine.best_build() + 1])


def _chosen_build() -> str:
    usable = usable_builds()
    wanted = os.environ.get("DYPY_ISA", "").strip().lower() or usable[-1]
    if wanted not in usable:
        raise ImportError(_checks.refusal("DYPY_ISA", f"a build that runs here: {' or '.join(usable)}", wanted))
    return wanted


active_build = _chosen_build()
_forked = False


def _note_fork() -> None:
    global _forked
    _forked = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


@cache
def _load(build: str, name: str) -> ModuleType:
    return import_module(f"dypy._kernels.{build}.{name}")


def kernel_module(name: str) -> ModuleType:
    return _load(active_build, name)


def default_workers() -> int:
    """The cores that affinity and container quotas allow, unless OMP_NUM_THREADS says otherwise."""
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if asked.isdecimal() and int(asked) > 0:
        return min(int(asked), _limits.THREADS)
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
        "isa": active_build,
        "available_isas": usable_builds(),
        "openmp": machine.has_openmp(),
        "threads": kernel_threads(None),
    }
