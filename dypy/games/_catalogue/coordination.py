"""Games in which it pays to do what the other does."""

from collections.abc import Sequence
from typing import Any

from dypy._input.checks import Floats
from dypy.games._catalogue.base import Options, catalogued, dominates, is_near_odds
from dypy.games.game import Game, MatrixGame


@catalogued
class StagHunt(Options, MatrixGame):
    """Two stag hunters each get `stag`, and a lone one nothing. A hare hunter always gets `hare`."""

    stag: float = 4
    hare: float = 3

    STRATEGY_LABELS = ("Stag", "Hare")
    EQUILIBRIA_LABELS = ("Stag", "Hare", "Mixed")

    def __post_init__(self) -> None:
        stag, hare = self._numbers("stag", "hare")
        MatrixGame.__init__(self, [[stag, 0], [hare, hare]], **self._options())

    @classmethod
    def classify(cls, params: Any, state: Sequence[Floats], tolerance: float) -> int | None:
        return _convention(state, [(params.hare, params.stag - params.hare)], tolerance)


@catalogued
class Coordination(Options, MatrixGame):
    """Both get `a` if both play A, `b` if both play B, and nothing otherwise."""

    a: float = 2
    b: float = 1

    STRATEGY_LABELS = ("A", "B")
    EQUILIBRIA_LABELS = ("A", "B", "Mixed")

    def __post_init__(self) -> None:
        a, b = self._numbers("a", "b")
        MatrixGame.__init__(self, [[a, 0], [0, b]], **self._options())

    @classmethod
    def classify(cls, params: Any, state: Sequence[Floats], tolerance: float) -> int | None:
        return _convention(state, [(params.b, params.a)], tolerance)


@catalogued
class BattleOfTheSexes(Options, Game):
    """Two types, who get `preferred` by meeting at their own favourite, `other` at the other's, and nothing apart."""

    preferred: float = 3
    other: float = 2

    PLAYER_LABELS = ("Opera lover", "Football lover")
    STRATEGY_LABELS = (("Opera", "Football"), ("Opera", "Football"))
    EQUILIBRIA_LABELS = ("Opera", "Football", "Mixed")

    def __post_init__(self) -> None:
        preferred, other = self._numbers("preferred", "other")
        payoffs = [[[preferred, 0], [0, other]], [[other, 0], [0, preferred]]]
        Game.__init__(self, payoffs, (0.5, 0.5), **self._options())

    @classmethod
    def classify(cls, params: Any, state: Sequence[Floats], tolerance: float) -> int | None:
        return _convention(state, [(params.preferred, params.other), (params.other, params.preferred)], tolerance)


def _convention(state: Sequence[Floats], odds: list[tuple[float, float]], tolerance: float) -> int:
    """The strategy that dominates every type, or 2 where each type is near its mixed equilibrium's `odds`."""
    for strategy in (0, 1):
        if all(dominates(shares[strategy], tolerance) for shares in state):
            return strategy
    return 2 if all(is_near_odds(shares, own, tolerance) for shares, own in zip(state, odds, strict=True)) else -1
