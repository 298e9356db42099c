"""Whether a user's Python code is part of a law. Simulation and analysis both ask here."""

from typing import NamedTuple

from dypy._input.overrides import BUILT_IN, overrides
from dypy.dynamics.dynamics import Dynamics

_HOOKS = ("next_generation", "calculate_payoffs", "calculate_fitnesses", "round_individuals")


class UserCode(NamedTuple):
    hooks: tuple[str, ...]  # the methods that are overridden
    functions: bool  # whether there is a `fitness_func` or a `bias_func`
    draws: bool  # whether it has asked for `rng`. Before the first step, that gives each run a law of its own.


def user_code(dynamics: Dynamics) -> UserCode:
    untouched = type(dynamics) in BUILT_IN and vars(dynamics).keys().isdisjoint(_HOOKS)
    return UserCode(
        hooks=() if untouched else tuple(hook for hook in _HOOKS if overrides(dynamics, hook)),
        functions=not isinstance(dynamics.fitness_func, str) or dynamics._payoffs.bias_func is not None,
        draws="rng" in vars(dynamics),
    )
