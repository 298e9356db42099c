"""Two players' payoffs, typed in a way that is also a legal game of another kind."""

from typing import Any

import numpy as np

from dypy._input import checks
from dypy._input.checks import Floats
from dypy._input.warn import warn

TWO_TYPES = "For two player types, use Game([first, second], (0.5, 0.5)) with a matrix for each, or read_game."


def warn_of_three_players(given: Any, tensor: Floats, players: int) -> None:
    """Pairs in the cells of a 2 x 2 table, or two such tables, have the shape of a game of three players."""
    if tensor.ndim == 2 or players == tensor.ndim:
        return
    if players == 2 or (tensor.shape == (2, 2, 2) and np.ptp(tensor) and _looks_like_two_players(given, tensor)):
        warn(
            f"the payoffs have {tensor.ndim} axes, so they are read as a game of {tensor.ndim} players; give "
            f"n={tensor.ndim} if that is meant. A symmetric game of two needs only the row player's payoffs, with "
            f"one number in each cell. {TWO_TYPES}"
        )


def warn_of_pairs(given: Any, tensors: list[Floats]) -> None:
    """Pairs in the cells of a table of two rows and two columns also have the shape of two types' matrices."""
    if len(tensors) != 2 or tensors[0].shape != (2, 2) or {type(given), type(given[0])} - {list, tuple}:
        return
    (a, b, c, d), (e, f, g, h) = (tensor.ravel().tolist() for tensor in tensors)
    are_mirrored = (a, b, c, d) == (e, g, f, h)
    # Zeros and ones can mirror each other by chance.
    has_mirrored_pairs = (a, c, e, g) == (b, f, d, h) and len({a, b, c, d, e, f, g, h}) > 2
    if not are_mirrored and (has_mirrored_pairs or _has_tuples_in_lists(given)):
        warn(
            "payoff_matrices looks like one table with a pair in each cell, but is read as a matrix for each type. "
            "For pairs, give np.moveaxis(pairs, -1, 0). If two matrices are meant, give them as NumPy arrays."
        )


def check_labels_are_no_matrix(payoffs: Any, labels: Any) -> None:
    """Nashpy takes the second player's matrix where `MatrixGame` takes labels. Tuples can be labels, though."""
    if not checks.is_sequence(labels) or not all(map(checks.is_sequence, rows := checks.items(labels))):
        return
    try:
        if checks.array("labels", labels).shape != np.shape(payoffs):
            return
    except (TypeError, ValueError):
        return
    if not all(isinstance(row, tuple) for row in rows):
        raise TypeError(f"{checks.refusal('labels', 'a name for each strategy, not a matrix', labels)}. {TWO_TYPES}")
    warn(f"the second argument of MatrixGame is read as labels; give them as text if that is meant. {TWO_TYPES}")


def _looks_like_two_players(given: Any, tensor: Floats) -> bool:
    # In a true game of three, the order of the two co-players does not matter.
    if (tensor != tensor.swapaxes(1, 2)).any() or is_mirrored(*tensor) or is_mirrored(tensor[..., 0], tensor[..., 1]):
        return True
    return isinstance(given, list | tuple) and (hasattr(given[0], "shape") or _has_tuples_in_lists(given))


def is_mirrored(first: Floats, second: Floats) -> bool:
    """Whether they are the two players' sides of a symmetric game."""
    return np.array_equal(first, second.T)


def _has_tuples_in_lists(given: Any) -> bool:
    return all(isinstance(row, list) and isinstance(row[0], tuple) for row in given)
