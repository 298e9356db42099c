"""The graph options, checked."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from matplotlib import colormaps
from matplotlib.colors import Colormap, LinearSegmentedColormap, is_color_like, to_hex
from matplotlib.legend import Legend

from dypy._input import checks
from dypy._input.checks import refusal
from dypy._input.keywords import GRAPH_FLAGS, GRAPH_SETTINGS, STRIPS, advice_on, is_keyword_elsewhere, keyword_dict
from dypy._input.warn import warn
from dypy.plotting._figures import checked_path

_NAMES = {name.lower().replace("_", ""): name for name in (*GRAPH_FLAGS, *GRAPH_SETTINGS)}
_OF_EVERY_GRAPH = "smallfont largefont nolegend grid hide_markers title shading type lineArray save".split()
# They say what is drawn, or where.
_OF_SUBSTANCE = (*"save type area histogram graph_payoffs turns threshold options ax".split(), *map(str.lower, STRIPS))
_OF_SAVING = re.compile(
    r"sav|file|fname|path|folder|dir$|directory|export|write|^store|^dest|^out(?!line)|dpi|png|pdf|svg"
    r"|^(fig|figure|image|img)_?(name|format)$|^(format|fmt|ext|extension)$"
)
_A_FILE = re.compile(r".*\.(png|pdf|svgz?|e?ps|pgf|jpe?g|tiff?|webp|gif|mp4|html|csv|npz)", re.IGNORECASE)
# None of them reaches white, where a line would vanish.
_SHADINGS = {
    "red": ("#fcbba1", "#ef3b2c", "#67000d"),
    "green": ("#b8e0b0", "#41ab5d", "#00441b"),
    "blue": ("#b5d4ec", "#4292c6", "#08306b"),
    "redblue": ("#a50f15", "#f08a65", "#b9a7c9", "#62a5d2", "#08458c"),
}


@dataclass(frozen=True)
class GraphOptions:
    """Each setting is under its name in lower case."""

    flags: dict[str, bool]  # those that were given
    title: str | Callable[[int], str] | None = None
    label: str | None = None
    y_label: str | None = None
    legend_location: str | None = None
    colors: list[str] | dict[str, str] | None = None
    shading: Colormap | None = None
    type: str | None = None
    threshold: float | None = None
    linearray: tuple[list[float], ...] = ()
    save: Path | None = None

    def has(self, flag: str) -> bool:
        return self.flags.get(flag, False)

    @property
    def font_size(self) -> str | None:
        """Relative to the user's matplotlib settings, which None leaves in force."""
        return "small" if self.has("smallfont") else "x-large" if self.has("largefont") else None

    def warn_of_unused(self, used: Collection[str], graph: str) -> None:
        for name in _NAMES.values():
            setting = getattr(self, name.lower(), None)
            if (self.has(name) or setting or setting == 0) and name not in (*used, *_OF_EVERY_GRAPH):
                warn(f"the graph option {name!r} has no effect on {graph}. Leave it out.")

    def warn_of_unknown(self, labels: Collection[str]) -> None:
        for label in self.colors if isinstance(self.colors, dict) else ():
            if label not in labels:
                warn(f"colors has the label {label!r}, which this graph does not. {checks.nearest(label, labels)}")


def checked_options(*given: Mapping[str, object]) -> GraphOptions:
    """Flags may be keys or entries of `options`, and a name's letter case and underscores do not matter."""
    values: dict[str, Any] = {}
    for spelling, value in (entry for options in given for entry in _entries(options)):
        if (name := _known(spelling)) is None:
            _refuse_or_warn(spelling, value)
        elif value is not None and (value is not False or name in GRAPH_FLAGS):
            checked = _CHECKS.get(name, checks.flag)(name, value)
            if values.setdefault(name, checked) != checked:
                raise ValueError(f"the graph option {name!r} must be given once; got it twice, with different values")
    for first, second in (("smallfont", "largefont"), ("colors", "shading")):
        if values.get(first) and values.get(second):
            raise ValueError(f"the graph options must hold {first} or {second}; got both")
    if values.get("nolegend") and values.get("legend_location"):
        warn("the graph option 'legend_location' has no effect beside 'nolegend'. Give only one.")
    flags = {name: value for name, value in values.items() if name in GRAPH_FLAGS}
    return GraphOptions(flags, **{name.lower(): value for name, value in values.items() if name not in flags})


def _known(spelling: str) -> str | None:
    return _NAMES.get(spelling.lower().replace("_", ""))


