"""Taking the labels off frames, series and dicts."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dypy._input import checks
from dypy._input.checks import DEEPEST, Floats, is_sequence, length
from dypy._input.matching import Axis, Keys, order_of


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

    def transposed(self, order: Sequence[int] = (1, 0)) -> "Table":
        return Table(np.ascontiguousarray(self.values.transpose(order)), [self.axes[axis] for axis in order])


def axes_of(value: Any) -> list[Axis | None]:
    """The labels of a pandas, polars or xarray object. Anything else has no axes."""
    if not hasattr(value, "to_numpy"):
        return []
    if hasattr(value, "dims"):
        indexes = [value.indexes.get(dimension) for dimension in value.dims]
    elif _is_polars_frame(value):
        is_default = all(label == f"column_{place}" for place, label in enumerate(value.columns))
        indexes = [None, None if is_default else value.columns]
    elif fields := getattr(getattr(value, "dtype", None), "fields", None):  # a polars series of structs
        indexes = [None, [field.name for field in fields]]
    else:
        indexes = [getattr(value, "index", None), *([value.columns] if hasattr(value, "columns") else [])]
    return [None if index is None else _labels_of(index) for index in indexes]


def axis_names(value: Any) -> tuple[object, ...]:
    """What an xarray or a frame calls its axes, with None for one that the user has not named."""
    if hasattr(value, "dims"):
        return tuple(None if re.fullmatch(r"dim_\d+", str(name)) else name for name in value.dims)
    return tuple(axis.name for axis in value.axes) if hasattr(value, "iloc") else ()


def _is_polars_frame(value: Any) -> bool:
    return hasattr(value, "iter_rows")


def _labels_of(index: Any) -> Axis:
    is_default = getattr(index, "start", None) == 0 and index.step == 1
    return range(len(index)) if is_default else tuple(index)


def has_keys(value: Any) -> bool:
    """Whether it is a dict or a named tuple."""
    return isinstance(value, Mapping) or hasattr(type(value), "_asdict")


def has_labels(value: Any) -> bool:
    """Whether it has keys, is a series, a frame or an xarray, or is a list that holds one of those at any depth."""
    if has_keys(value):
        return True
    if not isinstance(value, (list, tuple)):
        return hasattr(value, "to_numpy") and is_sequence(value)
    if not value or type(value[0]) in (int, float):
        return False
    waiting, seen = [value], {id(value)}  # A list may hold itself, or another many times over.
    while waiting:
        for entry in waiting.pop():
            if not isinstance(entry, (list, tuple)) or has_keys(entry):
                if has_labels(entry):
                    return True
            elif entry and type(entry[0]) not in (int, float) and id(entry) not in seen:
                seen.add(id(entry))
                waiting.append(entry)
    return False


def outer_labels(value: Any) -> Axis | None:
    if has_keys(value):
        return Keys(value if isinstance(value, Mapping) else value._fields)
    return next(iter(axes_of(value)), None)


def entries_of(value: Any) -> tuple[Axis | None, list[Any]]:
    """The labels and the entries of the outermost level. The entries keep their own labels."""
    if isinstance(value, Mapping):
        entries = list(value.values())
    elif hasattr(value, "iterrows"):
        entries = [row for _, row in value.iterrows()]
    elif _is_polars_frame(value):
        entries = value.rows(named=axes_of(value)[1] is not None)
    else:
        entries = list(value) if len(axes_of(value)) > 1 else checks.items(value)
    return outer_labels(value), entries


def depth_of(value: Any) -> int:
    """How many levels there are down to the first number."""
    depth = 0
    while (isinstance(value, Mapping) or is_sequence(value)) and length(value) and depth <= DEEPEST:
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
    checks.check_size(name, value)
    if getattr(getattr(value, "index", None), "nlevels", 1) > 1 and value.ndim == 1:
        value = value.to_dict()
    if axes := axes_of(value):
        return Table(_numbers_of(name, value), axes)
    labels, entries = entries_of(_nested(value) if isinstance(value, Mapping) else value)
    if not any(map(has_labels, entries)):
        values = checks.array(name, entries)
        return Table(values, [labels, *[None] * (values.ndim - 1)])
    # Unequal depths are looked for first, since they could lead down without end.
    rows = [table_of(name, entry) for entry in entries] if len(set(map(depth_of, entries))) == 1 else []
    if len({tuple(own is None for own in row.axes) for row in rows}) != 1:
        raise ValueError(checks.refusal(name, "a rectangular table, with labels in all its rows or in none", value))
    inner = max(rows, key=lambda row: row.values.size).axes
    for axis, wanted in enumerate(inner):
        rows = [row.aligned(f"each row of {name}", axis, wanted) for row in rows]
    axes = [Keys(own) if isinstance(own, tuple) else own for own in (labels, *inner)]
    return Table(checks.array(name, [row.values for row in rows]), axes)


def _numbers_of(name: str, value: Any) -> Floats:
    try:
        return checks.array(name, value)
    except TypeError as error:
        if not hasattr(value, "columns"):
            raise
        remedy = "make it the index, as index_col=0 does"
        if _is_polars_frame(value):
            remedy = f"give frame.rows_by_key({value.columns[0]!r}, named=True, unique=True)"
        raise TypeError(f"{error}. Every cell needs a number. If a column holds the labels, {remedy}.") from None


def _nested(cells: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """A dict with keys such as ("C", "D") as a dict of dicts."""
    if depth_of(cells) > 1 or not all(isinstance(key, tuple) and len(key) > 1 for key in cells):
        return cells
    rows: dict[object, dict[object, object]] = {}
    for (first, *rest), number in cells.items():
        rows.setdefault(first, {})[rest[0] if len(rest) == 1 else tuple(rest)] = number
    return rows
