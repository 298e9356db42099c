"""The game classes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from types import MethodType
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

from dypy._input import checks, limits
from dypy._input.checks import Floats, Values, refusal
from dypy._input.keywords import check_names, default_params, named_parameters, naming_nearest_keyword, signature_of
from dypy._input.labels import UNCLASSIFIED, Labels, checked_labels, distinct_names, equilibrium_labels, is_missing
from dypy._input.overrides import built_in, overrides
from dypy._input.rounding import complement
from dypy._input.tensors import ordered_like, payoff_tensor, symmetric_tensor
from dypy.games._judge import GameJudge
from dypy.games._matrix import PayoffMatrix, payoffs_of
from dypy.games._payoffs import Payoffs
from dypy.games._profiles import PayoffFunction, Profiles, profiles_of_function
from dypy.games._validation import ClassifierReport, validate

__all__ = ["Game", "MatrixGame", "SymmetricNPlayerGame"]

_Returned = TypeVar("_Returned")


class _class_or_instance_method(Generic[_Returned]):
    """Like `classmethod`, but it sees labels that were set on an instance."""

    def __init__(self, function: Callable[..., _Returned]) -> None:
        self._function = function
        self.__doc__ = function.__doc__

    def __get__(self, instance: object, owner: type) -> Callable[..., _Returned]:
        return MethodType(self._function, owner if instance is None else instance)


@built_in
class Game:
    """A game with one seat for each player type, or a symmetric game if there is one type.

    `payoff_matrices[p]` holds type p's payoffs, indexed by every seat's strategy in type order.
    `player_frequencies` are the types' shares of the population. Conformity replaces a share
    `bias_strength` of each payoff by `bias_scale * x**conformity / sum(x**conformity)`, or by
    `bias_scale * bias_func(x)`, where x is the strategy's share of its type.

    Subclasses set the four class attributes below and override `classify`.
    """

    DEFAULT_PARAMS: ClassVar[Mapping[str, Any]] = {}
    PLAYER_LABELS: Iterable[object] | None = None
    STRATEGY_LABELS: Iterable[object] | None = None
    EQUILIBRIA_LABELS: Iterable[object] = ()

    _arguments: tuple[tuple[object, ...], dict[str, object]]

    def __new__(cls, *args: object, **kwargs: object) -> Self:
        game = super().__new__(cls)
        # `classify` and a result's record need the keywords of a game that comes ready-built.
        game._arguments = (args, kwargs)
        return game

    @naming_nearest_keyword
    def __init__(
        self,
        payoff_matrices: Values,
        player_frequencies: Values,
        bias_strength: float = 0,
        bias_scale: float = 1,
        equilibrium_tolerance: float = 0.1,
        *,
        conformity: float = 1,
        bias_func: Callable[[float], float] | None = None,
    ) -> None:
        self.equilibrium_tolerance = checks.number("equilibrium_tolerance", equilibrium_tolerance, 0, 1)
        payoffs = self._checked_payoffs(payoff_matrices)
        self.pm = PayoffMatrix(Payoffs(payoffs, bias_strength, bias_scale, conformity, bias_func))
        self.player_frequencies = type_shares(player_frequencies, self.pm.num_player_types)
        payoffs_of(self.pm).strategy_labels = self.STRATEGY_LABELS
        if not is_missing(self.STRATEGY_LABELS):
            self._labels()

    @classmethod
    def classify(cls, params: Any, state: Sequence[Floats], tolerance: float) -> int | None:
        """The index in `EQUILIBRIA_LABELS` of the equilibrium that `state` is at; -1 or None for none.

        `params` has the game's keywords as attributes. `state[type][strategy]` is a share over all groups.
        """
        return -1

    @_class_or_instance_method
    def get_equilibria(self: Any) -> tuple[str, ...]:
        """The equilibria's labels, with "Unclassified" last."""
        return equilibrium_labels(self.EQUILIBRIA_LABELS)

    @_class_or_instance_method
    def num_equilibria(self: Any) -> int:
        """How many labels `get_equilibria` lists."""
        return len(self.get_equilibria())

    @_class_or_instance_method
    def validate_classifier(
        self: Any, /, timeout: float | None = None, tolerance: float = 0.05, **params: object
    ) -> ClassifierReport:
        """Report the Nash equilibria that `classify` leaves unclassified, and the states it labels far from any.

        `classify` is given `tolerance`, and far means more than twice that in some share. `params` are the
        game's keywords, where this is called on a class. The work is bounded; `timeout` seconds cut it shorter.
        """
        if not isinstance(self, Game):
            check_names(self, params)
            params = default_params(self) | params
            self = self(**params)
        elif params:
            allowed = "left out for a game that is already built; call validate_classifier on its class"
            raise TypeError(refusal("the game's parameters", allowed, list(params)))
        return validate(built_game(self, params).judge, timeout, tolerance)

    def __fingerprint__(self) -> object:
        return type(self).__qualname__, None

    def _checked_payoffs(self, payoffs: Any) -> list[Floats] | Profiles:
        if not checks.is_sequence(payoffs) or not 1 <= len(payoffs) <= limits.PLAYER_TYPES:
            allowed = f"a list with one payoff array for each of 1 to {limits.PLAYER_TYPES} player types"
            raise (ValueError if checks.is_sequence(payoffs) else TypeError)(
                refusal("payoff_matrices", allowed, payoffs)
            )
        if len(payoffs) == 1:
            return [symmetric_tensor("payoff_matrices[0]", payoffs[0])]
        tensors = [
            payoff_tensor(f"payoff_matrices[{seat}]", ordered_like(payoffs[0], own)) for seat, own in enumerate(payoffs)
        ]
        if any(tensor.shape != tensors[0].shape or tensor.ndim != len(tensors) for tensor in tensors):
            raise ValueError(
                f"payoff_matrices must all have one shape, with an axis for each of the {len(tensors)} player "
                f"types in type order; got shapes {[tensor.shape for tensor in tensors]}"
            )
        return tensors

    def _labels(self) -> Labels:
        """Checked anew on each use, because a subclass may set labels after `__init__`."""
        equilibria = self.EQUILIBRIA_LABELS
        if overrides(self, "get_equilibria", Game):
            equilibria = tuple(self.get_equilibria())
            equilibria = equilibria[:-1] if equilibria[-1:] == (UNCLASSIFIED,) else equilibria
        given = self.PLAYER_LABELS, self.STRATEGY_LABELS, equilibria
        labels = checked_labels(*given, self.pm.num_strats)
        payoffs_of(self.pm).strategy_labels = labels.strategies
        return labels

    def _keywords(self) -> dict[str, object]:
        """The arguments that this game was built with, by name, defaults included."""
        args, kwargs = self._arguments
        names, defaults = _names_and_defaults(type(self).__init__)
        keywords = {**self.DEFAULT_PARAMS, **defaults, **dict(zip(names, args, strict=False)), **kwargs}
        # The caller may have changed its array since, and a frame's labels would not outlast the record.
        if not overrides(self, "__init__") and isinstance(tensors := payoffs_of(self.pm).given, list):
            keywords[names[0]] = tensors[0] if isinstance(self, SymmetricNPlayerGame) else tensors
            if "labels" in keywords and self.STRATEGY_LABELS is not None:
                keywords["labels"] = self.STRATEGY_LABELS
        return keywords


