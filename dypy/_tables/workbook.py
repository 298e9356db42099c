"""The rows of an `.xlsx` workbook's sheets."""

import datetime
import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from dypy._input import checks
from dypy._tables.cells import DATE_CAUSE, Cell, Fault, Row, Unreadable, cell_of, kept_rows, too_large
from dypy._tables.visibility import as_seen, elements_of

# openpyxl takes about ten seconds for this much, which is a table of about 1,000 strategies.
_MOST_UNPACKED = 50 * 10**6
# It holds all but the sheets in memory, at some twenty times their size.
_MOST_UNPACKED_BESIDE_SHEETS = 5 * 10**6
_MOST_LINES = 2**20
_NO_VALUE = "is a formula with no stored value. Open the file in a spreadsheet, recalculate it and save it"
# The built-in date formats of East Asia and Thailand, which openpyxl takes for numbers.
_OTHER_DATE_FORMATS = {*range(27, 37), *range(50, 59), *range(71, 82)}
_STRICT_NAMESPACE = b"purl.oclc.org/ooxml"


def sheets_of(path: str, sheet: str | int | None, most_rows: int) -> dict[str, list[Row]]:
    """The sheet asked for, or else every visible one, by name."""
    with _naming_damage():
        _check_archive(path)
        with _opened(path, stored_values=False) as reader:
            sheets = {own.title: kept_rows(_rows(own), most_rows) for own in _chosen(reader.wb.worksheets, sheet)}
            if any(map(_formulas, sheets.values())):
                # openpyxl reports this flag as set where it is left out.
                settings = elements_of(reader.archive, reader.parser.workbook_part_name, {"calcPr"})
                is_stale = any(own.get("fullCalcOnLoad") in ("1", "true") for _, own in settings)
                with _opened(path, stored_values=True) as stored:
                    for name, rows in sheets.items():
                        _fill_in_formulas(rows, stored.wb[name], is_stale)
            parts = {own.name: relation.target for own, relation in reader.parser.find_sheets()}
            return {name: as_seen(rows, reader.archive, parts[name]) for name, rows in sheets.items()}


@contextmanager
def _naming_damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no payoffs
            yield
    except (Unreadable, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have errors of their own.
        raise Unreadable(f"it is a damaged workbook ({type(error).__name__}: {error})") from error


def _check_archive(path: str) -> None:
    with zipfile.ZipFile(path) as archive:
        sizes = {own.filename: own.file_size for own in archive.infolist() if own.filename.endswith((".xml", ".rels"))}
        if 0 < sizes.get("_rels/.rels", 0) < _MOST_UNPACKED_BESIDE_SHEETS:
            if _STRICT_NAMESPACE in archive.read("_rels/.rels"):
                raise Unreadable("it is in Strict Open XML. Save it as an ordinary Excel workbook, or as .csv")
    if not any(name.startswith("xl/") and name.endswith(".xml") for name in sizes):
        raise Unreadable("it is an archive, but no .xlsx workbook. Save the table as .xlsx or .csv")
    beside_sheets = sum(size for name, size in sizes.items() if "worksheets/" not in name)
    if sum(sizes.values()) > _MOST_UNPACKED or beside_sheets > _MOST_UNPACKED_BESIDE_SHEETS:
        raise Unreadable(
            f"a workbook may unpack to at most {_MOST_UNPACKED / 1e6:g} MB, of which "
            f"{_MOST_UNPACKED_BESIDE_SHEETS / 1e6:g} MB beside its sheets; got {sum(sizes.values()) / 1e6:,.0f} MB and "
            f"{beside_sheets / 1e6:,.0f} MB. Save the table alone, or as .csv"
        )


@contextmanager
def _opened(path: str, stored_values: bool) -> Iterator[Any]:
    """The reader behind `load_workbook`, which also knows where each sheet is in the archive."""
    from openpyxl.reader.excel import ExcelReader

    # As a file, since openpyxl would go by the name's suffix.
    with open(path, "rb") as file:
        reader = ExcelReader(file, read_only=True, data_only=stored_values, keep_links=False)
        reader.read()
        with closing(reader.wb):
            yield reader


def _chosen(sheets: list[Any], sheet: str | int | None) -> list[Any]:
    if sheet is None:
        return [own for own in sheets if own.sheet_state == "visible"]
    names = [own.title for own in sheets]
    if sheet not in names and sheet not in range(len(names)):
        raise Unreadable(
            f"sheet must be one of {names}, or an index from 0 to {len(names) - 1}; got {checks.shown(sheet)}"
        )
    return [sheets[names.index(sheet) if isinstance(sheet, str) else sheet]]


def _rows(sheet: Any) -> Iterator[list[Cell]]:
    sheet.reset_dimensions()  # Some programs state a wrong size.
    for number, row in enumerate(sheet.iter_rows(), 1):
        if number > _MOST_LINES:
            raise too_large(f"over {_MOST_LINES:,} rows")
        yield [_cell(own) for own in row] if any(own.value is not None for own in row) else []


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "f":
        return Fault(str(getattr(value, "text", value)), _NO_VALUE)
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return Fault(str(value).removesuffix(" 00:00:00"), DATE_CAUSE)
    if type(value) in (int, float) and math.isfinite(value):
        return Fault(str(value), DATE_CAUSE) if cell.style_array.numFmtId in _OTHER_DATE_FORMATS else float(value)
    return cell_of(str(value))


def _formulas(rows: list[Row]) -> dict[int, list[int]]:
    """The columns that hold formulas, by the row's number."""
    found = {
        row.number: [at for at, cell in enumerate(row.cells) if isinstance(cell, Fault) and cell.cause == _NO_VALUE]
        for row in rows
    }
    return {number: columns for number, columns in found.items() if columns}


def _fill_in_formulas(rows: list[Row], stored: Any, is_stale: bool) -> None:
    """A program that cannot compute formulas may store 0 for them, and mark the workbook as to be computed."""
    formulas, by_number = _formulas(rows), {row.number: row for row in rows}
    stored.reset_dimensions()
    for number, cells in enumerate(stored.iter_rows(), 1):
        for column in formulas.get(number, ()):
            value, is_text = _cell(cells[column]), cells[column].data_type == "str"
            if (value != "" or is_text) and not (is_stale and value == 0):
                by_number[number].cells[column] = value
