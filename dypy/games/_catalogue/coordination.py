"""Games in which it pays to do what the other does."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import and_
from typing import Any

from dypy.games._catalogue.base import (
    Conditions,
    NamedByConditions,
    Share,
    catalogued,
    dominates,
    is_near_odds,
)
from dypy.games.game import Game, MatrixGame


@catalogued
class StagHunt(NamedByConditions, MatrixGame):
    """Each of two hunters goes for the Stag, which takes both of them, or for a Hare.

    The equilibria are "Stag", "Hare" and "Mixed".

    Parameters
    ----------
    stag : float, default 4
        What each of two stag hunters gets. A lone one gets nothing.
    hare : float, default 3
        What a hare hunter always gets.
    bias_strength, bias_scale, conformity, bias_func, equilibrium_tolerance : optional
        As for `Game`.

    Examples
    --------
    >>> from dypy.games import StagHunt
    >>> StagHunt(stag=5).pm.get_payoff(0, "Stag", "Stag")
    5.0
    """

    stag: float = 4
    hare: float = 3

    STRATEGY_LABELS = ("Stag", "Hare")
    EQUILIBRIA_LABELS = ("Stag", "Hare", "Mixed")

    def __post_init__(self) -> None:
        stag, hare = self._numbers("stag", "hare")
        MatrixGame.__init__(self, [[stag, 0], [hare, hare]], **self._options())

    @staticmethod
    def _conditions(params: Any, state: Sequence[Sequence[Share]], tolerance: float) -> Conditions:
        return _convention(state, [(params.hare, params.stag - params.hare)], tolerance)


@catalogued
class Coordination(NamedByConditions, MatrixGame):
    """Two players earn something only if both choose A, or both choose B.

    The equilibria are "A", "B" and "Mixed".

    Parameters
    ----------
    a : float, default 2
        What each gets if both play A.
    b : float, default 1
        What each gets if both play B.
    bias_strength, bias_scale, conformity, bias_func, equilibrium_tolerance : optional
        As for `Game`.

    Examples
    --------
    >>> from dypy.games import Coordination
    >>> Coordination().pm.get_payoff(0, "A", "B")
    0.0
    """

    a: float = 2
    b: float = 1

    STRATEGY_LABELS = ("A", "B")
    EQUILIBRIA_LABELS = ("A", "B", "Mixed")

    def __post_init__(self) -> None:
        a, b = self._numbers("a", "b")
        MatrixGame.__init__(self, [[a, 0], [0, b]], **self._options())

    @staticmethod
    def _conditions(params: Any, state: Sequence[Sequence[Share]], tolerance: float) -> Conditions:
        return _convention(state, [(params.b, params.a)], tolerance)


@catalogued
class BattleOfTheSexes(NamedByConditions, Game):
    """Two types, an Opera lover and a Football lover, want to meet at the Opera or at the Football.

    Apart, they get nothing. The equilibria are "Opera", "Football" and "Mixed".

    Parameters
    ----------
    preferred : float, default 3
        What a player gets by meeting at its own favourite.
    other : float, default 2
        What it gets by meeting at the other's.
    bias_strength, bias_scale, conformity, bias_func, equilibrium_tolerance : optional
        As for `Game`.

    Examples
    --------
    >>> from dypy.games import BattleOfTheSexes
    >>> BattleOfTheSexes().pm.get_payoff(1, "Opera", "Opera")
    2.0
    """

    preferred: float = 3
    other: float = 2

    PLAYER_LABELS = ("Opera lover", "Football lover")
    STRATEGY_LABELS = (("Opera", "Football"), ("Opera", "Football"))
    EQUILIBRIA_LABELS = ("Opera", "Football", "Mixed")

    def __post_init__(self) -> None:
        preferred, other = self._numbers("preferred", "other")
        payoffs = [[[preferred, 0], [0, other]], [[other, 0], [0, preferred]]]
        Game.__init__(self, payoffs, (0.5, 0.5), **self._options())

    @staticmethod
    def _conditions(params: Any, state: Sequence[Sequence[Share]], tolerance: float) -> Conditions:
        return _convention(state, [(params.preferred, params.other), (params.other, params.preferred)], tolerance)


def _convention(state: Sequence[Sequence[Share]], odds: list[tuple[float, float]], tolerance: float) -> Conditions:
    """The strategy that dominates every type, or 2 where each type is near its mixed equilibrium's `odds`."""
    for strategy in (0, 1):
        yield strategy, reduce(and_, [dominates(shares[strategy], tolerance) for shares in state])
    yield 2, reduce(and_, [is_near_odds(shares, own, tolerance) for shares, own in zip(state, odds, strict=True)])
