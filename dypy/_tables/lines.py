"""Which of a sheet's rows hold the table, and which are titles or notes."""

import re
from itertools import groupby

from dypy._tables.cells import Row, Unreadable, is_pair, is_value, may_be_pair

# So many cells at each end of a row show whether it is of pairs.
_SAMPLED = 9
TOTAL = re.compile(r"(?:(?:grand|row|col|column) )?(?:totals?|sums?):?", re.IGNORECASE)
MEAN = re.compile(r"(?:mean|average|avg\.?|overall|all):?", re.IGNORECASE)


class Line:
    """A row, with the columns of each stretch of values that no text interrupts. The longest is its `values`."""

    def __init__(self, row: Row) -> None:
        runs = groupby(row.filled, lambda column: is_value(row.cells[column]))
        self.row = row
        self.stretches = [list(columns) for are_values, columns in runs if are_values]
        # A lone pair goes before a lone number, which may be the row's label.
        self.values = max(self.stretches, key=lambda own: (len(own), may_be_pair(row.cells[own[-1]])), default=[])
        sample = [row.cells[column] for column in self.values[:_SAMPLED] + self.values[-_SAMPLED:]]
        self.has_pairs, self.may_have_pairs = any(map(is_pair, sample)), any(map(may_be_pair, sample))

    @property
    def is_full(self) -> bool:
        """A title or a note may hold one number, but seldom two side by side."""
        return len(self.values) > 1


def has_table(rows: list[Row]) -> bool:
    """A broken one counts too. Notes have one number to a line, and all in one column."""
    return len({column for row in rows for column in Line(row).values}) > 1


def table_lines(lines: list[Line]) -> range:
    """The lines of payoffs, with the header if that is of numbers too."""
    runs = [list(run) for filled, run in groupby(range(len(lines)), lambda at: bool(lines[at].values)) if filled]
    if not runs:
        raise Unreadable(
            "no cell holds a number. Give a line for each row, with commas or tabs between its cells"
            if lines
            else "it is empty"
        )
    run = max(runs, key=lambda own: (sum(lines[at].is_full for at in own), len(own)))
    full = [at for at in run if lines[at].is_full] or run
    first, last = full[0], full[-1]
    # Two lines show the width even where each has a hole, as on an empty diagonal.
    width = len({*lines[full[len(full) // 2]].values, *lines[full[(len(full) - 1) // 2]].values})
    has_pairs = any(lines[at].has_pairs for at in full)
    may_have_pairs = all(lines[at].may_have_pairs for at in full)

    def is_note(at: int, neighbour: int) -> bool:
        """A line with several numbers, which the table is whole without."""
        if last - first < 2:
            return False
        line = lines[at]
        is_spare = not line.may_have_pairs if has_pairs else last - first >= width
        is_set_off = abs(line.row.number - lines[neighbour].row.number) > 1
        label = line.row.text(line.row.filled[0])
        # One that fills the table's columns would be a strategy, unless it says otherwise.
        is_strategy = at > neighbour and line.values == lines[neighbour].values and not has_pairs
        if is_strategy and not (TOTAL.fullmatch(label) or MEAN.fullmatch(label)):
            return False
        return is_spare and is_set_off and line.values[0] > line.row.filled[0]

    def has_holes(at: int) -> bool:
        """A line with one number, which the table is not whole without."""
        if at not in run or has_pairs:
            return at in run and lines[at].may_have_pairs
        return last - first + 1 < width and (lines[at].may_have_pairs or not may_have_pairs)

    while is_note(last, last - 1):
        last -= 1
    # A header's numbers stand over the columns, unlike a title's.
    while is_note(first, first + 1) and lines[first].values[-1] != lines[first + 1].values[-1]:
        first += 1
    while has_holes(last + 1):
        last += 1
    while has_holes(first - 1):
        first -= 1
    _refuse_other_tables(lines[first : last + 1], lines[:first] + lines[last + 1 :])
    return range(first, last + 1)


def _refuse_other_tables(inside: list[Line], outside: list[Line]) -> None:
    """One line of other numbers is taken for a note, but not two, and no pair beside the table."""
    right = max(line.values[-1] for line in inside)
    above_or_below = [(line.row, line.values) for line in outside if line.is_full]
    beside = [(line.row, own) for line in inside for own in line.stretches if own[0] > right]
    for stretches in above_or_below, beside:
        is_table = sum(len(columns) > 1 for _, columns in stretches) > 1
        for row, columns in stretches:
            if is_pair(row.cells[columns[-1]]) or (is_table and len(columns) > 1):
                raise row.refusal(columns[0], "starts a second table, or a part that text cuts off. Keep only one")
