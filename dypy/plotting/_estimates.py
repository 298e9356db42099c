"""A measure's means with their 95% intervals: over one swept parameter, or of one model."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from dypy._input.checks import Floats
from dypy.plotting._options import Options
from dypy.plotting._palette import Palette, warn_of_unknown_labels
from dypy.plotting._panels import Graph, add_reference_lines
from dypy.plotting._scale import Scale
from dypy.plotting._series import MOST_MARKED, UNFINISHED, draw_series, mark_unfinished
from dypy.plotting._settings import chosen, ink, open_frame
from dypy.plotting._style import MOST_DISTINCT, colours
from dypy.plotting._text import Label, source_of
from dypy.results import Estimate, SweepResult
from dypy.results._uncertainty import Uncertainty

_ON_TOP = "exact on top"
_EXACT_DASHES = ("--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)))
_UNNAMED = "Value"


class MeasureCurves(Graph):
    """On axes that already hold curves, it takes other colours, and dashes if it is exact."""

    name = "a measure over one parameter"
    own_options = ("colors", "label", "legend_location", "y_label")

    def __init__(self, sweep: SweepResult, options: Options) -> None:
        warn_of_unknown_labels(options, sweep.labels)
        self.options, self.labels, self.quantity = options, sweep.labels, sweep.uncertainty.quantity
        (self.scale,) = (Scale(name, values) for name, values in sweep.axes.items())
        arrays = _drawable(sweep.data, sweep.uncertainty)
        self.means, self.lows, self.highs = (self.scale.arranged(own, 0) for own in arrays)
        self.is_unfinished = self.scale.arranged(sweep.unfinished.astype(np.float64), 0) > 0
        self.is_exact = self.quantity.kind == "exact"
        self.palette = Palette(self.labels, np.nan_to_num(np.abs(self.means)).max(axis=0), options)
        if options.label is not None:
            self.palette.labels = [
                f"{options.label}: {own}" if len(self.labels) > 1 else options.label for own in self.labels
            ]
        self.has_key = len(self.labels) > 1 or options.label is not None or self.is_unfinished.any()
        self.key_width = self.palette.key_width() if self.has_key else 0.0

    def draw(self, panels: list[Axes]) -> None:
        (ax,) = panels
        named = [line for line in ax.lines if _has_name(line)]
        earlier = [line for line in named if line.get_label() != UNFINISHED]
        has_axis = bool(earlier) and bool(ax.get_xlabel()) and not self.scale.categorical
        self._stand_out_from(earlier)
        if self.scale.categorical:
            handles = _draw_points(ax, self.scale, self.means, self.lows, self.highs, self.palette)
        else:
            handles = self._draw_lines(ax, marks_axis=not has_axis)
        self._name_quantity(ax, earlier)
        add_reference_lines(ax, self.options.linearray)
        x = np.repeat(self.scale.positions, len(self.labels))
        # A point that has no value still belongs to the axis, and is crossed out at the foot of the others.
        ax.update_datalim(np.column_stack([x, np.ones_like(x)]), updatey=False)
        ax.autoscale_view()
        y = np.nan_to_num(self.means.ravel(), nan=ax.get_ylim()[0])
        crosses = mark_unfinished(ax, np.repeat(self.is_unfinished, len(self.labels)), x, y)
        crosses += [line for line in named if line not in earlier]
        if self.has_key or earlier or crosses:
            self.palette.add_key(ax, handles, before=earlier, after=crosses[:1])

    def _name_quantity(self, ax: Axes, earlier: list[Line2D]) -> None:
        """The user's own name for a lone curve says more than "Average", until a second one joins it."""
        name, present = self.quantity.name, source_of(ax.get_ylabel())
        if name in ("Average", _UNNAMED) and len(self.labels) == 1 and not earlier:
            name = self.labels[0]
        is_of_another = name == "Average" and present in [source_of(line.get_label()) for line in earlier]
        if self.options.y_label is not None or present in ("", _UNNAMED) or is_of_another:
            ax.set_ylabel(self.y_label(name))

    def _stand_out_from(self, earlier: list[Line2D]) -> None:
        palette, count = self.palette, len(self.labels)
        if not earlier:
            return
        if self.is_exact and self.options.label is None:
            taken = [source_of(line.get_label()) for line in earlier]
            palette.labels = [
                "Exact" if label == _UNNAMED else f"{label} (exact)" if label in taken else label
                for label in self.labels
            ]
        if self.options.colors or self.options.shading:
            return
        if self.is_exact and count <= len(_EXACT_DASHES):
            palette.colours = [ink()] * count
        elif not self.is_exact and len(earlier) + count <= MOST_DISTINCT:
            palette.colours = colours(len(earlier) + count)[len(earlier) :]

    def _draw_lines(self, ax: Axes, marks_axis: bool) -> list[Artist]:
        is_on_top = self.is_exact and bool(ax.lines)
        dashes_taken = sum(line.get_gid() == _ON_TOP for line in ax.lines)
        marked = len(self.means) <= MOST_MARKED and not (self.options.hide_markers or self.is_exact)
        handles = draw_series(ax, self.scale, self.means, self.palette, marked=marked, marks_axis=marks_axis)
        for index, line in enumerate(handles):
            if is_on_top:
                dashes = _EXACT_DASHES[(dashes_taken + index) % len(_EXACT_DASHES)]
                line.set(linestyle=dashes, linewidth=1.2, zorder=2.5, gid=_ON_TOP)
            elif not self.is_exact and index not in self.palette.background:
                bounds, colour = (self.lows[:, index], self.highs[:, index]), self.palette.colours[index]
                ax.fill_between(self.scale.positions, *bounds, color=colour, alpha=0.25, linewidth=0)
        return handles


