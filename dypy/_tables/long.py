"""Long tables, with a row for each profile: a column of moves for each player, then the payoffs."""

import math
from itertools import product
from typing import NamedTuple

from dypy._input import limits
from dypy._input.matching import is_numbering, listed, same_labels
from dypy._input.numerals import PLAIN
from dypy._tables.cells import Diagonal, Row, Unreadable, check_sizes, is_blank, is_value
from dypy._tables.headings import payoff_order
from dypy._tables.strategic_form import Labels, StrategicForm, distinct
from dypy._tables.values import payoffs_in

MOST_LONG_ROWS = 250_000
_MOST_COLUMNS = 2 * limits.PLAYER_TYPES + 1
_SHAPE = "a column of moves for each player, then a column of payoffs for each, or for the first alone"
_NO_HEADING = ("", "-")


class _LongTable(NamedTuple):
    header: Row | None
    rows: list[Row]
    move_columns: list[int]
    payoff_columns: list[int]
    profiles: list[Labels]  # one for each row

    @property
    def moves(self) -> list[Labels]:
        """Each player's, in the order in which they first appear."""
        return [tuple(dict.fromkeys(own)) for own in zip(*self.profiles, strict=True)]

    @property
    def is_complete(self) -> bool:
        return len(self.profiles) == len(set(self.profiles)) == math.prod(map(len, self.moves))


def has_profiles(rows: list[Row]) -> bool:
    return sum(map(_may_be_profile, rows)) > 1