@built_in
class SymmetricNPlayerGame(Game):
    """A game in which all players share their strategies and payoffs, played in one population.

    `payoff_matrix` is an array whose first axis is the focal player's strategy, with one axis for each
    player; `n` is then 1, 2 or the number of axes, which all mean the same. Or it is a function
    `payoff(strategy, coplayer_counts)` of `n` players, whose strategies `STRATEGY_LABELS` names.
    """

    @naming_nearest_keyword
    def __init__(
        self,
        payoff_matrix: Values | PayoffFunction,
        n: int,
        bias_strength: float = 0,
        bias_scale: float = 1,
        equilibrium_tolerance: float = 0.1,
        *,
        conformity: float = 1,
        bias_func: Callable[[float], float] | None = None,
    ) -> None:
        options = bias_strength, bias_scale, equilibrium_tolerance
        super().__init__((payoff_matrix, n), (1.0,), *options, conformity=conformity, bias_func=bias_func)  # type: ignore[arg-type]

    def _checked_payoffs(self, payoffs: Any) -> list[Floats] | Profiles:
        payoff_matrix, n = payoffs
        if callable(payoff_matrix):
            players = checks.integer("n, the number of players,", n, 2, limits.PLAYERS)
            return profiles_of_function(payoff_matrix, self._labelled_strategies(), players)
        tensor = symmetric_tensor("payoff_matrix", payoff_matrix)
        if checks.integer("n", n, 1) not in (1, 2, tensor.ndim):
            allowed = f"1, 2 or the number of the payoffs' axes ({tensor.ndim}), unless the payoffs are a function"
            raise ValueError(refusal("n", allowed, n))
        return [tensor]

    def _labelled_strategies(self) -> int:
        labels: Any = self.STRATEGY_LABELS
        if checks.is_sequence(labels) and len(labels) == 1 and checks.is_sequence(labels[0]):
            labels = labels[0]
        if not checks.is_sequence(labels) or not 1 <= len(labels) <= limits.STRATEGIES:
            allowed = f"1 to {limits.STRATEGIES:,} labels, set before __init__, when the payoffs are a function"
            raise ValueError(refusal("STRATEGY_LABELS (a MatrixGame's labels)", allowed, labels))
        return len(labels)


