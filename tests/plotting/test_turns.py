"""Time in turns for each player or node."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from models import PD, simulation

import dypy
from dypy import plotting
from dypy.plotting._turns import generations_per_turn

RELEASED = Path(__file__).parents[1] / "released" / "fixtures" / "results"
GRID = nx.grid_2d_graph(3, 4)


def two_types(*shares):
    return dypy.Game([PD, PD], shares)


class NeverRun(dypy.Moran):
    def next_generation(self, previous_state, group_selection, rate):
        raise AssertionError("the options were not checked first")


def test_every_part_of_a_loaded_trajectory_is_drawn_over_turns(tmp_path):
    sim = simulation(dynamics=dypy.NetworkDynamics, network=GRID)
    sim.simulate_many(2, 30, keep_runs=2, seed=1).save(tmp_path / "runs.npz")
    shares, payoffs = dypy.load(tmp_path / "runs.npz").plot(turns=True, graph_payoffs=True, modeStratLine=True)
    turns = np.arange(31) / 12
    for ax in (shares, payoffs):
        assert ax.get_xlabel() == "Turns for each node" and ax.get_xlim() == (0, 2.5)
        assert np.array_equal(ax.lines[0].get_xdata(), turns)
    assert np.array_equal(shares.collections[0].get_segments()[0][:, 0], turns)
    assert shares.child_axes[0].collections[0].get_coordinates()[0, -1, 0] == 2.5


@pytest.mark.parametrize(
    ("sim", "turn"),
    [
        (simulation(dynamics=dypy.NetworkDynamics, network=GRID), 12),
        (simulation(dynamics=dypy.NetworkDynamics, network=GRID, synchronous=True), 1),
        (simulation(number_groups=3), 12),
        (simulation(two_types(0.5, 0.5)), 6),
        (simulation(dynamics=dypy.PairwiseComparison), 12),
        (simulation(dynamics=dypy.GroupSplitting, number_groups=3, rate=0.5), 12),
        (simulation(two_types(0.25, 0.75), dypy.WrightFisher), 1),
        (simulation(dynamics=dypy.RothErev), 1),
    ],
)
def test_a_turn_is_the_one_that_sets_a_runs_default_length(sim, turn):
    result = sim.simulate(pop_size=12, graph=False, seed=1)
    assert generations_per_turn(result) == turn == result.generations[-1] / 300


@pytest.mark.parametrize(("name", "who"), [("network-0.1.0", "node"), ("groups-0.3.0", "player")])
def test_files_of_earlier_releases(name, who):
    result = dypy.load(RELEASED / f"{name}.npz")
    ax = result.plot(turns=True)
    assert ax.get_xlabel() == f"Turns for each {who}"
    assert np.array_equal(ax.lines[0].get_xdata(), result.generations / 12)


@pytest.mark.parametrize(
    ("sim", "message"),
    [
        (simulation(dynamics=dypy.Replicator), "got the equation Replicator"),
        (simulation(two_types(0.25, 0.75)), "types of one size under Moran"),
    ],
)
def test_a_result_with_no_common_turn_is_refused(sim, message):
    result = sim.simulate(2, graph=False, seed=1)
    with pytest.raises(ValueError, match=message):
        result.plot(turns=True)
    with pytest.raises(ValueError, match=message):
        sim.simulate(2, graph={"turns": True})


def test_a_step_of_the_users_own_is_refused_before_the_run():
    with pytest.raises(ValueError, match=r"turns needs .* got NeverRun"):
        simulation(dynamics=NeverRun).simulate(graph={"turns": True})


@pytest.mark.parametrize(
    ("length", "turns", "title"), [(24, False, "Generation 24"), (24, True, "Turn 2"), (6, True, "Turn 0.50")]
)
def test_a_films_titles(length, turns, title):
    result = simulation(dynamics=dypy.NetworkDynamics, network=GRID).simulate(length, snapshots=3, graph=False, seed=1)
    ax = plotting.network(result)
    plotting.animate(result, turns=turns, ax=ax)._show(2)
    assert ax.get_title() == title
