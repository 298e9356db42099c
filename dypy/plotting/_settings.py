"""The user's matplotlib settings. Each one that they have changed takes the place of DyPy's own choice."""

from typing import Any

import numpy as np
from matplotlib import rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb, to_rgba


def chosen(name: Any, ours: Any) -> Any:
    return ours if rcParams[name] == rcParamsDefault[name] else rcParams[name]


def chosen_colours() -> list[str]:
    cycle = chosen("axes.prop_cycle", None)
    return [] if cycle is None else [to_hex(colour) for colour in cycle.by_key().get("color", ())]


def ink() -> str:
    """The colour of lines that are not data."""
    return to_hex(chosen("text.color", "#333333"))


def paper(background: Any = None) -> Any:
    """The background as an opaque colour. Behind a clear one lies black if the text is light, and else white."""
    background = rcParams["figure.facecolor"] if background is None else background
    *colour, opacity = to_rgba(background)
    behind = 0 if has_light_text() else 1
    return background if opacity == 1 else to_hex(tuple(opacity * np.array(colour) + (1 - opacity) * behind))


def has_light_text() -> bool:
    return sum(to_rgb(ink())) > 1.5


def is_transparent() -> bool:
    backgrounds = rcParams["figure.facecolor"], chosen("savefig.facecolor", "white")
    return rcParams["savefig.transparent"] or any(to_rgba(own)[3] < 1 for own in backgrounds)


def open_frame(ax: Axes) -> None:
    """Only the left and bottom spines, unless the user's settings say which to draw."""
    if all(chosen(f"axes.spines.{side}", None) is None for side in ("left", "bottom", "top", "right")):
        ax.spines[["top", "right"]].set_visible(False)
