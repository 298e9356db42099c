"""Mutants among residents on a small network. A state is a number with a set bit for each mutant."""

import numpy as np

from dypy._input import memory
from dypy._input.checks import Floats, Ints
from dypy.analysis._absorption import log_fate
from dypy.analysis._moves import BeyondFloats, Flags, IndependentBits, ListedMoves, Moves
from dypy.analysis._network_law import NetworkLaw
from dypy.analysis._reach import NETWORK_NODES, SYNCHRONOUS_NODES, TRANSITIONS, Reach

_STATES_AT_ONCE = 2**13


def check_size(reach: Reach, nodes: int) -> None:
    if nodes > NETWORK_NODES:
        raise reach.refusal(f"a network of at most {NETWORK_NODES} nodes", f"{nodes:,} nodes")
    memory.require(2**nodes * (600 + 80 * nodes), f"the {2**nodes:,} states of {nodes} nodes", reach.advice)


def placements(nodes: int, mutants: int) -> Ints:
    """Every state with so many mutants."""
    return np.flatnonzero(_bits(np.arange(2**nodes), nodes).sum(axis=0) == mutants)


def log_times(reach: Reach, law: NetworkLaw, starts: Ints, with_times: bool) -> tuple[float, float, float]:
    """The chance of fixation, the mean time to it given that it happens, and the mean time to any end.

    The `starts` are equally likely.
    """
    stand_ins, log_start = _stand_ins(law.weights), np.full(2**law.nodes, -np.inf)
    np.logaddexp.at(log_start, stand_ins[starts], -np.log(len(starts)))
    states, is_end = np.unique(stand_ins), np.zeros(len(stand_ins), dtype=bool)
    switches, stays = _log_updates(law, states)
    is_end[states] = (switches == -np.inf).all(axis=0)  # A run also ends where it freezes.
    try:
        return log_fate(_moves_of(reach, law, stand_ins, states, switches, stays), is_end, log_start, with_times)
    except BeyondFloats:
        got = f"{law.nodes} nodes, on which runs get stuck in so many ways that no answer can be shown to be accurate"
        raise reach.refusal("weaker selection, or at most 12 nodes", got) from None


def _stand_ins(weights: Floats) -> Ints:
    """For each state, one with the same future. Among nodes that can swap places, its mutants are on the first."""
    states, left = np.arange(2 ** len(weights)), list(range(len(weights)))
    stand_ins = np.zeros_like(states)
    while left:
        twins = [node for node in left if _can_swap(weights, left[0], node)]
        mutants = sum(states >> node & 1 for node in twins)
        stand_ins += np.cumsum([0, *(1 << node for node in twins)])[mutants]
        left = [node for node in left if node not in twins]
    return stand_ins


def _can_swap(weights: Floats, one: int, other: int) -> bool:
    order = np.arange(len(weights))
    order[[one, other]] = other, one
    return np.array_equal(weights[np.ix_(order, order)], weights)


def _moves_of(reach: Reach, law: NetworkLaw, stand_ins: Ints, states: Ints, switches: Floats, stays: Floats) -> Moves:
    """`switches` and `stays` are for `states`, the distinct stand-ins."""
    if not law.is_synchronous:
        rows, nodes = np.nonzero(switches.T > -np.inf)
        return _listed(stand_ins, states[rows], states[rows] ^ (1 << nodes), switches[nodes, rows])
    transitions = int((1 << ((switches > -np.inf) & (stays > -np.inf)).sum(axis=0)).sum())
    if transitions <= TRANSITIONS:
        memory.require(80 * transitions, f"the {transitions:,} transitions on {law.nodes} nodes", reach.advice)
        return _listed(stand_ins, *_joint_moves(states, switches, stays))
    if law.nodes > SYNCHRONOUS_NODES:
        raise reach.refusal(f"at most {SYNCHRONOUS_NODES} nodes under this synchronous rule", f"{law.nodes} nodes")
    memory.require(32 * 2 ** (1.5 * law.nodes), f"the transitions on {law.nodes} nodes", reach.advice)
    states = np.arange(len(stand_ins))
    (switches, stays), is_mutant = _log_updates(law, states), _bits(states, law.nodes)
    return IndependentBits(np.stack([np.where(is_mutant, switches, stays), np.where(is_mutant, stays, switches)], 1))


def _bits(states: Ints, nodes: int) -> Flags:
    return np.array([states >> node & 1 == 1 for node in range(nodes)])


def _log_updates(law: NetworkLaw, rising_states: Ints) -> tuple[Floats, Floats]:
    """Nothing follows the first state and the last, where the contest is over."""
    count = len(rising_states)
    switches, stays = np.full((law.nodes, count), -np.inf), np.zeros((law.nodes, count))
    for first in range(1, count - 1, _STATES_AT_ONCE):
        piece = slice(first, min(first + _STATES_AT_ONCE, count - 1))
        switches[:, piece], stays[:, piece] = law.log_updates(_bits(rising_states[piece], law.nodes))
    return switches, stays


def _joint_moves(states: Ints, switches: Floats, stays: Floats) -> tuple[Ints, Ints, Floats]:
    """The origin, target and log chance of each combination of the nodes' own moves."""
    rows, targets, logs = np.arange(len(states)), states, np.zeros(len(states))
    for node, choices in enumerate(np.stack([stays, switches], axis=2)):
        branches, has_switched = np.nonzero((choices > -np.inf)[rows])
        rows, targets = rows[branches], targets[branches] ^ (has_switched << node)
        logs = logs[branches] + choices[rows, has_switched]
    return states[rows], targets, logs


def _listed(stand_ins: Ints, rising_origins: Ints, targets: Ints, logs: Floats) -> ListedMoves:
    from scipy.sparse import csr_array

    states, targets = len(stand_ins), stand_ins[targets]
    is_move = targets != rising_origins
    offsets = np.searchsorted(rising_origins[is_move], np.arange(states + 1)).astype(np.int32)
    return ListedMoves(csr_array((logs[is_move], targets[is_move].astype(np.int32), offsets), shape=(states, states)))
