"""The choice of kernel for processes that change one individual at a time.

It depends on the model alone, never on the number of runs or generations, so a run's numbers do not either.
"""

import math

from dypy._model import Model

_LARGEST_TABLE = 16_384
_FEW_STRATEGIES = 8
# Fitness ratios up to exp(3 * 60) can be multiplied up without overflow.
_MULTIPLIABLE = 60
# Payoffs that are added up step by step gather 1e-16 of their span each time, and selection magnifies that.
_ADDABLE = 1e3
_TAME_CONFORMITY = 20


def one_at_a_time(model: Model, pairwise: bool) -> Model:
    """`model` on the fastest kernel that is exact for it."""
    table, selection = model.payoffs, model.individual
    strategies, one_type = table.strategies, len(table.sizes) == 1
    intensity = selection.strength * table.span
    multipliable = table.affine and not selection.base.size and intensity <= _MULTIPLIABLE
    if selection.base.size:
        weakest = float((selection.base + selection.strength * min(table.lows)).min())
        intensity = intensity / weakest if weakest > 0 else math.inf
    addable = table.coplayers == 1 and intensity <= _ADDABLE and table.conformity <= _TAME_CONFORMITY

    settings = {"pairwise": pairwise}
    if one_type and strategies == 2 and table.sizes[0] <= _LARGEST_TABLE:
        kernel, cost = "two_strategies", 1.0
    elif one_type and multipliable and 2 <= strategies <= _FEW_STRATEGIES:
        kernel, cost = "few_strategies", float(strategies)
    elif multipliable or addable:
        kernel, cost = "many_strategies", 10 + strategies * (0.5 if multipliable else 3)
        settings["multiplied"] = multipliable
    else:
        kernel, cost = "any_game", 5 + table.cost
    return model._replace(kernel=kernel, cost=cost, settings=settings)
