"""What tells one job from another, the seed apart. It is the same in every process."""

import sys
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from dypy._model import Model
from dypy.engine.digest import Digest
from dypy.engine.job import Job, numpy_streams

# Functions may differ in their last bits between processors and between versions of NumPy.
_DIGITS = 9
_RECORDED = ("players", "kept_runs", "count_scale", "payoff_scale", "mean_scales", "sums_corrections")


class Description(NamedTuple):
    """A job in its user's terms, which a release that lays out its models in another way leaves as they are."""

    definition: object
    answers: object  # of the user's fitness and bias functions


class Fingerprint(NamedTuple):
    """A header of 0.2.0 or earlier has only `job`."""

    job: str  # of the models as the kernels get them, and the user's code
    definition: str = ""  # of the description, and the user's code
    settings: str = ""  # of the description alone, since code is compiled anew by each version of Python
    answers: str = ""  # They show changes that the code does not.
    python: str = ""
    numpy: str = ""  # the version whose streams the runs use, if any

    @property
    def has_code(self) -> bool:
        return self.definition != self.settings


def fingerprint(job: Job, description: Description) -> Fingerprint:
    defined = _sizes(job), description.definition
    with_code = Digest(follows_code=True)
    definition = with_code.of(defined)
    return Fingerprint(
        job=Digest(follows_code=True).of(as_run(job, law_of)),
        definition=definition,
        settings=Digest(follows_code=False).of(defined) if with_code.has_met_code else definition,
        answers=Digest(follows_code=False).of(_rounded([meters_answers(job), description.answers])),
        python=f"{sys.version_info.major}.{sys.version_info.minor}",
        numpy=numpy_streams(job),
    )


def as_run(job: Job, law: Callable[[Model], object]) -> tuple[object, object]:
    sizes = job.runs, job.generations, job.stride, job.labels, job.first_row, job.recording, job.keeps_values
    return sizes, [(law(model), meter.identity(), interpreter) for model, meter, interpreter in job.points]


def meters_answers(job: Job) -> list[object]:
    return [answers for end in (0, -1) if (answers := job.points[end].meter.probe()) is not None]


def law_of(model: Model) -> Model:
    """Without what only guides scheduling."""
    return model._replace(lanes=0, cost=0, memory=0, splits=False)


def _sizes(job: Job) -> object:
    """With what a piece keeps, and at which scales, since pieces that differ in those could not be added."""
    kept = job.recording and [getattr(job.recording, name) for name in _RECORDED]
    return job.runs, job.generations, job.stride, job.first_row, job.keeps_values, job.points[0].meter.labels, kept


def _rounded(answers: object) -> object:
    if isinstance(answers, Mapping):
        answers = list(answers.items())
    if isinstance(answers, list | tuple | np.ndarray):
        return [_rounded(answer) for answer in answers]
    return f"{answers:.{_DIGITS}g}" if isinstance(answers, float) else answers
