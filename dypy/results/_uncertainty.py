"""How well the means of an estimate or a sweep are known."""

from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from dypy._input.checks import Floats, Ints, nearest, refusal
from dypy.results._intervals import Bounds, between_runs, student, student_of_logarithm, wilson

Kind = Literal["share", "mean", "positive", "exact"]
KINDS = get_args(Kind)


class Quantity(NamedTuple):
    name: str  # for a figure's axis
    kind: Kind  # which interval fits it


EQUILIBRIUM_SHARE = Quantity("Equilibrium share", "share")


class Uncertainty(NamedTuple):
    errors: Floats  # standard errors between runs [..., label]
    runs: Ints  # that each mean is over
    unfinished: Ints  # [...]
    quantity: Quantity

    def at(self, where: Any) -> "Uncertainty":
        """Of the points that an index picks."""
        errors, runs, unfinished = (np.array(own[where]) for own in self[:3])
        return Uncertainty(errors, runs, unfinished, self.quantity)

    def shaped(self, *grid: int) -> "Uncertainty":
        errors, runs = self.errors.reshape(*grid, -1), self.runs.reshape(*grid, -1)
        return Uncertainty(errors, runs, self.unfinished.reshape(grid), self.quantity)

    def intervals(self, means: Floats) -> Bounds:
        if self.quantity.kind == "exact":
            return means.copy(), means.copy()
        if self.quantity.kind != "share":
            return (student if self.quantity.kind == "mean" else student_of_logarithm)(means, self.errors, self.runs)
        runs, unfinished = np.maximum(self.runs, 1), self.unfinished[..., None]
        low, high = between_runs(means, self.errors**2 * (runs - 1), runs)
        # Any unfinished run may yet be won.
        return low, np.where(unfinished > 0, wilson(np.minimum(means + unfinished / runs, 1), runs)[1], high)

    def table(self, means: Floats) -> dict[str, NDArray[Any]]:
        """The arrays that stand beside the means in a table, all of their shape."""
        low, high = self.intervals(means)
        return {
            "standard_error": self.errors.copy(),
            "interval_low": low,
            "interval_high": high,
            "runs": self.runs.copy(),
            "unfinished": np.repeat(self.unfinished[..., None], means.shape[-1], axis=-1),
        }

    def stored(self) -> tuple[dict[str, object], dict[str, NDArray[Any]]]:
        header: dict[str, object] = {"quantity": self.quantity.name, "interval": self.quantity.kind}
        return header, {"errors": self.errors, "runs": self.runs, "unfinished": self.unfinished}


def place_of(label: object, labels: tuple[str, ...], what: str = "one of the result's labels") -> int:
    if label not in labels:
        raise ValueError(f"{refusal('label', what, label)}. {nearest(str(label), labels)}")
    return labels.index(label)
