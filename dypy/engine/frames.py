"""A tally as the arrays of a checkpoint's frame.

The first array is the span, with the sums' exponent. Frames that 0.1.0 wrote have no exponent, and fewer arrays.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dypy.engine.job import Job, Tally
from dypy.engine.sums import BigInts, Sums


def arrays_of(tally: Tally) -> list[NDArray[Any]]:
    head = np.array([tally.span.start, tally.span.stop, tally.sums.exponent])
    return [head, _as_text(tally.sums.totals), _as_text(tally.sums.squares), tally.sums.counts, *tally[2:-1]]


def tally_of(arrays: Iterator[NDArray[Any]], job: Job) -> Tally:
    start, stop, *exponent = next(arrays).tolist()
    if not exponent:
        return _first_released(range(start, stop), arrays, job)
    totals, squares = _from_text(next(arrays)), _from_text(next(arrays))
    return Tally(range(start, stop), Sums(next(arrays), totals, squares, *exponent), *arrays)


def could_be_piece(arrays: Iterator[NDArray[Any]], job: Job) -> bool:
    """Whether a frame could be of the job, as far as its sizes show."""
    try:
        tally = tally_of(arrays, job)
    except (ValueError, IndexError):
        return False
    span, model = tally.span, job.points[0].model
    if span.stop > job.span.stop or tally.sums.totals.shape != (len(job.piece(span).points), job.labels):
        return False
    if bool(tally.by_run.size) != job.keeps_values:
        return False
    if job.recording is None:
        return not tally.final_counts.size
    strategies, traced = model.payoffs.strategies, len(range(span.start, min(span.stop, job.traced_runs)))
    return (
        tally.final_counts.shape == (len(span), model.groups, strategies)
        and (model.resizes_groups or np.allclose(tally.final_counts.sum(axis=2), model.payoffs.sizes.sum(), rtol=1e-5))
        and tally.trace.size == traced * job.rows * strategies
        and tally.count_sums.size == (job.runs > 1) * job.rows * strategies
        and tally.payoff_sums.size == bool(job.recording.payoff_scale) * job.rows * strategies
    )


def _first_released(span: range, arrays: Iterator[NDArray[Any]], job: Job) -> Tally:
    hits, squares, trace, count_sums, payoff_sums, final_counts, final_players = arrays
    runs = np.array([len(part.runs) for part in job.piece(span).parts()])
    return Tally(
        span=span,
        sums=Sums.of_whole_numbers(hits, squares, runs),
        unfinished=np.zeros_like(runs),
        by_run=np.empty((0, 0)),
        trace=trace,
        count_sums=count_sums,
        payoff_sums=payoff_sums,
        mean_sums=np.empty((0, 0), dtype=np.int64),
        final_counts=final_counts,
        final_players=final_players,
    )


def _as_text(numbers: BigInts) -> NDArray[np.bytes_]:
    return np.array([hex(number) for number in numbers.flat], dtype=np.bytes_).reshape(numbers.shape)


def _from_text(texts: NDArray[np.bytes_]) -> BigInts:
    return np.array([int(text, 16) for text in texts.ravel().tolist()], dtype=object).reshape(texts.shape)
