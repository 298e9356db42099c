"""Text for LaTeX, which sets it under `text.usetex` and in a `.pgf`."""

import re

from matplotlib.texmanager import TexManager

_ESCAPES = str.maketrans(
    {letter: f"\\{letter}" for letter in "#$%&_{}"}
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        # LaTeX's default fonts have other glyphs in the places of these.
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


def escaped(text: str) -> str:
    return text.translate(_ESCAPES)


def escaped_formula(formula: str) -> str:
    """matplotlib's formulas take these signs as they are."""
    return re.sub(r"(?<!\\)[#%&]", r"\\\g<0>", formula)


def latex_can_set(text: str) -> bool:
    """Which scripts it has depends on the user's preamble, so only LaTeX can tell."""
    if text.isascii():
        return True
    try:
        TexManager().get_text_width_height_descent(text, 10)
    except RuntimeError:
        return False
    return True
