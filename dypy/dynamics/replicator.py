"""The replicator equation."""

from typing import Any

import numpy as np

from dypy import _checks
from dypy._checks import Floats
from dypy.dynamics.dynamics import Dynamics, State
from dypy.engine.model import Model

__all__ = ["Replicator"]

# The error allowed in the logarithm of a share in one step.
_TOLERANCE = 1e-11
# Time is measured in units in which the kernel's steps stay within the range of a float.
_LONGEST = 1e290


class Replicator(Dynamics):
    """dx/dt = x * (payoff - mean payoff), over a time of `selection_strengthI * generation_skip` a generation.

    Counts are real numbers. With `pop_size=0` they are shares.
    """

    _whole_counts = False
    _inapplicable = ("mu", "mutation_matrix", "self_interaction", "fitness_func", "number_groups")

    def __init__(self, *args: Any, generation_skip: float = 1, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.generation_skip = _checks.number("generation_skip", generation_skip, 0)

    def next_generation(self, previous_state: State, group_selection: bool, rate: float) -> tuple[Any, Any]:
        from scipy.integrate import solve_ivp

        start = np.concatenate(previous_state[0], dtype=np.float64)
        present = start > 0

        def counts(logs: Floats) -> list[Floats]:
            by_type = self.pm._by_type(np.where(present, logs, -np.inf))
            weights = [np.exp(own - own.max()) for own in by_type]
            return [own / own.sum() * size for own, size in zip(weights, self.num_players, strict=True)]

        def growth(_: float, logs: Floats) -> Floats:
            state = counts(logs)
            payoffs = map(np.asarray, self.calculate_payoffs(state)[0])
            return np.concatenate([u - (u * x).sum() / x.sum() for u, x in zip(payoffs, state, strict=True)])

        logs = np.log(np.where(present, start, 1))
        duration = self.selection_strengthI * self.generation_skip
        solution = solve_ivp(growth, (0, duration), logs, method="DOP853", rtol=1e-13, atol=_TOLERANCE)
        if not solution.success:
            raise ValueError(f"the replicator equation could not be integrated: {solution.message}")
        return [counts(solution.y[:, -1])], [self.calculate_payoffs(previous_state[0])[0]]

    def _compiled(self, model: Model) -> Model:
        duration = model.individual.strength * _checks.number("generation_skip", self.generation_skip, 0)
        if not duration * max(model.payoffs.span, 1) <= _LONGEST:
            raise ValueError(
                f"selection_strengthI * generation_skip * the payoffs' range must be at most {_LONGEST:g}; "
                f"got {duration * model.payoffs.span:g}"
            )
        return model._replace(
            kernel="replicator",
            options=(duration, _TOLERANCE),
            absorbing=np.zeros_like(model.absorbing),
            lanes=32,
            cost=30 * (model.payoffs.cost + 10),
        )
