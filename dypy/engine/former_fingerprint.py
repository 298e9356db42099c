"""The one digest by which 0.2.0 named a job. It is needed for as long as that version is among `SAME_STREAMS`."""

from hashlib import sha256

import numpy as np

from dypy._model import Model
from dypy.engine.contents import contents_of
from dypy.engine.fingerprint import as_run, law_of, meters_answers
from dypy.engine.job import Job


def former_fingerprint(job: Job) -> str:
    digest = _Digest()
    for part in (*as_run(job, _former_law_of), meters_answers(job)):
        digest.add(part)
    return digest.sha.hexdigest()


def _former_law_of(model: Model) -> list[object]:
    """The models that 0.2.0 had are laid out as there."""
    fields = dict(zip(Model._fields, law_of(model), strict=True))
    if not model.resizes_groups:
        del fields["resizes_groups"]
    if model.kernel == "flow" and not model.settings["law"]:
        fields |= {
            "kernel": "replicator",
            "settings": {name: model.settings[name] for name in ("duration", "tolerance")},
        }
    return list(fields.values())


class _Digest:
    def __init__(self) -> None:
        self.sha = sha256()
        self._seen: dict[int, tuple[int, object]] = {}

    def add(self, value: object) -> None:
        if value is None or isinstance(value, bool | int | float | complex | str | bytes | range | np.generic):
            self.sha.update(f"{value!r};".encode(errors="backslashreplace"))
        elif isinstance(value, list | tuple):
            self.sha.update(b"[")
            for entry in value:
                self.add(entry)
            self.sha.update(b"]")
        elif isinstance(value, np.ndarray) and value.dtype != object and value.size < 10_000:
            self.add((value.dtype.str, value.shape, value.tobytes()))
        elif id(value) in self._seen:
            self.add(("again", self._seen[id(value)][0]))
        else:
            self._seen[id(value)] = len(self._seen), value
            self.add(contents_of(value))
