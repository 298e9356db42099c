"""One job on a network, done by DyPy, by a parallel Numba loop and by EGTtools.

Each function takes a SciPy CSR adjacency matrix, starts `runs` runs with half the nodes on each of two strategies,
updates one node at a time for `steps` steps, and returns each run's last count of the first strategy.
A node's payoff is the sum over its neighbours, because EGTtools knows no other.
"""

import networkx as nx
import numba
import numpy as np

import dypy

SNOWDRIFT = np.array([[1.0, 0.8], [1.8, 0.0]])  # both strategies persist, so no run ends early
STRENGTH = 0.5
MUTATION = 0.001
RULES = ("birth-death", "death-birth", "imitation", "fermi")


def lattice(side=32):
    return nx.to_scipy_sparse_array(nx.grid_2d_graph(side, side, periodic=True), format="csr")


def scale_free(nodes=1000):
    return nx.to_scipy_sparse_array(nx.barabasi_albert_graph(nodes, 2, seed=0), format="csr")


def with_dypy(network, rule, runs, steps, strength=STRENGTH):
    options = {"network": network, "rule": rule, "accumulate": True, "selection_strength": strength, "mu": MUTATION}
    sim = dypy.GameDynamicsWrapper(dypy.MatrixGame(SNOWDRIFT), dypy.NetworkDynamics, dynamics_kwargs=options)
    result = sim.simulate_many(runs, steps, start_state=[0.5, 0.5], record_every=steps, seed=0, progress=False)
    return result.final_counts[0][:, 0, 0]


def with_numba(network, rule, runs, steps, strength=STRENGTH):
    """Call it once before timing it, so that it is compiled."""
    return _many_runs(network.indptr, network.indices, SNOWDRIFT, RULES.index(rule), strength, MUTATION, runs, steps)


def with_egttools(network, runs, steps, strength=STRENGTH):
    """The Fermi rule, its only one. It takes no seed, and offers no threads for this job."""
    from egttools.games import NormalFormNetworkGame
    from egttools.numerical import NetworkEvolver
    from egttools.numerical.structure import Network

    nodes = network.shape[0]
    neighbours = dict(enumerate(row.tolist() for row in np.split(network.indices, network.indptr[1:-1])))
    game = NormalFormNetworkGame(1, SNOWDRIFT)
    # Its mutants always take the other strategy, hence half the rate.
    population = Network(2, strength, MUTATION / 2, neighbours, game, cache_size=100_000)
    start = np.array([nodes - nodes // 2, nodes // 2], dtype=np.uint64)
    return np.array([NetworkEvolver.evolve(steps, start, population)[0] for _ in range(runs)])


@numba.njit(inline="always")
def _below(limit):
    return int(np.random.random() * limit)


@numba.njit(inline="always")
def _uniform():
    return np.random.random()


@numba.njit(inline="always")
def _payoff(offsets, neighbours, game, strategies, node):
    total = 0.0
    for edge in range(offsets[node], offsets[node + 1]):
        total += game[strategies[node], strategies[neighbours[edge]]]
    return total


@numba.njit(inline="always")
def _neighbour(offsets, neighbours, node):
    return neighbours[offsets[node] + _below(offsets[node + 1] - offsets[node])]


@numba.njit
def _fermi(offsets, neighbours, game, w, mu, strategies, steps):
    for _ in range(steps):
        node = _below(len(strategies))
        if _uniform() < mu:
            strategies[node] = _below(len(game))
            continue
        other = _neighbour(offsets, neighbours, node)
        if strategies[other] != strategies[node]:
            own = _payoff(offsets, neighbours, game, strategies, node)
            if _uniform() * (1 + np.exp(w * (own - _payoff(offsets, neighbours, game, strategies, other)))) < 1:
                strategies[node] = strategies[other]


@numba.njit
def _death_birth(offsets, neighbours, game, w, mu, strategies, steps, imitation):
    running = np.empty(len(strategies) + 1)
    for _ in range(steps):
        node = _below(len(strategies))
        first, degree = offsets[node], offsets[node + 1] - offsets[node]
        mixed = False
        for place in range(degree):
            mixed |= strategies[neighbours[first + place]] != strategies[node]
        if not mixed:
            if _uniform() < mu:
                strategies[node] = _below(len(game))
            continue
        total = 0.0
        for place in range(degree + imitation):
            rival = neighbours[first + place] if place < degree else node
            total += np.exp(w * _payoff(offsets, neighbours, game, strategies, rival))
            running[place] = total
        target, place = _uniform() * total, 0
        while running[place] < target:
            place += 1
        parent = neighbours[first + place] if place < degree else node
        strategies[node] = _below(len(game)) if _uniform() < mu else strategies[parent]


@numba.njit
def _birth_death(offsets, neighbours, game, w, mu, strategies, steps):
    """With a binary sum tree over the nodes' fitness."""
    leaves = 1 << int(np.ceil(np.log2(len(strategies))))
    tree = np.zeros(2 * leaves)

    def reweigh(node):
        place = leaves + node
        tree[place] = np.exp(w * _payoff(offsets, neighbours, game, strategies, node))
        while place > 1:
            place //= 2
            tree[place] = tree[2 * place] + tree[2 * place + 1]

    for node in range(len(strategies)):
        reweigh(node)
    for _ in range(steps):
        target, place = _uniform() * tree[1], 1
        while place < leaves:
            right = target >= tree[2 * place]
            target -= right * tree[2 * place]
            place = 2 * place + right
        parent = min(place - leaves, len(strategies) - 1)
        node = _neighbour(offsets, neighbours, parent)
        born = _below(len(game)) if _uniform() < mu else strategies[parent]
        if born != strategies[node]:
            strategies[node] = born
            reweigh(node)
            for edge in range(offsets[node], offsets[node + 1]):
                reweigh(neighbours[edge])


@numba.njit(parallel=True)
def _many_runs(offsets, neighbours, game, rule, w, mu, runs, steps):
    nodes = len(offsets) - 1
    last = np.empty(runs, dtype=np.int64)
    for run in numba.prange(runs):
        np.random.seed(run)
        strategies = (np.random.permutation(nodes) % 2).astype(np.int8)
        if rule == 0:
            _birth_death(offsets, neighbours, game, w, mu, strategies, steps)
        elif rule == 3:
            _fermi(offsets, neighbours, game, w, mu, strategies, steps)
        else:
            _death_birth(offsets, neighbours, game, w, mu, strategies, steps, rule == 2)
        last[run] = nodes - strategies.sum()
    return last
