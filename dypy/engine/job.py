"""A job: some runs of each of some models. One run, many runs, an invasion and a sweep are all jobs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from dypy._input.checks import Floats, Ints
from dypy._model import Model

# Told how many more runs are done, in fractions too.
Report = Callable[[float], None]

_DEFAULT_ROWS = 10_000


class Judge(Protocol):
    def __call__(self, counts: Floats) -> Ints:
        """Each state's label, from counts [state, strategy] summed over groups."""

    def probe(self) -> list[int] | None:
        """Try the user's code on some states, if there is any, and return its answers."""


class Interpreter(Protocol):
    """Runs a model in Python. Counts and payoffs are [group, strategy]."""

    def anew(self, stream: "np.random.SeedSequence") -> "Interpreter": ...
    def start(self) -> Floats: ...
    def step(self, counts: Floats) -> Floats: ...
    def payoffs(self, counts: Floats, generation: int) -> Floats: ...
    def largest_bias(self) -> float: ...


class Point(NamedTuple):
    model: Model
    judge: Judge
    interpreter: Interpreter | None = None  # runs the model where no kernel can


class Part(NamedTuple):
    """The runs of one point that lie in a job's span."""

    point: Point
    number: int  # the point's, within the whole sweep
    runs: range  # numbered within the point
    offset: int  # the first run's place in the span


class Recording(NamedTuple):
    """What is kept of a job that has a single point, beside the labels."""

    count_scale: float  # sums over runs are fixed-point integers, so their order cannot matter
    payoff_scale: float  # 0 where mean payoffs follow from mean counts
    players: int  # how many individuals' last strategies are kept


@dataclass(frozen=True)
class Job:
    """Runs are numbered point by point. A piece of a job is a job too, with a narrower `span`."""

    points: tuple[Point, ...]
    runs: int  # of each point
    generations: int
    stride: int
    labels: int
    first_judged: int | None  # the first row that is classified; None for the last alone
    seed: int
    span: range
    recording: Recording | None = None
    first_point: int = 0

    @property
    def rows(self) -> int:
        return -(-self.generations // self.stride) + 1

    @property
    def judged_rows(self) -> int:
        return 1 if self.first_judged is None else self.rows - self.first_judged

    @property
    def traced(self) -> bool:
        """Whether each run's own rows are needed. A lone run's are exact even for shares of 1e-100."""
        return self.first_judged is not None or (self.recording is not None and self.runs == 1)

    def recorded_generations(self) -> Ints:
        return np.minimum(np.arange(self.rows, dtype=np.int64) * self.stride, self.generations)

    def piece(self, span: range) -> "Job":
        first, last = span.start // self.runs, (span.stop - 1) // self.runs
        points = self.points[first - self.first_point : last - self.first_point + 1]
        return Job(**{**vars(self), "points": points, "span": span, "first_point": first})

    def parts(self) -> Iterator[Part]:
        for number, point in enumerate(self.points, self.first_point):
            first = number * self.runs
            runs = range(max(self.span.start - first, 0), min(self.span.stop - first, self.runs))
            yield Part(point, number, runs, first + runs.start - self.span.start)


def default_stride(generations: int) -> int:
    return max(1, -(-generations // _DEFAULT_ROWS))


class Output(NamedTuple):
    """What the runs of a piece write, by kernel or in Python. An array that is not wanted is empty."""

    totals: Floats  # last counts summed over groups [run, strategy]
    trace: Floats  # [run, row, strategy]
    count_sums: Ints  # [row, strategy]
    payoff_sums: Ints
    final_counts: Floats  # [run, group, strategy]
    final_players: NDArray[np.int16]  # [run, individual]


class Tally(NamedTuple):
    """A finished piece, reduced. Tallies add up to the same numbers however a job was cut."""

    span: range
    hits: Ints  # classified states [point, label]
    squares: Ints  # the sum over runs of each run's hits, squared
    trace: Floats  # of a job's only run
    count_sums: Ints
    payoff_sums: Ints
    final_counts: NDArray[Any]
    final_players: NDArray[np.int16]
