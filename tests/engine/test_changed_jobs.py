"""A checkpoint notices a change in what the user's code reads, and outlasts changes that are not the job's."""

import json
from fractions import Fraction
from types import ModuleType, SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from marks import odd_on_purpose
from models import PD, RPS, assert_same_numbers, simulation
from next_release import upgrade
from scipy import sparse

import dypy
from dypy import MatrixGame, measures


@pytest.fixture
def path(tmp_path):
    return tmp_path / "job.checkpoint"


def fitness_reading(value, dynamics=dypy.Moran, **options):
    """In a way that only the function's answers show."""
    settings = {"power": value}
    return simulation(PD, dynamics, fitness_func=lambda payoff, w: 1 + payoff ** settings.get("power"), **options)


def bias_reading(value, **options):
    by_count = [0.0] * 37 + [value] + [0.0] * 63
    return simulation(MatrixGame(PD, bias_strength=0.5, bias_func=lambda x: by_count[round(100 * x)]), **options)


def noisy_fitness_reading(value):
    settings, rng = {"power": value}, np.random.default_rng(0)
    return simulation(fitness_func=lambda payoff, w: rng.random() + payoff ** settings["power"])


def hook_reading(tax):
    def calculate_payoffs(self, group_state):
        return [np.array([0.0, -float(tax(0))])], 0.0

    return simulation(PD, type("Own", (dypy.Moran,), {"calculate_payoffs": calculate_payoffs}))


def from_nested(value):
    settings = {"taxes": [SimpleNamespace(first=np.array([value]))]}
    return hook_reading(lambda index: settings["taxes"][0].first.sum())


def from_list(value):
    taxes = [value, 0]
    return hook_reading(lambda index: taxes[index])


def from_module(value):
    config = ModuleType("config")
    config.tax = value
    return hook_reading(lambda index: config.tax)


def from_variable(value):
    return hook_reading(lambda index: np.arange(9)[value].sum() if isinstance(value, slice) else value)


def from_class(value):
    class Own(dypy.Moran):
        SETTINGS = {"tax": value}

        def calculate_payoffs(self, group_state):
            return [np.array([0.0, -self.SETTINGS["tax"]])], 0.0

    return simulation(PD, Own)


def from_constant(value):
    """Python 3.14 compiles `[1:3]` to such a constant."""

    def tax(index):
        return np.arange(9)[7].sum()

    constants = tuple(value if own == 7 else own for own in tax.__code__.co_consts)
    tax.__code__ = tax.__code__.replace(co_consts=(*constants, value))
    return hook_reading(tax)


class WithSetting(dypy.Moran):
    def __init__(self, setting, **options):
        super().__init__(**options)

    def next_generation(self, *arguments):
        return super().next_generation(*arguments)


def from_keyword(value):
    return simulation(PD, WithSetting, setting=value)


@pytest.mark.parametrize(
    "build, first, second",
    [
        (fitness_reading, 1, 2),
        (lambda power: fitness_reading(power, tabulate=False), 1, 2),
        (lambda power: fitness_reading(power, dypy.WrightFisher, number_groups=2), 1, 1.001),
        (bias_reading, 0, -1e-3),
        (lambda value: bias_reading(value, tabulate=False), 0, 1e-3),
        (noisy_fitness_reading, 1, 2),
        (from_nested, 1, 2),
        (from_list, 1, 2),
        (from_module, 1, 2),
        (from_class, 1, 2),
        (from_variable, slice(1, 3), slice(1, 4)),
        (from_variable, Fraction(1, 3), Fraction(2, 3)),
        (from_constant, slice(1, 3), slice(1, 4)),
        (from_keyword, nx.path_graph(4), nx.cycle_graph(4)),
        (from_keyword, sparse.eye_array(3), sparse.eye_array(3, k=1)),
        (from_keyword, pd.Series({"C": 1, "D": 2}), pd.Series({"D": 1, "C": 2})),
    ],
)
def test_a_change_in_what_the_code_reads_is_refused(path, build, first, second):
    expected = build(first).simulate_many(2, 2, checkpoint=path)
    for options in ({}, {"adopt_checkpoint": True}):
        with pytest.raises(ValueError, match="different job"):
            build(second).simulate_many(2, 2, checkpoint=path, **options)
    assert_same_numbers(build(first).simulate_many(2, 2, checkpoint=path), expected)


def test_logs_caches_and_unread_settings_may_change(path):
    log, cache, state, settings = [], {}, {"calls": 0}, {"tax": 1, "folder": "a"}
    tallies = {"visits": np.zeros(1)}

    def count():
        state["calls"] += 1
        tallies["visits"][0] += 1

    def tax(index):
        count()
        log.append(state["calls"])
        if index not in cache:
            cache[index] = settings["tax"]
        return cache[index] + 0 * log[0]

    sim = hook_reading(tax)
    expected = sim.simulate_many(2, 2, checkpoint=path)
    settings["folder"] = "b"
    assert log and cache
    assert_same_numbers(sim.simulate_many(2, 2, checkpoint=path), expected)


