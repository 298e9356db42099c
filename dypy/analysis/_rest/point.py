"""What `rest_points` returns."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from dypy._input.checks import Floats
from dypy.analysis._rest.rational import Vector


@dataclass(frozen=True, eq=False)
class RestPoint:
    """One rest point, or a whole continuum of them if `isolated` is False.

    `stability` is "stable", "unstable", "saddle", "neutral" or "undetermined"; a continuum may also be
    "partly stable". A continuum is the convex hull of `vertices` [vertex, strategy], and its Nash equilibria
    are that of `nash_vertices`. It `is_nash` if it has any, and `state` is then their centre, or else its own.
    Where a search found the continuum, these are points on it instead, and it may be curved.
    With several player types, each of the three arrays is a list of arrays by type.
    """

    state: Floats | Any
    stability: str
    is_nash: bool
    is_ess: bool
    isolated: bool
    vertices: Floats | Any
    nash_vertices: Floats | Any
    _exact_vertices: list[Vector] = field(repr=False, default_factory=list)
    _is_sampled: bool = field(repr=False, default=False)  # whether `vertices` are only some of its points


class RestPoints(list[RestPoint]):
    """A list of `RestPoint`. `complete` is False if they come from a search, which may have missed some."""

    def __init__(self, points: Iterable[RestPoint] = (), complete: bool = True) -> None:
        super().__init__(points)
        self.complete = complete

    def __repr__(self) -> str:
        return super().__repr__() + ("" if self.complete else "  # found by a search, so there may be more")


def verdict(invaders: Sequence[int], within: Sequence[int], dimension: int, has_closed_orbits: bool = False) -> str:
    """From the signs of the absent strategies' growth, and of the real parts of the other eigenvalues."""
    signs = [*invaders, *within]
    if 1 in signs:
        return "saddle" if -1 in signs else "unstable"
    if 0 in invaders:
        return "undetermined"
    if not dimension and 0 not in within:
        return "stable"
    return "neutral" if has_closed_orbits or within.count(0) == dimension else "undetermined"


def verdict_along(kinds: Collection[str]) -> str:
    """A continuum's stability, from that at some of its points."""
    if "neutral" in kinds:
        return "partly stable" if "saddle" in kinds or "unstable" in kinds else "neutral"
    return next(kind for kind in ("saddle", "unstable", "undetermined") if kind in kinds)
