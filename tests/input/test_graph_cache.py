"""A network is read once while it stays as it is, and again after any change."""

import gc
import weakref

import networkx as nx
import numpy as np
import pytest
from models import PD, simulation
from scipy import sparse

import dypy
from dypy.dynamics._network import cache, graph


@pytest.fixture
def reads(monkeypatch):
    """An entry for each time that a network's edges are read."""
    weights, read = [], graph.adjacency

    def counted(network, nodes, weight):
        weights.append(weight)
        return read(network, nodes, weight)

    monkeypatch.setattr(graph, "adjacency", counted)
    return weights


def on(network, **options):
    return simulation(PD, dypy.NetworkDynamics, network=network, accumulate=True, **options)


def run(sim):
    return sim.simulate_many(4, 20, seed=1)


def ring(kind=nx.Graph):
    network = nx.cycle_graph(6, kind)
    nx.set_edge_attributes(network, 2, "weight")
    return network


def multi_ring():
    return ring(nx.MultiGraph)


def matrix():
    return nx.to_numpy_array(ring())


def csr():
    return sparse.csr_array(matrix())


def coo():
    return sparse.coo_array(matrix())


def view():
    return ring().subgraph(range(5))


CHANGES = {
    "edge added": (ring, lambda network: network.add_edge(0, 3)),
    "edge removed": (ring, lambda network: network.remove_edge(0, 1)),
    "edges swapped": (ring, lambda network: nx.double_edge_swap(network, seed=1)),
    "weight set": (ring, lambda network: network[0][1].update(weight=5)),
    "weight removed": (ring, lambda network: network[0][1].clear()),
    "node added": (ring, lambda network: network.add_edge(0, "new")),
    "node renamed": (ring, lambda network: nx.relabel_nodes(network, {5: "last"}, copy=False)),
    "arrow added": (lambda: ring(nx.DiGraph), lambda network: network.add_edge(1, 0)),
    "parallel edge added": (multi_ring, lambda network: network.add_edge(0, 1)),
    "parallel edge's weight set": (multi_ring, lambda network: network[0][1][0].update(weight=5)),
    "edge added under a view": (view, lambda network: network._graph.add_edge(0, 3)),
    "weight set under a view": (view, lambda network: network._graph[0][1].update(weight=5)),
    "CSR data": (csr, lambda network: network.data.put(0, 5)),
    "CSR indices": (csr, lambda network: network.indices.put(0, 3)),
    "COO columns": (coo, lambda network: network.col.put(0, 3)),
    "dense entry": (matrix, lambda network: network.put(3, 5)),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_network_is_read_again_only_after_a_change(name, reads):
    make, change = CHANGES[name]
    network = make()
    sim = on(network)
    before = run(sim)
    assert run(sim) == before == run(on(network))
    assert len(reads) == 1

    change(network)
    after = run(sim)
    assert len(reads) == 2
    assert after != before and after == run(on(network.copy()))


def test_another_weight_is_read_anew(reads):
    network = ring()
    network[0][1]["strength"] = 5
    for weight in ("weight", "strength", None):
        assert run(on(network, weight=weight)) == run(on(network.copy(), weight=weight))
    assert reads == ["weight", "weight", "strength", "strength", None, None]


def test_a_change_that_makes_a_network_wrong_is_refused():
    network = ring()
    sim = on(network)
    run(sim)
    network[0][1]["weight"] = -1
    with pytest.raises(ValueError, match="must not be negative"):
        run(sim)


def test_a_weight_that_can_change_in_place_is_read_in_each_call():
    network, weight = ring(), np.array(2.0)
    network[0][1]["weight"] = weight
    before = run(on(network))
    weight.fill(5)
    assert run(on(network)) != before


def test_a_start_that_is_changed_in_place_is_read_again():
    sim, start = on(ring()), [0, 0, 0, 0, 0, 1]
    for node in (0, 1):
        start[node] = 1
        assert sim.simulate(1, start_state=start, snapshots=2, graph=False).snapshots[0].tolist() == start


def test_a_result_has_its_own_list_of_nodes():
    sim = on(ring())
    run(sim).nodes.reverse()
    assert run(sim).nodes == list(range(6))


@pytest.mark.parametrize("make", [ring, csr, matrix])
def test_what_was_read_goes_with_the_network(make):
    network = make()
    run(on(network))
    key = id(network)
    assert key in cache._read
    del network
    gc.collect()
    assert key not in cache._read


def test_nodes_that_refer_to_their_network_do_not_keep_it_alive():
    class Agent:
        def __init__(self, home):
            self.home = home

    network = nx.Graph()
    nx.add_cycle(network, [(place, Agent(network)) for place in range(4)])
    run(on(network))
    watched = weakref.ref(network)
    del network
    gc.collect()
    assert watched() is None
