"""Telling a table's labels from its payoffs. Labels may be numbers too, or left out."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, groupby, pairwise, permutations
from typing import NamedTuple

from dypy._input.matching import is_numbering, overlap, same_labels
from dypy._tables.cells import (
    HOLE,
    NO_NUMBER,
    PLACEHOLDERS,
    Fault,
    Row,
    Unreadable,
    is_blank,
    is_like_a_number,
    is_pair,
    is_value,
    may_be_pair,
)
from dypy._tables.lines import Line, table_lines
from dypy._tables.strategic_form import Labels

_NOTES = re.compile(r"(?:note|comment|remark|description)s?", re.IGNORECASE)


class Layout(NamedTuple):
    rows: list[Row]
    columns: list[int]
    row_labels: Labels | None
    column_labels: Labels | None

    def refusal_of_shape(self) -> Unreadable:
        return Unreadable(
            f"the payoffs must be a square of numbers, or pairs in at least 2 rows and 2 columns; got {len(self.rows)} "
            f"row(s) and {len(self.columns)} column(s), from {self.rows[0].name_of(self.columns[0])} to "
            f"{self.rows[-1].name_of(self.columns[-1])}. Look for a missing or extra row or column. Pairs between "
            "commas need brackets, as in (3, 0). A row for each profile of moves needs layout='long'"
        )


class _BadLabel(Unreadable):
    """It may only follow from a table of the wrong shape."""


def layout_of(rows: list[Row], may_be_prose: Callable[[Row, Row], bool]) -> Layout:
    """`may_be_prose` tells whether a row above another may be a sentence that was cut into cells."""
    rows = _with_placeholders(rows)
    try:
        layout = _layout(rows, may_be_prose)
    except Unreadable as cause:
        raise next(chain(_marked_numbers(rows), _holes(rows)), cause) from None
    if len(layout.rows) != len(layout.columns) and not may_be_pair(layout.rows[0].at(layout.columns[0])):
        if fault := next(chain(_marked_numbers(rows), _holes(rows)), None):
            raise fault
    return layout


def _with_placeholders(rows: list[Row]) -> list[Row]:
    """A dash among payoffs stands for one. Anywhere else it may be a label."""
    marked = rows.copy()
    for at, row in enumerate(rows):
        columns = [column for column, cell in enumerate(row.cells) if cell in PLACEHOLDERS]
        if columns and any(map(is_value, row.cells)):
            # The row below may be a note, so it counts only where the one above has no payoffs.
            other = rows[at - 1] if at == len(rows) - 1 or (at and Line(marked[at - 1]).is_full) else rows[at + 1]
            columns = [column for column in columns if is_value(other.at(column))]
            marked[at] = row.replaced({column: Fault(row.text(column), NO_NUMBER) for column in columns})
    return marked


def _marked_numbers(rows: list[Row]) -> Iterator[Unreadable]:
    """Cells such as "70% †" or "2:5" count as text, which makes the table seem to have another fault."""
    labels = {row.text(row.filled[0]) for row in rows}
    for at, row in enumerate(rows):
        for column in row.filled[1:]:
            if is_like_a_number(cell := row.at(column)) and not is_value(cell) and cell not in labels:
                if any(is_like_a_number(own.at(column)) for own in rows[max(0, at - 1) : at] + rows[at + 1 : at + 2]):
                    yield row.refusal(column, NO_NUMBER)


def _holes(rows: list[Row]) -> Iterator[Unreadable]:
    """Many holes, as in a triangle, hide the table's outline. The same labels on two sides still show it."""
    header = next((row for row in rows if len(row.filled) > 1 and not any(map(is_value, row.cells))), Row(0, []))
    body = {row.text(row.filled[0]): row for row in rows if row.number > header.number}
    columns = {label: column for column in header.filled if (label := header.text(column)) in body}
    if all(body[label].filled[0] < column for label, column in columns.items()):  # R's header is one cell to the left.
        for own, other in permutations(columns, 2):
            if is_blank(body[own].at(columns[other])):
                yield _no_number(body[own], columns[other])


def _layout(rows: list[Row], may_be_prose: Callable[[Row, Row], bool]) -> Layout:
    lines = list(map(Line, rows))
    span = table_lines(lines)
    body, header = lines[span.start : span.stop], rows[span.start - 1] if span.start else None
    if _starts_with_header(body, header):
        header, body = body[0].row, body[1:]
    payoffs, columns = [line.row for line in body], _columns(body)
    if _starts_with_labels(body, header):
        label_column, columns = columns[0], columns[1:]
    else:
        label_column = _left_of(payoffs, columns[0])
    below = rows[span.stop] if span.stop < len(rows) else None
    _refuse_blocks(payoffs, columns, header, label_column)
    try:
        row_labels = _row_labels(payoffs, columns, label_column, header or Row(0, []))
        if header and _is_title(header, columns, row_labels, may_be_prose(header, payoffs[0])):
            column_labels = None
        else:
            column_labels = header and _column_labels(header, payoffs[0], columns, row_labels)
        if not column_labels and below and overlap([below.text(column) for column in columns], row_labels) > 1:
            column_labels, below = _labels([(below, column) for column in columns]), None
    except _BadLabel:
        if len(payoffs) != len(columns) and not any(line.may_have_pairs for line in body):
            raise Layout(payoffs, columns, None, None).refusal_of_shape() from None
        raise
    layout = Layout(payoffs, columns, row_labels, column_labels)
    _refuse_lost_header(layout, rows[: span.start])
    if below:
        _refuse_lost_row(layout, header, below, label_column)
    _refuse_lost_column(layout, header)
    return layout


