"""The payoff table in a file of any kind. The kind is told from its first bytes, since suffixes mislead."""

import os
import re

from dypy._input import limits
from dypy._input.labelled import Table
from dypy._input.warn import warn
from dypy._tables import text, workbook
from dypy._tables.cells import Unreadable, too_large
from dypy._tables.layout import Layout, layout_of
from dypy._tables.lines import has_table
from dypy._tables.values import payoffs_in

# The largest table of pairs, with all their digits, takes less.
_MOST_BYTES = 250 * 10**6
_ZIP_START = b"PK\x03\x04"
_OLD_OFFICE_START = b"\xd0\xcf\x11\xe0"
_LABEL_AND_TABS = re.compile(r"^\t*[^\t]*\t+")
_HOLE_AFTER_TAB = re.compile(r"\t *(\t|$)")
_CELLS = re.compile(r"[;,]\W*(\d|$)")
_SUMMARIES = ("total", "sum", "mean", "average")


def table_in(path: str, sheet: str | int | None) -> Table:
    if os.path.exists(path) and not os.path.isfile(path):
        raise Unreadable("it is no ordinary file")
    if (size := os.path.getsize(path)) > _MOST_BYTES:
        raise too_large(f"a file of {size / 1e6:,.0f} MB")
    with open(path, "rb") as file:
        start = file.read(4096)
    if start.startswith(_OLD_OFFICE_START):
        raise Unreadable("it is an old .xls workbook, or one with a password. Save the table as .xlsx or .csv")
    if start.startswith(_ZIP_START):
        return _in_workbook(path, sheet)
    if sheet is not None:
        warn(f"sheet={sheet!r} has no effect on a text file. Leave it out.")
    return _in_text(text.lines_of(path, start))


def _in_workbook(path: str, sheet: str | int | None) -> Table:
    sheets = workbook.sheets_of(path, sheet)
    names = [name for name, rows in sheets.items() if has_table(rows)] or [name for name in sheets if sheets[name]][:1]
    if len(names) != 1:
        raise Unreadable(f"the sheets {names} all have tables. Choose one with sheet=" if names else "it is empty")
    try:
        return _table(layout_of(sheets[names[0]]), ",")
    except Unreadable as error:
        raise Unreadable(f"in the sheet {names[0]!r}, {error}") from None


def _in_text(lines: list[str]) -> Table:
    """If no separator gives a table, the likeliest one's cause is reported."""
    causes: list[Unreadable] = []
    for separator in text.likely_separators(lines):
        try:
            layout = layout_of(text.rows_of(lines, separator))
            if not (causes and _may_hide_a_fault(layout, lines)):
                return _table(layout, separator)
        except Unreadable as cause:
            causes.append(cause)
    raise causes[0]


def _may_hide_a_fault(layout: Layout, lines: list[str]) -> bool:
    """A broken table must not pass for a whole one with other separators, as by losing its holes between tabs."""
    labels = [*(layout.row_labels or ()), *(layout.column_labels or ())]
    after_labels = [_LABEL_AND_TABS.sub("", lines[row.number - 1].rstrip("\n")) for row in layout.rows]
    return len(layout.rows) < 2 or any(map(_HOLE_AFTER_TAB.search, after_labels)) or any(map(_CELLS.search, labels))


def _table(layout: Layout, separator: str) -> Table:
    shape = len(layout.rows), len(layout.columns)
    if max(shape) > limits.STRATEGIES:
        raise too_large(f"{shape[0]:,} rows and {shape[1]:,} columns")
    payoffs = payoffs_in(layout, separator)
    if (shape[0] != shape[1] and payoffs.ndim == 2) or (min(shape) == 1 and payoffs.size > 1):
        raise layout.refusal_of_shape()
    labels = layout.row_labels or layout.column_labels
    if labels and labels[-1].lower() in _SUMMARIES:
        warn(f"the table's last strategy is {labels[-1]!r}. If it only sums up the others, remove it.")
    return Table(payoffs, [layout.row_labels, layout.column_labels, *[None] * (payoffs.ndim - 2)])
