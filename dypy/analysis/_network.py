"""Mutants among residents on a small network. Chances are logarithms.

A state is a number with a set bit for each mutant. Arrays are [node, state]. `is_mutant` holds those bits, and `plays`
is 0 for a mutant and 1 for a resident. `sides` is `plays` in floats.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dypy._input.checks import Floats, Ints
from dypy._kernels.builds import kernel_module
from dypy._logs import log_of
from dypy._model import NO_FLOATS
from dypy.analysis._markov import gmres
from dypy.analysis._markov.gmres import BeyondFloats, Flags, IndependentBits, Moves, SparseMoves
from dypy.analysis._markov.gth import Fate
from dypy.analysis._population import Population, tilted
from dypy.analysis._reach import TRANSITIONS, Reach
from dypy.dynamics._build import node_game_of
from dypy.dynamics._network.layout import RULES, Rule
from dypy.dynamics._network.payoffs import Form, slack_of
from dypy.dynamics._well_mixed.laws import log_add

# These are bound by memory.
_MOST_NODES = 20
_MOST_SYNCHRONOUS_NODES = 16
_STATES_AT_ONCE = 2**13


def log_fate(reach: Reach, population: Population, pair: list[int], mutants: int, with_times: bool) -> Fate:
    """The `mutants` are placed at random, unless the population's start names their nodes."""
    nodes = population.dynamics.pop_size
    if nodes > _MOST_NODES:
        raise reach.refusal(f"a network of at most {_MOST_NODES} nodes", f"{nodes:,} nodes")
    reach.require(2**nodes * (600 + 80 * nodes), f"the {2**nodes:,} states of {nodes} nodes")
    if (players := population.model.start.players).size:
        starts = np.array([(1 << np.flatnonzero(players == pair[0])).sum()])
    else:
        starts = np.flatnonzero(np.bitwise_count(np.arange(2**nodes)) == mutants)
    try:
        moves, places, switches = _chain(reach, NetworkLaw(population, pair))
        is_end = (switches == -np.inf).all(axis=0)  # A run also ends where it freezes.
        log_start = log_of(np.bincount(places[starts], minlength=len(is_end)) / len(starts))
        return gmres.log_fate(moves, is_end, log_start, with_times)
    except BeyondFloats:
        got = f"{nodes} nodes, on which runs get stuck in so many ways that no answer can be shown to be accurate"
        raise reach.refusal("weaker selection, or at most 12 nodes", got) from None


class Earnings(NamedTuple):
    """The nodes' payoffs in the units of the model's table, and how far rounding may have moved them."""

    payoffs: Floats
    slack: Floats = NO_FLOATS  # only where the rule allows for it

    def lead(self, one: int | Ints, other: int | Ints) -> Floats:
        """How much more some nodes earn than others, where that is more than rounding, and else 0."""
        gap = self.payoffs[one] - self.payoffs[other]
        return np.where(gap > self.slack[one] + self.slack[other], gap, 0.0)


