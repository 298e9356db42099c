"""`read_game`. The readers load on first use, to keep `import dypy` quick."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from dypy._input import checks
from dypy._input.checks import FilePath, refusal
from dypy._input.keywords import public_call, refuse_unknown
from dypy._input.labelled import Table
from dypy._input.labels import default_labels
from dypy._input.matching import is_numbering, listed, order_of, overlap
from dypy._input.signatures import keywords_of
from dypy._input.tensors import in_one_order
from dypy.games.game import Game, MatrixGame

if TYPE_CHECKING:
    from dypy._tables.strategic_form import StrategicForm

_OF_TYPES = {"player_frequencies", "player_labels", "strategy_labels"}
_OPTIONS = (keywords_of(MatrixGame) | _OF_TYPES) - {"payoffs"}


@public_call
def read_game(
    path: FilePath,
    *,
    sheet: str | int | None = None,
    layout: Literal["long"] | None = None,
    diagonal: float | None = None,
    encoding: str | None = None,
    **game_options: Any,
) -> Game:
    """Read a game from a table in a `.csv`, `.tsv`, `.txt`, `.md` or `.xlsx` file, or from Gambit's `.nfg`.

    docs/reference/tables.md lists the forms of table that are understood.

    Parameters
    ----------
    path : str or path
        The file.
    sheet : str or int, optional
        A workbook's sheet, by name or index. The default is the one sheet that holds a table.
    layout : "long", optional
        A row for each profile: a column of moves for each player, then the payoffs. Moves keep the order in which
        they first appear. By default the rows are one player's strategies, and the columns the other's.
    diagonal : float, optional
        The payoff for the empty cells of a strategy against itself, such as 0.5 in a table of win rates.
    encoding : str, optional
        A text file's code page, such as "cp1251". Unicode, and most files in Windows-1252, need none.
    **game_options
        Keywords of `MatrixGame` or `Game`, such as `equilibrium_tolerance`.

    Returns
    -------
    MatrixGame or Game
        The first player's payoffs alone give a `MatrixGame`. Every player's give a `Game` of equally numerous types,
        or a `MatrixGame` if they are symmetric. Give `player_frequencies` to keep those as types.

    Raises
    ------
    ValueError
        If the table is broken, or could be read in two ways. The message names the cell.

    Examples
    --------
    >>> from pathlib import Path
    >>> from dypy import read_game
    >>> _ = Path("contest.csv").write_text(",Hawk,Dove\\nHawk,-0.5,2\\nDove,0,1")
    >>> read_game("contest.csv")
    MatrixGame: what each row earns against each column
          Hawk  Dove
    Hawk  -0.5     2
    Dove     0     1
    """
    from dypy._tables.files import form_in

    name = checks.file_name("path", path)
    if isinstance(sheet, bool) or not isinstance(sheet, str | int | None):
        raise TypeError(refusal("sheet", "a sheet's name or index", sheet))
    if layout is not None and (not isinstance(layout, str) or layout != "long"):
        raise ValueError(refusal("layout", "'long', or left out for a table of rows against columns", layout))
    if diagonal is not None:
        diagonal = checks.number("diagonal", diagonal)
    if encoding is not None:
        _check_encoding(encoding)
    refuse_unknown("read_game", game_options, {"sheet", "layout", "diagonal", "encoding", *_OPTIONS})
    try:
        return _game_of(form_in(name, sheet, layout == "long", diagonal, encoding), game_options)
    except ValueError as error:
        raise ValueError(f"cannot read a game from {name!r}: {error}") from error.__cause__


def _check_encoding(encoding: str) -> None:
    message = refusal("encoding", "the name of a text encoding, such as 'cp1251'", encoding)
    if not isinstance(encoding, str):
        raise TypeError(message)
    try:
        " ".encode(encoding)
    except (LookupError, ValueError):
        raise ValueError(message) from None


def _game_of(form: StrategicForm, options: dict[str, Any]) -> Game:
    of_types = sorted(_OF_TYPES & options.keys())
    if form.payoffs.shape[-1] == 1:
        if of_types:
            raise ValueError(
                f"{of_types[0]} needs a pair in each cell, or a payoff for each player; got one number, which gives "
                "one player type"
            )
        return _matrix_game(_symmetric(form), options)
    try:
        symmetric = None if of_types else _symmetric(form)
    except ValueError:
        symmetric = None
    return _game_of_types(form, options) if symmetric is None else _matrix_game(symmetric, options)


def _matrix_game(table: Table, options: dict[str, Any]) -> MatrixGame:
    # Without n, three axes of two could be a table of pairs.
    return MatrixGame(table, **(options if table.values.ndim == 2 else {"n": table.values.ndim, **options}))


def _game_of_types(form: StrategicForm, options: dict[str, Any]) -> Game:
    types = len(form.strategies)
    if of_one_type := sorted(options.keys() & {"labels", "n"}):
        raise ValueError(f"{of_one_type[0]} is for one player type; got {types} types, which take strategy_labels")
    if form.players and checks.is_sequence(given := options.get("player_labels")):
        if overlap(names := tuple(checks.items(given)), form.players) and order_of(
            "player_labels", names, form.players
        ):
            raise ValueError(refusal("player_labels", f"in the file's order, {listed(form.players)}", given))
    defaults: dict[str, Any] = {"player_frequencies": (1 / types,) * types, "player_labels": form.players}
    if any(form.strategies):  # so that each type keeps the file's order
        sized = zip(form.strategies, form.payoffs.shape[:-1], strict=True)
        defaults["strategy_labels"] = tuple(own or default_labels(size) for own, size in sized)
    return Game([Table(np.ascontiguousarray(own), [*form.strategies]) for own in form.by_player], **defaults | options)


def _symmetric(form: StrategicForm) -> Table:
    """The first player's payoffs. It raises a ValueError unless all players have the same strategies and payoffs."""
    advice = "If the players differ, give a payoff for each, in a table as pairs such as (3, 0)"
    if len(set(sizes := form.payoffs.shape[:-1])) > 1:
        raise ValueError(f"one player's payoffs need as many moves for each player; got {listed(sizes)}. {advice}")
    try:
        tables = [in_one_order("the table", Table(own, [*form.strategies]), None) for own in form.by_player]
    except ValueError as error:
        raise ValueError(f"{error} {advice}") from None
    first, axes = tables[0]
    are_mirrored = all(np.array_equal(first.swapaxes(0, seat), own.values) for seat, own in enumerate(tables))
    if not are_mirrored or not all(np.array_equal(first, first.swapaxes(1, seat)) for seat in range(2, first.ndim)):
        raise ValueError(f"the first player's payoff depends on the order of its co-players. {advice}")
    # pandas and R number what has no names, and so does Gambit.
    has_names = any(own and not is_numbering(own) for own in axes)
    return Table(
        np.ascontiguousarray(first), [None if has_names and own and is_numbering(own) else own for own in axes]
    )
