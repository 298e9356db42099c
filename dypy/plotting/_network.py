"""A network's nodes, coloured by their last strategies."""

import math
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from dypy._input import checks
from dypy._input.checks import FilePath, Floats, Ints, Values, refusal
from dypy._input.keywords import public_call
from dypy._input.warn import warn
from dypy.dynamics._graph import Graph
from dypy.plotting._style import GREY, axes_for, checked_path, colours, finish, legend_beside
from dypy.results import Result

_MOST_LAID_OUT = 1_000
_LAYOUT_STEPS = 100


@public_call
def network(
    result: Result,
    *,
    run: int = 0,
    network: object = None,
    shape: Sequence[int] | None = None,
    positions: Values | None = None,
    ax: Axes | None = None,
    save: FilePath | None = None,
) -> Axes:
    """Draw the last strategy of each node in one run of `NetworkDynamics`, and return the axes.

    A lattice is drawn as an image: one whose nodes are (row, column) pairs, or any whose `shape=(rows, columns)`
    is given. Other networks are drawn as dots and lines, at `positions`, a dict or a list of (x, y) by node, or
    else laid out here. A result that was loaded from a file needs `network` or `shape`.
    """
    if not isinstance(result, Result):
        raise TypeError(refusal("result", "what simulate or simulate_many returns", result))
    if result.final_strategies is None:
        raise ValueError(
            "result must hold final_strategies; got none. NetworkDynamics keeps them for one run, or for as many "
            "as fit in 256 MB."
        )
    strategies = result.final_strategies[checks.integer("run", run, 0, len(result.final_strategies) - 1)]
    path = None if save is None else checked_path(save)
    labels = result.strategy_labels[0]
    palette = np.array([to_rgb(colour) for colour in colours(len(labels))])
    cells: Ints | None
    if shape is not None:
        cells = _cells_of_shape(shape, len(strategies), positions)
        if network is not None:
            warn("network has no effect beside shape, which draws the nodes row by row. Leave one of them out.")
    else:
        graph = _graph_of(result, network, len(strategies))
        cells = _cells_of_nodes(graph.nodes) if positions is None else None
    if cells is not None:
        ax = axes_for(ax, (5.6, 4))
        ax.imshow(np.round(255 * palette).astype(np.uint8)[strategies[cells]], interpolation="nearest")
    else:
        places = _laid_out(graph) if positions is None else _checked_positions(positions, graph.nodes)
        ax = axes_for(ax, (5.6, 4))
        _draw_graph(ax, graph, places, palette[strategies])
    ax.set_axis_off()
    # With many strategies, the legend has room only for the commonest.
    counts = np.bincount(strategies, minlength=len(labels))
    shown = np.sort(np.argsort(-counts, kind="stable")[:16])
    title = None if len(shown) == len(labels) else f"Commonest of {len(labels)}"
    legend_beside(ax, [Patch(color=palette[index]) for index in shown], [labels[index] for index in shown], title=title)
    finish(ax, path)
    return ax


def _graph_of(result: Result, network: object, nodes: int) -> Graph:
    keywords = result.parameters.get("dynamics_kwargs", {})
    network = keywords.get("network") if network is None else network
    if network is None or isinstance(network, str | Mapping):
        raise ValueError("network or shape must be given, since the result does not hold its network; got neither")
    graph = Graph(network, keywords.get("weight", "weight"))
    if len(graph) != nodes:
        raise ValueError(f"network must have the result's {nodes:,} nodes; got {len(graph):,}")
    return graph


def _cells_of_shape(shape: Any, nodes: int, positions: object) -> Ints:
    if positions is not None:
        raise ValueError("give shape or positions, not both; got both")
    sides = [checks.integer("each side of shape", side, 1) for side in shape] if checks.is_sequence(shape) else []
    if len(sides) != 2 or math.prod(sides) != nodes:
        raise ValueError(refusal("shape", f"(rows, columns), with a product of {nodes:,} nodes", shape))
    return np.arange(nodes).reshape(sides)


def _cells_of_nodes(nodes: Sequence[Any]) -> Ints | None:
    """The node in each cell [row, column], if the nodes' labels fill a rectangle."""
    if not all(isinstance(node, tuple) and len(node) == 2 for node in nodes):
        return None
    if not all(isinstance(index, Integral) for index in {index for node in nodes for index in node}):
        return None
    rows, columns = (np.array(nodes) - np.min(nodes, axis=0)).T
    if (int(rows.max()) + 1) * (int(columns.max()) + 1) != len(nodes):
        return None
    return np.lexsort((columns, rows)).reshape(rows.max() + 1, -1)


def _checked_positions(positions: Any, nodes: Sequence[Any]) -> Floats:
    complete = isinstance(positions, Mapping) and all(node in positions for node in nodes)
    if complete or not isinstance(positions, Mapping):
        places = checks.array("positions", [positions[node] for node in nodes] if complete else positions)
        if places.shape == (len(nodes), 2):
            return places
    raise ValueError(refusal("positions", f"(x, y) for each of the {len(nodes):,} nodes", positions))


def _laid_out(graph: Graph) -> Floats:
    """Places whose distances are close to those along the edges, by stress majorisation."""
    from scipy.sparse import csgraph, csr_array

    size = len(graph)
    if size > _MOST_LAID_OUT:
        raise ValueError(
            f"positions, or a lattice's shape, must be given for more than {_MOST_LAID_OUT:,} nodes; got {size:,} nodes"
        )
    hops = csgraph.shortest_path(csr_array((np.ones(len(graph.neighbours)), graph.neighbours, graph.offsets)))
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    pull = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    solve = np.linalg.inv(np.diag(pull.sum(axis=1)) - pull + 1 / size)
    # Start from classical scaling, shaken so that no two nodes coincide.
    squares = hops**2 - (hops**2).mean(axis=0)
    spreads, axes = np.linalg.eigh(squares.mean(axis=1, keepdims=True) - squares)
    places: Floats = axes[:, -2:] * np.sqrt(np.abs(spreads[-2:]) / 2) + np.random.default_rng(0).normal(
        0, 0.1, (size, 2)
    )
    for _ in range(_LAYOUT_STEPS):
        push = pull * hops / np.maximum(np.hypot(*(own[:, None] - own for own in places.T)), 1e-9)
        places = solve @ (push.sum(axis=1, keepdims=True) * places - push @ places)
    return places[:, ::-1]


def _draw_graph(ax: Axes, graph: Graph, places: Floats, node_colours: Floats) -> None:
    degrees = np.diff(graph.offsets)
    sources = np.repeat(np.arange(len(graph)), degrees)
    once = sources < graph.neighbours
    widths = 0.3 + 1.7 * graph.weights[once] / graph.weights.max() if graph.weights.size else 0.6
    ends = np.stack([places[sources[once]], places[graph.neighbours[once]]], axis=1)
    ax.add_collection(LineCollection(list(ends), colors=GREY, linewidths=widths, zorder=1))
    areas = min(160, 4000 / len(graph)) * np.sqrt(degrees / degrees.mean())
    ax.scatter(places[:, 0], places[:, 1], s=areas, c=node_colours, edgecolors="white", linewidths=0.4, zorder=2)
    ax.set_aspect("equal")
    ax.margins(0.07)
