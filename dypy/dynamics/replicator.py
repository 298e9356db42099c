"""The replicator equation."""

from itertools import count
from typing import Any

import numpy as np

from dypy._input import checks
from dypy._input.checks import Floats
from dypy._input.overrides import built_in
from dypy._model import NO_FLOATS, Model
from dypy.dynamics._user_code import user_code
from dypy.dynamics.dynamics import Dynamics, State, Step

__all__ = ["Replicator"]

# The error allowed in the logarithm of a share in one step.
_TOLERANCE = 1e-11
# Time is measured in units in which the kernel's steps stay within the range of a float.
_LONGEST = 1e290
_MOST_EVALUATIONS = 100_000


@built_in
class Replicator(Dynamics):
    """dx/dt = x * (payoff - mean payoff), over a time of `selection_strengthI * generation_skip` a generation.

    Counts are real numbers. With `pop_size=0` they are shares.
    """

    _whole_counts = False
    _inapplicable = {
        "mu": 0,
        "mutation_matrix": None,
        "self_interaction": True,
        "fitness_func": "exponential",
        "number_groups": 1,
    }
    _last = NO_FLOATS, NO_FLOATS  # the counts that `next_generation` last returned, and their logarithms

    def __init__(self, *args: Any, generation_skip: float = 1, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.generation_skip = checks.number("generation_skip", generation_skip, 0)

    def next_generation(self, previous_state: State, group_selection: bool, rate: float) -> Step:
        from scipy.integrate import solve_ivp

        game, start = self._payoffs, np.concatenate(previous_state[0], dtype=np.float64)
        # A share too small for a float lives on as its logarithm, unless the caller has changed the state.
        last_counts, logs = self._last
        if not np.array_equal(start, last_counts):
            with np.errstate(divide="ignore"):
                logs = np.log(start)
        present, evaluations, overridden = np.isfinite(logs), count(), "calculate_payoffs" in user_code(self).hooks

        def counts(logs: Floats) -> list[Floats]:
            weights = [np.exp(own - own.max()) for own in game.by_type(np.where(present, logs, -np.inf))]
            return [own / own.sum() * size for own, size in zip(weights, self.num_players, strict=True)]

        def growth(_: float, logs: Floats) -> Floats:
            if next(evaluations) > _MOST_EVALUATIONS:
                raise ValueError(
                    f"one generation must take at most {_MOST_EVALUATIONS:,} evaluations of the payoffs; got payoffs "
                    "too large or too rough for that. Scale them down, or lower selection_strengthI or generation_skip."
                )
            state = counts(logs)
            if overridden:
                payoffs = [np.asarray(own) for own in self.calculate_payoffs(state)[0]]
            else:
                payoffs = game.by_type(game.evaluate(self._table, np.concatenate(state)[None], centred=True)[0])
            return np.concatenate([u - (u * x).sum() / x.sum() for u, x in zip(payoffs, state, strict=True)])

        span = 0, self.selection_strengthI * self.generation_skip
        solution = solve_ivp(growth, span, np.where(present, logs, 0), method="DOP853", rtol=1e-13, atol=_TOLERANCE)
        if not solution.success:
            raise ValueError(f"the replicator equation could not be integrated: {solution.message}")
        state = counts(solution.y[:, -1])
        self._last = np.concatenate(state), np.where(present, solution.y[:, -1], -np.inf)
        return [state], [self.calculate_payoffs(previous_state[0])[0]]

    def _compiled(self, model: Model) -> Model:
        duration = model.individual.strength * checks.number("generation_skip", self.generation_skip, 0)
        if not duration * max(model.payoffs.span, 1) <= _LONGEST:
            raise ValueError(
                f"selection_strengthI * generation_skip * the payoffs' range must be at most {_LONGEST:g}; "
                f"got {duration * model.payoffs.span:g}"
            )
        return model._replace(
            kernel="replicator",
            settings={"duration": duration, "tolerance": _TOLERANCE},
            absorbing=np.zeros_like(model.absorbing),
            lanes=32,
            cost=30 * (model.payoffs.cost + 10),
        )
