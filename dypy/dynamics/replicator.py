"""The replicator equation."""

from typing import Any

from dypy._input import checks
from dypy._input.overrides import built_in
from dypy.dynamics._equation import Equation, Law
from dypy.dynamics._flow import Flow
from dypy.dynamics._mutation import switch_matrices

__all__ = ["Replicator"]


@built_in
class Replicator(Flow):
    """dx/dt = w * x * (payoff - mean payoff), with mutation if there is any. A generation lasts `generation_skip`.

    Counts are real numbers. With `pop_size=0` they are shares. Players mutate at the rates of `mu` or
    `mutation_matrix`. With `fitness_func="linear"` only offspring do, which is the replicator-mutator equation.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not isinstance(self.fitness_func, str):
            allowed = f"'exponential' or 'linear', as a function does not apply to {type(self).__name__}"
            raise ValueError(checks.refusal("fitness_func", allowed, self.fitness_func))

    def _equation(self) -> Equation:
        mutation, w = self._mutation(), checks.number("selection_strengthI", self.selection_strengthI, 0)
        if not mutation.rates.any():
            return Equation(Law.REPLICATOR, w)
        switches = switch_matrices(mutation, self._payoffs.strategies)
        return Equation(Law.MUTATOR, w, switches=switches, is_linear=self.fitness_func == "linear")
