"""Which strategies survive at each point of a sweep, and whether they do so in the same runs.

A sweep keeps no single run. But a share's variance between the runs bounds how many of them can be far from its mean.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dypy._input.checks import Floats, Ints

_ROUNDING = 1e-9


class Survivors(NamedTuple):
    """Those of one player type."""

    strategies: tuple[int, ...]  # indices of the sweep's labels
    exclude_each_other: bool  # whether a run ends with only one of them


class PlayerType(NamedTuple):
    prefix: str  # of its labels, such as "Sender: "
    strategies: slice


Phase = tuple[Survivors, ...]  # by type. It is empty where the runs differ too much to tell.


def player_types(labels: Sequence[str], shares: Floats) -> list[PlayerType]:
    """Labels are "Type: Strategy", but either name may hold a colon too. A type's `shares` at one point sum to 1."""
    if shares.sum() < 1.5:
        return [PlayerType("", slice(0, len(labels)))]
    types: list[PlayerType] = []
    start = 0
    while start < len(labels):
        parts = labels[start].split(": ")
        for count in range(1, len(parts)):
            prefix = "".join(f"{part}: " for part in parts[:count])
            others = (index for index in range(start, len(labels)) if not labels[index].startswith(prefix))
            stop = next(others, len(labels))
            is_shared = start > 0 and labels[start - 1].startswith(prefix)
            if not is_shared and shares[start:stop].sum() < 1.5:
                break
        types.append(PlayerType(prefix, slice(start, stop)))
        start = stop
    return types


def phases_of(means: Floats, variances: Floats, types: list[PlayerType], threshold: float) -> tuple[list[Phase], Ints]:
    """The phases that occur, and each point's index among them. The arrays are [point, label]."""
    survives = means > threshold
    # By Cantelli's inequality, a survivor is not above the threshold in at most this fraction of the runs.
    spread = variances + (means - threshold) ** 2
    missing = np.divide(variances, spread, out=np.zeros_like(means), where=survives & (spread > 0))
    excludes = np.zeros((len(means), len(types)), dtype=bool)
    for index, (_, own) in enumerate(types):
        is_pure = _is_pure(means[:, own], variances[:, own], threshold)
        excludes[:, index] = is_pure & (survives[:, own].sum(axis=1) > 1)
        missing[excludes[:, index], own] = 0
    is_told = missing.sum(axis=1) < 0.5 - _ROUNDING  # Then most runs hold all the survivors.
    marks = np.column_stack([is_told, survives, excludes]) & is_told[:, None]
    _, rows, places = np.unique(marks, return_index=True, return_inverse=True, axis=0)
    return [_phase(survives[row], excludes[row], types) if is_told[row] else () for row in rows], places.ravel()


def _is_pure(means: Floats, variances: Floats, threshold: float) -> NDArray[np.bool_]:
    """Whether most runs have at most one strategy above the threshold t.

    In a run with two, a pair of players differs with a chance of at least 2 t (1 - t).
    """
    pairs_differ: Floats = 1 - (means**2 + variances).sum(axis=1)
    return pairs_differ < threshold * (1 - threshold) + _ROUNDING


def _phase(survives: NDArray[np.bool_], excludes: NDArray[np.bool_], types: list[PlayerType]) -> Phase:
    indices = np.arange(len(survives))
    by_type = (tuple(indices[own][survives[own]].tolist()) for _, own in types)
    return tuple(map(Survivors, by_type, excludes.tolist()))
