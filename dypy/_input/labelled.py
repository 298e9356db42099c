"""Taking the labels off frames, series and dicts."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dypy._input import checks
from dypy._input.checks import Floats, is_sequence
from dypy._input.matching import Axis, Keys, order_of

# More than NumPy's arrays can have, so only a list that holds itself gets there.
_DEEPEST = 64


class Table(NamedTuple):
    """Numbers, with the labels along each axis that has some."""

    values: Floats
    axes: list[Axis | None]

    def __array__(self) -> Floats:
        return self.values

    def taken(self, axis: int, order: list[int] | None) -> "Table":
        if order is None:
            return self
        axes = self.axes.copy()
        if (labels := axes[axis]) is not None:
            axes[axis] = (Keys if isinstance(labels, Keys) else tuple)(labels[place] for place in order)
        return Table(self.values.take(order, axis), axes)

    def aligned(self, name: str, axis: int, labels: Axis | None) -> "Table":
        return self.taken(axis, order_of(name, self.axes[axis], labels))

    def transposed(self) -> "Table":
        return Table(np.ascontiguousarray(self.values.T), self.axes[::-1])


def axes_of(value: Any) -> list[Axis | None]:
    """The labels of a pandas, polars or xarray object. Anything else has no axes."""
    if not hasattr(value, "to_numpy"):
        return []
    if hasattr(value, "dims"):
        indexes = [value.indexes.get(dimension) for dimension in value.dims]
    else:
        indexes = [getattr(value, "index", None), *([value.columns] if hasattr(value, "columns") else [])]
    return [None if index is None else _labels_of(index) for index in indexes]


def _labels_of(index: Any) -> Axis:
    is_default = getattr(index, "start", None) == 0 and index.step == 1
    return range(len(index)) if is_default else tuple(index)


def has_labels(value: Any, depth: int = 0) -> bool:
    if not isinstance(value, (list, tuple)):
        return value is not None and (hasattr(value, "to_numpy") or isinstance(value, Mapping))
    if value and type(value[0]) not in (int, float) and depth <= _DEEPEST:
        for entry in value:
            if has_labels(entry, depth + 1):
                return True
    return False


def entries_of(value: Any) -> tuple[Axis | None, list[Any]]:
    """The labels and the entries of the outermost level. The entries keep their own labels."""
    if isinstance(value, Mapping):
        return Keys(value), list(value.values())
    if not (axes := axes_of(value)):
        return None, list(value)
    if len(axes) == 1 or hasattr(value, "dims"):
        return axes[0], list(value)
    return axes[0], [row for _, row in value.iterrows()] if axes[0] is not None else list(value.iter_rows(named=True))


def depth_of(value: Any) -> int:
    """How many levels there are down to the first number."""
    depth = 0
    while (isinstance(value, Mapping) or is_sequence(value)) and len(value) and depth <= _DEEPEST:
        if getattr(value, "ndim", 0) > 1:
            return depth + int(value.ndim)
        depth, value = depth + 1, next(iter(value.values() if isinstance(value, Mapping) else value))
    return depth


def table_of(name: str, value: Any) -> Table:
    """Nested dicts, series and frames are put in the order of the first of the longest at their level."""
    if isinstance(value, Table):
        return value
    if not has_labels(value):
        values = checks.array(name, value)
        return Table(values, [None] * values.ndim)
    if getattr(getattr(value, "index", None), "nlevels", 1) > 1 and value.ndim == 1:
        value = value.to_dict()
    if axes := axes_of(value):
        try:
            return Table(checks.array(name, value), axes)
        except TypeError as error:
            raise TypeError(f"{error}. If a column holds the labels, make it the index, as index_col=0 does.") from None
    labels, entries = entries_of(_nested(value) if isinstance(value, Mapping) else value)
    if not any(map(has_labels, entries)):
        values = checks.array(name, entries)
        return Table(values, [labels, *[None] * (values.ndim - 1)])
    rows = [table_of(name, entry) for entry in entries]
    if len({tuple(own is None for own in row.axes) for row in rows}) > 1:
        raise ValueError(checks.refusal(name, "a rectangular table, with labels in all its rows or in none", value))
    inner = max(rows, key=lambda row: row.values.size).axes
    for axis, wanted in enumerate(inner):
        rows = [row.aligned(f"each row of {name}", axis, wanted) for row in rows]
    axes = [Keys(own) if isinstance(own, tuple) else own for own in (labels, *inner)]
    return Table(checks.array(name, [row.values for row in rows]), axes)


def _nested(cells: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """A dict with keys such as ("C", "D") as a dict of dicts."""
    if depth_of(cells) > 1 or not all(isinstance(key, tuple) and len(key) > 1 for key in cells):
        return cells
    rows: dict[object, dict[object, object]] = {}
    for (first, *rest), number in cells.items():
        rows.setdefault(first, {})[rest[0] if len(rest) == 1 else tuple(rest)] = number
    return rows
