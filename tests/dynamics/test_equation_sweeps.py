"""The points of an equation's sweep share vector lanes. Each must get the bits that it would get alone."""

import numpy as np
import pytest
from marks import odd_on_purpose
from models import random_payoffs, simulation

import dypy
from dypy import MatrixGame, Replicator, RevisionDynamics, VariedGame
from dypy._kernels import builds
from dypy.engine import blocks, compiled, scheduler
from dypy.measures import Average, Frequencies, MeanPayoff

pytestmark = odd_on_purpose

EQUATIONS = {
    "replicator": (Replicator, {}),
    "mutator": (Replicator, {"mu": 0.02}),
    "linear": (Replicator, {"mu": 0.02, "fitness_func": "linear"}),
    **{rule: (RevisionDynamics, {"rule": rule}) for rule in ("logit", "smith", "bnn")},
}
THREE_PLAYERS = random_payoffs(3, 3, 3) + random_payoffs(3, 3, 3).transpose(0, 2, 1)


def of_types(*shape):
    tensors = [random_payoffs(*shape, seed=seed) for seed in range(len(shape))]
    return lambda a: dypy.Game([tensors[0] * a, *tensors[1:]], [1 / len(shape)] * len(shape))


GAMES = {
    **{str(k): lambda a, k=k: MatrixGame(random_payoffs(k, k) + a * np.tri(k)) for k in (2, 3, 4, 7)},
    "conformity": lambda a: MatrixGame([[1, a], [2, 0]], bias_strength=0.2, conformity=2),
    "players": lambda a: MatrixGame(THREE_PLAYERS * a),
    "two types": of_types(2, 3),
    "three types": of_types(2, 3, 2),
}


@pytest.fixture
def shared_runs(monkeypatch):
    """How many runs of each chunk were in shared blocks."""
    counts = []

    def plan_blocks(*arguments):
        plan = blocks.plan_blocks(*arguments)
        counts.append(len(plan.shared.runs))
        return plan

    monkeypatch.setattr(compiled, "plan_blocks", plan_blocks)
    return counts


def one_run_at_a_time(monkeypatch):
    monkeypatch.setattr(scheduler, "bytes_per_run", lambda job: scheduler.CHUNK_BYTES)


@pytest.mark.parametrize("game", GAMES)
@pytest.mark.parametrize("equation", EQUATIONS)
def test_lane_mates_change_no_bit(equation, game, shared_runs, monkeypatch):
    dynamics, options = EQUATIONS[equation]
    varied = VariedGame(GAMES[game], dynamics, dynamics_kwargs=options)

    def numbers():
        return varied.vary({"a": (0.1, 2, 4)}, None, 1, 5, measure=MeanPayoff(), seed=1, threads=1).data.tobytes()

    expected = numbers()
    one_run_at_a_time(monkeypatch)
    assert numbers() == expected
    assert shared_runs == [5] + [0] * 5


@pytest.mark.parametrize(
    "options",
    [{"measure": Frequencies()}, {"measure": Average(x=lambda state: state[0][0] ** 2)}, {"class_end": False}, {}],
)
def test_points_may_differ_in_numbers_and_in_their_equation(options, monkeypatch):
    """Without mutation the equation is another, and under weak selection so is its order."""
    varied = VariedGame(dypy.games.HawkDove, Replicator, dynamics_kwargs={"generation_skip": 0.2})
    axes = {"V": [1, 2]}, {"mu": np.array([0, 0.01, 0.2]), "selection_strength": np.array([0.01, 1, 4])}

    def numbers(threads):
        result = varied.vary(*axes, 3, 300, seed=1, threads=threads, **options)
        return result.data.tobytes(), result.uncertainty.errors.tobytes()

    expected = numbers(1)
    monkeypatch.setattr(compiled, "_STATE_BYTES", 0)
    for build in builds.usable_builds():
        monkeypatch.setattr(builds, "active_build", build)
        assert numbers(3) == expected
    one_run_at_a_time(monkeypatch)
    assert numbers(1) == expected


@pytest.mark.parametrize("equation", ["mutator", "logit"])
@pytest.mark.parametrize("scales", [np.geomspace(1e-3, 30, 12), np.geomspace(30, 1e-3, 12)])
def test_a_reused_model_has_the_order_that_its_payoffs_ask_for(equation, scales):
    dynamics, options = EQUATIONS[equation]
    options = {**options, "generation_skip": 0.1}
    call = {"num_iterations": 1, "num_gens": 5, "start_state": [0.2, 0.3, 0.5], "measure": Frequencies()}
    varied = VariedGame(lambda a: MatrixGame(a * random_payoffs(3, 3)), dynamics, dynamics_kwargs=options)
    for scale, shares in zip(scales, varied.vary({"a": scales}, **call).data, strict=True):
        alone = simulation(scale * random_payoffs(3, 3), dynamics, **options).measure(**call)
        assert shares.tolist() == list(alone.values())


def test_a_later_point_with_too_little_noise_is_still_refused():
    varied = VariedGame(
        lambda a: MatrixGame([[a, 0], [0, 1]]), RevisionDynamics, None, {"rule": "logit", "noise": 1e-4}
    )
    with pytest.raises(ValueError, match=r"at a=10100\.0: noise must be at least"):
        varied.vary({"a": [1e3, 1.01e4]}, num_iterations=1, num_gens=1, measure=Frequencies())
