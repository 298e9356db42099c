"""Games about cooperation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from dypy._input import checks, limits
from dypy.games._catalogue.base import (
    ROUNDING,
    Conditions,
    NamedByConditions,
    Options,
    Share,
    catalogued,
    dominates,
)
from dypy.games.game import MatrixGame


@catalogued
class PrisonersDilemma(Options, MatrixGame):
    """Cooperate or Defect, with the payoffs [[R, S], [T, P]]. It is a dilemma where T > R > P > S.

    The equilibria's names are "Cooperation" and "Defection".

    Parameters
    ----------
    R : float, default 3
        The reward of a cooperator against a cooperator.
    S : float, default 0
        What a cooperator gets against a defector.
    T : float, default 5
        The temptation: what a defector gets against a cooperator.
    P : float, default 1
        The punishment of a defector against a defector.
    bias_strength, bias_scale, conformity, bias_func, equilibrium_tolerance : optional
        As for `Game`.

    Examples
    --------
    >>> from dypy.games import PrisonersDilemma
    >>> PrisonersDilemma(T=4).pm.get_payoff(0, "Defect", "Cooperate")
    4.0
    """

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
class RepeatedPrisonersDilemma(NamedByConditions, MatrixGame):
    """Always defect (ALLD), always cooperate (ALLC) and tit-for-tat (TFT), in an endless Prisoners' Dilemma.

    Payoffs are means for each round. A state is a "Cooperative Equilibrium" if ALLD holds at most the tolerance, and
    ALLC is too rare for ALLD to invade. It is a "Non Cooperative Equilibrium" if ALLD dominates.

    Parameters
    ----------
    R, S, T, P : float, default 3, 0, 5, 1
        One round's payoffs, as for `PrisonersDilemma`.
    bias_strength, bias_scale, conformity, bias_func, equilibrium_tolerance : optional
        As for `Game`.

    Examples
    --------
    >>> from dypy.games import RepeatedPrisonersDilemma
    >>> RepeatedPrisonersDilemma().pm.get_payoff(0, "TFT", "ALLD")
    1.0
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

    @staticmethod
    def _conditions(params: Any, state: Sequence[Sequence[Share]], tolerance: float) -> Conditions:
        defectors, cooperators, reciprocators = state[0]
        yield 1, dominates(defectors, tolerance)
        exploited, lost = cooperators * float(params.T - params.R), reciprocators * float(params.R - params.P)
        yield 0, (defectors <= tolerance) & (exploited <= lost + ROUNDING * abs(lost))


@catalogued
class PublicGoods(Options, MatrixGame):
    """Each player may Contribute to a pot or Free ride. The pot is multiplied, and divided among all of them.

    The equilibria's names are "Cooperation" and "Defection".

    Parameters
    ----------
    n : int, default 5
        The number of players. On a network, the groups have the sizes that the edges give them.
    r : float, default 3
        What the pot is multiplied by.
    cost : float, default 1
        What a contributor pays in.
    bias_strength, bias_scale, conformity, bias_func, equilibrium_tolerance : optional
        As for `Game`.

    Examples
    --------
    >>> from dypy.games import PublicGoods
    >>> PublicGoods(n=3).pm.get_payoff(0, "Free ride", "Contribute", "Contribute")
    2.0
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
