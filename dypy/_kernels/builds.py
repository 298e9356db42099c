"""Which build of the kernels runs."""

import os
from functools import cache
from importlib import import_module
from types import ModuleType

from dypy._input import checks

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
        raise ImportError(checks.refusal("DYPY_ISA", f"a build that runs here: {' or '.join(usable)}", wanted))
    return wanted


active_build = _chosen_build()


@cache
def _load(build: str, name: str) -> ModuleType:
    return import_module(f"dypy._kernels.{build}.{name}")


def kernel_module(name: str) -> ModuleType:
    return _load(active_build, name)
