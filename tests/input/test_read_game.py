"""Payoff tables in text files, as people type and save them."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from models import PD, table_of

from dypy import MatrixGame, ModelWarning, read_game

NAMED, NUMBERED, UNNAMED = ("C", "D"), ("1", "2"), ("Strategy 0", "Strategy 1")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "table.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_game(tmp_path / "table.csv", **options)

    return read


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("3,0\n5,1", UNNAMED),
        ("3 0\r5 1\r\x1a", UNNAMED),
        ("3, 0,\n5, 1,\n", UNNAMED),
        (",C,D\nC,3,0\nD,5,1", NAMED),
        ("Strategy, d , c\nC, 0, 3\nD, 1, 5", NAMED),
        ("C,D\n3,0\n5,1", NAMED),
        ("C,3,0\nD,5,1", NAMED),
        ('"D","C"\n"C",0,3\n"D",1,5', NAMED),
        ('"" "C" "D"\n"C" 3 0\n"D" 5 1', NAMED),
        ("sep=|\n|C|D\nC|3|0\nD|5|1", NAMED),
        (",vs C,vs D\nC,3,0\nD,5,1", NAMED),
        (",0,1\nC,3,0\nD,5,1", NAMED),
        ("Table 1, 2020\n\n,,,\n,,C,,D\n,C,3,,0\n\n,D,5,,1\n,,,\nN,100\nSource: Axelrod, 1984", NAMED),
        (",,Player 2,\n,,C,D\nPlayer 1,C,3,0\n,D,5,1", NAMED),
        (",C,D,Notes\nC,3,0,reward,b,3\nD,5,1,temptation,c,1\nseed,7", NAMED),
        (",C,D\nC,3,0\nD,5,1\n\nTotal,8,1", NAMED),
        (",C,D\nC,3,0\nD,5,1\nR,S,T,P\n3,0,5,1", NAMED),
        ("Payoffs for b = 3 and c = 1\n\n    D  C\nC   0  3  # first\nD   1  5\nTable 2", NAMED),
        ("Prisoner's dilemma\n3 0\n5 1", UNNAMED),
        ("Payoffs, in euros\n3,0\n5,1", UNNAMED),
        ("Dilemma\nC;3;0\nD;5;1", NAMED),
        ("# C D\n3.0e+00 0.0e+00\n5.0e+00 1.0e+00", NAMED),
        ("\t\tC\tD\nC\t\t3\t0\nD\t5\t1", NAMED),
        (",2,1\n1,0,3\n2,1,5", NUMBERED),
        ("bid;2;1\n1;0;3\n2;1;5", NUMBERED),
        ("2 1\n1 0 3\n2 1 5", NUMBERED),
        ("2,1\n1,0,3\n2,1,5", NUMBERED),
        (",C,D\n1,3,0\n2,5,1", NAMED),
        ("| | D | C |\n|---|--:|--:|\n| C | 0 | 3 |\n| D | 1 | 5 |", NAMED),
        (",All,0.5\n0.5,0,3\nAll,1,5", ("0.5", "All")),
        ("All D Tit for tat\nTit for tat 0 3\nAll D 1 5", ("Tit for tat", "All D")),
        ("Level 2 Level 1\nLevel 1 0 3\nLevel 2 1 5", ("Level 1", "Level 2")),
        (',"a, b","c;\nd"\n"a, b",3,0\n"c;\nd",5,1', ("a, b", "c; d")),
        (",=A1,-x\n=A1,3,0\n-x,5,1", ("=A1", "-x")),
        (",a,A\nA,0,3\na,1,5", ("A", "a")),
        (',C,D\nC,"3,3","0,5"\nD,"5,0","1,1"', NAMED),
        (";D;C\nC;0,5;3,3\nD;1,1;5,0", NAMED),
        (",C,D\nC,(3,3),(0, 5)\nD,(5,0),(1,1)", NAMED),
        (";C;D\nC;(3; 3);(0;5)\nD;(5; 0);(1; 1)", NAMED),
        (",C,D\nC,3;3,0;5\nD,5;0,1;1", NAMED),
        ("C D\nC 3, 3 0, 5\nD 5, 0 1, 1", NAMED),
        ("1\t2\n1\t(3,3)\t(0,5)\n2\t(5,0)\t(1,1)", NUMBERED),
        ("[3 3] [0 5]\n[5 0] [1 1]", UNNAMED),
    ],
)
def test_the_dilemma_in_any_layout(content, labels, read):
    game = read(content)
    assert (type(game), table_of(game), game.STRATEGY_LABELS) == (MatrixGame, PD, labels)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding, read):
    game = read("\tGröße\tCafé €\r\nGröße\t3\t–1\r\nCafé €\t5\t½\r\n".encode(encoding))
    assert (table_of(game), game.STRATEGY_LABELS) == ([[3, -1], [5, 0.5]], ("Größe", "Café €"))


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("−2,5", -2.5),
        ("- 2.5", -2.5),
        ("+.5", 0.5),
        ("1,5E-03", 0.0015),
        ("-1/3", -1 / 3),
        ("-1 1/2", -1.5),
        ("1¼", 1.25),
        ("7%", 0.07),
        ("12,3\u00a0%", 0.123),
        ("1,250", 1.25),
        ("0.125", 0.125),
        ("1.250,5", 1250.5),
        ("1\u202f250", 1250),
        ("-$1,250.50", -1250.5),
        ("3 €", 3),
        ("'3", 3),
    ],
)
def test_spellings_of_a_number(cell, value, read):
    assert table_of(read(f"3;0\n5;{cell}")) == [[3, 0], [5, value]]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("3,25;0,50\n5,75;1,25", [[3.25, 0.5], [5.75, 1.25]]),
        ("3,5\t0,05\n5,5\t1,5", [[3.5, 0.05], [5.5, 1.5]]),
        ('"1,250",0.5\n5,1', [[1250, 0.5], [5, 1]]),
        ("1.250;0,5\n5;1", [[1250, 0.5], [5, 1]]),
        ("1.250;2.500\n5.000;1.000", [[1.25, 2.5], [5, 1]]),
        ("0,1,2\n1,3,0\n2,0,1", [[0, 1, 2], [1, 3, 0], [2, 0, 1]]),
        ("7", [[7]]),
        (",A\nA,7", [[7]]),
    ],
)
def test_the_other_cells_settle_what_one_leaves_open(content, expected, read):
    assert table_of(read(content)) == expected


@pytest.mark.parametrize(
    "content",
    [
        ',L,M,R\nU,"3,2","0,0","1,4"\nD,"0,0","2,3","5,1"',
        "L M R\nU 3,2 0,0 1,4\nD 0,0 2,3 5,1\n\nRound 2",
        ";L;M;R\nU;(3,0; 2,0);(0; 0);(1; 4)\nD;(0; 0);(2; 3);(5; 1)\nN;100",
    ],
)
def test_pairs_of_two_types(content, read):
    game = read(content)
    assert [table_of(game, 0), table_of(game, 1)] == [[[3, 0, 1], [0, 2, 5]], [[2, 0, 4], [0, 3, 1]]]
    assert (game.STRATEGY_LABELS, game.player_frequencies) == ((("U", "D"), ("L", "M", "R")), (0.5, 0.5))


def test_one_plain_pair_shows_that_the_numbers_around_the_table_are_labels(read):
    game = read(',10,20,30\n1,"(3,2)","0,0","1,4"\n2,"0,0","2,3","5,1"')
    assert [table_of(game, 0), table_of(game, 1)] == [[[3, 0, 1], [0, 2, 5]], [[2, 0, 4], [0, 3, 1]]]
    assert game.STRATEGY_LABELS == (("1", "2"), ("10", "20", "30"))


def test_options_go_to_the_game(read):
    pairs = ",D,C\nD,(1;1),(5;0)\nC,(0;5),(3;3)"
    game = read(pairs, labels=["C", "D"], equilibrium_tolerance=0.3)
    assert (table_of(game), game.equilibrium_tolerance) == (PD, 0.3)
    game = read(pairs, player_frequencies=(0.2, 0.8), player_labels=["Host", "Guest"])
    assert (game.pm.get_payoff(1, "C", "D"), game.PLAYER_LABELS) == (5, ("Host", "Guest"))
    with pytest.raises(TypeError, match="dynamics_kwargs"):
        read(pairs, mu=0.1)
    with pytest.raises(ValueError, match="player_labels needs a pair"):
        read("3,0\n5,1", player_labels=["Host", "Guest"])
    with pytest.warns(ModelWarning, match="sheet=1 has no effect"):
        read(pairs, sheet=1)


def test_what_pandas_and_numpy_write(read, tmp_path):
    frame = pd.DataFrame([[3.5, -10], [-5, 1]], ["Tit for tat", "All D"], ["Tit for tat", "All D"])
    np.savetxt(tmp_path / "plain.txt", frame)
    written = [frame.to_csv(), frame.to_string(), frame.to_csv(sep=";", decimal=",", float_format="%g")]
    for content in [*written, pd.DataFrame(frame.values).to_csv(), (tmp_path / "plain.txt").read_text()]:
        assert table_of(read(content)) == frame.values.tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (";C;D\nC;3,5;0,5\nD;5,5;1,5", r"cell B2 \(row 2, column 2\), '3,5', could be a pair or a decimal"),
        ('"3,5","0,5"\n"5,5","1,5"', "cell A1.*pair or a decimal"),
        ("3,0\t0,0\n5,0\t1,0", "cell A1.*pair or a decimal"),
        ('3,0\n5,"1,250"', "cell B2.*thousands"),
        ("3;0\n5;1.250", "cell B2.*thousands"),
        ("3.5;0\n5;1,5", "cell B2.*one decimal mark"),
        (",C,D\nC,3,\nD,5,1", "cell C2.* is empty"),
        (",C,D\nC,3,0\nD,,1", "cell B3.* is empty"),
        (",C,D\nC,,0\nD,5,", "cell B2.* is empty"),
        (",C,D\nC,3,0\nD,,", "cell B3.* is empty"),
        (",C,D\nC,3,\nD,5,", "cell C2.* is empty"),
        (",0\n5,1", "cell A1.* is empty"),
        (",1,2\n3,4,5\n6,7,8", "cell A1.* is empty"),
        ("(1;2) (3;4)\n(5;6) (7;8)\n? (9;0)", r"cell A3.*'\?'"),
        ("\tC\tD\nC\tabout 3\t0\nD\t5\t1", "cannot read"),
        (",C,D,L\nC,3,0,\nD,5,1,\nL,,,", "cell B4.* is empty"),
        (",L,C,D\nL,,,\nC,,3,0\nD,,5,1", "cell A2.*no payoffs"),
        (",D,C\nunit,euro,dollar\nC,0,3\nD,1,5", "cell A2.*no payoffs"),
        (",C,D\nC,3,S\nD,T,P", "cell B3.*'T'"),
        ("1,2,NA\n4,5,NA\nNA,NA,NA", "cell A3.*'NA'"),
        ("A =\n   1.0e+03 *\n    3.0000   0\n    5.0000   1.0000", "line 2 scales"),
        (',C,D\nC,"3,5","0,0"\nD,"5,0","1,5"', "pair or a decimal"),
        (",C,D\nC,3,3,0,5\nD,5,0,1,1", "4 column.*brackets"),
        ("row,column,payoff\nC,C,3\nC,D,0\nD,C,5\nD,D,1", "4 row"),
        ("C 3 0\nD 5", "row 2.* is empty"),
        ("\tA\tB\tC\nA\t\t1;2\t2;1\nB\t3;1\t\t4;1\nC\t5;1\t6;1\t", "cell B2.* is empty"),
        (",L,M,R\nU,1;2,,3;4\nD,5;6,,7;8", "cell C2.* is empty"),
        (",C,D\nC,3,02-Jan\nD,5,1", "cell C2.*'02-Jan', is a date.*fraction"),
        (";C;D\nC;3;0\nD;01. Feb;1", "cell B3.* is a date"),
        ("3,0\n5,1/2/2026", "cell B2.* is a date"),
        (",C,D\nC,3,0\nD,5,=B2-2", "cell C3.* is a formula"),
        (",C,D\nC,3,#DIV/0!\nD,5,1", "cell C2.*spreadsheet's error"),
        (",C,D\nC,3,O\nD,5,1", "cell C2.*'O', is no finite number"),
        ("3,nan\n5,1", "cell B1.*'nan'"),
        ("3,1e999\n5,1", "cell B1.*'1e999', is no finite"),
        ("3,1/0\n5,1", "cell B1.*'1/0'"),
        ("3,(1)\n5,1", r"cell B1.*'\(1\)'"),
        ("(3;3),(0;5)\n(5;0),1", "cell B2.* has one number"),
        ("1,2,3\n4,5,6", "square.*2 row.*3 column.*A1 to C2"),
        ("1,2\n3,4\n5,6", "square.*3 row"),
        (",C,D\nC,3,0\nD,5,1\nE,2,2", "square.*3 row"),
        ("[[3, 0],\n[5, 1]]", "cannot read"),
        (",C,C\nC,3,0\nD,5,1", "cell C1.* repeats a label"),
        (",C,D\nC,3,0\n,5,1", "cell A3.*others have a label"),
        (",Defekt,C\nC,0,3\nDefect,1,5", "'Defekt'"),
        (",C,D\nC,3,0\nD,5,1\n\n,C,D\nC,3,5\nD,0,1", "cell B6.* second table"),
        (",C,D,,C,D\nC,3,0,C,3,5\nD,5,1,D,0,1", "cell E2.* second table"),
        ("", "is empty"),
        ("just words", "no cell holds a number"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "not text"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls"),
        (b"PK\x03\x04 cut short", "damaged workbook"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(content, message, read):
    with pytest.raises(ValueError, match=message) as error:
        read(content)
    assert "table.csv" in str(error.value)


def test_labels_in_another_code_page_are_warned_of(read):
    with pytest.warns(ModelWarning, match="save it as UTF-8"):
        assert table_of(read("Ястреб;3;0\nГолубь;5;1".encode("cp1251"))) == PD


def test_totals_that_make_a_square_are_warned_of(read):
    with pytest.warns(ModelWarning, match="'Total'"):
        read(",C,D,Total\nC,3,0,3\nD,5,1,6\nTotal,8,1,9")


def test_what_is_no_file(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_game(tmp_path / "missing.csv")
    with pytest.raises(ValueError, match="no ordinary file"):
        read_game(tmp_path)
    with pytest.raises(TypeError, match="path must be"):
        read_game(PD)


@pytest.mark.parametrize(
    ("line", "lines"), [("1,2\n", 10**6), ("1,", 10**7), ("1," * 2001 + "\n", 2001), ("12," * 1500 + "\n", 5000)]
)
def test_a_file_past_the_limits_is_refused_in_little_memory(line, lines, tmp_path):
    (tmp_path / "large.csv").write_text(line * lines)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="at most 2,000 strategies"):
            read_game(tmp_path / "large.csv")
        assert tracemalloc.get_traced_memory()[1] < 15e6
    finally:
        tracemalloc.stop()