def looks_long(rows: list[Row]) -> bool:
    """Whether the first columns run through every profile of some players' moves."""
    if not rows or len(rows[len(rows) // 2].filled) > _MOST_COLUMNS:
        return False
    try:
        table = _long_table(rows, is_surely_long=False)
    except Unreadable:
        return False
    if not table.is_complete or sum(len(own) > 1 for own in table.moves) < 2:
        return False
    if table.header or len(table.rows) != len(table.move_columns + table.payoff_columns):
        return True
    # A bare square of payoffs may have every combination by chance, but seldom in the order of nested loops.
    backwards = [profile[::-1] for profile in product(*table.moves[::-1])]
    return table.profiles in (list(product(*table.moves)), backwards)


def long_form(rows: list[Row], separator: str, diagonal: Diagonal | None) -> StrategicForm:
    table = _long_table(rows, is_surely_long=True)
    moves = table.moves
    check_sizes(sizes := list(map(len, moves)))
    by_profile = _by_profile(table)
    if diagonal is not None:
        _fill_diagonal(by_profile, table, diagonal)
    if missing := next((own for own in product(*moves) if own not in by_profile), None):
        lacks_diagonal = len(set(missing)) == 1 and all(len(set(own)) > 1 for own in by_profile)
        advice = "Give a row for every profile" + ", or diagonal= for each strategy against itself" * lacks_diagonal
        raise Unreadable(f"no row has the profile {listed(missing)} in its first {len(moves)} columns. {advice}")
    payoffs = payoffs_in([by_profile[own] for own in product(*moves)], table.payoff_columns, separator)
    if payoffs.ndim == 3 and (len(moves), len(table.payoff_columns)) != (2, 1):
        raise table.rows[0].refusal(table.payoff_columns[0], "is read as a pair. Give one payoff in each cell")
    if diagonal is not None:
        diagonal.check_is_among(payoffs[[len(set(own)) == 1 for own in product(*moves)]])
    payoffs = payoffs.reshape(*sizes, -1)
    if table.header is None:
        return StrategicForm(payoffs, [*moves])
    players = [table.header.text(column) for column in table.move_columns]
    order = payoff_order(players, [table.header.text(column) for column in table.payoff_columns])
    return StrategicForm(payoffs[..., order] if len(order) > 1 else payoffs, [*moves], distinct(players, "Player"))


def _may_be_profile(row: Row) -> bool:
    return len(filled := row.filled) > 1 and any(is_value(row.cells[column]) for column in filled[1:] if column > 1)


def _long_table(rows: list[Row], is_surely_long: bool) -> _LongTable:
    span = _profile_rows(rows)
    body = rows[span.start : span.stop]
    columns = sorted({column for row in body for column in row.filled})
    # pandas and R number the rows by default. Moves would repeat, unless the next player had no choice.
    if len(columns) > 3 and len({row.text(columns[1]) for row in body}) > 1:
        numbers = [row.text(columns[0]) for row in body]
        are_shuffled = is_surely_long and len(set(numbers)) == len(body) > 2 and all(map(str.isdigit, numbers))
        if are_shuffled or is_numbering(numbers):
            columns = columns[1:]
    if not 3 <= len(columns) <= _MOST_COLUMNS:
        raise Unreadable(
            f"a long table needs {_SHAPE}, for 2 to {limits.PLAYER_TYPES} players; got {len(columns)} columns"
        )
    # A row of units may stand between the header and the profiles.
    headers = (_as_header(row, columns) for row in rows[: span.start][:-3:-1])
    header = next((own for own in headers if all(own.text(column) not in _NO_HEADING for column in columns)), None)
    if header and len(bare := [own for own in header.filled if own > columns[0] and own not in columns]) == 1:
        raise header.refusal(bare[0], "heads an empty column. Fill it in, or remove it")
    players = _count_players(body, columns)
    moves, payoffs = columns[:players], columns[players:]
    return _LongTable(header, body, moves, payoffs, _profiles(body, moves, is_surely_long))


def _as_header(row: Row, columns: list[int]) -> Row:
    """R, and spaces between cells, leave out the heading of the rows' numbers."""
    if len(row.filled) != len(columns):
        return row
    return Row(row.number, []).replaced(dict(zip(columns, row.texts, strict=True)))


def _profile_rows(rows: list[Row]) -> range:
    """They end at rows with no payoffs that name none of the second player's moves. Those are titles and notes."""
    found = [at for at, row in enumerate(rows) if _may_be_profile(row)]
    if not found:
        raise Unreadable(f"a long table needs {_SHAPE}; got no row with a payoff after two moves")
    first, last = found[0], found[-1]
    width = max(len(rows[at].filled) for at in found)
    # A title's numbers stand above the header, which has none, and do not fill its columns.
    above = sorted(set(range(found[len(found) // 2])) - set(found))
    headers = [at for at in above if len(rows[at].filled) >= width - 1]
    if headers and all(len(rows[at].filled) < width for at in found if at < headers[-1]):
        first = next(at for at in found if at > headers[-1])
    column = rows[found[len(found) // 2]].filled[1]
    moves = {rows[at].text(column) for at in found} - {""}

    def names_a_move(at: int) -> bool:
        return 0 <= at < len(rows) and rows[at].text(column) in moves

    while names_a_move(last + 1):
        last += 1
    # The header may name the players as the moves are named.
    while names_a_move(first - 1) and (names_a_move(first - 2) or first - 1 not in headers[:1]):
        first -= 1
    return range(first, last + 1)


def _count_players(rows: list[Row], columns: list[int]) -> int:
    """Half of the columns are moves, or else all but the last."""
    if len(columns) % 2:
        return len(columns) - 1
    moves = [{row.text(column) for row in rows} - {""} for column in columns[:-1]]
    is_symmetric = all(own == moves[0] for own in moves)
    if is_symmetric and (len(rows) > len(moves[0]) ** (len(columns) // 2) or not all(map(is_value, moves[0]))):
        return len(columns) - 1
    return len(columns) // 2


def _profiles(rows: list[Row], columns: list[int], is_surely_long: bool) -> list[Labels]:
    """Merged cells, as pandas writes them, leave out the first moves where they are those of the row above."""
    profiles: list[Labels] = []
    spellings: dict[float | str, str] = {}  # 1 and 1.0 are one move.
    for row in rows:
        texts = [row.text(column) for column in columns]
        moves = [spellings.setdefault(float(own) if PLAIN.fullmatch(own) else own, own) for own in texts]
        if profiles and is_surely_long:
            skipped = next((place for place, move in enumerate(moves) if move), 0)
            moves[:skipped] = profiles[-1][:skipped]
        if "" in moves:
            raise row.refusal(columns[moves.index("")], f"is empty, where a move should be. Give {_SHAPE}")
        profiles.append(tuple(moves))
    return profiles


def _by_profile(table: _LongTable) -> dict[Labels, Row]:
    if len(table.payoff_columns) == 1 < len(table.move_columns) - 1:
        if not all(same_labels(own, table.moves[0]) for own in table.moves):
            raise Unreadable(
                f"a long table needs {_SHAPE} if all have the same moves; got {len(table.move_columns) + 1} columns. "
                "Look for a missing or extra column"
            )
    by_profile: dict[Labels, Row] = {}
    for profile, row in zip(table.profiles, table.rows, strict=True):
        if (first := by_profile.setdefault(profile, row)) is not row:
            raise Unreadable(f"row {row.number} repeats the profile {listed(profile)} of row {first.number}. Keep one")
    return by_profile


def _fill_diagonal(by_profile: dict[Labels, Row], table: _LongTable, diagonal: Diagonal) -> None:
    for move in table.moves[0]:
        profile = (move,) * len(table.move_columns)
        row = by_profile.get(profile, Row(0, []))
        by_profile[profile] = row.replaced({own: diagonal for own in table.payoff_columns if is_blank(row.at(own))})
