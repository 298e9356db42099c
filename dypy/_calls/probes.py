"""What a user's fitness and bias functions answer. That shows a change in anything that they read."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dypy.dynamics import Dynamics
from dypy.dynamics._purity import if_pure
from dypy.games._payoffs import Payoffs
from dypy.games._profiles import Profiles

_STEPS = 256
# Up to this size, a type's every count is tried, since a bias may be a list with an entry for each.
_LARGEST_IN_FULL = 1000

_Question = tuple[Callable[..., Any], tuple[float, ...]]


class OwnFunctions(NamedTuple):
    payoffs: Payoffs
    fitness_func: Callable[..., Any] | None
    strengths: tuple[float, ...]
    sizes: tuple[int, ...]  # of each type in a group
    is_tabulated: bool

    def answers(self) -> list[list[float | None] | None]:
        """None for a function that has state or draws random numbers, which a trial would disturb."""
        return [self._answers_to(questions) for questions in (self._of_fitness(), self._of_bias())]

    def _answers_to(self, questions: list[_Question]) -> list[float | None] | None:
        def trial() -> list[float | None] | None:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                answers, backwards = list(map(_answer, questions)), list(map(_answer, questions[::-1]))
            return answers if answers == backwards[::-1] else None

        return trial() if self.is_tabulated or not questions else if_pure([questions[0][0]], trial)

    def _of_fitness(self) -> list[_Question]:
        if self.fitness_func is None:
            return []
        given, kept, bias = self.payoffs.given, 1 - self.payoffs.bias_strength, self.payoffs.bias_weight
        tables = [given.payoffs] if isinstance(given, Profiles) else given
        low = kept * min(float(table.min()) for table in tables) + min(bias, 0)
        high = kept * max(float(table.max()) for table in tables) + max(bias, 0)
        payoffs = [low * (1 - step / _STEPS) + high * (step / _STEPS) for step in range(_STEPS + 1)]
        return [(self.fitness_func, (payoff, strength)) for strength in self.strengths for payoff in payoffs]

    def _of_bias(self) -> list[_Question]:
        if self.payoffs.bias_func is None:
            return []
        shares = set()
        for size in (own or _STEPS for own in self.sizes):  # An infinite population has a size of 0.
            steps = min(int(size), _LARGEST_IN_FULL)
            shares |= {round(size * step / steps) / size for step in range(steps + 1)}
        return [(self.payoffs.bias_func, (share,)) for share in sorted(shares)]


def own_functions(payoffs: Payoffs, dynamics: Dynamics, is_tabulated: bool) -> OwnFunctions | None:
    fitness_func = None if isinstance(dynamics.fitness_func, str) else dynamics.fitness_func
    if fitness_func is None and payoffs.bias_func is None:
        return None
    strengths = (dynamics.selection_strengthI, dynamics.selection_strengthG)[: min(dynamics.number_groups, 2)]
    return OwnFunctions(payoffs, fitness_func, strengths, tuple(dynamics.num_players), is_tabulated)


def _answer(question: _Question) -> float | None:
    """None stands for a failure. The runs may never ask this, and if they do, the error is raised then."""
    function, arguments = question
    try:
        answer = float(function(*arguments))
    except Exception:
        return None
    return None if np.isnan(answer) else answer
