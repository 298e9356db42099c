"""An answer that needs no runs, at each point of a sweep."""

from collections.abc import Callable, Mapping
from operator import is_
from typing import Any

import numpy as np

from dypy._definition import CheckedPoint, Definition, game_defaults, payoffs_in_contests, wrapper_at
from dypy._input.checks import Floats, refusal
from dypy._input.keywords import public_call
from dypy._input.labels import distinct_names
from dypy._input.overrides import BUILT_IN
from dypy._model import Model
from dypy.dynamics import Dynamics
from dypy.dynamics._build import declared_by
from dypy.dynamics._python.user_code import user_code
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
        checked = _checked_point(subject) if question.is_pure_at(of_game, of_dynamics) else None
        return ExactObserver(question, first, of_game, of_dynamics, dynamics.pop_size, checked)


def _checked_point(subject: Subject) -> CheckedPoint | None:
    """None if the model calls a function of the user's, which may read what the building of a later point has set."""
    sim, built, dynamics = subject.sim, subject.built, subject.dynamics
    process = declared_by(sim.dynamics_cls)
    if any(user_code(dynamics)) or (process.has_nodes and built.payoffs.function):
        return None
    is_plain = process.exact_law is not None and not process.has_nodes and dynamics.number_groups == 1
    return CheckedPoint(built, dynamics, subject.model, payoffs_in_contests(sim, built.payoffs), is_plain)


class _Question:
    """What all points share: the user's function, and the keywords that stay fixed.

    Unless the function is pure, it may change the wrapper or what the game is made from. Each model is then built anew.
    """

    def __init__(self, function: Solver, subject: Subject) -> None:
        self.function, self.sim, self.wrapper = function, subject.sim, subject.wrapper
        self.game_kwargs = game_defaults(self.sim) | self.sim.game_kwargs
        self._reach_if_solver = subject.reach_if_solver
        self._first_reach = self._reach() if self.sim.dynamics_cls in BUILT_IN else None
        self.is_pure = self._first_reach is not None
        self.is_worth_sending = True

    def is_pure_at(self, of_game: Mapping[str, object], of_dynamics: Mapping[str, object]) -> bool:
        """The function may use what a sweep sets there."""
        are_plain = _PLAIN.issuperset(map(type, (*of_game.values(), *of_dynamics.values())))
        return self.is_pure and (are_plain or self._reach_if_solver(self.function, of_game, of_dynamics) is not None)

    def confirm(self) -> None:
        """Once all points are built. That may have set a variable which the function reads."""
        if self._first_reach is not None:
            now, first, self._first_reach = self._reach() or [], self._first_reach, None
            self.is_pure = len(now) == len(first) and all(map(is_, now, first))

    def _reach(self) -> list[object] | None:
        return self._reach_if_solver(self.function, self.game_kwargs, self.sim.dynamics_kwargs)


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
        # The last digits under a synchronous rule may depend on the threads of NumPy's linear algebra.
        self._may_move = checked is not None and not getattr(checked.dynamics, "synchronous", False)

    @property
    def labels(self) -> tuple[str, ...]:  # type: ignore[override]
        """The first point's answer decides. It is not asked for until every point has been checked."""
        self.question.confirm()
        return tuple(self._first._answer())

    @property
    def user_functions(self) -> list[object]:  # type: ignore[override]
        return [self.question.function]

    @property
    def is_portable(self) -> bool:  # type: ignore[override]
        return self._may_move and self.question.is_pure and self.question.is_worth_sending

    def for_point(self, built: BuiltGame, model: Model, of_game: Mapping[str, object]) -> Estimator:
        question, of_dynamics, last, checked = self.question, self._of_dynamics, self._checked, None
        if last and question.is_pure_at(of_game, of_dynamics):
            payoffs = payoffs_in_contests(question.sim, built.payoffs)
            checked = CheckedPoint(built, last.dynamics, model, payoffs, last.is_plain)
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
        if self._known:
            return self._known
        checked = self._checked if self.question.is_pure else None
        try:
            self._known = _by_label(self.question.function(self._wrapper(checked)))
        except Exception as error:
            if varied := {**self._of_game, **self._of_dynamics}:
                where = ", ".join(f"{name}={value!r}" for name, value in varied.items())
                error.add_note(f"The sweep failed at {where}.")
            raise
        if checked and checked.built.payoffs.untabulated:  # Sending a point would work out its game's whole table.
            self.question.is_worth_sending = False
        self._checked = None
        return self._known

    def _wrapper(self, checked: CheckedPoint | None) -> Definition:
        question = self.question
        game_kwargs = {**question.game_kwargs, **self._of_game}
        dynamics_kwargs = {**question.sim.dynamics_kwargs, **self._of_dynamics, "pop_size": self._size}
        return wrapper_at(question.wrapper, question.sim, game_kwargs, dynamics_kwargs, checked)


def _by_label(answer: Any) -> dict[str, float]:
    if isinstance(answer, float):
        return {"Value": float(answer)}
    named = dict(answer.items()) if hasattr(answer, "items") else {"Value": answer}
    values = [np.asarray(value) for value in named.values()]
    if not values or any(value.ndim or value.dtype.kind not in "biuf" for value in values):
        allowed = "a number, or a dict of numbers such as dict(zip(limit.labels, limit.probabilities))"
        raise TypeError(refusal("the result of Exact's function", allowed, answer))
    return dict(zip(distinct_names("the keys of Exact's result", list(named)), map(float, values), strict=True))
