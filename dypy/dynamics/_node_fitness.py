"""A user's `fitness_func` on a network, as a table of its values at every payoff that a node can earn."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from dypy._input.checks import Floats, refusal
from dypy.dynamics._graph import Graph

MOST_PAYOFFS = 10**6
# As in the kernels' linear fitness: where all who compete have no fitness, they are equally fit.
_UNFIT = 1e-200
_WIDEST_FITNESS = 1e150


def fitness_table(
    graph: Graph, matrix: Floats, accumulate: bool, fitness_of: Callable[[Floats], Floats]
) -> tuple[Floats, Floats]:
    """The midpoints between the sorted payoffs, and each payoff's fitness relative to the highest."""
    strategies, needed, parts = len(matrix), 0, []
    for edges in _neighbourhoods(graph):
        needed += strategies * math.prod(math.comb(count + strategies - 1, count) for count in edges.values())
        if needed > MOST_PAYOFFS:
            raise ValueError(
                f"with a function as fitness_func, the network's nodes must have at most {MOST_PAYOFFS:,} possible "
                "payoffs; got more. Use 'exponential' or 'linear', or fewer strategies, degrees or distinct weights."
            )
        sums = np.zeros((1, strategies))
        for weight, count in edges.items():
            sums = (sums[:, None] + weight * _sums_against(matrix, count)).reshape(-1, strategies)
        parts.append(sums if accumulate else sums / sum(weight * count for weight, count in edges.items()))
    payoffs = np.unique(np.concatenate(parts))
    fitness = fitness_of(payoffs)
    fit = fitness[fitness > 0]
    if fit.size and fit.min() < fit.max() / _WIDEST_FITNESS:
        allowed = f"within a factor of {_WIDEST_FITNESS:g} of each other on a network"
        raise ValueError(refusal("the positive values of fitness_func", allowed, (float(fit.min()), float(fit.max()))))
    relative = np.maximum(fitness / fit.max(), _UNFIT) if fit.size else np.ones(len(fitness))
    return (payoffs[:-1] + payoffs[1:]) / 2, relative


def _neighbourhoods(graph: Graph) -> Iterator[dict[float, int]]:
    """Each kind of node, as its number of edges of each weight."""
    if not graph.weights.size:
        yield from ({1.0: degree} for degree in np.unique(np.diff(graph.offsets)).tolist())
        return
    seen = set()
    for first, stop in zip(graph.offsets[:-1], graph.offsets[1:], strict=True):
        weights = np.sort(graph.weights[first:stop])
        if weights.tobytes() not in seen:
            seen.add(weights.tobytes())
            distinct, counts = np.unique(weights, return_counts=True)
            yield dict(zip(distinct.tolist(), counts.tolist(), strict=True))


def _sums_against(matrix: Floats, neighbours: int) -> Floats:
    """Summed payoffs [way, own strategy], for each way to share out so many neighbours among the strategies."""
    sums, left = np.zeros((1, len(matrix))), np.array([neighbours])
    for column in matrix.T[:-1]:
        way = np.repeat(np.arange(len(left)), left + 1)
        taken = np.arange(len(way)) - np.searchsorted(way, way)
        sums, left = sums[way] + taken[:, None] * column, left[way] - taken
    total: Floats = sums + left[:, None] * matrix[:, -1]
    return total
