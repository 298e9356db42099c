"""What the simplex and the square share: streamlines, rest points and trajectories."""

from fractions import Fraction
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from dypy._input import checks
from dypy._input.checks import Floats, refusal
from dypy._input.labelled import axes_of, depth_of
from dypy._input.matching import order_of
from dypy.analysis import RestPoint, RestPoints
from dypy.analysis._flow import PLAIN_REPLICATOR, Field, GameOrWrapper, field_of
from dypy.analysis._reach import Reach
from dypy.analysis._rest_points import is_sampled, rest_points_of, stabilities_between, why_out_of_reach
from dypy.games._payoffs import Payoffs
from dypy.games.game import BuiltGame
from dypy.plotting._rest_marks import mark
from dypy.plotting._settings import chosen
from dypy.plotting._style import colours, legend_beside
from dypy.results import Result

FLOW_GRID = 121
_CONTINUUM_PIECES = 300
# Arrows stand on every so many points of the grid.
_ARROW_STRIDE = 7


def field_to_draw(plot: str, sim: GameOrWrapper, built: BuiltGame, flow: bool, rest_points: object) -> Field:
    """Runs alone can be drawn for any model."""
    if not flow and rest_points is not None and not checks.flag("rest_points", rest_points):
        return Field(built.payoffs, PLAIN_REPLICATOR)
    other_way = (
        "To draw runs on the plain replicator's picture, give the game in place of the wrapper: "
        f"plotting.{plot}(game, trajectories=run)."
    )
    return field_of(sim, built, Reach(plot, "flow=False and rest_points=False", other_way))


class Portrait:
    """It checks the arguments `rest_points` and `trajectories`."""

    def __init__(self, field: Field, rest_points: object, trajectories: object) -> None:
        self._field, self._paths = field, _checked_paths(trajectories, field.game)
        self._is_marked = rest_points is None or checks.flag("rest_points", rest_points)
        self._is_out_of_reach = False
        if self._is_marked and (problem := why_out_of_reach(field)):
            if rest_points is not None:
                raise problem
            self._is_marked, self._is_out_of_reach = False, True

    def rest_points(self) -> RestPoints:
        return rest_points_of(self._field) if self._is_marked else RestPoints()

    def draw(self, ax: Axes, points: RestPoints, columns: list[int], legend_at: tuple[float, float]) -> None:
        """The `columns` are the strategies whose shares the axes take."""
        entries: dict[str, Artist] = {}
        if self._is_out_of_reach:
            entries["Rest points not sought"] = Line2D([], [], ls="none")
        for point in points:
            entries |= self._draw_rest_point(ax, point, columns)
        for shares, colour in zip(self._paths, colours(len(self._paths)), strict=True):
            ax.plot(*shares[:, columns].T, color=colour, lw=chosen("lines.linewidth", 1.1), zorder=4, clip_on=False)
            ax.plot(*shares[:1, columns].T, color=colour, marker="s", ms=4, zorder=4, clip_on=False)
            entries.setdefault("Trajectory and its start", Line2D([], [], color=colour, lw=1.1, marker="s", ms=4))
        if entries:
            title = {} if points.complete else {"title": "Found by a search", "title_fontsize": "small"}
            legend_beside(
                ax, list(entries.values()), list(entries), bbox_to_anchor=legend_at, fontsize="small", **title
            )

    def _draw_rest_point(self, ax: Axes, point: RestPoint, columns: list[int]) -> dict[str, Artist]:
        """Returns the legend's entries."""
        vertices = point.vertices[:, columns]
        if point.isolated:
            return {point.stability.capitalize(): ax.plot(*vertices.T, **mark(point.stability))[0]}
        if is_sampled(point):
            (dots,) = ax.plot(*vertices.T, **mark(point.stability))
            dots.set(markersize=4, markeredgewidth=0.5)
            return {f"Continuum, {point.stability}": dots}
        if len(vertices) > 2:
            offsets = vertices - vertices.mean(axis=0)
            around = vertices[np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]))]
            return {"Every state is at rest": ax.fill(*around.T, color="#aaaaaa", alpha=0.4, zorder=1)[0]}
        places = [Fraction(2 * piece + 1, 2 * _CONTINUUM_PIECES) for piece in range(_CONTINUUM_PIECES)]
        entries: dict[str, Artist] = {}
        start = 0
        for stability, pieces in groupby(stabilities_between(self._field, point, places)):
            stop = start + len(list(pieces))
            along = np.array([[start], [stop]]) / _CONTINUUM_PIECES
            ends = (1 - along) * vertices[0] + along * vertices[1]
            kind = "unstable" if stability == "saddle" else stability
            outline = [withStroke(linewidth=6, foreground=mark(kind)["mec"])]
            line = ax.plot(*ends.T, color=mark(kind)["mfc"], lw=4, path_effects=outline, clip_on=False, zorder=5)[0]
            entries[f"Continuum, {kind}"], start = line, stop
        if point.stability == "partly stable" and "Continuum, neutral" not in entries:  # Only its Nash point is.
            entries["Neutral"] = ax.plot(*point.state[columns, None], **mark("neutral"))[0]
        return entries


