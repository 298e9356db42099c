"""A user's `fitness_func` and `bias_func`, in the form in which the kernels call them and remember their answers."""

import sys
import warnings
from collections.abc import Sequence

import numpy as np

from dypy._input.overrides import overrides
from dypy._model import Model, OwnFunction, Selection
from dypy.dynamics._purity import if_pure
from dypy.dynamics.dynamics import Dynamics

# How far a bias_func may exceed its largest value at the shares that are tried. Payoffs are summed in fixed point.
_BIAS_HEADROOM = 256
_TRIED_SHARES = 33
_TRIED_PAYOFFS = (0, 1, 0.5, 0.146, 0.382, 0.618, 0.854)  # from the lowest to the highest


def with_own_functions(model: Model, dynamics: Dynamics) -> Model | None:
    """None if the functions must be called at every step instead."""
    # Each run builds a subclass anew, whose __init__ may then give it other functions.
    wanted, is_built_anew = dynamics._tabulate, overrides(dynamics, "__init__")
    if not model.whole or wanted is False or (wanted is None and is_built_anew):
        return None
    if wanted:
        return _tabulating(model, dynamics, is_vouched_for=True)
    functions = dynamics._payoffs.bias_func, dynamics.fitness_func
    return if_pure(functions, lambda: _tabulating(model, dynamics, is_vouched_for=False))


def _tabulating(model: Model, dynamics: Dynamics, is_vouched_for: bool) -> Model | None:
    trials: list[tuple[OwnFunction, Sequence[float]]] = []
    low, high = (min(model.payoffs.lows), max(model.payoffs.highs))
    if dynamics._payoffs.bias_func is not None:
        bias = OwnFunction(dynamics._payoffs.bias_func, None, -sys.float_info.max, sys.float_info.max)
        shares = _tried_shares(model.payoffs.sizes.tolist())
        answers = [answer for answer in _answers(bias, shares) if answer is not None] or [0.0]
        model = _with_bias(model, bias, dynamics._payoffs.bias_weight, max(map(abs, answers)) or 1)
        terms = [model.own_bias_factor * answer for answer in answers]
        low, high = low + min(terms), high + max(terms)
        trials.append((bias, shares))
    if dynamics.fitness_func != "exponential":
        model = _with_fitness(model, dynamics)
        offsets, unit = model.payoffs.offsets, model.payoffs.unit
        low, high = min(offsets) + unit * low, max(offsets) + unit * high
        payoffs = [low * (1 - part) + high * part for part in _TRIED_PAYOFFS]
        trials += [(own, payoffs) for own in (model.individual.own, model.group.own) if own is not None]
    is_bounded = model.payoffs.largest < 2.0**910
    return model if is_bounded and (is_vouched_for or all(_answers_alike(*trial) for trial in trials)) else None


def _with_bias(model: Model, bias: OwnFunction, weight: float, largest: float) -> Model:
    table, limit = model.payoffs, _BIAS_HEADROOM * largest
    reach = abs(weight) / table.unit * limit
    lows, highs = tuple(low - reach for low in table.lows), tuple(high + reach for high in table.highs)
    return model._replace(
        payoffs=table._replace(lows=lows, highs=highs),
        own_bias=bias._replace(low=-limit, high=limit),
        own_bias_factor=weight / table.unit,
    )


def _with_fitness(model: Model, dynamics: Dynamics) -> Model:
    """Linear fitness counts as the user's own beside a bias_func, since only a run can show that it is negative."""
    function, table = dynamics.fitness_func, model.payoffs
    assert callable(function)

    def selection(w: float, offsets: Sequence[float]) -> Selection:
        own = OwnFunction(function, w, 0, sys.float_info.max)
        return Selection(strength=1, own=own, offsets=np.array(offsets))

    model = model._replace(individual=selection(dynamics.selection_strengthI, table.offsets))
    if model.groups == 1 or model.rate == 0 or model.resizes_groups:
        return model
    pooled = float(np.average(table.offsets, weights=table.sizes)) if len(table.sizes) > 1 else table.offsets[0]
    return model._replace(group=selection(dynamics.selection_strengthG, [pooled]))


def _tried_shares(sizes: Sequence[float]) -> list[float]:
    """Only those that whole players can make up: evenly spread, and the two next to the ends."""
    even = [round(size * part / (_TRIED_SHARES - 1)) / size for size in sizes for part in range(_TRIED_SHARES)]
    return sorted({*even, *(count / size for size in sizes for count in (1, size - 1))})


def _answers(own: OwnFunction, arguments: Sequence[float]) -> list[float | None]:
    """None stands for a failure. The runs may never reach that argument, and if they do, the error is raised then."""
    answers: list[float | None] = []
    with warnings.catch_warnings(action="ignore"):
        for argument in arguments:
            try:
                answers.append(own.answer(argument))
            except Exception:
                answers.append(None)
    return answers


def _answers_alike(own: OwnFunction, arguments: Sequence[float]) -> bool:
    """Whether it gives the same answers again, when it is asked in the opposite order."""
    return _answers(own, arguments) == _answers(own, arguments[::-1])[::-1]
