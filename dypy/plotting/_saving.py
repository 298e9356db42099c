"""Figures and films to files, whole or not at all."""

import hashlib
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib import rcParams
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from dypy._input.atomic import refuse_special_file, replacing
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
    refuse_special_file("save", str(path))
    folder = Path(os.path.realpath(path)).parent  # The new file is written there before it replaces the old one.
    if (
        path.is_dir()
        or not folder.is_dir()
        or not all(os.access(own, os.W_OK) for own in (folder, path) if own.exists())
    ):
        raise ValueError(refusal("save", "a file in a folder that exists and can be written to", os.fspath(value)))
    return path.absolute()


def require_latex(path: Path) -> None:
    """For a figure that is saved after a job, when it is too late to find that it cannot be."""
    program = rcParams["pgf.texsystem"] if path.suffix.lower() == ".pgf" else rcParams["text.usetex"] and "latex"
    if program and not shutil.which(program):
        raise ValueError(
            f"saving {path.name!r} needs {program}, which is not installed. Install it, or save in a format other "
            "than .pgf, with matplotlib's text.usetex off."
        )


def is_same_file(path: Path, other: Path | None) -> bool:
    """Letter case is left aside, as many file systems do."""
    return other is not None and str(path.resolve()).casefold() == str(other.resolve()).casefold()


def save_figure(figure: Figure, path: Path) -> None:
    """Write at print resolution, unless the user's matplotlib settings name another."""
    dpi = _PRINT_DPI if rcParams["savefig.dpi"] == "figure" else None
    # A figure with no layout engine has left no room for a legend beside its axes.
    box = None if figure.get_layout_engine() else "tight"
    with drafted(path) as draft:
        figure.savefig(draft, dpi=dpi, bbox_inches=box)


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A name to write to, in a folder of its own. That file takes the place of `path` if the block has no error.

    ffmpeg takes no open file, and some formats put images beside theirs, over any that have those names.
    """
    with TemporaryDirectory() as folder:
        # The images are named after the draft, in letters that need no escapes in LaTeX, XML or HTML.
        draft = Path(folder, re.sub("[^A-Za-z0-9_]", "-", path.stem)[:100] + path.suffix.lower())
        yield draft
        content = draft.read_bytes()
        with replacing(str(path)) as file:
            for images in set(Path(folder).iterdir()) - {draft}:
                name = os.fsencode(_copy_under_digest(images, path.parent))
                content = content.replace(bytes(images), name).replace(os.fsencode(images.name), name)
            file.write(content)


def _copy_under_digest(images: Path, folder: Path) -> str:
    """Copy an image, or a folder of them, and return its new name. No other contents can have that name."""
    digest = hashlib.sha256()
    for image in sorted(images.iterdir()) if images.is_dir() else [images]:
        digest.update(image.read_bytes())
    copy = folder / f"{images.stem}-{digest.hexdigest()[:12]}{images.suffix}"
    if images.is_dir():
        shutil.copytree(images, copy, dirs_exist_ok=True)
    else:
        with replacing(str(copy)) as file:
            file.write(images.read_bytes())
    return copy.name
