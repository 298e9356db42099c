"""Adding up a job's finished pieces."""

from bisect import bisect, insort
from collections.abc import Iterable

import numpy as np

from dypy.engine.job import Job, Tally
from dypy.engine.sums import Sums

_BY_RUN = ("by_run", "trace", "final_counts", "final_players")


class Ledger:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._done: list[tuple[int, int]] = []
        self._total: Tally | None = None

    @classmethod
    def of_only(cls, job: Job, spans: Iterable[range]) -> "Ledger":
        """One that waits for those runs alone."""
        ledger = cls(job)
        ledger._done = sorted((span.start, span.stop) for span in spans)
        ledger._done = [(gap.start, gap.stop) for gap in ledger.missing()]
        return ledger

    def add(self, tally: Tally) -> bool:
        """False if it overlaps an earlier piece, and so is left out: two processes may have shared a checkpoint."""
        start, stop = tally.span.start, tally.span.stop
        later = bisect(self._done, (start, start))
        if any(low < stop and start < high for low, high in self._done[max(later - 1, 0) : later + 1]):
            return False
        insort(self._done, (start, stop))
        self._total = tally if tally.span == self._job.span else self._with(tally)
        return True

    def _with(self, tally: Tally) -> Tally:
        start, total = tally.span.start, self._total or self._blank(tally)
        if total.final_counts.dtype.kind == "i" and tally.final_counts.dtype.kind == "f":
            total = total._replace(final_counts=total.final_counts.astype(np.float64))
        first = start // self._job.runs
        total = total._replace(sums=total.sums.plus(tally.sums, first))
        total.unfinished[first : first + len(tally.unfinished)] += tally.unfinished
        total.count_sums[...] += tally.count_sums
        total.payoff_sums[...] += tally.payoff_sums
        if total.mean_sums.size and tally.mean_sums.size:
            total.mean_sums[...] += tally.mean_sums
        else:  # A piece from 0.1.0 has none, and the others' alone would mislead.
            total = total._replace(mean_sums=total.mean_sums[:0])
        for name in _BY_RUN:
            if (own := getattr(tally, name)).size:
                getattr(total, name)[start : start + len(own)] = own
        return total

    def missing(self) -> list[range]:
        edges = [0, *(edge for span in self._done for edge in span), self._job.span.stop]
        return [range(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True) if start < stop]

    def total(self) -> Tally:
        assert self._total is not None and not self.missing()
        return self._total

    def _blank(self, like: Tally) -> Tally:
        job, strategies = self._job, self._job.points[0].model.payoffs.strategies
        by_run, final_counts, final_players = (
            np.zeros((len(job.span) if own.size else 0, *own.shape[1:]), own.dtype)
            for own in (like.by_run, like.final_counts, like.final_players)
        )
        return Tally(
            span=job.span,
            sums=Sums.zeros(len(job.points), job.labels),
            unfinished=np.zeros(len(job.points), dtype=np.int64),
            by_run=by_run,
            trace=np.zeros((job.traced_runs, job.rows if job.traced_runs else 0, strategies)),
            count_sums=np.zeros_like(like.count_sums),
            payoff_sums=np.zeros_like(like.payoff_sums),
            mean_sums=np.zeros_like(like.mean_sums),
            final_counts=final_counts,
            final_players=final_players,
        )
