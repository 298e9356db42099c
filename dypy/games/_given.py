"""The payoffs and labels that a game's `__init__` is given, checked and put in one order."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dypy._input import checks, labelled, limits
from dypy._input.checks import Floats, refusal
from dypy._input.labelled import Table, axes_of, first_labels
from dypy._input.labels import default_labels, distinct_names, is_missing, labels_by_type
from dypy._input.matching import Axis, is_numbering, order_like, order_of, same_labels
from dypy._kernels.builds import kernel_module
from dypy.games._profiles import KeptFunction, Profiles, Untabulated, given_function

_TWO_TYPES = "For two player types, use Game([first, second], (0.5, 0.5)) with a matrix for each, or read_game."


class Given(NamedTuple):
    payoffs: list[Floats] | Profiles | Untabulated  # in the strategies' order
    in_table: tuple[Axis | None, ...]  # what the user's table called each type's strategies
    function: KeptFunction | None = None


def given_symmetric(payoff_matrix: Any, n: int, strategy_labels: object) -> Given:
    # A sweep builds many small games, whose checks in Python would cost more than their runs.
    if type(n) is int and n in (1, 2) and (plain := kernel_module("matrices").plain_square(payoff_matrix)) is not None:
        return Given([plain], (None,))
    (labels,) = _labels_alone(strategy_labels, 1)
    if callable(payoff_matrix):
        players = checks.integer("n, the number of players,", n, 2, limits.PLAYERS)
        if labels is None or len(labels) > limits.STRATEGIES:
            allowed = f"1 to {limits.STRATEGIES:,} labels, set before __init__, when the payoffs are a function"
            raise ValueError(refusal("STRATEGY_LABELS (a MatrixGame's labels)", allowed, strategy_labels))
        given = given_function(payoff_matrix, len(labels), players)
        return Given(given, (None,), KeptFunction(given.function if isinstance(given, Untabulated) else payoff_matrix))
    table = _symmetric_table("payoff_matrix", payoff_matrix, labels)
    players, axes = checks.integer("n", n, 1), table.values.ndim
    if players not in (1, 2, axes):
        allowed = f"1 or the number of the payoffs' axes ({axes}), unless the payoffs are a function"
        raise ValueError(refusal("n", allowed, n))
    if 2 == players < axes or (players == 1 and _looks_like_two_players(payoff_matrix, table)):
        raise ValueError(
            f"the payoffs have {axes} axes, which makes a game of {axes} players; give n={axes} if that is meant. A "
            f"symmetric game of two needs only the row player's payoffs, with one number in each cell. {_TWO_TYPES}"
        )
    return Given([table.values], (first_labels(table.axes),))


def given_by_type(payoffs: Any, strategy_labels: object, player_labels: Any) -> Given:
    if not checks.is_sequence(payoffs) or not 1 <= checks.length(payoffs) <= limits.PLAYER_TYPES:
        allowed = f"a list with one payoff array for each of 1 to {limits.PLAYER_TYPES} player types"
        raise (ValueError if checks.is_sequence(payoffs) else TypeError)(refusal("payoff_matrices", allowed, payoffs))
    labels = _labels_alone(strategy_labels, len(payoffs))
    if len(payoffs) == 1:
        table = _symmetric_table("payoff_matrices[0]", payoffs[0], labels[0])
        return Given([table.values], (first_labels(table.axes),))
    tables = _in_one_layout(_by_axis_names(payoffs, player_labels), labels)
    tensors = [table.values for table in tables]
    if any(tensor.shape != tensors[0].shape or tensor.ndim != len(tensors) for tensor in tensors):
        raise ValueError(
            f"payoff_matrices must all have one shape, with an axis for each of the {len(tensors)} player "
            f"types in type order; got shapes {[tensor.shape for tensor in tensors]}"
        )
    _check_cells_are_no_pairs(payoffs, tensors)
    return Given(tensors, tuple(map(first_labels, zip(*(table.axes for table in tables), strict=True))))


def in_type_order(name: str, by_type: Any, players: Any) -> tuple[list[Any], Any]:
    """The entries of a dict, a named tuple or an xarray in the order of the `players`' labels, and those labels.

    Its keys stand in for missing ones.
    """
    labels = None if is_missing(players) else distinct_names("PLAYER_LABELS", players)
    if axes := [axis or () for axis in axes_of(by_type)]:
        of_types = next((place for place, axis in enumerate(axes) if labels and same_labels(axis, labels)), 0)
        if of_types == 0 and axes[0] and same_labels(axes[0], axes[1]) and not same_labels(axes[0], axes[-1]):
            raise ValueError(f"{name} must have the player types along its first dimension; got {by_type.dims}")
        by_type = by_type.transpose(by_type.dims[of_types], ...)
    keys, values = labelled.entries_of(by_type)
    if labels is None and keys is not None and not (axes and is_numbering(keys)):
        labels = distinct_names("PLAYER_LABELS", keys)
    return [values[place] for place in order_of(name, keys, labels) or range(len(values))], labels


def adopted_labels(in_table: Sequence[Axis | None], strategies: Sequence[int]) -> Sequence[object]:
    """`STRATEGY_LABELS` for a game that has only its table's."""
    by_type = zip((tuple(map(str, axis or ())) for axis in in_table), strategies, strict=True)
    adopted = tuple(labels if len(set(labels)) == count else default_labels(count) for labels, count in by_type)
    return adopted if len(adopted) > 1 else adopted[0]


def _labels_alone(strategy_labels: object, types: int) -> list[Axis | None]:
    """Each type's labels, before there are payoffs to check them against."""
    by_type = [labels if checks.is_sequence(labels) else () for labels in labels_by_type(strategy_labels, types)]
    return [distinct_names("STRATEGY_LABELS", labels) or None for labels in by_type]


