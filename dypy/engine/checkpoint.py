"""A file of a job's finished pieces.

It is a line that names the kind of file, a line of JSON that names the job, and then a frame for each
piece: its length, a CRC-32, and the tally's arrays in NumPy's format. Frames are only ever appended.
"""

import io
import json
import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from dypy._input.atomic import replacing
from dypy._input.checks import refusal
from dypy._version import SAME_STREAMS, __version__
from dypy.engine.fingerprint import fingerprint
from dypy.engine.frames import arrays_of, tally_of
from dypy.engine.job import Job, Tally

_KIND = b"DyPy checkpoint\n"
_FRAME = struct.Struct("<QI")
_LONGEST_HEADER = 2**16


class Checkpoint:
    """Opens or starts the file. `seed` is the file's, which a job without a seed of its own takes over."""

    def __init__(self, path: object, job: Job, seed_was_given: bool) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(refusal("checkpoint", "the path of a file", path))
        self._job, self._path = job, Path(path).expanduser().resolve()
        if self._path.is_dir() or not self._path.parent.is_dir():
            raise ValueError(refusal("checkpoint", "the path of a file in a folder that exists", str(path)))
        wanted = {"version": __version__, "job": fingerprint(job), "seed": job.seed}
        if not self._path.exists() or not self._path.stat().st_size:
            with replacing(str(self._path)) as file:
                file.write(_KIND + json.dumps(wanted).encode() + b"\n")
        found = self._header()
        if found["version"] not in SAME_STREAMS:
            self._refuse(f"one from DyPy {found['version']}, whose random streams may differ from {__version__}'s")
        if found["job"] != wanted["job"]:
            self._refuse("one of a different job: the game, dynamics, sizes or the user's code differ")
        if seed_was_given and found["seed"] != job.seed:
            self._refuse(f"one of a different job, with seed={found['seed']}")
        self.seed: int = found["seed"]

    def saved(self) -> Iterator[Tally]:
        """The whole pieces. What follows the last of them, a torn write, is then cut off."""
        with self._path.open("r+b") as file:
            size = os.fstat(file.fileno()).st_size
            good_to = file.seek(self._frames_from)
            while len(head := file.read(_FRAME.size)) == _FRAME.size:
                length, crc = _FRAME.unpack(head)
                if not 0 < length <= size - file.tell():
                    break
                if zlib.crc32(body := file.read(length)) == crc:
                    good_to = file.tell()
                    yield tally_of(_arrays_in(body), self._job)
            file.truncate(good_to)

    def append(self, tally: Tally) -> None:
        arrays = io.BytesIO()
        for array in arrays_of(tally):
            np.save(arrays, array, allow_pickle=False)
        body = arrays.getvalue()
        with self._path.open("ab") as file:
            file.write(_FRAME.pack(len(body), zlib.crc32(body)) + body)
            file.flush()
            os.fsync(file.fileno())

    def _header(self) -> dict[str, Any]:
        with self._path.open("rb") as file:
            if file.read(len(_KIND)) != _KIND:
                self._refuse("a file that is not a checkpoint")
            line, self._frames_from = file.readline(_LONGEST_HEADER), file.tell()
        try:
            header = json.loads(line) if line.endswith(b"\n") else {}
            return {"version": header["version"], "job": header["job"], "seed": int(header["seed"])}
        except (ValueError, KeyError, TypeError):
            self._refuse("a checkpoint with a damaged header")

    def _refuse(self, found: str) -> NoReturn:
        raise ValueError(
            f"checkpoint must be a new path or this job's own file; got {found}. "
            f"{self._path} is left as it is: choose another path, or delete it to start again."
        )


def _arrays_in(body: bytes) -> Iterator[NDArray[Any]]:
    arrays = io.BytesIO(body)
    while arrays.tell() < len(body):
        yield np.load(arrays, allow_pickle=False)
