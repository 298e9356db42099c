"""Games of conflict."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from dypy.games._catalogue.base import (
    Conditions,
    NamedByConditions,
    Share,
    catalogued,
    dominates,
    is_near,
    is_near_odds,
)
from dypy.games.game import MatrixGame


@catalogued
class RockPaperScissors(NamedByConditions, MatrixGame):
    """Three strategies that beat each other in a cycle: Rock, Paper and Scissors.

    Its one equilibrium, "Nash", is the mixture at which all three earn the same.

    Parameters
    ----------
    a1, a2, a3 : float, default 0.2
        What the loser pays to rock, to paper and to scissors.
    b1, b2, b3 : float, default 2
        What the winner gets against rock, against paper and against scissors.
    bias_strength, bias_scale, conformity, bias_func, equilibrium_tolerance : optional
        As for `Game`.

    Examples
    --------
    >>> from dypy.games import RockPaperScissors
    >>> RockPaperScissors(b1=3).pm.get_payoff(0, "Paper", "Rock")
    3.0
    """

    a1: float = 0.2
    a2: float = 0.2
    a3: float = 0.2
    b1: float = 2
    b2: float = 2
    b3: float = 2

    STRATEGY_LABELS = ("Rock", "Paper", "Scissors")
    EQUILIBRIA_LABELS = ("Nash",)

    def __post_init__(self) -> None:
        a1, a2, a3, b1, b2, b3 = self._numbers("a1", "a2", "a3", "b1", "b2", "b3")
        MatrixGame.__init__(self, [[0, -a2, b3], [b1, 0, -a3], [-a1, b2, 0]], **self._options())

    @staticmethod
    def _conditions(params: Any, state: Sequence[Sequence[Share]], tolerance: float) -> Conditions:
        a1, a2, a3, b1, b2, b3 = params.a1, params.a2, params.a3, params.b1, params.b2, params.b3
        # The cross product of two differences between the payoffs' rows.
        odds = (a2 * a3 + a3 * b2 + b2 * b3, a3 * a1 + a1 * b3 + b3 * b1, a1 * a2 + a2 * b1 + b1 * b2)
        yield 0, is_near_odds(state[0], odds, tolerance)


@catalogued
class HawkDove(NamedByConditions, MatrixGame):
    """A contest for a resource, in which a Hawk fights and a Dove gives way.

    The equilibrium is "Mixed", with a share V / C of hawks, where 0 < V < C. It is "Hawk" where V >= C, and "Dove"
    where V <= 0.

    Parameters
    ----------
    V : float, default 2
        The resource's value.
    C : float, default 3
        What the loser of a fight pays.
    bias_strength, bias_scale, conformity, bias_func, equilibrium_tolerance : optional
        As for `Game`.

    Examples
    --------
    >>> from dypy.games import HawkDove
    >>> HawkDove()
    HawkDove: what each row earns against each column
          Hawk  Dove
    Hawk  -0.5     2
    Dove     0     1
    """

    V: float = 2
    C: float = 3

    STRATEGY_LABELS = ("Hawk", "Dove")
    EQUILIBRIA_LABELS = ("Hawk", "Dove", "Mixed")

    def __post_init__(self) -> None:
        V, C = self._numbers("V", "C")
        MatrixGame.__init__(self, [[(V - C) / 2, V], [0, V / 2]], **self._options())

    @staticmethod
    def _conditions(params: Any, state: Sequence[Sequence[Share]], tolerance: float) -> Conditions:
        return _hawks_and_doves(params.V, params.C, state[0][0], state[0][1], tolerance)


@catalogued
class HawkDoveBourgeois(NamedByConditions, MatrixGame):
    """`HawkDove` with a third strategy: a Bourgeois is a hawk as the resource's owner, and otherwise a dove.

    Each player is the owner half the time. The equilibria are those of `HawkDove`, and "Bourgeois".

    Parameters
    ----------
    V : float, default 2
        The resource's value.
    C : float, default 3
        What the loser of a fight pays.
    bias_strength, bias_scale, conformity, bias_func, equilibrium_tolerance : optional
        As for `Game`.

    Examples
    --------
    >>> from dypy.games import HawkDoveBourgeois
    >>> HawkDoveBourgeois().pm.get_payoff(0, "Bourgeois", "Dove")
    1.5
    """

    V: float = 2
    C: float = 3

    STRATEGY_LABELS = ("Hawk", "Dove", "Bourgeois")
    EQUILIBRIA_LABELS = ("Hawk", "Dove", "Mixed", "Bourgeois")

    def __post_init__(self) -> None:
        V, C = self._numbers("V", "C")
        payoffs = [[(V - C) / 2, V, (3 * V - C) / 4], [0, V / 2, V / 4], [(V - C) / 4, 3 * V / 4, V / 2]]
        MatrixGame.__init__(self, payoffs, **self._options())

    @staticmethod
    def _conditions(params: Any, state: Sequence[Sequence[Share]], tolerance: float) -> Conditions:
        hawks, doves, bourgeois = state[0]
        yield 3, dominates(bourgeois, tolerance)
        are_few = is_near(bourgeois, 0, tolerance)
        for index, holds in _hawks_and_doves(params.V, params.C, hawks, doves, tolerance):
            yield index, are_few & holds


def _hawks_and_doves(value: float, cost: float, hawks: Share, doves: Share, tolerance: float) -> Conditions:
    if value >= cost:
        yield 0, dominates(hawks, tolerance)
    if value <= 0:
        yield 1, dominates(doves, tolerance)
    yield 2, is_near_odds((hawks, doves), (value, cost - value), tolerance)
