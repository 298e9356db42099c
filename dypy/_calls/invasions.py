"""`frac_invasions`."""

from dataclasses import dataclass

import numpy as np

from dypy._calls.experiment import Experiment
from dypy._definition import build_dynamics, build_game
from dypy._input import checks
from dypy._input.checks import Floats, Ints
from dypy._input.rounding import complement
from dypy._input.warn import warn
from dypy._model import Model
from dypy.dynamics._build import invasion_start
from dypy.engine.job import Job
from dypy.games._payoffs import Payoffs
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
    experiment: Experiment, pop_size: object, strategy_indx: object, resident: object, tolerance: float | None
) -> InvasionResult:
    built = build_game(experiment.sim)
    if len(built.labels.players) > 1:
        raise ValueError(
            f"frac_invasions needs a game of one player type; got {len(built.labels.players)}. "
            "Use simulate_many with a start_state that holds the mutant."
        )
    mutant = built.payoffs.names.index_of("strategy_indx", strategy_indx)
    resident = None if resident is None else built.payoffs.names.index_of("resident", resident)
    tolerance = checks.number("tolerance", built.game.equilibrium_tolerance if tolerance is None else tolerance, 0, 1)
    dynamics = build_dynamics(experiment.sim, built.game, pop_size)
    judge = InvasionJudge(mutant, dynamics.pop_size, tolerance)
    point = experiment.point(built, dynamics, invasion_start(dynamics, mutant, resident), judge)
    if tolerance > 0.5:
        warn(
            f"at tolerance={tolerance:g}, the mutant wins with a share of only {1 - tolerance:g}. The tolerance is "
            f"the share that it may lack: for a share of {tolerance:g}, give tolerance={1 - tolerance:g}."
        )
    job, tally = experiment.run([point], labels=3)
    parameters = experiment.parameters(
        built, strategy_indx=mutant, pop_size=dynamics.pop_size, resident=resident, tolerance=tolerance
    )
    result = InvasionResult(int(tally.hits[0, WON]), int(tally.hits[0, UNFINISHED]), job.runs, job.seed, parameters)
    # Real counts never reach 0, so there a mutant that falls behind from the start is as good as lost.
    if point.model.whole or _gains_at_first(built.payoffs, point.model, mutant):
        _warn_of_unfinished(result, job, point.model)
    return result


def _gains_at_first(payoffs: Payoffs, model: Model, mutant: int) -> bool:
    counts = model.start.counts[:1]
    earned = payoffs.evaluate(model.payoffs, counts, centred=True)[0]
    return bool(earned[mutant] > np.average(earned, weights=counts[0]))


def _warn_of_unfinished(result: InvasionResult, job: Job, model: Model) -> None:
    """If they could move the answer by more than its standard error, which is taken from the interval."""
    low, high = result.interval()
    unfinished = result.unfinished / job.runs
    if unfinished > (high - low) / 4:
        remedy = "Raise num_gens. If the strategies coexist, no number may be enough."
        if model.mutation.rates.any():
            remedy = "Mutation keeps runs from ending: for a fixation probability, give mu=0 and raise num_gens."
        warn(
            f"{result.unfinished:,} of {job.runs:,} runs were unfinished after num_gens={job.generations:,} and count "
            f"as not won. With them the answer could be {unfinished:.2g} higher than "
            f"{result.probability:.4g}. {remedy}"
        )
