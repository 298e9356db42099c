"""Which build of the kernels runs."""

import os
from functools import cache
from importlib import import_module
from types import ModuleType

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
    return [name for index, name in enumerate(INSTRUCTION_SETS) if machine.runs_build(index)]


def _chosen_build() -> str:
    usable = usable_builds()
    wanted = os.environ.get("DYPY_ISA", "").strip().lower() or (usable or ["baseline"])[-1]
    if wanted not in usable:
        raise ImportError(
            f"DYPY_ISA must be a build that is installed and runs here: {' or '.join(usable) or 'none does'}; got "
            f"{wanted!r}. An editable install is built for its own processor alone, unless DYPY_ALL_BUILDS=1 is set."
        )
    return wanted


active_build = _chosen_build()


@cache
def _load(build: str, name: str) -> ModuleType:
    return import_module(f"dypy._kernels.{build}.{name}")


def kernel_module(name: str) -> ModuleType:
    return _load(active_build, name)
