"""Figures to files."""

import os
from collections.abc import Sequence
from pathlib import Path

from matplotlib import rcParams
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from dypy._input.checks import refusal

_PRINT_DPI = 300


def checked_path(value: object, formats: Sequence[str] = ()) -> Path:
    """Where a figure can be written. The suffix picks the format; the default format is added where there is none.

    `formats` replaces matplotlib's, and its first is the default.
    """
    if not isinstance(value, str | os.PathLike):
        raise TypeError(refusal("save", "a path", value))
    path = Path(value).expanduser()
    if not path.name or os.fspath(value).endswith(("/", os.sep)):
        raise ValueError(refusal("save", "the path of a file", os.fspath(value)))
    if not path.suffix[1:2].isalpha():  # "mu_0.05" has no suffix
        path = path.with_name(f"{path.name}.{formats[0] if formats else rcParams['savefig.format']}")
    formats = formats or sorted(FigureCanvasBase.get_supported_filetypes())
    if path.suffix[1:].lower() not in formats:
        raise ValueError(refusal("save", f"a path that ends in one of {', '.join(formats)}", os.fspath(value)))
    if path.is_dir() or not path.parent.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(refusal("save", "a file in a folder that exists and can be written to", os.fspath(value)))
    return path.absolute()


def is_same_file(path: Path, other: Path | None) -> bool:
    """Letter case is left aside, as many file systems do."""
    return other is not None and str(path.resolve()).casefold() == str(other.resolve()).casefold()


def save_figure(figure: Figure, path: Path) -> None:
    """Write at print resolution, unless the user's matplotlib settings name another."""
    dpi = _PRINT_DPI if rcParams["savefig.dpi"] == "figure" else None
    # A figure with no layout engine has left no room for a legend beside its axes.
    figure.savefig(path, dpi=dpi, bbox_inches=None if figure.get_layout_engine() else "tight")
