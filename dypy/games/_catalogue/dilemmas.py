"""Games about cooperation."""

from collections.abc import Sequence
from typing import Any

from dypy._input import checks, limits
from dypy._input.checks import Floats
from dypy.games._catalogue.base import ROUNDING, Options, catalogued, dominates
from dypy.games.game import MatrixGame


@catalogued
class PrisonersDilemma(Options, MatrixGame):
    """Payoffs [[R, S], [T, P]], a dilemma where T > R > P > S."""

    R: float = 3
    S: float = 0
    T: float = 5
    P: float = 1

    STRATEGY_LABELS = ("Cooperate", "Defect")
    EQUILIBRIA_LABELS = ("Cooperation", "Defection")
    NON_NASH_LABELS = ("Cooperation",)

    def __post_init__(self) -> None:
        R, S, T, P = self._numbers("R", "S", "T", "P")
        MatrixGame.__init__(self, [[R, S], [T, P]], **self._options())


@catalogued
class RepeatedPrisonersDilemma(Options, MatrixGame):
    """Always defect, always cooperate and tit-for-tat, paid by the round in an endless Prisoners' Dilemma.

    A state is cooperative if ALLD is rare and would earn no more than TFT, and non-cooperative if ALLD dominates.
    """

    R: float = 3
    S: float = 0
    T: float = 5
    P: float = 1

    STRATEGY_LABELS = ("ALLD", "ALLC", "TFT")
    EQUILIBRIA_LABELS = ("Cooperative Equilibrium", "Non Cooperative Equilibrium")

    def __post_init__(self) -> None:
        R, S, T, P = self._numbers("R", "S", "T", "P")
        MatrixGame.__init__(self, [[P, T, P], [S, R, R], [P, R, R]], **self._options())

    @classmethod
    def classify(cls, params: Any, state: Sequence[Floats], tolerance: float) -> int | None:
        defectors, cooperators, reciprocators = state[0]
        if dominates(defectors, tolerance):
            return 1
        exploited, lost = cooperators * (params.T - params.R), reciprocators * (params.R - params.P)
        return 0 if defectors <= tolerance and exploited <= lost + ROUNDING * abs(lost) else -1


@catalogued
class PublicGoods(Options, MatrixGame):
    """Each of `n` players may pay `cost` into a pot, which is multiplied by `r` and shared among all of them.

    On a network, the groups have the sizes that the edges give them.
    """

    n: int = 5
    r: float = 3
    cost: float = 1

    STRATEGY_LABELS = ("Contribute", "Free ride")
    EQUILIBRIA_LABELS = ("Cooperation", "Defection")
    NON_NASH_LABELS = ("Cooperation",)

    def __post_init__(self) -> None:
        players = checks.integer("n", self.n, 2, limits.PLAYERS)
        r, cost = self._numbers("r", "cost")

        def payoff(strategy: int, coplayer_counts: tuple[int, ...]) -> float:
            contributes = strategy == 0
            return r * cost * (coplayer_counts[0] + contributes) / (sum(coplayer_counts) + 1) - cost * contributes

        MatrixGame.__init__(self, payoff, n=players, **self._options())
