"""Tables of two players, with the first's strategies as rows and the second's as columns."""

import re

import numpy as np

from dypy._input.checks import Floats
from dypy._input.matching import is_numbering, listed, order_like, order_of, same_labels
from dypy._tables.cells import Diagonal, Row, Unreadable, check_sizes, is_blank, is_value
from dypy._tables.layout import Layout
from dypy._tables.lines import MEAN, TOTAL
from dypy._tables.strategic_form import StrategicForm
from dypy._tables.values import payoffs_in

_SUMS_UP = "sums up the other strategies. Remove it, or if it is a strategy, move all labels from the file to labels="
_R_NUMBER = re.compile(r"V(\d+)|\[,?(\d+),?\]")


def wide_form(layout: Layout, separator: str, diagonal: Diagonal | None) -> StrategicForm:
    check_sizes(shape := (len(layout.rows), len(layout.columns)))
    for label in (*(layout.row_labels or ()), *(layout.column_labels or ())):
        if TOTAL.fullmatch(label):
            raise Unreadable(f"{label!r} {_SUMS_UP}")
    layout = _in_rows_order(layout)
    payoffs = payoffs_in(_with_diagonal(layout, diagonal), layout.columns, separator)
    if (shape[0] != shape[1] and payoffs.ndim == 2) or (min(shape) == 1 and payoffs.size > 1):
        raise layout.refusal_of_shape()
    if diagonal is not None:
        diagonal.check_is_among(payoffs.diagonal())
    if payoffs.ndim == 2 and (labels := layout.row_labels or layout.column_labels):
        _refuse_margins(payoffs, labels[-1])
    return StrategicForm(payoffs.reshape(*shape, -1), [layout.row_labels, layout.column_labels])


def _in_rows_order(layout: Layout) -> Layout:
    """With the columns in the rows' order, if they have the same labels."""
    rows, columns = layout.row_labels, layout.column_labels
    if not (rows and columns):
        return layout
    if same_labels(columns, rows) and (order := order_of("the table", columns, rows)):
        return layout._replace(
            columns=[layout.columns[place] for place in order], column_labels=tuple(columns[place] for place in order)
        )
    if rows != columns:
        rows, columns = (_as_numbers(own) for own in (rows, columns))
    return layout._replace(row_labels=rows, column_labels=columns)


def _as_numbers(labels: tuple[str, ...]) -> tuple[str, ...]:
    """R numbers what has no names as V1, [1,] or [,1]."""
    numbers = tuple(_R_NUMBER.sub(r"\1\2", label) for label in labels)
    return numbers if is_numbering(numbers) else labels


def _with_diagonal(layout: Layout, diagonal: Diagonal | None) -> list[Row]:
    """The rows, with `diagonal` in the empty cells of each strategy against itself."""
    places = list(zip(layout.rows, layout.columns, strict=False))
    holes = [(row, column) for row, column in places if is_blank(row.at(column)) and not row.is_short]
    if diagonal is not None and len(layout.rows) != len(layout.columns):
        raise Unreadable(f"diagonal= needs a square; got {len(layout.rows)} row(s) and {len(layout.columns)} column(s)")
    if not holes or len(layout.rows) != len(layout.columns):
        return layout.rows
    if holes == places[:1] and len(places) > 2 and not (layout.row_labels or layout.column_labels):
        top, corner = places[0]
        across, down = map(top.text, layout.columns[1:]), (row.text(corner) for row in layout.rows[1:])
        raise top.refusal(
            corner,
            f"is empty, as the corner of labels is, but the columns' {listed([*across])} are not the rows' "
            f"{listed([*down])}. Spell them alike, or if they are payoffs, fill in the cell",
        )
    try:
        order_like("the columns", layout.column_labels, layout.row_labels)
    except ValueError as error:  # Two sides' moves have no diagonal.
        if diagonal is None:
            return layout.rows
        raise Unreadable(f"for diagonal=, {error}") from None
    if diagonal is None:
        row, column = holes[0]
        fault = "is empty" if row.at(column) == "" else "is no number"
        advice = "there or as diagonal=. For win rates it is 0.5, or 50 if they run to 100"
        raise row.refusal(column, f"{fault}. Give the payoff of a strategy against itself, {advice}")
    return [row.replaced({column: diagonal}) if is_blank(row.at(column)) else row for row, column in places]


def _refuse_margins(payoffs: Floats, label: str) -> None:
    """A last row and column of sums, in any language. Means may be a mixed strategy's, so they need their label."""
    inner, margins = payoffs[:-1, :-1], np.array([payoffs[-1, :-1], payoffs[:-1, -1]])
    if len(inner) < 2 or is_value(label) or not margins.any():
        return
    lines = np.array([inner.T, inner])
    may_be_means = ((lines.min(axis=2) <= margins) & (margins <= lines.max(axis=2))).all()
    if np.allclose(lines.sum(axis=2), margins, atol=0) or (may_be_means and MEAN.fullmatch(label)):
        raise Unreadable(f"{label!r} {_SUMS_UP}")
