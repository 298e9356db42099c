"""The game in a file of any kind. The kind is told from its start, since suffixes mislead."""

import os
import re

from dypy._input.warn import warn
from dypy._tables import text, workbook
from dypy._tables.cells import MOST_ROWS, Diagonal, Row, Unreadable, too_large
from dypy._tables.decoding import encoding_of, opened_text
from dypy._tables.layout import Layout, layout_of
from dypy._tables.lines import has_table
from dypy._tables.long import MOST_LONG_ROWS, has_profiles, long_form, looks_long
from dypy._tables.nfg import nfg_in
from dypy._tables.strategic_form import StrategicForm
from dypy._tables.wide import wide_form

# The largest table of pairs, with all their digits, takes less.
_MOST_BYTES = 250 * 10**6
_ZIP_START = b"PK\x03\x04"
_OLD_OFFICE_START = b"\xd0\xcf\x11\xe0"
_GAMBIT_START = re.compile(r'[\s\ufeff]*[NE]FG\s+\d+\s+[A-Z]\s*["{]')
_LABEL_AND_TABS = re.compile(r"^\t*[^\t]*\t+")
_HOLE_AFTER_TAB = re.compile(r"\t *(\t|$)")
_CELLS = re.compile(r"[;,]\W*(\d|$)")


class _LooksLong(Unreadable):
    """No other separator is tried after this."""


def form_in(
    path: str, sheet: str | int | None, is_long: bool, diagonal: float | None, encoding: str | None
) -> StrategicForm:
    if os.path.exists(path) and not os.path.isfile(path):
        raise Unreadable("it is no ordinary file")
    if (size := os.path.getsize(path)) > _MOST_BYTES:
        raise too_large(f"a file of {size / 1e6:,.0f} MB")
    with open(path, "rb") as file:
        start = file.read(len(_ZIP_START))
    if start == _OLD_OFFICE_START:
        raise Unreadable("it is an old .xls workbook, or one with a password. Save the table as .xlsx or .csv")
    filler = None if diagonal is None else Diagonal(diagonal)
    if start == _ZIP_START:
        if encoding is not None:
            warn("encoding= has no effect on a workbook, which states its own. Leave it out.")
        return _in_workbook(path, sheet, is_long, filler)
    if sheet is not None:
        raise Unreadable(f"it is a text file, which has no sheet {sheet!r}. Leave out sheet=, or give the workbook")
    encoding = encoding or encoding_of(path)
    with opened_text(path, encoding) as file:
        if _GAMBIT_START.match(beginning := file.read(4096)) or path.lower().endswith(".nfg"):
            if is_long or diagonal is not None:
                raise Unreadable("it is in Gambit's format, which takes no layout= and no diagonal=")
            return nfg_in(beginning + file.read())
    if is_long:
        lines = text.lines_of(path, encoding, MOST_LONG_ROWS)
        separator = text.likely_separators(lines)[0]
        return long_form(text.rows_of(lines, separator), separator, filler)
    return _in_text(text.lines_of(path, encoding, MOST_ROWS), filler)


def _in_workbook(path: str, sheet: str | int | None, is_long: bool, diagonal: Diagonal | None) -> StrategicForm:
    sheets = workbook.sheets_of(path, sheet, MOST_LONG_ROWS if is_long else MOST_ROWS)
    holds_game = has_profiles if is_long else has_table
    names = [name for name, rows in sheets.items() if holds_game(rows) or looks_long(rows)]
    names = names or [name for name in sheets if sheets[name]][:1]
    if len(names) != 1:
        raise Unreadable(f"the sheets {names} all have tables. Choose one with sheet=" if names else "it is empty")
    rows = sheets[names[0]]
    try:
        if is_long:
            return long_form(rows, ",", diagonal)
        _refuse_long(rows)
        return wide_form(layout_of(rows, lambda row, below: False), ",", diagonal)
    except Unreadable as error:
        raise Unreadable(f"in the sheet {names[0]!r}, {error}") from None


def _in_text(lines: list[str], diagonal: Diagonal | None) -> StrategicForm:
    """If no separator gives a table, the likeliest one's cause is reported."""
    causes: list[Unreadable] = []
    for separator in text.likely_separators(lines):
        try:
            rows = text.rows_of(lines, separator)
            _refuse_long(rows)
            layout = layout_of(text.aligned(rows, lines, separator), text.prose_test(lines, separator))
            if not (causes and _may_hide_a_fault(layout, lines)):
                return wide_form(layout, separator, diagonal)
        except _LooksLong:
            raise
        except Unreadable as cause:
            causes.append(cause)
    raise causes[0]


def _refuse_long(rows: list[Row]) -> None:
    if looks_long(rows):
        raise _LooksLong(
            "it looks like a long table, with a row for each profile of moves. Give layout='long'. If it is a square "
            "of payoffs, start each row with its strategy's name"
        )


def _may_hide_a_fault(layout: Layout, lines: list[str]) -> bool:
    """A broken table must not pass for a whole one with other separators, as by losing its holes between tabs."""
    labels = [*(layout.row_labels or ()), *(layout.column_labels or ())]
    after_labels = [_LABEL_AND_TABS.sub("", lines[row.number - 1].rstrip("\n")) for row in layout.rows]
    has_units = any(row.at(layout.columns[-1] + 1) != "" for row in layout.rows)
    return (
        len(layout.rows) < 2
        or has_units
        or any(map(_HOLE_AFTER_TAB.search, after_labels))
        or any(map(_CELLS.search, labels))
    )
