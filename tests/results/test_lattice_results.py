"""A result on a lattice is kept, compared and drawn without a list of its nodes."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from models import RPS, simulation

import dypy
from dypy import lattice, plotting
from dypy._input.grid_nodes import GridNodes
from dypy.results._nodes import loaded_nodes, stored_nodes


def on(network):
    return simulation(RPS, dypy.NetworkDynamics, network=network)


def run_on(network):
    return on(network).simulate(30, snapshots=3, graph=False, seed=1)


@pytest.fixture
def unlisted(monkeypatch):
    monkeypatch.setattr(GridNodes, "__iter__", lambda self: pytest.fail("the nodes were listed"))


def test_the_nodes_act_like_a_list():
    nodes, listed = lattice(3, 4).nodes, list(np.ndindex(3, 4))
    assert nodes == listed and listed == nodes and nodes != listed[::-1] and nodes != lattice(4, 3).nodes
    assert (nodes[5], nodes[-1], nodes[2:9:3]) == (listed[5], listed[-1], listed[2:9:3])
    assert list(map(nodes.index, listed)) == list(range(12))
    assert (2, 3) in nodes and (3, 2) not in nodes and 5 not in nodes
    assert np.array_equal(nodes, listed)
    with pytest.raises(IndexError):
        nodes[12]


def test_files_and_pickles_give_the_same_result(tmp_path, unlisted):
    result = run_on(lattice(3, 4))
    result.save(tmp_path / "run.npz")
    loaded, unpickled = dypy.load(tmp_path / "run.npz"), pickle.loads(pickle.dumps(result))
    assert loaded == result == unpickled
    assert isinstance(loaded.nodes, GridNodes) and loaded.nodes == result.nodes
    assert loaded.parameters["dynamics_kwargs"] == {"network": "lattice(3, 4, neighbours=4, periodic=True)"}
    assert unpickled.parameters["dynamics_kwargs"] == {"network": lattice(3, 4)}


def test_a_grid_of_networkx_is_equal_but_keeps_its_list(tmp_path):
    theirs = run_on(nx.grid_2d_graph(3, 4, periodic=True))
    theirs.save(tmp_path / "run.npz")
    assert theirs == run_on(lattice(3, 4))
    assert type(theirs.nodes) is type(dypy.load(tmp_path / "run.npz").nodes) is list


@pytest.mark.parametrize("shape", [(1, 2**15), (1, 2**15 + 1), (2**15 + 1, 2)])
def test_long_sides_fit_their_type(shape):
    assert loaded_nodes(stored_nodes(GridNodes(*shape))) == GridNodes(*shape)


def test_short_pairs_in_another_order_stay_as_they_are():
    pairs = [(0, 0), (1, 0), (0, 1), (1, 1)]
    assert loaded_nodes(np.array(pairs, dtype=np.int16)) == pairs


def test_an_executor_gives_the_same_result(unlisted):
    sim = on(lattice(128))
    with ThreadPoolExecutor(1) as executor:
        assert sim.simulate_many(2, 100, seed=1, executor=executor) == sim.simulate_many(2, 100, seed=1)


def test_an_xarray_has_rows_and_columns(tmp_path, unlisted):
    xarray, result = pytest.importorskip("xarray"), run_on(lattice(3, 4))
    result.to_xarray().to_netcdf(tmp_path / "run.nc")
    pictures = xarray.load_dataset(tmp_path / "run.nc")["snapshot"].set_index(node=["row", "column"]).unstack()
    assert np.array_equal(pictures, result.snapshots.reshape(3, 3, 4))


def test_the_picture_is_that_of_the_listed_nodes(tmp_path, request):
    expected = plotting.network(run_on(nx.grid_2d_graph(3, 4, periodic=True))).images[0].get_array()
    request.getfixturevalue("unlisted")
    run_on(lattice(3, 4)).save(tmp_path / "run.npz")
    loaded = dypy.load(tmp_path / "run.npz")
    for options in ({}, {"network": lattice(3, 4)}, {"shape": (3, 4)}):
        assert np.array_equal(plotting.network(loaded, **options).images[0].get_array(), expected)
    _, ax = plt.subplots()
    plotting.animate(loaded, ax=ax)._show(2)
    assert np.array_equal(ax.images[0].get_array(), expected)
    plt.close("all")
