"""The result of a parameter sweep."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dypy._input.checks import Floats, number, refusal
from dypy._input.keywords import public_call, refuse_unknown
from dypy.results._dataset import Arrays, Dataset, Header, Variables, text_array

_OWN_COLUMNS = ("equilibrium", "share")

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(eq=False, repr=False, kw_only=True)
class SweepResult(Dataset):
    """`data` holds shares, with an axis for each entry of `axes` (name to values) and a last one for `labels`."""

    data: Floats
    axes: Arrays

    def __repr__(self) -> str:
        axes = ", ".join(f"{name}: {len(values)} values" for name, values in self.axes.items())
        return f"<SweepResult ({axes}) of {', '.join(self.labels)}>"

    def marginalize(self, /, **values: object) -> "SweepResult":
        """The sweep with each named parameter held at one of its values, and that axis dropped."""
        refuse_unknown("this sweep", values, self.axes)
        where = tuple(self._position(name, values[name]) if name in values else slice(None) for name in self.axes)
        held = {name: self.axes[name][at].item() for name, at in zip(self.axes, where, strict=True) if name in values}
        axes = {name: axis for name, axis in self.axes.items() if name not in values}
        parameters = {**self.parameters, "marginalized": {**self.parameters.get("marginalized", {}), **held}}
        return replace(self, data=self.data[where].copy(), axes=axes, parameters=parameters)

    @public_call
    def plot(self, ax: "Axes | Iterable[object] | None" = None, **options: object) -> "Axes | Any":
        """Draw the sweep with the graph options given, and return the axes drawn on."""
        from dypy.plotting._requests import plot_sweep

        return plot_sweep(self, ax, options)

    def _position(self, name: str, value: object) -> int:
        axis = self.axes[name]
        matches = axis == value
        if axis.dtype.kind == "f" and not matches.any():
            # An evenly spaced axis holds 0.30000000000000004 where one asks for 0.3.
            gap = np.abs(np.diff(np.unique(axis))).min(initial=np.abs(axis).max())
            matches = np.abs(axis - number(name, value)) <= 1e-6 * gap
        if not matches.any():
            raise ValueError(refusal(name, f"one of the values swept, {axis.tolist()}", value))
        return int(matches.argmax())

    def _stored(self) -> tuple[Header, Arrays]:
        arrays = {"data": self.data} | {f"axis_{index}": own for index, own in enumerate(self.axes.values())}
        return {"kind": "SweepResult", "axes": list(self.axes)}, arrays

    def _columns(self) -> Arrays:
        """A row for each point and equilibrium."""
        axes = self._variables()[1]
        grids = np.meshgrid(*axes.values(), indexing="ij")
        return {name: grid.ravel() for name, grid in zip(axes, grids, strict=True)} | {"share": self.data.flatten()}

    def _variables(self) -> tuple[Variables, Arrays]:
        """A parameter that is named like one of the table's own columns gets an underscore."""
        axes = {}
        for name, values in self.axes.items():
            if name in _OWN_COLUMNS:
                while name in _OWN_COLUMNS or name in self.axes:
                    name += "_"
            axes[name] = values.copy()
        axes["equilibrium"] = text_array(self.labels)
        return {"share": (tuple(axes), self.data.copy())}, axes
