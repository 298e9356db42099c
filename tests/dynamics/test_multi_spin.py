"""Sweeps on regular networks, whose points take the same turns: each point's law, and what must change no bit."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from goodness import PLAUSIBLE, REJECTED, count_rows, p_value
from marks import odd_on_purpose, quick_and_full
from models import random_payoffs
from network_chain import Chain, adjacency
from scipy.stats import norm

import dypy
from dypy._kernels import builds
from dypy._simulation import experiment
from dypy.engine import compiled, run, scheduler
from dypy.measures import Average, Fixation, Frequencies, MeanPayoff

pytestmark = odd_on_purpose


def circulant(nodes, *reaches):
    return adjacency(nodes, [(node, (node + reach) % nodes) for node in range(nodes) for reach in reaches])


def torus(side):
    ring, one = circulant(side, 1), np.eye(side)
    return np.kron(ring, one) + np.kron(one, ring)


TWO, POINTS = np.array([[1.0, 2.6], [2.1, 0.2]]), 18
TORUS = torus(16)
CHAINS = {
    "ring": Chain(circulant(6, 1), TWO, (0, 1, 1, 0, 0, 1), accumulate=True),
    "degree 4": Chain(circulant(7, 1, 2), TWO, (0, 1, 1, 0, 0, 1, 0), selection_strength=3, mu=0.05),
    "degree 8": Chain(circulant(10, 1, 2, 3, 4), TWO, (0, 1, 1, 0, 0, 1, 0, 1, 1, 1), selection_strength=5),
    "three": Chain(circulant(6, 1, 3), random_payoffs(3, 3), (0, 1, 2, 1, 2, 0), mu=[0.2, 0, 0.05]),
    "four": Chain(0.3 * circulant(6, 1, 2), random_payoffs(4, 4), (0, 1, 2, 3, 3, 1), accumulate=True),
    "five": Chain(circulant(6, 1, 2), 3 * random_payoffs(5, 5), (0, 1, 2, 3, 4, 4), bias_strength=0.3),
    "targets": Chain(circulant(5, 1), TWO + 1e6, (0, 1, 1, 0, 0), mutation_matrix=[[0.9, 0.1], [0.03, 0.97]]),
    "steep": Chain(circulant(6, 1), [[1, 2.6, 0], [2.1, 0.2, 0], [-1e18, -1e18, 1e18]], (0, 1, 0, 1, 2, 0)),
}


@pytest.fixture
def jobs(monkeypatch):
    """Each job that has been run, and its outputs, with every run's own values."""
    done = []

    def run_job(job, *arguments):
        done.append(run.run_job(replace(job, keeps_values=True), *arguments))
        return done[-1]

    monkeypatch.setattr(experiment, "run_job", run_job)
    return done


def at_point(chain, point):
    return replace(chain, game=np.array(chain.game) + point / POINTS * np.tri(chain.k))


def values_by_point(chain, jobs, runs, generations, measure, start=None):
    """[point, run, label] in the last generation."""
    sim = chain.simulation()

    def game(point):
        return dypy.MatrixGame(at_point(chain, point).game, bias_strength=chain.bias_strength)

    options = {"start_state": start or list(chain.start), "measure": measure, "record_every": max(generations, 1)}
    varied = dypy.VariedGame(game, dypy.NetworkDynamics, dynamics_kwargs=sim.dynamics_kwargs)
    varied.vary({"point": range(POINTS)}, None, runs, generations, generations, seed=3, **options)
    job, outputs = jobs[-1]
    assert {point.model.kernel for point in job.points} == {"multi_spin"}
    return outputs.by_run.reshape(POINTS, runs, -1)


def counts_by_point(chain, jobs, runs, generations):
    return np.rint(values_by_point(chain, jobs, runs, generations, Frequencies()) * len(chain.start))


def law_of_counts(chain, law):
    by_counts = Counter()
    for state, chance in law.items():
        by_counts[tuple(np.bincount(state, minlength=chain.k).tolist())] += chance
    return by_counts


