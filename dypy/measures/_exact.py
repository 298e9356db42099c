"""An answer that needs no runs, at each point of a sweep."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from dypy._definition import CheckedPoint, Definition, game_defaults, payoffs_in_contests, wrapper_at
from dypy._input.checks import Floats, refusal
from dypy._input.keywords import public_call
from dypy._input.labels import distinct_names
from dypy._input.overrides import BUILT_IN
from dypy._model import Model
from dypy.dynamics import Dynamics
from dypy.engine.job import Job, PartialResult
from dypy.engine.observer import Observable
from dypy.games._payoffs import Payoffs
from dypy.games.game import BuiltGame
from dypy.measures._measure import Estimator, Measure, Subject
from dypy.results._uncertainty import Quantity, Uncertainty

# Its argument is a GameDynamicsWrapper, which lies in a higher layer.
Solver = Callable[[Any], float | Mapping[Any, float]]

_PLAIN = frozenset((bool, int, float, str, np.float64, np.int64))


class Exact(Measure):
    """An answer that needs no runs, such as one from `dypy.analysis`, at each point of a sweep.

    Parameters
    ----------
    function : callable
        It gets the point's `GameDynamicsWrapper`, whose `game_kwargs` and `dynamics_kwargs` hold the point's keywords
        and its `pop_size`. It returns a number, whose label is "Value", or a dict from label to number.

    Notes
    -----
    A sweep of more than a few seconds spreads over all cores, if the function provably does nothing but call
    `dypy.analysis` and calculate with the results. Any other is called in this process, for one point after another.

    Examples
    --------
    >>> from dypy import Moran, VariedGame, analysis, games, measures
    >>> exact = measures.Exact(lambda sim: analysis.fixation_probability(sim, "Defect", "Cooperate"))
    >>> varied = VariedGame(games.PrisonersDilemma, Moran)
    >>> varied.vary(dynamics_kwargs={"selection_strength": [0, 0.8]}, measure=exact).data[:, 0].round(3)
    array([0.01 , 0.796])
    """

    @public_call
    def __init__(self, function: Solver) -> None:
        if not callable(function):
            raise TypeError(refusal("function", "a function of the point's GameDynamicsWrapper", function))
        self._function = function

    def __repr__(self) -> str:
        return f"Exact({getattr(self._function, '__name__', '...')})"

    def _start(self, built: BuiltGame, dynamics: Dynamics, start_state: object) -> None:
        if start_state is not None:
            advice = ". Give it to the method that your function calls"
            raise ValueError(refusal("start_state", "left out beside Exact, which makes no runs", start_state) + advice)

    def _payoffs(self, sim: Definition, payoffs: Payoffs) -> Payoffs:
        """The check of a point must not cost more than its solution."""
        return payoffs_in_contests(sim, payoffs)

    def _observer(self, subject: Subject) -> Estimator:
        first = subject.first if isinstance(subject.first, ExactObserver) else None
        question = first.question if first else _Question(self._function, subject)
        of_game, of_dynamics, dynamics = subject.of_game, subject.of_dynamics, subject.dynamics
        checked = question.checked_at(of_game, of_dynamics, subject.built, dynamics, subject.model)
        return ExactObserver(question, first, of_game, of_dynamics, dynamics.pop_size, checked)


class _Question:
    """What all points share: the user's function, and the keywords that stay fixed."""

    def __init__(self, function: Solver, subject: Subject) -> None:
        self.function, self.sim, self.wrapper = function, subject.sim, subject.wrapper
        self.game_kwargs = game_defaults(self.sim) | self.sim.game_kwargs
        self._only_solves = subject.only_solves
        self._is_pure = self.sim.dynamics_cls in BUILT_IN and self._only_solves(
            function, self.game_kwargs, self.sim.dynamics_kwargs
        )

    def checked_at(
        self,
        of_game: Mapping[str, object],
        of_dynamics: Mapping[str, object],
        built: BuiltGame,
        dynamics: Dynamics,
        model: Model,
    ) -> CheckedPoint | None:
        """None if the function may change the wrapper or what the game is made from, so that it must be built anew."""
        is_plain = _PLAIN.issuperset(map(type, (*of_game.values(), *of_dynamics.values())))
        if self._is_pure and (is_plain or self._only_solves(self.function, of_game, of_dynamics)):
            return CheckedPoint(built, dynamics, model, payoffs_in_contests(self.sim, built.payoffs))
        return None


