"""Graph options that DyPy does not have. The paper's code and its forks have many that only dress a figure."""

import os
import re
from collections.abc import Collection
from difflib import get_close_matches

from dypy._input.places import STRIPS, advice_on, is_keyword_elsewhere
from dypy._input.warn import warn

_OF_SAVING = re.compile(
    r"sav|file|fname|path|folder|dir$|directory|export|write|^store|^dest|^out(?!line)|dpi|png|pdf|svg"
    r"|^(fig|figure|image|img)_?(name|format)$|^(format|fmt|ext|extension)$"
)
_A_FILE = re.compile(r".*\.(png|pdf|svgz?|e?ps|pgf|jpe?g|tiff?|webp|gif|mp4|html|csv|npz)", re.IGNORECASE)
# They say what is drawn, or where.
_OF_SUBSTANCE = ("save", "type", "area", "histogram", "graph_payoffs", "options", "ax", *map(str.lower, STRIPS))
_SLIP = 0.75  # the share of letters that a mistyped word keeps


def refuse_or_warn(name: str, value: object, known: Collection[str]) -> None:
    """Refuse an option that may have been meant to save the figure, or to change the job or what is drawn."""
    names_a_file = isinstance(value, os.PathLike) or (isinstance(value, str) and _A_FILE.fullmatch(value))
    if value is not None and (names_a_file or _OF_SAVING.search(name.lower())):
        raise TypeError(
            f"there is no graph option {name!r}. To write the figure, give 'save' a file name, such as 'figure.png'. "
            "Its suffix picks the format, and matplotlib's savefig settings do the rest."
        )
    if value is not None and (is_keyword_elsewhere(name) or get_close_matches(name.lower(), _OF_SUBSTANCE, 1, _SLIP)):
        raise TypeError(f"there is no graph option {name!r}. {advice_on(name, known)}")
    warn(f"the graph option {name!r} is unknown and has no effect. {advice_on(name, known)}")
