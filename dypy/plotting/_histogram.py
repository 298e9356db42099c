"""How many players each strategy has at the end of the runs."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, to_rgba
from matplotlib.ticker import MaxNLocator

from dypy._input.checks import Floats, Ints
from dypy.plotting._options import Options
from dypy.plotting._palette import Palette, even_ticks
from dypy.plotting._panels import add_reference_lines, set_font_size
from dypy.plotting._settings import open_frame
from dypy.plotting._style import MOST_DISTINCT, literal, magnitudes
from dypy.plotting._trajectory import ByPlayerType
from dypy.results import Result

_MOST_BINS = 51


class Histogram(ByPlayerType):
    name = "a histogram"
    own_options = ("colors", "legend_location", "y_label")

    def __init__(self, result: Result, options: Options) -> None:
        super().__init__(result, options)
        if max(map(len, result.strategy_labels)) > MOST_DISTINCT:
            self.panel_size = (4.9, 4.2)

    def draw(self, panels: list[Axes]) -> None:
        for player, (ax, palette) in enumerate(zip(panels, self.palettes, strict=True)):
            counts = self.result.final_counts[player].sum(axis=1)
            whole, total = counts.dtype.kind != "f", counts[0].sum()
            edges = _whole_bins(counts) if whole else np.linspace(0, total, _MOST_BINS)
            # Rounding can leave a real count a hair above the total.
            runs = np.array([np.histogram(own.clip(edges[0], edges[-1]), edges)[0] for own in counts.T])
            (self._draw_rows if len(runs) > MOST_DISTINCT else self._draw_overlaid)(ax, edges, runs, palette)
            infinite = self.result.parameters.get("pop_size") == 0
            ax.set_xlabel("Final share of the population" if infinite else "Final number of players")
            ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole))
            add_reference_lines(ax, self.options.linearray)
            self.name_player(ax, player)

    def _draw_overlaid(self, ax: Axes, edges: Floats, runs: Ints, palette: Palette) -> None:
        handles = []
        for index, own in enumerate(runs):
            style = palette.line(index)
            colour = style.pop("color")
            fill = to_rgba(colour, min(0.5, 1.2 / len(runs)))
            handles.append(ax.stairs(own, edges, fill=True, facecolor=fill, edgecolor=colour, linewidth=1, **style))
        ax.set_ylabel(self.y_label("Runs"))
        ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
        open_frame(ax)
        palette.add_key(ax, handles)

    def _draw_rows(self, ax: Axes, edges: Floats, runs: Ints, palette: Palette) -> None:
        """Too many to overlay: each strategy is a row, and the runs are its colours."""
        rows, colours = np.arange(len(runs) + 1) - 0.5, self.options.shading or magnitudes()
        norm = LogNorm(1, max(runs.max(), 10))
        cells = ax.pcolormesh(edges, rows, np.ma.masked_equal(runs, 0), cmap=colours, norm=norm, rasterized=True)
        ticks = even_ticks(len(runs), 20 if len(runs) <= 20 else 13)
        ax.set_yticks(ticks, [literal(palette.labels[index], width=30, lines=1) for index in ticks])
        if self.options.colors:
            for name, index in zip(ax.get_yticklabels(), ticks, strict=True):
                name.set_color(palette.colours[index])
        ax.set_ylabel(self.y_label("Strategy"))
        if not self.options.nolegend:
            set_font_size(ax.figure.colorbar(cells, ax=ax, label="Runs", format="{x:g}").ax, self.options)


def _whole_bins(counts: Ints) -> Floats:
    """Edges of bins that each span equally many whole numbers. They close in on the data in a large population."""
    total = int(counts[0].sum())
    if total <= 100:
        return np.arange(total + 2.0) - 0.5
    low, high = int(counts.min()), int(counts.max())
    width = (high - low) // _MOST_BINS + 1
    return low - 0.5 + width * np.arange((high - low) // width + 2.0)
