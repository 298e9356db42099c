"""Games of conflict."""

from collections.abc import Sequence
from typing import Any

from dypy._input.checks import Floats
from dypy.games._catalogue.base import Options, catalogued, dominates, is_near, is_near_odds
from dypy.games.game import MatrixGame


@catalogued
class RockPaperScissors(Options, MatrixGame):
    """Against rock, paper and scissors in turn, the loser pays `a1`, `a2`, `a3` and the winner gets `b1`, `b2`, `b3`.

    "Nash" is the mixture at which all three earn the same.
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

    @classmethod
    def classify(cls, params: Any, state: Sequence[Floats], tolerance: float) -> int | None:
        a1, a2, a3, b1, b2, b3 = params.a1, params.a2, params.a3, params.b1, params.b2, params.b3
        # The cross product of two differences between the payoffs' rows.
        odds = (a2 * a3 + a3 * b2 + b2 * b3, a3 * a1 + a1 * b3 + b3 * b1, a1 * a2 + a2 * b1 + b1 * b2)
        return 0 if is_near_odds(state[0], odds, tolerance) else -1


@catalogued
class HawkDove(Options, MatrixGame):
    """A contest for a resource worth `V`, in which the loser of a fight pays `C`.

    The equilibrium is "Mixed", with a share V / C of hawks, where 0 < V < C; "Hawk" where V >= C; "Dove" where V <= 0.
    """

    V: float = 2
    C: float = 3

    STRATEGY_LABELS = ("Hawk", "Dove")
    EQUILIBRIA_LABELS = ("Hawk", "Dove", "Mixed")

    def __post_init__(self) -> None:
        V, C = self._numbers("V", "C")
        MatrixGame.__init__(self, [[(V - C) / 2, V], [0, V / 2]], **self._options())

    @classmethod
    def classify(cls, params: Any, state: Sequence[Floats], tolerance: float) -> int | None:
        return _hawks_and_doves(params.V, params.C, state[0][0], state[0][1], tolerance)


@catalogued
class HawkDoveBourgeois(Options, MatrixGame):
    """`HawkDove` with a third strategy: hawk as the resource's owner, which one is half the time, and else dove."""

    V: float = 2
    C: float = 3

    STRATEGY_LABELS = ("Hawk", "Dove", "Bourgeois")
    EQUILIBRIA_LABELS = ("Hawk", "Dove", "Mixed", "Bourgeois")

    def __post_init__(self) -> None:
        V, C = self._numbers("V", "C")
        payoffs = [[(V - C) / 2, V, (3 * V - C) / 4], [0, V / 2, V / 4], [(V - C) / 4, 3 * V / 4, V / 2]]
        MatrixGame.__init__(self, payoffs, **self._options())

    @classmethod
    def classify(cls, params: Any, state: Sequence[Floats], tolerance: float) -> int | None:
        hawks, doves, bourgeois = state[0]
        if dominates(bourgeois, tolerance):
            return 3
        if not is_near([bourgeois], [0], tolerance):
            return -1
        return _hawks_and_doves(params.V, params.C, hawks, doves, tolerance)


def _hawks_and_doves(value: float, cost: float, hawks: float, doves: float, tolerance: float) -> int:
    if value >= cost and dominates(hawks, tolerance):
        return 0
    if value <= 0 and dominates(doves, tolerance):
        return 1
    return 2 if is_near_odds((hawks, doves), (value, cost - value), tolerance) else -1
