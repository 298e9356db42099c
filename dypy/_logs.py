"""Arithmetic on the logarithms of chances, where -inf stands for an impossible event."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dypy._input.checks import Floats

# A sum of products above this has lost nothing to underflow.
LEAST_PLAIN_CHANCE = 1e-280

# These two do not warn of a result that is 0 or infinite.
log_of: Callable[[Any], Floats] = np.errstate(divide="ignore")(np.log)
exp_of: Callable[[Any], Floats] = np.errstate(over="ignore", under="ignore")(np.exp)


def log_sum(logs: Floats, axis: int = 0) -> Floats:
    """Several times quicker than SciPy's `logsumexp`, which matters at 10^7 terms."""
    top = logs.max(axis=axis, keepdims=True)
    # The floor avoids slow subnormal numbers, and changes no digit of a sum of at least 1.
    terms = np.exp(np.maximum(logs - np.where(top > -np.inf, top, 0), -100))
    total: Floats = top.squeeze(axis) + np.log(terms.sum(axis=axis))
    return total
