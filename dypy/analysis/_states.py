"""Numbering the ways in which a type's players can be shared among its strategies."""

import math

import numpy as np

from dypy._input.checks import Ints


def count_states(size: int, strategies: int) -> int:
    return math.comb(size + strategies - 1, strategies - 1)


class States:
    """`counts[state, strategy]`, in the combinatorial number system: by the players of all but the last strategy,
    then of all but the last two, and so on. With two strategies, state j has j players of the first.
    """

    def __init__(self, size: int, strategies: int) -> None:
        # What h players of the first i + 1 strategies add to a state's number: C(h + i, i + 1).
        self._worth = np.empty((strategies - 1, size + 1), dtype=np.int64)
        for i in range(strategies - 1):
            self._worth[i] = self._worth[i - 1].cumsum() if i else np.arange(size + 1)
        left = np.arange(count_states(size, strategies))
        heads = np.full((len(left), strategies), size)
        for i in reversed(range(strategies - 1)):
            heads[:, i] = np.searchsorted(self._worth[i], left, side="right") - 1
            left -= self._worth[i, heads[:, i]]
        self.counts: Ints = np.diff(heads, axis=1, prepend=0)

    def after_replacements(self) -> Ints:
        """The state [i, j, state] in which one player of i, if there is any, has given way to one of j."""
        heads = self.counts.cumsum(axis=1).T[:-1]
        worth, strategy = np.pad(self._worth, ((0, 0), (1, 1))), np.arange(len(heads))[:, None]
        gained, lost = (
            np.pad((worth[strategy, heads + 1 + change] - worth[strategy, heads + 1]).cumsum(axis=0), ((1, 0), (0, 0)))
            for change in (1, -1)
        )
        # The heads from the lower of i and j up to the higher gain a player if j is the lower, and else lose one.
        j_is_lower = np.tri(len(gained), dtype=bool)[:, :, None]
        shift = np.where(j_is_lower, gained[:, None] - gained, lost - lost[:, None])
        after: Ints = np.arange(len(self.counts)) + shift
        return after
