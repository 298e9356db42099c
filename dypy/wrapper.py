"""The paper's two classes. They describe a job and hand it on."""

from contextlib import suppress
from os import PathLike
from typing import Any

from dypy._definition import BuiltGame, Definition, point_of
from dypy._experiment import Experiment, drawing, invasion_start, result_of, shares_of
from dypy._grid import Grid
from dypy._input import checks, memory
from dypy._input.keywords import (
    named_parameters,
    naming_nearest_keyword,
    refuse_unknown,
    signature_of,
    takes_any_keyword,
)
from dypy._version import __version__
from dypy.dynamics.dynamics import DEFAULT_POP_SIZE
from dypy.engine.job import Point
from dypy.engine.judges import UNFINISHED, WON, InvasionJudge
from dypy.results import InvasionResult, Result, SweepResult

__all__ = ["GameDynamicsWrapper", "VariedGame"]

_Path = str | PathLike[str] | None


class GameDynamicsWrapper(Definition):
    """Simulates one game under one dynamics.

    `game_cls` is a game class, a game, or a function that builds one from `game_kwargs`.
    In every call, `pop_size` defaults to what `dynamics_kwargs` or the start's counts say, or else 100.
    `seed` fixes the numbers, whatever `threads` or `executor` run them. `progress` forces the bar on or off.
    """

    @naming_nearest_keyword
    def simulate(
        self,
        num_gens: int = 300,
        pop_size: int | None = None,
        start_state: Any = None,
        graph: Any = True,
        return_labeled: bool = True,
        burn: int = 0,
        class_end: bool = False,
        *,
        seed: int | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        record_every: int | None = None,
    ) -> Any:
        """Run once, and return a `Result`: the share of recorded generations, from `burn` on, at each equilibrium.

        `class_end=True` classifies the last state alone. `return_labeled=False` returns
        `(shares, counts, payoffs)` instead, with a row for each of generations 0 to `num_gens - 1`.
        """
        labelled = checks.flag("return_labeled", return_labeled)
        experiment = Experiment(
            self.dynamics_cls,
            num_iterations=1,
            num_gens=num_gens,
            burn=burn,
            class_end=class_end,
            record_every=record_every if labelled else 1,
            seed=seed,
            threads=threads,
            progress=progress,
        )
        draw = drawing(graph, "trajectory")
        result, counts = self._trajectories(experiment, pop_size, start_state)
        draw(result)
        if labelled:
            return result
        return result._shares, [own[:-1] for own in counts], [own[:-1] for own in result.payoffs]

    @naming_nearest_keyword
    def simulate_many(
        self,
        num_iterations: int = 100,
        num_gens: int = 300,
        pop_size: int | None = None,
        start_state: Any = None,
        graph: Any = False,
        histogram: Any = False,
        return_labeled: bool = True,
        burn: int = 0,
        parallelize: bool = True,
        class_end: bool = True,
        *,
        seed: int | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        record_every: int | None = None,
        executor: Any = None,
        checkpoint: _Path = None,
    ) -> Any:
        """Run many times, and return a `Result`: the share of runs that end at each equilibrium.

        `class_end=False` classifies every recorded state from `burn` on. `return_labeled=False`
        returns the array of shares in `get_equilibria()` order instead.
        """
        labelled = checks.flag("return_labeled", return_labeled)
        experiment = Experiment(
            self.dynamics_cls,
            num_iterations=num_iterations,
            num_gens=num_gens,
            burn=burn,
            class_end=class_end,
            record_every=record_every,
            seed=seed,
            threads=threads,
            progress=progress,
            parallelize=parallelize,
            executor=executor,
            checkpoint=checkpoint,
        )
        drawings = drawing(graph, "trajectory"), drawing(histogram, "histogram")
        result, _ = self._trajectories(experiment, pop_size, start_state)
        for draw in drawings:
            draw(result)
        return result if labelled else result._shares

    @naming_nearest_keyword
    def frac_invasions(
        self,
        strategy_indx: int | str,
        num_iterations: int = 1000,
        num_gens: int = 1000,
        pop_size: int | None = None,
        parallelize: bool = True,
        *,
        resident: int | str | None = None,
        tolerance: float | None = None,
        seed: int | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        executor: Any = None,
        checkpoint: _Path = None,
    ) -> InvasionResult:
        """The share of runs in which one mutant's strategy ends with a share of at least 1 - `tolerance`.

        The others play `resident`, or are spread evenly over the other strategies.
        `tolerance` defaults to the game's `equilibrium_tolerance`; 0 asks for fixation.
        """
        experiment = Experiment(
            self.dynamics_cls,
            num_iterations=num_iterations,
            num_gens=num_gens,
            seed=seed,
            threads=threads,
            progress=progress,
            parallelize=parallelize,
            executor=executor,
            checkpoint=checkpoint,
        )
        built = self._game()
        if len(built.labels.players) > 1:
            raise ValueError(
                f"frac_invasions needs a game of one player type; got {len(built.labels.players)}. "
                "Use simulate_many with a start_state that holds the mutant."
            )
        mutant = checks.strategy_index("strategy_indx", strategy_indx, built.labels.strategies[0])
        if resident is not None:
            resident = checks.strategy_index("resident", resident, built.labels.strategies[0])
        tolerance = checks.number(
            "tolerance", built.game.equilibrium_tolerance if tolerance is None else tolerance, 0, 1
        )
        dynamics = self._dynamics(built.game, pop_size)
        judge = InvasionJudge(mutant, dynamics.pop_size, tolerance)
        job, tally = experiment.run([point_of(dynamics, invasion_start(dynamics, mutant, resident), judge)], labels=3)
        parameters = self._record(
            built,
            strategy_indx=mutant,
            num_iterations=job.runs,
            num_gens=job.generations,
            pop_size=dynamics.pop_size,
            resident=resident,
            tolerance=tolerance,
        )
        return InvasionResult(int(tally.hits[0, WON]), int(tally.hits[0, UNFINISHED]), job.runs, job.seed, parameters)

    def _update_dynamics(self, changes: dict[str, Any]) -> None:
        """Rates by strategy that do not fit the game are refused on the line that gives them."""
        if checks.is_sequence(changes.get("mu")) and self.dynamics_cls.__init__.__module__.startswith("dypy."):
            strategies = None
            with suppress(TypeError, ValueError):  # the game's keywords may be yet to come
                strategies = self._game().game.pm.num_strats
            if strategies is not None:
                checks.by_strategy("mu", changes["mu"], strategies)
        super()._update_dynamics(changes)

    def _trajectories(self, experiment: Experiment, pop_size: Any, start_state: Any) -> tuple[Result, list[Any]]:
        built = self._game()
        dynamics = self._dynamics(built.game, pop_size, start_state)
        point = point_of(dynamics, dynamics._start(start_state), built.judge())
        job, tally = experiment.run([point], len(built.labels.equilibria), recorded=True)
        parameters = self._record(
            built,
            num_iterations=job.runs,
            num_gens=job.generations,
            pop_size=dynamics.pop_size,
            start_state=start_state,
            burn=experiment.burn,
            class_end=experiment.class_end,
            record_every=job.stride,
        )
        return result_of(built, job, tally, parameters)


