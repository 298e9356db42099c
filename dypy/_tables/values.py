"""A table's numbers. One way of writing must fit all its cells, which settles most of what one cell leaves open."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dypy._input.checks import Floats
from dypy._input.lookalikes import is_mirrored
from dypy._tables.cells import (
    HOLE,
    NO_NUMBER,
    Cell,
    Diagonal,
    Fault,
    Row,
    is_single,
    is_value,
    may_be_pair,
    pair_in,
    single_in,
)

_SLASHED = re.compile(r"\D?(\d+(?:\.\d+)?) ?/ ?(\d+(?:\.\d+)?)")


class _Block(NamedTuple):
    """The cells that hold payoffs."""

    rows: list[Row]
    columns: list[int]


class _Misfit(NamedTuple):
    """The first cell that a spelling does not fit."""

    fitted: int
    row: Row
    column: int


def payoffs_in(rows: list[Row], columns: list[int], separator: str) -> Floats:
    """An array [row, column], or [row, column, player] for pairs. The `separator` hints at the decimal mark."""
    block = _Block(rows, columns)
    has_commas = any("," in cell for _, _, cell in _cells(block) if isinstance(cell, str))
    marks = ".," if has_commas or separator == ";" else "."
    tried = [[_read(block, read, mark) for mark in marks] for read in (single_in, pair_in)]
    singles, pairs = ([own for own in readings if not isinstance(own, _Misfit)] for readings in tried)
    if pairs and (not singles or has_commas and _are_pairs(block, pairs[0], separator)):
        return _one_of(pairs, block, separator)
    if singles:
        _refuse_slashed_pairs(block)
        return _one_of(singles, block, separator)
    # A cell that no spelling fits is the cause. Otherwise it is where the best spelling ends.
    misfits = [own for readings in tried for own in readings if isinstance(own, _Misfit)]
    broken = ((row, column) for row, column, cell in _cells(block) if isinstance(cell, Fault) or not is_value(cell))
    row, column = next(broken, None) or max(misfits, key=lambda own: own.fitted)[1:]
    raise row.refusal(column, _cause(row.at(column), block))


def _cells(block: _Block) -> Iterator[tuple[Row, int, Cell]]:
    return ((row, column, row.at(column)) for row in block.rows for column in block.columns)


def _read(block: _Block, read: Callable[[Cell, str], object], mark: str) -> Floats | _Misfit:
    rows: list[Floats] = []
    for row in block.rows:
        values = [read(row.at(column), mark) for column in block.columns]
        if None in values:
            return _Misfit(len(rows) * len(values) + values.index(None), row, block.columns[values.index(None)])
        rows.append(np.array(values))
    return np.array(rows)


def _are_pairs(block: _Block, pairs: Floats, separator: str) -> bool:
    """Every cell is like 3,5."""
    first, second = pairs[..., 0], pairs[..., 1]
    if is_mirrored(first, second) and np.ptp(first):
        return True  # Decimals would not mirror each other so.
    if (pairs % 1).any():
        return False  # Only a diagonal can be no whole number, and it shows the others to be none either.
    if separator in (";", "\t"):
        # One player's payoffs would not all have more digits than the other's.
        texts = [cell for _, _, cell in _cells(block) if isinstance(cell, str)]
        digits = [[len(part.strip("+-\u2212")) for part in text.split(",")] for text in texts]
        before, after = np.transpose(digits)
        if after.min() > before.max() or after.max() > before.max() + 1:
            return False
    elif (second % 5).any() and (not second.all() or len(first) != len(first.T)):
        return True  # Where decimals have a point, nobody writes 3 as 3,0, unless beside halves.
    row, column = next((row, column) for row, column, cell in _cells(block) if isinstance(cell, str))
    raise row.refusal(
        column,
        "could be a pair or a decimal, and so could every other. Write pairs in brackets, as (3, 5), or decimals with "
        "a point, as 3.5",
    )


def _refuse_slashed_pairs(block: _Block) -> None:
    """Cells that are all like 3/2 are plainly fractions only if they are all below 1, or have one denominator."""
    denominators, refusal = set(), None
    for row, column, cell in _cells(block):
        if isinstance(cell, Diagonal):
            continue
        if not (parts := _SLASHED.fullmatch(str(cell))):
            return
        denominators.add(parts[2])
        if refusal is None and float(parts[1]) >= float(parts[2]):
            refusal = row.refusal(
                column,
                "could be a pair or a fraction, and so could every other. Write pairs in brackets, as (3, 2), or one "
                "of the fractions without a slash, as 1.5",
            )
    if refusal and len(denominators) > 1:
        raise refusal


def _one_of(readings: list[Floats], block: _Block, separator: str) -> Floats:
    """The readings with a decimal point and with a decimal comma differ only over cells like 1,250 and 1.250."""
    with_point, with_comma = readings[0], readings[-1]
    if (with_point == with_comma).all():
        return with_point
    cells = [str(cell) for _, _, cell in _cells(block)]
    has_commas, has_points = (any(re.search(rf"\d\{mark}\d", cell) for cell in cells) for mark in ",.")
    if with_point.ndim == 3 or not has_commas:
        if separator != ";" or all("." in cell for cell in cells):
            return with_point
    elif separator == ";" and not has_points:
        return with_comma
    row, column = np.argwhere(with_point != with_comma)[0][:2]
    raise block.rows[row].refusal(
        block.columns[column],
        "could have a decimal mark or a thousands separator. Write it without the separator, or with more decimals",
    )


def _cause(cell: Cell, block: _Block) -> str:
    if isinstance(cell, Fault):
        return cell.cause
    if cell == "":
        return HOLE
    if str(cell).startswith("="):
        return "is a formula with no stored value. Give its result"
    if not is_single(cell) and not may_be_pair(cell):
        return NO_NUMBER
    corner = block.rows[0].at(block.columns[0])
    if is_single(cell) != is_single(corner):
        return f"has {'one number' if is_single(cell) else 'a pair'}, unlike the cells before it"
    return "is not written as the cells before it are. Use one decimal mark, and pairs in all cells or in none"
