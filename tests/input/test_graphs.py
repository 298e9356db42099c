"""Graphs as readers of files leave them."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from models import simulation
from scipy import sparse

from dypy import MatrixGame, ModelWarning, NetworkDynamics, VariedGame, plotting

WEIGHTS = {("a", "b"): 2.5, ("a", "c"): 0.5, ("b", "c"): 0.5, ("b", "d"): 1}
TWICE_AS_FIT = MatrixGame([[0, 0], [np.log(2)] * 2], ["Resident", "Mutant"])
# Death-birth, from the enumerated chain.
WEIGHTED, UNWEIGHTED = 0.345965, 0.384360


def graph(name="weight", written=float):
    return nx.Graph([(*ends, {name: written(weight)}) for ends, weight in WEIGHTS.items()])


def on(network, **options):
    return simulation(TWICE_AS_FIT, NetworkDynamics, network=network, selection_strength=1, **options)


def fixation(network, **options):
    return pytest.approx(float(on(network, **options).frac_invasions(1, 100_000, tolerance=0, seed=1)), abs=0.006)


@pytest.mark.parametrize("written", [float, str, " {} ".format, lambda weight: str(weight).replace(".", ",")])
def test_weights_as_text(written):
    assert fixation(graph(written=written)) == WEIGHTED


def test_a_frame_of_text_with_its_columns_in_another_order():
    frame = nx.to_pandas_adjacency(graph()).astype(str)[list("dbca")].rename(columns=" {}".format)
    assert fixation(frame) == WEIGHTED


@pytest.mark.parametrize("text", ["heavy", "", "1,000", "nan"])
def test_text_that_is_no_clear_number_is_refused(text):
    with pytest.raises(TypeError, match=f"weights.*got '{text}'"):
        on(graph(written=lambda _: text)).simulate_many(1, 1)


@pytest.mark.parametrize(("name", "written"), [("value", float), ("Weight", str)])
def test_weights_under_another_name(name, written):
    with pytest.warns(ModelWarning, match=f"'{name}'.*weight=") as caught:
        assert fixation(graph(name, written)) == UNWEIGHTED
    assert [own.filename for own in caught] == [__file__]
    assert fixation(graph(name, written), weight=name) == WEIGHTED
    assert fixation(graph(name, written), weight="weight") == UNWEIGHTED


def test_no_weights():
    for network in graph(), graph("value"), nx.to_numpy_array(graph()), nx.to_scipy_sparse_array(graph()):
        assert fixation(network, weight=None) == UNWEIGHTED


@pytest.mark.parametrize("network", [graph("id", str), graph("colour", lambda _: "red"), graph("value", lambda _: 1)])
def test_attributes_that_cannot_be_weights_are_not_warned_of(network):
    assert fixation(network) == UNWEIGHTED


def test_a_name_that_no_edge_has():
    with pytest.warns(ModelWarning, match="no edge has the attribute 'wieght'.*'weight'"):
        on(graph(), weight="wieght").simulate_many(1, 1)
    with pytest.warns(ModelWarning, match="no effect on a matrix"):
        on(nx.to_numpy_array(graph()), weight="value").simulate_many(1, 1)


def test_a_sweep_can_vary_the_attribute():
    network = graph()
    nx.set_edge_attributes(network, 1, "even")
    varied = VariedGame(TWICE_AS_FIT, NetworkDynamics, None, {"network": network, "selection_strength": 1})
    sweep = varied.vary(None, {"weight": np.array(["weight", "even"])}, 100_000, start_state=[3, 1], seed=1)
    assert sweep.data[:, 1] == pytest.approx([WEIGHTED, UNWEIGHTED], abs=0.006)


def test_a_plot_reads_the_network_as_the_run_did():
    result = on(graph(written=lambda _: "heavy"), weight=None).simulate(1, graph=False)
    assert len(plotting.network(result).collections[0].get_segments()) == len(WEIGHTS)
    pyplot.close("all")


def test_an_edge_listed_twice_in_a_boolean_matrix_counts_once():
    rows, columns = np.transpose([(0, 1)] * 9 + [(0, 2), (1, 2), (1, 3)])
    edges = sparse.coo_array((np.ones(24, bool), ([*rows, *columns], [*columns, *rows])))
    assert fixation(edges) == UNWEIGHTED
    assert edges.nnz == 24


def test_a_start_whose_nodes_were_read_as_numbers():
    network = nx.relabel_nodes(nx.path_graph(3), str)
    start = pd.Series({2: "Mutant", 0: "Resident", 1: "Resident"})
    result = on(network).simulate(0, start_state=start, graph=False)
    assert result.final_strategies.tolist() == [[0, 0, 1]]
    assert result.parameters["start_state"] == dict(start)
