"""A sheet's hidden and merged cells. openpyxl tells of them only if it loads the whole workbook into memory."""

from bisect import bisect_left, bisect_right
from xml.parsers import expat
from zipfile import ZipFile

from dypy._tables.cells import Fault, Row, is_value

_HIDDEN = "is in a hidden row or column. Unhide it if it belongs to the game, and delete it if not"


def elements_of(archive: ZipFile, part: str, tags: set[str]) -> list[tuple[str, dict[str, str]]]:
    """The tag and the attributes of each such element."""
    found = []

    def keep(name: str, attributes: dict[str, str]) -> None:
        if (tag := name.rpartition(":")[2]) in tags:
            found.append((tag, attributes))

    parser = expat.ParserCreate()
    parser.StartElementHandler = keep
    with archive.open(part) as file:
        parser.ParseFile(file)
    return found


def as_seen(rows: list[Row], archive: ZipFile, part: str) -> list[Row]:
    """The rows without what a merged cell covers, and with a fault for each hidden number."""
    from openpyxl.utils import range_boundaries

    numbers, number = [row.number for row in rows], 0
    for tag, attributes in elements_of(archive, part, {"row", "col", "mergeCell"}):
        is_hidden = attributes.get("hidden") in ("1", "true")
        if tag == "mergeCell":
            left, top, right, bottom = range_boundaries(attributes["ref"])
            for row in rows[bisect_left(numbers, top) : bisect_right(numbers, bottom)]:
                covered = slice(left - (row.number > top), right)
                row.cells[covered] = [""] * len(row.cells[covered])
        elif tag == "row":
            number = int(float(attributes.get("r", number + 1)))
            for row in rows[bisect_left(numbers, number) : bisect_right(numbers, number)] if is_hidden else ():
                _hide(row, range(len(row.cells)))
        elif is_hidden:
            for row in rows:
                _hide(row, range(int(attributes["min"]) - 1, min(int(attributes["max"]), len(row.cells))))
    return [row for row in rows if row.filled]


def _hide(row: Row, columns: range) -> None:
    for column in columns:
        if is_value(row.cells[column]):
            row.cells[column] = Fault(row.text(column), _HIDDEN)
