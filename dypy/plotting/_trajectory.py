"""Frequencies and payoffs over the generations."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from dypy._input.checks import Floats, Ints
from dypy._input.places import STRIPS
from dypy.plotting._options import Options
from dypy.plotting._palette import Palette, warn_of_unknown_labels
from dypy.plotting._panels import Graph, add_reference_lines
from dypy.plotting._scale import Scale
from dypy.plotting._series import draw_series, show_shares
from dypy.plotting._strips import STRIP_INCHES, add_strips, strips_of
from dypy.plotting._style import MOST_DISTINCT, literal
from dypy.results import Result

# Far more than a page can resolve. matplotlib fails on areas with millions of corners.
_MOST_ROWS = 20_001
_MOST_ROWS_OF_A_RUN = 2_001


class ByPlayerType(Graph):
    """A row of panels for each player type, with a key to its strategies."""

    is_by_row = True

    def __init__(self, result: Result, options: Options, ordered: bool = False) -> None:
        warn_of_unknown_labels(options, [label for own in result.strategy_labels for label in own])
        self.result = result
        self.options = options
        self.palettes = [
            Palette(labels, frequencies.max(axis=0), options, ordered)
            for labels, frequencies in zip(result.strategy_labels, result.frequencies, strict=True)
        ]
        self.count = len(self.palettes)
        self.key_width = max(palette.key_width() for palette in self.palettes)
        if self.count > 1 and max(map(len, result.strategy_labels)) < MOST_DISTINCT - 1:
            self.panel_size = (4.9, 2.4)

    def name_player(self, ax: Axes, player: int) -> None:
        if len(self.palettes) > 1:
            ax.set_title(literal(self.result.player_labels[player]))


class Trajectory(ByPlayerType):
    name = "a trajectory"
    own_options = ("area", "colors", "legend_location", "y_label", "graph_payoffs", *STRIPS)

    def __init__(self, result: Result, options: Options) -> None:
        strips = options.payoffline + options.modestratline + options.meanstratline
        super().__init__(result, options, ordered=strips > 0)  # A strip cannot show dashes or hatching.
        width, height = self.panel_size
        if options.graph_payoffs:
            self.count, self.columns, width = 2 * self.count, 2, 4.3 if strips else 3.9
        if strips:
            self.key_width = max(self.key_width, 1.0)
        self.panel_size = (width, height + strips * STRIP_INCHES)

    def draw(self, panels: list[Axes]) -> None:
        result, options = self.result, self.options
        rows = _even_rows(len(result.generations), _MOST_ROWS)
        scale = Scale("Generation", result.generations[rows])
        mean = len(result.final_counts[0]) > 1
        for player, palette in enumerate(self.palettes):
            frequencies, payoffs = result.frequencies[player][rows], result.payoffs[player][rows]
            ax = panels[player * self.columns]
            handles = draw_series(ax, scale, frequencies, palette, options.area)
            if result.run_frequencies is not None and not options.area:
                _draw_runs(ax, result.generations, result.run_frequencies[player], palette)
            show_shares(ax, scale, frequencies, options.area)
            ax.set_ylabel(self.y_label("Mean frequency" if mean else "Frequency"))
            add_reference_lines(ax, options.linearray)
            if strips := strips_of(frequencies, payoffs, options):
                add_strips(ax, scale, strips, palette, options)
            self.name_player(ax, player)
            if options.graph_payoffs:
                ax = panels[2 * player + 1]
                handles = draw_series(ax, scale, payoffs, palette)
                ax.set_ylabel("Mean payoff" if mean else "Payoff")
                self.name_player(ax, player)
            palette.add_key(ax, handles)


def _even_rows(recorded: int, most: int) -> Ints:
    """The ends, and a row from each of equal stretches. Its place there varies, or a short cycle could look still."""
    if recorded <= most:
        return np.arange(recorded)
    starts = np.linspace(1, recorded - 1, most - 1).astype(np.int64)
    return np.concatenate([[0], np.random.default_rng(0).integers(starts[:-1], starts[1:]), [recorded - 1]])


def _draw_runs(ax: Axes, generations: Ints, runs: Floats, palette: Palette) -> None:
    """Each run's own frequencies [run, row, strategy], thin and under the mean. The more there are, the fainter."""
    rows, alpha = _even_rows(len(generations), _MOST_ROWS_OF_A_RUN), min(0.45, max(0.05, 1.5 / len(runs) ** 0.5))
    for index in sorted(set(range(runs.shape[2])) - set(palette.background)):
        lines = [np.column_stack([generations[rows], own[rows, index]]) for own in runs]
        thin = LineCollection(lines, colors=palette.colours[index], linewidths=0.5, alpha=alpha, zorder=1.5)
        thin.set_rasterized(len(runs) * len(rows) > 10**5)
        ax.add_collection(thin)