def _refuse_blocks(rows: list[Row], columns: list[int], header: Row | None, label_column: int) -> None:
    """Empty rows or columns that cut the payoffs into equal blocks part two tables, unless labels join them."""
    for numbers, labels in (
        ([row.number for row in rows], {row.text(label_column) for row in rows}),
        (columns, {header.text(column) if header else "" for column in columns}),
    ):
        runs = groupby(enumerate(numbers), lambda own: own[1] - own[0])
        blocks = [own for own in ([place for place, _ in run] for _, run in runs) if len(own) > 1]
        if len(blocks) > 1 and len(set(map(len, blocks))) == 1 and len(labels) < len(numbers):
            row, column = (rows[0], columns[blocks[1][0]]) if numbers is columns else (rows[blocks[1][0]], columns[0])
            raise row.refusal(
                column,
                "starts a second table, after a gap. For two players' tables, give one with a pair in each cell, as "
                "(3, 0). If it is all one table, close the gap",
            )


def _row_labels(rows: list[Row], columns: list[int], label_column: int, header: Row) -> Labels | None:
    """Those to the left of the payoffs. Text to the right is notes, unless the rows have no other names."""
    left = None if label_column < 0 else _labels([(row, label_column) for row in rows])
    beyond = min((column for column in rows[0].filled if column > columns[-1]), default=-1)
    right = tuple(row.text(beyond) for row in rows)
    if len(set(right) - {""}) < max(2, len(rows)) or _NOTES.fullmatch(header.text(beyond)):
        return left
    return right if left is None or (is_numbering(left) and overlap(right, header.texts)) else left


def _refuse_lost_header(layout: Layout, above: list[Row]) -> None:
    """Text between the header and the payoffs would leave the columns to go by position."""
    if len(layout.columns) > 1 and not overlap(layout.column_labels, layout.row_labels):
        for row, next_row in pairwise([*above, layout.rows[0]]):
            if overlap([row.text(own) for own in row.filled if own >= layout.columns[0]], layout.row_labels) > 1:
                raise next_row.refusal(next_row.filled[0], "starts a row with no payoffs, below the header")


def _refuse_lost_column(layout: Layout, header: Row | None) -> None:
    """A last column with no payoffs would pass for notes, and so would the pairs beyond it."""
    beyond, first = layout.columns[-1] + 1, layout.rows[0]
    has_label = header is not None and layout.column_labels is not None and header.at(beyond) != ""
    if all(is_blank(row.at(beyond)) for row in layout.rows) and (has_label or first.at(beyond) != ""):
        raise first.refusal(beyond, "starts a column with no payoffs. Fill it in, or remove it with its label")
    if any(map(is_pair, first.cells[beyond:])):
        raise _no_number(first, beyond)


def _refuse_lost_row(layout: Layout, header: Row | None, below: Row, label_column: int) -> None:
    """A strategy none of whose payoffs is a number would pass for notes, below the table and beside it."""
    label, beyond = below.text(label_column), layout.columns[-1] + 1
    is_in_header = header is not None and bool(label) and label in map(header.text, range(beyond, len(header.cells)))
    fills_columns = all(below.at(own) != "" for own in layout.columns)
    is_framed = fills_columns and all(row.at(beyond) != "" for row in layout.rows)
    is_lacking = _is_lacking(label, layout.column_labels, layout.row_labels)
    # Pairs need not make a square, so nothing else would show that their last row is missing.
    follows_pairs = is_pair(layout.rows[-1].at(layout.columns[0])) and below.number == layout.rows[-1].number + 1
    ends_pairs = follows_pairs and fills_columns and (bool(label) or not layout.row_labels)
    ends_frame = is_framed and below.at(beyond) != "" and not layout.column_labels
    if is_in_header or is_lacking or ends_pairs or ends_frame:
        raise _no_number(below, layout.columns[0])


def _columns(lines: Sequence[Line]) -> list[int]:
    return sorted({column for line in lines for column in line.values})


def _left_of(rows: Sequence[Row], column: int) -> int:
    """The next column to the left that is not empty; -1 for none."""
    return max((own for own in range(column) if any(row.at(own) != "" for row in rows)), default=-1)


