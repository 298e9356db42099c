"""The result of `frac_invasions`."""

import math
from typing import Any, Self

from dypy.results._intervals import wilson


class InvasionResult(str):
    """A sentence that also has `probability`, `interval()`, `unfinished`, `seed` and `parameters`.

    `unfinished` counts the runs in which the mutant had neither won nor died out. They count as not won.
    """

    probability: float
    unfinished: int
    seed: int
    parameters: dict[str, Any]
    _wins: int
    _runs: int

    def __new__(cls, wins: int, unfinished: int, runs: int, seed: int, parameters: dict[str, Any]) -> Self:
        probability = wins / runs
        rounded = float(f"{probability:.2g}")
        decimals = max(2, 1 - math.floor(math.log10(rounded))) if wins else 2
        sentence = f"Fraction of runs where the required strategy dominated the population = {rounded:.{decimals}f}"
        result = super().__new__(cls, sentence)
        result.probability, result.unfinished = probability, unfinished
        result.seed, result.parameters = seed, parameters
        result._wins, result._runs = wins, runs
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._wins, self.unfinished, self._runs, self.seed, self.parameters)

    def __float__(self) -> float:
        return self.probability

    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval of `probability`."""
        low, high = wilson(self.probability, self._runs)
        return float(low), float(high)
