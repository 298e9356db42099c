"""Where the values of a swept parameter, or the recorded generations, lie along an axis."""

from typing import Any

import numpy as np
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator
from numpy.typing import NDArray

from dypy._input.checks import Floats
from dypy.plotting._style import literal

_MOST_NAMED_TICKS = 24
_MOST_ON_TWO_LINES = 6


class Scale:
    """Numbers lie in order at their values. Names, booleans and a lone value are categories, at 0, 1, 2, ..."""

    def __init__(self, name: str, values: NDArray[Any]) -> None:
        self.name = name
        self.values, first, self._places = np.unique(values, return_index=True, return_inverse=True)
        self.categorical = values.dtype.kind not in "iuf" or len(self.values) == 1
        if self.categorical:
            as_given = np.argsort(first)
            self.values, self._places = self.values[as_given], np.argsort(as_given)[self._places]
        self.positions: Floats = (np.arange(len(self.values)) if self.categorical else self.values).astype(np.float64)
        self.logarithmic = not self.categorical and _is_geometric(self.positions)

    def arranged(self, data: Floats, axis: int) -> Floats:
        """`data` with that axis in the order of `positions`, and the mean where a value was repeated."""
        sums = np.zeros((len(self.values), *np.delete(data.shape, axis)))
        np.add.at(sums, self._places, np.moveaxis(data, axis, 0))
        return np.moveaxis((sums.T / np.bincount(self._places)).T, 0, axis)

    def edges(self, whole: bool = False) -> Floats:
        """The borders of a cell around each position. Those of numbers end with the data, unless cells are `whole`."""
        at = self.positions
        if self.categorical:
            return np.arange(len(at) + 1.0) - 0.5
        between = np.sqrt(at[1:]) * np.sqrt(at[:-1]) if self.logarithmic else (at[1:] + at[:-1]) / 2
        ends, inner = at[[0, -1]], between[[0, -1]]
        if whole:
            ends = ends * (ends / inner) if self.logarithmic else 2 * ends - inner
        return np.concatenate([ends[:1], between, ends[1:]])

    def mark(self, axis: Any) -> None:
        """Give a matplotlib axis its label and ticks."""
        axis.set_label_text(literal(self.name, width=34))
        if self.categorical:
            step = -(-len(self.values) // _MOST_NAMED_TICKS)
            texts = [f"{value:g}" if isinstance(value, float) else value for value in self.values[::step].tolist()]
            names = [literal(text, width=24, lines=2 if len(texts) <= _MOST_ON_TWO_LINES else 1) for text in texts]
            slanted = axis.axis_name == "x" and max(map(len, names)) * len(names) > 30
            slant = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
            # With set_ticks, older matplotlib cannot lay out 3-D axes.
            axis.set_major_locator(FixedLocator(self.positions[::step].tolist()))
            axis.set_major_formatter(FixedFormatter(names))
            for tick, name in zip(axis.get_major_ticks(), names, strict=True):
                tick.label1.set(text=name, **slant)
        elif self.logarithmic:
            if axis.axes.name == "3d":  # Older matplotlib cannot give these a logarithmic scale.
                axis.set_major_locator(MaxNLocator(4, integer=True))
                axis.set_major_formatter("$10^{{{x:g}}}$")
            else:
                axis.axes.set(**{f"{axis.axis_name}scale": "log"})
        else:
            whole = self.values.dtype.kind != "f"
            axis.set_major_locator(MaxNLocator(4 if axis.axes.name == "3d" else 6, steps=[1, 2, 5, 10], integer=whole))


def _is_geometric(values: Floats) -> bool:
    """Whether ordered values span two decades or more, and are more evenly spread as logarithms."""
    if len(values) < 3 or values[0] <= 0 or values[-1] / 100 < values[0]:
        return False
    linear, logarithmic = (np.diff(own).max() / np.ptp(own) for own in (values, np.log(values)))
    return bool(logarithmic < linear)
