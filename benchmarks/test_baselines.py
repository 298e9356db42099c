"""DyPy's public calls beside hand-written Numba and NumPy."""

from functools import partial

import baselines
import network_baselines as networks
import numpy as np
import pytest
from comparison import PD, RPS, Comparison, random_game, simulation

import dypy
from dypy import Moran, WrightFisher


def invasions(runs=100_000, generations=2000):
    sim = simulation(PD, Moran)
    return Comparison(
        lambda: sim.frac_invasions(1, runs, generations, 100).probability,
        lambda: np.mean(baselines.numba_moran(PD, np.array([99, 1]), 0.0, generations, runs)[:, 1] >= 90),
        "parallel Numba",
        tolerance=0.01,
    )


def ensemble(dynamics, payoffs, start, mu, generations, runs, tolerance):
    sim, start = simulation(payoffs, dynamics, mu=mu), np.array(start)
    loop = baselines.numba_moran if dynamics is Moran else baselines.numba_wright_fisher
    return Comparison(
        lambda: sim.simulate_many(runs, generations, start_state=start, record_every=generations).frequencies[0][-1],
        lambda: loop(payoffs, start, mu, generations, runs).mean(axis=0) / start.sum(),
        "parallel Numba" if runs > 1 else "Numba",
        tolerance,
    )


def groups(count=50_000, generations=100):
    sim = simulation(PD, WrightFisher, mu=0.05, rate=0.2, number_groups=count)
    return Comparison(
        lambda: sim.simulate(generations, 100 * count, graph=False, record_every=generations, seed=0).frequencies[0][
            -1
        ],
        lambda: baselines.numpy_groups(PD, count, 100, 0.05, 0.2, generations),
        "vectorised NumPy",
        tolerance=0.02,
    )


def contour():
    varied, values = dypy.VariedGame(dypy.games.PrisonersDilemma, WrightFisher), np.linspace(0, 10, 21)
    return Comparison(
        lambda: varied.vary({"R": values, "T": values}, num_iterations=50, num_gens=100).data[..., 0].mean(),
        lambda: baselines.numpy_contour(values, 50, 100, 100).mean(),
        "vectorised NumPy",
        tolerance=0.02,
    )


def network(graph, rule, runs=64, steps=200_000):
    adjacency = graph()
    return Comparison(
        lambda: networks.with_dypy(adjacency, rule, runs, steps).mean() / adjacency.shape[0],
        lambda: networks.with_numba(adjacency, rule, runs, steps).mean() / adjacency.shape[0],
        "parallel Numba",
        tolerance=0.15,
    )


START = np.array([3, 1, 1])
WORKLOADS = {
    "Moran invasions, N=100": invasions,
    "Moran, 3 strategies, N=10^6, 256 runs": lambda: ensemble(Moran, RPS, START * 200_000, 0.01, 200_000, 256, 0.002),
    "Moran, 3 strategies, N=10^6, one run": lambda: ensemble(Moran, RPS, START * 200_000, 0.01, 10**7, 1, 0.02),
    "Moran, 100 strategies": lambda: ensemble(Moran, random_game(100, 100), [100] * 100, 0.01, 20_000, 128, 0.002),
    "Wright-Fisher, 3 strategies, N=500": lambda: ensemble(WrightFisher, RPS, START * 100, 0.03, 1000, 4000, 0.01),
    "Wright-Fisher, 3 strategies, N=10^9": lambda: ensemble(
        WrightFisher, RPS, START * 2 * 10**8, 0.03, 1000, 4000, 1e-4
    ),
    "Wright-Fisher, one run of 50,000 groups": groups,
    "The paper's 21 × 21 contour sweep": contour,
} | {
    f"Network, {name}, {rule}": partial(network, graph, rule)
    for name, graph in (("32 × 32 lattice", networks.lattice), ("scale-free", networks.scale_free))
    for rule in networks.RULES
}


@pytest.mark.parametrize("name", WORKLOADS)
def test_workload(name, compare):
    compare(name, WORKLOADS[name]())
