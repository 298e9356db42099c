"""Proving that the function of an `Exact` does nothing but solve the model that it is given."""

from collections.abc import Mapping
from dataclasses import fields
from types import SimpleNamespace

# `critical_ratio` is left out, since its last digits depend on the threads of NumPy's linear algebra.
_METHODS = (
    "fixation_probability fixation_time rare_mutation_limit rest_points selection_gradient stationary_distribution"
)
_OF_ARRAYS = "argmax", "argmin", "diagonal", "ravel", "tolist"


def reach_if_solver(
    function: object, game_kwargs: Mapping[str, object], dynamics_kwargs: Mapping[str, object]
) -> list[object] | None:
    """All values that it can read, if it provably changes nothing and draws nothing.

    While those stay, it gives the same answer in any process and in any order.
    """
    from dypy import analysis
    from dypy._user_code.allow_list import reach_if_pure

    results = analysis.RareMutationLimit, analysis.RestPoint, analysis.StationaryDistribution
    attributes = dict.fromkeys([*_OF_ARRAYS, "complete", *(field.name for cls in results for field in fields(cls))])
    # The proof takes an attribute for safe if some object has it, and goes on to what that object holds.
    readable = SimpleNamespace(**attributes, game_kwargs=game_kwargs, dynamics_kwargs=dynamics_kwargs)
    reach = reach_if_pure((function, readable), [getattr(analysis, name) for name in _METHODS.split()])
    return reach and [value for value in reach[1:] if value is not readable]
