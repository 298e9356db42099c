"""The user's matplotlib settings. Each one that they have changed takes the place of DyPy's own choice."""

from typing import Any

from matplotlib import rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.colors import to_hex


def chosen(name: Any, ours: Any) -> Any:
    return ours if rcParams[name] == rcParamsDefault[name] else rcParams[name]


def chosen_colours() -> list[str]:
    cycle = chosen("axes.prop_cycle", None)
    return [] if cycle is None else [to_hex(colour) for colour in cycle.by_key().get("color", ())]


def ink() -> str:
    """The colour of lines that are not data."""
    return to_hex(chosen("text.color", "#333333"))


def paper() -> str:
    return to_hex(rcParams["figure.facecolor"])


def open_frame(ax: Axes) -> None:
    """Only the left and bottom spines, unless the user's settings say which to draw."""
    if all(chosen(f"axes.spines.{side}", None) is None for side in ("left", "bottom", "top", "right")):
        ax.spines[["top", "right"]].set_visible(False)
