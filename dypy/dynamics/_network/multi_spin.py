"""When the points of a sweep on a network run side by side in src_cython/networks/multi_spin.pyx, and its settings."""

import math

import numpy as np

from dypy._model import LANES, Model, PayoffTable, Selection, Sharing
from dypy.dynamics._network.graph import Graph
from dypy.dynamics._network.payoffs import slack_of

# A node's neighbours are counted in digits of 4 bits, of which 16 bits hold one for each strategy but the first.
_MOST_STRATEGIES = 5
_LARGEST_DEGREE = 15
# Beyond this the spins leave the cache, and lanes gain little.
_MOST_NODES = 2**18
_CACHED_SPINS = 2**21
_SPINS_IN_A_CACHE_LINE = 32
_STRONGEST = 1e300


def multi_spin_model(model: Model, graph: Graph, table: PayoffTable, rule: str, accumulate: bool, w: float) -> Model:
    """For asynchronous updates, with the game's own `table`. Where the kernel does not apply, the `model` as it is."""
    nodes, k = len(graph), table.strategies
    suits_game = rule in ("fermi", "proportional") and table.coplayers == 1 and 2 <= k <= _MOST_STRATEGIES
    if not suits_game or nodes > _MOST_NODES or graph.is_weighted or graph.is_directed:
        return model
    degree = graph.common_degree
    if not 0 < degree <= _LARGEST_DEGREE:
        return model
    neighbours = graph.outward.ends  # All points hold this one array, so an executor gets it once.
    if (neighbours.reshape(nodes, degree).T == np.arange(nodes, dtype=np.int32)).any():
        return model  # The kernel's count of edges makes no allowance for self-loops.
    is_fermi, games = rule == "fermi", degree * graph.weight_unit if accumulate else 1
    cache_lines = max(_CACHED_SPINS // (nodes * _SPINS_IN_A_CACHE_LINE), 1)
    return model._replace(
        kernel="multi_spin",
        payoffs=table,
        individual=Selection(min(w * table.unit * (games / degree), _STRONGEST)),
        games=games,
        settings={
            "neighbours": neighbours,
            "degree": degree,
            "is_fermi": is_fermi,
            "slack": 0.0 if is_fermi else _widest_tie(graph, table) * degree,
        },
        spans=(-1, math.inf) if is_fermi else (0, 0),
        lanes=min(cache_lines * _SPINS_IN_A_CACHE_LINE, LANES),
        cost=0.3 * k,
        memory=7 * nodes,  # a spin, a place in the list of active nodes, and a bit
        sharing=Sharing(structure=(), has_common_draws=True),
    )


def _widest_tie(graph: Graph, table: PayoffTable) -> float:
    """The most by which rounding can set two nodes' payoffs apart, for each neighbour."""
    matrix = table.entries.reshape(table.strategies, -1) + np.diag(table.diagonal + table.bias)
    return 2 * float(slack_of(graph, matrix, matrix + table.offsets[0] / table.unit).max())
