"""Adding up a job's finished pieces."""

from bisect import bisect, insort

import numpy as np

from dypy.engine.job import Job, Tally


class Ledger:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._done: list[tuple[int, int]] = []
        self._total: Tally | None = None

    def add(self, tally: Tally) -> None:
        """A piece that overlaps an earlier one is left out: two processes may have shared a checkpoint."""
        start, stop = tally.span.start, tally.span.stop
        later = bisect(self._done, (start, start))
        if any(low < stop and start < high for low, high in self._done[max(later - 1, 0) : later + 1]):
            return
        insort(self._done, (start, stop))
        if tally.span == self._job.span:
            self._total = tally
            return
        total = self._total or self._blank(tally)
        if total.final_counts.dtype.kind == "i" and tally.final_counts.dtype.kind == "f":
            total = total._replace(final_counts=total.final_counts.astype(np.float64))
        first = start // self._job.runs
        total.hits[first : first + len(tally.hits)] += tally.hits
        total.squares[first : first + len(tally.hits)] += tally.squares
        total.count_sums[...] += tally.count_sums
        total.payoff_sums[...] += tally.payoff_sums
        total.final_counts[start:stop] = tally.final_counts
        total.final_players[start:stop] = tally.final_players
        self._total = total

    def missing(self) -> list[range]:
        edges = [0, *(edge for span in self._done for edge in span), self._job.span.stop]
        return [range(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True) if start < stop]

    def total(self) -> Tally:
        assert self._total is not None and not self.missing()
        return self._total

    def _blank(self, like: Tally) -> Tally:
        job = self._job
        final_counts, final_players = (
            np.zeros((job.runs if own.size else 0, *own.shape[1:]), own.dtype)
            for own in (like.final_counts, like.final_players)
        )
        return like._replace(
            span=job.span,
            hits=np.zeros((len(job.points), job.labels), dtype=np.int64),
            squares=np.zeros((len(job.points), job.labels), dtype=np.int64),
            count_sums=np.zeros_like(like.count_sums),
            payoff_sums=np.zeros_like(like.payoff_sums),
            final_counts=final_counts,
            final_players=final_players,
        )
