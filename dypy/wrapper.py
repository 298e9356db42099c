"""The paper's two classes. They describe a job and hand it on."""

from functools import partial
from typing import Any, Literal, Unpack, overload

from dypy._calls.arguments import Executor, Graph, ManyOptions, Range, Ranges, RunOptions, SweepOptions, Trajectory
from dypy._calls.estimates import run_estimate
from dypy._calls.experiment import Experiment, checked_execution
from dypy._calls.grid import Grid
from dypy._calls.invasions import run_invasions
from dypy._calls.sweeps import grid_of_names, run_sweep
from dypy._calls.trajectories import run_trajectories
from dypy._definition import Definition, build_game
from dypy._input import checks
from dypy._input.checks import FilePath, Floats, Values, Whole
from dypy._input.keywords import public_call, refuse_unknown
from dypy._input.labelled import depth_of
from dypy._input.overrides import overrides
from dypy._input.warn import silenced, warn
from dypy.measures._labels import Equilibria
from dypy.measures._measure import Measure, checked_measure
from dypy.results import Estimate, InvasionResult, Result, SweepResult

__all__ = ["GameDynamicsWrapper", "VariedGame"]


class GameDynamicsWrapper(Definition):
    """Simulates one game under one dynamics.

    `game_cls` is a game class, a game, or a function that builds one from `game_kwargs`.
    In every call, `pop_size` defaults to what `dynamics_kwargs` or the start's counts say, or else 100.
    `seed` fixes the numbers, whatever `threads` or `executor` run them. `progress` forces the bar on or off.
    """

    @overload
    def simulate(
        self,
        num_gens: Whole = 300,
        pop_size: Whole | None = None,
        start_state: Values | None = None,
        graph: Graph = True,
        return_labeled: Literal[True] = True,
        *,
        record_every: Whole | None = None,
        snapshots: Whole | None = None,
        **options: Unpack[RunOptions],
    ) -> Result: ...
    @overload
    def simulate(self, *args: Any, return_labeled: Literal[False], **options: Any) -> Trajectory: ...
    @overload
    def simulate(self, *args: Any, return_labeled: bool, **options: Any) -> Result | Trajectory: ...
    @public_call  # type: ignore[misc]
    def simulate(
        self,
        num_gens: Whole = 300,
        pop_size: Whole | None = None,
        start_state: Values | None = None,
        graph: Graph = True,
        return_labeled: bool = True,
        burn: Whole = 0,
        class_end: bool = False,
        *,
        seed: Whole | None = None,
        threads: Whole | None = None,
        progress: bool | None = None,
        record_every: Whole | None = None,
        snapshots: Whole | None = None,
    ) -> Result | Trajectory:
        """Run once, and return a `Result`: the share of recorded generations, from `burn` on, at each equilibrium.

        `class_end=True` classifies the last state alone. `return_labeled=False` returns
        `(shares, counts, payoffs)` instead, with a row for each of generations 0 to `num_gens - 1`.
        On a network, `snapshots=n` keeps every node's strategy at n evenly spaced generations, for `plotting.animate`.
        """
        labelled = checks.flag("return_labeled", return_labeled)
        execution, stride = checked_execution(threads, progress), record_every if labelled else 1
        measure = Equilibria(checks.flag("class_end", class_end))
        experiment = Experiment(self, measure, 1, num_gens, seed, execution, burn, stride)
        if not labelled and record_every not in (None, 1):
            warn("record_every has no effect with return_labeled=False, which returns every generation. Give only one.")
        if not labelled and snapshots:
            warn("snapshots has no effect with return_labeled=False, which returns only counts. Give only one.")
        draw = experiment.drawing(graph=graph)
        result, shares, counts = run_trajectories(experiment, pop_size, start_state, snapshots=snapshots)
        draw(result)
        if labelled:
            return result
        return shares, [own[:-1] for own in counts], [own[:-1] for own in result.payoffs]

    @overload
    def simulate_many(
        self,
        num_iterations: Whole = 100,
        num_gens: Whole = 300,
        pop_size: Whole | None = None,
        start_state: Values | None = None,
        graph: Graph = False,
        histogram: Graph = False,
        return_labeled: Literal[True] = True,
        *,
        record_every: Whole | None = None,
        keep_runs: Whole = 0,
        **options: Unpack[ManyOptions],
    ) -> Result: ...
    @overload
    def simulate_many(self, *args: Any, return_labeled: Literal[False], **options: Any) -> Floats: ...
    @overload
    def simulate_many(self, *args: Any, return_labeled: bool, **options: Any) -> Result | Floats: ...
    @public_call  # type: ignore[misc]
    def simulate_many(
        self,
        num_iterations: Whole = 100,
        num_gens: Whole = 300,
        pop_size: Whole | None = None,
        start_state: Values | None = None,
        graph: Graph = False,
        histogram: Graph = False,
        return_labeled: bool = True,
        burn: Whole = 0,
        parallelize: bool = True,
        class_end: bool = True,
        *,
        seed: Whole | None = None,
        threads: Whole | None = None,
        progress: bool | None = None,
        record_every: Whole | None = None,
        executor: Executor | None = None,
        checkpoint: FilePath | None = None,
        adopt_checkpoint: bool = False,
        keep_runs: Whole = 0,
    ) -> Result | Floats:
        """Run many times, and return a `Result`: the share of runs that end at each equilibrium.

        `class_end=False` classifies every recorded state from `burn` on. `return_labeled=False`
        returns the array of shares in `get_equilibria()` order instead. `keep_runs=n` keeps the first n runs'
        own trajectories too.
        """
        labelled = checks.flag("return_labeled", return_labeled)
        execution = checked_execution(threads, progress, parallelize, executor, checkpoint, adopt_checkpoint)
        measure, kept = Equilibria(checks.flag("class_end", class_end)), checks.integer("keep_runs", keep_runs, 0)
        experiment = Experiment(self, measure, num_iterations, num_gens, seed, execution, burn, record_every)
        draw = experiment.drawing(graph=graph, histogram=histogram)
        if kept and not labelled and not graph:
            warn("keep_runs has no effect with return_labeled=False, which returns only the shares. Give only one.")
        result, shares, _ = run_trajectories(experiment, pop_size, start_state, kept)
        draw(result)
        return result if labelled else shares

    @public_call
    def measure(
        self,
        measure: Measure,
        num_iterations: Whole = 100,
        num_gens: Whole | None = None,
        pop_size: Whole | None = None,
        start_state: Values | None = None,
        *,
        burn: Whole = 0,
        record_every: Whole | None = None,
        seed: Whole | None = None,
        threads: Whole | None = None,
        progress: bool | None = None,
        executor: Executor | None = None,
        checkpoint: FilePath | None = None,
        adopt_checkpoint: bool = False,
    ) -> Estimate:
        """Take one of `dypy.measures` from each of many runs, and return its means with their errors.

        With no `num_gens`, the fixation measures go on until every run is decided, and the others take 300.
        """
        execution = checked_execution(threads, progress, True, executor, checkpoint, adopt_checkpoint)
        timing = num_iterations, num_gens, seed, execution, burn, record_every
        experiment = Experiment(self, checked_measure(measure), *timing, GameDynamicsWrapper)
        return run_estimate(experiment, pop_size, start_state)

    @public_call
    def frac_invasions(
        self,
        strategy_indx: Whole | str,
        num_iterations: Whole = 1000,
        num_gens: Whole | None = 1000,
        pop_size: Whole | None = None,
        parallelize: bool = True,
        *,
        resident: Whole | str | None = None,
        tolerance: float | None = None,
        seed: Whole | None = None,
        threads: Whole | None = None,
        progress: bool | None = None,
        executor: Executor | None = None,
        checkpoint: FilePath | None = None,
        adopt_checkpoint: bool = False,
    ) -> InvasionResult:
        """The share of runs in which one mutant's strategy ends with a share of at least 1 - `tolerance`.

        The others play `resident`, or are spread evenly over the other strategies.
        `tolerance` defaults to the game's `equilibrium_tolerance`; 0 asks for fixation.
        With `num_gens=None` it defaults to 0, and each run goes on until it first has that share, or dies out.
        """
        execution = checked_execution(threads, progress, parallelize, executor, checkpoint, adopt_checkpoint)
        experiment_of = partial(
            Experiment, self, num_iterations=num_iterations, num_gens=num_gens, seed=seed, execution=execution
        )
        return run_invasions(self, experiment_of, num_gens is None, pop_size, strategy_indx, resident, tolerance)

    def _update_dynamics(self, changes: dict[str, object]) -> None:
        """Rates by strategy that do not fit the game are refused on the line that gives them."""
        if depth_of(changes.get("mu")) and not overrides(self.dynamics_cls, "__init__"):
            with silenced():
                try:
                    payoffs = build_game(self).payoffs
                except (TypeError, ValueError):
                    pass  # The game's keywords may be yet to come.
                else:
                    checks.by_strategy("mu", payoffs.names.rates("mu", changes["mu"]), payoffs.strategies)
        super()._update_dynamics(changes)


