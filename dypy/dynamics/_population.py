"""Dividing a population into groups, types and whole individuals."""

from collections.abc import Sequence

import numpy as np

from dypy._input import checks, limits
from dypy._input.checks import Ints, refusal
from dypy._input.rounding import largest_remainder


def group_by_type(pop_size: int, groups: int, shares: Sequence[float]) -> list[int]:
    """Each type's players in one group. In an infinite population, of size 0, counts are shares."""
    if pop_size == 0:
        return [1] * len(shares)
    sizes = largest_remainder(shares, pop_size // groups).tolist() if len(shares) > 1 else [pop_size // groups]
    if 0 in sizes:
        raise ValueError(
            f"pop_size must give every player type at least one individual in each group; got "
            f"pop_size={pop_size} with number_groups={groups}, which gives groups of {sizes} by type"
        )
    return sizes


def whole_individuals(shares: object, sizes: Sequence[int], strategies: Sequence[int]) -> Ints:
    weights = checks.array("shares", shares)
    if weights.ndim != 1 or not weights.size or weights.min() < 0 or weights.sum() > 2 * limits.POPULATION:
        raise ValueError(refusal("shares", "a list of non-negative numbers", shares))
    total = round(weights.sum())
    if total == 1:
        fitting = {size for size, count in zip(sizes, strategies, strict=True) if count == len(weights)}
        if len(fitting) != 1:
            allowed = "multiplied by self.num_players[type] where their length does not tell the type"
            raise ValueError(refusal("shares", allowed, shares))
        total = fitting.pop()
    return largest_remainder(weights, total) if total else np.zeros(len(weights), dtype=np.int64)
