"""GTH elimination for a sparse chain, in which a step changes each coordinate of the state by at most 1.

The states at one value of a coordinate then cut the rest in two. Each half is eliminated on its own, and hands on only
the chances between the states around it. The work is about the cube of the number of states in a cut.
"""

from functools import partial

import numpy as np

from dypy._input.checks import Floats, Ints
from dypy._kernels.builds import kernel_module
from dypy.analysis._markov import gth

# A smaller part is not worth cutting in two.
_SMALLEST_CUT = 32


def log_stationary(sources: Ints, targets: Ints, logs: Floats, coordinates: Ints) -> Floats:
    """For the possible transitions and their chances. The `coordinates` are [axis, state]."""
    recurrent = gth.recurrent((logs > -np.inf, (sources, targets)), coordinates.shape[1])
    return gth.anchored(partial(_log_weights, sources, targets, logs, np.ascontiguousarray(coordinates), recurrent))


def _log_weights(
    sources: Ints, targets: Ints, logs: Floats, coordinates: Ints, recurrent: Ints, anchor: int | None
) -> Floats:
    kernel, order = kernel_module("elimination"), recurrent[recurrent != anchor]
    fronts = kernel.Dissection(order, coordinates, _SMALLEST_CUT).fronts if order.size else []
    if anchor is not None:
        order = np.append(order, anchor)
        fronts.append((len(order), 1 if fronts else 0))
    place = np.full(coordinates.shape[1], -1)
    place[order] = np.arange(len(order))
    weights = kernel.Multifrontal(place[sources], place[targets], logs, len(order)).log_weights(fronts)
    return np.where(place >= 0, weights[place], -np.inf)
