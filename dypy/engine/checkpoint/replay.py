"""Running finished pieces again. No digest can show all that a user's code reads, such as a data file."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dypy.engine.checkpoint.frames import Frame
from dypy.engine.job import Job, Tally
from dypy.engine.ledger import Ledger

_FEWEST_PIECES = 3
_MOST_PIECES = 16
_PART_OF_PIECES = 1 / 20


def spread_sample(spans: list[range]) -> list[range]:
    """The first, the last, and some at even steps between."""
    spans = sorted(spans, key=lambda span: span.start)
    count = min(len(spans), _MOST_PIECES, max(_FEWEST_PIECES, round(len(spans) * _PART_OF_PIECES)))
    return [spans[place] for place in np.linspace(0, len(spans) - 1, count).round().astype(int)]


def gives_the_same(
    job: Job, sample: list[range], frames: Iterable[Frame], fill: Callable[[Ledger], None], tolerance: float
) -> bool:
    """`fill` runs what a ledger lacks."""
    wanted = {*sample}
    saved, again = Ledger.of_only(job, sample), Ledger.of_only(job, sample)
    for frame in frames:
        if frame.tally.span in wanted:
            saved.add(frame.tally)
    fill(again)
    return all(
        _are_alike(one.ravel(), other.ravel(), tolerance)
        for one, other in zip(_numbers(saved.total()), _numbers(again.total()), strict=True)
    )


def _numbers(tally: Tally) -> list[NDArray[Any]]:
    # The fine part of a mean payoff is its rounding error, which the other sums cover to 15 digits.
    sums = *tally.sums.means_and_errors(), tally.count_sums, tally.payoff_sums, tally.mean_sums[:, ::2]
    return [*sums, tally.unfinished, tally.by_run, tally.trace, tally.final_counts]


def _are_alike(one: NDArray[Any], other: NDArray[Any], tolerance: float) -> bool:
    if one.shape != other.shape or not tolerance:
        return np.array_equal(one, other, equal_nan=True)
    return np.allclose(one, other, rtol=tolerance, atol=0, equal_nan=True)
