"""The refusal of an exact answer that the payoffs' rounding errors would decide.

Selection multiplies those errors. Where they could matter, the model is solved again with the payoffs tilted by more
than their errors, once in favour of the later strategies and once against them. The answers must agree.
"""

from collections.abc import Callable

import numpy as np

from dypy._input.checks import Floats
from dypy.analysis._law import tilts_of
from dypy.analysis._reach import Population, Reach

# More than the relative error of a payoff, and of the sums of logarithms that are made from it.
_TILT = 2e-15
_TOLERANCE = 1e-6
# A huge logarithm is wanted only to its leading digits.
_TOLERANCE_OF_LOG = 1e-9


def robustly(reach: Reach, population: Population, solve: Callable[[Population], Floats]) -> Floats:
    """`solve` gives logarithms, or other numbers whose absolute error counts."""
    answer = solve(population)
    dynamics, table = population.dynamics, population.model.payoffs
    if dynamics.fitness_func != "exponential":  # The logarithm of any other fitness is within that of a float.
        return answer
    largest = max(table.largest * table.unit, abs(population.payoffs.bias_weight))
    selection = dynamics.selection_strengthI * largest * dynamics.pop_size
    steepest = float(tilts_of(population._replace(tilt=_TILT)).max())
    if selection * steepest <= _TOLERANCE:
        return answer
    for tilt in (_TILT, -_TILT):
        tilted = solve(population._replace(tilt=tilt))
        if not np.allclose(tilted, answer, rtol=_TOLERANCE_OF_LOG, atol=_TOLERANCE):
            raise ValueError(
                f"{reach.method} needs weaker selection, since rounding would decide between outcomes that are about "
                f"equally likely; got selection_strength={dynamics.selection_strengthI:g}. Lower it, the payoffs or "
                f"pop_size until their product is below {_TOLERANCE / steepest:.0e}."
            )
    return answer
