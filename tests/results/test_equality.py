import copy
import pickle

import networkx as nx
import numpy as np
import pytest
from sample_results import measured_sweep, three_axis_sweep, time_estimate, two_type_result

import dypy
from dypy import analysis, games, measures
from dypy.results import InvasionResult

SIM = dypy.GameDynamicsWrapper(games.HawkDove, dypy.Moran)
RING = {"network": nx.cycle_graph([frozenset([node]) for node in range(9)]), "mu": 0.3}
MAKERS = {
    "run": lambda seed: SIM.simulate(20, graph=False, seed=seed),
    "network": lambda seed: dypy.GameDynamicsWrapper(games.HawkDove, dypy.NetworkDynamics, {}, RING).simulate(
        20, snapshots=5, graph=False, seed=seed
    ),
    "estimate": lambda seed: SIM.measure(measures.Frequencies(), 1, 200, seed=seed),  # Its errors are NaN.
    "sweep": lambda seed: dypy.VariedGame(games.HawkDove, dypy.Moran).vary(
        {"V": [1, 2]}, None, 1, 200, measure=measures.Frequencies(), seed=seed
    ),
}


def are_equal(one, other):
    verdicts = {one == other, other == one, not one != other, not other != one}
    assert len(verdicts) == 1
    return verdicts.pop()


@pytest.mark.parametrize("kind", MAKERS)
def test_a_result_equals_its_copies_and_no_other_seeds(kind, tmp_path):
    result = MAKERS[kind](1)
    result.save(tmp_path / "a.npz")
    for same in (MAKERS[kind](1), dypy.load(tmp_path / "a.npz"), pickle.loads(pickle.dumps(result))):
        assert are_equal(result, same)
    for other in (MAKERS[kind](2), None, 1, "text", [result]):
        assert not are_equal(result, other)


def test_a_plain_dict_is_compared_with_the_entries():
    for result in (two_type_result(), time_estimate()):
        assert are_equal(result, dict(result)) and result == pytest.approx(dict(result))
        assert not are_equal(result, {}) and not are_equal(result, dict.fromkeys(result, 0.123))
    assert not are_equal(three_axis_sweep(), {})


def test_nan_equals_nan():
    estimate = SIM.measure(measures.Exact(lambda sim: np.nan))
    assert are_equal(estimate, dict.fromkeys(estimate, float("nan")))
    assert are_equal(estimate, SIM.measure(measures.Exact(lambda sim: np.nan)))
    assert are_equal(measured_sweep(), measured_sweep())


def test_labels_and_axes_count_but_the_record_of_the_call_does_not():
    result, sweep = two_type_result(), three_axis_sweep()
    assert are_equal(result, two_type_result(seed=5, parameters={}, version="9"))
    assert not are_equal(result, two_type_result(player_labels=("One", "Two")))
    assert not are_equal(sweep, three_axis_sweep(axes=sweep.axes | {"T": sweep.axes["T"] + 1}))
    assert not are_equal(sweep, three_axis_sweep(labels=("Other", "Unclassified")))
    changed = copy.deepcopy(result)
    changed.payoffs[1][-1, 0] += 1
    assert not are_equal(result, changed)


def test_invasions_compare_their_counts_and_equal_their_sentence():
    one, again, near = (InvasionResult(wins, 0, 1000, seed, {}) for seed, wins in enumerate([500, 500, 501]))
    assert are_equal(one, again) and not are_equal(one, near)
    assert are_equal(near, str(one)) and str(one) in {near}


@pytest.mark.parametrize("solve", [analysis.stationary_distribution, analysis.rare_mutation_limit, None])
def test_exact_answers_compare_by_their_contents(solve):
    def answer(value):
        game = games.HawkDove(V=value)
        options = {"mu": 0.1} if solve is analysis.stationary_distribution else {}
        return (
            solve(dypy.GameDynamicsWrapper(game, dypy.Moran, {}, options), 5) if solve else analysis.rest_points(game)
        )

    assert are_equal(answer(1), answer(1)) and not are_equal(answer(1), answer(2)) and not are_equal(answer(1), None)
