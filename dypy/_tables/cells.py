"""The cells of a sheet, whichever kind of file they come from."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from dypy._input import limits
from dypy._input.checks import Floats, shown
from dypy._input.numerals import PLAIN, number_in

# Room for titles, notes and labels beside the largest table.
MOST_ROWS = limits.STRATEGIES + 200
_MOST_COLUMNS = 2 * limits.STRATEGIES + 200
_LONGEST_VALUE = 400
# As spreadsheets abbreviate them in western Europe.
_MONTH = (
    r"(?:janv?|ene|feb|f[eé]vr?|m[aä]r|mars|mr[tz]|a[bpv]r|ma[iy]|mei|ju[nl]i?|jui[nl]|aug|ago|ao[uû]t|sept?|o[ck]t"
    r"|nov|d[eéi]c|dez)"
)
_DATE = re.compile(
    rf"\d{{1,2}}[-./ ] ?{_MONTH}\.?(?:[-./ ]\d{{2,4}})?|{_MONTH}\.?[-./ ]\d{{1,4}}"
    r"|\d{1,4}([-./])\d{1,2}\1\d{1,4}(?:[ T][\d:.]+)?",
    re.IGNORECASE,
)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|#{3,}")
_LIKE_A_NUMBER = re.compile(r"\W{0,4}\d")
_FOOTNOTE_MARKS = "*†‡§¶¹²³⁴⁵ᵃᵇᶜ "
# No fraction has a sign or a zero below its line.
_SLASHED_PAIR = re.compile(r"[-+−–]?[\d.]+ ?/ ?(?:[-+−–][\d.]+|0)")
_BRACKETED = re.compile(r"\((.*)\)|\[(.*)\]", re.DOTALL)
# What people and programs write where they have no number.
PLACEHOLDERS = {"-", "--", "---", "–", "—", "−", ".", "?", "x", "X", "×", "NA", "N/A", "n/a", "#N/A", "NaN", "nan"}
HOLE = "is empty. Give every payoff, 0 included"
NO_NUMBER = "is no finite number, nor a pair of them. Write one as 3.5 and a pair as (3, 0), with no other marks"
DATE_CAUSE = (
    "is a date, which is what a spreadsheet makes of a fraction such as 1/2. Format the cell as a number, and type "
    "it again as =1/2"
)


class Unreadable(ValueError):
    """Why a file holds no table that can be read with certainty."""


class Fault(NamedTuple):
    """Stands where a payoff was meant, but has none to give."""

    content: str
    cause: str


class Diagonal(float):
    """The payoff of a strategy against itself. It is every player's, so it serves as a pair too."""

    def check_is_among(self, payoffs: Floats) -> None:
        """`payoffs` are those of the strategies against themselves."""
        if self not in payoffs:
            raise Unreadable(
                "diagonal= fills the empty cells of a strategy against itself, and there are none. Empty them, or "
                "leave it out"
            )


Cell = str | float | Fault  # "" is an empty one


