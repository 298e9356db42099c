"""A file of a job's finished pieces.

It is a line that names the kind of file, a line of JSON that names the job, and then a frame for each
piece: its length, a CRC-32, and the tally's arrays in NumPy's format. Frames are only ever appended.
"""

import io
import os
import shutil
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from dypy._input.atomic import refuse_special_file, replacing
from dypy._input.checks import refusal
from dypy._version import __version__
from dypy.engine.fingerprint import Description, fingerprint
from dypy.engine.frames import arrays_of, could_be_piece, tally_of
from dypy.engine.header import Header, WrongFile, read_header, reason_to_adopt
from dypy.engine.job import Job, Tally

_FRAME = struct.Struct("<QI")


def earlier_versions(path: object) -> list[str]:
    """Those with other streams that have added to a checkpoint, if there is one at the path."""
    with suppress(OSError, WrongFile):
        if isinstance(path, str | os.PathLike) and (file := Path(path).expanduser()).is_file():
            return read_header(file)[0].other_streams()
    return []


class Checkpoint:
    """Opens or starts the file. `seed` is the file's, which a job without a seed of its own takes over."""

    def __init__(self, path: object, job: Job, description: Description, seed_was_given: bool, adopts: bool) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(refusal("checkpoint", "the path of a file", path))
        refuse_special_file("checkpoint", os.path.expanduser(path))
        self._job, self._path = job, Path(path).expanduser().resolve()
        if self._path.is_dir() or not self._path.parent.is_dir():
            raise ValueError(refusal("checkpoint", "the path of a file in a folder that exists", str(path)))
        wanted = Header(__version__, fingerprint(job, description), job.seed, earlier=[])
        if not self._path.exists() or not self._path.stat().st_size:
            with replacing(str(self._path)) as file:
                file.write(wanted.as_bytes())
        try:
            found, self._frames_from = read_header(self._path)
            reason = reason_to_adopt(found, wanted.fingerprint, job)
        except WrongFile as error:
            self._refuse(str(error))
        if reason and not adopts:
            raise ValueError(
                f"the checkpoint {self._path} was begun {reason}. If it is this job's, give adopt_checkpoint=True to "
                "keep its finished runs and add the rest. The file is left as it is."
            )
        if seed_was_given and found.seed != job.seed:
            self._refuse(f"one of a different job, with seed={found.seed}")
        self.seed = found.seed
        if reason:
            self._adopt(wanted._replace(seed=found.seed, earlier=found.other_streams()))

    def saved(self) -> Iterator[Tally]:
        """The whole pieces. What follows the last of them, a torn write, is then cut off."""
        good_to = self._frames_from
        for arrays, end in self._frames():
            good_to = end
            yield tally_of(arrays, self._job)
        os.truncate(self._path, good_to)

    def append(self, tally: Tally) -> None:
        arrays = io.BytesIO()
        for array in arrays_of(tally):
            np.save(arrays, array, allow_pickle=False)
        body = arrays.getvalue()
        with self._path.open("ab") as file:
            file.write(_FRAME.pack(len(body), zlib.crc32(body)) + body)
            file.flush()
            os.fsync(file.fileno())

    def _adopt(self, header: Header) -> None:
        """From now on the file is this version's, and is checked in full."""
        if not all(could_be_piece(arrays, self._job) for arrays, _ in self._frames()):
            self._refuse("one of a different job, whose pieces have other sizes")
        with replacing(str(self._path)) as new, self._path.open("rb") as old:
            old.seek(self._frames_from)
            frames_from = new.write(header.as_bytes())
            shutil.copyfileobj(old, new)
        self._frames_from = frames_from

    def _frames(self) -> Iterator[tuple[Iterator[NDArray[Any]], int]]:
        """Each whole frame's arrays, and where it ends."""
        with self._path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            file.seek(self._frames_from)
            while len(head := file.read(_FRAME.size)) == _FRAME.size:
                length, crc = _FRAME.unpack(head)
                if not 0 < length <= size - file.tell():
                    break
                if zlib.crc32(body := file.read(length)) == crc:
                    yield _arrays_in(body), file.tell()

    def _refuse(self, found: str) -> NoReturn:
        raise ValueError(
            f"checkpoint must be a new path or this job's own file; got {found}. "
            f"{self._path} is left as it is: choose another path, or delete it to start again."
        ) from None


def _arrays_in(body: bytes) -> Iterator[NDArray[Any]]:
    arrays = io.BytesIO(body)
    while arrays.tell() < len(body):
        yield np.load(arrays, allow_pickle=False)
