"""The rows of a text file, whatever stands between its cells."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator

from dypy._tables.cells import (
    Cell,
    Row,
    Unreadable,
    cell_of,
    is_blank,
    is_like_a_number,
    is_value,
    kept_rows,
    too_large,
    too_many_rows,
)
from dypy._tables.decoding import opened_text
from dypy._tables.notations import refuse_notations

SPACES = " "
ALIGNED = "  "  # Two or more, so that a label may hold single ones.
_SEPARATORS = ("\t", ";", ",", "|", ALIGNED, SPACES)
_LONGEST_LINE = 2**18
_MOST_LINES = 2**20 + 1  # A spreadsheet may save all its empty rows.
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_RULE = re.compile(r"[|+: ]*[-=_]{3}[-=_|+:\s]*|\|?(?: ?:?-+:? ?\|)+(?::?-+:?)?\s*")
_EMPHASIS = re.compile(r"(?<!\w)(\*{1,3}|_{1,3}|`)(?=\S)([^|]{1,200}?)\1(?!\w)")
_COMMENT = re.compile(r"# +")
_SEVERAL_CELLS = re.compile(r"[,;|\t]|\d\W?\s+[-+−.(\[]?\d")
_NUMBER_STARTS = re.compile(r"(?<!\w)\d")
_CONTENT = re.compile(r"[^\s,;\"\x1a]")
_NAMED_SEPARATOR = re.compile(r'"?sep=(.)"?[\s,;]*', re.IGNORECASE)
_GROUPED = r'"[^"]*"(?=\s|$)|[(\[][^()\[\]]{0,400}[)\]](?=\s|$)'
# A space after a comma or semicolon between digits, or before a percent sign, belongs to its cell.
_WORD = r"(?:[^ \t]|(?<=\d[,;]) (?=[^ \t]?\d)|(?<=\d) (?=%))+"
_PAIR_BEGINS = r'"?[(\[]\W?\d[^)\]]*[,;]'
_TOKENS = {SPACES: f"{_GROUPED}|{_WORD}", ALIGNED: rf"{_GROUPED}|[^ \t]+(?: (?!{_PAIR_BEGINS})[^ \t]+)*"}
_SAMPLED_LINES = 60
_SAMPLED_LETTERS = 2_000


def lines_of(path: str, encoding: str, most_rows: int) -> list[str]:
    """Nothing is kept until the whole file has passed the limits."""
    for _ in _checked_lines(path, encoding, most_rows):
        pass
    lines = list(_checked_lines(path, encoding, most_rows))
    refuse_notations({number: line for number, line in _sample(lines).items() if not _COMMENT.match(line)})
    return lines


def _checked_lines(path: str, encoding: str, most_rows: int) -> Iterator[str]:
    filled = 0
    with opened_text(path, encoding) as file:
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
            if control := _CONTROL.search(line):
                raise Unreadable(
                    f"line {number} has the control character {control[0]!r}. Remove it, or check encoding="
                )
            if len(line) == _LONGEST_LINE:
                raise too_large(f"over {_LONGEST_LINE:,} characters in line {number}")
            filled += (has_content := bool(_CONTENT.search(line)))
            if filled > most_rows:
                raise too_many_rows(most_rows)
            if number > _MOST_LINES:
                raise Unreadable(f"it has over {_MOST_LINES:,} lines, most of them empty. Remove those")
            is_kept = (has_content or line.count('"') % 2) and not _RULE.fullmatch(line)
            yield line.removeprefix("\ufeff").rstrip("\n\x1a") + "\n" if is_kept else "\n"


def _sample(lines: list[str]) -> dict[int, str]:
    """The beginnings of some lines, by number."""
    filled = [number for number, line in enumerate(lines, 1) if line != "\n"]
    return {number: lines[number - 1][:_SAMPLED_LETTERS] for number in filled[:: len(filled) // _SAMPLED_LINES + 1]}


def likely_separators(lines: list[str]) -> list[str]:
    """The likeliest first: that under which most digits stand in cells that are numbers."""
    if lines and (named := _NAMED_SEPARATOR.fullmatch(lines[0])) and named[1] != '"':
        return [named[1]]
    sample = _sample(lines).values()
    scores = {}
    for separator in _SEPARATORS:
        rows = [cells for line in sample for cells in _split([line], separator) if len(cells) > 1]
        values = [[str(cell) for cell in cells if is_value(cell) or _is_marked_number(cell)] for cells in rows]
        # A lone number, as in a title, counts only where no line has two.
        scores[separator] = sum(sum(map(str.isdigit, "".join(own))) * (1 if len(own) > 1 else 1e-3) for own in values)
    best = max(scores.values())
    likely = [own for own in scores if scores[own] >= best / 2]
    return sorted(likely, key=lambda own: -(int(scores[own]) or scores[own]))


def _is_marked_number(cell: Cell) -> bool:
    """As "70% †" or "2:5", but not several cells that another separator would part."""
    return is_like_a_number(cell) and not _SEVERAL_CELLS.search(str(cell))


def rows_of(lines: list[str], separator: str) -> list[Row]:
    return kept_rows(_split(lines, separator))


def aligned(rows: list[Row], lines: list[str], separator: str) -> list[Row]:
    """The rows of a square table, with each cell in its column though only spaces stand between them."""
    if separator not in _TOKENS:
        return rows
    if labels := _labels_with_spaces(rows):
        rows = kept_rows(_split(lines, separator, labels))
    return _right_aligned(rows)


def prose_test(lines: list[str], separator: str) -> Callable[[Row, Row], bool]:
    """Tells whether a row above another may be a title that was cut into cells, as "Payoffs, in euros" is."""

    def may_be_prose(row: Row, below: Row) -> bool:
        line, spaced = lines[row.number - 1], separator + " "
        if separator in _TOKENS:
            return ALIGNED not in line.strip()
        return spaced in line and spaced not in lines[below.number - 1]

    return may_be_prose


def _uncommented(line: str, separator: str) -> str:
    """NumPy writes its header after "# ". With numbers, such a line is a note, unless it is a record of its own."""
    if not (mark := _COMMENT.match(line)):
        return line
    if separator not in _TOKENS:
        cells = [cell_of(text.strip('" \n')) for text in line.split(separator)[1:]]
        if sum(map(_is_payoff, cells[:2])) == 2 or f"{separator}#" in line:
            return line
    return "\n" if _NUMBER_STARTS.search(line) else line[mark.end() :]


def _split(lines: Iterable[str], separator: str, labels: Iterable[str] = ()) -> Iterator[list[Cell]]:
    lines = (_uncommented(line, separator) for line in lines)
    if separator == "|":
        lines = (_EMPHASIS.sub(r"\2", line) for line in lines)
    if separator in _TOKENS:
        known = [" +".join(map(re.escape, label.split())) + r"(?=\s|$)" for label in labels]
        token = re.compile("|".join([*known, _TOKENS[separator]]), re.IGNORECASE)
        for line in lines:
            yield [cell_of(_unquoted(own)) for own in token.findall(re.sub(r"(?<=\S)\s+#\s.*", "", line.rstrip()))]
        return
    try:
        for texts in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            yield [cell_of(text) for text in _rejoined(texts, separator)]
    except csv.Error as error:
        raise Unreadable(f"a cell is far too long, as where a quote is never closed ({error})") from None


def _unquoted(token: str) -> str:
    return token[1:-1] if len(token) > 1 and token[0] == token[-1] == '"' else token


def _rejoined(texts: list[str], separator: str) -> Iterator[str]:
    """A pair in brackets needs no quotes, though the separator stands in it."""
    waiting = ""
    for text in texts:
        if waiting and text.rstrip().endswith((")", "]")):
            waiting, text = "", waiting + separator + text
        elif waiting:
            yield waiting
            waiting = ""
        if text.startswith(("(", "[")) and not (")" in text or "]" in text):
            waiting = text
        else:
            yield text
    if waiting:
        yield waiting


def _is_payoff(cell: Cell) -> bool:
    """A dash stands for one. An X more likely ends a label."""
    return is_value(cell) or (is_blank(cell) and cell not in ("x", "X"))


def _leading_words(row: Row) -> int:
    if is_value(row.cells[0]):
        return 0
    return next((column for column in range(1, len(row.cells)) if _is_payoff(row.cells[column])), len(row.cells))


def _labels_with_spaces(rows: list[Row]) -> list[str]:
    """The rows' labels, longest first, if some are of several words. They then show how to cut the header."""
    filled = [row for row in rows if len(row.cells) > 2 and all(map(_is_payoff, row.cells[-2:]))]
    words = [row.cells[: _leading_words(row)] for row in filled]
    if len({str(own) for own in words if own}) < len([own for own in words if own]):  # "Level 1", "Level 2"
        words = [row.cells[: len(own) + 1] if own else [] for row, own in zip(filled, words, strict=True)]
    return sorted({" ".join(map(str, own)) for own in words if len(own) > 1}, key=len, reverse=True)


def _right_aligned(rows: list[Row]) -> list[Row]:
    """Spaces show no empty cells, and a header has no corner, so columns are counted from the right."""
    width = max((len(row.cells) for row in rows if is_value(row.cells[-1])), default=0)
    shifted = []
    for row in rows:
        # One dash may be a column's label.
        has_payoffs = is_value(row.cells[-1]) or all(map(_is_payoff, row.cells[-2:]))
        label = int(_leading_words(row) == 1 < len(row.cells) and has_payoffs)
        gap: list[Cell] = [""] * (width - len(row.cells))
        shifted.append(Row(row.number, row.cells[:label] + gap + row.cells[label:], is_short=bool(gap)))
    return shifted
