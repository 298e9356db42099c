"""A three-strategy game on its simplex."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from dypy import analysis
from dypy._input import checks
from dypy._input.checks import FilePath, Floats, Values, refusal
from dypy._input.keywords import public_call
from dypy._input.labelled import axes_of, depth_of
from dypy._input.matching import order_of, same_labels
from dypy._input.names import Names
from dypy._input.warn import warn
from dypy.analysis._flow import velocity
from dypy.analysis._rest_points import GameOrWrapper, game_of, is_linear, stabilities_between
from dypy.games._payoffs import Payoffs
from dypy.plotting._rest_marks import mark
from dypy.plotting._settings import chosen
from dypy.plotting._style import axes_for, checked_path, colours, finish, legend_beside, literal
from dypy.results import Result

_FLOW_GRID = 121
_CONTINUUM_PIECES = 300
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
    """Draw the replicator's flow and rest points for a game, or a wrapper's game, and return the ternary axes.

    `rest_points=None` marks them where `analysis.rest_points` takes the game. `trajectories` is a `Result`, an
    array [generation, strategy], or a list of those. `stationary` shades each state by its probability, on a
    logarithmic scale if `log`. An `ax` must have been made with `projection="ternary"`, after `import mpltern`.
    """
    import mpltern  # noqa: F401  It registers the projection.

    built = game_of(game)
    if built.payoffs.strategies != [3]:
        raise ValueError(f"simplex needs one player type with 3 strategies; got {built.payoffs.strategies} by type")
    flow, log = checks.flag("flow", flow), checks.flag("log", log)
    marked = is_linear(built.payoffs) if rest_points is None else checks.flag("rest_points", rest_points)
    paths, labels = _checked_paths(trajectories, built.payoffs.names), built.labels.strategies[0]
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
    points = analysis.rest_points(built.game) if marked else []

    ax = axes_for(ax, (6.2, 4.4), "ternary")
    for side in ("taxis", "laxis", "raxis"):
        getattr(ax, side).set_ticks([])
    _name_corners(ax, labels, 0 if stationary is None else _HEXAGON.max() / stationary.states[0].sum())
    if stationary is not None:
        _shade(ax, stationary, log)
    if flow:
        _draw_flow(ax, built.payoffs)
    entries: dict[str, Artist] = {}
    for point in points:
        entries |= _draw_rest_point(ax, built.payoffs, point)
    for shares, colour in zip(paths, colours(len(paths)), strict=True):
        ax.plot(*shares.T, color=colour, lw=chosen("lines.linewidth", 1.1), zorder=4, clip_on=False)
        ax.plot(*shares[:1].T, color=colour, marker="s", ms=4, zorder=4, clip_on=False)
        entries.setdefault("Trajectory and its start", Line2D([], [], color=colour, lw=1.1, marker="s", ms=4))
    if entries:
        legend_beside(ax, list(entries.values()), list(entries), bbox_to_anchor=(0.78, 1.05), fontsize="small")
    finish(ax, path)
    return ax


def _checked_paths(trajectories: Any, names: Names) -> list[Floats]:
    if trajectories is None:
        return []
    parts = [trajectories]
    if checks.is_sequence(trajectories) and not axes_of(trajectories):
        if not len(trajectories) or isinstance(trajectories[0], Result) or depth_of(trajectories) != 2:
            parts = list(trajectories)
    paths = []
    for part in parts:
        if isinstance(part, Result):
            order = order_of("trajectories", part.strategy_labels[0], names.strategies[0])
            rows = np.hstack(part.frequencies)[:, order or slice(None)]
        else:
            rows = checks.array("trajectories", names.state("trajectories", part))
        if rows.shape[1:] != (3,) or not rows.size or rows.min() < 0 or not rows.any(axis=1).all():
            allowed = "results, or arrays [generation, strategy] of counts or shares, with 3 strategies"
            raise ValueError(refusal("trajectories", allowed, rows))
        paths.append(rows / rows.sum(axis=1, keepdims=True))
    return paths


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


def _draw_flow(ax: Axes, game: Payoffs) -> None:
    corners = _corners(ax)
    x, y = (np.linspace(own.min(), own.max(), _FLOW_GRID) for own in corners.T)
    plane = np.stack([*np.meshgrid(x, y), np.ones((_FLOW_GRID, _FLOW_GRID))], axis=-1)
    shares = plane @ np.linalg.inv(np.column_stack([corners, np.ones(3)]))
    inside = shares.min(axis=-1) > 1e-9
    change = velocity(game, shares[inside])
    if not change.any():
        return
    field = np.full((_FLOW_GRID, _FLOW_GRID, 2), np.nan)
    field[inside] = change / np.abs(change).max() @ corners
    limits = ax.get_xlim(), ax.get_ylim()
    Axes.streamplot(
        ax, x, y, field[..., 0], field[..., 1], density=1.1, color="#808080", linewidth=0.6, arrowsize=0.8, zorder=2
    )
    ax.set(xlim=limits[0], ylim=limits[1])


def _draw_rest_point(ax: Axes, game: Payoffs, point: analysis.RestPoint) -> dict[str, Artist]:
    """Returns the legend's entries."""
    if point.isolated:
        return {point.stability.capitalize(): ax.plot(*point.state[:, None], **mark(point.stability))[0]}
    if len(point.vertices) > 2:
        return {"Every state is at rest": ax.fill(*point.vertices.T, color="#aaaaaa", alpha=0.4, zorder=1)[0]}
    places = [Fraction(2 * piece + 1, 2 * _CONTINUUM_PIECES) for piece in range(_CONTINUUM_PIECES)]
    entries: dict[str, Artist] = {}
    start = 0
    for stability, pieces in groupby(stabilities_between(game, point, places)):
        stop = start + len(list(pieces))
        along = np.array([[start], [stop]]) / _CONTINUUM_PIECES
        ends = (1 - along) * point.vertices[0] + along * point.vertices[1]
        kind = "unstable" if stability == "saddle" else stability
        outline = [withStroke(linewidth=6, foreground=mark(kind)["mec"])]
        line = ax.plot(*ends.T, color=mark(kind)["mfc"], lw=4, path_effects=outline, clip_on=False, zorder=5)[0]
        entries[f"Continuum, {kind}"], start = line, stop
    return entries
