"""Running one piece of a job in this process, and reducing what it gives."""

from typing import Any

import numpy as np

from dypy.engine.compiled import run_compiled
from dypy.engine.interpreted import run_interpreted
from dypy.engine.job import Job, Output, Part, Report, Tally


def run_piece(piece: Job, threads: int | None, report: Report) -> Tally:
    output, parts = _allocate(piece), list(piece.parts())
    compiled = [part for part in parts if part.point.interpreter is None]
    if compiled:
        run_compiled(piece, compiled, output, threads, report)
    if len(compiled) < len(parts):
        run_interpreted(piece, output, report)
    return _reduce(piece, parts, output)


def bytes_per_run(job: Job) -> int:
    """What one run of a piece takes until the piece is reduced."""
    strategies = max(point.model.payoffs.strategies for point in job.points)
    rows = 1 + job.traced * job.rows
    final = 2 * job.points[0].model.groups * strategies * 8 + 2 * job.recording.players if job.recording else 0
    return rows * (8 * strategies + 24) + 8 * job.labels + final


def _allocate(piece: Job) -> Output:
    runs, recording = len(piece.span), piece.recording
    strategies = max(point.model.payoffs.strategies for point in piece.points)

    def wanted(is_wanted: Any, shape: tuple[int, ...], dtype: type) -> Any:
        return np.zeros(shape if is_wanted else (0,) * len(shape), dtype=dtype)

    return Output(
        totals=np.zeros((runs, strategies)),
        trace=wanted(piece.traced, (runs, piece.rows, strategies), np.float64),
        count_sums=wanted(recording and piece.runs > 1, (piece.rows, strategies), np.int64),
        payoff_sums=wanted(recording and recording.payoff_scale, (piece.rows, strategies), np.int64),
        final_counts=wanted(recording, (runs, piece.points[0].model.groups, strategies), np.float64),
        final_players=wanted(recording and recording.players, (runs, recording.players if recording else 0), np.int16),
    )


def _reduce(piece: Job, parts: list[Part], output: Output) -> Tally:
    hits = np.zeros((len(piece.points), piece.labels), dtype=np.int64)
    squares = hits if piece.first_judged is None else np.zeros_like(hits)
    for index, ((model, judge, _), _, span, start) in enumerate(parts):
        runs, strategies = len(span), model.payoffs.strategies
        if piece.first_judged is None:
            hits[index] = np.bincount(judge(output.totals[start : start + runs, :strategies]), minlength=piece.labels)
        else:
            states = output.trace[start : start + runs, piece.first_judged :, :strategies]
            labels = judge(states.reshape(-1, strategies)).reshape(runs, -1)
            labels += piece.labels * np.arange(runs)[:, None]
            by_run = np.bincount(labels.ravel(), minlength=runs * piece.labels).reshape(runs, -1)
            hits[index], squares[index] = by_run.sum(axis=0), (by_run**2).sum(axis=0)
    final = output.final_counts
    model, _, interpreter = piece.points[0]
    # A user's own dynamics may keep real counts.
    whole = model.whole and (interpreter is None or bool((final == np.round(final)).all()))
    return Tally(
        span=piece.span,
        hits=hits,
        squares=squares,
        trace=output.trace if piece.recording and piece.runs == 1 else np.empty((0, 0, 0)),
        count_sums=output.count_sums,
        payoff_sums=output.payoff_sums,
        final_counts=final.astype(np.int64) if whole else final,
        final_players=output.final_players,
    )
