"""Turning shares into whole individuals, and tolerances into thresholds."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from dypy._input.checks import Ints

# Rounding to whole individuals is warned of where it moves a share, or loses a part of the population, above this.
NOTICEABLE_ROUNDING = 0.05 + 1e-9


def largest_remainder(weights: Iterable[float], total: int) -> Ints:
    """Split `total` in proportion to `weights`. Equal remainders favour the lower index."""
    parts = np.fromiter(weights, dtype=np.float64)
    quotas = parts / parts.sum() * total
    counts: Ints = quotas.astype(np.int64)
    # Rounded, so that remainders which differ only by floating-point error count as equal.
    order = np.argsort(np.round(counts - quotas, 9), kind="stable")
    counts[order[: total - counts.sum()]] += 1
    return counts


@lru_cache(maxsize=64)
def complement(tolerance: float) -> float:
    """1 - tolerance in decimal arithmetic: in binary, 1 - 0.07 falls below 93 / 100."""
    from fractions import Fraction

    return float(1 - Fraction(repr(float(tolerance))))
