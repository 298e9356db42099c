"""Large lattices and invasions of graphs, beside hand-written code."""

import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import spatial_baselines as loops
from comparison import Comparison, simulation
from scipy import sparse

from dypy import MatrixGame, NetworkDynamics, measures

FOUR = [(-1, 0), (0, -1), (0, 1), (1, 0)]
NINE = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1)]
SNOWDRIFT = np.array([[1.25, 0.75], [1.75, 0]])


def torus(side, shifts):
    """The adjacency matrix, and the neighbours [node, shift]."""
    cells = np.arange(side**2, dtype=np.int32).reshape(side, side)
    neighbours = np.stack([np.roll(cells, shift, (0, 1)).ravel() for shift in shifts], axis=1)
    offsets = np.arange(0, neighbours.size + 1, len(shifts), dtype=np.int32)
    return sparse.csr_array((np.ones(neighbours.size, dtype=np.int8), neighbours.ravel(), offsets)), neighbours


def last_share(sim, runs, steps):
    return lambda: sim.simulate_many(runs, steps, record_every=steps).frequencies[0][-1, 0]


def pairs(game, strength, side=200, runs=4, rounds=500):
    (network, neighbours), steps = torus(side, FOUR), rounds * side**2
    rule = {"rule": "fermi", "selection_strength": strength} if strength else {"rule": "proportional"}
    return Comparison(
        last_share(simulation(game, NetworkDynamics, network=network, accumulate=True, **rule), runs, steps),
        lambda: loops.pairs_on_lattice(game, neighbours, strength, steps, runs).mean(),
        "parallel Numba",
        tolerance=0.03,
    )


def public_goods(factor=4.5, side=150, runs=4, rounds=300):
    (network, neighbours), steps = torus(side, FOUR), rounds * side**2
    game = MatrixGame(lambda own, others: factor * (others[0] + (own == 0)) / 5 - (own == 0), ["C", "D"], n=5)
    sim = simulation(game, NetworkDynamics, network=network, accumulate=True, rule="fermi", selection_strength=2)
    return Comparison(
        last_share(sim, runs, steps),
        lambda: loops.groups_on_lattice(factor, neighbours, 2.0, steps, runs).mean(),
        "parallel Numba",
        tolerance=0.03,
    )


def constant_fitness(graph, advantage=1.1):
    options = {"network": nx.to_scipy_sparse_array(graph), "rule": "birth-death", "selection_strength": 1}
    return simulation([[0, 0], [np.log(advantage)] * 2], NetworkDynamics, **options)


def invasions(graph, runs=1000):
    sim, matrix = constant_fitness(graph), nx.to_scipy_sparse_array(graph)
    return Comparison(
        lambda: sim.measure(measures.Fixation(1), runs)["Fixation probability"],
        lambda: loops.invasions(matrix.indptr, matrix.indices, 1.1, runs),
        "parallel Numba",
        tolerance=2.5 / runs**0.5,
    )


def larger_star():
    """Ten times the leaves bring 100 times the hub's changes, and 1,000 times the steps."""
    small, large = (constant_fitness(nx.star_graph(leaves)) for leaves in (100, 1000))
    return Comparison(
        lambda: small.measure(measures.Fixation(1), 2000, seed=1),
        lambda: large.measure(measures.Fixation(1), 20, seed=1),
        "1,000 leaves over 100 times the runs with 100",
    )


def best_at_once(side=500, rounds=1000, threads=None):
    start = np.random.default_rng(0).random((side, side)) < 0.9
    options = {"network": torus(side, NINE)[0], "rule": "best", "synchronous": True, "accumulate": True}
    sim, plays = simulation([[1, 0], [1.85, 0]], NetworkDynamics, **options), ~start.ravel()
    return Comparison(
        lambda: sim.simulate(rounds, start_state=plays, graph=False, threads=threads).frequencies[0][-1, 0],
        lambda: loops.best_at_once(1.85, start, NINE, rounds),
        "vectorised NumPy",
        tolerance=1e-12,
    )


def proportional_at_once(side=500, rounds=1000, threads=None):
    start = np.random.default_rng(0).integers(2, size=(side, side), dtype=np.int8)
    sim = simulation(SNOWDRIFT, NetworkDynamics, network=torus(side, FOUR)[0], rule="proportional", synchronous=True)
    return Comparison(
        lambda: sim.simulate(rounds, start_state=start.ravel(), graph=False, threads=threads).frequencies[0][-1, 0],
        lambda: loops.proportional_at_once(SNOWDRIFT, start, FOUR, rounds),
        "vectorised NumPy",
        tolerance=0.01,
    )


WORKLOADS = {
    "200 × 200 lattice, Fermi": lambda: pairs(np.array([[1, 0], [1.02, 0]]), 10.0),
    "200 × 200 lattice, proportional": lambda: pairs(SNOWDRIFT, 0.0),
    "150 × 150 lattice, public goods, Fermi": public_goods,
    "Invasions of a scale-free tree of 150": lambda: invasions(nx.barabasi_albert_graph(150, 1, seed=1)),
    "Invasions of a 20 × 20 lattice": lambda: invasions(nx.grid_2d_graph(20, 20, periodic=True), 10_000),
    "Invasions of a star of 100": lambda: invasions(nx.star_graph(99)),
    "Invasions of a star": larger_star,
    "500 × 500 lattice, best, 1,000 synchronous rounds": best_at_once,
    "500 × 500 lattice, proportional, 1,000 synchronous rounds": proportional_at_once,
    "One synchronous run": lambda: Comparison(
        *(proportional_at_once(threads=threads).first for threads in (2, 1)), "1 thread over 2"
    ),
}


@pytest.mark.parametrize("name", WORKLOADS)
def test_workload(name, compare):
    compare(name, WORKLOADS[name]()._replace(rounds=3))


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("options", ["rule='birth-death'", "rule='fermi'", "rule='best', synchronous=True"])
def test_peak_memory_of_a_million_nodes(options, figures):
    code = f"""
import dypy, numpy, scipy.sparse, comparison
ring = scipy.sparse.diags_array([1.0] * 4, offsets=[-1000, -1, 1, 1000], shape=(10**6, 10**6)).tocsr()
sim = comparison.simulation(comparison.PD, dypy.NetworkDynamics, network=ring, {options})
sim.simulate(10 if "synchronous" in sim.dynamics_kwargs else 10**6, graph=False, snapshots=5)
print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])
"""
    peak = 1024 * int(subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parent))
    figures[f"Peak memory, a million nodes, {options}"] = f"{peak / 1e6:.0f} MB"
    assert peak < 300e6
