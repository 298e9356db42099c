"""`read_game`. The readers load on first use, to keep `import dypy` quick."""

from __future__ import annotations

from typing import Any

from dypy._input import checks
from dypy._input.checks import FilePath, refusal
from dypy._input.keywords import public_call, refuse_unknown
from dypy._input.labelled import Table
from dypy._input.lookalikes import is_mirrored
from dypy._input.matching import order_of, overlap, same_labels
from dypy._input.signatures import keywords_of
from dypy._input.tensors import in_one_order
from dypy.games.game import Game, MatrixGame

_OF_TWO_TYPES = {"player_frequencies", "player_labels", "strategy_labels"}
_OPTIONS = (keywords_of(MatrixGame) | _OF_TWO_TYPES) - {"payoffs"}


@public_call
def read_game(path: FilePath, *, sheet: str | int | None = None, **game_options: Any) -> Game:
    """Read a game from a payoff table in a `.csv`, `.tsv`, `.txt` or `.xlsx` file.

    docs/reference/tables.md lists the forms of table that are understood.

    Parameters
    ----------
    path : str or path
        The file.
    sheet : str or int, optional
        A workbook's sheet, by name or index. The default is the one sheet that holds a table.
    **game_options
        Keywords of `MatrixGame` or `Game`, such as `equilibrium_tolerance`.

    Returns
    -------
    MatrixGame or Game
        One number in each cell gives a `MatrixGame`. A pair in each gives a `Game` of two equally numerous types, or
        a `MatrixGame` if the pairs are symmetric. Give `player_frequencies` to keep those as two types.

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
    from dypy._tables.files import table_in

    name = checks.file_name("path", path)
    if isinstance(sheet, bool) or not isinstance(sheet, str | int | None):
        raise TypeError(refusal("sheet", "a sheet's name or index", sheet))
    refuse_unknown("read_game", game_options, {"sheet", *_OPTIONS})
    try:
        return _game_of(table_in(name, sheet), game_options)
    except ValueError as error:
        raise ValueError(f"cannot read a game from {name!r}: {error}") from error.__cause__


def _game_of(table: Table, options: dict[str, Any]) -> Game:
    of_two_types = sorted(_OF_TWO_TYPES & options.keys())
    if table.values.ndim == 2:
        if of_two_types:
            raise ValueError(
                f"{of_two_types[0]} needs a pair in each cell; got one number, which gives one player type"
            )
        return MatrixGame(in_one_order("the table", table, None), **options)
    first, second = (Table(table.values[..., player], table.axes[:2]) for player in range(2))
    if not of_two_types and (symmetric := _symmetric(first, second)) is not None:
        return MatrixGame(symmetric, **options)
    if of_one_type := sorted(options.keys() & {"labels", "n"}):
        raise ValueError(f"{of_one_type[0]} is for one player type; got pairs of two types, which take strategy_labels")
    return Game([first, second], **{"player_frequencies": (0.5, 0.5), **options})


def _symmetric(first: Table, second: Table) -> Table | None:
    """The first player's payoffs, if the second's mirror them."""
    rows, columns = first.axes
    if rows and columns and overlap(rows, columns):
        if not same_labels(rows, columns):
            return None
        first, second = (own.taken(1, order_of("the table", columns, rows)) for own in (first, second))
    return first if is_mirrored(first.values, second.values) else None