class EstimatePoints(Graph):
    name = "an estimate"
    own_options = ("colors", "y_label")

    def __init__(self, estimate: Estimate, options: Options) -> None:
        warn_of_unknown_labels(options, estimate.labels)
        self.options, self.estimate = options, estimate
        self.panel_size = (min(2.2 + 0.7 * len(estimate.labels), 7.5), 3.3)

    def draw(self, panels: list[Axes]) -> None:
        (ax,), estimate = panels, self.estimate
        means, lows, highs = _drawable(np.array([estimate[label] for label in estimate.labels]), estimate.uncertainty)
        palette = Palette(estimate.labels, np.nan_to_num(np.abs(means)), self.options)
        for index in range(len(means)):
            _draw_point(ax, np.array([index]), means[[index]], lows[[index]], highs[[index]], palette, index)
        name = f"{estimate.unfinished:,} runs unfinished" if estimate.unfinished else ""
        _mark_categories(ax, Scale(name, np.array(estimate.labels)))
        ax.set_ylabel(self.y_label(estimate.uncertainty.quantity.name))
        add_reference_lines(ax, self.options.linearray)


def _has_name(line: Line2D) -> bool:
    """matplotlib takes a leading underscore for no name, but a strategy's may have one."""
    return isinstance(line.get_label(), Label) or not str(line.get_label()).startswith("_")


def _drawable(means: Floats, uncertainty: Uncertainty) -> list[Floats]:
    """The means and the ends of their intervals, with NaN for what is infinite or rests on one run."""
    rests_on_one_run = np.isnan(uncertainty.errors) & ~np.isnan(means)
    bounds = [np.where(rests_on_one_run, np.nan, own) for own in uncertainty.intervals(means)]
    return [np.where(np.isfinite(own), own, np.nan) for own in (means, *bounds)]


def _draw_points(ax: Axes, scale: Scale, means: Floats, lows: Floats, highs: Floats, palette: Palette) -> list[Artist]:
    """Nothing lies between two categories, so they get no line."""
    count, handles = means.shape[1], []
    for index in range(count):
        x = scale.positions + 0.5 * ((index + 0.5) / count - 0.5)
        handles.append(_draw_point(ax, x, means[:, index], lows[:, index], highs[:, index], palette, index))
    _mark_categories(ax, scale)
    return handles


def _draw_point(
    ax: Axes, x: Floats, means: Floats, lows: Floats, highs: Floats, palette: Palette, index: int
) -> Artist:
    ax.vlines(x, lows, highs, color=palette.colours[index])
    (points,) = ax.plot(x, means, marker="o", markersize=chosen("lines.markersize", 4), **palette.line(index))
    points.set_linestyle("")
    return points


def _mark_categories(ax: Axes, scale: Scale) -> None:
    scale.mark(ax.xaxis)
    ax.set_xlim(-0.7, len(scale.positions) - 0.3)
    open_frame(ax)
