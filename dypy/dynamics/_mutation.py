"""`mu` and `mutation_matrix`, as one form: the chance of a mutation, and where it leads."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from dypy._input import checks
from dypy._input.checks import Floats, items, refusal
from dypy._input.labelled import depth_of
from dypy._model import Mutation
from dypy.games._payoffs import Payoffs

# Up to so many strategies, a matrix is small enough to keep.
_FEW = 32


def checked_mutation(mu: Any, matrix: Any, game: Payoffs) -> Mutation:
    rates = _rates(0 if mu is None else mu, game)
    if matrix is None:
        return Mutation(rates)
    if rates.any():
        raise ValueError(f"give mu or mutation_matrix, not both; got mu={checks.shown(mu)} and a matrix")
    changes = _matrices(game.names.matrices("mutation_matrix", matrix), game.strategies)
    for change in changes:
        np.fill_diagonal(change, 0)
    leaving = [change.sum(axis=1) for change in changes]
    targets = [
        np.where(total[:, None] > 0, change / np.where(total > 0, total, 1)[:, None], np.eye(len(total)))
        for change, total in zip(changes, leaving, strict=True)
    ]
    return Mutation(np.minimum(np.concatenate(leaving), 1), np.concatenate(targets, axis=None))


def target_matrices(mutation: Mutation, strategies: Sequence[int]) -> list[Floats]:
    """For each type, the chance [from, to] that a mutation leads to each strategy."""
    if not mutation.targets.size:
        return [np.full((count, count), 1 / count) for count in strategies]
    parts = np.split(mutation.targets, np.cumsum([count**2 for count in strategies])[:-1])
    return [part.reshape(count, count) for part, count in zip(parts, strategies, strict=True)]


def mutation_matrices(mutation: Mutation, game: Payoffs) -> list[Floats]:
    """For each type, the chance [from, to] of each mutation."""
    by_type = game.by_type(mutation.rates)
    if not mutation.targets.size and len(mutation.rates) <= _FEW:
        return [_uniform_matrix(*rates.tolist()) for rates in by_type]
    targets = target_matrices(mutation, game.strategies)
    return [rates[:, None] * of_type for rates, of_type in zip(by_type, targets, strict=True)]


@lru_cache(maxsize=16)
def _uniform_matrix(*rates: float) -> Floats:
    """The points of an exact sweep share it."""
    matrix = np.outer(rates, [1 / len(rates)] * len(rates))
    matrix.flags.writeable = False
    return matrix


def switch_matrices(mutation: Mutation, strategies: Sequence[int]) -> list[Floats]:
    """For each type, the mutation matrix less the identity. Its diagonal is summed, so that tiny rates keep digits."""
    matrices, rates = [], np.split(mutation.rates, np.cumsum(strategies)[:-1])
    for of_type, targets in zip(rates, target_matrices(mutation, strategies), strict=True):
        switches = of_type[:, None] * targets
        np.fill_diagonal(switches, 0)
        matrices.append(switches - np.diag(switches.sum(axis=1)))
    return matrices


def _rates(mu: Any, game: Payoffs) -> Floats:
    if isinstance(mu, (int, float)):  # A sweep does this at every point.
        return np.array([checks.number("mu", mu, 0, 1)] * game.first[-1])
    rates = np.concatenate(checks.by_strategy("mu", game.names.rates("mu", mu), game.strategies))
    if rates.min() < 0 or rates.max() > 1:
        raise ValueError(refusal("mu", "probabilities from 0 to 1", mu))
    return rates


def _matrices(matrix: Any, strategies: Sequence[int]) -> list[Floats]:
    given = items(matrix) if depth_of(matrix) > 2 else [matrix] * len(strategies)
    by_type, shapes = [checks.array("mutation_matrix", rows) for rows in given], [(k, k) for k in strategies]
    if [rows.shape for rows in by_type] != shapes:
        raise ValueError(refusal("mutation_matrix", f"one matrix, or a list by type, of shapes {shapes}", matrix))
    return [
        np.array([checks.shares(f"row {index} of mutation_matrix", row, len(row)) for index, row in enumerate(rows)])
        for rows in by_type
    ]
