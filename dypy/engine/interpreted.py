"""Running a piece through `next_generation`, where the user's Python code is part of the law."""

import copy
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from dypy._input.checks import Floats, refusal
from dypy._model import Model, StartKind
from dypy.engine.job import Job, Output

if TYPE_CHECKING:
    from dypy.dynamics import Dynamics


def run_interpreted(piece: Job, output: Output, report: Callable[[float], None]) -> None:
    for (model, _, prototype), number, runs, offset in piece.parts():
        for slot, run in enumerate(runs if prototype is not None else (), offset):
            assert prototype is not None
            stream = np.random.SeedSequence(piece.seed, spawn_key=(number, run))
            dynamics = prototype._anew(np.random.default_rng(stream))
            for rows, counts in _recorded_states(piece, model, dynamics, report):
                _record(piece, output, dynamics, stream, slot, rows, counts)
            output.totals[slot, : counts.shape[1]] = counts.sum(axis=0)
            if piece.recording:
                output.final_counts[slot] = counts


def _recorded_states(
    piece: Job, model: Model, dynamics: "Dynamics", report: Callable[[float], None]
) -> Iterator[tuple[slice, Floats]]:
    """Counts [group, strategy], with the rows that they stand for."""
    counts = _start(model, dynamics)
    everyone = np.repeat(model.payoffs.sizes * model.groups, dynamics.pm.num_strats)
    can_absorb = model.absorbing.any()
    generation = 0
    while generation < piece.generations:
        if can_absorb and model.absorbing[counts.sum(axis=0) == everyone].sum() == len(model.payoffs.sizes):
            break
        row, beyond = divmod(generation, piece.stride)
        if not beyond:
            yield slice(row, row + 1), counts
        given = counts.astype(np.int64) if model.whole and (counts == np.round(counts)).all() else counts.copy()
        state = [dynamics.pm._by_type(group) for group in given]
        counts = _checked(dynamics, dynamics.next_generation(state, model.groups > 1, model.rate))
        generation += 1
        report(1 / piece.generations)
    report(1 - generation / max(piece.generations, 1))
    yield slice(-(-generation // piece.stride), None), counts


def _start(model: Model, dynamics: "Dynamics") -> Floats:
    from dypy.dynamics._generation import multinomial

    start = model.start
    if start.kind == StartKind.COUNTS:
        return start.counts[np.minimum(np.arange(model.groups), len(start.counts) - 1)]
    by_type: list[Any] = []
    for size, strategies in zip(dynamics.num_players, dynamics.pm.num_strats, strict=True):
        shares = np.ones((model.groups, strategies))
        if start.kind == StartKind.UNIFORM_SHARES:
            shares = dynamics.rng.dirichlet(shares[0], size=model.groups)
        is_real = start.kind == StartKind.UNIFORM_SHARES and not model.whole
        by_type.append(shares * size if is_real else multinomial(dynamics.rng, size, shares))
    return np.hstack(by_type, dtype=np.float64)


def _checked(dynamics: "Dynamics", returned: Any) -> Floats:
    name = f"the result of {type(dynamics).__name__}.next_generation"
    strategies, groups = dynamics.pm.num_strats, dynamics.number_groups
    try:
        state, _ = returned
        fits = len(state) == groups and all(
            [np.shape(own) for own in group] == [(k,) for k in strategies] for group in state
        )
        counts = np.array([np.concatenate(group) for group in state], dtype=np.float64)
    except (TypeError, ValueError):
        fits = False
    if not fits:
        allowed = f"(next_state, fitness), with counts [group][type][strategy] for {groups} group(s) of {strategies}"
        raise ValueError(refusal(name, allowed, returned))
    totals = np.add.reduceat(counts, dynamics._table.first[:-1], axis=1)
    sizes = dynamics._table.sizes
    if not (counts.min() >= 0 and (np.abs(totals - sizes) <= np.minimum(1e-6 * sizes, 0.5)).all()):
        allowed = f"non-negative counts that keep each group at {dynamics.num_players} individuals by type"
        raise ValueError(refusal(name, allowed, counts))
    return counts


def _record(
    piece: Job,
    output: Output,
    dynamics: "Dynamics",
    stream: "np.random.SeedSequence",
    slot: int,
    rows: slice,
    counts: Floats,
) -> None:
    totals = counts.sum(axis=0)
    if piece.traced:
        output.trace[slot, rows, : len(totals)] = totals
    if piece.recording is None:
        return
    if output.count_sums.size:
        output.count_sums[rows] += np.rint(totals * piece.recording.count_scale).astype(np.int64)
    if dynamics._overrides("calculate_payoffs"):
        # On a copy with another generator, so that what is recorded does not change the run.
        dynamics = copy.copy(dynamics)
        key = (*stream.spawn_key, min(rows.start * piece.stride, piece.generations))
        dynamics.rng = np.random.default_rng(np.random.SeedSequence(piece.seed, spawn_key=key))
        payoffs = np.array([np.concatenate(dynamics.calculate_payoffs(dynamics.pm._by_type(own))[0]) for own in counts])
    else:
        payoffs = dynamics.pm._evaluate(dynamics._table, counts)
    scaled = (payoffs / dynamics._table.unit).mean(axis=0) * piece.recording.payoff_scale
    if not np.abs(scaled).max() * piece.runs < 2.0**63:
        raise ValueError(refusal("payoffs", "finite, and within 256 times the largest that the game defines", payoffs))
    output.payoff_sums[rows] += np.rint(scaled).astype(np.int64)
