"""Keeping texts from overprinting, by measuring them."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from dypy._input.checks import Floats
from dypy.plotting._style import figure_of

_SHRINK = 0.88
_MOST_SHRINKS = 12
_LEAST_DRAWING = 0.3  # of the axes' width or height


def fit_labels(ax: Axes, labels: Sequence[Text], drawing: Floats) -> None:
    """Give the axes an equal aspect, and limits that hold the points of `drawing` and the labels around them."""
    for label in labels:
        label.set_in_layout(False)
    if engine := figure_of(ax).get_layout_engine():
        engine.execute(figure_of(ax))
    anchors = np.array([label.get_position() for label in labels])
    points = np.vstack([anchors, drawing])
    centre, room = np.array([0, (points[:, 1].min() + points[:, 1].max()) / 2]), np.array(ax.bbox.size) / 2
    for _ in range(_MOST_SHRINKS):
        # How far each label reaches beyond its anchor, away from the centre, in pixels.
        boxes = np.array([label.get_window_extent().get_points() for label in labels])
        reach = np.abs(boxes - ax.transData.transform(anchors)[:, None]).max(axis=1) + 3
        left = np.vstack([room - reach, np.broadcast_to(room - 3, drawing.shape)])
        scale = float((left / np.maximum(np.abs(points - centre), 1e-9)).min())
        least = _LEAST_DRAWING * room.min()
        limits = centre + np.outer([-1, 1], room / max(scale, least))
        ax.set(xlim=limits[:, 0], ylim=limits[:, 1], aspect="equal")
        if scale >= least and not _any_overlap([label.get_window_extent() for label in labels]):
            return
        _shrink(labels)


def place_along(ax: Axes, numbers: Sequence[tuple[Text, Floats]]) -> None:
    """Put each text on its own curve, as near to the middle as the others leave room for."""
    for _ in range(_MOST_SHRINKS if numbers else 0):
        taken: list[Bbox] = []
        for text, curve in numbers:
            text.set(position=(0, 0), in_layout=False)
            box = text.get_window_extent().padded(0.2 * float(text.get_fontsize()))
            # Just off the middle, where it would meet the number of an arrow that crosses it.
            spots = curve[sorted(range(4, len(curve) - 6), key=lambda place: abs(place - 0.4 * len(curve)))]
            boxes = [box.translated(*own) for own in ax.transData.transform(spots) - ax.transData.transform((0, 0))]
            best = int(np.argmin([own.count_overlaps(taken) for own in boxes]))
            text.set_position(tuple(spots[best]))
            taken.append(boxes[best])
        if not _any_overlap(taken):
            return
        _shrink([text for text, _ in numbers])


def _any_overlap(boxes: Sequence[Bbox]) -> bool:
    return any(one.fully_overlaps(other) for one, other in combinations(boxes, 2))


def _shrink(texts: Sequence[Text]) -> None:
    for text in texts:
        text.set_fontsize(_SHRINK * float(text.get_fontsize()))
