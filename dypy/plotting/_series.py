"""Several series over one axis: lines or stacked areas, and bars over categories."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from dypy._input.checks import Floats
from dypy.plotting._palette import Palette
from dypy.plotting._scale import Scale
from dypy.plotting._settings import chosen, open_frame
from dypy.plotting._style import MOST_DISTINCT

MOST_MARKED = 31
UNFINISHED = "Unfinished runs"
_MARKERS = "os^DvP*X<>"


def draw_series(
    ax: Axes,
    scale: Scale,
    values: Floats,
    palette: Palette,
    stacked: bool = False,
    marked: bool = False,
    marks_axis: bool = True,
) -> list[Artist]:
    """Draw `values` [position, label], and return a legend handle for each label."""
    x, count = scale.positions, values.shape[1]
    tops = values.cumsum(axis=1)
    # Many corners would make a PDF of many megabytes, and smoothing leaves pale seams between thin areas.
    huge, smooth = values.size > 10**5, count <= MOST_DISTINCT
    handles: list[Artist] = []
    for index, (own, top) in enumerate(zip(values.T, tops.T, strict=True)):
        if scale.categorical and stacked:
            handles.append(ax.bar(x, own, 0.7, top - own, **palette.patch(index))[0])
        elif scale.categorical:
            handles.append(ax.bar(x + 0.8 * ((index + 0.5) / count - 0.5), own, 0.8 / count, **palette.patch(index))[0])
        elif stacked:
            handles += [ax.fill_between(x, top - own, top, rasterized=huge, antialiased=smooth, **palette.patch(index))]
        else:
            marker = _MARKERS[index % len(_MARKERS)] if marked and index not in palette.background else ""
            handles += ax.plot(x, own, marker=marker, markersize=chosen("lines.markersize", 4), **palette.line(index))
    if not marks_axis:
        return handles
    scale.mark(ax.xaxis)
    if scale.categorical:
        ax.set_xlim(-0.7, len(x) - 0.3)
    else:
        ax.set_xmargin(chosen("axes.xmargin", 0.02 if marked and not stacked else 0))
    open_frame(ax)
    return handles


def mark_unfinished(ax: Axes, is_unfinished: NDArray[np.bool_], *coordinates: Floats) -> list[Artist]:
    """Cross out the points at which some runs were not decided. Returns the legend's handle, if there are any."""
    if not is_unfinished.any():
        return []
    points, edge = [own[is_unfinished] for own in coordinates], [withStroke(linewidth=2.4, foreground="white")]
    return [*ax.plot(*points, "kx", path_effects=edge, clip_on=False, zorder=3, label=UNFINISHED)]


def show_shares(ax: Axes, scale: Scale, shares: Floats, stacked: bool) -> None:
    """Let the vertical axis run from 0 to 1, or to the highest share where many strategies keep all of them low."""
    top = float(np.max(shares)) if shares.shape[1] > MOST_DISTINCT and not stacked and shares.any() else 1.0
    margin = 0 if stacked or scale.categorical else 0.02 * top  # keeps a line at 0 or 1 clear of the frame
    ax.set_ylim(-margin, top + margin)