def _are_of_pairs(lines: list[Line]) -> bool:
    """One plain pair settles it for cells such as 3,5, which could also be decimals."""
    return any(line.has_pairs for line in lines) and all(line.may_have_pairs for line in lines)


def _starts_with_header(body: list[Line], above: Row | None) -> bool:
    """Whether the first line's numbers are the columns' labels."""
    top, below = body[0].row, body[1:]
    if len(below) < 2:
        return False
    if _are_of_pairs(below):
        return not body[0].may_have_pairs
    rows, columns = [line.row for line in below], _columns(below)
    top = top._replace(cells=top.cells[: max(columns[-1], body[0].values[-1]) + 1])  # without the heading of any notes
    label_column = _left_of(rows, columns[0])
    if label_column >= 0 and all(row.at(label_column) != "" for row in rows):  # The rows' labels are text.
        labels, texts = [row.text(label_column) for row in rows], top.texts[-len(columns) :]
        is_named_above = above is not None and overlap(above.texts, labels) > 0
        is_unlike = top.at(label_column) == "" or is_numbering(texts) or same_labels(texts, labels)
        return len(rows) == len(columns) and is_unlike and not is_named_above
    # Where the labels are numbers on both sides, only the corner and their agreeing tell them from payoffs.
    labels, texts = [row.text(columns[0]) for row in rows], top.texts[-len(rows) :]
    lacks_corner = not is_value(top.at(columns[0])) or len(top.texts) < len(columns)
    agree = same_labels(texts, labels) or (is_numbering(texts) and is_numbering(labels))
    return len(body) == len(columns) and lacks_corner and agree


def _starts_with_labels(body: list[Line], header: Row | None) -> bool:
    """Whether the first column's numbers are the rows' labels."""
    columns = _columns(body)
    labels = [line.row.text(columns[0]) for line in body]
    if len(columns) < 3 or "" in labels:
        return False
    label_column = _left_of([line.row for line in body], columns[0])
    if len({line.row.text(label_column) for line in body} - {""}) == len(body):  # The rows have labels already.
        return False
    has_no_corner = header is not None and "" in (header.at(columns[0]), header.at(columns[-1]))
    has_header = header is not None and len(header.texts) >= len(columns) - 1
    if _are_of_pairs(body):
        # Without a header, a label could also be a pair with a fault in it.
        return not any(may_be_pair(line.row.at(columns[0])) for line in body) and (has_header or is_numbering(labels))
    if header is None or not has_header or len(columns) != len(body) + 1:
        return False
    return has_no_corner or is_numbering(labels) or overlap(header.texts, labels) == len(labels)


def _is_title(header: Row, columns: list[int], row_labels: Labels | None, may_be_prose: bool) -> bool:
    """Whether it reads as a sentence, as "Stag hunt" does, where the labels "Stag Hare" and "A a" do not."""
    words = header.texts
    if len(words) > 1 and overlap(words, row_labels):
        return False
    # With a word for each column and no other labels to be had, one capital more makes them labels.
    are_lower_case = all if len(words) == len(columns) and not row_labels else any
    goes_on = are_lower_case(word.islower() for word in words[1:]) and any(len(word) > 2 for word in words[1:])
    return (may_be_prose and words[0][0].isupper() and goes_on) or words[0].endswith(":") or words[-1].endswith(":")


def _column_labels(header: Row, first: Row, columns: list[int], row_labels: Labels | None) -> Labels | None:
    """Those in the row above the payoffs, unless it has too few."""
    over = [header.text(column) for column in columns if header.at(column) != ""]
    names_rows = overlap(header.texts if len(header.texts) > 1 else over, row_labels) > 0
    if len(header.texts) == len(columns) and header.at(columns[-1]) == "" and row_labels:
        return _labels([(header, column) for column in header.filled])  # R leaves out the corner.
    if not names_rows and len(over) < min(2, len(columns)):
        return None
    for column in sorted(set(header.filled) - set(columns)):
        if columns[0] < column < columns[-1] or _is_lacking(header.text(column), row_labels, over):
            raise _no_number(first, column)
    return _labels([(header, column) for column in columns])


def _is_lacking(label: str, among: Sequence[str] | None, others: Sequence[str] | None) -> bool:
    """Whether it is a strategy along one side of the table, but not along the other."""
    return bool(overlap([label], among) and others and label not in others)


def _no_number(row: Row, column: int) -> Unreadable:
    return row.refusal(column, HOLE if row.at(column) == "" else NO_NUMBER)


def _labels(places: list[tuple[Row, int]]) -> Labels:
    labels: dict[str, None] = {}
    for row, column in places:
        label = row.text(column)
        if not label or label in labels:
            repeats = "repeats a label. Rename it, or if each row is a profile of moves, give layout='long'"
            raise _BadLabel(row.refusal(column, repeats if label else "is empty, where others have a label"))
        labels[label] = None
    return tuple(labels)
