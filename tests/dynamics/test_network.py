"""What NetworkDynamics takes and refuses, and how it fits the engine."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from models import PD, RPS, assert_same_numbers, simulation
from network_chain import RULES, WITH_STRENGTH
from scipy import sparse

import dypy
from dypy._kernels import builds
from dypy.dynamics._network import graph as graph_module
from dypy.engine import run

NAMED = nx.Graph([("a", ("b", 1), {"weight": 2}), (("b", 1), 7), (7, "a", {"weight": 3}), (7, 0.5)])
MATRIX = np.array([[0, 2, 3, 0], [2, 0, 1, 0], [3, 1, 0, 1], [0, 0, 1, 0]])


def on(network, payoffs=PD, **options):
    game = payoffs if isinstance(payoffs, dypy.Game) else dypy.MatrixGame(payoffs, list("CDE"[: len(payoffs)]))
    return simulation(game, options.pop("dynamics", dypy.NetworkDynamics), network=network, **options)


def assert_same_runs(first, second):
    assert_same_numbers(first, second)
    assert np.array_equal(first.final_strategies, second.final_strategies)


def untidy_matrix():
    """Unsorted, with an entry in two parts and a stored zero."""
    return sparse.csr_array(([3, 1, 1, 0, 2, 1, 1, 3, 1, 1], [2, 1, 1, 3, 0, 2, 3, 0, 1, 2], [0, 4, 6, 9, 10]))


@pytest.mark.parametrize(
    "network",
    [
        NAMED,
        nx.from_numpy_array(MATRIX, parallel_edges=True, create_using=nx.MultiGraph),
        MATRIX.tolist(),
        np.asfortranarray(MATRIX, dtype=np.float32),
        pd.DataFrame(MATRIX)[[2, 0, 3, 1]],
        sparse.csr_matrix(MATRIX),
        *(sparse.coo_array(MATRIX).asformat(form) for form in ("coo", "csc", "lil", "dok", "dia", "bsr")),
        untidy_matrix(),
    ],
    ids=lambda network: type(network).__name__,
)
def test_every_form_of_a_network_gives_the_same_runs(network):
    expected, result = (on(given, accumulate=True, mu=0.1).simulate_many(20, 30, seed=1) for given in (MATRIX, network))
    assert_same_runs(expected, result)
    assert result.parameters["pop_size"] == 4


def test_the_network_is_left_as_it_was():
    network = untidy_matrix()
    before = copy.deepcopy(network)
    on(network).simulate(5, graph=False, seed=0)
    for name in ("data", "indices", "indptr"):
        assert np.array_equal(getattr(network, name), getattr(before, name))


def test_a_self_loop_counts_once_and_rounding_is_no_direction():
    looped = nx.Graph([(0, 0, {"weight": 0.3}), (0, 1), (1, 2)])
    matrix = np.array([[0.3, 1, 0], [1 - 1e-16, 0, 1], [0, 1, 0]])
    assert_same_runs(*(on(given).simulate_many(20, 10, seed=1) for given in (looped, matrix)))


@pytest.mark.parametrize(
    "start",
    [
        [1, 0, 0, 1],
        np.array([True, False, False, True]),
        np.array([1.0, 0, 0, 1]),
        ("D", "C", 0, "D"),
        np.array(list("DCCD")),
        {0.5: "D", 7: 0, "a": 1, ("b", 1): "C"},
        pd.Series(list("DCDC"), index=[0.5, 7, "a", ("b", 1)]),
    ],
    ids=lambda start: type(start).__name__,
)
def test_a_strategy_for_each_node(start):
    result = on(NAMED).simulate(0, start_state=start, graph=False, seed=0)
    assert result.final_strategies.tolist() == [[1, 0, 0, 1]]


def test_the_index_of_a_frame_names_its_nodes():
    frame = pd.DataFrame(MATRIX, index=[3, 1, 0, 2], columns=[3, 1, 0, 2])
    result = on(frame).simulate(0, start_state={0: "C", 1: "C", 2: "C", 3: "D"}, graph=False, seed=0)
    assert result.final_strategies.tolist() == [[1, 0, 0, 0]]


@pytest.mark.parametrize("start", [[1, 3], [0.25, 0.75], [[[1, 3]]]])
def test_counts_and_shares(start):
    assert on(NAMED).simulate(0, start_state=start, graph=False, seed=0).final_counts[0].tolist() == [[[1, 3]]]


def test_with_as_many_nodes_as_strategies_numbers_are_counts():
    sim = on(nx.path_graph(3), RPS)
    assert sim.simulate(0, start_state=[0, 1, 2], graph=False).final_counts[0].tolist() == [[[0, 1, 2]]]
    assert sim.simulate(0, start_state=list("CDE"), graph=False).final_strategies.tolist() == [[0, 1, 2]]
    with pytest.raises(ValueError, match="use a dict by node or a flat list of labels"):
        sim.simulate(0, start_state=[2, 2, 1], graph=False)


RULE_OPTIONS = [
    *({"rule": rule, "selection_strength": strength} for rule, strength in product(WITH_STRENGTH, [0.02, 1, 300])),
    *({"rule": rule} for rule in RULES if rule not in WITH_STRENGTH),
    *({"rule": rule, "synchronous": True} for rule in RULES[1:]),
]


@pytest.mark.parametrize("options", RULE_OPTIONS, ids=str)
@pytest.mark.parametrize(("mu", "weight"), list(product([0, 0.01], ["weight", None])))
def test_the_numbers_depend_on_the_seed_alone(options, mu, weight, monkeypatch):
    network = nx.barabasi_albert_graph(70, 2, seed=1)
    for one, other, data in network.edges(data=True):
        data["weight"] = 1 + (one + other) % 7 / 10
    sim = on(network, RPS, mu=mu, weight=weight, **options)
    generations = 30 if "synchronous" in options else 1_500
    first = sim.simulate_many(37, generations, seed=0, threads=1)
    for build, threads in zip(builds.usable_builds(), (2, 7, 3), strict=False):
        monkeypatch.setattr(builds, "active_build", build)
        assert_same_runs(first, sim.simulate_many(37, generations, seed=0, threads=threads))
    thinned = sim.simulate_many(37, generations, seed=0, record_every=10)
    assert np.array_equal(thinned.payoffs[0], first.payoffs[0][::10])
    alone = sim.simulate(generations, graph=False, seed=0, record_every=7)
    assert np.array_equal(alone.final_strategies[0], first.final_strategies[0])


def test_an_executor_and_a_pickled_wrapper_give_the_same_runs():
    sim = on(NAMED, mu=0.1)
    with ThreadPoolExecutor(2) as executor:
        remote = pickle.loads(pickle.dumps(sim)).simulate_many(50, 20, seed=4, executor=executor)
    assert_same_runs(sim.simulate_many(50, 20, seed=4), remote)


def test_a_function_that_is_linear_fitness_gives_its_runs():
    named, given = (
        on(nx.karate_club_graph().edge_subgraph([(0, 1), (1, 2), (2, 3), (0, 2)]), fitness_func=fitness)
        for fitness in ("linear", lambda payoff, w: 1 - w + w * payoff)
    )
    assert_same_runs(named.simulate_many(20, 20, seed=1), given.simulate_many(20, 20, seed=1))


def donation(benefit=2):
    return dypy.MatrixGame([[benefit - 1, -1], [benefit, 0]], ["C", "D"])


def test_a_sweep_reads_the_network_and_the_start_once(monkeypatch):
    read, adjacency = [], graph_module.adjacency
    monkeypatch.setattr(graph_module, "adjacency", lambda *args: read.append(1) or adjacency(*args))
    sweep = dypy.VariedGame(donation, dypy.NetworkDynamics, dynamics_kwargs={"network": nx.cycle_graph(20)})
    start, chunks, run_chunk = ["C"] * 10 + ["D"] * 10, [], run.run_chunk
    monkeypatch.setattr(run, "run_chunk", lambda chunk, *rest: chunks.append(chunk) or run_chunk(chunk, *rest))
    runs = {"num_iterations": 1_000, "num_gens": 10**5, "start_state": start}
    result = sweep.vary_param("benefit", (1, 7, 3), **runs, graph=False, seed=1)
    assert len(read) == 1
    assert result.data[0, 0] < 0.05
    assert result.data[-1, 0] > 0.95
    points = chunks[0].points
    assert len(points) == 4
    assert len({(id(point.model.settings["layout"].outward), id(point.model.start.players)) for point in points}) == 1


def test_a_network_that_is_changed_between_calls_is_read_again():
    network = nx.path_graph(3)
    sim = on(network, accumulate=True)
    assert sim.simulate(0, start_state=list("CCC"), graph=False).payoffs[0][0, 0] == pytest.approx(4)
    network[0][1]["weight"] = 4
    assert sim.simulate(0, start_state=list("CCC"), graph=False).payoffs[0][0, 0] == pytest.approx(10)


class Overriding(dypy.NetworkDynamics):
    def next_generation(self, previous_state, group_selection, rate):
        return previous_state, None


TRIANGLE, GROUP_GAME = nx.cycle_graph(3), np.ones((2, 2, 2))


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (nx.empty_graph(3), "3 isolated"),
        (nx.Graph([(0, 1), ("x", "x")]), "1 isolated node.*'x'"),
        (nx.Graph([(0, 1), (1, 2, {"weight": 0})]), "isolated node.*2"),
    ],
)
def test_an_isolated_node_is_warned_of_and_keeps_its_strategy(network, message):
    with pytest.warns(dypy.ModelWarning, match=message):
        result = on(network).simulate_many(20, 50, start_state=list("DDC"), seed=1)
    assert not result.final_strategies[:, 2].any()


@pytest.mark.parametrize(
    ("network", "options", "error", "message"),
    [
        (None, {}, TypeError, "network must be a dypy.lattice, a NetworkX graph"),
        ({0: [1], 1: [0]}, {}, TypeError, "network must be a dypy.lattice, a NetworkX graph"),
        (np.ones((2, 3)), {}, ValueError, r"square.*got shape \(2, 3\)"),
        ([(0, 1), (1, 2), (2, 0)], {}, ValueError, r"square.*got shape \(3, 2\)"),
        (nx.Graph(), {}, ValueError, "number of nodes"),
        (sparse.coo_array((10**8, 10**8)), {}, ValueError, "number of nodes"),
        (nx.Graph([("a", "b", {"weight": -1})]), {}, ValueError, r"not be negative; got -1 on the edge \('a', 'b'\)"),
        (nx.MultiGraph([(0, 1, {"weight": -1}), (0, 1, {"weight": 2})]), {}, ValueError, "not be negative"),
        (nx.Graph([(0, 1, {"weight": np.nan})]), {}, ValueError, "must be finite"),
        (nx.Graph([(0, 1, {"weight": "heavy"})]), {}, TypeError, "real numbers"),
        (nx.Graph([(0, 1, {"weight": 1e-200}), (1, 2)]), {}, ValueError, "within a factor"),
        (TRIANGLE, {"pop_size": 100}, ValueError, "pop_size must be left out, or the network's 3 nodes; got 100"),
        (TRIANGLE, {"rule": "Moran"}, ValueError, "rule must be one of 'birth-death'"),
        (TRIANGLE, {"accumulate": "yes"}, TypeError, "accumulate must be True or False"),
        (TRIANGLE, {"acumulate": True}, TypeError, "nearest is 'accumulate'"),
        (TRIANGLE, {"number_groups": 2}, ValueError, "number_groups must be left out"),
        (TRIANGLE, {"self_interaction": True}, ValueError, "self_interaction must be left out"),
        (TRIANGLE, {"rule": "fermi", "fitness_func": "linear"}, ValueError, "left out with rule='fermi'"),
        (TRIANGLE, {"fitness_func": lambda payoff, w: payoff - 1}, ValueError, r"fitness_func\(0.0, 0.8\) must be"),
        (nx.complete_graph(999), {"fitness_func": max, "payoffs": RPS}, ValueError, "possible payoffs"),
        (
            TRIANGLE,
            {"payoffs": np.array(RPS), "fitness_func": "linear", "accumulate": True},
            ValueError,
            "not be negative",
        ),
        (TRIANGLE, {"payoffs": [[1e308, 0], [0, 0]], "accumulate": True}, ValueError, "overflows"),
        (TRIANGLE, {"rule": "birth-death", "synchronous": True}, ValueError, "synchronous must be False"),
        (nx.path_graph(3), {"payoffs": GROUP_GAME}, ValueError, "must have 2 neighbours; got 1 at 0"),
        (nx.cycle_graph(3, nx.DiGraph), {"payoffs": GROUP_GAME}, ValueError, "must be undirected"),
        (NAMED, {"payoffs": GROUP_GAME}, ValueError, "no weights"),
        (np.ones((3, 3)), {"payoffs": GROUP_GAME}, ValueError, "no self-loops"),
        (TRIANGLE, {"payoffs": dypy.Game([PD, PD], (0.5, 0.5))}, ValueError, "needs a symmetric game"),
        (TRIANGLE, {"payoffs": dypy.MatrixGame(PD, bias_strength=1, conformity=2)}, ValueError, "conformity must be 1"),
        (TRIANGLE, {"payoffs": dypy.MatrixGame(PD, bias_strength=1, bias_func=abs)}, ValueError, "bias_func must be"),
        (TRIANGLE, {"dynamics": Overriding}, TypeError, "must not override next_generation"),
    ],
)
def test_refusals(network, options, error, message):
    with pytest.raises(error, match=message):
        on(network, **options).simulate(1, graph=False)


@pytest.mark.parametrize(
    ("start", "error", "message"),
    [
        ([0, 1, 0, 1], ValueError, "a strategy for each of the 3 nodes; got a length of 4"),
        ([0, 1, 2], ValueError, "from 0 to 1; got 2"),
        (np.array([0, 0.5, 1]), ValueError, "got 0.5"),
        (["C", "D", "d"], ValueError, "nearest is 'D'"),
        ([0, [1], None], TypeError, "an index or a label"),
        ({0: 0, 1: 0, 5: 1}, ValueError, "got none for 2"),
        ([2, 2], ValueError, r"counts that sum to \[3\]"),
    ],
)
def test_refused_starts(start, error, message):
    with pytest.raises(error, match=message):
        on(TRIANGLE).simulate(1, start_state=start, graph=False)


@pytest.mark.parametrize(("name", "value"), [("network", nx.star_graph(7)), ("weight", None)])
def test_a_network_or_a_weight_that_is_set_too_late_is_refused(name, value):
    class Late(dypy.NetworkDynamics):
        def __init__(self, **options):
            super().__init__(**options)
            setattr(self, name, value)

    with pytest.raises(TypeError, match=f"{name} must be given in dynamics_kwargs"):
        simulation(PD, Late, network=nx.cycle_graph(8)).simulate_many(1, 1)


def test_a_subclass_may_keep_the_network_that_it_hands_on():
    class Keeping(dypy.NetworkDynamics):
        def __init__(self, network, **options):
            super().__init__(network=network, **options)
            self.network, self.weight = network, 0.5

    ring = nx.cycle_graph(8)
    assert_same_runs(*(sim.simulate_many(3, 9, seed=1) for sim in (on(ring, dynamics=Keeping), on(ring))))
