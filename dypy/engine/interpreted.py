"""Running a piece through its points' interpreters, where the user's Python code is part of the law."""

from collections.abc import Iterator

import numpy as np

from dypy._input.checks import Floats, refusal
from dypy._model import Model
from dypy.engine.job import Interpreter, Job, Output, Report


def run_interpreted(piece: Job, output: Output, report: Report) -> None:
    for (model, _, prototype), number, runs, offset in piece.parts():
        if prototype is None:
            continue
        for slot, index in enumerate(runs, offset):
            run = prototype.anew(np.random.SeedSequence(piece.seed, spawn_key=(number, index)))
            for rows, counts in _recorded_states(piece, model, run, report):
                _record(piece, output, model, run, slot, rows, counts)
            output.totals[slot, : counts.shape[1]] = counts.sum(axis=0)
            if piece.recording:
                output.final_counts[slot] = counts


def _recorded_states(piece: Job, model: Model, run: Interpreter, report: Report) -> Iterator[tuple[slice, Floats]]:
    """Counts [group, strategy], with the rows that they stand for."""
    counts = run.start()
    everyone = np.repeat(model.payoffs.sizes * model.groups, np.diff(model.payoffs.first))
    can_absorb = model.absorbing.any()
    generation = 0
    while generation < piece.generations:
        if can_absorb and model.absorbing[counts.sum(axis=0) == everyone].sum() == len(model.payoffs.sizes):
            break
        row, beyond = divmod(generation, piece.stride)
        if not beyond:
            yield slice(row, row + 1), counts
        counts = run.step(counts)
        generation += 1
        report(1 / piece.generations)
    report(1 - generation / max(piece.generations, 1))
    yield slice(-(-generation // piece.stride), None), counts


def _record(piece: Job, output: Output, model: Model, run: Interpreter, slot: int, rows: slice, counts: Floats) -> None:
    totals = counts.sum(axis=0)
    if piece.traced:
        output.trace[slot, rows, : len(totals)] = totals
    if piece.recording is None:
        return
    if output.count_sums.size:
        output.count_sums[rows] += np.rint(totals * piece.recording.count_scale).astype(np.int64)
    payoffs = run.payoffs(counts, min(rows.start * piece.stride, piece.generations))
    scaled = (payoffs / model.payoffs.unit).mean(axis=0) * piece.recording.payoff_scale
    if not np.abs(scaled).max() * piece.runs < 2.0**63:
        raise ValueError(refusal("payoffs", "finite, and within 256 times the largest that the game defines", payoffs))
    output.payoff_sums[rows] += np.rint(scaled).astype(np.int64)
