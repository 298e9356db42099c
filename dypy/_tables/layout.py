"""Telling a table's labels from its payoffs. Labels may be numbers too, or left out."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from dypy._input.matching import overlap, same_labels
from dypy._tables.cells import HOLE, Row, Unreadable, is_value, may_be_pair
from dypy._tables.lines import Line, table_lines

Labels = tuple[str, ...]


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
            "commas need brackets, as in (3, 0)"
        )


class _BadLabel(Unreadable):
    """It may only follow from a table of the wrong shape."""


def layout_of(rows: list[Row]) -> Layout:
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
    try:
        row_labels = None if label_column < 0 else _labels([(row, label_column) for row in payoffs])
        column_labels = _column_labels(header, payoffs[0], columns, row_labels) if header else None
    except _BadLabel:
        if len(payoffs) != len(columns) and not any(line.may_have_pairs for line in body):
            raise Layout(payoffs, columns, None, None).refusal_of_shape() from None
        raise
    layout = Layout(payoffs, columns, row_labels, column_labels)
    _refuse_lost_header(layout, rows[: span.start])
    if span.stop < len(rows):
        _refuse_lost_row(layout, header, rows[span.stop], label_column)
    if row_labels and column_labels and _is_numbering(row_labels) and not any(map(is_value, column_labels)):
        # pandas and R number the rows by default. With pairs, the numbers may be the first type's strategies.
        return layout if any(line.may_have_pairs for line in body) else layout._replace(row_labels=None)
    return layout


def _refuse_lost_header(layout: Layout, above: list[Row]) -> None:
    """Text between the header and the payoffs would leave the columns to go by position."""
    if len(layout.columns) > 1 and not overlap(layout.column_labels, layout.row_labels):
        for row, next_row in pairwise([*above, layout.rows[0]]):
            if overlap([row.text(column) for column in layout.columns], layout.row_labels) > 1:
                raise next_row.refusal(next_row.filled[0], "starts a row with no payoffs, below the header")


def _refuse_lost_row(layout: Layout, header: Row | None, below: Row, label_column: int) -> None:
    """A strategy none of whose payoffs is a number would pass for notes, below the table and beside it."""
    label, beyond = below.text(label_column), layout.columns[-1] + 1
    is_in_header = header is not None and bool(label) and label in map(header.text, range(beyond, len(header.cells)))
    is_framed = all(row.at(beyond) != "" for row in layout.rows) and all(below.at(own) != "" for own in layout.columns)
    is_lacking = _is_lacking(label, layout.column_labels, layout.row_labels)
    if is_in_header or is_lacking or (is_framed and below.at(beyond) != "" and not layout.column_labels):
        raise _no_number(below, layout.columns[0])


def _columns(lines: Sequence[Line]) -> list[int]:
    return sorted({column for line in lines for column in line.values})


def _left_of(rows: Sequence[Row], column: int) -> int:
    """The next column to the left that is not empty; -1 for none."""
    return max((own for own in range(column) if any(row.at(own) != "" for row in rows)), default=-1)


def _is_numbering(texts: Sequence[str]) -> bool:
    return any(list(texts) == [str(start + index) for index in range(len(texts))] for start in (0, 1))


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
    label_column = _left_of(rows, columns[0])
    if label_column >= 0 and all(row.at(label_column) != "" for row in rows):  # The rows' labels are text.
        labels, texts = [row.text(label_column) for row in rows], top.texts[-len(columns) :]
        is_named_above = above is not None and overlap(above.texts, labels) > 0
        is_unlike = top.at(label_column) == "" or _is_numbering(texts) or same_labels(texts, labels)
        return len(rows) == len(columns) and is_unlike and not is_named_above
    # Where the labels are numbers on both sides, only the corner and their agreeing tell them from payoffs.
    labels, texts = [row.text(columns[0]) for row in rows], top.texts[-len(rows) :]
    lacks_corner = not is_value(top.at(columns[0])) or len(top.texts) < len(columns)
    agree = same_labels(texts, labels) or (_is_numbering(texts) and _is_numbering(labels))
    return len(body) == len(columns) and lacks_corner and agree


def _starts_with_labels(body: list[Line], header: Row | None) -> bool:
    """Whether the first column's numbers are the rows' labels."""
    columns = _columns(body)
    labels = [line.row.text(columns[0]) for line in body]
    if len(columns) < 3 or "" in labels:
        return False
    has_no_corner = header is not None and "" in (header.at(columns[0]), header.at(columns[-1]))
    has_header = header is not None and len(header.texts) >= len(columns) - 1
    if _are_of_pairs(body):
        # Without a header, a label could also be a pair with a fault in it.
        return not any(may_be_pair(line.row.at(columns[0])) for line in body) and (has_header or _is_numbering(labels))
    if header is None or not has_header or len(columns) != len(body) + 1:
        return False
    return has_no_corner or _is_numbering(labels) or overlap(header.texts, labels) == len(labels)


def _column_labels(header: Row, first: Row, columns: list[int], row_labels: Labels | None) -> Labels | None:
    """Those in the row above the payoffs, unless that is a title."""
    names_rows = len(header.texts) > 1 and overlap(header.texts, row_labels) > 0
    over = [header.text(column) for column in columns if header.at(column) != ""]
    if not names_rows and _reads_as_a_sentence(header.texts):
        return None
    if len(header.texts) == len(columns) and header.at(columns[-1]) == "" and row_labels:
        return _labels([(header, column) for column in header.filled])  # R leaves out the corner.
    if not names_rows and len(over) < min(2, len(columns)):
        return None
    for column in sorted(set(header.filled) - set(columns)):
        if columns[0] < column < columns[-1] or _is_lacking(header.text(column), row_labels, over):
            raise _no_number(first, column)
    return _labels([(header, column) for column in columns])


def _reads_as_a_sentence(words: list[str]) -> bool:
    """As "Stag hunt" does, where the labels "Stag Hare" and "A a" do not."""
    goes_on = words[0][0].isupper() and any(len(word) > 2 and word.islower() for word in words[1:])
    return goes_on or words[0].endswith(":") or words[-1].endswith(":")


def _is_lacking(label: str, among: Sequence[str] | None, others: Sequence[str] | None) -> bool:
    """Whether it is a strategy along one side of the table, but not along the other."""
    return bool(overlap([label], among) and others and label not in others)


def _no_number(row: Row, column: int) -> Unreadable:
    return row.refusal(column, HOLE if row.at(column) == "" else "is no finite number")


def _labels(places: list[tuple[Row, int]]) -> Labels:
    labels: dict[str, None] = {}
    for row, column in places:
        label = row.text(column)
        if not label or label in labels:
            raise _BadLabel(row.refusal(column, "repeats a label" if label else "is empty, where others have a label"))
        labels[label] = None
    return tuple(labels)