class NetworkLaw:
    """The chances of one generation's events. `pair` is the mutant's strategy and the resident's."""

    def __init__(self, population: Population, pair: list[int]) -> None:
        dynamics: Any = population.dynamics
        self._law, self._table = population.laws[0].between(pair), population.model.payoffs
        self._pair, self._tilt = pair, population.tilt
        self._inheritance = log_of(self._law.mutations + np.diag(1 - self._law.rates))  # [parent, offspring]
        self._graph, self._game = node_game_of(dynamics)
        self._rule, self._accumulate = RULES[dynamics.rule], dynamics.accumulate
        self._allows_for_rounding = self._rule in (Rule.BEST, Rule.PROPORTIONAL)
        self.weights: Floats = self._graph.outward.as_matrix().toarray()
        self._strengths = self.weights.sum(axis=1)
        self.nodes, self.is_synchronous = len(self._graph), dynamics.synchronous

    def log_updates(self, states: Ints) -> tuple[Floats, Floats]:
        """The chance that each node has switched after one generation, and if all take turns at once, that it has not.

        Nothing follows the first of the `states` and the last, where the contest is over.
        """
        switches = np.full((self.nodes, len(states)), -np.inf)
        stays = np.zeros((self.nodes, len(states)) if self.is_synchronous else 0)
        for first in range(1, len(states) - 1, _STATES_AT_ONCE):
            chunk = slice(first, min(first + _STATES_AT_ONCE, len(states) - 1))
            for node, (by_switching, *by_staying) in enumerate(self._log_updates(states[chunk])):
                switches[node, chunk] = by_switching
                if by_staying:
                    stays[node, chunk] = by_staying[0]
        return switches, stays

    def _log_updates(self, states: Ints) -> Iterator[list[Floats]]:
        """Each node's chance to switch, and then if it is wanted, to stay."""
        plays = ~states >> np.arange(self.nodes)[:, None] & 1
        sides = plays.astype(np.float64)
        earnings = self._earnings(plays, sides)
        if self._tilt and not self._allows_for_rounding:
            sizes = np.abs(earnings.payoffs).max(axis=0)
            earnings = earnings._replace(payoffs=tilted(earnings.payoffs, (1 - sides) * self._tilt, sizes))
        if self._rule == Rule.BIRTH_DEATH:
            yield from self._log_births(plays, sides, earnings)
            return
        for node in range(self.nodes):
            chances = self._log_turn(node, plays[node], sides, earnings)
            yield list(chances) if self.is_synchronous else [next(chances) - np.log(self.nodes)]

    def _earnings(self, plays: Ints, sides: Floats) -> Earnings:
        game, weights, wanted = self._game, self.weights, slice(1 + self._allows_for_rounding)
        if game.form == Form.BY_GROUPS:
            sums = [self._over_groups(values, plays == 0) for values in (game.payoffs, game.slack)[wanted]]
            games = self._strengths + 1
        else:
            matrix = game.matrix[np.ix_(self._pair, self._pair)]
            slack = slack_of(self._graph, matrix, matrix + self._table.offsets[0] / self._table.unit)
            if not self._accumulate:  # A node with nobody to play earns what it would against its own strategy.
                weights = weights + np.diag(self._strengths == 0)
            mutants, residents = _product(weights, 1 - sides), _product(weights, sides)
            by_kind = (matrix.T, slack.T)[wanted]
            sums = [first.take(plays) * mutants + second.take(plays) * residents for first, second in by_kind]
            games = np.where(self._strengths > 0, self._strengths, 1)
        return Earnings(*(sums if self._accumulate else [total / games[:, None] for total in sums]))

    def _over_groups(self, by_kind: Floats, is_mutant: Flags) -> Floats:
        sums = np.zeros(is_mutant.shape)
        for host, degree in enumerate(self._graph.outward.degrees.tolist()):
            members = np.append(np.flatnonzero(self.weights[host]), host)
            coplayers = np.zeros((degree + 1, self._table.strategies), dtype=np.int64)
            coplayers[:, self._pair] = np.column_stack([np.arange(degree + 1), np.arange(degree, -1, -1)])
            firsts = self._game.kinds.first_of(degree, coplayers)
            other_mutants = is_mutant[members].sum(axis=0) - is_mutant[members]
            sums[members] += by_kind[firsts[other_mutants] + np.where(is_mutant[members], *self._pair)]
        return sums

    def _log_fitness(self, payoffs: Floats) -> Floats:
        """That of some competing nodes, relative to the fittest."""
        payoffs = payoffs * self._table.unit
        if self._law.fitness_func == "exponential":
            return self._law.gap(payoffs, payoffs.max(axis=0))
        return self._law.log_fitness(np.ones(payoffs.shape), payoffs)

    def _log_offspring(self, by_side: Floats, plays: Ints) -> Floats:
        """The chance that an offspring `plays` so, from that of a parent on each side."""
        if not self._law.rates.any():
            unmutated: Floats = np.where(plays, by_side[1], by_side[0])
            return unmutated
        from_mutant, from_resident = self._inheritance
        return log_add(by_side[0] + from_mutant.take(plays), by_side[1] + from_resident.take(plays))

    def _log_births(self, plays: Ints, sides: Floats, earnings: Earnings) -> Iterator[list[Floats]]:
        fitness = self._log_fitness(earnings.payoffs)
        total = log_add(*_log_sums_by_side(fitness, np.ones(self.nodes), sides))
        for node, weights in enumerate(self.weights.T):
            rivals = np.flatnonzero(weights)
            parents = _log_sums_by_side(fitness[rivals], weights[rivals] / self._strengths[rivals], sides[rivals])
            yield [self._log_offspring(parents, 1 - plays[node]) - total]

    def _log_turn(self, node: int, own: Ints, sides: Floats, earnings: Earnings) -> Iterator[Floats]:
        """The chance that a node whose turn it is switches, and then that it stays."""
        weights = self.weights[:, node].copy()
        if not weights.any():
            yield from (np.full(own.shape, -np.inf), np.zeros(own.shape))
            return
        if self._rule == Rule.IMITATION:
            weights[node] += weights[weights > 0].mean()
        rivals = np.flatnonzero(weights)
        drawn = weights[rivals] / weights.sum()
        if self._rule in (Rule.DEATH_BIRTH, Rule.IMITATION):
            parents = _log_sums_by_side(self._log_fitness(earnings.payoffs[rivals]), drawn, sides[rivals])
            parents -= log_add(*parents)
            yield from (self._log_offspring(parents, new) for new in (1 - own, own))
            return
        differs = np.abs(sides[rivals] - sides[node])
        if self._rule == Rule.BEST:
            candidates = np.append(rivals, node)
            is_best = np.array([~earnings.lead(candidates, one).any(axis=0) for one in candidates])
            keeps = is_best[-1] | (is_best[:-1] & (differs == 0)).any(axis=0)
            copies, declines = log_of(~keeps), log_of(keeps)
        else:
            accepted, declined = self._log_comparisons(node, rivals, earnings)
            copies = _log_sums_by_side(accepted, drawn, differs)[1]
            declines = log_add(*_log_sums_by_side(np.where(differs, declined, 0), drawn, differs))
        mutations, unmutated = log_of(self._law.mutations), log_of(1 - self._law.rates)[own]
        yield log_add(mutations[own, 1 - own], unmutated + copies)
        yield log_add(mutations[own, own], unmutated + declines)

    def _log_comparisons(self, node: int, rivals: Ints, earnings: Earnings) -> tuple[Floats, Floats]:
        """The chance that a node copies each rival once it is drawn, and that it does not."""
        if self._rule == Rule.FERMI:
            gaps = self._law.gap(earnings.payoffs[rivals] * self._table.unit, earnings.payoffs[node] * self._table.unit)
            likelier = -log_add(0.0, -np.abs(gaps))
            return likelier + np.minimum(gaps, 0), likelier - np.maximum(gaps, 0)
        leads = earnings.lead(rivals, node)
        games = np.maximum(self._strengths[rivals], self._strengths[node])[:, None] if self._accumulate else 1
        widest = self._game.payoff_range * games
        is_certain = (leads > 0) & (leads + earnings.slack[rivals] + earnings.slack[node] >= widest)
        chances = np.divide(leads, widest, out=is_certain.astype(np.float64), where=(leads > 0) & ~is_certain)
        return log_of(chances), log_of(1 - chances)