@built_in
class MatrixGame(SymmetricNPlayerGame):
    """A symmetric game with no subclass to write. Its equilibria are its strategies.

    `payoffs` is an array, a pandas frame, or a function `payoff(strategy, coplayer_counts)`,
    which needs `labels` and the number of players `n`.
    """

    @naming_nearest_keyword
    def __init__(
        self,
        payoffs: Values | PayoffFunction,
        labels: Iterable[object] | None = None,
        *,
        n: int | None = None,
        bias_strength: float = 0,
        bias_scale: float = 1,
        equilibrium_tolerance: float = 0.1,
        conformity: float = 1,
        bias_func: Callable[[float], float] | None = None,
    ) -> None:
        rows = getattr(payoffs, "index", ()) if hasattr(payoffs, "columns") else ()
        if labels is None and len(rows) and all(isinstance(row, str) for row in rows):
            labels = list(rows)
        if labels is not None:
            self.STRATEGY_LABELS = distinct_names("labels", labels)
        if n is None and callable(payoffs):
            raise TypeError(refusal("n", "the number of players when the payoffs are a function", n))
        options = bias_strength, bias_scale, equilibrium_tolerance
        super().__init__(payoffs, 1 if n is None else n, *options, conformity=conformity, bias_func=bias_func)
        if is_missing(self.EQUILIBRIA_LABELS):
            self.EQUILIBRIA_LABELS = self.STRATEGY_LABELS = self._labels().strategies[0]
            self._labels()

    @classmethod
    def classify(cls, params: Any, state: Sequence[Floats], tolerance: float) -> int | None:
        """The commonest strategy, if it holds more than 1 - tolerance or the whole population."""
        shares = list(state[0])
        largest = max(shares)
        return shares.index(largest) if largest > complement(tolerance) or largest == 1 else -1


class BuiltGame(NamedTuple):
    """A game with its checked labels, and the keywords that `classify` is given."""

    game: Game
    payoffs: Payoffs
    params: dict[str, object]
    labels: Labels
    judge: GameJudge


def built_game(game: object, keywords: Mapping[str, object]) -> BuiltGame:
    if not isinstance(game, Game) or not hasattr(game, "pm"):
        raise TypeError(refusal("what game_cls builds", "a Game whose __init__ calls super().__init__", game))
    checked = payoffs_of(game.pm), {**keywords, **game._keywords()}, game._labels()
    return BuiltGame(game, *checked, GameJudge(game, *checked, not overrides(game, "classify", MatrixGame)))


def type_shares(player_frequencies: object, types: int) -> tuple[float, ...]:
    """Checked `player_frequencies`."""
    if types == 1 and type(player_frequencies) is tuple and len(player_frequencies) == 1:
        if type(player_frequencies[0]) is float and player_frequencies[0] == 1:
            return (1.0,)
    shares = checks.shares("player_frequencies", player_frequencies, types)
    if shares.min() == 0:
        raise ValueError(refusal("player_frequencies", "positive for every player type", player_frequencies))
    return tuple(shares.tolist())


@lru_cache(maxsize=32)
def _names_and_defaults(function: Callable[..., None]) -> tuple[list[str], dict[str, object]]:
    parameters = named_parameters(signature_of(function))
    return list(parameters), {name: own.default for name, own in parameters.items() if own.default is not own.empty}
