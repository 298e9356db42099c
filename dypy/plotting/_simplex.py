"""A three-strategy game on its simplex."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, Normalize

from dypy import analysis
from dypy._input import checks
from dypy._input.checks import FilePath, Floats, Values, refusal
from dypy._input.keywords import public_call
from dypy._input.matching import order_of, same_labels
from dypy._input.warn import warn
from dypy.analysis._flow import Field, GameOrWrapper, game_of
from dypy.plotting._portrait import FLOW_GRID, Portrait, draw_motion, field_to_draw
from dypy.plotting._settings import chosen
from dypy.plotting._style import axes_for, checked_path, finish, literal
from dypy.results import Result

_DECADES = 12
# It is light at 0, so that lines and marks stay visible.
_DENSITY = "YlOrBr"
_HEXAGON = np.array([[2, -1, -1], [1, 1, -2], [-1, 2, -1], [-2, 1, 1], [-1, -1, 2], [1, -2, 1]]) / 3


@public_call
def simplex(
    game: GameOrWrapper,
    *,
    flow: bool = True,
    rest_points: bool | None = None,
    trajectories: Result | Values | Sequence[Result | Values] | None = None,
    stationary: analysis.StationaryDistribution | None = None,
    log: bool = False,
    ax: Axes | None = None,
    save: FilePath | None = None,
) -> Axes:
    """Draw the flow and the rest points of three strategies in a triangle.

    Parameters
    ----------
    game : Game, a game class or GameDynamicsWrapper
        It has the same equation as in `analysis.rest_points`. A model without one, as on a network, needs
        `flow=False` and `rest_points=False`. To draw its runs on the plain replicator's picture, give the game.
    flow : bool, default True
        Whether to draw the flow. Under `WrightFisher`, arrows show one generation's steps, to a common scale.
    rest_points : bool, optional
        Whether to mark them. By default they are marked where `analysis.rest_points` takes the game. The legend says
        if they come from a search.
    trajectories : Result, ndarray or list of those, optional
        Paths to draw. An array is `[generation, strategy]`.
    stationary : StationaryDistribution, optional
        Shades each state by its probability.
    log : bool, default False
        Shade on a logarithmic scale, which helps when the mass lies in the corners, under the marks.
    ax : Axes, optional
        Where to draw: axes made with `projection="ternary"`, after `import mpltern`.
    save : str or path, optional
        Where to write the figure.

    Returns
    -------
    Axes
        The ternary axes drawn on.

    Examples
    --------
    >>> from dypy import games, plotting
    >>> ax = plotting.simplex(games.RockPaperScissors, save="cycle.png")
    """
    import mpltern  # noqa: F401  It registers the projection.

    built = game_of(game)
    if built.payoffs.strategies != [3]:
        raise ValueError(f"simplex needs one player type with 3 strategies; got {built.payoffs.strategies} by type")
    flow, log = checks.flag("flow", flow), checks.flag("log", log)
    field = field_to_draw("simplex", game, built, flow, rest_points)
    portrait, labels = Portrait(field, rest_points, trajectories), built.labels.strategies[0]
    if stationary is not None and not isinstance(stationary, analysis.StationaryDistribution):
        raise TypeError(refusal("stationary", "what analysis.stationary_distribution returns", stationary))
    if stationary is not None:
        if not same_labels(stationary.labels, labels):
            raise ValueError(refusal("stationary", f"a distribution over the strategies {labels}", stationary.labels))
        if order := order_of("stationary", stationary.labels, labels):
            stationary = replace(stationary, states=stationary.states[:, order])
    elif log:
        warn("log=True has no effect without a distribution to shade. Give stationary= too.")
    path = None if save is None else checked_path(save)
    points = portrait.rest_points()

    ax = axes_for(ax, (6.2, 4.4), "ternary")
    for side in ("taxis", "laxis", "raxis"):
        getattr(ax, side).set_ticks([])
    _name_corners(ax, labels, 0 if stationary is None else _HEXAGON.max() / stationary.states[0].sum())
    if stationary is not None:
        _shade(ax, stationary, log)
    if flow:
        _draw_flow(ax, field)
    portrait.draw(ax, points, columns=[0, 1, 2], legend_at=(0.78, 1.05))
    finish(ax, path)
    return ax


def _name_corners(ax: Axes, labels: Sequence[str], overhang: float) -> None:
    """`overhang` is how far the shading reaches beyond a corner, as a share of the height."""
    for corner, label, rise in zip(_corners(ax), labels, (9, -9, -9), strict=True):
        corner[1] += np.sign(rise) * overhang * np.ptp(_corners(ax)[:, 1])
        align = "bottom" if rise > 0 else "top"
        options = {"textcoords": "offset points", "ha": "center", "va": align, "annotation_clip": False}
        Axes.annotate(ax, literal(label), tuple(corner), (0, rise), **options)  # type: ignore[arg-type]


def _corners(ax: Axes) -> Floats:
    """Where each strategy's corner is, in the plane of the axes."""
    corners: Floats = ax.transProjection.transform(np.eye(3))  # type: ignore[attr-defined]
    return corners


def _shade(ax: Axes, stationary: analysis.StationaryDistribution, log: bool) -> None:
    """One hexagon for each state. Those on the edges are left whole, since they often hold most of the mass."""
    cells = (stationary.states[:, None] + _HEXAGON) / stationary.states[0].sum() @ _corners(ax)
    most = float(stationary.probabilities.max())
    least = max(min(float(stationary.probabilities.min()), most / 10), most / 10**_DECADES) if log else 0
    shading = PolyCollection(
        list(cells),
        array=np.maximum(stationary.probabilities, least),
        cmap=chosen("image.cmap", _DENSITY),
        norm=(LogNorm if log else Normalize)(least, most),
        edgecolors="face",
        linewidths=0.2,
        clip_on=False,
        rasterized=True,
        zorder=0.5,
    )
    ax.add_collection(shading, autolim=False)
    extend = "min" if stationary.probabilities.min() < least else "neither"
    ax.figure.colorbar(shading, cax=ax.inset_axes((1.04, 0.08, 0.03, 0.5)), label="Probability", extend=extend)


def _draw_flow(ax: Axes, field: Field) -> None:
    corners = _corners(ax)
    x, y = (np.linspace(own.min(), own.max(), FLOW_GRID) for own in corners.T)
    plane = np.stack([*np.meshgrid(x, y), np.ones((FLOW_GRID, FLOW_GRID))], axis=-1)
    shares = plane @ np.linalg.inv(np.column_stack([corners, np.ones(3)]))
    inside = shares.min(axis=-1) > 1e-9
    change = np.full((FLOW_GRID, FLOW_GRID, 3), np.nan)
    change[inside] = field.velocity(shares[inside])
    draw_motion(ax, field, x, y, change, corners)
