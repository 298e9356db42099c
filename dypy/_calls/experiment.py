"""The arguments that every call shares, and the job that they make."""

import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dypy._calls.record import record
from dypy._definition import Definition
from dypy._input import checks, limits
from dypy._input.checks import Floats
from dypy.dynamics import Dynamics, Replicator
from dypy.dynamics._build import model_of
from dypy.dynamics._python_run import PythonRun
from dypy.engine.job import Job, Judge, Point, Tally, default_stride
from dypy.engine.recording import plan_recording
from dypy.engine.run import Execution, run_job
from dypy.games.game import BuiltGame


class Experiment:
    def __init__(
        self,
        sim: Definition,
        num_iterations: int,
        num_gens: int,
        seed: int | None,
        execution: Execution,
        burn: int = 0,
        class_end: bool = True,
        record_every: int | None = None,
    ) -> None:
        self.runs = checks.integer("num_iterations", num_iterations, 1, limits.RUNS)
        self.generations = checks.integer("num_gens", num_gens, 0, limits.GENERATIONS)
        self.burn = checks.integer("burn", burn, 0, self.generations)
        self.class_end = checks.flag("class_end", class_end)
        self._judges_end = self.class_end or issubclass(sim.dynamics_cls, Replicator)
        self.stride = default_stride(self.generations)
        if record_every is not None:
            self.stride = min(checks.integer("record_every", record_every, 1), max(self.generations, 1))
        self._seed = None if seed is None else checks.integer("seed", seed, 0)
        self.sim, self._execution = sim, execution

    def parameters(self, built: BuiltGame, **own: object) -> dict[str, Any]:
        return record(self.sim, built, num_iterations=self.runs, num_gens=self.generations, **own)

    def run(self, points: Sequence[Point], labels: int, recorded: bool = False) -> tuple[Job, Tally]:
        job = Job(
            points=tuple(points),
            runs=self.runs,
            generations=self.generations,
            stride=self.stride if recorded or not self._judges_end else max(self.generations, 1),
            labels=labels,
            first_judged=None if self._judges_end else -(-self.burn // self.stride),
            # 63 bits, so that a drawn seed fits any file format's integers.
            seed=int.from_bytes(os.urandom(8)) >> 1 if self._seed is None else self._seed,
            span=range(len(points) * self.runs),
            recording=plan_recording(points[0], self.runs) if recorded else None,
        )
        return run_job(job, self._execution, seed_was_given=self._seed is not None)


def checked_execution(
    threads: int | None,
    progress: bool | None,
    parallelize: bool = True,
    executor: object = None,
    checkpoint: object = None,
) -> Execution:
    threads = None if threads is None else checks.integer("threads", threads, 1, limits.THREADS)
    progress = None if progress is None else checks.flag("progress", progress)
    return Execution(threads if checks.flag("parallelize", parallelize) else 1, progress, executor, checkpoint)


def point_of(dynamics: Dynamics, start_state: object, judge: Judge) -> Point:
    model = model_of(dynamics, start_state)
    return Point(model, judge, None if model.kernel else PythonRun(dynamics, model))


def shares_of(job: Job, tally: Tally) -> Floats:
    """Each label's share [point, label]."""
    return tally.hits / (job.runs * job.judged_rows)


def drawing(option: object, kind: str, axes: int = 0) -> Callable[[Any], None]:
    """Check a `graph=` or `histogram=` argument now, and return what draws the result later."""
    if option is None or (isinstance(option, bool | np.bool_) and not option):
        return lambda result: None
    from dypy.plotting._requests import requested_drawing

    return requested_drawing(option, kind, axes)
