"""The cells of a sheet, whichever kind of file they come from."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from dypy._input import limits
from dypy._input.checks import shown
from dypy._input.numerals import PLAIN, number_in

# Room for titles, notes and labels beside the largest table.
MOST_ROWS = limits.STRATEGIES + 200
_MOST_COLUMNS = 2 * limits.STRATEGIES + 200
_LONGEST_VALUE = 400
_MONTH = r"(?:jan|feb|f[eé]v|m[aä]r|mrz|apr|a[bv]r|ma[iy]|me?i|ju[nl]|jui|au?g|ao[uû]|sep|o[ck]t|nov|d[eéi][cz]|ene)"
_DATE = re.compile(
    rf"\d{{1,2}}[-./ ] ?{_MONTH}[a-z]{{0,6}}\.?(?:[-./ ]\d{{2,4}})?|{_MONTH}[a-z]{{0,6}}[-./ ]\d{{1,4}}"
    r"|\d{1,4}([-./])\d{1,2}\1\d{1,4}(?:[ T][\d:.]+)?",
    re.IGNORECASE,
)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|#{3,}")
_BRACKETED = re.compile(r"\((.*)\)|\[(.*)\]", re.DOTALL)
HOLE = "is empty. Give every payoff, 0 included"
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


Cell = str | float | Fault  # "" is an empty one


class Row(NamedTuple):
    number: int  # from 1, as the user sees it
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if 0 <= column < len(self.cells) else ""

    def text(self, column: int) -> str:
        """The cell as a label."""
        if isinstance(cell := self.at(column), str):
            return " ".join(cell.split())
        return cell.content if isinstance(cell, Fault) else repr(cell).removesuffix(".0")

    @property
    def filled(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if cell != ""]

    @property
    def texts(self) -> list[str]:
        return list(map(self.text, self.filled))

    def name_of(self, column: int) -> str:
        letters, left = "", column + 1
        while left:
            left, letter = divmod(left - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{letters}{self.number}"

    def refusal(self, column: int, cause: str) -> Unreadable:
        cell = self.at(column)
        content = "" if cell == "" else f", {shown(cell.content if isinstance(cell, Fault) else cell)},"
        return Unreadable(f"cell {self.name_of(column)} (row {self.number}, column {column + 1}){content} {cause}")


def cell_of(text: str) -> Cell:
    text = text.strip().strip("\ufeff\u200b").strip()
    if len(text) > _LONGEST_VALUE or PLAIN.fullmatch(text):
        return text
    if len(text) > 2 and text[0] + text[-1] in ("''", "“”", "‘’", "„“"):
        return text[1:-1].strip()
    if _DATE.fullmatch(text):
        return Fault(text, DATE_CAUSE)
    return Fault(text, "is a spreadsheet's error") if _SPREADSHEET_ERROR.fullmatch(text) else text


def single_in(cell: Cell, mark: str) -> float | None:
    if isinstance(cell, str):
        return number_in(cell, mark) if cell else None
    return None if isinstance(cell, Fault) else cell


def pair_in(cell: Cell, mark: str) -> tuple[float, float] | None:
    """Two payoffs, as in `3,0`, `3, 0`, `(3; 0)` or `[3 0]`."""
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


def kept_rows(rows: Iterable[Sequence[Cell]]) -> list[Row]:
    """Those that are not empty. It stops at the first that shows the table to be too large."""
    kept: list[Row] = []
    is_wide = False
    for number, cells in enumerate(rows, 1):
        cells = list(cells)
        while cells and cells[-1] == "":
            cells.pop()
        if not cells:
            continue
        if len(kept) == MOST_ROWS:
            raise too_large(f"over {MOST_ROWS:,} rows")
        if len(cells) > _MOST_COLUMNS:
            raise too_large(f"{len(cells):,} columns in row {number}")
        # Later rows may have one number more than the first, as their label.
        if len(cells) >= limits.STRATEGIES and (not is_wide or len(cells) > limits.STRATEGIES + 1):
            if (values := sum(map(is_value, cells))) > limits.STRATEGIES + is_wide:
                raise too_large(f"{values:,} numbers in row {number}")
            is_wide = is_wide or values >= limits.STRATEGIES
        kept.append(Row(number, cells))
    return kept


def too_large(found: str) -> Unreadable:
    return Unreadable(f"a game may have at most {limits.STRATEGIES:,} strategies of a type; got {found}")
