"""A game prints as its labelled table."""

from xml.etree import ElementTree

import numpy as np
from models import PD

from dypy import Game, MatrixGame, games


def test_a_symmetric_game():
    game = MatrixGame([[3, -0.0], [1234567, 1 / 3]], ["Cooperate", "裏切り"], bias_strength=0.2)
    assert repr(game) == str(game)
    assert str(game).splitlines() == [
        "MatrixGame: what each row earns against each column, before conformity at bias_strength=0.2",
        "           Cooperate    裏切り",
        "Cooperate          3         0",
        "裏切り       1234567  0.333333",
    ]


def test_typed_digits_are_all_shown():
    assert str(MatrixGame([[1000.001, 0.1 + 0.2], [0.9999999, 1e-20]])).split()[-6:] == [
        *("1000.001", "0.3", "Strategy", "1"),
        *("0.9999999", "1e-20"),
    ]


def test_two_types():
    labels = {"player_labels": ["Boss", "Hand"], "strategy_labels": [["U", "D"], ["L", "R"]]}
    assert str(Game([PD, [[6, 7], [8, 9]]], (0.5, 0.5), **labels)).splitlines() == [
        "Game: Boss (rows) and Hand (columns)",
        "      L     R",
        "U  3, 6  0, 7",
        "D  5, 8  1, 9",
    ]


def test_more_players_and_types():
    assert str(games.PublicGoods(n=3)).splitlines()[-1].split() == ["2", "Contribute", "2", "2"]
    assert str(games.CostlySignalling()).splitlines()[2].split() == "Signal, Signal, Accept all 2 -1 -0.4".split()
    assert str(MatrixGame(np.ones((2, 2, 2)), ["a", "b"])).splitlines()[3].split() == "1 a, 1 b 1 1".split()


def test_a_large_game_is_cut_short():
    lines = str(MatrixGame(np.zeros((500, 500)))).splitlines()
    assert len(lines) == 23 and lines[0].endswith("in 500 rows and 500 columns")


def test_labels_stay_text():
    game = MatrixGame(PD, ["<b>$a$</b> & co", "two\nlines\x1b[31m"])
    rows = [[cell.text for cell in row] for row in ElementTree.fromstring(game._repr_html_()).iter("tr")]
    assert rows[1:] == [["<b>$a$</b> & co", "3", "0"], [r"two\nlines\x1b[31m", "5", "1"]]
    assert len(str(game).splitlines()) == 4 and "\x1b" not in str(game)
