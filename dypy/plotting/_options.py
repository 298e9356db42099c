"""The graph options, checked."""

import inspect
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib import colormaps
from matplotlib.colors import Colormap, LinearSegmentedColormap, is_color_like, to_hex
from matplotlib.legend import Legend

from dypy._input import checks
from dypy._input.checks import refusal
from dypy._input.keywords import keyword_dict
from dypy.plotting._saving import checked_path

# None of them reaches white, where a line would vanish.
_SHADINGS = {
    "red": ("#fcbba1", "#ef3b2c", "#67000d"),
    "green": ("#b8e0b0", "#41ab5d", "#00441b"),
    "blue": ("#b5d4ec", "#4292c6", "#08306b"),
    "redblue": ("#a50f15", "#f08a65", "#b9a7c9", "#62a5d2", "#08458c"),
}


@dataclass(frozen=True)
class Options:
    """Each field is an option's name in lower case."""

    area: bool = False
    smallfont: bool = False
    largefont: bool = False
    nolegend: bool = False
    grid: bool = False
    graph_payoffs: bool = False
    payoffline: bool = False
    modestratline: bool = False
    meanstratline: bool = False
    title: str | None = None
    legend_location: str | None = None
    colors: list[str] | dict[str, str] | None = None
    shading: Colormap | None = None
    type: str | None = None
    linearray: tuple[list[float], ...] = ()
    save: Path | None = None

    @property
    def font_size(self) -> str | None:
        """Relative to the user's matplotlib settings, which None leaves in force."""
        return "small" if self.smallfont else "x-large" if self.largefont else None


def checked_options(given: Mapping[str, object]) -> Options:
    """Flags may be keys or entries of `options`, and any name may be in any letter case."""
    values: dict[str, Any] = {}
    for name, value in _entries(given):
        known = _NAMES.get(name.lower())
        if known is None:
            warn(f"the graph option {name!r} is unknown and has no effect. {checks.nearest(name, _NAMES.values())}")
        elif value is not None and value is not False:
            values[name.lower()] = checks.flag(known, value) if known in _FLAGS else _SETTINGS[known](value)
    for first, second in (("smallfont", "largefont"), ("colors", "shading")):
        if values.get(first) and values.get(second):
            raise ValueError(f"the graph options must hold {first} or {second}; got both")
    return Options(**values)


def warn_of_unused(options: Options, used: Collection[str], graph: str) -> None:
    for field, name in _NAMES.items():
        if getattr(options, field) and name not in used and name not in _OF_EVERY_GRAPH:
            warn(f"the graph option {name!r} has no effect on {graph}")


def warn(message: str) -> None:
    """Warn at the user's own line, however deep the call."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and str(frame.f_globals.get("__package__")).partition(".")[0] == "dypy":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def _entries(given: Mapping[str, object]) -> list[tuple[str, object]]:
    entries = []
    for name, value in keyword_dict("the graph options", given).items():
        if name.lower() != "options":
            entries.append((name, value))
        elif value is not None:
            flags = list(value) if checks.is_sequence(value) or isinstance(value, set | frozenset) else [value]
            if not all(isinstance(flag, str) for flag in flags):
                raise TypeError(refusal("options", "a list of flags' names, such as ['area', 'grid']", value))
            if any(_NAMES.get(flag.lower()) in _SETTINGS for flag in flags):
                raise ValueError(refusal("options", f"a list of flags, out of {', '.join(_FLAGS)}", value))
            entries += [(flag, True) for flag in flags]
    return entries


def _title(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(refusal("title", "text", value))
    return value


def _choice(name: str, value: object, choices: Collection[str]) -> str:
    if isinstance(value, str) and value.lower() in choices:
        return value.lower()
    allowed = "one of " + ", ".join(map(repr, choices))
    raise (ValueError if isinstance(value, str) else TypeError)(refusal(name, allowed, value))


def _location(value: object) -> str:
    places = {code: name for name, code in Legend.codes.items()}
    return _choice("legend_location", places.get(value, value) if type(value) is int else value, Legend.codes)


def _colours(value: Any) -> list[str] | dict[str, str]:
    def checked(colour: Any) -> str:
        if not is_color_like(colour):
            raise ValueError(refusal("each of colors", "a matplotlib colour, such as 'navy' or '#0072b2'", colour))
        return to_hex(colour, keep_alpha=True)

    if isinstance(value, Mapping):
        return {str(label): checked(colour) for label, colour in value.items()}
    if isinstance(value, str):
        return [checked(value)]
    if not checks.is_sequence(value) or not len(value):
        error = ValueError if checks.is_sequence(value) else TypeError
        raise error(refusal("colors", "a list of colours, or a dict from label to colour", value))
    return [checked(colour) for colour in value]


def _shading(value: object) -> Colormap:
    if isinstance(value, Colormap):
        return value
    allowed = "'red', 'green', 'blue', 'redblue' or a colormap's name"
    if not isinstance(value, str):
        raise TypeError(refusal("shading", allowed, value))
    if value.lower() in _SHADINGS:
        return LinearSegmentedColormap.from_list(value.lower(), _SHADINGS[value.lower()])
    names = {name.lower(): name for name in colormaps}
    if value.lower() not in names:
        raise ValueError(f"{refusal('shading', allowed, value)}. {checks.nearest(value, [*_SHADINGS, *colormaps])}")
    return colormaps[value if value in colormaps else names[value.lower()]]


def _lines(value: object) -> tuple[list[float], ...]:
    lines = checks.array("lineArray", value)
    if lines.size and (lines.ndim not in (1, 2) or lines.shape[-1] != 4):
        raise ValueError(refusal("lineArray", "a list of lines, each (x0, x1, y0, y1)", value))
    return tuple(lines.reshape(-1, 4).tolist())


STRIPS = ("payoffLine", "modeStratLine", "meanStratLine")
_FLAGS = ("area", "smallfont", "largefont", "nolegend", "grid", "graph_payoffs", *STRIPS)
_SETTINGS: dict[str, Callable[[object], object]] = {
    "title": _title,
    "legend_location": _location,
    "colors": _colours,
    "shading": _shading,
    "type": lambda value: _choice("type", value, ("2d", "contour", "3d")),
    "lineArray": _lines,
    "save": checked_path,
}
_NAMES = {name.lower(): name for name in (*_FLAGS, *_SETTINGS)}
_OF_EVERY_GRAPH = ("smallfont", "largefont", "nolegend", "grid", "title", "shading", "type", "lineArray", "save")
