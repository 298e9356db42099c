import networkx as nx
import numpy as np
import pytest
from marks import odd_on_purpose
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from models import PD, simulation

import dypy
from dypy import plotting


def started(network, start):
    sim = simulation(dypy.MatrixGame(PD, ["C", "D"]), dypy.NetworkDynamics, network=network)
    return sim.simulate(0, start_state=start, graph=False, seed=0)


def legend_colours(ax):
    legend = ax.get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["C", "D"]
    return np.array([to_rgb(patch.get_facecolor()) for patch in legend.get_patches()])


PICTURE = np.array([[0, 1, 1], [0, 0, 1]])


def test_a_lattice_is_an_image_whatever_the_order_of_its_nodes():
    shuffled = nx.Graph(list(nx.grid_2d_graph(2, 3).edges)[::-1])
    given = Figure().add_subplot()
    ax = plotting.network(started(shuffled, dict(np.ndenumerate(PICTURE))), ax=given)
    assert ax is given
    np.testing.assert_allclose(ax.images[0].get_array() / 255, legend_colours(ax)[PICTURE])


def test_a_matrix_is_an_image_of_the_shape_given():
    ax = plotting.network(started(nx.to_numpy_array(nx.grid_2d_graph(2, 3)), PICTURE.ravel()), shape=(2, 3))
    np.testing.assert_allclose(ax.images[0].get_array() / 255, legend_colours(ax)[PICTURE])


def test_nodes_are_drawn_where_they_are_put():
    positions = {"c": (2, 0), "a": (0, 0), "b": (1, 3)}
    ax = plotting.network(started(nx.path_graph("abc"), ["D", "C", "C"]), positions=positions)
    edges, nodes = ax.collections
    assert nodes.get_offsets().tolist() == [[0, 0], [1, 3], [2, 0]]
    assert [line.tolist() for line in edges.get_segments()] == [[[0, 0], [1, 3]], [[1, 3], [2, 0]]]
    np.testing.assert_allclose(nodes.get_facecolors()[:, :3], legend_colours(ax)[[1, 0, 0]])


@pytest.mark.parametrize(
    "network", [nx.path_graph(2), nx.cycle_graph(12), nx.star_graph(9), nx.Graph([(0, 1), (2, 3), (3, 4)])]
)
def test_the_layout_keeps_nodes_apart_and_neighbours_close(network):
    places = np.asarray(plotting.network(started(network, None)).collections[1].get_offsets())
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    assert distances[np.triu_indices(len(places), 1)].min() > 0.3
    assert max(distances[edge] for edge in network.edges) < 1.6


