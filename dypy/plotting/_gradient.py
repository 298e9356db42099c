"""The selection gradient of a two-strategy game."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from dypy._definition import Definition
from dypy._input.checks import FilePath, Floats, Whole, refusal
from dypy._input.keywords import public_call
from dypy._input.overrides import BUILT_IN
from dypy._input.warn import warn
from dypy.analysis._flow import GameOrWrapper, field_of, game_of
from dypy.analysis._gradient import REACH, expected_change
from dypy.dynamics._flow import Flow
from dypy.plotting._rest_marks import mark
from dypy.plotting._style import GREY, axes_for, checked_path, colours, finish, legend_beside, literal

_MOST_STEPS = 2_000


@public_call
def gradient(
    sim: GameOrWrapper, pop_size: Whole | None = None, *, ax: Axes | None = None, save: FilePath | None = None
) -> Axes:
    """Draw the selection gradient of two strategies, and mark its zeros by interpolation.

    Parameters
    ----------
    sim : GameDynamicsWrapper, Game or a game class
        For a finite population, the curve is the first strategy's `analysis.selection_gradient`. For a game, or a
        wrapper with a differential equation, it is dx/dt divided by the selection strength.
    pop_size : int, optional
        For a finite population. The default is that of `sim`'s `dynamics_kwargs`, or else 100.
    ax : Axes, optional
        Where to draw. A second curve on the same axes takes the next colour.
    save : str or path, optional
        Where to write the figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> from dypy import GameDynamicsWrapper, Moran, games, plotting
    >>> ax = plotting.gradient(GameDynamicsWrapper(games.StagHunt, Moran), pop_size=50, save="gradient.png")
    """
    game = game_of(sim)
    if game.payoffs.strategies != [2]:
        raise ValueError(f"gradient needs one player type with 2 strategies; got {game.payoffs.strategies} by type")
    path, label = None if save is None else checked_path(save), game.labels.strategies[0][0]
    if isinstance(sim, Definition) and not (sim.dynamics_cls in BUILT_IN and issubclass(sim.dynamics_cls, Flow)):
        population = REACH.population(sim, pop_size, one_type=True)
        size = population.dynamics.pop_size
        counts = np.round(np.linspace(0, size, min(size, _MOST_STEPS) + 1))
        shares, change = counts / size, expected_change(population, np.column_stack([counts, size - counts]))[:, 0]
        quantity = "Expected change in its count\nin one generation"
    else:
        if pop_size is not None and not isinstance(sim, Definition):
            raise ValueError(refusal("pop_size", "left out for a game; pass a GameDynamicsWrapper", pop_size))
        if pop_size:
            warn("pop_size has no effect on the replicator's gradient, which is in shares. Leave it out.")
        shares = np.linspace(0, 1, _MOST_STEPS + 1)
        field, quantity = field_of(sim, game), "Rate of change, dx/dt"
        change = field.velocity(np.column_stack([shares, 1 - shares]))[:, 0] / (field.equation.strength or 1)

    ax = axes_for(ax)
    # A second curve on the same axes takes the next colour.
    colour = colours(sum(line.get_gid() == "gradient" for line in ax.lines) % 8 + 1)[-1]
    ax.axhline(0, color=GREY, lw=0.8)
    ax.plot(shares, change, color=colour, gid="gradient")
    for share, stability in _zeros(shares, change):
        ax.plot([share], [0], gid=f"zero {stability}", **mark(stability))
    ax.set(xlim=(0, 1), xlabel=literal("Share of ", label), ylabel=quantity)
    marks = {str(line.get_gid())[5:].capitalize(): line for line in ax.lines if str(line.get_gid()).startswith("zero ")}
    if marks:
        legend_beside(ax, list(marks.values()), list(marks), bbox_to_anchor=(1.04, 1))
    finish(ax, path)
    return ax


def _zeros(shares: Floats, change: Floats) -> Iterator[tuple[float, str]]:
    """Where the curve meets 0, by linear interpolation. A stretch along 0 is no single point, and is left out."""
    signs = np.where(np.abs(change) > 1e-13 * np.abs(change).max(), np.sign(change), 0)
    for left in np.flatnonzero(signs[:-1] * signs[1:] < 0):
        part = change[left] / (change[left] - change[left + 1])
        yield shares[left] + part * (shares[left + 1] - shares[left]), "stable" if signs[left] > 0 else "unstable"
    # An end has one side, which is mirrored.
    around = np.concatenate([-signs[1:2], signs, -signs[-2:-1]])
    for index in np.flatnonzero((signs == 0) & (around[:-2] != 0) & (around[2:] != 0)):
        before, after = around[index], around[index + 2]
        yield shares[index], "saddle" if before == after else "stable" if before > 0 else "unstable"
