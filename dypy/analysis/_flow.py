"""The replicator equation's velocity."""

import numpy as np

from dypy._input.checks import Floats
from dypy.games._payoffs import Payoffs


def velocity(game: Payoffs, shares: Floats) -> Floats:
    """dx/dt at shares [state, strategy] of one player type. It is exactly 0 where the payoffs differ by rounding."""
    payoffs = game.evaluate(game.base, shares, centred=True)
    half_lead = payoffs / 2 - (shares * payoffs / 2).sum(axis=1, keepdims=True)
    rounding = 1e-14 * np.abs(payoffs).max(axis=1, keepdims=True)
    return np.where(np.abs(half_lead) > rounding, 2 * (shares * half_lead), 0.0)
