"""Chains on a line, from each state's chances of a step `up` and `down`: O(states).

A state's ratio is its chance of a step down over that of a step up.
"""

from collections.abc import Iterable

import numpy as np

from dypy._input.checks import Floats
from dypy._kernels.builds import kernel_module
from dypy._logs import log_of, log_sum
from dypy.analysis._markov.gth import Fate, not_unique

# The logarithm of the least chance. Sums of many such logarithms then stay finite.
_LEAST_LOG = -1e299


def log_stationary(steps: Floats) -> Floats:
    """From the steps [up or down, state]."""
    logs: Floats | None = kernel_module("birth_death").log_stationary(steps)
    if logs is None:
        raise not_unique("there are separate sets of states that the population never leaves")
    return logs


def log_fate(steps: Iterable[Floats], start: int) -> Fate:
    """From the steps in each chunk of the states between the ends."""
    climb = kernel_module("birth_death").Climb(start)
    for up, down in steps:
        climb.extend(up, down)
    return Fate(min(climb.reached, 0.0), climb.conditional, climb.unconditional)


def log_takeovers(advantages: Iterable[Floats], contests: int) -> tuple[Floats, bool]:
    """The chance [direction, contest] that one mutant takes over, and whether some contest may never end.

    An advantage [contest, state] is the log of 1 over the ratio. This is far quicker than `log_fate`.
    """
    takeovers = kernel_module("birth_death").Takeovers(contests)
    for chunk in advantages:
        takeovers.extend(chunk)
    return takeovers.logs(), takeovers.may_coexist


def log_takeovers_at(advantage: Floats, size: int) -> Floats:
    """The closed form (1 - exp(-a)) / (1 - exp(-N a)), for a constant `advantage` a and for its reverse."""
    both = np.array([advantage, -advantage])
    strength = np.abs(np.where(advantage == 0, 1, advantage))
    favoured = log_of(np.expm1(-strength) / np.expm1(-size * strength))
    handicap = np.where(both == -np.inf, both, np.clip((size - 1) * both, _LEAST_LOG, 0))
    return np.where(advantage == 0, -np.log(size), favoured + handicap)


def log_steps_on_grid(states: Floats, ratios: Floats, start: int, negligible: float) -> float:
    """The mean number of steps, from the Green's function, with the ratios interpolated between the given `states`.

    States that are reached with a `negligible` chance do not count.
    """
    widths = np.diff(states, prepend=0, append=states[-1] + 1)
    # The ratios' running product, at state 0 and at each of the others.
    rises = ratios + (widths[:-1] - 1) * (ratios + np.roll(ratios, 1)) / 2
    heights = np.concatenate([[0], rises.cumsum()])
    # Its sum over the states from each one up to the next is a geometric series.
    slopes = np.append(rises, 0) / widths
    steepness = np.maximum(np.abs(slopes), 1e-100)
    series = np.log(np.expm1(-widths * steepness) / np.expm1(-steepness)) + np.maximum(slopes, 0) * (widths - 1)
    below, above = np.logaddexp.accumulate(heights + series), np.logaddexp.accumulate((heights + series)[::-1])[::-1]
    places, first = np.arange(len(states)), np.searchsorted(states, start)
    from_start = below[np.minimum(places, first)] + above[np.maximum(places, first) + 1]
    visits = from_start - above[0] + np.logaddexp(0, ratios) - heights[1:] + np.log((widths[:-1] + widths[1:]) / 2)
    is_reached = from_start - below[places] - above[places + 1] > negligible
    return float(log_sum(visits[is_reached]))
