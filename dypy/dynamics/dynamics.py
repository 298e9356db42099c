"""The base class of all dynamics: options, population sizes, and what a user's own subclass builds on."""

import copy
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from dypy._input import checks, limits
from dypy._input.checks import Floats, Ints, refusal
from dypy._input.keywords import named_parameters, refuse_unknown, signature_of, takes_any_keyword
from dypy._input.rounding import largest_remainder
from dypy._model import Model, Mutation, PayoffTable, Selection, Start, StartKind
from dypy.dynamics import _selection
from dypy.dynamics._mutation import checked_mutation
from dypy.dynamics._start import group_size_of, start_counts
from dypy.games._payoffs import PayoffMatrix
from dypy.games.game import type_shares

__all__ = ["Dynamics", "DynamicsSimulator"]

State = Sequence[Sequence[Any]]

DEFAULT_POP_SIZE = 100
_DEFAULT_STRENGTH = 0.8
_DEFAULT_RATE = 0.01
_BUILT_IN = "dypy.dynamics."
_HOOKS = ("next_generation", "calculate_payoffs", "calculate_fitnesses", "round_individuals")
# exp() of this, times the largest population, is still finite.
_SAFE_EXPONENT = 600


class Dynamics:
    """A rule that takes a population from one generation to the next.

    Subclass it, or a built-in process, and override `next_generation`. Each run builds an object
    of its own, with its own generator `self.rng`. `self.pm` holds the game's payoffs, and
    `self.num_players` the size of each type in one group. docs/reference.md lists the keywords.
    """

    _whole_counts: ClassVar[bool] = True
    _self_interaction: ClassVar[bool] = True
    # Keywords that a process takes only at the value at which they do nothing.
    _inapplicable: ClassVar[tuple[str, ...]] = ()
    _rescaled = False  # whether a fitness has been divided by another to keep it finite
    _arguments: tuple[tuple[Any, ...], dict[str, Any]]

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        dynamics = super().__new__(cls)
        dynamics._arguments = (args, kwargs)
        return dynamics

    def __init__(
        self,
        payoff_matrix: PayoffMatrix,
        player_frequencies: Any,
        pop_size: int = DEFAULT_POP_SIZE,
        *,
        selection_strength: float | None = None,
        selection_strengthI: float | None = None,
        selection_strengthG: float | None = None,
        uniDist: bool = False,
        mu: Any = None,
        mutation_matrix: Any = None,
        self_interaction: bool | None = None,
        fitness_func: str | Callable[[float, float], float] = "exponential",
        number_groups: int = 1,
        rate: float = _DEFAULT_RATE,
        **unknown: Any,
    ) -> None:
        if unknown:
            refuse_unknown(type(self).__name__, unknown, self._keywords() - unknown.keys())
        if not isinstance(payoff_matrix, PayoffMatrix):
            raise TypeError(refusal("payoff_matrix", "a game's `pm`", payoff_matrix))
        self.pm = payoff_matrix
        both = _optional_strength("selection_strength", selection_strength, _DEFAULT_STRENGTH)
        self.selection_strengthI = _optional_strength("selection_strengthI", selection_strengthI, both)
        self.selection_strengthG = _optional_strength("selection_strengthG", selection_strengthG, both)
        self.uniDist = checks.flag("uniDist", uniDist)
        self.self_interaction = checks.flag(
            "self_interaction", self._self_interaction if self_interaction is None else self_interaction
        )
        if not (
            callable(fitness_func) or (isinstance(fitness_func, str) and fitness_func in ("exponential", "linear"))
        ):
            allowed = "'exponential', 'linear' or a function (payoff, w)"
            raise (ValueError if isinstance(fitness_func, str) else TypeError)(
                refusal("fitness_func", allowed, fitness_func)
            )
        self.fitness_func = fitness_func
        self.number_groups = checks.integer("number_groups", number_groups, 1, limits.GROUPS)
        self.rate = checks.number("rate", rate, 0, 1)
        self.mu = mu
        self.mutation_matrix = mutation_matrix
        if self._inapplicable:
            self._refuse_inapplicable()
        self._divide(pop_size, type_shares(player_frequencies, self.pm.num_player_types))
        self._table: PayoffTable = self.pm._table(self.num_players, self.self_interaction)

    @cached_property
    def rng(self) -> "np.random.Generator":
        """The run's own generator. Draw from nothing else, and the run follows its seed."""
        return np.random.default_rng()

    def next_generation(self, previous_state: State, group_selection: bool, rate: float) -> tuple[Any, Any]:
        """Take counts [group][type][strategy] one generation on, and return `(next_state, fitness)`.

        `group_selection` says whether there are several groups, and `rate` is the chance of a group event.
        """
        raise NotImplementedError(f"{type(self).__name__} must override next_generation")

    def calculate_payoffs(self, group_state: Any) -> tuple[list[Floats], float]:
        """Expected payoffs [type][strategy] in one group, conformity included, and their mean over its members."""
        by_type = self.pm._checked_state("group_state", group_state)
        counts = np.concatenate([own * (size / own.sum()) for own, size in zip(by_type, self.num_players, strict=True)])
        payoffs = self.pm._evaluate(self._table, counts[None])[0]
        return self.pm._by_type(payoffs), float((payoffs * (counts / counts.sum())).sum())

    def calculate_fitnesses(self, payoffs: Any, w: float) -> Any:
        """The fitness of payoffs [type][strategy], of one type's, or of a single one, at selection strength `w`.

        Where exp(w * payoff) would leave the range of a float, a type's fitnesses are divided by their largest.
        """
        if checks.is_sequence(payoffs) and len(payoffs) and checks.is_sequence(payoffs[0]):
            return [self._fitnesses(np.asarray(own, dtype=np.float64), w) for own in payoffs]
        return self._fitnesses(np.asarray(payoffs, dtype=np.float64), w)[()]

    def round_individuals(self, shares: Any) -> Ints:
        """Whole counts by largest remainder, from one type's real-valued counts or shares that sum to 1."""
        weights = checks.array("shares", shares)
        if weights.ndim != 1 or not weights.size or weights.min() < 0 or weights.sum() > 2 * limits.POPULATION:
            raise ValueError(refusal("shares", "a list of non-negative numbers", shares))
        total = round(weights.sum())
        if total == 1:
            sizes = {n for n, k in zip(self.num_players, self.pm.num_strats, strict=True) if k == len(weights)}
            if len(sizes) != 1:
                allowed = "multiplied by self.num_players[type] where their length does not tell the type"
                raise ValueError(refusal("shares", allowed, shares))
            total = sizes.pop()
        return largest_remainder(weights, total) if total else np.zeros(len(weights), dtype=np.int64)

    def _fitnesses(self, payoffs: Floats, w: float) -> Floats:
        if callable(self.fitness_func):
            values = [
                checks.number(f"fitness_func({payoff}, {w})", self.fitness_func(payoff, w), 0)
                for payoff in payoffs.ravel().tolist()
            ]
            return np.array(values).reshape(payoffs.shape)
        if self.fitness_func == "linear":
            fitness = 1 - w + w * payoffs
            rounding = 2e-15 * (abs(1 - w) + w * np.abs(payoffs))
            if (fitness < -rounding).any():
                raise ValueError(refusal("linear fitness 1 - w + w * payoff", "non-negative", fitness))
            return np.where(fitness > rounding, fitness, 0.0)
        with np.errstate(over="ignore"):
            if abs(w * payoffs.max()) > _SAFE_EXPONENT:
                payoffs, self._rescaled = payoffs - payoffs.max(), True
            return np.exp(w * payoffs)

    def _anew(self, rng: "np.random.Generator") -> Self:
        """The object for one run. It is built afresh, so that even `__init__` draws from the run's generator."""
        args, kwargs = self._arguments
        with suppress(TypeError):  # what cannot be copied is shared
            args, kwargs = copy.deepcopy((args, kwargs), {id(self.pm): self.pm})
        dynamics = type(self).__new__(type(self), *args, **kwargs)
        dynamics.rng = rng
        dynamics.__init__(*args, **kwargs)  # type: ignore[misc]
        dynamics._table = self._table
        return dynamics

    @classmethod
    def _keywords(cls) -> set[str]:
        """What `dynamics_kwargs` may hold."""
        names: set[str] = set()
        for ancestor in cls.__mro__[:-1]:
            if "__init__" in vars(ancestor):
                signature = signature_of(vars(ancestor)["__init__"])
                names.update(named_parameters(signature))
                if not takes_any_keyword(signature):
                    break
        return names - {"payoff_matrix", "player_frequencies"}

    def _refuse_inapplicable(self) -> None:
        mutation = self._mutation()
        idle: dict[str, Any] = {
            "mu": 0,
            "mutation_matrix": None,
            "self_interaction": self._self_interaction,
            "fitness_func": "exponential",
            "number_groups": 1,
        }
        for name in self._inapplicable:
            value = getattr(self, name)
            mutates = value is not None and mutation.rates.any()
            if mutates if name in ("mu", "mutation_matrix") else value != idle[name]:
                allowed = f"{idle[name]!r} or left out, as it does not apply to {type(self).__name__}"
                raise ValueError(refusal(name, allowed, value))

    def _refuse_lost_settings(self) -> None:
        """Two ways in which a subclass could set an option without its taking effect."""
        cls = type(self)
        if cls.__module__.startswith(_BUILT_IN):
            return
        sizes = self._table.sizes
        if sizes.tolist() != list(self.num_players) or self.pop_size not in (0, sizes.sum() * self.number_groups):
            raise ValueError(
                f"{cls.__name__} must pass pop_size and number_groups to super().__init__; got them changed "
                f"afterwards, to {self.pop_size} and {self.number_groups}"
            )
        for name in self._keywords() - self._arguments[1].keys():
            if hasattr(cls, name) and name in _built_in_ancestor(cls)._keywords():
                own, of_class = getattr(self, name), getattr(cls, name)
                if own is not of_class and not np.array_equal(own, of_class):
                    raise TypeError(
                        f"{name} must be given in dynamics_kwargs or passed to super().__init__; "
                        f"got it as an attribute of the class {cls.__name__}, where it has no effect"
                    )

    def _divide(self, pop_size: Any, shares: tuple[float, ...]) -> None:
        """Split the population into groups and types."""
        self.pop_size = checks.integer("pop_size", pop_size, int(self._whole_counts), limits.POPULATION)
        if self.pop_size == 0:
            self.num_players = [1] * len(shares)
            return
        size = self.pop_size // self.number_groups
        self.num_players = largest_remainder(shares, size).tolist() if len(shares) > 1 else [size]
        if 0 in self.num_players:
            raise ValueError(
                f"pop_size must give every player type at least one individual in each group; got "
                f"pop_size={self.pop_size} with number_groups={self.number_groups}, "
                f"which gives groups of {self.num_players} by type"
            )
        self.pop_size = size * self.number_groups

    def _mutation(self) -> Mutation:
        mu, matrix = self.pm._in_strategy_order(self.mu), self.pm._in_strategy_order(self.mutation_matrix)
        return checked_mutation(mu, matrix, self.pm.num_strats)

    def _overrides(self, hook: str) -> bool:
        return getattr(getattr(self, hook), "__func__", None) is not getattr(_built_in_ancestor(type(self)), hook)

    def _is_custom(self) -> bool:
        """Whether some of the user's Python code is part of the law."""
        if callable(self.fitness_func) or self.pm._bias_func is not None or "rng" in vars(self):
            return True
        untouched = type(self).__module__.startswith(_BUILT_IN) and vars(self).keys().isdisjoint(_HOOKS)
        return not untouched and any(map(self._overrides, _HOOKS))

    @classmethod
    def _implied_pop_size(cls, pm: PayoffMatrix, keywords: Mapping[str, Any], start_state: Any) -> int:
        """The population's size where none is given."""
        size = None if start_state is None else group_size_of(start_state, pm.num_strats)
        if size is None:
            return DEFAULT_POP_SIZE
        return size * checks.integer("number_groups", keywords.get("number_groups", 1), 1, limits.GROUPS)

    @classmethod
    def _shared_keywords(cls, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """Those keywords that are costly to read, in a form that all points of one sweep can share."""
        return {}

    def _start(self, start_state: Any) -> Start:
        if start_state is None:
            return Start(StartKind.UNIFORM_SHARES if self.uniDist or not self.pop_size else StartKind.UNIFORM_PLAYERS)
        start_state = self.pm._in_strategy_order(start_state)
        counts = start_counts(start_state, self.pm.num_strats, self.num_players, self.number_groups, self._whole_counts)
        return Start(StartKind.COUNTS, counts)

    def _selection(self, name: str, pooled: bool = False) -> Selection:
        w = checks.number(name, getattr(self, name), 0)
        if self.fitness_func == "linear" and self.pm._bias_func is None:
            return _selection.linear(self._table, w, name, pooled)
        return _selection.exponential(self._table, w)

    def _model(self, start: Start) -> Model:
        """The checked model. It reads the attributes now, since a subclass may have set them after `__init__`."""
        self._refuse_lost_settings()
        if self._table.exclude_self == self.self_interaction:
            self._table = self.pm._table(self.num_players, self.self_interaction)
        mutation = self._mutation()
        grouped = self.number_groups > 1
        model = Model(
            kernel="",
            payoffs=self._table,
            start=start,
            mutation=mutation,
            absorbing=np.logical_not(mutation.rates),
            individual=self._selection("selection_strengthI"),
            group=self._selection("selection_strengthG", pooled=True) if grouped else Selection(),
            groups=self.number_groups,
            rate=checks.number("rate", self.rate, 0, 1),
            whole=self._whole_counts,
        )
        if not self._is_custom():
            return self._compiled(model)
        if type(self).next_generation is Dynamics.next_generation and not self._overrides("next_generation"):
            return Dynamics._compiled(self, model)
        if self._overrides("next_generation") or "rng" in vars(self):
            model = model._replace(absorbing=np.zeros_like(model.absorbing))
        return model._replace(lanes=1, cost=5e4 * model.groups, memory=500 * model.groups * self.pm.num_player_types)

    def _compiled(self, model: Model) -> Model:
        """`model` with its kernel named. Each built-in process overrides this."""
        raise TypeError(
            f"dynamics_cls must be a built-in process or override next_generation; got {type(self).__name__}"
        )


DynamicsSimulator = Dynamics


def _built_in_ancestor(cls: type[Dynamics]) -> type[Dynamics]:
    return next(own for own in cls.__mro__ if own.__module__.startswith(_BUILT_IN))


def _optional_strength(name: str, value: float | None, default: float) -> float:
    return default if value is None else checks.number(name, value, 0)
