"""A table's numbers. One way of writing must fit all its cells, which settles most of what one cell leaves open."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dypy._input.checks import Floats
from dypy._input.lookalikes import is_mirrored
from dypy._input.matching import order_of, same_labels
from dypy._tables.cells import HOLE, Cell, Fault, Row, is_single, is_value, may_be_pair, pair_in, single_in
from dypy._tables.layout import Layout


class _Misfit(NamedTuple):
    """The first cell that a spelling does not fit."""

    fitted: int
    row: Row
    column: int


def payoffs_in(layout: Layout, separator: str) -> Floats:
    """An array [row, column], or [row, column, player] for pairs. The `separator` hints at the decimal mark."""
    has_commas = any("," in cell for _, _, cell in _cells(layout) if isinstance(cell, str))
    marks = ".," if has_commas or separator == ";" else "."
    tried = [[_read(layout, read, mark) for mark in marks] for read in (single_in, pair_in)]
    singles, pairs = ([own for own in readings if not isinstance(own, _Misfit)] for readings in tried)
    if pairs and (not singles or _are_pairs(layout, pairs[0], separator)):
        return _one_of(pairs, layout, separator)
    if singles:
        return _one_of(singles, layout, separator)
    # A cell that no spelling fits is the cause. Otherwise it is where the best spelling ends.
    misfits = [own for readings in tried for own in readings if isinstance(own, _Misfit)]
    broken = ((row, column) for row, column, cell in _cells(layout) if isinstance(cell, Fault) or not is_value(cell))
    row, column = next(broken, None) or max(misfits, key=lambda own: own.fitted)[1:]
    raise row.refusal(column, _cause(row.at(column), layout))


def _cells(layout: Layout) -> Iterator[tuple[Row, int, Cell]]:
    return ((row, column, row.at(column)) for row in layout.rows for column in layout.columns)


def _read(layout: Layout, read: Callable[[Cell, str], object], mark: str) -> Floats | _Misfit:
    rows: list[Floats] = []
    for row in layout.rows:
        values = [read(row.at(column), mark) for column in layout.columns]
        if None in values:
            return _Misfit(len(rows) * len(values) + values.index(None), row, layout.columns[values.index(None)])
        rows.append(np.array(values))
    return np.array(rows)


def _are_pairs(layout: Layout, pairs: Floats, separator: str) -> bool:
    """Every cell is like 3,5."""
    rows, columns = layout.row_labels, layout.column_labels
    if rows and columns and same_labels(columns, rows):
        pairs = pairs[:, order_of("the table", columns, rows) or slice(None)]
    first, second = pairs[..., 0], pairs[..., 1]
    if is_mirrored(first, second) and np.ptp(first):
        return True  # Decimals would not mirror each other so.
    if separator in (";", "\t"):
        # One player's payoffs would not all have more digits than the other's.
        digits = [[len(part.strip("+-\u2212")) for part in str(cell).split(",")] for _, _, cell in _cells(layout)]
        before, after = np.transpose(digits)
        if after.min() > before.max() or after.max() > before.max() + 1:
            return False
    elif (second % 5).any() and (not second.all() or len(first) != len(first.T)):
        return True  # Where decimals have a point, nobody writes 3 as 3,0, unless beside halves.
    raise layout.rows[0].refusal(
        layout.columns[0],
        "could be a pair or a decimal, and so could every other. Write pairs in brackets, as (3, 5), or decimals with "
        "a point, as 3.5",
    )


def _one_of(readings: list[Floats], layout: Layout, separator: str) -> Floats:
    """The readings with a decimal point and with a decimal comma differ only over cells like 1,250 and 1.250."""
    with_point, with_comma = readings[0], readings[-1]
    if (with_point == with_comma).all():
        return with_point
    cells = [str(cell) for _, _, cell in _cells(layout)]
    has_commas, has_points = (any(re.search(rf"\d\{mark}\d", cell) for cell in cells) for mark in ",.")
    if with_point.ndim == 3 or not has_commas:
        if separator != ";" or all("." in cell for cell in cells):
            return with_point
    elif separator == ";" and not has_points:
        return with_comma
    row, column = np.argwhere(with_point != with_comma)[0][:2]
    raise layout.rows[row].refusal(
        layout.columns[column],
        "could have a decimal mark or a thousands separator. Write it without the separator, or with more decimals",
    )


def _cause(cell: Cell, layout: Layout) -> str:
    if isinstance(cell, Fault):
        return cell.cause
    if cell == "":
        return HOLE
    if str(cell).startswith("="):
        return "is a formula with no stored value. Give its result"
    if not is_single(cell) and not may_be_pair(cell):
        return "is no finite number, nor a pair of them"
    corner = layout.rows[0].at(layout.columns[0])
    if is_single(cell) != is_single(corner):
        return f"has {'one number' if is_single(cell) else 'a pair'}, unlike the cells before it"
    return "is not written as the cells before it are. Use one decimal mark, and pairs in all cells or in none"
