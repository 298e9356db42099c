"""An `Exact` sweep reuses its points' models, and spreads over processes, only where that can change no number."""

import math
import os
from contextlib import contextmanager

import networkx as nx
import numpy as np
import pytest
from scripts import run_script

import dypy
from dypy import GameDynamicsWrapper, MatrixGame, Moran, VariedGame, analysis
from dypy.engine import executors, run
from dypy.measures import Exact

SIZE, ADVANTAGES = 12, [0.1, 0.2, 0.3, 0.5]
OPTIONS = {"pop_size": SIZE, "selection_strength": 1}


def constant(advantage):
    return MatrixGame([[advantage, advantage], [0, 0]])


def chance(advantage, size=SIZE):
    return math.expm1(-advantage) / math.expm1(-size * advantage)


def sweep(function, maker=constant, **options):
    varied = VariedGame(maker, Moran, dynamics_kwargs=OPTIONS)
    return varied.vary({"advantage": ADVANTAGES}, measure=Exact(function), **options).data[:, 0].tolist()


@pytest.fixture
def pools(monkeypatch):
    """Every sweep is long enough for other processes. They are counted, and fail to start."""
    for name in ("_TRIAL_SECONDS", "_WORTH_PROCESSES_SECONDS", "_WORTH_SENDING_SECONDS"):
        monkeypatch.setattr(run, name, 0)
    sizes = []

    @contextmanager
    def failing(count):
        sizes.append(count)
        raise OSError("no processes here")
        yield

    monkeypatch.setattr(executors, "local_processes", failing)
    return sizes


def test_a_function_that_only_solves_gets_the_game_that_was_checked(pools):
    built = []

    def counted(advantage):
        built.append(advantage)
        return constant(advantage)

    found = sweep(lambda sim: analysis.fixation_probability(sim, 0, 1), counted, threads=2)
    assert found == pytest.approx(list(map(chance, ADVANTAGES)), rel=1e-13)
    assert built == ADVANTAGES and pools == [2]


@pytest.mark.parametrize("options", [{"threads": 1}, {"parallelize": False}])
def test_one_thread_means_this_process(options, pools):
    assert sweep(lambda sim: sim.game_kwargs["advantage"], **options) == ADVANTAGES and not pools


def test_another_size_or_start_is_honoured():
    found = sweep(lambda sim: analysis.fixation_probability(sim, 0, 1, 30))
    assert found == pytest.approx([chance(advantage, 30) for advantage in ADVANTAGES], rel=1e-13)
    found = sweep(lambda sim: analysis.fixation_probability(sim, 0, 1, start_state=[3, 9]))
    assert found == pytest.approx([math.expm1(-3 * a) / math.expm1(-SIZE * a) for a in ADVANTAGES], rel=1e-13)


def test_functions_with_state_or_chance_are_called_here_and_in_order(pools):
    seen, rng = [], np.random.default_rng(1)
    assert sweep(lambda sim: seen.append(sim.game_kwargs["advantage"]) or os.getpid(), threads=2) == [os.getpid()] * 4
    assert sweep(lambda sim: rng.random(), threads=2) == np.random.default_rng(1).random(4).tolist()
    assert seen == ADVANTAGES and not pools


def test_state_behind_a_keyword_counts(pools):
    counter = iter(range(9))
    varied = VariedGame(lambda advantage, tick: constant(advantage), Moran, {"tick": lambda: next(counter)})
    found = varied.vary({"advantage": ADVANTAGES}, measure=Exact(lambda sim: sim.game_kwargs["tick"]()), threads=2)
    assert found.data[:, 0].tolist() == [0, 1, 2, 3] and not pools


def test_a_function_may_change_its_wrapper_or_what_the_game_is_made_from():
    factor = [1]

    def updating(sim):
        sim.update_dynamics_kwargs(selection_strength=2)
        return analysis.fixation_probability(sim, 0, 1)

    def assigning(sim):
        sim.game_kwargs["advantage"] *= 2
        return analysis.fixation_probability(sim, 0, 1)

    def setting(sim):
        factor[0] = 2
        return analysis.fixation_probability(sim, 0, 1)

    for function in (updating, assigning, setting):
        found = sweep(function, lambda advantage: constant(factor[0] * advantage))
        assert found == pytest.approx([chance(2 * advantage) for advantage in ADVANTAGES], rel=1e-13)


