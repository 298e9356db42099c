"""95% confidence intervals. Each function works on arrays, entry by entry."""

from typing import Any

import numpy as np

from dypy._input.checks import Floats

_Z = 1.959963984540054

Bounds = tuple[Floats, Floats]


def wilson(share: Any, trials: Any) -> Bounds:
    """Wilson's score interval, which stays meaningful at shares of 0 and 1."""
    pull = _Z**2 / trials
    centre = (share + pull / 2) / (1 + pull)
    half = np.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    low, high = np.maximum(centre - half, 0), np.minimum(centre + half, 1)
    return np.where(share == 0, 0, low), np.where(share == 1, 1, high)


def wilson_with_unfinished(share: Any, unfinished: Any, trials: Any) -> Bounds:
    """Any of the `unfinished` trials may yet add to the share."""
    return wilson(share, trials)[0], wilson(np.minimum(share + unfinished / trials, 1), trials)[1]


def between_runs(share: Any, variance: Any, runs: Any) -> Bounds:
    """For a mean over runs of each run's own share, whose variance is `variance`.

    A run's states are correlated, so they count as the number of independent trials that would
    give the same variance, less an allowance for estimating it. That is never fewer than the runs.
    """
    of_a_trial = share * (1 - share)
    is_finer = (runs > 1) & (variance > 0) & (variance < of_a_trial * (1 - 1e-9))
    if not np.any(is_finer):
        return wilson(share, runs)
    with np.errstate(over="ignore"):
        trials = (runs - 1) * of_a_trial / np.where(is_finer, variance, 1) * (_Z / _student_quantile(runs)) ** 2
    return wilson(share, np.where(is_finer, np.maximum(trials, runs), runs))


def student(mean: Any, error: Any, runs: Any) -> Bounds:
    half = _student_quantile(runs) * error
    return mean - half, mean + half


def student_of_logarithm(mean: Any, error: Any, runs: Any) -> Bounds:
    """For waiting times, which have a long tail: the interval stays positive, and reaches further up than down."""
    factor = np.exp(_student_quantile(runs) * error / np.where(mean > 0, mean, 1))
    return mean / factor, mean * factor


def _student_quantile(runs: Any) -> Any:
    from scipy.special import stdtrit

    distinct, places = np.unique(runs, return_inverse=True)
    return stdtrit(np.maximum(distinct - 1, 1), 0.975)[places].reshape(np.shape(runs))