def draw_motion(ax: Axes, field: Field, x: Floats, y: Floats, change: Floats, directions: Floats) -> None:
    """`change` is [y, x, strategy], and NaN outside the states. Each strategy has a direction in the plane."""
    fastest = np.nanmax(np.abs(change))
    if not fastest:
        return
    across, up = np.moveaxis(change / fastest @ directions, -1, 0)
    limits = ax.get_xlim(), ax.get_ylim()
    if field.is_generational:
        # Streamlines would be the paths of a flow, which may spiral in where whole generations spiral out.
        some = slice(_ARROW_STRIDE // 2, None, _ARROW_STRIDE)
        steps = across[some, some], up[some, some]
        scale = np.nanmax(np.hypot(*steps)) / (1.2 * _ARROW_STRIDE * (x[1] - x[0]))
        Axes.quiver(ax, x[some], y[some], *steps, angles="xy", scale_units="xy", scale=scale, color="#808080", zorder=2)
    else:
        Axes.streamplot(ax, x, y, across, up, density=1.1, color="#808080", linewidth=0.6, arrowsize=0.8, zorder=2)
    ax.set(xlim=limits[0], ylim=limits[1])


def _checked_paths(trajectories: Any, game: Payoffs) -> list[Floats]:
    """Each as shares [generation, strategy], over all types' strategies."""
    if trajectories is None:
        return []
    parts = [trajectories]
    if checks.is_sequence(trajectories) and not axes_of(trajectories):
        depth = 2 if game.types == 1 else 3
        if not len(trajectories) or isinstance(trajectories[0], Result) or depth_of(trajectories) != depth:
            parts = list(trajectories)
    paths = []
    for part in parts:
        by_type = _of_result(part, game) if isinstance(part, Result) else _of_array(part, game)
        shapes = [(*by_type[0].shape[:1], count) for count in game.strategies] if by_type else None
        if [own.shape for own in by_type] != shapes or any(_holds_no_shares(own) for own in by_type):
            layout = "[generation, strategy]" if game.types == 1 else "[type][generation, strategy]"
            strategies = " and ".join(map(str, game.strategies))
            allowed = f"results, or arrays {layout} of counts or shares, with {strategies} strategies"
            raise ValueError(refusal("trajectories", allowed, by_type[0] if len(by_type) == 1 else by_type))
        paths.append(np.hstack([own / own.sum(axis=1, keepdims=True) for own in by_type]))
    return paths


def _holds_no_shares(rows: Floats) -> bool:
    return not rows.size or rows.min() < 0 or not rows.any(axis=1).all()


def _of_result(result: Result, game: Payoffs) -> list[Floats]:
    if len(result.frequencies) != game.types:
        return result.frequencies
    seats = order_of("trajectories", result.player_labels, game.names.players) if game.types > 1 else None
    return [
        result.frequencies[seat][:, order_of("trajectories", result.strategy_labels[seat], labels) or slice(None)]
        for seat, labels in zip(seats or range(game.types), game.names.strategies, strict=True)
    ]


def _of_array(rows: Any, game: Payoffs) -> list[Floats]:
    if game.types == 1:
        return [checks.array("trajectories", game.names.state("trajectories", rows))]
    return [checks.array("trajectories", own) for own in checks.items(rows)] if checks.is_sequence(rows) else []
