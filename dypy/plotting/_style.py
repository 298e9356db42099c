"""The look that all figures share.

A plot function takes `ax = axes_for(ax)`, draws in `colours(k)`, passes the user's labels through `literal`,
and ends with `legend_beside(...)` and `finish(ax, save)`, where `save` is None or comes from `checked_path`.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend

from dypy._input.checks import refusal
from dypy.plotting._fonts import add_fallback_fonts
from dypy.plotting._saving import checked_path, save_figure
from dypy.plotting._settings import chosen, chosen_colours, has_light_text, ink
from dypy.plotting._text import WIDEST, breadth, literal
from dypy.plotting._typesetting import typeset_labels
from dypy.plotting._windows import Size, new_figure

__all__ = ["GREY", "axes_for", "checked_path", "colours", "finish", "legend_beside", "literal"]

GREY = "#999999"  # for what is unclassified or in the background

# Okabe and Ito's palette, and Paul Tol's "muted" one: both were made for colour-blind readers.
_OKABE_ITO = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#000000", "#f0e442")
_MUTED = ("#332288", "#cc6677", "#117733", "#ddcc77", "#88ccee", "#882255", "#44aa99", "#999933", "#aa4499", "#000000")
MOST_DISTINCT = len(_MUTED)

_LEGEND_LINES = 12
_NARROWEST_LEGEND = 30  # letters
_LEAST_BESIDE_LEGEND = 3.0  # inches


def magnitudes() -> Colormap:
    """The colormap of shares and probabilities."""
    return colormaps.get_cmap(rcParams["image.cmap"])


def colours(count: int) -> list[str]:
    """The user's own cycle if it has enough. Else colour-blind-safe colours, distinct up to `MOST_DISTINCT`."""
    if count <= len(own := chosen_colours()):
        return own[:count]
    if count <= MOST_DISTINCT:
        palette = (_OKABE_ITO if count <= len(_OKABE_ITO) else _MUTED)[:count]
        return [ink() if colour == "#000000" and has_light_text() else colour for colour in palette]
    return [to_hex(colour) for colour in magnitudes()(np.linspace(0, 1, count))]


def axes_for(ax: object, size: Size = (6.4, 3.6), projection: str | None = None) -> Axes:
    """`ax`, or the axes of a new figure if it is None. Check the other arguments first."""
    if ax is None:
        figure = new_figure(size)
        figure.set_layout_engine("compressed")  # The constrained layout cuts texts off axes of a fixed aspect.
        return figure.add_subplot(projection=projection)
    if not isinstance(ax, Axes):
        raise TypeError(refusal("ax", "matplotlib axes", ax))
    if projection is not None and ax.name != projection:
        raise ValueError(refusal("ax", f"axes made with projection={projection!r}", ax))
    return ax


def legend_beside(ax: Axes, handles: Sequence[Artist], labels: Sequence[str | None], **options: Any) -> Legend:
    """A legend to the right of the axes. `options` are those of `Axes.legend`; a `loc` puts it inside.

    A label of None stands for that of one of the user's own artists, which is taken as it is.
    """
    beside = {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "borderaxespad": 0, "frameon": False}
    if "loc" not in options and (place := chosen("legend.loc", None)) is not None:
        options = options | {"loc": place, "bbox_to_anchor": None}
    # Older matplotlib drops an entry whose label starts with an underscore, so the texts are set afterwards.
    legend = ax.legend(handles, ["-"] * len(labels), **(options if "loc" in options else beside | options))
    room = (figure_of(ax).get_figwidth() - _LEAST_BESIDE_LEGEND) / options.get("ncols", 1)
    letters = room / _letter_inches(options.get("fontsize")) if figure_of(ax).get_layout_engine() else WIDEST
    width, lines = int(np.clip(letters, _NARROWEST_LEGEND, WIDEST)), int(np.clip(_LEGEND_LINES // len(labels), 1, 3))
    for text, handle, label in zip(legend.get_texts(), handles, labels, strict=True):
        text.set_text(handle.get_label() if label is None else literal(label, width=width, lines=lines))
    return legend


def legend_inches(labels: Sequence[str], font_size: str | None = None) -> float:
    """About how wide a column of a legend is."""
    widest = max(breadth(row) for label in labels for row in label[:WIDEST].split("\n"))
    return (min(widest, WIDEST) + 6) * _letter_inches(font_size)


def _letter_inches(font_size: str | None) -> float:
    """About how wide an ordinary letter of a legend is."""
    return 0.6 * FontProperties(size=font_size or rcParams["legend.fontsize"]).get_size_in_points() / 72


def figure_of(ax: Axes) -> Figure:
    """The whole figure, also where `ax` is in a subfigure."""
    assert ax.figure is not None
    return ax.figure.figure


def finish(ax: Axes, save: Path | None = None) -> None:
    """Make the labels ready to be drawn, and save the figure if asked to."""
    typeset_labels(figure_of(ax))
    add_fallback_fonts(figure_of(ax))
    if save is not None:
        save_figure(figure_of(ax), save)
