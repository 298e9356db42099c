"""What a skilled user would write instead of DyPy: parallel Numba loops and vectorised NumPy."""

import numpy as np
from numba import njit, prange

STRENGTH = 0.8


@njit(fastmath=True)
def _moran_run(slopes, counts, mu, generations):
    """Exponents are updated in O(k), and a run stops once it is absorbed."""
    strategies, size = len(counts), counts.sum()
    exponents, running = np.zeros(strategies), np.empty(strategies)
    for other in range(strategies):
        exponents += slopes[other] * counts[other]
    for _ in range(generations):
        total = 0.0
        for strategy in range(strategies):
            total += counts[strategy] * np.exp(exponents[strategy])
            running[strategy] = total
        target, child = total * np.random.random(), 0
        while child + 1 < strategies and running[child] <= target:
            child += 1
        if mu > 0 and np.random.random() < mu:
            child = np.random.randint(strategies)
        rank, victim = int(size * np.random.random()) - counts[0], 0
        while rank >= 0:
            victim += 1
            rank -= counts[victim]
        if child == victim:
            continue
        counts[child] += 1
        counts[victim] -= 1
        if mu == 0 and counts[child] == size:
            return
        for strategy in range(strategies):
            exponents[strategy] += slopes[child, strategy] - slopes[victim, strategy]


@njit(parallel=True, fastmath=True)
def numba_moran(payoffs, start, mu, generations, runs):
    slopes = (STRENGTH / start.sum()) * payoffs.T.copy()
    ends = np.empty((runs, len(start)), np.int64)
    for run in prange(runs):
        counts = start.copy()
        _moran_run(slopes, counts, mu, generations)
        ends[run] = counts
    return ends


@njit(fastmath=True)
def _wright_fisher_run(slopes, counts, mu, generations):
    strategies, size = len(counts), counts.sum()
    weights = np.empty(strategies)
    for _ in range(generations):
        total = 0.0
        for strategy in range(strategies):
            exponent = 0.0
            for other in range(strategies):
                exponent += slopes[strategy, other] * counts[other]
            weights[strategy] = counts[strategy] * np.exp(exponent)
            total += weights[strategy]
        places, mass = size, 1.0
        for strategy in range(strategies - 1):
            chance = (1 - mu) * weights[strategy] / total + mu / strategies
            counts[strategy] = np.random.binomial(places, min(chance / mass, 1.0))
            places -= counts[strategy]
            mass -= chance
        counts[-1] = places


@njit(parallel=True, fastmath=True)
def numba_wright_fisher(payoffs, start, mu, generations, runs):
    slopes = (STRENGTH / start.sum()) * payoffs
    ends = np.empty((runs, len(start)), np.int64)
    for run in prange(runs):
        counts = start.copy()
        _wright_fisher_run(slopes, counts, mu, generations)
        ends[run] = counts
    return ends


def _numpy_offspring(rng, payoffs, counts, size, mu):
    parents = counts * np.exp(counts @ (STRENGTH / size * payoffs.T))
    parents *= (1 - mu) / parents.sum(axis=1, keepdims=True)
    return rng.multinomial(size, parents + mu / len(payoffs))


def numpy_groups(payoffs, groups, size, mu, rate, generations):
    rng = np.random.default_rng(0)
    counts = rng.multinomial(size, np.full(len(payoffs), 1 / len(payoffs)), groups)
    for _ in range(generations):
        if rng.random() >= rate:
            counts = _numpy_offspring(rng, payoffs, counts, size, mu)
            continue
        fitness = np.exp(STRENGTH / size**2 * (counts * (counts @ payoffs.T)).sum(axis=1))
        counts = counts.repeat(rng.multinomial(groups, fitness / fitness.sum()), axis=0)
    return counts.mean(axis=0) / size


def numpy_contour(values, runs, size, generations):
    """The share of runs that end cooperative, for each R and T of the Prisoners' Dilemma."""
    rng = np.random.default_rng(0)
    shares = np.empty((len(values), len(values)))
    for row, column in np.ndindex(shares.shape):
        payoffs = np.array([[values[row], 0], [values[column], 1]])
        counts = rng.multinomial(size, [0.5, 0.5], runs)
        for _ in range(generations):
            counts = _numpy_offspring(rng, payoffs, counts, size, 0)
            if not counts.min(axis=1).any():
                break
        shares[row, column] = np.mean(counts[:, 0] > 0.9 * size)
    return shares
