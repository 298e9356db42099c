"""The equation that a finite process with mutation follows as its population grows."""

from collections.abc import Sequence

import numpy as np

from dypy._input.checks import Floats
from dypy._model import Mutation
from dypy.dynamics import Dynamics, PairwiseComparison, WrightFisher
from dypy.dynamics._equation import Law
from dypy.dynamics._fitness import fitnesses
from dypy.dynamics._mutation import switch_matrices

_LARGEST_EXPONENT = 300


class LargePopulation:
    """The expected change of the shares while each player is replaced once. It stands in for an `Equation`."""

    law = Law.MUTATOR

    def __init__(self, dynamics: Dynamics, mutation: Mutation, strategies: Sequence[int]) -> None:
        self.strength, self.switches = dynamics.selection_strengthI, switch_matrices(mutation, strategies)
        self.is_generational = isinstance(dynamics, WrightFisher)
        self._is_pairwise, self._fitness_func = isinstance(dynamics, PairwiseComparison), dynamics.fitness_func
        self._rates = mutation.rates

    def change(self, seat: int, shares: Floats, payoffs: Floats, offset: float = 0.0) -> Floats:
        if self._is_pairwise:
            chances = (1 + np.tanh(self.strength / 2 * (payoffs[..., None, :] - payoffs[..., None]))) / 2
            # A player who mutates does not imitate.
            moving = (shares * (1 - self._rates))[..., None] * shares[..., None, :] * chances  # [from, to]
            return np.asarray(moving.sum(axis=-2) - moving.sum(axis=-1) + shares @ self.switches[seat])
        births = shares * self._fitness(shares, payoffs, offset)
        births = np.where(births.any(axis=-1, keepdims=True), births, shares)
        births /= births.sum(axis=-1, keepdims=True)
        return np.asarray(births - shares + births @ self.switches[seat])

    def _fitness(self, shares: Floats, payoffs: Floats, offset: float) -> Floats:
        if self._fitness_func != "exponential":
            return fitnesses(self._fitness_func, payoffs + offset, self.strength)
        best = np.where(shares > 0, payoffs, -np.inf).max(axis=-1, keepdims=True)
        return np.asarray(np.exp(np.minimum(self.strength * (payoffs - best), _LARGEST_EXPONENT)))
