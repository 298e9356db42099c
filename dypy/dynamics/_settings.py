"""The options that a process runs with, under their keywords, however its subclass or its defaults set them."""

from dypy._input.overrides import built_in_ancestor
from dypy._input.signatures import keywords_of
from dypy.dynamics.dynamics import Dynamics
from dypy.dynamics.network import NetworkDynamics

# They are not kept as they were given, and the others show what they did.
_SHOWN_BY_OTHERS = {"selection_strength", "mutation_matrix", "stochastic", "tabulate", "weight"}


def settings_of(dynamics: Dynamics) -> dict[str, object]:
    process = built_in_ancestor(type(dynamics))
    settings = {name: getattr(dynamics, name, None) for name in keywords_of(process) - _SHOWN_BY_OTHERS}
    mutation = dynamics._mutation()
    settings |= {"mu": mutation.rates, "mutation_matrix": mutation.targets, "stochastic": dynamics._whole_counts}
    if "initial_propensity" in settings:
        settings["initial_propensity"] = dynamics._payoffs.names.rates("", settings["initial_propensity"])
    if isinstance(dynamics, NetworkDynamics):
        edges = dynamics._graph.outward
        settings["network"] = edges.offsets, edges.ends, edges.weights, dynamics._graph.weight_unit
    return {"dynamics_cls": process.__name__, **settings}
