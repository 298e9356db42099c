"""What a measure costs over the runs that it is taken from."""

import pytest
from comparison import PD, RPS, Comparison, random_game, simulation

import dypy
from dypy import Moran, NetworkDynamics, PairwiseComparison, Replicator, WrightFisher, games
from dypy.measures import Average, Fixation, FixationTime, Frequencies, MeanPayoff

MEASURES = {
    "Frequencies": Frequencies(),
    "MeanPayoff": MeanPayoff(),
    "Average": Average(pair=lambda state: state[0][0] + state[0][1]),
}


def lattice():
    import networkx as nx

    return simulation(PD, NetworkDynamics, network=nx.grid_2d_graph(32, 32, periodic=True), mu=0.01)


# Each is a simulation, its runs, its generations and its size. Up to 10,000 generations, every one is recorded.
WORKLOADS = {
    "Moran, 2 strategies, 10^4 generations": lambda: (simulation(PD, Moran, mu=0.01), 4096, 10**4, 100),
    "Moran, 2 strategies, 10^6 generations": lambda: (simulation(PD, Moran, mu=0.01), 128, 10**6, 100),
    "Moran, 2 strategies, 300 generations": lambda: (simulation(PD, Moran, mu=0.01), 10**5, 300, 100),
    "Moran, 3 strategies, 10^4 generations": lambda: (simulation(RPS, Moran, mu=0.01), 2048, 10**4, 10**6),
    "Moran, 100 strategies, 10^4 generations": lambda: (simulation(random_game(100, 100), Moran), 64, 10**4, 10**4),
    "Pairwise, 3 strategies, 10^5 generations": lambda: (simulation(RPS, PairwiseComparison, mu=0.01), 256, 10**5, 100),
    "Moran, 25 groups, 10^4 generations": lambda: (simulation(PD, Moran, mu=0.01, number_groups=25), 128, 10**4, 100),
    "Wright-Fisher, 10^3 generations": lambda: (simulation(RPS, WrightFisher, mu=0.03), 2048, 10**3, 500),
    "Wright-Fisher, 1,000 groups": lambda: (
        simulation(PD, WrightFisher, mu=0.03, number_groups=1000),
        16,
        10**3,
        10**4,
    ),
    "Replicator, 300 generations": lambda: (simulation(RPS, Replicator), 64, 300, 0),
    "Lattice, 10^5 generations": lambda: (lattice(), 32, 10**5, None),
}


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("name", WORKLOADS)
def test_time_mean(name, measure, compare):
    sim, *sizes = WORKLOADS[name]()
    plain, measured = (
        lambda: sim.simulate_many(*sizes, seed=0),
        lambda: sim.measure(MEASURES[measure], *sizes, burn=0, seed=0),
    )
    compare(name, Comparison(plain, measured, f"{measure} over simulate_many", rounds=9))


@pytest.mark.parametrize("measure", [Fixation(1), FixationTime(1)], ids=repr)
def test_fixation(measure, compare):
    sim = simulation(PD, Moran)
    calls = lambda: sim.frac_invasions(1, 10**5, 10**6, seed=0), lambda: sim.measure(measure, 10**5, seed=0)
    compare("Moran invasions", Comparison(*calls, f"{type(measure).__name__} over frac_invasions"))


@pytest.mark.parametrize("game", [dypy.MatrixGame(RPS), games.RockPaperScissors()], ids=["built in", "in Python"])
def test_every_state_classified(game, compare):
    sim = simulation(game, Moran, mu=0.01)
    calls = (lambda end=end: sim.simulate_many(256, 10**4, 10**6, class_end=end, seed=0) for end in (True, False))
    compare(f"{type(game).__name__}, N=10^6", Comparison(*calls, "class_end=False over True"))
