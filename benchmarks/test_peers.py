"""DyPy beside Nashpy and EGTtools, each on a job with the same law. Install them with the `peers` extra."""

from importlib.metadata import version

import network_baselines as networks
import numpy as np
import pytest
from comparison import PD, RPS, Comparison, random_game, simulation

from dypy import Moran, PairwiseComparison, Replicator, analysis


def nashpy_moran(nashpy, size=20, ours=100_000, theirs=200):
    """Nashpy's fitness is the payoff itself, against all other players."""
    sim = simulation(PD + 1, Moran, fitness_func="linear", selection_strength=1, self_interaction=False)
    population = np.array([0] * (size - 1) + [1])

    def peer():
        ends = nashpy.Game(PD + 1).fixation_probabilities(initial_population=population, repetitions=theirs)
        return ends.get((1,) * size, 0)

    return Comparison(
        lambda: sim.frac_invasions(1, ours, 10**9, size, tolerance=0).probability, peer, "", 0.15, ours / theirs, 3
    )


def nashpy_replicator(nashpy, starts=1, generations=1000):
    sim = simulation(RPS, Replicator, selection_strength=0.1)
    times = 0.1 * np.arange(generations + 1)
    if starts == 1:
        start = np.array([0.6, 0.2, 0.2])
        return Comparison(
            lambda: sim.simulate(generations, 0, start, graph=False).frequencies[0],
            lambda: nashpy.Game(RPS).replicator_dynamics(start, times),
            "",
            1e-5,
        )
    shares = np.random.default_rng(0).dirichlet(np.ones(3), starts)
    return Comparison(
        lambda: sim.simulate_many(starts, generations, 0).frequencies[0],
        lambda: np.mean([nashpy.Game(RPS).replicator_dynamics(start, times) for start in shares], axis=0),
        "",
        0.08,
    )


def holder(egttools, payoffs):
    return egttools.games.Matrix2PlayerGameHolder(len(payoffs), np.ascontiguousarray(payoffs))


def peer_mu(mu, strategies):
    """EGTtools mutates to the other strategies only."""
    return mu * (strategies - 1) / strategies


def egttools_fixation(egttools, ours=100_000, theirs=2000):
    sim, game = simulation(PD, PairwiseComparison, selection_strength=1), holder(egttools, PD)
    peer = egttools.numerical.PairwiseComparisonNumerical(100, game, 10**6)
    return Comparison(
        lambda: sim.frac_invasions(1, ours, 10**6, 100, tolerance=0).probability,
        lambda game=game: peer.estimate_fixation_probability(1, 0, theirs, 10**6, 1.0),
        "",
        0.05,
        ours / theirs,
        3,
    )


def egttools_distribution(egttools, runs=20, generations=100_000, burn=10_000, mu=0.01):
    sim, game = simulation(RPS, PairwiseComparison, selection_strength=1, mu=mu), holder(egttools, RPS)
    peer = egttools.numerical.PairwiseComparisonNumerical(100, game, 10**6)

    def ours():
        result = sim.simulate_many(runs, generations, 100, record_every=1)
        return result.frequencies[0][burn:].mean(axis=0)

    return Comparison(
        ours,
        lambda game=game: peer.estimate_strategy_distribution(runs, generations, burn, 1.0, peer_mu(mu, 3)),
        "",
        0.05,
        rounds=3,
    )


def egttools_rare_mutations(egttools, strategies=50, size=200):
    payoffs = random_game(strategies, strategies)
    sim, game = simulation(payoffs, PairwiseComparison, selection_strength=1), holder(egttools, payoffs)
    apart = ~np.eye(strategies, dtype=bool)

    def peer():
        return egttools.analytical.PairwiseComparison(size, game).calculate_transition_and_fixation_matrix_sml(1.0)[1]

    return Comparison(
        lambda: analysis.rare_mutation_limit(sim, size).fixation[apart], lambda: peer()[apart], "", 1e-6, rounds=1
    )


def egttools_stationary(egttools, size=100, mu=0.01):
    sim, game = simulation(RPS, PairwiseComparison, selection_strength=1, mu=mu), holder(egttools, RPS)

    def peer():
        matrix = egttools.analytical.PairwiseComparison(size, game).calculate_transition_matrix(1.0, peer_mu(mu, 3))
        return np.sort(egttools.utils.calculate_stationary_distribution(matrix.transpose()))

    return Comparison(
        lambda: np.sort(analysis.stationary_distribution(sim, size).probabilities), peer, "", 1e-6, rounds=1
    )


def egttools_network(_, runs=16, steps=200_000):
    lattice = networks.lattice()
    return Comparison(
        lambda: networks.with_dypy(lattice, "fermi", runs, steps).mean() / 1024,
        lambda: networks.with_egttools(lattice, runs, steps).mean() / 1024,
        "",
        0.03,
        rounds=3,
    )


JOBS = {
    "Moran fixation, N=20": ("nashpy", nashpy_moran),
    "Replicator, one orbit": ("nashpy", nashpy_replicator),
    "Replicator, 1,000 orbits": ("nashpy", lambda nashpy: nashpy_replicator(nashpy, 1000)),
    "Simulated fixation, N=100": ("egttools", egttools_fixation),
    "Simulated strategy distribution, N=100": ("egttools", egttools_distribution),
    "Rare-mutation matrix, 50 strategies, N=200": ("egttools", egttools_rare_mutations),
    "Stationary distribution, 3 strategies, N=100": ("egttools", egttools_stationary),
    "Network, 32 × 32 lattice, Fermi": ("egttools", egttools_network),
}


@pytest.mark.parametrize("name", JOBS)
def test_peer(name, compare):
    package, job = JOBS[name]
    compare(name, job(pytest.importorskip(package))._replace(against=f"{package} {version(package)}"))
