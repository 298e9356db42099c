"""The result of a parameter sweep."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dypy._input.checks import Floats, number, refusal
from dypy._input.keywords import refuse_unknown
from dypy.results._dataset import Dataset


class SweepResult(Dataset):
    """`data` holds shares, with an axis for each entry of `axes` (name to values) and a last one for `labels`."""

    def __init__(
        self,
        *,
        data: Floats,
        axes: dict[str, NDArray[Any]],
        labels: tuple[str, ...],
        seed: int,
        parameters: dict[str, Any],
        version: str,
    ) -> None:
        self.data = data
        self.axes = axes
        self.labels = labels
        self.seed = seed
        self.parameters = parameters
        self.version = version

    def __repr__(self) -> str:
        axes = ", ".join(f"{name}: {len(values)} values" for name, values in self.axes.items())
        return f"<SweepResult ({axes}) of {', '.join(self.labels)}>"

    def marginalize(self, /, **values: Any) -> "SweepResult":
        """The sweep with each named parameter held at one of its values, and that axis dropped."""
        refuse_unknown("this sweep", values, self.axes)
        where = tuple(self._position(name, values[name]) if name in values else slice(None) for name in self.axes)
        held = {name: self.axes[name][at].item() for name, at in zip(self.axes, where, strict=True) if name in values}
        return SweepResult(
            data=self.data[where].copy(),
            axes={name: axis for name, axis in self.axes.items() if name not in values},
            labels=self.labels,
            seed=self.seed,
            parameters={**self.parameters, "marginalized": {**self.parameters.get("marginalized", {}), **held}},
            version=self.version,
        )

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the sweep with the graph options given, and return the axes drawn on."""
        from dypy.plotting._requests import plot_sweep

        return plot_sweep(self, ax, options)

    def _position(self, name: str, value: Any) -> int:
        axis = self.axes[name]
        matches = axis == value
        if axis.dtype.kind == "f" and not matches.any():
            # An evenly spaced axis holds 0.30000000000000004 where one asks for 0.3.
            gap = np.abs(np.diff(np.unique(axis))).min(initial=np.abs(axis).max())
            matches = np.abs(axis - number(name, value)) <= 1e-6 * gap
        if not matches.any():
            raise ValueError(refusal(name, f"one of the values swept, {axis.tolist()}", value))
        return int(matches.argmax())
