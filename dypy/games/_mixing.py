"""Catching a function of many states that mixes them up, as one does that forgets `axis=0`.

Its answers would depend on how the states were batched. So some states of every batch are also tried alone.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dypy._input.checks import Floats, Ints
from dypy._kernels.builds import kernel_module

HOW_TO_WRITE_IT = (
    "[type][strategy] is an array of shares, with an entry for each of many states. Use NumPy's functions: "
    "np.where for a condition, and axis=0 to sum or compare the strategies."
)

# The n-th batch has an n-th of the first one's trials. Later on, only some are searched, and the others get two trials.
_FIRST_TRIALS = 64
_FEWEST_TRIALS = 8
_SEARCHED_EVERY = 11
_SAMPLED_FOR_A_TRIAL = 64

BatchFunction = Callable[[Floats], NDArray[Any]]


class MixingCheck:
    """Shares are [strategy, state], over all types' strategies."""

    def __init__(self) -> None:
        self._batches = 0

    def mixed_state(self, function: BatchFunction, shares: Floats, values: NDArray[Any]) -> int | None:
        """The place of a state whose value depends on the others, if one is found."""
        self._batches += 1
        places = self._trials(shares, values)
        with np.errstate(all="ignore"):
            for place in places[differ(values[places], one_at_a_time(function, shares[:, places]))].tolist():
                # NumPy may round otherwise for one state, and so tip a tie. Among its own copies, it rounds alike.
                among_copies = function(shares[:, [place]].repeat(shares.shape[1], axis=1))
                if differ(values[[place]], among_copies[[place]]).any():
                    return int(place)
        return None

    def _trials(self, shares: Floats, values: NDArray[Any]) -> Ints:
        """Distinct states from all over the batch, and some extreme ones."""
        count = max(_FIRST_TRIALS // self._batches, _FEWEST_TRIALS)
        if count == _FEWEST_TRIALS and self._batches % _SEARCHED_EVERY:
            return np.array([len(values) // 3, len(values) - 1])
        stride = len(values) // (count * _SAMPLED_FOR_A_TRIAL) | 1
        _, numbers = kernel_module("direct").distinct_shares(shares[:, ::stride].T, np.array([0, len(shares)]))
        distinct = np.unique(numbers, return_index=True)[1] * stride
        share = shares[self._batches // _SEARCHED_EVERY % len(shares)]
        extremes = values.argmin(), values.argmax(), share.argmin(), share.argmax()
        return np.array(list({*distinct[:: -(-len(distinct) // count)].tolist(), *extremes}))


def one_at_a_time(function: BatchFunction, shares: Floats) -> NDArray[Any]:
    return np.concatenate([function(shares[:, place : place + 1]) for place in range(shares.shape[1])])


def differ(values: NDArray[Any], others: NDArray[Any]) -> NDArray[np.bool_]:
    """By more than rounding."""
    is_close = (values == others) | (np.abs(values - others) <= 1e-9 * np.minimum(np.abs(values), np.abs(others)))
    differs: NDArray[np.bool_] = ~(is_close | (np.isnan(values) & np.isnan(others)))
    return differs
