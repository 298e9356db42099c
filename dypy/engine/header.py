"""The start of a checkpoint, which names its job, and whether a call may go on from it."""

import json
from pathlib import Path
from typing import NamedTuple

from dypy._version import EARLIER_STREAMS, SAME_STREAMS, __version__
from dypy.engine.fingerprint import Fingerprint
from dypy.engine.former_fingerprint import former_fingerprint
from dypy.engine.job import Job, numpy_release

_KIND = b"DyPy checkpoint\n"
_LONGEST = 2**16
_ANOTHER_JOB = "one of a different job: the game, dynamics, sizes, the user's code or what it reads differ"


class WrongFile(Exception):
    """Says what was found instead of the job's checkpoint."""


class Header(NamedTuple):
    version: str
    fingerprint: Fingerprint
    seed: int
    earlier: list[str]  # the versions from which the file was adopted

    def as_bytes(self) -> bytes:
        digests = dict(zip(Fingerprint._fields, self.fingerprint, strict=True))
        fields = {"version": self.version, **digests, "seed": self.seed, "earlier": self.earlier}
        return _KIND + json.dumps(fields).encode() + b"\n"

    @property
    def has_other_numpy(self) -> bool:
        return self.fingerprint.numpy not in ("", numpy_release())

    def other_streams(self) -> list[str]:
        """The versions that have added to the file, and that draw other numbers than this one."""
        if self.has_other_numpy:
            return [*self.earlier, f"{self.version} with NumPy {self.fingerprint.numpy}"]
        return self.earlier + [self.version] * (self.version in EARLIER_STREAMS)


def read_header(path: Path) -> tuple[Header, int]:
    """Also returns where the frames begin."""
    with path.open("rb") as file:
        if file.read(len(_KIND)) != _KIND:
            raise WrongFile("a file that is not a checkpoint")
        line, frames_from = file.readline(_LONGEST), file.tell()
    try:
        fields = json.loads(line) if line.endswith(b"\n") else {}
        fingerprint = Fingerprint(**{name: fields[name] for name in Fingerprint._fields if name in fields})
        return Header(fields["version"], fingerprint, int(fields["seed"]), list(fields.get("earlier", []))), frames_from
    except (ValueError, KeyError, TypeError):
        raise WrongFile("a checkpoint with a damaged header") from None


def reason_to_adopt(found: Header, wanted: Fingerprint, job: Job) -> str | None:
    """Why the user must vouch for a file. None if it resumes as it is, and `WrongFile` if it is another job's."""
    if found.version not in (*SAME_STREAMS, *EARLIER_STREAMS):
        raise WrongFile(f"one from DyPy {found.version}, which {__version__} does not know")
    if not found.fingerprint.definition:
        return _reason_without_definition(found, job)
    reasons = []
    if not _is_same_job(found, wanted):
        reasons.append(f"under Python {found.fingerprint.python}, so your code cannot be checked under {wanted.python}")
    if found.version in EARLIER_STREAMS:
        reasons.append(f"by DyPy {found.version}, and {__version__} draws other numbers")
    if found.has_other_numpy:
        reasons.append(f"with NumPy {found.fingerprint.numpy}, and {numpy_release()} may draw other numbers")
    return ", and ".join(reasons) or None


def _reason_without_definition(found: Header, job: Job) -> str | None:
    if found.version in EARLIER_STREAMS:
        unchecked = f"{__version__} cannot fully check that it is this job's"
        return f"by DyPy {found.version}, so {unchecked}, and draws other numbers"
    if found.fingerprint.job != former_fingerprint(job):
        raise WrongFile(_ANOTHER_JOB)
    return None


def _is_same_job(header: Header, wanted: Fingerprint) -> bool:
    """False if only the user's code is in doubt."""
    found = header.fingerprint
    if found.answers != wanted.answers:
        raise WrongFile(_ANOTHER_JOB)
    # Within a release the models decide, since they also show what a class has made of its keywords.
    if found.job == wanted.job or (header.version != __version__ and found.definition == wanted.definition):
        return True
    if found.python != wanted.python and found.has_code and found.settings == wanted.settings:
        return False
    raise WrongFile(_ANOTHER_JOB)
