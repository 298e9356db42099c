"""Mean trajectories: summed over runs in fixed point, so that no order of runs or pieces changes a digit."""

import math
from collections.abc import Callable

import numpy as np

from dypy._input import limits, memory
from dypy._input.checks import Floats
from dypy._model import PayoffTable
from dypy.engine.job import Job, Point, Recording, Tally

# How far a user's bias_func may exceed its largest value on a grid of shares.
_BIAS_HEADROOM = 256
_PLAYER_BYTES_KEPT = 2**28


def plan_recording(point: Point, runs: int) -> Recording:
    model, table = point.model, point.model.payoffs
    population = model.groups * int(table.sizes.sum())
    if runs * population > limits.PLAYERS_OVER_ALL_RUNS:
        raise ValueError(
            f"num_iterations * pop_size must be at most {limits.PLAYERS_OVER_ALL_RUNS:.0e}; got {runs * population:.3g}"
        )
    count_scale = 1.0 if model.whole and not point.interpreter else max(1.0, _scale(population, runs))
    largest = max(*table.highs, *(-low for low in table.lows))
    if point.interpreter is not None:
        largest += max(map(abs, table.offsets)) / table.unit
        largest += point.interpreter.largest_bias() / table.unit
        payoff_scale = _scale(_BIAS_HEADROOM * (largest or 1), runs)
    elif not model.players and (runs * model.groups == 1 or (table.affine and not table.exclude_self)):
        payoff_scale = 0.0
    else:
        payoff_scale = _scale(largest, runs * model.groups, bits=50)
    kept = 2 * runs * model.players
    players = model.players if runs == 1 or (kept <= _PLAYER_BYTES_KEPT and memory.fits(3 * kept)) else 0
    return Recording(count_scale, payoff_scale, players)


def _scale(largest: float, terms: int, bits: int = 62) -> float:
    """The largest power of two at which one term fits in `bits` bits, and their sum in an int64."""
    return math.ldexp(1, min(min(bits, 62 - (terms - 1).bit_length()) - math.frexp(largest)[1], 1000))


def mean_trajectory(job: Job, tally: Tally, evaluate: Callable[[PayoffTable, Floats], Floats]) -> tuple[Floats, Floats]:
    """Counts and payoffs [row, strategy], as means over groups and runs."""
    assert job.recording is not None
    (model, _, interpreter), table = job.points[0], job.points[0].model.payoffs
    sums = tally.trace[0] if tally.trace.size else tally.count_sums / job.recording.count_scale
    counts = sums / (job.runs * model.groups)
    if not job.recording.payoff_scale:
        return counts, evaluate(table, counts)
    payoffs = tally.payoff_sums / job.recording.payoff_scale / job.runs
    if interpreter is not None:
        return counts, payoffs * table.unit
    return counts, payoffs / model.groups * table.unit + np.repeat(table.offsets, np.diff(table.first))
