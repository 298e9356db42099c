"""How the strategies or equilibria of a panel are told apart, and the key that says so."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, to_hex
from matplotlib.legend import Legend

from dypy._input.checks import Floats, nearest
from dypy._input.labels import UNCLASSIFIED
from dypy._input.warn import warn
from dypy.plotting._options import Options
from dypy.plotting._panels import set_font_size
from dypy.plotting._settings import chosen
from dypy.plotting._style import GREY, MOST_DISTINCT, colours, legend_beside, legend_inches, literal, magnitudes
from dypy.plotting._text import WIDEST, Label

_MOST_LISTED = 2 * MOST_DISTINCT
_LEADERS = 6
_LEGEND_ROWS = 11
_WIDEST_ON_BAR = 40  # letters
_BACKGROUND = ("#d0d0d0", "#c0c0c0")  # in turn, so that neighbouring areas can be told apart
_DASHES = ("-", "--", ":", "-.")
_HATCHES = (None, "////", "....", "xxxx")


class Palette:
    """A colour for each label. One that comes round again gets dashes or hatching too.

    Where a legend could not list them all, it lists those with the highest `peaks` and the rest are grey.
    `ordered` labels, and those that the options colour, get a colour bar instead.
    """

    def __init__(self, labels: Sequence[str], peaks: Floats, options: Options, ordered: bool = False) -> None:
        self.labels = labels
        self._options = options
        count = len(labels) - (labels[-1] == UNCLASSIFIED)
        named = options.colors if isinstance(options.colors, dict) else {}
        self.background: list[int] = []
        self._on_bar = 0
        if options.shading or (ordered and count > MOST_DISTINCT and not options.colors):
            gradient = options.shading or magnitudes()
            cycle = [to_hex(colour) for colour in gradient(np.linspace(0, 1, count) if count > 1 else [1.0])]
            self._on_bar = count if count > MOST_DISTINCT else 0
        elif isinstance(options.colors, list):
            cycle = options.colors
            self._on_bar = count if count > _MOST_LISTED else 0
        elif count > _MOST_LISTED:
            leaders = sorted(np.argsort(-peaks[:count], kind="stable")[:_LEADERS].tolist())
            cycle = [_BACKGROUND[index % 2] for index in range(count)]
            for index, colour in zip(leaders, colours(_LEADERS), strict=True):
                cycle[index] = colour
            self.background = [index for index in range(count) if index not in leaders and labels[index] not in named]
            if count - len(self.background) > _MOST_LISTED + _LEADERS:
                self._on_bar, self.background = count, []
        else:
            cycle = colours(min(count, MOST_DISTINCT))
        self.colours = [cycle[index % len(cycle)] for index in range(count)] + (cycle[count:] or [GREY])
        self.colours = [named.get(label, colour) for label, colour in zip(labels, self.colours, strict=False)]
        self._rounds = [index // len(cycle) % len(_DASHES) if index < count else 0 for index in range(len(labels))]
        self._listed = [index for index in range(self._on_bar, len(labels)) if index not in self.background]

    def line(self, index: int) -> dict[str, Any]:
        """The keywords of a label's line."""
        style = {"color": self.colours[index], "linestyle": _DASHES[self._rounds[index]], "label": self._name(index)}
        if index in self.background:
            return style | {"linewidth": 0.6, "zorder": 1.8}
        return style | ({"linewidth": chosen("lines.linewidth", 1.0)} if len(self.labels) > MOST_DISTINCT else {})

    def patch(self, index: int) -> dict[str, Any]:
        """The keywords of a label's area or bars."""
        hatch = _HATCHES[self._rounds[index]]
        # An edge would draw a hairline where the share is 0.
        edge = {"linewidth": 0, "edgecolor": "white" if hatch else "none"}
        return {"facecolor": self.colours[index], "hatch": hatch, "label": self._name(index), **edge}

    def key_width(self) -> float:
        """About how many inches the key takes beside the panel."""
        if self._options.nolegend or (self._options.legend_location and not self._on_bar):
            return 0.0
        if self._on_bar:
            return legend_inches([label[:_WIDEST_ON_BAR] for label in self.labels], self._options.font_size)
        return self._legend_columns() * legend_inches(self._legend_labels(), self._options.font_size)

    def add_key(
        self, ax: Axes, handles: Sequence[Artist], before: Sequence[Artist] = (), after: Sequence[Artist] = ()
    ) -> None:
        """`handles` are the labels' own. The other artists are listed by the labels that they have."""
        options = self._options
        if options.nolegend:
            return
        place: dict[str, Any] = {"loc": options.legend_location} if options.legend_location else {}
        if before and not place and not _is_beside(ax.get_legend()):
            place = {"loc": "best"}  # The figure was made with no room beside the axes.
        if self._on_bar:
            self._add_bar(ax)
            place = place or {"bbox_to_anchor": (1.02, 1), "borderpad": 0}
        if self._listed:
            shown = [*before, *(handles[index] for index in self._listed + self.background[:1]), *after]
            labels = [*map(_label_of, before), *self._legend_labels(), *map(_label_of, after)]
            font, columns = options.font_size, self._legend_columns()
            legend_beside(ax, shown, labels, fontsize=font, ncols=columns, columnspacing=1, **place)

    def _add_bar(self, ax: Axes) -> None:
        scale = ScalarMappable(Normalize(-0.5, self._on_bar - 0.5), ListedColormap(self.colours[: self._on_bar]))
        bar = ax.inset_axes((1.03, 0.04, 0.035, 0.82 if self._listed else 0.96))
        assert ax.figure is not None
        ax.figure.colorbar(scale, cax=bar)
        ticks = even_ticks(self._on_bar, 7)
        bar.set_yticks(ticks, [literal(self.labels[index], width=_WIDEST_ON_BAR, lines=1) for index in ticks])
        set_font_size(bar, self._options)

    def _name(self, index: int) -> str:
        return literal(self.labels[index], width=WIDEST)

    def _legend_labels(self) -> list[str]:
        others = [f"{len(self.background)} others"] if self.background else []
        return [self.labels[index] for index in self._listed] + others

    def _legend_columns(self) -> int:
        return -(-len(self._legend_labels()) // _LEGEND_ROWS)


def _is_beside(legend: Legend | None) -> bool:
    return legend is not None and legend.get_bbox_to_anchor().width == 0


def _label_of(artist: Artist) -> str | None:
    """As it was written, or None for a label that the user gave to matplotlib."""
    label = artist.get_label()
    return label.source if isinstance(label, Label) else None


def even_ticks(count: int, most: int) -> list[int]:
    """At most `most` evenly spread indices, the first and the last among them."""
    return [round(index) for index in np.linspace(0, count - 1, min(count, most)).tolist()]


def warn_of_unknown_labels(options: Options, labels: Sequence[str]) -> None:
    for label in options.colors if isinstance(options.colors, dict) else ():
        if label not in labels:
            warn(f"colors has the label {label!r}, which this graph does not. {nearest(label, labels)}")
