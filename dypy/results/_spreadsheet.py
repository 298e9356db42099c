"""The `.csv` format.

Text is quoted, and numbers and missing ones are not. The `csv` module can do that only from Python 3.12 on.
"""

import codecs
import re
from collections.abc import Iterable
from typing import Any, BinaryIO

from numpy.typing import NDArray

# The apostrophe is here so that a label which starts with one stays distinct from an escaped one.
_FORMULA = re.compile(r"[\t\r\n]|\s*['=+\-@\uff1d\uff0b\uff0d\uff20]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?")
_ROWS_AT_ONCE = 10_000


def write_csv(parts: Iterable[dict[str, NDArray[Any]]], file: BinaryIO) -> None:
    """Each of the `parts` has the columns of some rows."""
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    file.write(codecs.BOM_UTF8)
    for index, columns in enumerate(parts):
        if index == 0:
            file.write(_line(map(_quoted, columns)))
        cells = [_cells(column.tolist()) for column in columns.values()]
        file.writelines(map(_line, zip(*cells, strict=True)))


def parts_of(blocks: int, rows_in_block: int) -> list[slice]:
    """Runs of whole blocks that are small enough to write at once."""
    step = max(1, _ROWS_AT_ONCE // rows_in_block)
    return [slice(start, start + step) for start in range(0, blocks, step)]


def _line(cells: Iterable[str]) -> bytes:
    return (",".join(cells) + "\r\n").encode("utf-8", "backslashreplace")


def _cells(values: list[Any]) -> list[str]:
    if not isinstance(values[0], str):
        # Spreadsheets, R, pandas and polars all take an empty cell for a missing number.
        return ["" if value != value else str(value) for value in values]
    quoted = {label: _quoted(label) for label in set(values)}
    return [quoted[label] for label in values]


def _quoted(label: str) -> str:
    """Quotes do not stop a spreadsheet from running a formula; a leading apostrophe does."""
    apostrophe = "'" if _FORMULA.match(label) and not _NEGATIVE_NUMBER.fullmatch(label) else ""
    return '"' + apostrophe + label.replace('"', '""') + '"'