def _entries(given: Mapping[str, object]) -> Iterator[tuple[str, object]]:
    for name, value in keyword_dict("the graph options", given).items():
        if name.lower() != "options":
            yield name, value
        elif value is not None:
            for flag in value if checks.is_sequence(value) or isinstance(value, set | frozenset) else [value]:
                if not isinstance(flag, str) or _known(flag) in GRAPH_SETTINGS:
                    error = ValueError if isinstance(flag, str) else TypeError
                    raise error(refusal("options", f"a list of flags, out of {', '.join(GRAPH_FLAGS)}", value))
                yield flag, True


def _refuse_or_warn(name: str, value: object) -> None:
    """The paper's code and its forks have many options that only dress a figure. Those get a warning."""
    advice = advice_on(name, _NAMES.values())
    if is_of_saving := _OF_SAVING.search(name.lower()) or _A_FILE.fullmatch(str(value)):
        advice = "To write the figure, give 'save' a file name. matplotlib's savefig settings do the rest."
    is_misspelt = get_close_matches(name.lower(), _OF_SUBSTANCE, cutoff=0.75)
    if value is not None and (is_of_saving or is_misspelt or is_keyword_elsewhere(name)):
        raise TypeError(f"there is no graph option {name!r}. {advice}")
    warn(f"the graph option {name!r} is unknown and has no effect. {advice}")


def _text(name: str, value: object) -> Any:
    # The paper's code takes a function of the panel's index for a title. It is tried now, before the run.
    text = value(0) if name == "title" and callable(value) else value
    if not isinstance(text, str):
        raise TypeError(refusal(name, "text", text))
    return value


def _location(name: str, value: object) -> str:
    for place, code in Legend.codes.items():
        if (isinstance(value, str) and value.lower() == place) or (type(value) is int and value == code):
            return place
    allowed = "one of " + ", ".join(map(repr, Legend.codes))
    raise (ValueError if isinstance(value, str) else TypeError)(refusal(name, allowed, value))


def _colours(name: str, value: Any) -> list[str] | dict[str, str]:
    def checked(colour: Any) -> str:
        if not is_color_like(colour):
            raise ValueError(refusal("each of colors", "a matplotlib colour, such as 'navy' or '#0072b2'", colour))
        return to_hex(colour, keep_alpha=True)

    if isinstance(value, Mapping):
        return {str(label): checked(colour) for label, colour in value.items()}
    value = [value] if isinstance(value, str) else value
    if not checks.is_sequence(value) or not len(value):
        error = ValueError if checks.is_sequence(value) else TypeError
        raise error(refusal(name, "a list of colours, or a dict from label to colour", value))
    return [checked(colour) for colour in value]


def _shading(name: str, value: object) -> Colormap | None:
    if isinstance(value, Colormap):
        return value
    message = refusal(name, "'red', 'green', 'blue', 'redblue' or a colormap's name", value)
    if not isinstance(value, str):
        raise TypeError(message)
    # The paper's code takes the number of shades too, as in "blue,5". Here there is always one for each strategy.
    if (shade := re.sub(r",\s*\d+$", "", value.lower())) in _SHADINGS:
        return LinearSegmentedColormap.from_list(shade, _SHADINGS[shade])
    names = {known.lower(): known for known in colormaps}
    if value.lower() in names:
        return colormaps[value if value in colormaps else names[value.lower()]]
    advice = checks.nearest(value, [*_SHADINGS, *colormaps])
    if get_close_matches(shade, names, cutoff=0.9) and not is_color_like(shade):  # It is a misspelt colormap.
        raise ValueError(f"{message}. {advice}")
    # Forks of the paper's code have schemes of their own.
    warn(f"the shading {value!r} is unknown, so the usual colours are used. {advice}")
    return None


def _threshold(name: str, value: object) -> float:
    share = checks.number(name, value)
    if not 0 <= share < 1:
        raise ValueError(refusal(name, "a share of at least 0 and below 1, such as 0.05 for 5%", value))
    return share


def _lines(name: str, value: object) -> tuple[list[float], ...]:
    lines = checks.array(name, value)
    if lines.size and (lines.ndim not in (1, 2) or lines.shape[-1] != 4):
        raise ValueError(refusal(name, "a list of lines, each (x0, x1, y0, y1)", value))
    return tuple(lines.reshape(-1, 4).tolist())


_CHECKS: dict[str, Callable[[str, object], object]] = {
    **dict.fromkeys(("title", "label", "y_label"), _text),
    "type": lambda name, value: _text(name, value).lower(),  # Each graph has its own choices.
    "legend_location": _location,
    "colors": _colours,
    "shading": _shading,
    "threshold": _threshold,
    "lineArray": _lines,
    "save": lambda name, value: checked_path(value),
}
