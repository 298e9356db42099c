"""Payoff tables in `.xlsx` workbooks."""

import datetime
import zipfile

import openpyxl
import pytest
from models import PD, table_of

from dypy import read_game

DILEMMA = [[None, "D", "C"], ["C", 0, 3], ["D", 1, 5]]


@pytest.fixture
def saved(tmp_path):
    def saved(name="table.xlsx", **sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / name)
        return tmp_path / name

    return saved


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, change(content) if name.endswith("sheet2.xml") else content)


@pytest.mark.parametrize(
    "rows",
    [
        DILEMMA,
        [["Dilemma", datetime.date(2020, 7, 1)], [], *([None, *row] for row in DILEMMA), [], ["N", 100]],
        [[None, 2, 1], [1, 0, 3], [2, "1", " 500% "]],
        [["3,3", "0,5"], ["(5; 0)", "1, 1"]],
    ],
)
def test_the_one_sheet_with_a_table_is_read(rows, saved):
    assert table_of(read_game(saved(Notes=[["Made in", 2020]], Game=rows))) == PD


def test_the_suffix_does_not_matter(saved):
    assert read_game(saved("table.csv", Game=DILEMMA)).STRATEGY_LABELS == ("C", "D")


def test_a_stored_number_keeps_its_value_beside_a_decimal_comma(saved):
    assert table_of(read_game(saved(Game=[[1.125, "0,5"], [1e-20, 0]]))) == [[1.125, 0.5], [1e-20, 0]]


def test_choosing_a_sheet(saved):
    path = saved(First=[[1, 2], [3, 4]], Second=DILEMMA)
    assert table_of(read_game(path, sheet="Second")) == table_of(read_game(path, sheet=2)) == PD
    with pytest.raises(ValueError, match=r"\['First', 'Second'\].*sheet="):
        read_game(path)
    with pytest.raises(ValueError, match="sheet must be one of.*'Second'.*got 'Third'"):
        read_game(path, sheet="Third")


def test_a_broken_sheet_is_not_passed_over_for_another(saved):
    with pytest.raises(ValueError, match="sheet="):
        read_game(saved(Game=[[None, "C", "D"], ["C", 3, None], ["D", 5, 1]], Old=[[1, 2], [3, 4]]))


def test_a_formula_needs_its_stored_value(saved):
    path = saved(Game=[[3, 0], ["=A1+2", 1]])
    with pytest.raises(ValueError, match=r"sheet 'Game', cell A2.*'=A1\+2', is a formula with no stored value"):
        read_game(path)
    rewrite(path, lambda xml: xml.replace(b"<v />", b"<v>5</v>").replace(b"<v></v>", b"<v>5</v>"))
    assert table_of(read_game(path)) == PD


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (datetime.datetime(2026, 1, 2), "'2026-01-02', is a date"),
        (None, "is empty"),
        (True, "'True'"),
        ("#REF!", "error"),
    ],
)
def test_broken_cells_are_named(cell, cause, saved):
    with pytest.raises(ValueError, match=f"cell B3.*{cause}"):
        read_game(saved(Game=[*DILEMMA[:2], ["D", cell, 5]]))


def test_workbooks_past_the_limits(saved):
    with pytest.raises(ValueError, match="at most 2,000 strategies"):
        read_game(saved(Game=[[1] * 2001]))
    rewrite(path := saved(Game=DILEMMA), lambda xml: xml + b" " * 6 * 10**7)
    with pytest.raises(ValueError, match="may unpack to at most 50 MB"):
        read_game(path)
    rewrite(path, lambda xml: xml[:500])
    with pytest.raises(ValueError, match="damaged workbook"):
        read_game(path)
