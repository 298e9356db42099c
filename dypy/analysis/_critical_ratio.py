"""The ratio of benefit to cost above which a network favours cooperation (Allen et al., Nature 544, 2017).

It follows from τ, the times until two random walkers meet. Off the diagonal 2τ - Pτ - τP' = 2, and on it τ = 0. With an
unknown term on the diagonal of that equation, the eigenvectors of P solve it. So there are N unknowns rather than N².
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from dypy._input import memory
from dypy._input.checks import Floats
from dypy._input.keywords import public_call
from dypy.dynamics._network.graph import Graph
from dypy.dynamics._network.reading import DEFAULT_WEIGHT, node_count
from dypy.engine.threads import outcome_of

MOST_NODES = 5_000
_ROUNDING = 1e-16
# An eigenvalue that is closer to 1 has too few digits in its gap.
_LEAST_GAP = 1e-10


@public_call
def critical_ratio(network: object, *, weight: str | None = DEFAULT_WEIGHT) -> float:
    """Compute the benefit-to-cost ratio above which a network favours cooperation.

    This is the condition of Allen et al. (2017), for death-birth with mean payoffs under weak selection. A cooperator
    pays c to give b, and fixes more often than 1/N if b/c is above the ratio.

    Parameters
    ----------
    network : `lattice`, NetworkX graph, or adjacency matrix
        Undirected and connected, with up to 5,000 nodes. It may have weights and self-loops.
    weight : str or None, default "weight"
        The edge attribute that holds the weights. None makes every edge count as 1.

    Returns
    -------
    float
        The critical ratio. A negative one means that spite is favoured instead: a harm b < 0, where b/c is below it.
        `inf` means that neither ever is, as on a star.

    Examples
    --------
    >>> import networkx as nx
    >>> from dypy import analysis
    >>> round(analysis.critical_ratio(nx.karate_club_graph(), weight=None), 6)
    7.767862
    """
    if (nodes := node_count(network)) > MOST_NODES:
        raise ValueError(f"critical_ratio needs a network of at most {MOST_NODES:,} nodes; got {nodes:,}")
    graph = Graph(network, weight)
    if graph.is_directed:
        raise ValueError(
            "critical_ratio needs an undirected network; got a directed one. Compare fixation_probability or "
            "measures.Fixation with 1/N instead."
        )
    if graph.parts > 1:
        raise ValueError(
            f"critical_ratio needs a connected network, since no mutant could take over; got {graph.parts:,} parts "
            f"with no edge between them, of which {len(graph.isolated):,} are single nodes. Give one part."
        )
    memory.require(64 * nodes**2, f"the meeting times of {nodes:,} nodes", "Give a smaller network.")
    weights = graph.outward.as_matrix().toarray()
    strengths = weights.sum(axis=1)
    meetings = _meetings(weights, strengths)
    steps = weights / strengths[:, None]
    back_in_one, back_in_two = steps.diagonal(), (steps * steps.T).sum(axis=1)
    cost, benefit = meetings @ (1 + back_in_one) - 2, meetings @ (back_in_one + back_in_two) - 2
    if abs(benefit) < 1e-11 * math.sqrt(nodes):
        return math.inf
    return float(cost / benefit)


def _meetings(weights: Floats, strengths: Floats) -> Floats:
    """Each node's share of all weight, times the mean time until two walkers that start on it meet again."""
    shares, roots = strengths / strengths.sum(), np.sqrt(strengths)
    laplacian = -weights
    np.fill_diagonal(laplacian, 0)
    np.fill_diagonal(laplacian, -laplacian.sum(axis=1))
    gaps, vectors = _aside(np.linalg.eigh, laplacian / roots / roots[:, None])
    if gaps[1] < _LEAST_GAP or shares.min() < _LEAST_GAP * shares.max():
        raise ValueError(
            "critical_ratio needs a network that is more than barely connected; got weights so uneven that the answer "
            "would be lost in rounding. Raise the lightest, or give weight=None."
        )
    gaps, vectors = gaps[1:], vectors[:, 1:]
    # The sum over pairs of eigenvectors of v_a[i] v_b[i] v_a[j] v_b[j] / (gap_a + gap_b). The first one's gap is 0.
    kernel = 2 * _aside(np.matmul, vectors / gaps, vectors.T) * np.sqrt(np.outer(shares, shares))
    for factor in _factors(gaps):
        kernel += _aside(np.matmul, vectors * factor, vectors.T) ** 2
    # The pair of two first eigenvectors is left open, so any multiple of it may be added to fix the solution.
    kernel += np.outer(shares, shares) / gaps[0]
    relative = _aside(np.linalg.solve, kernel / np.sqrt(np.outer(shares, shares)), np.sqrt(shares)) / np.sqrt(shares)
    meetings: Floats = relative / (shares @ relative)
    return meetings


def _aside(routine: Callable[..., Any], *arrays: Floats) -> Any:
    """Linear algebra cannot be interrupted, so it runs on another thread while this one listens for Ctrl-C."""
    pool = ThreadPoolExecutor(1)
    try:
        return outcome_of(pool.submit(routine, *arrays))
    finally:
        pool.shutdown(wait=False)


def _factors(gaps: Floats) -> Iterator[Floats]:
    """A few vectors f such that the sum of f[a] * f[b] is 1 / (gaps[a] + gaps[b]), to a float's relative precision.

    This is Cholesky's method with pivoting. What is left of a Cauchy matrix is one again, times `left` on both sides.
    """
    left = np.ones(len(gaps))
    while abs(left[pivot := np.abs(left).argmax()]) ** 2 > _ROUNDING:
        yield left * math.sqrt(2 * gaps[pivot]) / (gaps + gaps[pivot])
        left = left * (gaps - gaps[pivot]) / (gaps + gaps[pivot])
