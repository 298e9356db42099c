"""The rows of a text file, whatever its encoding and whatever stands between its cells."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator

from dypy._input.warn import warn
from dypy._tables.cells import MOST_ROWS, Cell, Row, Unreadable, cell_of, is_value, kept_rows, too_large

SPACES = " "
ALIGNED = "  "  # Two or more, so that a label may hold single ones.
_SEPARATORS = ("\t", ";", ",", "|", ALIGNED, SPACES)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LONGEST_LINE = 2**18
_MOST_LINES = 2**20 + 1  # A spreadsheet may save all its empty rows.
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_RULE = re.compile(r"[|+: ]*[-=_]{3}[-=_|+:\s]*")
_SCALE_FACTOR = re.compile(r" *1\.0+e[+-]\d+ \*\s*")
_COMMENT = re.compile(r"# +")
# Western words have no such runs of accents. Other code pages, and UTF-8 with a stray byte, do.
_GARBLED = re.compile(r"[^\x00-\x7f]{3,20}|[ÂÃ][^\x00-\x7f]")
_CONTENT = re.compile(r"[^\s,;\"\x1a]")
_NAMED_SEPARATOR = re.compile(r'"?sep=(.)"?[\s,;]*', re.IGNORECASE)
_GROUPED = r'"[^"]*"(?=\s|$)|[(\[][^()\[\]]{0,400}[)\]](?=\s|$)'
# A space after a comma or semicolon between digits, or before a percent sign, belongs to its cell.
_WORD = r"(?:[^ \t]|(?<=\d[,;]) (?=[^ \t]?\d)|(?<=\d) (?=%))+"
_PAIR_BEGINS = r'"?[(\[]\W?\d[^)\]]*[,;]'
_TOKENS = {SPACES: f"{_GROUPED}|{_WORD}", ALIGNED: rf"{_GROUPED}|[^ \t]+(?: (?!{_PAIR_BEGINS})[^ \t]+)*"}
_SAMPLED_LINES = 60
_SAMPLED_LETTERS = 2_000


def lines_of(path: str, start: bytes) -> list[str]:
    """`start` is the file's first bytes. Nothing is kept until the whole file has passed the limits."""
    encodings = [name for mark, name in _MARKS if start.startswith(mark)][:1]
    if not encodings and b"\0" in start:  # UTF-16 without its mark
        encodings = ["utf-16-le" if start[1::2].count(0) >= start[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ("utf-8-sig", "cp1252"):
        try:
            for _ in _checked_lines(path, encoding):
                pass
        except UnicodeError:
            continue
        lines = list(_checked_lines(path, encoding))
        if encoding == "cp1252" and (garbled := next(filter(None, map(_GARBLED.search, lines)), None)):
            warn(f"{path!r} is read as Windows-1252, which gives {garbled[0]!r}. If that is garbled, save it as UTF-8.")
        return lines
    raise Unreadable("it is not text in UTF-8, UTF-16 or Windows-1252, nor an .xlsx workbook")


def _checked_lines(path: str, encoding: str) -> Iterator[str]:
    filled = 0
    with open(path, encoding=encoding) as file:
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
            if _CONTROL.search(line):
                raise UnicodeError
            if len(line) == _LONGEST_LINE:
                raise too_large(f"over {_LONGEST_LINE:,} characters in line {number}")
            filled += (has_content := bool(_CONTENT.search(line)))
            if filled > MOST_ROWS or number > _MOST_LINES:
                raise too_large(f"over {number - 1:,} lines")
            if _SCALE_FACTOR.fullmatch(line):
                raise Unreadable(f"line {number} scales the numbers, as MATLAB prints them. Use its writematrix")
            if _RULE.fullmatch(line):
                line = "\n"
            elif mark := _COMMENT.match(line):  # NumPy writes its header so. With numbers, it is a note.
                line = "\n" if re.search(r"(?<!\w)\d", line) else line[mark.end() :]
            yield line.rstrip("\n\x1a") + "\n" if has_content or line.count('"') % 2 else "\n"


def likely_separators(lines: list[str]) -> list[str]:
    """The likeliest first: that under which most digits stand in cells that are numbers."""
    if lines and (named := _NAMED_SEPARATOR.fullmatch(lines[0])) and named[1] != '"':
        return [named[1]]
    filled = [line for line in lines if line != "\n"]
    sample = [line[:_SAMPLED_LETTERS] for line in filled[:: len(filled) // _SAMPLED_LINES + 1]]
    scores = {}
    for separator in _SEPARATORS:
        rows = [cells for line in sample for cells in _split([line], separator) if len(cells) > 1]
        values = [[str(cell) for cell in cells if is_value(cell)] for cells in rows]
        # A lone number, as in a title, counts only where no line has two.
        scores[separator] = sum(sum(map(str.isdigit, "".join(own))) * (1 if len(own) > 1 else 1e-3) for own in values)
    best = max(scores.values())
    likely = [own for own in scores if scores[own] >= best / 2]
    return sorted(likely, key=lambda own: -(int(scores[own]) or scores[own]))


def rows_of(lines: list[str], separator: str) -> list[Row]:
    rows = kept_rows(_split(lines, separator))
    if separator not in _TOKENS:
        return rows
    if labels := _labels_with_spaces(rows):
        rows = kept_rows(_split(lines, separator, labels))
    return _right_aligned(rows)


def _split(lines: Iterable[str], separator: str, labels: Iterable[str] = ()) -> Iterator[list[Cell]]:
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


def _leading_words(row: Row) -> int:
    return next((column for column, cell in enumerate(row.cells) if is_value(cell)), len(row.cells))


def _labels_with_spaces(rows: list[Row]) -> list[str]:
    """The rows' labels, longest first, if some are of several words. They then show how to cut the header."""
    filled = [row for row in rows if len(row.cells) > 2 and all(map(is_value, row.cells[-2:]))]
    words = [row.cells[: _leading_words(row)] for row in filled]
    if len({str(own) for own in words if own}) < len([own for own in words if own]):  # "Level 1", "Level 2"
        words = [row.cells[: len(own) + 1] if own else [] for row, own in zip(filled, words, strict=True)]
    return sorted({" ".join(map(str, own)) for own in words if len(own) > 1}, key=len, reverse=True)


def _right_aligned(rows: list[Row]) -> list[Row]:
    """Spaces show no empty cells, and a header has no corner, so columns are counted from the right."""
    width = max((len(row.cells) for row in rows if is_value(row.cells[-1])), default=0)
    aligned = []
    for row in rows:
        label = int(_leading_words(row) == 1 < len(row.cells) and is_value(row.cells[-1]))
        gap: list[Cell] = [""] * (width - len(row.cells))
        aligned.append(Row(row.number, row.cells[:label] + gap + row.cells[label:]))
    return aligned
