"""Symmetric games of any number of players, as a table of payoffs by co-player counts.

Co-players are drawn at random, so only how many of them play each strategy matters.
"""

import math
import pickle
from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from dypy._input import limits
from dypy._input.checks import Floats, Ints, number

PayoffFunction = Callable[[int, tuple[int, ...]], float]

# A table of up to so many payoffs takes a few milliseconds.
_ALWAYS_TABULATED = 2_000


class Profiles(NamedTuple):
    coplayer_counts: Ints  # the co-players' counts [profile, strategy]
    payoffs: Floats  # what a player of each strategy earns against them


class Untabulated(NamedTuple):
    """A payoff function whose answers cannot change, so that each can wait until it is needed."""

    function: PayoffFunction
    strategies: int
    players: int


class KeptFunction:
    """For networks whose groups have other sizes. Though often a local function, it never stops a game's pickling."""

    def __init__(self, function: PayoffFunction | bytes | None) -> None:
        self._function = function

    def get(self) -> PayoffFunction:
        if self._function is None:
            raise ValueError("this game's payoff function was lost when the game was pickled. Build the game anew.")
        if isinstance(self._function, bytes):
            function: PayoffFunction = pickle.loads(self._function)
            return function
        return self._function

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        try:
            return type(self), (cloudpickle.dumps(self._function) if callable(self._function) else self._function,)
        except Exception:
            return type(self), (None,)


def is_large(strategies: int, players: int) -> bool:
    """Whether it pays to leave out the profiles of more than two strategies, where those are not needed."""
    return min(strategies, players) > 2 and _count_profiles(strategies, players) * strategies > _ALWAYS_TABULATED


def given_function(payoff: PayoffFunction, strategies: int, players: int) -> Profiles | Untabulated:
    if is_large(strategies, players):
        from dypy._user_code.frozen import frozen

        if function := frozen(payoff):
            _checked(function, 0, (0,) * (strategies - 1) + (players - 1,))  # Most faults show in any call.
            return Untabulated(function, strategies, players)
    return profiles_of_function(payoff, strategies, players)


def profiles_of_function(payoff: PayoffFunction, strategies: int, players: int) -> Profiles:
    places, profiles = players + strategies - 2, _count_profiles(strategies, players)
    coplayer_counts = np.empty((profiles, strategies), dtype=np.int64)
    payoffs = np.empty((profiles, strategies))
    for row, bars in enumerate(combinations(range(places), strategies - 1)):
        coplayer_counts[row] = counts = tuple(b - a - 1 for a, b in zip((-1, *bars), (*bars, places), strict=True))
        payoffs[row] = [_checked(payoff, strategy, counts) for strategy in range(strategies)]
    return Profiles(coplayer_counts, payoffs)


def profiles_on_edges(payoff: PayoffFunction, strategies: int, players: int) -> Profiles:
    """Those of the games in which at most two strategies are played.

    Beside two strategies, any third is given the payoff of the first. That leaves the table's range as it is.
    """
    coplayer_counts = list(map(tuple, np.diag([players - 1] * strategies).tolist()))
    payoffs = [[_checked(payoff, own, counts) for own in range(strategies)] for counts in coplayer_counts]
    for one, other in combinations(range(strategies), 2):
        row = [0] * strategies
        for drawn in range(1, players - 1):
            row[one], row[other] = drawn, players - 1 - drawn
            coplayer_counts.append(counts := tuple(row))
            payoffs.append([_checked(payoff, one, counts)] * strategies)
            payoffs[-1][other] = _checked(payoff, other, counts)
    return Profiles(np.array(coplayer_counts, dtype=np.int64), np.array(payoffs))


def as_function_on_edges(profiles: Profiles) -> PayoffFunction:
    """One that looks up what `profiles_on_edges` asks for."""
    rows = np.count_nonzero(profiles.coplayer_counts, axis=1) <= 2
    by_counts = dict(zip(map(tuple, profiles.coplayer_counts[rows].tolist()), profiles.payoffs[rows], strict=True))
    return lambda strategy, counts: float(by_counts[counts][strategy])


def _count_profiles(strategies: int, players: int) -> int:
    profiles = math.comb(players + strategies - 2, strategies - 1)
    if profiles * strategies > limits.PAYOFF_ENTRIES:
        raise ValueError(
            f"a game may have at most {limits.PAYOFF_ENTRIES:,} payoffs; got n={players} players with "
            f"{strategies} strategies, which need about 10^{math.log10(profiles * strategies):.1f}"
        )
    return profiles


def _checked(payoff: PayoffFunction, strategy: int, counts: tuple[int, ...]) -> float:
    value = payoff(strategy, counts)
    if isinstance(value, float) and math.isfinite(value):
        return value
    if isinstance(value, bool | np.bool_) or (type(value) is int and abs(value) < 1e308):
        return float(value)
    return number(f"payoff({strategy}, {counts})", value)


def profiles_of_tensor(tensor: Floats) -> Profiles:
    """Entries that differ only in the co-players' order are equally likely, and so are averaged."""
    strategies = len(tensor)
    members = np.zeros((1, 0), dtype=np.int64)
    profile_of_entry = np.zeros(1, dtype=np.int64)
    for _ in range(tensor.ndim - 1):
        newcomers = np.tile(np.arange(strategies), len(members))
        grown = np.sort(np.column_stack([members.repeat(strategies, axis=0), newcomers]), axis=1)
        members, successor = np.unique(grown, axis=0, return_inverse=True)
        profile_of_entry = successor.reshape(-1, strategies)[profile_of_entry].ravel()
    orders = np.bincount(profile_of_entry)
    payoffs = np.column_stack([np.bincount(profile_of_entry, weights=earned.ravel()) / orders for earned in tensor])
    coplayer_counts = np.zeros(payoffs.shape, dtype=np.int64)
    for played in members.T:
        coplayer_counts[np.arange(len(coplayer_counts)), played] += 1
    return Profiles(coplayer_counts, payoffs)
