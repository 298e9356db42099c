"""A game of two types with two strategies each, on the unit square."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from dypy._input import checks
from dypy._input.checks import FilePath, Values
from dypy._input.keywords import public_call
from dypy.analysis._flow import Field, GameOrWrapper, game_of
from dypy.plotting._portrait import FLOW_GRID, Portrait, draw_motion, field_to_draw
from dypy.plotting._style import axes_for, checked_path, finish, literal
from dypy.results import Result

_FIRST_STRATEGIES = [0, 2]


@public_call
def square(
    game: GameOrWrapper,
    *,
    flow: bool = True,
    rest_points: bool | None = None,
    trajectories: Result | Values | Sequence[Result | Values] | None = None,
    ax: Axes | None = None,
    save: FilePath | None = None,
) -> Axes:
    """Draw the flow and the rest points of two types with two strategies each.

    Each axis is the share of a type's first strategy.

    Parameters
    ----------
    game, flow, rest_points
        As for `simplex`.
    trajectories : Result, list of ndarray, or a list of those, optional
        Paths to draw. Arrays are `[type][generation, strategy]`.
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
    >>> from dypy import games, plotting
    >>> ax = plotting.square(games.BattleOfTheSexes, save="square.png")
    """
    built = game_of(game)
    if built.payoffs.strategies != [2, 2]:
        raise ValueError(f"square needs two types with 2 strategies each; got {built.payoffs.strategies} by type")
    flow = checks.flag("flow", flow)
    field = field_to_draw("square", game, built, flow, rest_points)
    portrait, path = Portrait(field, rest_points, trajectories), None if save is None else checked_path(save)
    points = portrait.rest_points()

    ax = axes_for(ax, (6.0, 4.2))
    across, up = (
        literal(player, ": share of ", strategies[0])
        for player, strategies in zip(built.labels.players, built.labels.strategies, strict=True)
    )
    ax.set(xlim=(0, 1), ylim=(0, 1), xlabel=across, ylabel=up, aspect="equal")
    ax.tick_params(pad=6)  # to clear the marks in the corners
    if flow:
        _draw_flow(ax, field)
    portrait.draw(ax, points, _FIRST_STRATEGIES, legend_at=(1.05, 1))
    finish(ax, path)
    return ax


def _draw_flow(ax: Axes, field: Field) -> None:
    grid = np.linspace(0, 1, FLOW_GRID)
    across, up = (own.ravel() for own in np.meshgrid(grid, grid))
    change = field.velocity(np.column_stack([across, 1 - across, up, 1 - up]))
    draw_motion(ax, field, grid, grid, change.reshape(FLOW_GRID, FLOW_GRID, 4), np.eye(4)[:, _FIRST_STRATEGIES])