class ExactObserver(Estimator):
    observable, columns, has_runs = Observable.NOTHING, 0, False
    quantity = Quantity("Value", "exact")
    unused = dict.fromkeys(("burn", "record_every", "num_iterations", "num_gens"), "on Exact, which makes no runs")
    inputs = None

    def __init__(
        self,
        question: _Question,
        first: "ExactObserver | None",
        of_game: Mapping[str, object],
        of_dynamics: Mapping[str, object],
        size: int,
        checked: CheckedPoint | None,
    ) -> None:
        self.question, self._first = question, first or self
        self._of_game, self._of_dynamics, self._size = of_game, of_dynamics, size
        self._known: dict[str, float] = {}
        self._checked = checked

    @property
    def labels(self) -> tuple[str, ...]:  # type: ignore[override]
        """The first point's answer decides. It is not asked for until every point has been checked."""
        return tuple(self._first._answer())

    @property
    def user_functions(self) -> list[object]:  # type: ignore[override]
        return [self.question.function]

    @property
    def is_portable(self) -> bool:  # type: ignore[override]
        """Not if the first point was solved without its game's whole table, which sending a point would work out."""
        first = self._first._checked
        return bool(self._checked and first and not first.built.payoffs.untabulated)

    def for_point(self, built: BuiltGame, model: Model, of_game: Mapping[str, object]) -> Estimator:
        question, of_dynamics = self.question, self._of_dynamics
        checked = self._checked and question.checked_at(of_game, of_dynamics, built, self._checked.dynamics, model)
        return ExactObserver(question, self._first, of_game, of_dynamics, self._size, checked)

    def read(self, readings: Floats, rows: int) -> Floats:
        answer, first = self._answer(), self._first._answer()
        if answer.keys() != first.keys():
            allowed = f"the same at every point, {self.labels}"
            raise ValueError(refusal("the keys that Exact's function returns", allowed, tuple(answer)))
        return np.array([[answer[label] for label in first]])

    def estimates(self, job: Job, outputs: PartialResult) -> tuple[Floats, Uncertainty]:
        """From the values themselves, which may be infinite."""
        errors, runs = np.zeros_like(outputs.by_run), np.zeros_like(outputs.sums.counts)
        return outputs.by_run, Uncertainty(errors, runs, outputs.unfinished, self.quantity)

    def _answer(self) -> dict[str, float]:
        """Not a `cached_property`, whose lock in Python 3.11 lets only one of an executor's threads work."""
        try:
            self._known = self._known or _by_label(self.question.function(self._wrapper()))
        except Exception as error:
            if varied := {**self._of_game, **self._of_dynamics}:
                where = ", ".join(f"{name}={value!r}" for name, value in varied.items())
                error.add_note(f"The sweep failed at {where}.")
            raise
        return self._known

    def _wrapper(self) -> Definition:
        question = self.question
        game_kwargs = {**question.game_kwargs, **self._of_game}
        dynamics_kwargs = {**question.sim.dynamics_kwargs, **self._of_dynamics, "pop_size": self._size}
        return wrapper_at(question.wrapper, question.sim, game_kwargs, dynamics_kwargs, self._checked)


def _by_label(answer: Any) -> dict[str, float]:
    if isinstance(answer, float):
        return {"Value": float(answer)}
    named = dict(answer.items()) if hasattr(answer, "items") else {"Value": answer}
    values = [np.asarray(value) for value in named.values()]
    if not values or any(value.ndim or value.dtype.kind not in "biuf" for value in values):
        raise TypeError(refusal("the result of Exact's function", "a number, or a dict of numbers", answer))
    return dict(zip(distinct_names("the keys of Exact's result", list(named)), map(float, values), strict=True))
