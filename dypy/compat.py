"""Importing this makes the paper's import lines work: `games`, `dynamics` and `wrapper` become names for DyPy's.

It raises an ImportError where one of those names already belongs to another module.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

__all__: list[str] = []

_NAMES = ("games", "dynamics", "wrapper")


class _Aliases(Loader):
    """A finder, not entries in `sys.modules`, so that it also notices a module on a path that is added later."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name in _NAMES:
            _require_free(name)
        elif not _is_alias(name.partition(".")[0]) or find_spec(f"dypy.{name}") is None:
            return None
        return ModuleSpec(name, self)

    def exec_module(self, module: ModuleType) -> None:
        # The very same module, so that both paths give the same classes.
        sys.modules[module.__name__] = import_module(f"dypy.{module.__name__}")


def _is_alias(name: str) -> bool:
    return name in _NAMES and name in sys.modules and sys.modules[name] is sys.modules.get(f"dypy.{name}")


def _other_module(name: str) -> str | None:
    """Where the module is that `import name` gives without DyPy, if there is one."""
    if name in sys.modules:
        return None if _is_alias(name) else repr(sys.modules[name])
    for finder in sys.meta_path:
        if type(finder).__module__ != __name__ and hasattr(finder, "find_spec"):
            if (spec := finder.find_spec(name, None)) is not None:
                # Python takes any folder for a package, but one that holds only data is in nobody's way.
                folders = spec.submodule_search_locations or ()
                return spec.origin or next((own for own in folders if any(Path(own).rglob("*.py"))), None)
    return None


def _require_free(name: str) -> None:
    if (other := _other_module(name)) is not None:
        raise ImportError(
            f"dypy.compat needs the module name {name!r}, which is taken by {other}. Rename that, or drop "
            "`import dypy.compat` and write the prefix: `from dypy.wrapper import GameDynamicsWrapper`.",
            name=name,
        )


for _name in _NAMES:
    _require_free(_name)
sys.meta_path.insert(0, _Aliases())
