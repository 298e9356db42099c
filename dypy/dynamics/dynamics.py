"""The base class of all dynamics: what a user's own subclass builds on, and what a built-in process fills in."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from dypy._input import checks, limits
from dypy._input.checks import Floats, Ints, Values, refusal
from dypy._input.keywords import refuse_unknown
from dypy._input.overrides import built_in, overrides
from dypy._input.signatures import keywords_of
from dypy._model import Model, Mutation, PayoffTable, Start, StartKind
from dypy.dynamics import _options
from dypy.dynamics._fitness import FitnessFunction, checked_fitness_func, fitnesses
from dypy.dynamics._mutation import checked_mutation
from dypy.dynamics._population import group_by_type, whole_individuals
from dypy.dynamics._start import group_size_of, start_counts
from dypy.games._matrix import PayoffMatrix, payoffs_of
from dypy.games._payoffs import Payoffs
from dypy.games.game import type_shares

__all__ = ["Dynamics", "DynamicsSimulator"]

State = Sequence[Sequence[NDArray[Any]]]  # counts [group][type][strategy]
Step = tuple[Values, object]

# exp() of this, times the largest population, is still finite.
_SAFE_EXPONENT = 600


@built_in
class Dynamics:
    """A rule that takes a population from one generation to the next.

    Subclass it, or a built-in process, and override `next_generation`. Each run builds an object
    of its own, with its own generator `self.rng`. `self.pm` holds the game's payoffs, and
    `self.num_players` the size of each type in one group. docs/reference.md lists the keywords.
    """

    _whole_counts = True  # or else real ones, which change without chance
    _keeps_individuals: ClassVar[bool] = False
    _resizes_groups: ClassVar[bool] = False  # see `Model.resizes_groups`
    _self_interaction: ClassVar[bool] = True
    _inapplicable: ClassVar[Mapping[str, object]] = {}
    _unused: tuple[str, ...] = ()  # keywords that it takes, but has no use for
    _rescaled = False  # whether a fitness has been divided by another to keep it finite
    _arguments: tuple[tuple[Any, ...], dict[str, Any]]

    def __new__(cls, *args: object, **kwargs: object) -> Self:
        dynamics = super().__new__(cls)
        dynamics._arguments = (args, kwargs)
        return dynamics

    def __init__(
        self,
        payoff_matrix: PayoffMatrix,
        player_frequencies: Values,
        pop_size: int = _options.DEFAULT_POP_SIZE,
        *,
        selection_strength: float | None = None,
        selection_strengthI: float | None = None,
        selection_strengthG: float | None = None,
        uniDist: bool = False,
        mu: Values | None = None,
        mutation_matrix: Values | None = None,
        self_interaction: bool | None = None,
        fitness_func: FitnessFunction | None = "exponential",
        number_groups: int = 1,
        rate: float = _options.DEFAULT_RATE,
        stochastic: bool | None = None,
        tabulate: bool | None = None,
        **unknown: object,
    ) -> None:
        if unknown:
            refuse_unknown(type(self).__name__, unknown, keywords_of(type(self)) - unknown.keys())
        if not isinstance(payoff_matrix, PayoffMatrix):
            raise TypeError(refusal("payoff_matrix", "a game's `pm`", payoff_matrix))
        self.pm, self._payoffs = payoff_matrix, payoffs_of(payoff_matrix)
        both = _options.optional_strength("selection_strength", selection_strength, _options.DEFAULT_STRENGTH)
        self.selection_strengthI = _options.optional_strength("selection_strengthI", selection_strengthI, both)
        self.selection_strengthG = _options.optional_strength("selection_strengthG", selection_strengthG, both)
        self.uniDist = checks.flag("uniDist", uniDist)
        self.self_interaction = checks.flag(
            "self_interaction", self._self_interaction if self_interaction is None else self_interaction
        )
        self.fitness_func = checked_fitness_func(fitness_func)
        self._tabulate = None if tabulate is None else checks.flag("tabulate", tabulate)
        self.number_groups = checks.integer("number_groups", number_groups, 1, limits.GROUPS)
        self.rate = checks.number("rate", rate, 0, 1)
        self.mu, self.mutation_matrix = mu, mutation_matrix
        if self._inapplicable:
            _options.refuse_inapplicable(self, self._inapplicable, bool(self._mutation().rates.any()))
        self._take_stochastic(self._whole_counts if stochastic is None else checks.flag("stochastic", stochastic))
        shares = type_shares(player_frequencies, self._payoffs.types)
        pop_size = checks.integer("pop_size", pop_size, int(self._whole_counts), limits.POPULATION)
        self.num_players = group_by_type(pop_size, self.number_groups, shares)
        self._left_over = pop_size % self.number_groups
        self.pop_size = pop_size - self._left_over
        self._table = self._table_of(self._payoffs)

    @cached_property
    def rng(self) -> "np.random.Generator":
        """The run's own generator. Draw from nothing else, and the run follows its seed."""
        return np.random.default_rng()

    def next_generation(self, previous_state: State, group_selection: bool, rate: float) -> Step:
        """Take counts [group][type][strategy] one generation on, and return `(next_state, fitness)`.

        `group_selection` says whether there are several groups, and `rate` is the chance of a group event.
        """
        raise NotImplementedError(f"{type(self).__name__} must override next_generation")

    def calculate_payoffs(self, group_state: Values) -> tuple[list[Floats], float]:
        """Expected payoffs [type][strategy] in one group, conformity included, and their mean over its members."""
        by_type = self._payoffs.checked_state("group_state", group_state)
        counts = np.concatenate([own * (size / own.sum()) for own, size in zip(by_type, self.num_players, strict=True)])
        if self._resizes_groups and (by_type[0] == np.round(by_type[0])).all():
            counts = by_type[0]
        payoffs = self._group_payoffs(counts[None])[0]
        return self._payoffs.by_type(payoffs), float((payoffs * (counts / counts.sum())).sum())

    def calculate_fitnesses(self, payoffs: Any, w: float) -> Any:
        """The fitness of payoffs [type][strategy], of one type's, or of a single one, at selection strength `w`.

        Where exp(w * payoff) would leave the range of a float, a type's fitnesses are divided by their largest.
        """
        if checks.is_sequence(payoffs) and len(payoffs) and checks.is_sequence(payoffs[0]):
            return [self._fitnesses(np.asarray(own, dtype=np.float64), w) for own in payoffs]
        return self._fitnesses(np.asarray(payoffs, dtype=np.float64), w)[()]

    def round_individuals(self, shares: Values) -> Ints:
        """Whole counts by largest remainder, from one type's real-valued counts or shares that sum to 1."""
        return whole_individuals(shares, self.num_players, self._payoffs.strategies)

    def _take_stochastic(self, stochastic: bool) -> None:
        """Only a step that the user has written can be declared free of chance."""
        if overrides(self, "next_generation"):
            self._whole_counts = self._whole_counts and stochastic
        elif stochastic != self._whole_counts:
            self._unused += ("stochastic",)
        if not hasattr(self, "stochastic"):
            self.stochastic = self._whole_counts

    def _fitnesses(self, payoffs: Floats, w: float) -> Floats:
        with np.errstate(over="ignore"):
            if self.fitness_func == "exponential" and abs(w * payoffs.max()) > _SAFE_EXPONENT:
                payoffs, self._rescaled = payoffs - payoffs.max(), True
            return fitnesses(self.fitness_func, payoffs, w)

    def _group_payoffs(self, counts: Floats) -> Floats:
        """For counts [group, strategy]."""
        if not self._resizes_groups:
            return self._payoffs.evaluate(self._table, counts)
        game, payoffs, sizes = self._payoffs, np.empty_like(counts), np.round(counts.sum(axis=1))
        for size in np.unique(sizes).tolist():
            table = game.table([size], not self._table.exclude_self or size < game.players)
            payoffs[sizes == size] = game.evaluate(table, counts[sizes == size])
        return payoffs

    def _mutation(self) -> Mutation:
        names = self._payoffs.names
        mu, matrix = names.rates("mu", self.mu), names.matrices("mutation_matrix", self.mutation_matrix)
        return checked_mutation(mu, matrix, self._payoffs.strategies)

    # A built-in process overrides `_compiled`, and the rest where it differs.

    def _compiled(self, model: Model) -> Model:
        """`model` with its kernel named and set up."""
        name = type(self).__name__
        raise TypeError(f"dynamics_cls must be a built-in process or override next_generation; got {name}")

    def _checked_table(self) -> PayoffTable:
        """The payoffs that the process runs on. It refuses a game or options that the process cannot take."""
        if self._table.exclude_self != self.self_interaction:
            return self._table
        return self._table_of(self._payoffs)

    def _table_of(self, payoffs: Payoffs) -> PayoffTable:
        return payoffs.table(self.num_players, self.self_interaction)

    def _idle_keywords(self) -> Iterator[tuple[tuple[str, ...], str]]:
        """Keywords that do nothing with the process's other options, and the words after "has no effect"."""
        return iter(())

    def _start(self, start_state: object) -> Start:
        if start_state is None:
            return Start(StartKind.UNIFORM_SHARES if self.uniDist or not self.pop_size else StartKind.UNIFORM_PLAYERS)
        start_state, strategies = self._payoffs.names.state("start_state", start_state), self._payoffs.strategies
        counts = start_counts(start_state, strategies, self.num_players, self.number_groups, self._whole_counts)
        return Start(StartKind.COUNTS, counts)

    @classmethod
    def _implied_pop_size(cls, pm: PayoffMatrix, keywords: Mapping[str, object], start_state: object) -> int | None:
        """The population's size where none is given."""
        start_state = payoffs_of(pm).names.state("start_state", start_state)
        size = None if start_state is None else group_size_of(start_state, pm.num_strats)
        if size is None:
            return _options.DEFAULT_POP_SIZE
        return size * checks.integer("number_groups", keywords.get("number_groups", 1), 1, limits.GROUPS)

    @classmethod
    def _shared_keywords(cls, keywords: Mapping[str, Any], varied: Collection[str]) -> dict[str, object]:
        """Those keywords that are costly to read, in a form that all points of one sweep can share."""
        return {}


DynamicsSimulator = Dynamics
