"""Users' labels as text that matplotlib and LaTeX draw as it was written, in bounded room."""

from __future__ import annotations

import re
import textwrap
import unicodedata

from matplotlib import rcParams
from matplotlib.mathtext import MathTextParser

from dypy.plotting._latex import escaped, escaped_formula, latex_can_set

# Tells "$x_1$" and "C$_1$" from "$5-$10" and "US$/CA$".
_FORMULA = re.compile(r"(?<!\\)(?:(?<![^\W_])\$|\$(?=[_^]))[^\s$](?:[^$\n]*[^\s$])?\$(?!\d)")
# XML allows none of these.
_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
# While a text is wrapped, a surrogate stands for each formula. No other is left in it by then.
_FIRST_STAND_IN = 0xD800
_MOST_LETTERS = 1_000
_WIDEST_FORMULAS, _TALLEST_FORMULAS = 360, 80  # in points
WIDEST = 120  # letters


class Label(str):
    """Text in the form that the user's settings need. Its `source` is as it was written.

    matplotlib calls `str` on what it is given, and so keeps this very object.
    """

    source: str
    plain: str  # for matplotlib's own typesetting
    latex: str
    uses_latex: bool

    def __str__(self) -> str:
        return self

    def followed_by(self, text: str) -> Label:
        other = literal(text, width=WIDEST)
        return _label(self.source + other.source, self.plain + other.plain, self.latex + other.latex)


def literal(*parts: object, width: int = 40, lines: int = 3) -> Label:
    """The parts in a row, in at most `lines` of about `width` letters. A longer text loses its middle.

    A well-formed `$formula$` within one part is typeset, and every other character is drawn.
    """
    sources, formulas = [source_of(part) for part in parts], list[str]()
    text = _fitted("".join(_without_formulas(_printable(own), formulas) for own in sources), width, lines)
    plain = text.replace("$", r"\$") if rcParams["text.parse_math"] else text
    return _label(
        "".join(sources),
        plain.translate(dict(enumerate(formulas, _FIRST_STAND_IN))),
        escaped(text).translate(dict(enumerate(map(escaped_formula, formulas), _FIRST_STAND_IN))),
    )


def source_of(text: object) -> str:
    return text.source if isinstance(text, Label) else str(text)


def breadth(text: str) -> float:
    """About how many ordinary letters wide a text is on one line. Measuring it could need LaTeX."""
    return sum(1.7 if letter.isupper() or letter in "mw@%" or letter > "\u036f" else 1 for letter in text)


def _label(source: str, plain: str, latex: str) -> Label:
    uses_latex = rcParams["text.usetex"] and latex_can_set(latex)
    label = Label(latex if uses_latex else plain)
    label.source, label.plain, label.latex, label.uses_latex = source, plain, latex, uses_latex
    return label


def _printable(text: str) -> str:
    text = unicodedata.normalize("NFC", _shortened(text, _MOST_LETTERS)).replace("\r\n", "\n").replace("\t", " ")
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def _without_formulas(text: str, formulas: list[str]) -> str:
    """Moves the formulas to the list, if every dollar sign belongs to one."""
    found = _FORMULA.findall(text)
    if not found or not rcParams["text.parse_math"] or "$" in _FORMULA.sub("", text):
        return text
    try:
        size = MathTextParser("path").parse(" ".join(found))
    except (ValueError, RecursionError):
        return text
    if abs(size.width) > _WIDEST_FORMULAS or size.height > _TALLEST_FORMULAS:
        return text
    stand_ins = map(chr, range(_FIRST_STAND_IN + len(formulas), _FIRST_STAND_IN + len(formulas) + len(found)))
    formulas += found
    return _FORMULA.sub(lambda _: next(stand_ins), text)


def _fitted(text: str, width: int, lines: int) -> str:
    if not text:
        return text
    letters = round(width * len(text) / breadth(text))
    rows = [row for own in text.split("\n") for row in (textwrap.wrap(own, letters) if own[letters:] else [own])]
    kept = letters * lines
    while len(rows) > lines:  # Lines end between words, so they hold less than their width.
        rows = textwrap.wrap(_shortened(" ".join(text.split()), kept), letters)
        kept -= 1
    return "\n".join(rows)


def _shortened(text: str, letters: int) -> str:
    """Both ends stay, since labels often differ only at one."""
    if len(text) <= letters:
        return text
    return f"{text[: letters - letters // 3 - 3]}...{text[-(letters // 3) :]}"
