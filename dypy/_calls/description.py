"""A job as its user defined it, for a checkpoint that must outlast this release.

What goes in here is part of that file's format. It holds no defaults, which a later release may add to.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache

import numpy as np

from dypy._calls.probes import OwnFunctions, own_functions
from dypy._input.signatures import signature_of
from dypy._model import Model
from dypy.dynamics import Dynamics
from dypy.dynamics._build import graph_of
from dypy.engine.fingerprint import Description
from dypy.games.game import BuiltGame
from dypy.measures._measure import Measure

# A subclass may set these itself, whatever its keywords were.
_OPTIONS = (
    *("pop_size", "number_groups", "rate", "selection_strengthI", "selection_strengthG"),
    *("mu", "mutation_matrix", "self_interaction", "uniDist"),
)
_PROBED_POINTS = 16


class Describer:
    def __init__(self, measure: Measure) -> None:
        self._measure = type(measure), tuple(vars(measure).values())
        self._points: list[tuple[object, object]] = []
        self._functions: list[OwnFunctions] = []

    def add(
        self, built: BuiltGame, dynamics: Dynamics, model: Model, keywords: Mapping[str, object], start_state: object
    ) -> None:
        """`keywords` are those that the dynamics was given."""
        process = [type(dynamics), dict(keywords), [getattr(dynamics, name) for name in _OPTIONS], start_state]
        if (graph := graph_of(dynamics)) is not None:
            edges, function = graph.outward, None
            with suppress(ValueError):  # It was lost in pickling, and so has not been needed.
                function = built.payoffs.function and built.payoffs.function.get()
            process[1] = {**keywords, "network": (edges.offsets, edges.ends, edges.weights, graph.weight_unit)}
            process.append(function)
        self._points.append((_game(built), process))
        if functions := own_functions(built.payoffs, dynamics, is_tabulated=bool(model.kernel)):
            self._functions.append(functions)

    def add_twin(self, built: BuiltGame) -> None:
        """A point with the last one's dynamics."""
        self._points.append((_game(built), self._points[-1][1]))

    def description(self) -> Description:
        places = np.linspace(0, len(self._functions) - 1, min(len(self._functions), _PROBED_POINTS)).astype(int)
        return Description((self._measure, self._points), [self._functions[place].answers() for place in places])


def _game(built: BuiltGame) -> object:
    game, payoffs = built.game, built.payoffs
    defaults = _plain_defaults(type(game).__init__)
    given = {
        name: value
        for name, value in built.params.items()
        if not (name in defaults and type(value) is type(defaults[name]) and value == defaults[name])
    }
    conformity = payoffs.bias_strength, payoffs.bias_scale, payoffs.conformity, payoffs.bias_func
    classifier = type(game), game.classify, game.equilibrium_tolerance, given
    return tuple(payoffs.given), conformity, tuple(game.player_frequencies), built.labels.strategies, classifier


@lru_cache(maxsize=16)
def _plain_defaults(init: Callable[..., None]) -> dict[str, object]:
    defaults = {name: own.default for name, own in signature_of(init).parameters.items()}
    return {name: value for name, value in defaults.items() if isinstance(value, int | float | str | None)}
