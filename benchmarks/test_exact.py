"""The exact methods beside plain NumPy and SciPy, which lose tiny probabilities and have no bound on their error."""

from itertools import permutations, product

import networkx as nx
import numpy as np
import pytest
from comparison import PD, Comparison, random_game, simulation
from scipy import sparse
from scipy.sparse import linalg
from scipy.special import expit, softmax

from dypy import MatrixGame, NetworkDynamics, PairwiseComparison, VariedGame, analysis, measures


def by_sparse_lu(game, size, mu):
    k = len(game)
    grid = np.indices([size + 1] * (k - 1)).reshape(k - 1, -1).T
    free = grid[grid.sum(axis=1) <= size]
    states, number = np.column_stack([free, size - free.sum(axis=1)]), np.zeros([size + 1] * (k - 1), dtype=int)
    number[tuple(free.T)] = np.arange(len(free))
    payoffs, flows = states @ game.T / size, sparse.csc_array((len(states),) * 2)
    for loser, winner in permutations(range(k), 2):
        (sources,) = states[:, loser].nonzero()
        before, lead = states[sources], payoffs[sources, winner] - payoffs[sources, loser]
        chances = before[:, loser] * (mu / k + (1 - mu) * before[:, winner] / (size - 1) * expit(lead))
        after = before + np.eye(k, dtype=int)[winner] - np.eye(k, dtype=int)[loser]
        flows += sparse.csc_array((chances, (number[tuple(after.T[:-1])], sources)), shape=flows.shape)
    # One state's balance is implied by the others', so a source there only sets the scale.
    source = (np.arange(len(states)) == number[(size // k,) * (k - 1)]).astype(float)
    balance = sparse.csc_array(sparse.diags_array(flows.sum(axis=0) + source) - flows)
    weights = linalg.splu(balance, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve(source)
    return weights @ states / weights.sum()


def stationary(k, size, mu=0.01):
    game = random_game(k, k) - np.eye(k)
    sim = simulation(game, PairwiseComparison, mu=mu, selection_strength=1, self_interaction=True)
    return Comparison(
        lambda: analysis.stationary_distribution(sim, size).mean,
        lambda: by_sparse_lu(game, size, mu),
        "sparse LU",
        tolerance=1e-6,
    )


def by_rows(game, size, w):
    shares, moves = np.arange(1, size) / size, np.empty(game.shape)
    for resident, row in enumerate(game):
        leads = np.outer(game.diagonal() - row, shares) + np.outer(game[:, resident] - row[resident], 1 - shares)
        moves[resident] = 1 / (1 + np.exp(-w * leads.cumsum(axis=1)).sum(axis=1))
    weights = np.linalg.solve((np.diag(moves.sum(axis=1)) - moves).T + 1, np.ones(len(game)))
    return weights / weights.sum()


def rare_mutation(k=256, size=100, w=0.1):
    game = random_game(k, k)
    sim = simulation(game, PairwiseComparison, selection_strength=w, self_interaction=True)
    return Comparison(
        lambda: analysis.rare_mutation_limit(sim, size).probabilities,
        lambda: by_rows(game, size, w),
        "NumPy by rows",
        tolerance=1e-9,
    )


def by_bicgstab(matrix, w):
    """Fixation of the first strategy of the prisoner's dilemma, under death-birth."""
    nodes, bits = len(matrix), 2 ** np.arange(len(matrix))
    states = np.arange(2**nodes)
    mutants = states[:, None] & bits > 0
    share = mutants @ (matrix / matrix.sum(axis=0))
    fitness = np.exp(w * (PD[1 - mutants, 0] * share + PD[1 - mutants, 1] * (1 - share)))
    won = (fitness * mutants) @ matrix / (fitness @ matrix)
    flips = np.where(mutants, 1 - won, won)
    flips[[0, -1]] = 0
    flips[1:-1] /= flips[1:-1].sum(axis=1, keepdims=True)
    jumps = sparse.csr_array((flips.ravel(), (states[:, None] ^ bits).ravel(), np.arange(len(states) + 1) * nodes))
    system = sparse.eye_array(len(states), format="csr") - jumps
    chances, _ = linalg.bicgstab(system, 1.0 * (states == states[-1]), mutants.mean(axis=1), rtol=1e-11)
    return chances[bits].mean()


def on_graph(nodes=14, w=0.1):
    matrix = nx.to_numpy_array(nx.connected_watts_strogatz_graph(nodes, 4, 0.5, seed=2))
    sim = simulation(PD, NetworkDynamics, network=matrix, selection_strength=w)
    return Comparison(
        lambda: analysis.fixation_probability(sim, 0, 1), lambda: by_bicgstab(matrix, w), "BiCGSTAB", tolerance=1e-8
    )


def by_detailed_balance(sucker, temptation, size, w, mu):
    first = np.arange(size + 1)
    second = size - first
    lead = w * ((1 - temptation) * first + sucker * second) / size
    gains = second * (mu / 2 + (1 - mu) * first / (size - 1) * expit(lead))
    losses = first * (mu / 2 + (1 - mu) * second / (size - 1) * expit(-lead))
    return softmax(np.cumsum(np.log(np.r_[1, gains[:-1] / losses[1:]]))) @ first


def plane(points=50, size=100, w=0.1, mu=0.01):
    axes = {"S": np.linspace(-1, 1, points), "T": np.linspace(0, 2, points)}
    options = {"selection_strength": w, "mu": mu, "pop_size": size, "self_interaction": True}
    varied = VariedGame(lambda S, T: MatrixGame([[1, S], [T, 0]]), PairwiseComparison, dynamics_kwargs=options)
    exact = measures.Exact(lambda sim: analysis.stationary_distribution(sim).mean[0])
    return Comparison(
        lambda: varied.vary(axes, measure=exact).data.ravel(),
        lambda: np.array([by_detailed_balance(*point, size, w, mu) for point in product(*axes.values())]),
        "a loop over the formula",
        tolerance=1e-7,
    )


WORKLOADS = {
    "Rare-mutation limit, 256 strategies, N=100": rare_mutation,
    "Stationary distribution, 4 strategies, N=40": lambda: stationary(4, 40),
    "Stationary distribution, 3 strategies, N=200": lambda: stationary(3, 200),
    "Fixation on 14 nodes, death-birth": on_graph,
    "50 × 50 stationary distributions, 2 strategies, N=100": plane,
}


@pytest.mark.parametrize("name", WORKLOADS)
def test_workload(name, compare):
    compare(name, WORKLOADS[name]())
