"""Telling the modules that were installed from the user's own."""

import os
import sys
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

_FOLDERS_OF_PACKAGES = frozenset(("site-packages", "dist-packages"))


def is_installed(variables: Mapping[str, object]) -> bool:
    """Of the module that has these global `variables`. The source of an editable install is the user's own."""
    name, path = str(variables.get("__name__")), variables.get("__file__")
    return _is_installed(name, path) if isinstance(path, str) else name in sys.builtin_module_names


@lru_cache(maxsize=2**14)
def _is_installed(name: str, path: str) -> bool:
    file = Path(path)
    if not _FOLDERS_OF_PACKAGES.isdisjoint(file.parts) or file.is_relative_to(os.path.dirname(os.__file__)):
        return True
    # `pip install --target` fills a folder of any name, and leaves its records there.
    depth = name.count(".") + 1 + (file.stem == "__init__")
    return depth < len(file.parts) and "/".join(file.parts[-depth:]) in _recorded_files(file.parents[depth - 1])


@lru_cache(maxsize=64)
def _recorded_files(folder: Path) -> frozenset[str]:
    from importlib.metadata import distributions

    records = (own.read_text("RECORD") or "" for own in distributions(path=[str(folder)]))
    return frozenset(line.partition(",")[0] for record in records for line in record.splitlines())
