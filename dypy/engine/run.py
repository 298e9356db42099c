"""Running a whole job."""

from typing import Any, NamedTuple

from dypy.engine.job import Job, Tally
from dypy.engine.piece import run_piece


class Execution(NamedTuple):
    """How a job is run. None of this changes its numbers."""

    threads: int | None = None
    progress: bool | None = None
    executor: Any = None
    checkpoint: Any = None


def run_job(job: Job, execution: Execution, seed_was_given: bool) -> tuple[Job, Tally]:
    return job, run_piece(job, execution.threads, lambda runs: None)