def test_a_variable_that_each_point_sets_has_that_points_value():
    shared = {}

    def noting(advantage):
        shared["advantage"] = advantage
        return constant(advantage)

    def biased(advantage):
        shared["advantage"] = advantage
        return MatrixGame(np.zeros((2, 2)), bias_strength=1, bias_func=lambda share: shared["advantage"] * share)

    found = sweep(lambda sim: analysis.fixation_probability(sim, 0, 1) / shared["advantage"], noting)
    assert found == pytest.approx([chance(advantage) / advantage for advantage in ADVANTAGES], rel=1e-13)
    expected = [1 / sum(math.exp(a * j * (SIZE - 1 - j) / SIZE) for j in range(SIZE)) for a in ADVANTAGES]
    assert sweep(lambda sim: analysis.fixation_probability(sim, 0, 1), biased) == pytest.approx(expected, rel=1e-13)


def public_goods(advantage):
    return MatrixGame(lambda own, others: advantage * others[own - 1] - own / 3, list("abcde"), n=9)


@pytest.mark.parametrize(
    ("maker", "process", "options", "function"),
    [
        (constant, dypy.WrightFisher, {}, lambda sim: analysis.fixation_time(sim, 0, 1)),
        (constant, dypy.PairwiseComparison, {"mu": 0.1}, lambda sim: analysis.stationary_distribution(sim).mean[0]),
        (constant, dypy.Replicator, {"mu": 0.1}, lambda sim: analysis.rest_points(sim)[0].state[0]),
        (public_goods, Moran, {}, lambda sim: analysis.rare_mutation_limit(sim).probabilities[0]),
        (public_goods, Moran, {"mu": 0.1}, lambda sim: analysis.stationary_distribution(sim).mean[0]),
        (
            constant,
            dypy.NetworkDynamics,
            {"network": nx.star_graph(4)},
            lambda sim: analysis.fixation_probability(sim, 0, 1),
        ),
    ],
)
def test_a_point_has_the_bits_of_a_call_of_its_own(maker, process, options, function):
    options = {"pop_size": 5, **options}
    found = VariedGame(maker, process, None, options).vary({"advantage": ADVANTAGES}, measure=Exact(function))
    expected = [function(GameDynamicsWrapper(maker(advantage), process, None, options)) for advantage in ADVANTAGES]
    assert found.data[:, 0].tolist() == expected


@pytest.mark.slow
def test_processes_give_the_same_bits_and_errors_in_a_script_without_a_guard(tmp_path):
    code = """
        import numpy as np
        import dypy
        from dypy import analysis
        from dypy.engine import executors, run

        run._TRIAL_SECONDS = run._WORTH_PROCESSES_SECONDS = run._WORTH_SENDING_SECONDS = 0
        fill, finished = executors.Workers.fill, []
        executors.Workers.fill = lambda *arguments: finished.append(fill(*arguments))
        cycle = lambda loss: dypy.MatrixGame([[0, -loss, 2], [2, 0, -loss], [-loss, 2, 0]])

        def sweep(function, threads):
            varied = dypy.VariedGame(cycle, dypy.WrightFisher, dynamics_kwargs={"mu": 0.01, "pop_size": 25})
            return varied.vary({"loss": np.arange(9)}, measure=dypy.measures.Exact(function), threads=threads).data

        def corner(sim):
            return analysis.stationary_distribution(sim).log_probabilities[0]

        print(sweep(corner, 1).tobytes() == sweep(corner, 2).tobytes(), len(finished))
        try:
            sweep(lambda sim: 1 / (sim.game_kwargs["loss"] < 5), 2)
        except ZeroDivisionError as error:
            print(*error.__notes__)

        # With so many processes, none has enough memory. The function's own answer to a refusal must not count.
        def guarded(sim):
            try:
                return analysis.stationary_distribution(sim, 63).mean[0]
            except ValueError:
                return -1

        start = executors._start
        executors._start = lambda processors, parent, count: start(processors, parent, 10**9)
        print(sweep(guarded, 2).min() > 0, len(finished))
        """
    assert run_script(code, tmp_path).splitlines() == ["True 1", "The sweep failed at loss=5.", "True 1"]
