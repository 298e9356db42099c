"""All extreme Nash equilibria of a game of two players, by linear solves.

A mixture is a vertex if its zero shares and the ties among the best replies to it leave it no freedom. Each extreme
equilibrium is a pair of vertices, also in a game with ties (von Stengel, "Computing equilibria for two-person games").
"""

import math
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dypy._input.checks import Floats

# Payoffs that differ by less than this share of their range are equal.
TIE = 1e-12
NEGLIGIBLE_SHARE = 1e-10
# Candidate vertices times strategies: 10 against 10, in about a second.
_MOST_WORK = 2 * 10**6
# Beyond that, each set of a symmetric game's strategies is tried against itself alone.
_MOST_SYMMETRIC = 12


class Equilibria(NamedTuple):
    states: Floats  # [equilibrium, strategy], over all types' strategies
    has_ties: bool  # if so, there may be continua between them


class _Vertices(NamedTuple):
    shares: Floats  # [vertex, strategy]
    best_replies: NDArray[np.bool_]  # [vertex, the other's strategy]
    has_ties: bool


def extreme_equilibria(matrices: list[Floats], check_time: Callable[[], None]) -> Equilibria | None:
    """Each type's matrix is [own strategy, other's strategy], with a range of about 1. None if it is too large."""
    rows, columns = matrices[0].shape
    is_small = math.comb(rows + columns, rows) * max(rows, columns) <= _MOST_WORK
    if len(matrices) == 1:
        if rows > _MOST_SYMMETRIC:
            return None
        own = _vertices(matrices[0], check_time, against_itself=not is_small)
        return Equilibria(own.shares[((own.shares == 0) | own.best_replies).all(axis=1)], own.has_ties)
    if not is_small:
        return None
    first, second = _vertices(matrices[1], check_time), _vertices(matrices[0], check_time)
    # How many strategies that one side plays are no best reply to the other.
    faults = (first.shares > 0).astype(np.float32) @ ~second.best_replies.T
    faults += ~first.best_replies @ (second.shares > 0).astype(np.float32).T
    one, other = np.nonzero(faults == 0)
    return Equilibria(np.hstack([first.shares[one], second.shares[other]]), first.has_ties or second.has_ties)


def _vertices(matrix: Floats, check_time: Callable[[], None], against_itself: bool = False) -> _Vertices:
    """Those among the mixtures of the columns, against which the rows earn `matrix`."""
    rows, columns = matrix.shape
    found, has_ties = [], False
    for size in range(1, min(rows, columns) + 1):
        check_time()
        tied, played = (np.array(list(combinations(range(count), size))) for count in (rows, columns))
        if not against_itself:
            tied, played = tied.repeat(len(played), axis=0), np.tile(played, (len(tied), 1))
        # The first equation makes the shares sum to 1, and the others make the rows earn what the first does.
        systems = matrix[tied[:, :, None], played[:, None, :]]
        systems = systems - systems[:, :1]
        systems[:, 0] = 1
        is_regular = np.linalg.slogdet(systems).sign != 0
        has_ties |= against_itself and not is_regular.all()
        shares = np.zeros((is_regular.sum(), columns))
        np.put_along_axis(shares, played[is_regular], np.linalg.solve(systems[is_regular], np.eye(size, 1))[..., 0], 1)
        is_mixture = (shares > -NEGLIGIBLE_SHARE).all(axis=1)
        shares, tied = shares[is_mixture], tied[is_regular][is_mixture]
        payoffs = shares @ matrix.T
        best = payoffs >= payoffs.max(axis=1, keepdims=True) - TIE
        is_vertex = np.take_along_axis(best, tied, axis=1).all(axis=1)
        found.append((np.where(shares < NEGLIGIBLE_SHARE, 0, shares)[is_vertex], best[is_vertex]))
    shares, best = map(np.vstack, zip(*found, strict=True))
    _, distinct = np.unique(np.hstack([shares > 0, best]), axis=0, return_index=True)
    shares, best = shares[np.sort(distinct)], best[np.sort(distinct)]
    has_ties |= bool((best.sum(axis=1) > (shares > 0).sum(axis=1)).any())
    return _Vertices(shares / shares.sum(axis=1, keepdims=True), best, has_ties)