def _log_sums_by_side(logs: Floats, weights: Floats, sides: Floats) -> Floats:
    """[side, state]: the weighted sums over the nodes on each of two `sides`, which are 0 and 1."""
    sums: Floats = kernel_module("log_sums").log_sums_by_side(logs, np.log(weights), sides)
    return sums


def _product(weights: Floats, bits: Floats) -> Floats:
    """BLAS may add in an order that depends on its threads, so it is given only whole numbers."""
    is_whole = (weights == weights.round()).all() and weights.sum() < 2**53
    product: Floats = weights @ bits if is_whole else np.einsum("ij,js->is", weights, bits)
    return product


def _chain(reach: Reach, law: NetworkLaw) -> tuple[Moves, Ints, Floats]:
    """The moves of a chain, each state's place in it, and the nodes' chances to switch in each place."""
    stand_ins = _stand_ins(law.weights)
    is_kept = stand_ins == np.arange(len(stand_ins))
    states, places = np.flatnonzero(is_kept), (is_kept.cumsum() - 1)[stand_ins]
    switches, stays = law.log_updates(states)
    if not law.is_synchronous:
        targets = places[states[:, None] ^ (1 << np.arange(law.nodes))].ravel()
        return SparseMoves(np.arange(len(states) + 1) * law.nodes, targets, switches.T.ravel()), places, switches
    transitions = int((1 << ((switches > -np.inf) & (stays > -np.inf)).sum(axis=0)).sum())
    if transitions <= TRANSITIONS:
        reach.require(80 * transitions, f"the states of {law.nodes} nodes")
        return _joint_moves(states, places, switches, stays), places, switches
    if law.nodes > _MOST_SYNCHRONOUS_NODES:
        needed = f"at most {_MOST_SYNCHRONOUS_NODES} nodes under this synchronous rule"
        raise reach.refusal(needed, f"{law.nodes} nodes")
    reach.require(32 * 2 ** (1.5 * law.nodes), f"the states of {law.nodes} nodes")
    states = np.arange(len(places))
    switches, stays = law.log_updates(states)
    by_value = np.where(_bits(states, law.nodes), [switches, stays], [stays, switches])
    return IndependentBits(by_value.swapaxes(0, 1)), states, switches


def _stand_ins(weights: Floats) -> Ints:
    """For each state, one with the same future. Among nodes that can swap places, its mutants are on the first."""
    states, left = np.arange(2 ** len(weights)), list(range(len(weights)))
    stand_ins = states.copy()
    while left:
        bits = [1 << node for node in left if _can_swap(weights, left[0], node)]
        if len(bits) > 1:
            stand_ins += np.cumsum([0, *bits])[np.bitwise_count(states & sum(bits))] - (states & sum(bits))
        left = [node for node in left if 1 << node not in bits]
    return stand_ins


def _can_swap(weights: Floats, one: int, other: int) -> bool:
    order = np.arange(len(weights))
    order[one], order[other] = other, one
    return np.array_equal(weights.take(order, axis=0).take(order, axis=1), weights)


def _joint_moves(states: Ints, places: Ints, switches: Floats, stays: Floats) -> SparseMoves:
    """Every combination of the nodes' moves."""
    origins, targets, logs = np.arange(len(states)), states, np.zeros(len(states))
    for node, choices in enumerate(np.stack([stays, switches], axis=2)):
        branches, has_switched = np.nonzero((choices > -np.inf)[origins])
        origins, targets = origins[branches], targets[branches] ^ (has_switched << node)
        logs = logs[branches] + choices[origins, has_switched]
    return SparseMoves(np.searchsorted(origins, np.arange(len(states) + 1)), places[targets], logs)


def _bits(states: Ints, nodes: int) -> Flags:
    return np.array([states >> node & 1 == 1 for node in range(nodes)])
