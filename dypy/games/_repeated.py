"""How often each outcome occurs when memory-one strategies play a repeated game of two moves.

The outcomes are CC, CD, DC and DD, with the focal player's move first. They are the states of a Markov chain, whose
mean visits before the game ends are found by Grassmann, Taksar and Heyman's elimination. It never subtracts, so a rare
outcome keeps all its digits. It takes no exp or log either, so the payoffs are the same on every processor.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dypy._input.checks import Floats

OUTCOMES = ("CC", "CD", "DC", "DD")
_START = _END = len(OUTCOMES)  # as a row of the chain, and as a column
_AS_THE_OTHER_SEES_THEM = [0, 2, 1, 3, _START]
_PAIRS_AT_ONCE = 4096
_EXPONENT_OF_ZERO = -(10**8)
# An endless game is the limit of ever longer ones, also where it cycles or depends on the first moves. No chances that
# floats can hold take more than 2**7000 rounds to settle, so a game of 2**20000 rounds is that limit to every digit.
_EXPONENT_OF_ENDLESS = -20_000


@dataclass
class _Wide:
    """Non-negative numbers `mantissas * 2**exponents`, whose products do not underflow."""

    mantissas: Floats
    exponents: NDArray[np.int32]

    @staticmethod
    def of(values: Any, exponents: Any = 0) -> "_Wide":
        mantissas, shifts = np.frexp(values)
        return _Wide(mantissas, np.where(mantissas > 0, exponents + shifts, _EXPONENT_OF_ZERO))

    def __getitem__(self, index: Any) -> "_Wide":
        return _Wide(self.mantissas[index], self.exponents[index])

    def __setitem__(self, index: Any, other: "_Wide") -> None:
        self.mantissas[index], self.exponents[index] = other.mantissas, other.exponents

    def __add__(self, other: "_Wide") -> "_Wide":
        top = np.maximum(self.exponents, other.exponents)
        return _Wide.of(self.in_units_of(top) + other.in_units_of(top), top)

    def __mul__(self, other: "_Wide") -> "_Wide":
        return _Wide.of(self.mantissas * other.mantissas, self.exponents + other.exponents)

    def __truediv__(self, other: "_Wide") -> "_Wide":
        return _Wide.of(self.mantissas / other.mantissas, self.exponents - other.exponents)

    def in_units_of(self, exponents: Any) -> Floats:
        with np.errstate(under="ignore"):
            values: Floats = np.ldexp(self.mantissas, self.exponents - exponents)
        return values

    def total(self) -> "_Wide":
        """Along the first axis."""
        top = self.exponents.max(axis=0)
        return _Wide.of(sum(self.in_units_of(top)), top)


def outcome_shares(intentions: Floats, error: float, continuation: float) -> Floats:
    """The share of rounds [outcome, strategy, other strategy].

    `intentions[strategy]` holds the chances that it means to cooperate after each outcome, and in the first round.
    """
    meant = np.array([intentions.T, 1 - intentions.T])
    moves = _Wide.of(meant) * _Wide.of(1 - error) + _Wide.of(meant[::-1]) * _Wide.of(error)
    others = moves[:, _AS_THE_OTHER_SEES_THEM]
    count = len(intentions)
    shares = np.empty((len(OUTCOMES), count * count))
    for first in range(0, count * count, _PAIRS_AT_ONCE):
        pairs = np.arange(first, min(first + _PAIRS_AT_ONCE, count * count))
        visits = _visits(_chain(moves[..., pairs // count], others[..., pairs % count], continuation))
        shares[:, pairs] = (visits / visits.total()).in_units_of(0)
    return shares.reshape(len(OUTCOMES), count, count)


def _chain(own: _Wide, other: _Wide, continuation: float) -> _Wide:
    """The chances [from, to, pair], from each player's chances [move, from, pair]."""
    chain = _Wide.of(np.zeros((_START + 1, _END + 1, own.mantissas.shape[-1])))
    for outcome, (own_move, other_move) in enumerate(np.ndindex(2, 2)):
        chain[:, outcome] = own[own_move] * other[other_move]
    chain[:_START] = chain[:_START] * _Wide.of(continuation)
    chain[:_START, _END] = _Wide.of(1 - continuation) if continuation < 1 else _Wide.of(1.0, _EXPONENT_OF_ENDLESS)
    return chain


def _visits(chain: _Wide) -> _Wide:
    """The mean number of rounds [outcome, pair]. The chain is overwritten."""
    for state in range(_START):
        later = slice(state + 1, None)
        # From here on, this column holds the visits to the state that follow one visit to each later state.
        chain[later, state] = chain[later, state] / chain[state, later].total()
        chain[later, later] = chain[later, later] + chain[later, state, None] * chain[state, later]
    visits = _Wide.of(np.ones(chain.mantissas.shape[1:]))
    for state in reversed(range(_START)):
        visits[state] = (visits[state + 1 :] * chain[state + 1 :, state]).total()
    return visits[:_START]
