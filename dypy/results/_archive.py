"""The `.npz` format. docs/files.md specifies it; a change that older readers would misread needs a new FORMAT."""

import json
import zipfile
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from dypy._input import memory
from dypy._version import __version__
from dypy.results._dataset import Dataset
from dypy.results._parameters import described
from dypy.results.result import Result
from dypy.results.sweep import SweepResult

FORMAT = 1
_HEADER = "dypy"
_ZIP_START = b"PK\x03\x04"


def write_archive(dataset: Dataset, file: BinaryIO) -> None:
    header = {
        "format": FORMAT,
        "version": dataset.version,
        "seed": hex(dataset.seed),  # As text, since most JSON readers round long integers.
        "labels": dataset.labels,
        "parameters": described(dataset.parameters),
    }
    arrays: dict[str, NDArray[Any]]
    if isinstance(dataset, SweepResult):
        header |= {"kind": "SweepResult", "axes": list(dataset.axes)}
        arrays = {"data": dataset.data} | {f"axis_{index}": own for index, own in enumerate(dataset.axes.values())}
    else:
        assert isinstance(dataset, Result)
        header |= {"kind": "Result", "player_labels": dataset.player_labels, "strategy_labels": dataset.strategy_labels}
        arrays = {"shares": dataset._shares, "variances": dataset._variances, "generations": dataset.generations}
        for name in ("frequencies", "payoffs", "final_counts"):
            arrays |= {f"{name}_{index}": own for index, own in enumerate(getattr(dataset, name))}
        if dataset.final_strategies is not None:
            arrays["final_strategies"] = dataset.final_strategies
    header["arrays"] = list(arrays)
    text = np.array(json.dumps(header, allow_nan=False).encode("ascii"))
    # Not `numpy.savez_compressed`, whose level of compression is several times slower.
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, values in {_HEADER: text, **arrays}.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, values, allow_pickle=False)


class _Unreadable(Exception):
    """The cause, for a file that is not merely damaged."""


def read_archive(file: BinaryIO, name: str) -> Result | SweepResult:
    try:
        _require_zip(file, name)
        with zipfile.ZipFile(file) as archive:
            header = _header(archive)
            arrays = {own: _array(archive, own) for own in _texts(header["arrays"])}
        if header["kind"] not in ("Result", "SweepResult"):
            raise ValueError(f"there is no kind {header['kind']!r}")
        return _result(header, arrays) if header["kind"] == "Result" else _sweep(header, arrays)
    except _Unreadable as cause:
        raise ValueError(f"cannot load {name!r}: {cause}") from None
    except Exception as error:  # zipfile, zlib, NumPy and json each have errors of their own for bad bytes.
        raise ValueError(f"cannot load {name!r}: it is damaged ({type(error).__name__}: {error})") from error


def _require_zip(file: BinaryIO, name: str) -> None:
    start = file.read(len(_ZIP_START))
    if not start:
        raise _Unreadable("it is empty")
    if not _ZIP_START.startswith(start):
        if name.lower().endswith(".csv"):
            raise _Unreadable("a .csv holds only a table. Read it with pandas.read_csv, and save as .npz for dypy.load")
        raise _Unreadable("it is not a DyPy data set, nor any other .npz archive")
    if not zipfile.is_zipfile(file):
        raise _Unreadable("it is truncated; the end of the archive is missing, as after a broken download or copy")


def _header(archive: zipfile.ZipFile) -> dict[str, Any]:
    if f"{_HEADER}.npy" not in archive.namelist():
        raise _Unreadable(f"it is an archive, but not a DyPy data set; it holds {archive.namelist()[:5]}")
    if not memory.fits(size := sum(member.file_size for member in archive.infolist())):
        raise _Unreadable(f"its {size / 1e9:,.2f} GB of arrays do not fit in the memory that is free")
    header: dict[str, Any] = json.loads(_array(archive, _HEADER).item())
    if type(header["format"]) is not int or header["format"] < 1:
        raise ValueError(f"there is no format {header['format']!r}")
    if header["format"] > FORMAT:
        raise _Unreadable(
            f"it has the newer format {header['format']}, from DyPy {header.get('version')}. "
            f"DyPy {__version__} reads formats up to {FORMAT}; upgrade it"
        )
    return header


def _array(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    with archive.open(f"{name}.npy") as member:
        values: NDArray[Any] = np.lib.format.read_array(member, allow_pickle=False)
        # Only reading to the end verifies the checksum.
        if member.read(1):
            raise ValueError(f"{name} is longer than its shape says")
    return values


def _texts(values: Any) -> tuple[str, ...]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise ValueError(f"{values!r} is not a list of names")
    return tuple(values)


def _shaped(arrays: dict[str, NDArray[Any]], name: str, kinds: str, *shape: int | None) -> NDArray[Any]:
    """An array of one of the dtype `kinds`. None in `shape` stands for any length."""
    values = arrays[name]
    fits = values.ndim == len(shape) and all(want in (None, got) for want, got in zip(shape, values.shape, strict=True))
    if not fits or values.dtype.kind not in kinds or not values.size:
        raise ValueError(f"{name}, of shape {values.shape} and type {values.dtype}, does not match the rest")
    return values


def _common(header: dict[str, Any]) -> dict[str, Any]:
    return {
        "labels": _texts(header["labels"]),
        "seed": int(header["seed"], 16),
        "parameters": dict(header["parameters"]),
        "version": str(header["version"]),
    }


def _sweep(header: dict[str, Any], arrays: dict[str, NDArray[Any]]) -> SweepResult:
    axes = {name: _shaped(arrays, f"axis_{index}", "biufU", None) for index, name in enumerate(_texts(header["axes"]))}
    data = _shaped(arrays, "data", "f", *map(len, axes.values()), len(header["labels"]))
    return SweepResult(data=data, axes=axes, **_common(header))


def _result(header: dict[str, Any], arrays: dict[str, NDArray[Any]]) -> Result:
    players, strategies = _texts(header["player_labels"]), tuple(map(_texts, header["strategy_labels"]))
    if not 0 < len(players) == len(strategies):
        raise ValueError(f"there are {len(players)} player types, and strategies for {len(strategies)}")
    generations = _shaped(arrays, "generations", "iu", None)
    runs, groups, _ = _shaped(arrays, "final_counts_0", "iuf", None, None, None).shape

    def by_type(name: str, kinds: str, *shape: int) -> list[NDArray[Any]]:
        return [_shaped(arrays, f"{name}_{index}", kinds, *shape, len(own)) for index, own in enumerate(strategies)]

    on_network = "final_strategies" in arrays
    return Result(
        shares=_shaped(arrays, "shares", "f", len(header["labels"])),
        variances=_shaped(arrays, "variances", "f", len(header["labels"])),
        player_labels=players,
        strategy_labels=strategies,
        generations=generations,
        frequencies=by_type("frequencies", "f", len(generations)),
        payoffs=by_type("payoffs", "f", len(generations)),
        final_counts=by_type("final_counts", "iuf", runs, groups),
        final_strategies=_shaped(arrays, "final_strategies", "iu", runs, None) if on_network else None,
        **_common(header),
    )