def test_a_function_with_state_is_not_tried_for_a_checkpoint(path):
    def numbers(**options):
        calls = []
        sim = simulation(fitness_func=lambda payoff, w: calls.append(payoff) or 1.0)
        sim.simulate_many(2, 2, seed=1, **options)
        return calls

    assert numbers(checkpoint=path) == numbers()


def sweep(*temptations):
    varied = dypy.VariedGame(dypy.games.PrisonersDilemma, dypy.Moran)
    return lambda **options: varied.vary({"T": np.array(temptations)}, None, 3, 3, **options)


def many(sim, **arguments):
    return lambda **options: sim.simulate_many(3, 3, **arguments, **options)


def measured(measure):
    return lambda **options: simulation(RPS).measure(measure, 3, 3, **options)


def on(network):
    return many(simulation(PD, dypy.NetworkDynamics, network=network))


@pytest.mark.parametrize(
    "first, second",
    [
        (many(simulation(PD)), many(simulation([[3, 0], [5, 1.001]]))),
        (many(simulation(mu=0.1)), many(simulation(mu=0.2))),
        (many(simulation()), many(simulation(PD, dypy.PairwiseComparison))),
        (many(simulation(), start_state=[50, 50]), many(simulation(), start_state=[51, 49])),
        (many(simulation(), pop_size=100), many(simulation(), pop_size=101)),
        (many(simulation(PD, dypy.WrightFisher)), many(simulation(PD, dypy.WrightFisher, drift=False))),
        (many(fitness_reading(1)), many(fitness_reading(2))),
        (many(from_list(1)), many(from_list(2))),
        (on(nx.cycle_graph(6)), on(nx.circulant_graph(6, [2]))),
        (sweep(4, 5, 6), sweep(4, 5.001, 6)),
        (measured(measures.Fixation(1, 0)), measured(measures.Fixation(1, 2))),
        (measured(measures.Average(x=lambda state: state[0][0])), measured(measures.Average(x=lambda s: s[0][1]))),
    ],
)
@odd_on_purpose
def test_the_check_outlives_a_release(path, monkeypatch, first, second):
    expected = first(checkpoint=path)
    upgrade(monkeypatch)
    with pytest.raises(ValueError, match="different job"):
        second(checkpoint=path, adopt_checkpoint=True)
    resumed = first(checkpoint=path)
    assert resumed.to_xarray().equals(expected.to_xarray()) and "versions" not in resumed.parameters


def test_a_release_with_other_streams_checks_the_job_before_it_adopts_it(path, monkeypatch):
    expected = simulation(mu=0.1).simulate_many(3, 3, checkpoint=path)
    upgrade(monkeypatch, keeps_streams=False)
    with pytest.raises(ValueError, match="different job"):
        simulation(mu=0.2).simulate_many(3, 3, checkpoint=path, adopt_checkpoint=True)
    with pytest.raises(ValueError, match="9.0 draws other numbers.*adopt_checkpoint=True"):
        simulation(mu=0.1).simulate_many(3, 3, checkpoint=path)
    resumed = simulation(mu=0.1).simulate_many(3, 3, checkpoint=path, adopt_checkpoint=True)
    assert_same_numbers(resumed, expected)
    assert resumed.parameters["versions"] == [dypy.__version__, "9.0"]


def test_another_numpy_matters_only_where_its_streams_are_used(path, tmp_path, monkeypatch):
    in_python, compiled = many(from_list(1)), many(fitness_reading(1))
    expected, release = in_python(checkpoint=path), np.__version__.rpartition(".")[0]
    seed = compiled(checkpoint=tmp_path / "compiled").seed
    monkeypatch.setattr(np, "__version__", "9.1.0")
    assert compiled(checkpoint=tmp_path / "compiled").seed == seed
    with pytest.raises(ValueError, match=f"NumPy {release}, and 9.1 may draw other numbers.*adopt_checkpoint=True"):
        in_python(checkpoint=path)
    for options in ({"adopt_checkpoint": True}, {}):
        resumed = in_python(checkpoint=path, **options)
        assert_same_numbers(resumed, expected)
        assert resumed.parameters["versions"] == [f"{dypy.__version__} with NumPy {release}", dypy.__version__]


def test_under_another_python_only_the_code_goes_unchecked(path):
    expected = fitness_reading(1).simulate_many(3, 3, checkpoint=path)
    kind, line, frames = path.read_bytes().split(b"\n", 2)
    compiled_otherwise = {**json.loads(line), "python": "2.7", "job": "other", "definition": "other"}
    path.write_bytes(b"\n".join([kind, json.dumps(compiled_otherwise).encode(), frames]))
    for other in (fitness_reading(2), fitness_reading(1, mu=0.1)):
        with pytest.raises(ValueError, match="different job"):
            other.simulate_many(3, 3, checkpoint=path, adopt_checkpoint=True)
    with pytest.raises(ValueError, match="under Python 2.7.*adopt_checkpoint=True"):
        fitness_reading(1).simulate_many(3, 3, checkpoint=path)
    assert_same_numbers(fitness_reading(1).simulate_many(3, 3, checkpoint=path, adopt_checkpoint=True), expected)