class Row(NamedTuple):
    number: int  # from 1, as the user sees it
    cells: list[Cell]
    is_short: bool = False  # It lacks cells, and spaces do not show which.

    def at(self, column: int) -> Cell:
        return self.cells[column] if 0 <= column < len(self.cells) else ""

    def text(self, column: int) -> str:
        """The cell as a label."""
        if isinstance(cell := self.at(column), str):
            return unicodedata.normalize("NFC", " ".join(cell.split()))
        return cell.content if isinstance(cell, Fault) else repr(cell).removesuffix(".0")

    @property
    def filled(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if cell != ""]

    @property
    def texts(self) -> list[str]:
        return list(map(self.text, self.filled))

    def replaced(self, cells: Mapping[int, Cell]) -> "Row":
        width = max([len(self.cells), *(column + 1 for column in cells)])
        return self._replace(cells=[cells.get(column, self.at(column)) for column in range(width)])

    def name_of(self, column: int) -> str:
        letters, left = "", column + 1
        while left:
            left, letter = divmod(left - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{letters}{self.number}"

    def refusal(self, column: int, cause: str) -> Unreadable:
        cell = self.at(column)
        if cell == "" and self.is_short:
            return Unreadable(
                f"row {self.number} has fewer cells than the others. Give every payoff, or put commas between the "
                "cells to show which are missing. If it is a line of sizes, remove it"
            )
        content = "" if cell == "" else f", {shown(cell.content if isinstance(cell, Fault) else cell)},"
        return Unreadable(f"cell {self.name_of(column)} (row {self.number}, column {column + 1}){content} {cause}")


def cell_of(text: str) -> Cell:
    text = text.strip().strip("\ufeff\u200b").strip()
    if len(text) > _LONGEST_VALUE or PLAIN.fullmatch(text):
        return text
    if len(text) > 2 and text[0] + text[-1] in ("''", "“”", "‘’", "„“"):
        return text[1:-1].strip()
    if (bare := text.rstrip(_FOOTNOTE_MARKS)) != text and is_value(bare):
        return Fault(text, NO_NUMBER)
    if _SLASHED_PAIR.fullmatch(text):
        return Fault(text, "is no fraction. If the slash parts two payoffs, write the pairs as (3, 0)")
    if _DATE.fullmatch(text):
        return Fault(text, DATE_CAUSE)
    return Fault(text, "is a spreadsheet's error") if _SPREADSHEET_ERROR.fullmatch(text) else text


def single_in(cell: Cell, mark: str) -> float | None:
    if isinstance(cell, str):
        return number_in(cell, mark) if cell else None
    return None if isinstance(cell, Fault) else cell


def pair_in(cell: Cell, mark: str) -> tuple[float, float] | None:
    """Two payoffs, as in `3,0`, `3, 0`, `(3; 0)` or `[3 0]`."""
    if isinstance(cell, Diagonal):
        return cell, cell
    if not isinstance(cell, str) or len(cell) > _LONGEST_VALUE:
        return None
    bracketed = _BRACKETED.fullmatch(cell)
    text = (bracketed[1] or bracketed[2] or "").strip() if bracketed else cell
    for separator in (r"[;|]", r",\s|\s,", ",", *[r"\s+"] * bool(bracketed)):
        if len(parts := re.split(separator, text)) == 2:
            # Nobody writes a payoff as 05, so 3,05 is one number.
            if separator == "," and re.match(r"0\d", parts[1]):
                return None
            first, second = (number_in(part.strip(), mark) for part in parts)
            return None if first is None or second is None else (first, second)
    return None


def is_blank(cell: Cell) -> bool:
    return cell == "" or (cell.content if isinstance(cell, Fault) else cell) in PLACEHOLDERS


def is_like_a_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_LIKE_A_NUMBER.match(cell))


def is_single(cell: Cell) -> bool:
    return single_in(cell, ".") is not None or single_in(cell, ",") is not None


def may_be_pair(cell: Cell) -> bool:
    return pair_in(cell, ".") is not None or pair_in(cell, ",") is not None


def is_pair(cell: Cell) -> bool:
    return not is_single(cell) and may_be_pair(cell)


def is_value(cell: Cell) -> bool:
    """Whether it is, or was meant to be, a payoff or a pair of them."""
    if not isinstance(cell, str):
        return True
    return bool(PLAIN.fullmatch(cell)) or is_single(cell) or may_be_pair(cell)


def kept_rows(rows: Iterable[Sequence[Cell]], most: float = math.inf) -> list[Row]:
    """Those that are not empty. It stops at the first that shows the table to be too large."""
    kept: list[Row] = []
    is_wide = False
    for number, cells in enumerate(rows, 1):
        cells = list(cells)
        while cells and cells[-1] == "":
            cells.pop()
        if not cells:
            continue
        if len(kept) == most:
            raise too_many_rows(len(kept))
        if len(cells) > _MOST_COLUMNS:
            raise too_large(f"{len(cells):,} columns in row {number}")
        # Later rows may have one number more than the first, as their label.
        if len(cells) >= limits.STRATEGIES and (not is_wide or len(cells) > limits.STRATEGIES + 1):
            if (values := sum(map(is_value, cells))) > limits.STRATEGIES + is_wide:
                raise too_large(f"{values:,} numbers in row {number}")
            is_wide = is_wide or values >= limits.STRATEGIES
        kept.append(Row(number, cells))
    return kept


def check_sizes(strategies: Sequence[int]) -> None:
    shape = " x ".join(f"{own:,}" for own in strategies)
    if max(strategies) > limits.STRATEGIES:
        raise too_large(shape)
    if math.prod(strategies) > limits.PAYOFF_ENTRIES:
        raise Unreadable(f"a game may have at most {limits.PAYOFF_ENTRIES:,} profiles; got {shape}")


def too_many_rows(most: int) -> Unreadable:
    if most == MOST_ROWS:
        return too_large(f"over {most:,} rows. If each row is a profile of moves, give layout='long'")
    return Unreadable(f"a long table may have at most {most:,} rows. Give a larger game as a square table, or as .nfg")


def too_large(found: str) -> Unreadable:
    return Unreadable(f"a game may have at most {limits.STRATEGIES:,} strategies of a type; got {found}")
