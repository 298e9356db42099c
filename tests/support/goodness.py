"""Comparing draws with an exact law."""

from collections import Counter

import numpy as np
from scipy.stats import chi2

# With a thousand seeded tests, a right sampler then fails none of them for 99 streams in 100.
PLAUSIBLE = 1e-5
REJECTED = 1e-8


def p_value(observed, law):
    """Pearson's test of a Counter against a dict of probabilities. An impossible outcome gives 0."""
    assert abs(sum(law.values()) - 1) < 1e-9
    if any(law.get(outcome, 0) == 0 for outcome in observed):
        return 0.0
    draws = sum(observed.values())
    bins = [[0, 0.0]]
    # The rarest outcomes are pooled until a bin expects 20 draws.
    for outcome, chance in sorted(law.items(), key=lambda item: item[1]):
        if bins[-1][1] >= 20:
            bins.append([0, 0.0])
        bins[-1][0] += observed.get(outcome, 0)
        bins[-1][1] += chance * draws
    seen, expected = np.array(bins).T
    return 1.0 if len(bins) == 1 else float(chi2.sf(((seen - expected) ** 2 / expected).sum(), len(bins) - 1))


def count_rows(rows):
    """A Counter of an array's rows, as tuples."""
    rows = np.ascontiguousarray(rows, dtype=np.int64).reshape(len(rows), -1)
    counted = Counter(rows.view(f"V{8 * rows.shape[1]}").ravel().tolist())
    return Counter({tuple(np.frombuffer(row, dtype=np.int64).tolist()): count for row, count in counted.items()})


def final_states(result):
    """A Counter of a result's last states, each as tuples [group][type][strategy]."""
    cuts = np.cumsum([own.shape[2] for own in result.final_counts])
    counted = count_rows(np.concatenate(result.final_counts, axis=2))
    return Counter(
        {
            tuple(
                tuple(row[group + first : group + stop] for first, stop in zip([0, *cuts], cuts, strict=False))
                for group in range(0, len(row), cuts[-1])
            ): count
            for row, count in counted.items()
        }
    )
