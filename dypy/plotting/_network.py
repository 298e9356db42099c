"""A network's nodes, coloured by their last strategies."""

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
    """Draw the last strategy of each node in one run of `NetworkDynamics`, and return the axes.

    A lattice is drawn as an image: one whose nodes are (row, column) pairs, or any whose `shape=(rows, columns)`
    is given. Other networks are drawn as dots and lines, at `positions`, a dict or a list of (x, y) by node, or
    else laid out here. A result that was loaded from a file needs `network` for its edges.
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
