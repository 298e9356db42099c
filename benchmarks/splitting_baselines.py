"""Traulsen and Nowak's process as a careful researcher writes it in parallel Numba, for two strategies."""

import numba
import numpy as np


@numba.njit(fastmath=True)
def _fitness_tables(game, strength, full):
    """By [size, cooperators]: the cooperators' summed fitness, and the whole group's."""
    of_cooperators, of_all = np.zeros((full + 1, full + 1)), np.zeros((full + 1, full + 1))
    for size in range(1, full + 1):
        for first in range(size + 1):
            second, alone = size - first, size == 1
            others = 1 if alone else size - 1
            own = (game[0, 0] * (first - (not alone)) + game[0, 1] * second) / others
            other = (game[1, 0] * first + game[1, 1] * (second - (not alone))) / others
            of_cooperators[size, first] = first * np.exp(strength * own)
            of_all[size, first] = of_cooperators[size, first] + second * np.exp(strength * other)
    return of_cooperators, of_all


@numba.njit(parallel=True, fastmath=True)
def splitting(game, strength, groups, full, rate, mu, steps, runs):
    """From one cooperator, until fixation or for so many steps. Returns each run's last share of cooperators."""
    of_cooperators, of_all = _fitness_tables(game, strength, full)
    shares = np.empty(runs)
    for run in numba.prange(runs):
        sizes, firsts = np.full(groups, full), np.zeros(groups, dtype=np.int64)
        firsts[0] = 1
        masses = np.array([of_all[full, first] for first in firsts])
        total, living, cooperators = masses.sum(), groups * full, 1
        for _ in range(steps):
            if mu == 0 and (cooperators == 0 or cooperators == living):
                break
            target, group = np.random.random() * total, 0
            while group < groups - 1 and target >= masses[group]:
                target -= masses[group]
                group += 1
            born = int(target < of_cooperators[sizes[group], firsts[group]])
            if mu > 0 and np.random.random() < mu:
                born = int(np.random.random() < 0.5)
            size, first, draw = sizes[group] + 1, firsts[group] + born, np.random.random()
            if size > full and draw >= rate:
                size, first = full, first - ((draw - rate) / (1 - rate) * size < first)
            elif size > full:
                leavers = leaving_firsts = 0
                while leavers == 0 or leavers == size:
                    leaving_firsts = np.random.binomial(first, 0.5)
                    leavers = leaving_firsts + np.random.binomial(size - first, 0.5)
                removed = (group + 1 + int(np.random.random() * (groups - 1))) % groups
                living, cooperators = living + leavers - sizes[removed], cooperators + leaving_firsts - firsts[removed]
                total += of_all[leavers, leaving_firsts] - masses[removed]
                sizes[removed], firsts[removed] = leavers, leaving_firsts
                masses[removed] = of_all[leavers, leaving_firsts]
                size, first = size - leavers, first - leaving_firsts
            if size != sizes[group] or first != firsts[group]:
                living, cooperators = living + size - sizes[group], cooperators + first - firsts[group]
                total += of_all[size, first] - masses[group]
                sizes[group], firsts[group], masses[group] = size, first, of_all[size, first]
        shares[run] = cooperators / living
    return shares