@pytest.mark.parametrize("rule", ["fermi", "proportional"])
@pytest.mark.parametrize("name", CHAINS)
@quick_and_full("runs", 2_500, 100_000)
def test_each_point_has_the_law_of_a_few_steps(name, rule, runs, jobs):
    chain = replace(CHAINS[name], rule=rule)
    counts = counts_by_point(chain, jobs, runs, 4)
    for point in (0, 17):
        law = law_of_counts(chain, at_point(chain, point).after(4))
        assert p_value(count_rows(counts[point]), law) > PLAUSIBLE


def test_a_neighbouring_law_is_rejected(jobs):
    chain = replace(CHAINS["degree 4"], rule="fermi")
    counts = counts_by_point(chain, jobs, 5_000, 4)
    assert p_value(count_rows(counts[0]), law_of_counts(chain, at_point(chain, 4).after(4))) < REJECTED


@pytest.mark.parametrize("rule", ["fermi", "proportional"])
@quick_and_full("runs", 500, 30_000)
def test_the_law_of_runs_that_leave_the_common_turns_and_return(rule, runs, jobs):
    """Under rare mutation they go on alone from a uniform state, until a mutant has lived for long."""
    chain = Chain(circulant(6, 1), TWO, (0,) * 6, rule, selection_strength=2, mu=[0.003, 0.001])
    counts = counts_by_point(chain, jobs, runs, 1_500)
    for point in (0, 17):
        law = law_of_counts(chain, at_point(chain, point).long_after(1_500))
        assert p_value(count_rows(counts[point]), law) > PLAUSIBLE


@pytest.mark.parametrize("rule", ["fermi", "proportional"])
@quick_and_full("runs", 12, 400)
def test_a_front_that_moves_alone_agrees_with_the_other_kernel(rule, runs, jobs):
    """Few nodes of a long ring are active. It is too large to enumerate."""
    chain = Chain(circulant(400, 1), [[1, 0], [0.2, 0.3]], (0,) * 200 + (1,) * 200, rule, 3)
    ours = values_by_point(chain, jobs, runs, 60_000, Frequencies())[..., 0]
    for point in (0, 17):
        result = at_point(chain, point).simulate(10 * runs, 60_000)
        theirs = result.final_counts[0][:, 0, 0] / 400
        error = theirs.std() * np.sqrt(1.1 / runs)
        assert abs(theirs.mean() - 0.5) > 5 * error
        assert 2 * norm.sf(abs(ours[point].mean() - theirs.mean()) / error) > PLAUSIBLE


@pytest.mark.parametrize("name", ["ring", "three", "four", "five", "targets"])
def test_the_mean_payoff_is_that_of_a_state_with_the_counts_of_the_same_run(name, jobs):
    chain = replace(CHAINS[name], rule="fermi")
    counts, payoffs = counts_by_point(chain, jobs, 100, 3), values_by_point(chain, jobs, 100, 3, MeanPayoff())
    last = at_point(chain, 17)
    possible = np.array([
        [*np.bincount(state, minlength=chain.k), np.mean([last.payoff(state, *own) for own in enumerate(state)])]
        for state in last.after(3)
    ])  # fmt: skip
    for found in np.hstack([counts[17], payoffs[17]]):
        assert np.isclose(possible, found, rtol=1e-13, atol=0).all(axis=1).any()


def test_counts_are_placed_uniformly(jobs):
    """The mean payoff tells the number of unlike edges."""
    chain = Chain(circulant(6, 1), [[0, 3], [3, 0]], (0,) * 6, "fermi")
    unlike = values_by_point(chain, jobs, 3_000, 0, MeanPayoff(), start=[3, 3])[0]
    assert p_value(count_rows(np.rint(unlike)), {(1,): 6 / 20, (2,): 12 / 20, (3,): 2 / 20}) > PLAUSIBLE


def plane(rule="fermi", measure=None, dynamics=None, network=TORUS, runs=3, **options):
    """Its points die out, freeze or stay mixed, so that runs change their columns and their methods."""
    keywords = {"network": network, "rule": rule, "accumulate": True}
    varied = dypy.VariedGame(lambda S, T: dypy.MatrixGame([[1, S], [T, 0]]), dypy.NetworkDynamics, None, keywords)
    axes = {"S": (-1, 1, 4), "T": (0, 2, 3)}
    options = {"seed": 5, "record_every": 700, **options}
    return varied.vary(axes, dynamics, runs, 20_000, measure=measure or Frequencies(), **options)


