"""A game and a dynamics with their keywords, and the checked models that they define."""

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dypy._input.checks import refusal
from dypy._input.keywords import (
    keyword_dict,
    named_parameters,
    naming_nearest_keyword,
    refuse_unknown,
    signature_of,
    takes_any_keyword,
)
from dypy._input.labels import Labels
from dypy._model import Start
from dypy.dynamics.dynamics import Dynamics
from dypy.engine.job import Judge, Point
from dypy.engine.judges import GameJudge
from dypy.games._payoffs import columns_as_rows
from dypy.games.game import Game

# A list takes several times an array's memory.
_LARGEST_LIST = 10**5


class BuiltGame(NamedTuple):
    game: Game
    params: dict[str, Any]
    labels: Labels

    def judge(self) -> GameJudge:
        return GameJudge(self.game, self.params, len(self.labels.equilibria))


class Definition:
    """What the paper's two wrapper classes share."""

    @naming_nearest_keyword
    def __init__(
        self,
        game_cls: Any,
        dynamics_cls: type[Dynamics],
        game_kwargs: Mapping[str, Any] | None = None,
        dynamics_kwargs: Mapping[str, Any] | None = None,
    ) -> None:
        if not (callable(game_cls) or isinstance(game_cls, Game)) or (
            isinstance(game_cls, type) and issubclass(game_cls, Dynamics)
        ):
            raise TypeError(refusal("game_cls", "a Game class, a game, or a function that returns one", game_cls))
        if not (isinstance(dynamics_cls, type) and issubclass(dynamics_cls, Dynamics)):
            raise TypeError(refusal("dynamics_cls", "a Dynamics class, such as Moran", dynamics_cls))
        self.game_cls, self.dynamics_cls = game_cls, dynamics_cls
        self.game_kwargs: dict[str, Any] = {}
        if not isinstance(game_cls, Game):
            defaults = keyword_dict("DEFAULT_PARAMS", getattr(game_cls, "DEFAULT_PARAMS", None))
            # A subclass may inherit defaults that its own __init__ does not take.
            taken = defaults if takes_any_keyword(self._game_signature()) else self._game_parameters()
            self.game_kwargs = {name: value for name, value in defaults.items() if name in taken}
        self.dynamics_kwargs: dict[str, Any] = {}
        self._update_game(keyword_dict("game_kwargs", game_kwargs))
        self._update_dynamics(keyword_dict("dynamics_kwargs", dynamics_kwargs))

    def update_game_kwargs(self, *args: Any, **kwargs: Any) -> None:
        """Change some of the game's keywords, given as for `dict.update`."""
        self._update_game(keyword_dict("game_kwargs", dict(*args, **kwargs)))

    def update_dynamics_kwargs(self, *args: Any, **kwargs: Any) -> None:
        """Change some of the dynamics' keywords, given as for `dict.update`."""
        self._update_dynamics(keyword_dict("dynamics_kwargs", dict(*args, **kwargs)))

    def _update_game(self, changes: dict[str, Any]) -> None:
        self._check_game_names(changes)
        self.game_kwargs = {**self.game_kwargs, **changes}

    def _update_dynamics(self, changes: dict[str, Any]) -> None:
        self._check_dynamics_names(changes)
        self.dynamics_kwargs = {**self.dynamics_kwargs, **changes}

    def _game_parameters(self) -> dict[str, inspect.Parameter]:
        return {} if isinstance(self.game_cls, Game) else named_parameters(self._game_signature())

    def _game_signature(self) -> inspect.Signature:
        if isinstance(self.game_cls, type):
            return signature_of(self.game_cls.__init__)  # type: ignore[misc]
        return inspect.signature(self.game_cls)

    def _check_game_names(self, names: Mapping[str, Any]) -> None:
        if not names:
            return
        if isinstance(self.game_cls, Game):
            allowed = "empty for a game that is already built; pass its class, or a function that builds it"
            raise TypeError(refusal("game_kwargs", allowed, list(names)))
        if not takes_any_keyword(self._game_signature()):
            refuse_unknown(_name_of(self.game_cls), names, self._game_parameters())

    def _check_dynamics_names(self, names: Mapping[str, Any]) -> None:
        # A user's __init__ may take names from **kwargs. The base class refuses what reaches it.
        if names and self.dynamics_cls.__init__.__module__.startswith("dypy."):
            refuse_unknown(self.dynamics_cls.__name__, names, self.dynamics_cls._keywords())

    def _game(self, changes: Mapping[str, Any] | None = None) -> BuiltGame:
        keywords = {**self.game_kwargs, **(changes or {})}
        game = self.game_cls if isinstance(self.game_cls, Game) else self.game_cls(**keywords)
        if not isinstance(game, Game) or not hasattr(game, "pm"):
            raise TypeError(refusal("what game_cls builds", "a Game whose __init__ calls super().__init__", game))
        return BuiltGame(game, {**keywords, **game._keywords()}, game._labels())

    def _dynamics(
        self, game: Game, pop_size: Any, start_state: Any = None, changes: Mapping[str, Any] | None = None
    ) -> Dynamics:
        """The size is the first given of: `changes`, `pop_size`, `dynamics_kwargs` and the start's counts."""
        keywords = {**self.dynamics_kwargs, **({} if pop_size is None else {"pop_size": pop_size}), **(changes or {})}
        if keywords.get("pop_size") is None:
            keywords["pop_size"] = self.dynamics_cls._implied_pop_size(game.pm, keywords, start_state)
        return self.dynamics_cls(payoff_matrix=game.pm, player_frequencies=game.player_frequencies, **keywords)

    def _record(self, built: BuiltGame, **call: Any) -> dict[str, Any]:
        """A result's `parameters`."""

        def by_strategy(name: str, value: Any) -> Any:
            is_labelled = name in ("mu", "mutation_matrix", "start_state")
            return built.game.pm._in_strategy_order(value) if is_labelled else value

        ready_built = isinstance(self.game_cls, Game)
        record: dict[str, Any] = plain(
            {
                "game": _name_of(type(built.game) if ready_built else self.game_cls),
                "game_kwargs": built.params if ready_built else self.game_kwargs,
                "dynamics": _name_of(self.dynamics_cls),
                "dynamics_kwargs": {name: by_strategy(name, own) for name, own in self.dynamics_kwargs.items()},
                **{name: by_strategy(name, own) for name, own in call.items()},
            }
        )
        return record


def point_of(dynamics: Dynamics, start: Start, judge: Judge) -> Point:
    model = dynamics._model(start)
    return Point(model, judge, None if model.kernel else dynamics)


def plain(value: Any) -> Any:
    """A copy in dicts, lists and Python numbers. Functions, graphs and the like are kept, and huge arrays copied."""
    if isinstance(value, np.ndarray | np.generic) or hasattr(value, "to_numpy"):
        array = np.asarray(columns_as_rows(value))
        if array.size > _LARGEST_LIST:
            return array.copy()
        return plain(array.tolist()) if array.dtype == object and array.ndim else array.tolist()
    if type(value) is dict:
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [entry if type(entry) in (int, float) else plain(entry) for entry in value]
    return value


def _name_of(maker: Any) -> str:
    return str(getattr(maker, "__name__", type(maker).__name__))