class VariedGame(Definition):
    """Simulates a game over a grid of parameter values. It is built like `GameDynamicsWrapper`.

    A range `(low, high, steps)` gives steps + 1 values, both ends included. A list of another length,
    a NumPy array or a `range` gives the values themselves.
    """

    @public_call
    def vary(
        self,
        game_kwargs: Ranges | Grid | None = None,
        dynamics_kwargs: Ranges | None = None,
        num_iterations: Whole = 100,
        num_gens: Whole | None = None,
        burn: Whole = 0,
        graph: Graph = False,
        parallelize: bool = True,
        *,
        pop_size: Whole | None = None,
        start_state: Values | None = None,
        class_end: bool = True,
        measure: Measure | None = None,
        record_every: Whole | None = None,
        seed: Whole | None = None,
        threads: Whole | None = None,
        progress: bool | None = None,
        executor: Executor | None = None,
        checkpoint: FilePath | None = None,
        adopt_checkpoint: bool = False,
    ) -> SweepResult:
        """Find a `measure`, or else the equilibria's shares, at every combination of the ranges in the two dicts.

        Either may instead be `[independent, dependent, indirect]`. `dependent` maps a keyword to a function of
        one object whose attributes are the other parameters. `indirect` holds ranges that only those functions see.
        With no `num_gens`, the fixation measures go on until every run is decided, and all else takes 300.
        """
        grid = game_kwargs if isinstance(game_kwargs, Grid) else Grid(game_kwargs, dynamics_kwargs)
        execution = checked_execution(threads, progress, parallelize, executor, checkpoint, adopt_checkpoint)
        judges_end = checks.flag("class_end", class_end)
        taken = Equilibria(judges_end) if measure is None else checked_measure(measure)
        timing = num_iterations, num_gens, seed, execution, burn, record_every
        experiment = Experiment(self, taken, *timing, GameDynamicsWrapper)
        if measure is not None and not judges_end:
            warn("class_end has no effect beside a measure, which classifies no state. Give only one.")
        draw = experiment.drawing(len(grid.axes), graph=graph)
        result = run_sweep(experiment, grid, pop_size, start_state)
        draw(result)
        return result

    @public_call
    def vary_param(self, name: str, values: Range, **options: Unpack[SweepOptions]) -> SweepResult:
        """`vary` over one keyword of the game or the dynamics. It draws a graph unless `graph=False`."""
        return self._vary_named([(name, values)], options)

    @public_call
    def vary_2params(
        self, name1: str, range1: Range, name2: str, range2: Range, **options: Unpack[SweepOptions]
    ) -> SweepResult:
        """`vary` over two keywords of the game or the dynamics. It draws a graph unless `graph=False`."""
        return self._vary_named([(name1, range1), (name2, range2)], options)

    def _vary_named(self, ranges: list[tuple[str, object]], options: SweepOptions) -> SweepResult:
        refuse_unknown("a sweep", options, SweepOptions.__optional_keys__, [self])
        options.setdefault("graph", True)
        return self.vary(grid_of_names(self, ranges), **options)
