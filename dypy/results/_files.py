"""Saving and loading results. The formats' modules load on first use, to keep `import dypy` quick."""

import os

from dypy._input.checks import refusal
from dypy.results._dataset import Dataset
from dypy.results.result import Result
from dypy.results.sweep import SweepResult


def save(dataset: Dataset, path: str | os.PathLike[str]) -> None:
    from dypy.results._archive import write_archive
    from dypy.results._atomic import replacing
    from dypy.results._spreadsheet import write_csv

    name = _file_name(path)
    write = {".npz": write_archive, ".csv": write_csv}.get(os.path.splitext(name)[1].lower())
    if write is None:
        raise ValueError(refusal("path", "a file name that ends in .npz or .csv", name))
    with replacing(name) as file:
        write(dataset, file)


def load(path: str | os.PathLike[str]) -> Result | SweepResult:
    """Read a result that was saved as `.npz`. No code in the file is run, and the game's class is not needed."""
    from dypy.results._archive import read_archive

    name = _file_name(path)
    with open(name, "rb") as file:
        return read_archive(file, name)


def _file_name(path: str | os.PathLike[str]) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(refusal("path", "a file name or a pathlib.Path", path))
    return os.path.expanduser(os.fsdecode(path))
