"""`frac_invasions`."""

from dataclasses import dataclass

import numpy as np

from dypy._calls.experiment import Experiment, point_of
from dypy._definition import build_dynamics, build_game
from dypy._input import checks
from dypy._input.checks import Floats, Ints
from dypy._input.rounding import complement
from dypy.dynamics._build import invasion_start
from dypy.results import InvasionResult

WON, UNFINISHED, LOST = range(3)


@dataclass(frozen=True)
class InvasionJudge:
    mutant: int
    pop_size: int
    tolerance: float

    def __call__(self, counts: Floats) -> Ints:
        own = counts[:, self.mutant]
        won = own / self.pop_size >= complement(self.tolerance)
        return np.where(won, WON, np.where(own > 0, UNFINISHED, LOST))

    def probe(self) -> None:
        pass


def run_invasions(
    experiment: Experiment, pop_size: object, strategy_indx: object, resident: int | str | None, tolerance: float | None
) -> InvasionResult:
    built = build_game(experiment.sim)
    if len(built.labels.players) > 1:
        raise ValueError(
            f"frac_invasions needs a game of one player type; got {len(built.labels.players)}. "
            "Use simulate_many with a start_state that holds the mutant."
        )
    mutant = checks.strategy_index("strategy_indx", strategy_indx, built.labels.strategies[0])
    if resident is not None:
        resident = checks.strategy_index("resident", resident, built.labels.strategies[0])
    tolerance = checks.number("tolerance", built.game.equilibrium_tolerance if tolerance is None else tolerance, 0, 1)
    dynamics = build_dynamics(experiment.sim, built.game, pop_size)
    judge = InvasionJudge(mutant, dynamics.pop_size, tolerance)
    job, tally = experiment.run([point_of(dynamics, invasion_start(dynamics, mutant, resident), judge)], labels=3)
    parameters = experiment.parameters(
        built, strategy_indx=mutant, pop_size=dynamics.pop_size, resident=resident, tolerance=tolerance
    )
    return InvasionResult(int(tally.hits[0, WON]), int(tally.hits[0, UNFINISHED]), job.runs, job.seed, parameters)