def _payoff_table(name: str, value: Any) -> Table:
    """One type's checked payoffs."""
    shape = checks.shape_of(value.values if isinstance(value, Table) else value)
    # One level may be a dict of cells, whose shape only its keys tell.
    if math.prod(shape) <= limits.PAYOFF_ENTRIES and (len(shape) < 2 or max(shape) <= limits.STRATEGIES):
        table = labelled.table_of(name, value)
        shape = table.values.shape
        if len(shape) > 1 and table.values.size and max(shape) <= limits.STRATEGIES:
            return table
    raise ValueError(
        f"{name} must have one axis for each of at least 2 players, 1 to {limits.STRATEGIES:,} strategies "
        f"along each, and at most {limits.PAYOFF_ENTRIES:,} payoffs; got shape {shape}"
    )


def _symmetric_table(name: str, value: Any, labels: Axis | None) -> Table:
    table = _payoff_table(name, value)
    if len(set(shape := table.values.shape)) > 1:
        advice = f". {_TWO_TYPES}" if len(shape) == 2 or 2 in (shape[0], shape[-1]) else ""
        raise ValueError(f"{name} must be square in a symmetric game, with equal axes; got shape {shape}{advice}")
    return labelled.in_one_order(name, table, labels) if any(table.axes) else table


def _by_axis_names(payoffs: Sequence[Any], players: Any) -> list[Table]:
    """Axes go by their names, which are the types' or another table's. With equal strategies nothing else can tell."""
    references = [players] if checks.is_sequence(players) else []
    tables = []
    for player_type, given in enumerate(payoffs):
        table, names = _payoff_table(f"payoff_matrices[{player_type}]", given), labelled.axis_names(given)
        if None not in names and len(set(names)) == table.values.ndim:
            wanted = next((tuple(other) for other in references if same_labels(names, other)), None)
            order = order_of("the axes", names, wanted)
            table = table if order is None else table.transposed(order)
            references.append(names)
        tables.append(table)
    return tables


def _in_one_layout(tables: list[Table], labels: Sequence[Axis | None]) -> list[Table]:
    """Each type's payoffs in the order of `labels`, or else of the first table that has labels."""
    references = [labels]
    for player_type, table in enumerate(tables):
        if table.values.ndim != len(tables) or not any(table.axes):
            continue
        name = f"payoff_matrices[{player_type}]"
        if reference := next((axes for axes in references if table.overlap(axes) or table.overlap(axes[::-1])), None):
            table = labelled.arranged_like(name, table, reference)
        elif len(tables) == 2 and (rows := table.axes[0]) and same_labels(table.axes[1] or (), rows):
            table = table.aligned(name, 1, rows)
        # Labels that share nothing with the game's, or with an earlier table's, have not been compared yet.
        for axis, known in enumerate(zip(*references, strict=True)):
            order = order_like if labels[axis] is None else order_of
            table = table.taken(axis, order(labelled.along(axis, name), table.axes[axis], first_labels(known)))
        tables[player_type] = table
        references.append(table.axes)
    return tables


def _looks_like_two_players(given: Any, table: Table) -> bool:
    """Pairs in the cells of a 2 x 2 table, or two such tables, have the shape of a game of three players."""
    tensor = table.values
    if tensor.shape != (2, 2, 2) or not np.ptp(tensor) or all(isinstance(axis, tuple) for axis in table.axes):
        return False
    # In a true game of three, the order of the two co-players does not matter.
    if [axis is not None for axis in table.axes] == [True, True, False] or (tensor != tensor.swapaxes(1, 2)).any():
        return True
    # The two sides of a symmetric game of two are each other's transposes.
    if np.array_equal(tensor[0], tensor[1].T) or np.array_equal(tensor[..., 0], tensor[..., 1].T):
        return True
    return isinstance(given, list | tuple) and (hasattr(given[0], "shape") or _has_tuples_in_lists(given))


def _check_cells_are_no_pairs(given: Any, tensors: list[Floats]) -> None:
    """Pairs in the cells of a table of two rows also have the shape of two types' matrices."""
    if len(tensors) != 2 or tensors[0].shape[1] != 2 or {type(given), type(given[0])} - {list, tuple}:
        return
    if _has_tuples_in_lists(given) if len(tensors[0]) != 2 else _looks_like_pairs(given, tensors):
        raise ValueError(
            "payoff_matrices must be a matrix for each type; got what looks like one table with a pair in each cell. "
            "For pairs, give np.moveaxis(pairs, -1, 0). If two matrices are meant, give them as NumPy arrays."
        )


def _looks_like_pairs(given: Any, tensors: list[Floats]) -> bool:
    (a, b, c, d), (e, f, g, h) = (tensor.ravel().tolist() for tensor in tensors)
    are_mirrored = (a, b, c, d) == (e, g, f, h)
    # Zeros and ones can mirror each other by chance.
    has_mirrored_pairs = (a, c, e, g) == (b, f, d, h) and len({a, b, c, d, e, f, g, h}) > 2
    return not are_mirrored and (has_mirrored_pairs or _has_tuples_in_lists(given))


def _has_tuples_in_lists(given: Any) -> bool:
    return all(isinstance(row, list) and isinstance(row[0], tuple) for row in given)


def check_labels_are_no_matrix(payoffs: Any, labels: Any) -> None:
    """Nashpy takes the second player's matrix where `MatrixGame` takes labels."""
    if len(shape := checks.shape_of(labels)) > 1 and shape == checks.shape_of(payoffs):
        allowed = "a name for each strategy, not a matrix"
        raise TypeError(f"{refusal('labels', allowed, labels)}. If these are names, give each as a str. {_TWO_TYPES}")
