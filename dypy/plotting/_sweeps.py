"""The equilibria's fractions over one swept parameter, and those or a measure over two."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, Normalize
from matplotlib.ticker import MaxNLocator

from dypy._input.checks import Floats
from dypy.plotting._options import Options
from dypy.plotting._palette import Palette, warn_of_unknown_labels
from dypy.plotting._panels import Graph, add_reference_lines, set_font_size
from dypy.plotting._scale import Scale
from dypy.plotting._series import MOST_MARKED, draw_series, mark_unfinished, show_shares
from dypy.plotting._settings import chosen
from dypy.plotting._style import MOST_DISTINCT, literal, magnitudes
from dypy.results import SweepResult
from dypy.results._uncertainty import EQUILIBRIUM_SHARE

_LEVELS = np.linspace(0, 1, 11)
_MOST_PANELS = 64


class _Sweep(Graph):
    """`values` follows the order of `scales`. "Unclassified" is left out if no point has it."""

    def __init__(self, sweep: SweepResult, options: Options) -> None:
        warn_of_unknown_labels(options, sweep.labels)
        self.options = options
        self.scales = [Scale(name, values) for name, values in sweep.axes.items()]
        self.quantity = sweep.uncertainty.quantity.name
        self.are_shares = sweep.uncertainty.quantity == EQUILIBRIUM_SHARE
        if self.are_shares:  # The name that files keep would read as a part of the population.
            self.quantity = "Fraction of runs" if sweep.parameters.get("class_end", True) else "Fraction of states"
        values, unfinished = np.where(np.isfinite(sweep.data), sweep.data, np.nan), sweep.unfinished.astype(np.float64)
        for axis, scale in enumerate(self.scales):
            values, unfinished = scale.arranged(values, axis), scale.arranged(unfinished, axis)
        self.is_unfinished = unfinished > 0
        self.labels = sweep.labels[:-1] if self.are_shares and not values[..., -1].any() else sweep.labels
        self.values = values[..., : len(self.labels)]
        self.peaks = np.nan_to_num(np.abs(self.values)).reshape(-1, len(self.labels)).max(axis=0)
        self.palette = Palette(self.labels, self.peaks, options)


class Curves(_Sweep):
    name = "a sweep of one parameter"
    own_options = ("area", "colors", "legend_location", "y_label")

    def __init__(self, sweep: SweepResult, options: Options) -> None:
        super().__init__(sweep, options)
        self.key_width = self.palette.key_width()

    def draw(self, panels: list[Axes]) -> None:
        (ax,), (scale,), area = panels, self.scales, self.options.area
        marked = len(self.values) <= MOST_MARKED and not self.options.hide_markers
        handles = draw_series(ax, scale, self.values, self.palette, area, marked)
        show_shares(ax, scale, self.values, area)
        ax.set_ylabel(self.y_label(self.quantity))
        add_reference_lines(ax, self.options.linearray)
        self.palette.add_key(ax, handles)


class _Surfaces(_Sweep):
    """A panel for each equilibrium. Where there are many, one that never occurs gets none, nor do the lowest."""

    def __init__(self, sweep: SweepResult, options: Options) -> None:
        super().__init__(sweep, options)
        occurring = [index for index, peak in enumerate(self.peaks) if peak or len(self.labels) <= MOST_DISTINCT]
        self.drawn = sorted(sorted(occurring, key=lambda index: -self.peaks[index])[:_MOST_PANELS]) or [0]
        self.left_out = max(0, len(occurring) - _MOST_PANELS)
        self.count = len(self.drawn)
        self.columns = self.count if self.count <= 3 else math.ceil(math.sqrt(self.count))

    def name_panel(self, ax: Axes, index: int) -> None:
        title = literal("" if self.labels == (self.quantity,) else self.labels[index], width=28)
        note = "\n× marks unfinished runs" if self.is_unfinished.any() else ""
        if self.left_out and index == self.drawn[-1]:
            note += f"\n({self.left_out:,} with lower peaks not drawn)"
        ax.set_title(title.followed_by(note if title else note.strip()))
        for scale, axis in zip(self.scales, (ax.xaxis, ax.yaxis), strict=True):
            scale.mark(axis)


class Contours(_Surfaces):
    """Shares have one colour bar, from 0 to 1. A measure has one for each panel, over the values that occur."""

    name = "a contour graph"
    own_options = ()
    panel_size = (2.9, 3.0)
    key_width = 0.9

    def __init__(self, sweep: SweepResult, options: Options) -> None:
        super().__init__(sweep, options)
        self.colours = options.shading or magnitudes()
        if not self.are_shares:
            self.panel_size, self.key_width = (4.2, 3.3), 0.0

    def draw(self, panels: list[Any]) -> None:
        for ax, index in zip(panels, self.drawn, strict=True):
            values = self.values[..., index].T
            if self.are_shares:
                filled = self._fill(ax, values.clip(0, 1), _LEVELS)
            else:
                levels = np.array(MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(*_extremes(values)))
                filled = self._fill(ax, values, levels)
                self._add_bar(filled, [ax], pad=0.03)
            self.name_panel(ax, index)
            add_reference_lines(ax, self.options.linearray)
            x, y = np.meshgrid(*(scale.positions for scale in self.scales), indexing="ij")
            mark_unfinished(ax, self.is_unfinished, x, y)
        if self.are_shares:
            self._add_bar(
                filled, panels, ticks=_LEVELS[::2], pad=0.02, aspect=20 * math.ceil(self.count / self.columns)
            )

    def _fill(self, ax: Axes, values: Floats, levels: Floats) -> Any:
        across, up = self.scales
        if across.categorical or up.categorical:  # Nothing lies between two categories.
            bands = BoundaryNorm(levels, 256, clip=True)
            filled: Any = ax.pcolormesh(
                across.edges(), up.edges(), values, cmap=self.colours.resampled(256), norm=bands
            )
        else:
            ends = Normalize(levels[0], levels[-1])
            filled = ax.contourf(across.positions, up.positions, values, levels, cmap=self.colours, norm=ends)
        filled.set(edgecolor="face", linewidth=0.2)  # hides the seams in a PDF
        return filled

    def _add_bar(self, filled: Any, panels: list[Any], **shape: Any) -> None:
        if not self.options.nolegend:
            bar = panels[0].figure.colorbar(filled, ax=panels, label=literal(self.quantity), **shape)
            set_font_size(bar.ax, self.options)


class HeatMap(Contours):
    name = "a heat map"

    def _fill(self, ax: Axes, values: Floats, levels: Floats) -> Any:
        ends = Normalize(0, 1) if self.are_shares else Normalize(*_extremes(values))
        across, up = (scale.edges(whole=True) for scale in self.scales)
        return ax.pcolormesh(across, up, values, cmap=self.colours, norm=ends, rasterized=True)


class WireFrames(_Surfaces):
    name = "a wire frame"
    own_options = ("colors",)
    projection = "3d"
    panel_size = (3.5, 3.1)

    def draw(self, panels: list[Any]) -> None:
        x, y = np.meshgrid(*(_placed(scale, scale.positions) for scale in self.scales), indexing="ij")
        width = chosen("lines.linewidth", 0.7)
        for ax, index in zip(panels, self.drawn, strict=True):
            colour = (
                chosen("text.color", "#555555") if index in self.palette.background else self.palette.colours[index]
            )
            values = self.values[..., index]
            ax.plot_wireframe(x, y, values, rstride=1, cstride=1, color=colour, linewidth=width)
            if 1 in values.shape:
                ax.scatter(x, y, values, color=colour, s=10, depthshade=False)
            mark_unfinished(ax, self.is_unfinished, x, y, np.nan_to_num(values, nan=_extremes(values)[0]))
            floor = 0 if self.are_shares else _extremes(values)[0]
            for x0, x1, y0, y1 in self.options.linearray:
                ax.plot(*self._on_floor((x0, x1), (y0, y1)), floor, color=chosen("text.color", "black"), linewidth=1.2)
            self.name_panel(ax, index)
            self._frame(ax)

    def _frame(self, ax: Any) -> None:
        ax.set(xmargin=0.08, ymargin=0.08, **({"zlim": (0, 1), "zticks": (0, 0.5, 1)} if self.are_shares else {}))
        ax.set_title(ax.get_title(), y=0.93)
        ax.zaxis.set_rotate_label(False)
        ax.set_zlabel(literal(self.quantity), rotation=90)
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


def _extremes(values: Floats) -> tuple[float, float]:
    """Of the values that are known, and never equal."""
    known = values[~np.isnan(values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    margin = 0.0 if high - low > 1e-12 * abs(high) else 0.05 * abs(high) or 0.05
    return low - margin, high + margin
