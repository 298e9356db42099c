"""From the arguments of a wrapper's call to a finished job."""

import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dypy._definition import BuiltGame
from dypy._input import checks, limits
from dypy._input.checks import Floats
from dypy._model import Start, StartKind
from dypy._version import __version__
from dypy.dynamics import Dynamics, Replicator
from dypy.engine.job import Job, Point, Tally, default_stride
from dypy.engine.recording import mean_trajectory, plan_recording
from dypy.engine.run import Execution, run_job
from dypy.results import Result


class Experiment:
    """The checked arguments that every call shares."""

    def __init__(
        self,
        dynamics_cls: type[Dynamics],
        *,
        num_iterations: int,
        num_gens: int,
        seed: int | None,
        threads: int | None,
        progress: bool | None,
        parallelize: bool = True,
        executor: Any = None,
        checkpoint: Any = None,
        burn: int = 0,
        class_end: bool = True,
        record_every: int | None = None,
    ) -> None:
        self.runs = checks.integer("num_iterations", num_iterations, 1, limits.RUNS)
        self.generations = checks.integer("num_gens", num_gens, 0, limits.GENERATIONS)
        self.burn = checks.integer("burn", burn, 0, self.generations)
        self.class_end = checks.flag("class_end", class_end)
        self._judges_end = self.class_end or issubclass(dynamics_cls, Replicator)
        self.stride = default_stride(self.generations)
        if record_every is not None:
            self.stride = min(checks.integer("record_every", record_every, 1), max(self.generations, 1))
        self._seed = None if seed is None else checks.integer("seed", seed, 0)
        if threads is not None:
            threads = checks.integer("threads", threads, 1, limits.THREADS)
        self._execution = Execution(
            threads=threads if checks.flag("parallelize", parallelize) else 1,
            progress=None if progress is None else checks.flag("progress", progress),
            executor=executor,
            checkpoint=checkpoint,
        )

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


def shares_of(job: Job, tally: Tally) -> Floats:
    """Each label's share [point, label]."""
    return tally.hits / (job.runs * job.judged_rows)


def result_of(built: BuiltGame, job: Job, tally: Tally, parameters: dict[str, Any]) -> tuple[Result, list[Floats]]:
    """The result, and the mean counts by type."""
    pm = built.game.pm
    counts, payoffs = mean_trajectory(job, tally, pm)
    shares = shares_of(job, tally)[0]
    sizes = job.points[0].model.payoffs.sizes
    result = Result(
        labels=built.labels.equilibria,
        shares=shares,
        variances=np.maximum(tally.squares[0] / (job.runs * job.judged_rows**2) - shares**2, 0),
        player_labels=built.labels.players,
        strategy_labels=built.labels.strategies,
        generations=job.recorded_generations(),
        frequencies=[own / size for own, size in zip(pm._by_type(counts), sizes, strict=True)],
        payoffs=pm._by_type(payoffs),
        final_counts=pm._by_type(tally.final_counts),
        final_strategies=tally.final_players if tally.final_players.size else None,
        seed=job.seed,
        parameters=parameters,
        version=__version__,
    )
    return result, pm._by_type(counts)


def invasion_start(dynamics: Dynamics, mutant: int, resident: int | None) -> Start:
    """One mutant in the first group. The rest play `resident`, or are spread evenly over the other strategies."""
    strategies, size = dynamics.pm.num_strats[0], dynamics.num_players[0]
    if dynamics.pop_size < 2:
        raise ValueError(checks.refusal("pop_size", "at least 2 for an invasion", dynamics.pop_size))
    if strategies < 2 or resident == mutant:
        raise ValueError(checks.refusal("resident", "a strategy other than the mutant's", resident))
    residents = [own for own in range(strategies) if own != mutant] if resident is None else [resident]
    # Players are dealt out in turn across the groups, which all come out alike if the deal is even.
    groups = dynamics.number_groups if size % len(residents) else min(dynamics.number_groups, 2)
    dealt = np.maximum(np.arange(groups + 1)[:, None] * size - 1, 0)
    counts = np.zeros((groups, strategies))
    if dynamics._whole_counts:
        counts[:, residents] = np.diff((dealt + np.arange(len(residents))[::-1]) // len(residents), axis=0)
    else:
        counts[:, residents] = (size - 1) / len(residents)
    counts[0, mutant] = 1
    return Start(StartKind.COUNTS, counts)


def drawing(option: Any, kind: str, axes: int = 0) -> Callable[[Any], None]:
    """Check a `graph=` or `histogram=` argument now, and return what draws the result later."""
    if option is None or (isinstance(option, bool | np.bool_) and not option):
        return lambda result: None
    from dypy.plotting._requests import requested_drawing

    return requested_drawing(option, kind, axes)
