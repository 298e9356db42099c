"""Running one piece of a job in this process, and reducing what it gives."""

from itertools import zip_longest
from typing import Any

import numpy as np

from dypy._input.checks import Floats, Ints
from dypy.engine.compiled import run_compiled
from dypy.engine.interpreted import run_interpreted
from dypy.engine.job import Job, Output, Part, Report, Tally
from dypy.engine.meter import Gauge, Outcome
from dypy.engine.sums import Sums

# A run's value, its copies, and the digits in which it is summed.
_BYTES_PER_VALUE = 64


def run_piece(piece: Job, threads: int | None, report: Report) -> Tally:
    output, parts = _allocate(piece), list(piece.parts())
    if piece.gauge != Gauge.NOTHING:
        compiled = [part for part in parts if part.point.interpreter is None]
        if compiled:
            run_compiled(piece, compiled, output, threads, report)
        if len(compiled) < len(parts):
            run_interpreted(piece, output, report)
    return _reduce(piece, parts, output, report)


def bytes_per_run(job: Job) -> int:
    """What one run of a piece takes until the piece is reduced."""
    model, columns = job.points[0].model, max(point.meter.columns for point in job.points)
    final = 2 * model.groups * model.payoffs.strategies * 8 + 2 * job.recording.players if job.recording else 0
    values = 0 if job.gauge == Gauge.LAST_COUNTS else job.labels
    return 8 * columns + 24 + _BYTES_PER_VALUE * values + final


def _allocate(piece: Job) -> Output:
    runs, recording, model = len(piece.span), piece.recording, piece.points[0].model
    strategies, types = model.payoffs.strategies, len(model.payoffs.sizes)
    traced = min(piece.span.stop, piece.traced_runs) - piece.span.start

    def wanted(is_wanted: Any, shape: tuple[int, ...], dtype: type) -> Any:
        return np.zeros(shape if is_wanted else (0,) * len(shape), dtype=dtype)

    return Output(
        readings=np.zeros((runs, max(point.meter.columns for point in piece.points))),
        trace=wanted(traced > 0, (traced, piece.rows, strategies), np.float64),
        count_sums=wanted(recording and piece.runs > 1, (piece.rows, strategies), np.int64),
        payoff_sums=wanted(recording and recording.payoff_scale, (piece.rows, strategies), np.int64),
        mean_sums=wanted(recording and recording.mean_scales, (piece.rows, 2 * types), np.int64),
        final_counts=wanted(recording, (runs, model.groups, strategies), np.float64),
        final_players=wanted(recording and recording.players, (runs, recording.players if recording else 0), np.int16),
        snapshots=np.zeros((recording.snapshots, recording.players) if recording else (0, 0), dtype=np.int16),
    )


def _read(piece: Job, parts: list[Part], readings: Floats, starts: Ints, report: Report) -> list[Floats | Ints]:
    meters = [part.point.meter for part in parts]
    if (labels := meters[0].read_jointly(meters, readings, starts)) is not None:
        return [labels]
    by_meter, rows, start = [], piece.measured_rows, 0
    has_no_runs = piece.gauge == Gauge.NOTHING
    # Points that share their meter are read at once.
    for (_, _, runs, offset), meter, following in zip_longest(parts, meters, meters[1:]):
        if following is not meter:
            by_meter.append(meter.read(readings[start : offset + len(runs), : meter.columns], rows))
            start = offset + len(runs)
        if has_no_runs:
            report(len(runs))
    return by_meter


def _reduce(piece: Job, parts: list[Part], output: Output, report: Report) -> Tally:
    starts = np.array([part.offset for part in parts], dtype=np.int64)
    by_meter = _read(piece, parts, output.readings, starts, report)
    by_run: Floats = np.empty((0, 0))
    if by_meter[0].ndim == 1:
        places = np.repeat(np.arange(len(parts)) * piece.labels, np.diff(starts, append=len(piece.span)))
        places += np.concatenate(by_meter)
        hits: Ints = np.bincount(places, minlength=len(parts) * piece.labels).reshape(len(parts), -1)
        sums = Sums.of_whole_numbers(hits, hits, hits.sum(axis=1))
    else:
        by_run = np.concatenate(by_meter, dtype=np.float64)
        sums = Sums.of_values(by_run, starts)
    unfinished = np.zeros(len(parts), dtype=np.int64)
    if piece.gauge == Gauge.PASSAGE:
        unfinished = np.add.reduceat(output.readings[:, 0] == Outcome.UNFINISHED, starts, dtype=np.int64)
    final = output.final_counts
    model, _, interpreter = piece.points[0]
    # A user's own dynamics may keep real counts.
    whole = model.whole and (interpreter is None or bool((final == np.round(final)).all()))
    return Tally(
        span=piece.span,
        sums=sums,
        unfinished=unfinished,
        by_run=by_run if piece.keeps_values else np.empty((0, 0)),
        trace=output.trace,
        count_sums=output.count_sums,
        payoff_sums=output.payoff_sums,
        mean_sums=output.mean_sums,
        final_counts=final.astype(np.int64) if whole else final,
        final_players=output.final_players,
        snapshots=output.snapshots if output.snapshots.size else None,
    )
