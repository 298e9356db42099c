"""`simulate` and `simulate_many`."""

import numpy as np

from dypy._calls.experiment import Experiment, shares_of, warn_of_no_classifier
from dypy._definition import build_dynamics, build_game
from dypy._input.checks import Floats
from dypy._version import __version__
from dypy.engine.recording import mean_trajectory
from dypy.results import Result


def run_trajectories(
    experiment: Experiment, pop_size: object, start_state: object
) -> tuple[Result, Floats, list[Floats]]:
    """The result, each label's share, and the mean counts by type."""
    built = build_game(experiment.sim)
    dynamics, by_type = build_dynamics(experiment.sim, built.game, pop_size, start_state), built.payoffs.by_type
    point = experiment.point(built, dynamics, start_state, built.judge)
    warn_of_no_classifier(built, is_needed=False)
    job, tally = experiment.run([point], len(built.labels.equilibria), recorded=True)
    judged = {"burn": experiment.burn, "class_end": experiment.class_end, "record_every": job.stride}
    (counts, payoffs), shares = mean_trajectory(job, tally, built.payoffs.evaluate), shares_of(job, tally)[0]
    result = Result(
        labels=built.labels.equilibria,
        shares=shares,
        variances=np.maximum(tally.squares[0] / (job.runs * job.judged_rows**2) - shares**2, 0),
        player_labels=built.labels.players,
        strategy_labels=built.labels.strategies,
        generations=job.recorded_generations(),
        frequencies=[own / size for own, size in zip(by_type(counts), point.model.payoffs.sizes, strict=True)],
        payoffs=by_type(payoffs),
        final_counts=by_type(tally.final_counts),
        final_strategies=tally.final_players if tally.final_players.size else None,
        seed=job.seed,
        parameters=experiment.parameters(built, pop_size=dynamics.pop_size, start_state=start_state, **judged),
        version=__version__,
    )
    return result, shares, by_type(counts)
