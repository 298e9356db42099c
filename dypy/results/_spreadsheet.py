"""The `.csv` format."""

import codecs
import csv
import re
from typing import Any, BinaryIO

from numpy.typing import NDArray

_ROWS_AT_ONCE = 50_000
# The apostrophe is here so that a label which starts with one stays distinct from an escaped one.
_FORMULA = re.compile(r"[\t\r\n]|\s*['=+\-@\uff1d\uff0b\uff0d\uff20]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?")


def write_csv(columns: dict[str, NDArray[Any]], file: BinaryIO) -> None:
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    writer = csv.writer(codecs.getwriter("utf-8-sig")(file, "backslashreplace"), quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(map(_as_text, columns))
    for start in range(0, max(map(len, columns.values())), _ROWS_AT_ONCE):
        cells = [_cells(column[start : start + _ROWS_AT_ONCE].tolist()) for column in columns.values()]
        writer.writerows(zip(*cells, strict=True))


def _cells(values: list[Any]) -> list[Any]:
    if not isinstance(values[0], str):
        # Spreadsheets, R and pandas all take an empty cell for a missing number.
        return [None if value != value else value for value in values]
    escaped = {label: _as_text(label) for label in set(values)}
    return [escaped[label] for label in values]


def _as_text(label: str) -> str:
    """Quotes do not stop a spreadsheet from running a formula; a leading apostrophe does."""
    return f"'{label}" if _FORMULA.match(label) and not _NEGATIVE_NUMBER.fullmatch(label) else label
