"""The graph options, checked."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from matplotlib import colormaps
from matplotlib.colors import Colormap, LinearSegmentedColormap, is_color_like, to_hex
from matplotlib.legend import Legend

from dypy._input import checks
from dypy._input.checks import refusal
from dypy._input.keywords import keyword_dict
from dypy._input.places import GRAPH_FLAGS, GRAPH_SETTINGS
from dypy._input.warn import warn
from dypy.plotting._saving import checked_path
from dypy.plotting._unknown_options import refuse_or_warn

# None of them reaches white, where a line would vanish.
_SHADINGS = {
    "red": ("#fcbba1", "#ef3b2c", "#67000d"),
    "green": ("#b8e0b0", "#41ab5d", "#00441b"),
    "blue": ("#b5d4ec", "#4292c6", "#08306b"),
    "redblue": ("#a50f15", "#f08a65", "#b9a7c9", "#62a5d2", "#08458c"),
}
_MISSPELT = 0.9  # A name that shares this much with a colormap's is meant for it.


@dataclass(frozen=True)
class Options:
    """Each field is an option's name in lower case."""

    area: bool = False
    smallfont: bool = False
    largefont: bool = False
    nolegend: bool = False
    grid: bool | None = None  # None leaves the user's matplotlib settings in force
    hide_markers: bool = False
    graph_payoffs: bool = False
    payoffline: bool = False
    modestratline: bool = False
    meanstratline: bool = False
    title: str | Callable[[int], str] | None = None
    label: str | None = None
    y_label: str | None = None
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


def checked_options(*given: Mapping[str, object]) -> Options:
    """Flags may be keys or entries of `options`, and a name's letter case and underscores do not matter."""
    values: dict[str, Any] = {}
    for name, value in (entry for own in given for entry in _entries(own)):
        if (known := _NAMES.get(_folded(name))) is None:
            refuse_or_warn(name, value, _NAMES.values())
        elif value is not None and (value is not False or known in GRAPH_FLAGS):
            checked = checks.flag(known, value) if known in GRAPH_FLAGS else _SETTINGS[known](value)
            if values.setdefault(known.lower(), checked) != checked:
                raise ValueError(f"the graph option {known!r} must be given once; got it twice, with different values")
    for first, second in (("smallfont", "largefont"), ("colors", "shading")):
        if values.get(first) and values.get(second):
            raise ValueError(f"the graph options must hold {first} or {second}; got both")
    if values.get("nolegend") and values.get("legend_location"):
        warn("the graph option 'legend_location' has no effect beside 'nolegend'. Give only one.")
    return Options(**values)


def warn_of_unused(options: Options, used: Collection[str], graph: str) -> None:
    for name in _NAMES.values():
        if getattr(options, name.lower()) and name not in used and name not in _OF_EVERY_GRAPH:
            warn(f"the graph option {name!r} has no effect on {graph}. Leave it out.")


def _entries(given: Mapping[str, object]) -> list[tuple[str, object]]:
    entries = []
    for name, value in keyword_dict("the graph options", given).items():
        if name.lower() != "options":
            entries.append((name, value))
        elif value is not None:
            flags = list(value) if checks.is_sequence(value) or isinstance(value, set | frozenset) else [value]
            if not all(isinstance(flag, str) for flag in flags):
                raise TypeError(refusal("options", "a list of flags' names, such as ['area', 'grid']", value))
            if any(_NAMES.get(_folded(flag)) in _SETTINGS for flag in flags):
                raise ValueError(refusal("options", f"a list of flags, out of {', '.join(GRAPH_FLAGS)}", value))
            entries += [(flag, True) for flag in flags]
    return entries


def _folded(name: str) -> str:
    return name.lower().replace("_", "")


def _text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(refusal(name, "text", value))
    return value


def _title(value: object) -> object:
    """The paper's code takes a function of the panel's index. It is tried now, before the run."""
    _text("title", value(0) if callable(value) else value)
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


def _shading(value: object) -> Colormap | None:
    if isinstance(value, Colormap):
        return value
    allowed = "'red', 'green', 'blue', 'redblue' or a colormap's name"
    if not isinstance(value, str):
        raise TypeError(refusal("shading", allowed, value))
    # The paper's code takes the number of shades too, as in "blue,5". Here there is always one for each strategy.
    if (shade := re.sub(r",\s*\d+$", "", value.lower())) in _SHADINGS:
        return LinearSegmentedColormap.from_list(shade, _SHADINGS[shade])
    names = {name.lower(): name for name in colormaps}
    if value.lower() in names:
        return colormaps[value if value in colormaps else names[value.lower()]]
    advice = checks.nearest(value, [*_SHADINGS, *colormaps])
    if get_close_matches(shade, names, 1, _MISSPELT) and not is_color_like(shade):
        raise ValueError(f"{refusal('shading', allowed, value)}. {advice}")
    # Forks of the paper's code have schemes of their own.
    warn(f"the shading {value!r} is unknown, so the usual colours are used. {advice}")
    return None


def _lines(value: object) -> tuple[list[float], ...]:
    lines = checks.array("lineArray", value)
    if lines.size and (lines.ndim not in (1, 2) or lines.shape[-1] != 4):
        raise ValueError(refusal("lineArray", "a list of lines, each (x0, x1, y0, y1)", value))
    return tuple(lines.reshape(-1, 4).tolist())


_SETTINGS: dict[str, Callable[[object], object]] = {
    "title": _title,
    "label": lambda value: _text("label", value),
    "y_label": lambda value: _text("y_label", value),
    "legend_location": _location,
    "colors": _colours,
    "shading": _shading,
    "type": lambda value: _choice("type", value, ("2d", "contour", "heatmap", "3d")),
    "lineArray": _lines,
    "save": checked_path,
}
_NAMES = {_folded(name): name for name in (*GRAPH_FLAGS, *GRAPH_SETTINGS)}
_OF_EVERY_GRAPH = "smallfont largefont nolegend grid hide_markers title shading type lineArray save".split()
