"""A network's nodes, coloured by their last strategies."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.axes import Axes

from dypy._input import checks
from dypy._input.checks import FilePath, Values, refusal
from dypy._input.keywords import public_call
from dypy.plotting._node_picture import NodePicture
from dypy.plotting._style import checked_path, finish
from dypy.results import Result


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
    """Colour the nodes of a network by their last strategies in one run.

    Parameters
    ----------
    result : Result
        From `NetworkDynamics`.
    run : int, default 0
        Which run of `simulate_many` to draw.
    network : NetworkX graph, or adjacency matrix, optional
        The edges, for a result that was loaded from a file and is not drawn as an image. A graph's nodes are matched
        by label, and a matrix's by place.
    shape : (rows, columns), optional
        Draw the nodes as an image, row by row. Nodes that are labelled `(row, column)` need none, if they fill a
        fifth of their rectangle or more. Vacant cells show the background.
    positions : dict or list, optional
        `(x, y)` by node, as from NetworkX's layouts. Without it, up to 1,000 nodes are laid out for you.
    ax : Axes, optional
        Where to draw. By default a new figure is made.
    save : str or path, optional
        Where to write the figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> import networkx as nx
    >>> from dypy import GameDynamicsWrapper, NetworkDynamics, games, plotting
    >>> sim = GameDynamicsWrapper(games.HawkDove, NetworkDynamics, dynamics_kwargs={"network": nx.petersen_graph()})
    >>> ax = plotting.network(sim.simulate(num_gens=10, graph=False, seed=1), save="nodes.png")
    """
    if not isinstance(result, Result):
        raise TypeError(refusal("result", "what simulate or simulate_many returns", result))
    if result.final_strategies is None:
        raise ValueError(
            "result must hold final_strategies; got none. NetworkDynamics keeps them for one run, or for as many "
            "as fit in 256 MB."
        )
    run = checks.integer("run", run, 0, len(result.final_strategies) - 1)
    path = None if save is None else checked_path(save)
    picture = NodePicture(result, result.final_strategies[run : run + 1], network, shape, positions, ax)
    finish(picture.ax, path)
    return picture.ax
