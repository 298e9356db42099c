"""The differential equation of a game or a wrapper, as a field of velocities. Shares are [state, strategy]."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dypy._definition import Definition, build_dynamics, build_game
from dypy._input.checks import Floats, refusal
from dypy._input.overrides import built_in_ancestor
from dypy._input.warn import warn, warn_of_each
from dypy.analysis._large_population import LargePopulation
from dypy.dynamics import Moran, PairwiseComparison, Replicator, WrightFisher
from dypy.dynamics._build import equation_of, law_of
from dypy.dynamics._equation import Equation, Law
from dypy.dynamics._flow import Flow
from dypy.dynamics._user_code import user_code
from dypy.games._idle import idle_in_game
from dypy.games._payoffs import Payoffs
from dypy.games.game import BuiltGame, Game

GameOrWrapper = Game | type[Game] | Definition

PLAIN_REPLICATOR = Equation(Law.REPLICATOR, strength=1)


class Field(NamedTuple):
    game: Payoffs
    equation: Equation | LargePopulation

    @property
    def types(self) -> list[range]:
        """Each type's strategies."""
        return [range(start, stop) for start, stop in pairwise(self.game.first)]

    @property
    def rests_at_equal_payoffs(self) -> bool:
        """Whether all who play earn the same at a rest point, as they do without mutation or noise."""
        return self.equation.law in (Law.REPLICATOR, Law.SMITH, Law.BNN)

    def payoffs(self, shares: Floats) -> Floats:
        """Less a constant for each type."""
        return self.game.evaluate(self.game.base, shares, centred=True)

    def by_own_type(self, combine: np.ufunc, values: Floats) -> Floats:
        """For each strategy, the sum or the extreme of its type's values."""
        return np.repeat(combine.reduceat(values, self.game.first[:-1], axis=-1), self.game.strategies, axis=-1)

    def change(self, shares: Floats, payoffs: Floats) -> Floats:
        by_type = zip(self.game.by_type(shares), self.game.by_type(payoffs), self.game.base.offsets, strict=True)
        return np.concatenate([self.equation.change(seat, *own) for seat, own in enumerate(by_type)], axis=-1)

    def velocity(self, shares: Floats) -> Floats:
        """dx/dt, in which payoffs that differ only by rounding count as equal."""
        payoffs = self.payoffs(shares)
        half_mean = self.by_own_type(np.add, shares * payoffs / 2)
        half_lead = payoffs / 2 - half_mean
        differs = np.abs(half_lead) > 1e-14 * self.by_own_type(np.maximum, np.abs(payoffs))
        if self.equation.law == Law.REPLICATOR:  # in halves, so that no finite payoff overflows
            return np.where(differs, 2 * (shares * half_lead), 0.0)
        return self.change(shares, np.where(differs, payoffs, 2 * half_mean))


def game_of(game: object) -> BuiltGame:
    if isinstance(game, Game) or (isinstance(game, type) and issubclass(game, Game)):
        game = Definition(game, Replicator)
    if not isinstance(game, Definition):
        raise TypeError(refusal("game", "a game, such as MatrixGame(payoffs), or a GameDynamicsWrapper", game))
    built = build_game(game)
    warn_of_each(dict(idle_in_game(built)))
    return built


def field_of(sim: GameOrWrapper, built: BuiltGame) -> Field:
    """A game has the replicator equation, and so has a finite process without mutation."""
    return Field(built.payoffs, _equation_of(sim, built) if isinstance(sim, Definition) else PLAIN_REPLICATOR)


def _equation_of(sim: Definition, built: BuiltGame) -> Equation | LargePopulation:
    may_mutate = any(sim.dynamics_kwargs.get(name) is not None for name in ("mu", "mutation_matrix"))
    if not may_mutate and not issubclass(sim.dynamics_cls, Flow):
        return PLAIN_REPLICATOR
    dynamics = build_dynamics(sim, built.game, None)
    mutation, process = law_of(dynamics).mutation, built_in_ancestor(sim.dynamics_cls)
    equation: Equation | LargePopulation
    if isinstance(dynamics, Flow):
        equation = equation_of(dynamics)
        if not equation.strength and equation.law != Law.MUTATOR:
            warn("nothing moves at selection_strength=0. This is the equation at any strength above it.")
            equation = equation._replace(strength=1)
    elif not mutation.rates.any():
        return PLAIN_REPLICATOR
    elif process in (Moran, WrightFisher, PairwiseComparison) and dynamics.number_groups == 1:
        equation = LargePopulation(dynamics, mutation, built.payoffs.strategies)
    else:
        warn(
            f"{sim.dynamics_cls.__name__} has no differential equation here, so this is the replicator's, without "
            "mutation. For that with mutation, give a wrapper with Replicator and mu."
        )
        return PLAIN_REPLICATOR
    for hook in user_code(dynamics).hooks:
        warn(f"this is the equation of {process.__name__}, without {sim.dynamics_cls.__name__}'s own {hook}.")
    return PLAIN_REPLICATOR if equation.law == Law.REPLICATOR else equation