class VariedGame(Definition):
    """Simulates a game over a grid of parameter values. It is built like `GameDynamicsWrapper`.

    A range `(low, high, steps)` gives steps + 1 values, both ends included. A NumPy array or a
    `range` gives the values themselves.
    """

    @naming_nearest_keyword
    def vary(
        self,
        game_kwargs: Any = None,
        dynamics_kwargs: Any = None,
        num_iterations: int = 100,
        num_gens: int = 300,
        burn: int = 0,
        graph: Any = False,
        parallelize: bool = True,
        *,
        pop_size: int | None = None,
        start_state: Any = None,
        class_end: bool = True,
        seed: int | None = None,
        threads: int | None = None,
        progress: bool | None = None,
        executor: Any = None,
        checkpoint: _Path = None,
    ) -> SweepResult:
        """Find the equilibria's shares at every combination of the ranges in the two dicts.

        Either may instead be `[independent, dependent, indirect]`. `dependent` maps a keyword to a function of
        one object whose attributes are the other parameters. `indirect` holds ranges that only those functions see.
        """
        grid = game_kwargs if isinstance(game_kwargs, Grid) else Grid(game_kwargs, dynamics_kwargs)
        experiment = Experiment(
            self.dynamics_cls,
            num_iterations=num_iterations,
            num_gens=num_gens,
            burn=burn,
            class_end=class_end,
            seed=seed,
            threads=threads,
            progress=progress,
            parallelize=parallelize,
            executor=executor,
            checkpoint=checkpoint,
        )
        draw = drawing(graph, "sweep", len(grid.axes))
        built, points, sizes = self._points(grid, pop_size, start_state)
        labels = built.labels.equilibria
        job, tally = experiment.run(points, len(labels))
        parameters = self._record(
            built,
            varied=grid.record,
            num_iterations=job.runs,
            num_gens=job.generations,
            pop_size=pop_size,
            pop_sizes_used=sizes[0] if len(set(sizes)) == 1 else sizes,
            start_state=start_state,
            burn=experiment.burn,
            class_end=experiment.class_end,
        )
        data = shares_of(job, tally).reshape(*grid.shape, len(labels))
        result = SweepResult(
            data=data, axes=grid.axes, labels=labels, seed=job.seed, parameters=parameters, version=__version__
        )
        draw(result)
        return result

    def vary_param(self, name: str, values: Any, **options: Any) -> SweepResult:
        """`vary` over one keyword of the game or the dynamics. It draws a graph unless `graph=False`."""
        return self._vary_named([(name, values)], options)

    def vary_2params(self, name1: str, range1: Any, name2: str, range2: Any, **options: Any) -> SweepResult:
        """`vary` over two keywords of the game or the dynamics. It draws a 3-D graph unless `graph=False`."""
        return self._vary_named([(name1, range1), (name2, range2)], options)

    def _vary_named(self, ranges: list[tuple[str, Any]], options: dict[str, Any]) -> SweepResult:
        allowed = set(named_parameters(signature_of(VariedGame.vary)))
        refuse_unknown("a sweep", options, allowed - {"game_kwargs", "dynamics_kwargs"})
        names = tuple(name for name, _ in ranges)
        if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
            raise ValueError(checks.refusal("the parameters to vary", "distinct names", names))
        of_game = {*self.game_kwargs, *self._game_parameters()}
        of_dynamics = {*self.dynamics_kwargs, *self.dynamics_cls._keywords()}
        if not (callable(self.game_cls) and takes_any_keyword(self._game_signature())):
            refuse_unknown("the game or the dynamics", names, of_game | of_dynamics)
        dynamics = {name: values for name, values in ranges if name in of_dynamics - of_game}
        game = {name: values for name, values in ranges if name not in dynamics}
        return self.vary(Grid(game, dynamics, names), **{"graph": True, **options})

    def _points(self, grid: Grid, pop_size: Any, start_state: Any) -> tuple[BuiltGame, list[Point], list[int]]:
        """The first point's game, every checked point, and the population sizes used."""
        self._check_game_names(dict.fromkeys(grid.game_names))
        self._check_dynamics_names(dict.fromkeys(grid.dynamics_names))
        defaults = {name: own.default for name, own in self._game_parameters().items() if own.default is not own.empty}
        fixed = {**self.dynamics_kwargs, **defaults, **self.game_kwargs}
        shared = self.dynamics_cls._shared_keywords(self.dynamics_kwargs)
        if pop_size is not None:
            fixed["pop_size"] = pop_size
        elif start_state is None and not shared:  # either may set another size
            fixed.setdefault("pop_size", DEFAULT_POP_SIZE)
        games: list[BuiltGame] = []
        points: list[Point] = []
        sizes = []
        for position in grid.positions():
            try:
                game_changes, dynamics_changes = grid.keywords(position, fixed)
                if game_changes or not games:
                    built = self._game(game_changes)
                    judge = built.judge()
                    games[1:] = [built]
                if built.labels.equilibria != games[0].labels.equilibria:
                    allowed = f"the same at every point, {games[0].labels.equilibria}"
                    raise ValueError(checks.refusal("the equilibria", allowed, built.labels.equilibria))
                dynamics = self._dynamics(built.game, pop_size, start_state, {**shared, **dynamics_changes})
                points.append(point_of(dynamics, dynamics._start(start_state), judge))
            except Exception as error:
                where = "at " + ", ".join(f"{name}={value!r}" for name, value in position.items())
                if type(error) in (ValueError, TypeError):
                    raise type(error)(f"{where}: {error}") from error
                error.add_note(f"The sweep failed {where}.")
                raise
            sizes.append(dynamics.pop_size)
            if len(points) == 1:
                each = 5_000 + bool(game_changes) * 2 * points[0].model.payoffs.entries.nbytes
                memory.require(each * grid.size, "the sweep's models", "Sweep fewer points at a time.")
        return games[0], points, sizes
