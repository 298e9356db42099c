"""The long run of a population with mutation."""

import math
from dataclasses import dataclass, field

import numpy as np

from dypy._input import memory
from dypy._input.checks import Floats, Ints
from dypy.analysis import _balance, _reach, _two_strategies
from dypy.analysis._law import Payoffs, by_type, laws_of, log_multinomials
from dypy.analysis._logs import exp_of, log_sum
from dypy.analysis._states import States, count_states
from dypy.dynamics import Dynamics, WrightFisher
from dypy.wrapper import GameDynamicsWrapper

_REACH = _reach.Reach("stationary_distribution", "sim.simulate with many generations and a burn")


@dataclass(frozen=True, eq=False)
class StationaryDistribution:
    """`probabilities[s]` is the long-run share of generations at the counts `states[s]`; `mean` is the mean counts.

    The columns of `states` are the strategies in `labels`: every type's, in type order. The natural logarithms
    stay exact where a probability is too small for a float.
    """

    labels: tuple[str, ...]
    states: Ints
    probabilities: Floats
    mean: Floats
    log_probabilities: Floats = field(repr=False)


def stationary_distribution(sim: GameDynamicsWrapper, pop_size: int) -> StationaryDistribution:
    """The share of generations that the population spends in each state in the long run. It needs mutation."""
    dynamics, labels = _REACH.dynamics(sim, pop_size, one_type=False)
    strategies = dynamics.pm.num_strats
    if max(strategies) > 1 and not dynamics._mutation().rates.any():
        raise _balance.not_unique("at mu=0 a population that plays one strategy stays as it is")
    _check_size(dynamics)
    by_seat = list(map(States, dynamics.num_players, strategies))
    places = np.indices([len(own.counts) for own in by_seat]).reshape(len(by_seat), -1)
    states = np.hstack([own.counts[place] for own, place in zip(by_seat, places, strict=True)])
    if isinstance(dynamics, WrightFisher):
        logs = _balance.of_matrix(lambda: _generations(dynamics, states))
    elif strategies == [2]:
        logs = _balance.of_line(*_steps(dynamics))
    else:
        # Any sum of one type's counts changes by at most 1 in a step.
        coordinates = np.hstack([states, *(own.cumsum(axis=1)[:, 1:-2] for own in dynamics.pm._by_type(states))])
        logs = _balance.of_lattice(_replacements(dynamics, states, by_seat, places), coordinates)
    probabilities = exp_of(logs)
    return StationaryDistribution(sum(labels.strategies, ()), states, probabilities, probabilities @ states, logs)


def _check_size(dynamics: Dynamics) -> None:
    shapes = list(zip(dynamics.num_players, dynamics.pm.num_strats, strict=True))
    states = math.prod(count_states(*shape) for shape in shapes)
    source = (
        f"the {_reach.large(states)} states of pop_size={dynamics.pop_size:,} "
        f"with {' and '.join(map(str, dynamics.pm.num_strats))} strategies"
    )
    if isinstance(dynamics, WrightFisher):
        _REACH.limit("steps of elimination", states**3 // 3, _reach.ELIMINATION_STEPS, source)
        # Where some transitions are impossible, the search for the recurrent states needs the most.
        needed = (17 if all(law.mutations.all() for law in laws_of(dynamics)) else 45) * states**2
    elif dynamics.pm.num_strats == [2]:
        _REACH.limit("states", states, _reach.LINE_STATES, source)
        needed = 100 * states
    else:
        transitions = states * math.prod(k**2 for _, k in shapes)
        _REACH.limit("transitions", transitions, _reach.TRANSITIONS, source)
        # The work goes by the number of states in a cut across the lattice.
        cut = min([states * (k - 1) // (size + k - 1) for size, k in shapes if k > 1], default=1)
        _REACH.limit("steps of elimination", min(states**3 // 3, 10 * cut**3), _reach.ELIMINATION_STEPS, source)
        needed = 100 * transitions + 40 * min(states, 3 * cut) ** 2 + 1000 * states
    _REACH.limit("payoff terms", states * dynamics._table.entries.size, _reach.PAYOFF_STEPS, source)
    memory.require(needed, f"the transitions between {source}", _REACH.advice)


def _generations(dynamics: Dynamics, states: Ints) -> Floats:
    counts = np.ascontiguousarray(states.T, dtype=np.float64)
    offspring = np.vstack([law.log_offspring(own, payoffs) for law, own, payoffs in by_type(dynamics, counts)])
    return log_multinomials(offspring, counts, dynamics.num_players)


def _steps(dynamics: Dynamics) -> tuple[Floats, Floats]:
    (law,), payoffs = laws_of(dynamics), Payoffs(dynamics)
    pieces = _two_strategies.pieces(law.size, 0, law.size + 1)
    up, down = np.hstack([_two_strategies.log_steps(law, payoffs, counts) for counts in pieces])
    return up, down


def _replacements(dynamics: Dynamics, states: Ints, by_seat: list[States], places: Ints) -> _balance.Transitions:
    """Every type replaces one player in the same generation, each on its own."""
    counts = np.ascontiguousarray(states.T, dtype=np.float64)
    targets, logs = np.zeros((1, len(states)), dtype=np.int64), np.zeros((1, len(states)))
    for (law, own, payoffs), numbered, place in zip(by_type(dynamics, counts), by_seat, places, strict=True):
        replacements, changes = law.log_replacements(own, payoffs), ~np.eye(len(own), dtype=bool)
        own_logs = np.vstack([log_sum(replacements[~changes]), replacements[changes]])
        own_targets = np.vstack([place, numbered.after_replacements()[changes][:, place]])
        logs = (logs[:, None] + own_logs).reshape(-1, len(states))
        targets = (targets[:, None] * len(numbered.counts) + own_targets).reshape(-1, len(states))
    # In the first move, no type changes.
    possible = logs[1:] > -np.inf
    return _balance.Transitions(np.nonzero(possible)[1], targets[1:][possible], logs[1:][possible])