def test_a_loaded_result_is_drawn_on_the_network_given(tmp_path):
    network = nx.cycle_graph(5)
    started(network, [0, 1, 1, 0, 1]).save(tmp_path / "result.npz")
    loaded = dypy.load(tmp_path / "result.npz")
    with pytest.raises(ValueError, match="network or shape must be given"):
        plotting.network(loaded)
    ax = plotting.network(loaded, network=network, save=tmp_path / "figure")
    np.testing.assert_allclose(ax.collections[1].get_facecolors()[:, :3], legend_colours(ax)[[0, 1, 1, 0, 1]])
    assert (tmp_path / "figure.png").stat().st_size > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"run": 1}, "run must be"),
        ({"shape": (2, 2)}, "product of 1,200 nodes"),
        ({"shape": (30, 40), "positions": {}}, "not both"),
        ({"positions": {0: (0, 0)}}, "positions must be"),
        ({"network": nx.cycle_graph(3)}, "the result's 1,200 nodes"),
        ({}, "must be given for more than 1,000 nodes"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        plotting.network(started(nx.cycle_graph(1_200), None), **options)


def test_a_well_mixed_result_is_refused():
    with pytest.raises(ValueError, match="must hold final_strategies"):
        plotting.network(simulation().simulate(1, graph=False, seed=0))


def test_a_loaded_lattice_needs_no_network(tmp_path):
    started(nx.grid_2d_graph(2, 3), PICTURE.ravel()).save(tmp_path / "result.npz")
    ax = plotting.network(dypy.load(tmp_path / "result.npz"))
    np.testing.assert_allclose(ax.images[0].get_array() / 255, legend_colours(ax)[PICTURE])


def test_a_network_given_in_another_order_keeps_each_node_s_colour():
    result = started(nx.path_graph("abc"), ["D", "C", "C"])
    ax = plotting.network(result, network=nx.path_graph("cba"), positions={"a": (0, 0), "b": (1, 1), "c": (2, 0)})
    assert ax.collections[1].get_offsets().tolist() == [[2, 0], [1, 1], [0, 0]]
    np.testing.assert_allclose(ax.collections[1].get_facecolors()[:, :3], legend_colours(ax)[[0, 0, 1]])


@odd_on_purpose
def test_arrows_have_heads_and_an_isolated_node_is_seen():
    positions = [(0, 0), (1, 0), (1, 1), (3, 3)]
    ax = plotting.network(started(nx.DiGraph({0: [], 1: [0, 2], 2: [], 3: []}), None), positions=positions)
    _, nodes, heads = ax.collections
    assert nodes.get_sizes().min() > 20
    np.testing.assert_allclose(np.column_stack([heads.U, heads.V]), [[-1, 0], [0, 1]], atol=1e-12)


def colours_by_node(result, network):
    ax = plotting.network(result, network=network, positions=[(place, 0) for place in range(3)])
    is_defector = np.isclose(ax.collections[1].get_facecolors()[:, :3], legend_colours(ax)[1]).all(axis=1)
    return "".join("CD"[index] for index in is_defector.tolist())


def test_labels_that_a_file_has_turned_into_text_are_matched():
    assert colours_by_node(started(nx.path_graph(3), list("DCC")), nx.path_graph("210")) == "CCD"


def test_a_matrix_is_matched_by_place():
    network = nx.path_graph([2, 1, 0])
    assert colours_by_node(started(network, list("DCC")), nx.to_numpy_array(network)) == "DCC"


def test_other_labels_are_refused():
    with pytest.raises(ValueError, match="the result's nodes, such as 'a'; got the node 'x'"):
        colours_by_node(started(nx.path_graph("abc"), list("DCC")), nx.path_graph("abx"))
    with pytest.raises(ValueError, match="by their order, give the network as a matrix"):
        colours_by_node(started(nx.path_graph(3), list("DCC")), nx.path_graph("abx"))


def test_a_shape_that_the_labels_have_too_does_not_move_them():
    by_column = nx.Graph(sorted(nx.grid_2d_graph(2, 3).edges, key=lambda edge: edge[0][::-1]))
    ax = plotting.network(started(by_column, dict(np.ndenumerate(PICTURE))), shape=(2, 3))
    np.testing.assert_allclose(ax.images[0].get_array() / 255, legend_colours(ax)[PICTURE])


def test_a_lattice_s_vacant_cells_are_white():
    lattice = nx.grid_2d_graph(2, 3)
    lattice.remove_node((0, 1))
    ax = plotting.network(started(lattice, {cell: PICTURE[cell] for cell in lattice}))
    expected = legend_colours(ax)[PICTURE]
    expected[0, 1] = 1
    np.testing.assert_allclose(ax.images[0].get_array() / 255, expected)


def test_a_run_is_not_drawn_on_edges_that_were_added_later():
    ring = nx.cycle_graph(8)
    sim = dypy.GameDynamicsWrapper(dypy.games.HawkDove, dypy.NetworkDynamics, dynamics_kwargs={"network": ring})
    result = sim.simulate(3, graph=False)
    ring.add_edge(0, 4)
    with pytest.raises(ValueError, match="changed since this run"):
        plotting.network(result)
    assert plotting.network(result, network=nx.cycle_graph(8)).collections
