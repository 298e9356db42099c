"""Which models and sizes the exact methods take, and the refusal of the rest."""

import math
from typing import Any

from dypy._input.checks import refusal
from dypy._input.labels import Labels
from dypy.dynamics import Moran, PairwiseComparison, WrightFisher
from dypy.dynamics.dynamics import _HOOKS, Dynamics
from dypy.wrapper import GameDynamicsWrapper

# Each of these is a few minutes of work at most.
ELIMINATION_STEPS = 2 * 10**11
PAYOFF_STEPS = 10**11
STREAMED_STATES = 10**9
# These are bound by memory.
LINE_STATES = 2 * 10**7
TRANSITIONS = 2 * 10**7
# Rest points are sought on each of the 2^k - 1 faces of the simplex.
REST_POINT_STRATEGIES = 12


class Reach:
    """The limits of one method, whose refusals name the simulation to run `instead`."""

    def __init__(self, method: str, instead: str) -> None:
        self._method, self._instead = method, instead

    def refusal(self, needed: str, got: str) -> ValueError:
        return ValueError(f"{self._method} needs {needed}; got {got}. {self.advice}")

    @property
    def advice(self) -> str:
        return f"Use {self._instead} instead."

    def limit(self, what: str, amount: float, most: int, source: str) -> None:
        if amount > most:
            raise self.refusal(f"at most {most:,} {what}", f"{large(amount)} from {source}")

    def dynamics(self, sim: Any, pop_size: Any, *, one_type: bool) -> tuple[Dynamics, Labels]:
        """The dynamics that `sim` would simulate, after the same checks."""
        built = checked_sim(sim)._game()
        if not issubclass(sim.dynamics_cls, Moran | WrightFisher | PairwiseComparison):
            raise self.refusal("Moran, WrightFisher or PairwiseComparison", sim.dynamics_cls.__name__)
        dynamics = sim._dynamics(built.game, pop_size)
        for hook in filter(dynamics._overrides, _HOOKS):
            raise self.refusal("a built-in process's own law", f"{type(dynamics).__name__}, which overrides {hook}")
        if dynamics.number_groups > 1:
            raise self.refusal("one group", f"number_groups={dynamics.number_groups}")
        if isinstance(dynamics, WrightFisher) and not dynamics.drift:
            raise self.refusal("Wright-Fisher's sampled offspring", "drift=False")
        if one_type and dynamics.pm.num_player_types > 1:
            raise ValueError(
                f"{self._method} needs a game of one player type; got {dynamics.pm.num_player_types}. "
                "Use sim.simulate_many with a start_state that holds the mutant instead."
            )
        dynamics._model(dynamics._start(None))
        return dynamics, built.labels


def checked_sim(sim: Any) -> GameDynamicsWrapper:
    if not isinstance(sim, GameDynamicsWrapper):
        raise TypeError(refusal("sim", "a GameDynamicsWrapper, such as GameDynamicsWrapper(game, Moran)", sim))
    return sim


def large(amount: float) -> str:
    """A count for a message. It may be an integer beyond the range of a float."""
    return f"{round(amount):,}" if amount < 10**15 else f"about 10^{math.log10(amount):.0f}"
