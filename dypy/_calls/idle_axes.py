"""A swept parameter that changes nothing, as where a game takes a keyword but never uses it."""

from collections.abc import Mapping, Sequence

import numpy as np

from dypy._calls.grid import Grid
from dypy._input.warn import warn
from dypy.engine.job import Point
from dypy.measures._measure import Instrument


def warn_of_idle_axes(grid: Grid, points: Sequence[Point]) -> None:
    numbers = np.arange(grid.size).reshape(grid.shape)
    for axis, (name, values) in enumerate(grid.axes.items()):
        lines = np.moveaxis(numbers, axis, -1).reshape(-1, len(values))
        pairs = ((points[line[0]], points[other]) for line in lines for other in line[:0:-1])
        if (values != values[0]).any() and all(_are_alike(*pair) for pair in pairs):
            warn(
                f"{name} is swept, but changes neither the model nor what classify reads. Check that the game, the "
                "dynamics or a dependent parameter uses it.",
                name,
            )


def _are_alike(one: Point, other: Point) -> bool:
    if one.interpreter or other.interpreter or not _are_equal(one.model, other.model):
        return False
    assert isinstance(one.meter, Instrument) and isinstance(other.meter, Instrument)
    grounds = one.meter.grounds
    return grounds is not None and _are_equal(grounds, other.meter.grounds)


def _are_equal(one: object, other: object) -> bool:
    if one is other:
        return True
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return one.keys() == other.keys() and all(_are_equal(one[key], other[key]) for key in one)
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(_are_equal, one, other))
    return np.array_equal(one, other)  # type: ignore[arg-type]
