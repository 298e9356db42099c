"""`frac_invasions`."""

from collections.abc import Callable

import numpy as np

from dypy._calls.experiment import Experiment
from dypy._definition import Definition, build_dynamics, build_game
from dypy._input import checks
from dypy._input.rounding import complement
from dypy._input.warn import warn
from dypy._model import Model
from dypy.engine.job import Job
from dypy.games._payoffs import Payoffs
from dypy.measures import Fixation
from dypy.measures._fixation import NEVER_DECIDED, is_noticeable
from dypy.measures._labels import UNFINISHED, WON, InvasionEnd
from dypy.measures._measure import Measure
from dypy.results import InvasionResult


def run_invasions(
    sim: Definition,
    experiment_of: Callable[[Measure], Experiment],
    is_open_ended: bool,
    pop_size: object,
    strategy_indx: object,
    resident: object,
    tolerance: float | None,
) -> InvasionResult:
    built = build_game(sim)
    if len(built.labels.players) > 1:
        raise ValueError(
            f"frac_invasions needs a game of one player type; got {len(built.labels.players)}. "
            "Use measure(measures.Fixation(...)), or simulate_many with a start_state that holds the mutant."
        )
    mutant = built.payoffs.names.index_of("strategy_indx", strategy_indx)
    resident = None if resident is None else built.payoffs.names.index_of("resident", resident)
    # With no end, the default is what ever more generations would tend to: fixation.
    default = 0 if is_open_ended else built.game.equilibrium_tolerance
    tolerance = checks.number("tolerance", default if tolerance is None else tolerance, 0, 1)
    if is_open_ended and tolerance == 1:
        raise ValueError(checks.refusal("tolerance", "below 1 with num_gens=None", tolerance))
    if is_open_ended:
        experiment = experiment_of(Fixation(mutant, resident, share=complement(tolerance)))
    else:
        experiment = experiment_of(InvasionEnd(mutant, resident, tolerance))
    dynamics = build_dynamics(sim, built.game, pop_size)
    point = experiment.point(built, dynamics, None)
    if tolerance > 0.5:
        warn(
            f"at tolerance={tolerance:g}, the mutant wins with a share of only {1 - tolerance:g}. The tolerance is "
            f"the share that it may lack: for a share of {tolerance:g}, give tolerance={1 - tolerance:g}."
        )
    job, tally = experiment.run([point])
    hits = tally.sums.whole_totals()[0]
    wins, unfinished = (hits[0], int(tally.unfinished[0])) if is_open_ended else (hits[WON], hits[UNFINISHED])
    parameters = experiment.parameters(
        built, strategy_indx=mutant, pop_size=dynamics.pop_size, resident=resident, tolerance=tolerance
    )
    result = InvasionResult(wins, unfinished, job.runs, job.seed, parameters)
    # Real counts never reach 0, so there a mutant that falls behind from the start is as good as lost.
    if point.model.whole or _gains_at_first(built.payoffs, point.model, mutant):
        _warn_of_unfinished(result, job, point.model)
    return result


def _gains_at_first(payoffs: Payoffs, model: Model, mutant: int) -> bool:
    counts = model.start.counts[:1]
    earned = payoffs.evaluate(model.payoffs, counts, centred=True)[0]
    return bool(earned[mutant] > np.average(earned, weights=counts[0]))


def _warn_of_unfinished(result: InvasionResult, job: Job, model: Model) -> None:
    if is_noticeable(result.probability, result.unfinished, job.runs):
        remedy = "Raise num_gens, or give num_gens=None to wait for fixation. "
        remedy += "If the strategies coexist, no number may be enough."
        if model.mutation.rates.any():
            remedy = "Mutation keeps runs from ending: for a fixation probability, give mu=0 and raise num_gens."
        when = f" after num_gens={job.generations:,}"
        if job.is_open_ended:
            when, remedy = "", NEVER_DECIDED
        warn(
            f"{result.unfinished:,} of {job.runs:,} runs were unfinished{when} and count "
            f"as not won. With them the answer could be {result.unfinished / job.runs:.2g} higher than "
            f"{result.probability:.4g}. {remedy}"
        )