def bits(result):
    return result.data.tobytes(), result.uncertainty.errors.tobytes()


@pytest.mark.parametrize(
    ("rule", "measure", "dynamics"),
    [
        ("fermi", Frequencies(), {"selection_strength": [0.5, 10]}),
        ("fermi", MeanPayoff(), {"mu": [0, 2e-4]}),
        ("proportional", Average(square=lambda state: state[0][0] ** 2), {"mu": [1e-5, 1e-3]}),
    ],
)
def test_builds_threads_chunks_and_slices_change_no_bit(rule, measure, dynamics, monkeypatch):
    expected = bits(plane(rule, measure, dynamics, threads=1))
    for build in builds.usable_builds():
        monkeypatch.setattr(builds, "active_build", build)
        assert bits(plane(rule, measure, dynamics, threads=5)) == expected
    monkeypatch.setattr(compiled, "_SLICE_SECONDS", 0)
    monkeypatch.setattr(compiled, "_STATE_BYTES", 0)
    for runs_in_a_chunk in (2, 50):
        monkeypatch.setattr(scheduler, "bytes_per_run", lambda job, size=runs_in_a_chunk: scheduler.CHUNK_BYTES // size)
        assert bits(plane(rule, measure, dynamics, threads=2)) == expected


def test_executors_and_checkpoints_change_no_bit(tmp_path):
    expected = bits(plane())
    with ThreadPoolExecutor(3) as pool:
        assert bits(plane(executor=pool)) == expected
    for _ in range(2):
        assert bits(plane(checkpoint=tmp_path / "plane")) == expected


def test_a_run_does_not_depend_on_the_other_runs_or_the_stride(jobs):
    for runs, stride in ((3, 20_000), (1, 125)):
        plane(dynamics={"mu": [0, 1e-4]}, runs=runs, record_every=stride, burn=20_000)
    assert np.array_equal(jobs[0][1].by_run[::3], jobs[1][1].by_run)


def test_the_runs_of_a_point_are_independent_and_those_of_its_neighbours_are_not(jobs):
    shares = values_by_point(replace(CHAINS["ring"], rule="fermi"), jobs, 2_000, 6, Frequencies())[..., 0]
    assert np.corrcoef(shares[0], shares[1])[0, 1] > 0.5
    for lag in (1, 2, 16):
        assert abs(np.corrcoef(shares[0, lag:], shares[0, :-lag])[0, 1]) < 0.1


def test_ties_that_rounding_hides_stay_frozen(jobs):
    """The two players earn 0.1 + 0.2 and 0.3, beside a constant that blurs both."""

    def games(shift):
        return dypy.MatrixGame(np.array([[0, 0.1], [0.3, 0]]) + 1e15 * 2.0**-shift + [[0, 0.2], [0, 0]])

    keywords = {"network": circulant(2, 1), "rule": "proportional"}
    varied = dypy.VariedGame(games, dypy.NetworkDynamics, None, keywords)
    result = varied.vary({"shift": range(8, 40)}, None, 3, 10**12, start_state={0: 0, 1: 1}, measure=Frequencies())
    assert jobs[0][0].points[0].model.kernel == "multi_spin"
    assert (result.data == 0.5).all()


@pytest.mark.parametrize(
    "options",
    [
        {"rule": "imitation"},
        {"network": TORUS + np.eye(256)},
        {"network": np.triu(TORUS) + 2 * np.tril(TORUS)},
        {"network": TORUS[1:, 1:]},
        {"network": 1 - np.eye(17)},
        {"dynamics": {"accumulate": [False, True]}},
        {"measure": Fixation(1), "record_every": None},
    ],
)
def test_other_sweeps_keep_their_own_streams(options, jobs):
    plane(runs=1, **options)
    assert {point.model.kernel for point in jobs[0][0].points} == {"network"}
