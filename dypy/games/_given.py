"""The payoffs and labels that a game's `__init__` is given, checked and put in one order."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from dypy._input import checks, limits, lookalikes
from dypy._input.checks import Floats, refusal
from dypy._input.labelled import axes_of, entries_of
from dypy._input.labels import default_labels, distinct_names, is_missing, labels_by_type
from dypy._input.matching import Axis, is_numbering, order_of, same_labels
from dypy._input.tensors import own_labels, symmetric_table, tables_by_type
from dypy.games._kept_function import KeptFunction
from dypy.games._profiles import Profiles, profiles_of_function


class Given(NamedTuple):
    payoffs: list[Floats] | Profiles  # in the strategies' order
    in_table: tuple[Axis | None, ...]  # what the user's table called each type's strategies
    function: KeptFunction | None = None


def in_type_order(name: str, by_type: Any, players: Any) -> tuple[list[Any], Any]:
    """The entries of a dict, a named tuple or an xarray in the order of the `players`' labels, and those labels.

    Its keys stand in for missing ones.
    """
    labels = None if is_missing(players) else distinct_names("PLAYER_LABELS", players)
    is_stacked = bool(axes_of(by_type))
    keys, values = entries_of(_types_first(by_type, labels) if is_stacked else by_type)
    if labels is None and keys is not None and not (is_stacked and is_numbering(keys)):
        labels = distinct_names("PLAYER_LABELS", keys)
    return [values[place] for place in order_of(name, keys, labels) or range(len(values))], labels


def given_by_type(payoffs: Any, strategy_labels: object, player_labels: Any) -> Given:
    is_named = checks.is_sequence(player_labels) and 0 < checks.length(player_labels) <= limits.PLAYER_TYPES
    players = distinct_names("PLAYER_LABELS", player_labels) if is_named else None
    if not checks.is_sequence(payoffs) or not 1 <= checks.length(payoffs) <= limits.PLAYER_TYPES:
        allowed = f"a list with one payoff array for each of 1 to {limits.PLAYER_TYPES} player types"
        raise (ValueError if checks.is_sequence(payoffs) else TypeError)(refusal("payoff_matrices", allowed, payoffs))
    labels = _unchecked(strategy_labels, len(payoffs))
    if len(payoffs) == 1:
        tensor, axes = symmetric_table("payoff_matrices[0]", payoffs[0], labels[0])
        return Given([tensor], (own_labels(axes),))
    tables = tables_by_type("payoff_matrices", payoffs, labels, players)
    lookalikes.check_cells_are_no_pairs(payoffs, tensors := [table.values for table in tables])
    return Given(tensors, tuple(map(own_labels, zip(*(table.axes for table in tables), strict=True))))


def _types_first(stacked: Any, players: Axis | None) -> Any:
    """One xarray of all types' payoffs. The types run along the dimension with their labels, or else the first."""
    axes = axes_of(stacked)
    axis = next((axis for axis, own in enumerate(axes) if same_labels(own or (), players or [None])), 0)
    if axis == 0 and axes[0] and same_labels(axes[0], axes[1] or ()) and not same_labels(axes[0], axes[-1] or ()):
        raise ValueError(
            f"payoff_matrices must have the player types along its first dimension; got the dimensions {stacked.dims}. "
            "Transpose it, or give the types' labels as player_labels."
        )
    return stacked.transpose(stacked.dims[axis], ...)


def given_symmetric(payoff_matrix: Any, n: int, strategy_labels: object) -> Given:
    (labels,) = _unchecked(strategy_labels, 1)
    if callable(payoff_matrix):
        players = checks.integer("n, the number of players,", n, 2, limits.PLAYERS)
        if labels is None:
            allowed = f"1 to {limits.STRATEGIES:,} labels, set before __init__, when the payoffs are a function"
            raise ValueError(refusal("STRATEGY_LABELS (a MatrixGame's labels)", allowed, strategy_labels))
        return Given(profiles_of_function(payoff_matrix, len(labels), players), (None,), KeptFunction(payoff_matrix))
    table = symmetric_table("payoff_matrix", payoff_matrix, labels)
    if (players := checks.integer("n", n, 1)) not in (1, 2, table.values.ndim):
        allowed = f"1 or the number of the payoffs' axes ({table.values.ndim}), unless the payoffs are a function"
        raise ValueError(refusal("n", allowed, n))
    lookalikes.check_three_players_are_meant(payoff_matrix, table, players)
    return Given([table.values], (own_labels(table.axes),))


def adopted_labels(in_table: Sequence[Axis | None], strategies: Sequence[int]) -> Sequence[object]:
    """`STRATEGY_LABELS` for a game that has only its table's."""
    by_type = zip((tuple(map(str, own or ())) for own in in_table), strategies, strict=True)
    adopted = tuple(own if len(set(own)) == count else default_labels(count) for own, count in by_type)
    return adopted if len(adopted) > 1 else adopted[0]


def _unchecked(strategy_labels: object, types: int) -> list[Axis | None]:
    """Each type's labels, before there are payoffs to check them against."""
    if strategy_labels is None:
        return [None] * types
    by_type = labels_by_type(strategy_labels, types)
    counts = [checks.length(own) if checks.is_sequence(own) else 0 for own in by_type]
    if max(counts) > limits.STRATEGIES:
        allowed = f"1 to {limits.STRATEGIES:,} labels for each player type"
        raise ValueError(refusal("STRATEGY_LABELS (a MatrixGame's labels)", allowed, strategy_labels))
    return [
        distinct_names("STRATEGY_LABELS", own) if count else None for own, count in zip(by_type, counts, strict=True)
    ]
