"""The equilibria's shares over one or two swept parameters."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm

from dypy._input.checks import Floats
from dypy.plotting._options import Options
from dypy.plotting._palette import Palette, warn_of_unknown_labels
from dypy.plotting._panels import Graph, add_reference_lines, set_font_size
from dypy.plotting._scale import Scale
from dypy.plotting._series import draw_series, show_shares
from dypy.plotting._settings import chosen
from dypy.plotting._style import MOST_DISTINCT, literal, magnitudes
from dypy.results import SweepResult

_SHARE = "Equilibrium share"
_MOST_MARKED = 31
_LEVELS = np.linspace(0, 1, 11)


class _Sweep(Graph):
    """`shares` follows the order of `scales`. "Unclassified" is left out if no point has it."""

    def __init__(self, sweep: SweepResult, options: Options) -> None:
        warn_of_unknown_labels(options, sweep.labels)
        self.options = options
        self.scales = [Scale(name, values) for name, values in sweep.axes.items()]
        shares = sweep.data
        for axis, scale in enumerate(self.scales):
            shares = scale.arranged(shares, axis)
        self.labels = sweep.labels if shares[..., -1].any() else sweep.labels[:-1]
        self.shares = shares[..., : len(self.labels)]
        self.peaks = self.shares.reshape(-1, len(self.labels)).max(axis=0)
        self.palette = Palette(self.labels, self.peaks, options)


class Curves(_Sweep):
    name = "a sweep of one parameter"
    own_options = ("area", "colors", "legend_location", "y_label")

    def __init__(self, sweep: SweepResult, options: Options) -> None:
        super().__init__(sweep, options)
        self.key_width = self.palette.key_width()

    def draw(self, panels: list[Axes]) -> None:
        (ax,), (scale,), area = panels, self.scales, self.options.area
        marked = len(self.shares) <= _MOST_MARKED and not self.options.hide_markers
        handles = draw_series(ax, scale, self.shares, self.palette, area, marked)
        show_shares(ax, scale, self.shares, area)
        ax.set_ylabel(self.y_label(_SHARE))
        add_reference_lines(ax, self.options.linearray)
        self.palette.add_key(ax, handles)


class _Surfaces(_Sweep):
    """A panel for each equilibrium. Where there are many, one that never occurs gets none."""

    def __init__(self, sweep: SweepResult, options: Options) -> None:
        super().__init__(sweep, options)
        self.drawn = [index for index, peak in enumerate(self.peaks) if peak or len(self.labels) <= MOST_DISTINCT]
        self.count = len(self.drawn)
        self.columns = self.count if self.count <= 3 else math.ceil(math.sqrt(self.count))

    def name_panel(self, ax: Axes, index: int) -> None:
        label = literal(self.labels[index])
        ax.set_title(label if "$" in label else textwrap.fill(label, 26))
        for scale, axis in zip(self.scales, (ax.xaxis, ax.yaxis), strict=True):
            scale.mark(axis)


class Contours(_Surfaces):
    name = "a contour graph"
    own_options = ()
    panel_size = (2.9, 3.0)
    key_width = 0.9

    def draw(self, panels: list[Any]) -> None:
        across, up = self.scales
        colours = self.options.shading or magnitudes()
        for ax, index in zip(panels, self.drawn, strict=True):
            shares = self.shares[..., index].T.clip(0, 1)
            if across.categorical or up.categorical:  # Nothing lies between two categories.
                bands = BoundaryNorm(_LEVELS, 256, clip=True)
                filled = ax.pcolormesh(across.edges(), up.edges(), shares, cmap=colours.resampled(256), norm=bands)
            else:
                filled = ax.contourf(across.positions, up.positions, shares, _LEVELS, cmap=colours, vmin=0, vmax=1)
            filled.set(edgecolor="face", linewidth=0.2)  # hides the seams in a PDF
            self.name_panel(ax, index)
            add_reference_lines(ax, self.options.linearray)
        if not self.options.nolegend:
            rows = math.ceil(self.count / self.columns)
            bar = ax.figure.colorbar(filled, ax=panels, label=_SHARE, ticks=_LEVELS[::2], pad=0.02, aspect=20 * rows)
            set_font_size(bar.ax, self.options)


class WireFrames(_Surfaces):
    name = "a wire frame"
    own_options = ("colors",)
    projection = "3d"
    panel_size = (3.5, 3.1)

    def draw(self, panels: list[Any]) -> None:
        x, y = np.meshgrid(*(_placed(scale, scale.positions) for scale in self.scales), indexing="ij")
        width = chosen("lines.linewidth", 0.7)
        for ax, index in zip(panels, self.drawn, strict=True):
            colour = "#555555" if index in self.palette.background else self.palette.colours[index]
            shares = self.shares[..., index]
            ax.plot_wireframe(x, y, shares, rstride=1, cstride=1, color=colour, linewidth=width)
            if 1 in shares.shape:
                ax.scatter(x, y, shares, color=colour, s=10, depthshade=False)
            for x0, x1, y0, y1 in self.options.linearray:
                ax.plot(*self._on_floor((x0, x1), (y0, y1)), 0, color="black", linewidth=1.2)
            self.name_panel(ax, index)
            self._frame(ax)

    def _frame(self, ax: Any) -> None:
        ax.set(zlim=(0, 1), zticks=(0, 0.5, 1), xmargin=0.08, ymargin=0.08)
        ax.set_title(ax.get_title(), y=0.93)
        ax.zaxis.set_rotate_label(False)
        ax.set_zlabel(_SHARE, rotation=90)
        ax.view_init(elev=27, azim=-115)
        ax.set_box_aspect((4, 4, 3), zoom=0.85)  # Any closer, and the labels leave the figure.
        ax.tick_params(pad=3 if self.options.largefont else 0)
        for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
            axis.labelpad = 7 if self.options.largefont else 1
        ax.grid(bool(self.options.grid or chosen("axes.grid", False)))

    def _on_floor(self, *ends: tuple[float, float]) -> list[Floats]:
        """The part of a line that lies within the sweep, since 3-D axes clip nothing."""
        points = [np.linspace(*own, 1001) for own in ends]
        inside = np.ones(1001, dtype=bool)
        for scale, own in zip(self.scales, points, strict=True):
            inside &= (scale.edges()[0] <= own) & (own <= scale.edges()[-1])
        return [_placed(scale, own[inside]) for scale, own in zip(self.scales, points, strict=True)]


def _placed(scale: Scale, positions: Floats) -> Floats:
    return np.log10(positions) if scale.logarithmic else positions
