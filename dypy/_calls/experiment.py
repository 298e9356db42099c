"""The arguments that every call shares, and the job that they make."""

import os
from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from dypy._calls.ranges import WHOLE
from dypy._calls.record import record
from dypy._definition import Definition, idle_options
from dypy._input import checks, limits
from dypy._input.checks import Floats, Whole
from dypy._input.overrides import overrides
from dypy._input.warn import warn, warn_of_each
from dypy._model import Model
from dypy.dynamics import Dynamics
from dypy.dynamics._build import is_deterministic, model_like, model_of
from dypy.dynamics._idle import warn_of_rounding
from dypy.dynamics._python_run import PythonRun
from dypy.engine.job import Job, Judge, Point, Tally, default_stride
from dypy.engine.recording import plan_recording
from dypy.engine.run import Execution, run_job
from dypy.games.game import BuiltGame, Game


class Experiment:
    def __init__(
        self,
        sim: Definition,
        num_iterations: Whole,
        num_gens: Whole,
        seed: Whole | None,
        execution: Execution,
        burn: Whole = 0,
        class_end: bool = True,
        record_every: Whole | None = None,
    ) -> None:
        self.runs = checks.integer("num_iterations", num_iterations, 1, limits.RUNS)
        self.generations = checks.integer("num_gens", num_gens, 0, limits.GENERATIONS)
        self.burn = checks.integer("burn", burn, 0, self.generations)
        self.class_end = checks.flag("class_end", class_end)
        self._is_deterministic = False
        self._unseen: list[str] = []
        self._idle: dict[str, str] | None = None
        self.stride = default_stride(self.generations)
        if record_every is not None:
            self.stride = min(checks.integer("record_every", record_every, 1), max(self.generations, 1))
        self._seed = None if seed is None else checks.integer("seed", seed, 0)
        self.sim, self._execution = sim, execution

    def parameters(self, built: BuiltGame, **own: object) -> dict[str, Any]:
        return record(self.sim, built, num_iterations=self.runs, num_gens=self.generations, **own)

    def drawing(self, axes: int = 0, **requests: object) -> Callable[[Any], None]:
        """Check the `graph=` and `histogram=` arguments now, and return what draws the result later."""
        if all(own is None or (isinstance(own, bool | np.bool_) and not own) for own in requests.values()):
            return lambda result: None
        from dypy.plotting._requests import requested_drawing

        draw, self._unseen = requested_drawing(requests, axes)
        return draw

    def point(
        self,
        built: BuiltGame,
        dynamics: Dynamics,
        start: object,
        judge: Judge,
        varied: Collection[str] = (),
        like: Model | None = None,
    ) -> Point:
        """A checked point of the job. `like` is the model of the dynamics that this one was copied from, if any.

        An option is warned of only if it is idle at every point.
        """
        model = model_of(dynamics, start) if like is None else model_like(like, dynamics)
        if like is None:
            # `_idle` is None until the first point is checked.
            if self._idle is not None and is_deterministic(dynamics) != self._is_deterministic and not self.class_end:
                raise ValueError("with class_end=False, the dynamics must be stochastic at every point or at none")
            self._is_deterministic = is_deterministic(dynamics)
            warn_of_rounding(dynamics, built.game.player_frequencies, any(name in varied for name in WHOLE))
        if self._idle != {}:
            idle = idle_options(self.sim, built, dynamics, start is not None, varied)
            self._idle = idle if self._idle is None else {name: idle[name] for name in idle if name in self._idle}
        return Point(model, judge, None if model.kernel else PythonRun(dynamics, model))

    def warn_of_idle_options(self) -> None:
        """Once all points are checked, so that an error comes first."""
        warn_of_each(self._idle or {})
        for name in self._unseen:
            warn(
                f"{name} draws nothing, as there is no display to show it on. Give {name}={{'save': 'figure.png'}} "
                f"for a file, or {name}=False for no figure."
            )
        if self._is_deterministic and (self.burn or (self.runs > 1 and not self.class_end)):
            warn(
                "burn and class_end=False have no effect on deterministic dynamics, where only the end is "
                "classified. Leave them out."
            )
        elif self.burn and self.class_end:
            warn("burn has no effect where only the last state is classified. Give class_end=False, or leave it out.")

    def run(self, points: Sequence[Point], labels: int, recorded: bool = False) -> tuple[Job, Tally]:
        self.warn_of_idle_options()
        judges_end = self.class_end or self._is_deterministic
        job = Job(
            points=tuple(points),
            runs=self.runs,
            generations=self.generations,
            stride=self.stride if recorded or not judges_end else max(self.generations, 1),
            labels=labels,
            first_judged=None if judges_end else -(-self.burn // self.stride),
            # 63 bits, so that a drawn seed fits any file format's integers.
            seed=int.from_bytes(os.urandom(8)) >> 1 if self._seed is None else self._seed,
            span=range(len(points) * self.runs),
            recording=plan_recording(points[0], self.runs) if recorded else None,
        )
        return run_job(job, self._execution, seed_was_given=self._seed is not None)


def checked_execution(
    threads: Whole | None,
    progress: bool | None,
    parallelize: bool = True,
    executor: object = None,
    checkpoint: object = None,
) -> Execution:
    threads = None if threads is None else checks.integer("threads", threads, 1, limits.THREADS)
    progress = None if progress is None else checks.flag("progress", progress)
    if checks.flag("parallelize", parallelize):
        return Execution(threads, progress, executor, checkpoint)
    if threads not in (None, 1):
        warn(f"threads={threads} has no effect beside parallelize=False, which means one thread. Give only one.")
    if executor is not None:
        warn("parallelize=False does not stop the executor from running pieces side by side. Give only one.")
    return Execution(1, progress, executor, checkpoint)


def warn_of_no_classifier(built: BuiltGame, is_needed: bool) -> None:
    """It `is_needed` where the labels' shares are all that the call gives."""
    if not overrides(built.game, "classify", Game) and (is_needed or len(built.labels.equilibria) > 1):
        warn(
            f"{type(built.game).__name__} has no classify, so every state is 'Unclassified'. Give a subclass "
            "EQUILIBRIA_LABELS and a classify method."
        )


def shares_of(job: Job, tally: Tally) -> Floats:
    """Each label's share [point, label]."""
    return tally.hits / (job.runs * job.judged_rows)
