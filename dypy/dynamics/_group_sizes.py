"""Whether equal groups of whole players add up to the population that was asked for."""

from collections.abc import Sequence

import numpy as np

from dypy._input.rounding import largest_remainder
from dypy.dynamics.dynamics import Dynamics

# No one size divides into every number of groups that a sweep tries. The paper's own sweep loses up to 15%.
_MOVED_IN_A_SWEEP = 0.2 + 1e-9
_MOVED_BETWEEN_TYPES = 0.05 + 1e-9
# How far from the given size of a group others are tried, for a refusal's advice.
_TRIED_SIZES = 200


def refuse_uneven_groups(dynamics: Dynamics, shares: Sequence[float], sweeps_groups: bool) -> None:
    """All groups hold the same whole numbers of each type, which must add up to the population that was asked for."""
    pop_size, groups = dynamics.pop_size + dynamics._left_over, dynamics.number_groups
    if groups == 1 or not pop_size:
        return
    size, left_over = divmod(pop_size, groups)
    most_moved = _MOVED_IN_A_SWEEP if sweeps_groups else _MOVED_BETWEEN_TYPES
    if left_over > pop_size * _MOVED_IN_A_SWEEP * sweeps_groups:
        problem = f"does not divide into number_groups={groups:,}, so only {size * groups:,} players would take part"
    elif not _keeps_shares(size, groups, shares, most_moved):
        by_type = largest_remainder(shares, size).tolist()
        problem = f"gives number_groups={groups:,} groups of {by_type} players by type, against the player_frequencies"
    else:
        return
    below, above = range(size, max(size - _TRIED_SIZES, 0), -1), range(size + 1, size + _TRIED_SIZES)
    nearest = [
        next((f"{tried * groups:,}" for tried in sizes if _keeps_shares(tried, groups, shares, most_moved)), "")
        for sizes in (below, above)
    ]
    remedy = " or ".join(filter(None, nearest)) or "a larger one"
    raise ValueError(f"pop_size={pop_size:,} {problem}. Give another pop_size, such as {remedy}.")


def _keeps_shares(size: int, groups: int, shares: Sequence[float], most_moved: float) -> bool:
    """Whether rounding in each group moves every type's total by less than a player, or by at most that part of it."""
    counts, quotas = largest_remainder(shares, size), np.multiply(shares, size)
    moved = np.abs(counts - quotas)
    return bool(counts.all() and ((moved * groups < 1 - 1e-6) | (moved <= most_moved * quotas)).all())
