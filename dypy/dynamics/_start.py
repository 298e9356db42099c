"""Reading `start_state`: counts or shares, [group][type][strategy], with outer levels optional."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dypy._input import checks, limits
from dypy._input.checks import SHARE_ROUNDING, Floats, Ints, is_sequence, items, refusal
from dypy._input.rounding import dealt, largest_remainder, whole_in_groups

# A share below this is what rounding leaves of 0, as in 1 - 0.7 - 0.3.
_LEAST_SHARE = 1e-15


def start_rows(start_state: Any, strategies: Sequence[int]) -> Floats:
    """The state as [group, strategy], over all types' strategies."""
    types = len(strategies)
    depth, inner = 0, start_state
    while is_sequence(inner) and len(inner) and depth < 4:
        depth, inner = depth + 1, items(inner)[0]
    if depth == 1:
        groups = [[start_state]]
    elif depth == 2:
        groups = [[row] for row in items(start_state)] if types == 1 else [items(start_state)]
    else:
        groups = [items(group) if is_sequence(group) else [] for group in items(start_state)] if depth == 3 else []
    by_type = []
    if groups and all(len(group) == types for group in groups):
        by_type = [checks.array("start_state", [group[seat] for group in groups]) for seat in range(types)]
    if [own.shape[1:] for own in by_type] != [(count,) for count in strategies]:
        allowed = f"[group][type][strategy], for {types} type(s) with {' and '.join(map(str, strategies))} strategies"
        raise (ValueError if is_sequence(start_state) else TypeError)(refusal("start_state", allowed, start_state))
    rows = np.hstack(by_type)
    if rows.min() < 0 or rows.max() > limits.POPULATION:
        raise ValueError(refusal("start_state", f"counts or shares from 0 to {limits.POPULATION:,}", start_state))
    return rows


def _type_totals(rows: Floats, strategies: Sequence[int]) -> Floats:
    return np.add.reduceat(rows, np.cumsum([0, *strategies[:-1]]), axis=1)


def _are_shares(totals: Floats) -> bool:
    return bool((np.abs(totals - 1) <= SHARE_ROUNDING).all())


def group_size_of(start_state: Any, strategies: Sequence[int]) -> int | None:
    """The size of a group, if the state is given as counts."""
    totals = _type_totals(start_rows(start_state, strategies), strategies)
    size = float(totals[0].sum())
    if _are_shares(totals):
        return None
    if size < 1 or abs(size - round(size)) > 1e-9 * size:
        raise ValueError(refusal("start_state", "counts of individuals, or shares that sum to 1", start_state))
    return round(size)


def start_counts(start_state: Any, strategies: Sequence[int], sizes: Sequence[int], groups: int, whole: bool) -> Floats:
    """Counts [group, strategy] that fit groups of `sizes` players by type. One row stands for every group."""
    rows = start_rows(start_state, strategies)
    if len(rows) not in (1, groups):
        allowed = f"the state of one group, or of each of the number_groups={groups} groups"
        raise ValueError(f"start_state must be {allowed}; got {len(rows)} groups")
    totals = _type_totals(rows, strategies)
    if not _are_shares(totals):
        if whole:
            # 0.07 * 100 is a count, though not an exact one.
            nearest = np.round(rows)
            if (np.abs(rows - nearest) > 1e-9 + 1e-15 * nearest).any():
                raise ValueError(refusal("start_state", "whole counts, or shares that sum to 1", start_state))
            rows, totals = nearest, _type_totals(nearest, strategies)
        misfits = (np.abs(totals - sizes) > (0 if whole else 1e-9) * totals).any(axis=1)
        if misfits.any():
            raise ValueError(
                f"start_state must be shares that sum to 1, or counts that sum to {list(sizes)} by type in each "
                f"group, as pop_size, number_groups and player_frequencies say; "
                f"got sums of {[float(f'{total:.13g}') for total in totals[misfits.argmax()]]}"
            )
        if whole:
            return rows
    if not whole:
        return np.asarray(rows / totals.repeat(strategies, axis=1) * np.repeat(sizes, strategies))
    by_type = np.split(rows, np.cumsum(strategies)[:-1], axis=1)
    counts = [_whole_players(shares, size, groups) for shares, size in zip(by_type, sizes, strict=True)]
    return np.hstack([np.broadcast_to(own, (max(map(len, counts)), own.shape[1])) for own in counts], dtype=np.float64)


def _whole_players(shares: Floats, size: int, groups: int) -> Ints:
    """One type's counts [group, strategy]. Its shares are rounded over all groups together."""
    if len(shares) > 1:
        counts = whole_in_groups(shares, size)
    else:
        totals = largest_remainder(shares[0], size * groups)
        counts = dealt(totals, groups) if (totals % groups).any() else totals[None] // groups
    overall = shares.mean(axis=0)
    lost = overall[(overall > _LEAST_SHARE) & ~counts.any(axis=0)]
    if lost.size:
        raise ValueError(
            f"start_state has a share of {lost.min():g}, which rounds to nobody among {size * groups:,} players. "
            "Raise pop_size, or give counts."
        )
    return counts
