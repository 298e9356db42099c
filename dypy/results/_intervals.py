"""95% confidence intervals of shares."""

import math

_Z = 1.959963984540054


def wilson(share: float, trials: float) -> tuple[float, float]:
    """Wilson's score interval, which stays meaningful at shares of 0 and 1."""
    pull = _Z**2 / trials
    centre = (share + pull / 2) / (1 + pull)
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    return (0.0 if share == 0 else max(centre - half, 0.0), 1.0 if share == 1 else min(centre + half, 1.0))


def between_runs(share: float, variance: float, runs: int) -> tuple[float, float]:
    """For a mean over runs of each run's own share, whose variance is `variance`.

    A run's states are correlated, so they count as the number of independent trials that would
    give the same variance, less an allowance for estimating it. That is never fewer than the runs.
    """
    if runs < 2 or variance <= 0 or variance >= share * (1 - share) * (1 - 1e-9):
        return wilson(share, runs)
    from scipy.special import stdtrit

    trials = (runs - 1) * share * (1 - share) / variance * (_Z / float(stdtrit(runs - 1, 0.975))) ** 2
    return wilson(share, max(trials, runs))
