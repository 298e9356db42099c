"""`vary`, `vary_param` and `vary_2params`."""

from collections.abc import Sequence

from dypy._calls.experiment import Experiment, warn_of_no_classifier
from dypy._calls.grid import Grid
from dypy._calls.idle_axes import warn_of_idle_axes
from dypy._definition import Definition, build_dynamics, build_game, check_keywords, game_defaults, game_signature
from dypy._input import checks, memory
from dypy._input.keywords import refuse_unknown
from dypy._input.signatures import keywords_of, named_parameters, takes_any_keyword
from dypy._input.warn import warn
from dypy._version import __version__
from dypy.dynamics import Dynamics
from dypy.dynamics._build import for_other_payoffs, shared_keywords
from dypy.dynamics._options import DEFAULT_POP_SIZE
from dypy.engine.job import Point
from dypy.games.game import BuiltGame
from dypy.measures._labels import Equilibria
from dypy.results import SweepResult


def run_sweep(experiment: Experiment, grid: Grid, pop_size: object, start_state: object) -> SweepResult:
    built, points, sizes = _checked_points(experiment, grid, pop_size, start_state)
    experiment.warn_of_idle_options()  # first, since they name the cause
    if pop_size is not None and "pop_size" in grid.dynamics_names:
        warn(f"pop_size={pop_size} has no effect in a sweep over pop_size. Leave it out.")
    warn_of_idle_axes(grid, points)
    if isinstance(experiment.measure, Equilibria):
        warn_of_no_classifier(built, is_needed=True)
    job, tally = experiment.run(points)
    means, uncertainty = experiment.estimates(job, tally)
    parameters = experiment.parameters(
        built,
        varied=grid.record,
        pop_size=pop_size,
        pop_sizes_used=sizes[0] if len(set(sizes)) == 1 else sizes,
        start_state=start_state,
        **experiment.measuring(job),
    )
    return SweepResult(
        data=means.reshape(*grid.shape, job.labels),
        uncertainty=uncertainty.shaped(*grid.shape),
        axes=grid.axes,
        labels=points[0].meter.labels,
        seed=job.seed,
        parameters=parameters,
        version=__version__,
    )


def grid_of_names(sim: Definition, ranges: Sequence[tuple[str, object]]) -> Grid:
    """Each name is found among the game's keywords or the dynamics'."""
    names = tuple(name for name, _ in ranges)
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise ValueError(checks.refusal("the parameters to vary", "distinct names", names))
    of_game = {*sim.game_kwargs, *named_parameters(game_signature(sim))}
    of_dynamics = {*sim.dynamics_kwargs, *keywords_of(sim.dynamics_cls)}
    if not takes_any_keyword(game_signature(sim)):
        refuse_unknown("the game or the dynamics", names, of_game | of_dynamics)
    dynamics = {name: values for name, values in ranges if name in of_dynamics - of_game}
    game = {name: values for name, values in ranges if name not in dynamics}
    return Grid(game, dynamics, names)


def _checked_points(
    experiment: Experiment, grid: Grid, pop_size: object, start_state: object
) -> tuple[BuiltGame, list[Point], list[int]]:
    """The first point's game, every checked point, and the population sizes used."""
    sim = experiment.sim
    check_keywords(sim, grid.game_names, grid.dynamics_names)
    fixed = {**sim.dynamics_kwargs, **game_defaults(sim), **sim.game_kwargs}
    shared = shared_keywords(sim.dynamics_cls, sim.dynamics_kwargs, grid.dynamics_names)
    if pop_size is not None:
        fixed["pop_size"] = pop_size
    elif start_state is None and not shared:  # either may set another size
        fixed.setdefault("pop_size", DEFAULT_POP_SIZE)
    games: list[BuiltGame] = []
    points: list[Point] = []
    sizes = []
    first: Dynamics | None = None
    for position in grid.positions():
        try:
            game_changes, dynamics_changes = grid.keywords(position, fixed)
            if game_changes or not games:
                built = build_game(sim, game_changes)
                games[1:] = [built]
            # Where only the payoffs vary, the first point's checked dynamics serves the others too.
            copy = None if grid.dynamics_names or first is None else for_other_payoffs(first, games[0].game, built.game)
            dynamics = copy or build_dynamics(sim, built.game, pop_size, start_state, {**shared, **dynamics_changes})
            like = points[0].model if copy else None
            points.append(experiment.point(built, dynamics, start_state, (game_changes, dynamics_changes), like))
        except Exception as error:
            where = "at " + ", ".join(f"{name}={value!r}" for name, value in position.items())
            if type(error) in (ValueError, TypeError):
                raise type(error)(f"{where}: {error}") from error
            error.add_note(f"The sweep failed {where}.")
            raise
        sizes.append(dynamics.pop_size)
        if first is None:
            first = dynamics
            each = 5_000 + bool(game_changes) * 2 * points[0].model.payoffs.entries.nbytes
            memory.require(each * grid.size, "the sweep's models", "Sweep fewer points at a time.")
    return games[0], points, sizes
