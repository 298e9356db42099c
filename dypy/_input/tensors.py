"""Payoff arrays and other tables as users give them, put in the order of their labels."""

import math
from collections.abc import Sequence
from typing import Any

from dypy._input import checks, limits
from dypy._input.labelled import Table, axis_names, table_of
from dypy._input.lookalikes import TWO_TYPES
from dypy._input.matching import Axis, Keys, is_numbering, listed, order_like, order_of, overlap, same_labels


def payoff_table(name: str, value: Any) -> Table:
    """One type's checked payoffs."""
    shape = checks.shape_of(value.values if isinstance(value, Table) else value)
    # One level may be a dict of cells, whose shape only its keys tell.
    if math.prod(shape) <= limits.PAYOFF_ENTRIES and (len(shape) < 2 or max(shape) <= limits.STRATEGIES):
        table = table_of(name, value)
        shape = table.values.shape
        if len(shape) > 1 and table.values.size and max(shape) <= limits.STRATEGIES:
            return table
    raise ValueError(
        f"{name} must have one axis for each of at least 2 players, 1 to {limits.STRATEGIES:,} strategies "
        f"along each, and at most {limits.PAYOFF_ENTRIES:,} payoffs; got shape {shape}"
    )


def symmetric_table(name: str, value: Any, labels: Axis | None) -> Table:
    table = payoff_table(name, value)
    if len(set(shape := table.values.shape)) > 1:
        advice = f". {TWO_TYPES}" if len(shape) == 2 or 2 in (shape[0], shape[-1]) else ""
        raise ValueError(f"{name} must be square in a symmetric game, with equal axes; got shape {shape}{advice}")
    return in_one_order(name, table, labels) if any(table.axes) else table


def own_labels(axes: Sequence[Axis | None]) -> Axis | None:
    """The first that are more than a default numbering."""
    return next((own for own in axes if own is not None and not isinstance(own, range)), None)


def in_one_order(name: str, table: Table, labels: Axis | None) -> Table:
    """A table with the same things along every axis, in the order of `labels`, or else of its rows."""
    labelled = [axis for axis, own in enumerate(table.axes) if own is not None]
    if not labelled:
        return table
    for axis in labelled[1:]:
        order = order_like(f"the columns of {name}, like its rows,", table.axes[axis], table.axes[labelled[0]])
        table = table.taken(axis, order)
    lead = max((table.axes[axis] or () for axis in labelled), key=lambda own: _telling(own, labels))
    if (order := order_of(name, lead, labels)) is None:
        return table
    axes: Sequence[int] = range(len(table.axes))
    if isinstance(lead, Keys):
        if None in table.axes[labelled[0] :]:
            raise ValueError(
                f"{name} has its labels in the order {listed(lead)}, and the game in the order {listed(labels or ())}, "
                "so the lists in it could be in either. Give each row as a dict, or put the rows in the game's order."
            )
        axes = labelled  # A plain list of labelled rows is in the strategies' order already, as any list is.
    for axis in axes:
        table = table.taken(axis, order)
    return table


def _telling(axis: Axis, labels: Axis | None) -> tuple[bool, int]:
    """Ranks a table's axes by how much they say of the strategies' order."""
    shared = overlap(axis, labels)
    return shared > 0 or not is_numbering(axis), shared


def tables_by_type(
    name: str, payoffs: Sequence[Any], labels: Sequence[Axis | None], players: Axis | None
) -> list[Table]:
    """Each type's payoffs, in the order of `labels`, or else of the first table that has labels."""
    tables = [payoff_table(f"{name}[{seat}]", own) for seat, own in enumerate(payoffs)]
    tables = _by_axis_names(tables, list(map(axis_names, payoffs)), players)
    references = [labels]
    for seat, table in enumerate(tables):
        if table.values.ndim != len(tables) or not any(table.axes):
            continue
        if reference := next((own for own in references if _fit(table, own) or _fit(table, own[::-1])), None):
            table = arranged_like(f"{name}[{seat}]", table, reference)
        elif len(tables) == 2 and (rows := table.axes[0]) and same_labels(table.axes[1] or (), rows):
            table = table.aligned(name, 1, rows)
        # Labels that share nothing with the game's, or with an earlier table's, have not been compared yet.
        for axis, own in enumerate(labels):
            order = order_like if own is None else order_of
            wanted = own_labels([axes[axis] for axes in references])
            table = table.taken(axis, order(_along(axis, f"{name}[{seat}]"), table.axes[axis], wanted))
        tables[seat] = table
        references.append(table.axes)
    if any(table.values.shape != tables[0].values.shape or table.values.ndim != len(tables) for table in tables):
        raise ValueError(
            f"{name} must all have one shape, with an axis for each of the {len(tables)} player "
            f"types in type order; got shapes {[table.values.shape for table in tables]}"
        )
    return tables


def arranged_like(name: str, table: Table, axes: Sequence[Axis | None]) -> Table:
    """A table of two types may be written from the second's side, with its own strategies as rows."""
    if len(axes) == 2 and _fit(table, axes[::-1]) > _fit(table, axes):
        table = table.transposed()
    for axis, labels in enumerate(axes):
        table = table.taken(axis, order_like(_along(axis, name), table.axes[axis], labels))
    return table


def _fit(table: Table, axes: Sequence[Axis | None]) -> int:
    return sum(map(overlap, table.axes, axes))


def _along(axis: int, name: str) -> str:
    return f"the {('rows', 'columns')[axis]} of {name}" if axis < 2 else f"axis {axis} of {name}"


def _by_axis_names(tables: list[Table], names: list[tuple[object, ...]], players: Axis | None) -> list[Table]:
    """Axes go by their names, which are the types' or another table's. With equal strategies nothing else can tell."""
    references = [players] if players else []
    turned = []
    for table, own in zip(tables, names, strict=True):
        if None not in own and len(set(own)) == table.values.ndim:
            references.append(own)
            order = order_of("the axes", own, next((other for other in references if same_labels(own, other)), own))
            table = table if order is None else table.transposed(order)
        turned.append(table)
    return turned
