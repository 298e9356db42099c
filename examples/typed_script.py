"""A script with full type annotations. It passes `mypy --strict` with no cast."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, assert_type

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

import dypy
from dypy import GameDynamicsWrapper, MatrixGame, Moran, VariedGame, analysis, games, measures, plotting
from dypy.results import Estimate, InvasionResult, Result, SweepResult

Floats = NDArray[np.float64]


class Snowdrift(dypy.SymmetricNPlayerGame):
    DEFAULT_PARAMS = {"cost": 1}
    STRATEGY_LABELS = ("Shovel", "Wait")
    EQUILIBRIA_LABELS = ("Coexistence",)

    def __init__(self, cost: float) -> None:
        super().__init__([[3 - cost / 2, 3 - cost], [3, 0]], n=2)

    @classmethod
    def classify(cls, params: Any, state: Sequence[Floats], tolerance: float) -> int | None:
        return 0 if abs(state[0][0] - (3 - params.cost) / (3 - params.cost / 2)) <= tolerance else None


def simulate(sim: GameDynamicsWrapper) -> None:
    start = {"Cooperate": 90, "Defect": 10}
    with ThreadPoolExecutor(2) as pool:
        result = assert_type(sim.simulate_many(50, 100, start_state=start, seed=1, executor=pool), Result)
    assert_type(result["Unclassified"], float)
    assert_type(result.frequencies[0], Floats)
    assert_type(result.interval("Defect"), tuple[float, float])
    result.plot(area=True).set_ylabel("Share")
    assert_type(sim.simulate_many(num_gens=10, return_labeled=False), Floats)
    assert_type(sim.simulate(graph=False, class_end=True), Result)
    assert_type(sim.simulate(graph=False, return_labeled=False), tuple[Floats, list[Floats], list[Floats]])
    invasion = assert_type(sim.frac_invasions("Defect", num_gens=10_000), InvasionResult)
    assert_type(invasion.probability, float)
    estimate = assert_type(sim.measure(measures.Average(mixed=lambda state: state[0][0] * state[0][1])), Estimate)
    assert_type(estimate.errors["mixed"], float)
    assert_type(sim.measure(measures.Fixation("Defect")).interval("Fixation probability"), tuple[float, float])


def solve(sim: GameDynamicsWrapper) -> None:
    assert_type(analysis.fixation_probability(sim, "Defect", "Cooperate", 100), float)
    for size in np.arange(10, 30, 10):
        assert_type(analysis.fixation_time(sim, 1, 0, size), float)
    assert_type(analysis.rare_mutation_limit(sim, 20).fixation, Floats)
    assert_type(analysis.rest_points(games.HawkDove(V=1))[0].stability, str)
    assert_type(Snowdrift.validate_classifier(cost=2).passed, bool)
    assert_type(plotting.gradient(sim, 100), Axes)


def sweep() -> None:
    varied = VariedGame(Snowdrift, dypy.WrightFisher, dynamics_kwargs={"mu": 0.01})
    by_cost = assert_type(varied.vary_param("cost", (0.5, 2.5, 4), num_gens=50, graph=False), SweepResult)
    exact = measures.Exact(lambda sim: analysis.fixation_probability(sim, 0, 1))
    assert_type(varied.vary_param("cost", (0.5, 2.5, 4), measure=exact, graph=False).errors, Floats)
    assert_type(by_cost.marginalize(cost=1).data, Floats)
    assert_type(varied.vary([{"cost": np.array([1, 2])}], {"number_groups": range(2, 4)}), SweepResult)


if __name__ == "__main__":
    dilemma = GameDynamicsWrapper(MatrixGame([[3, 0], [5, 1]], labels=["Cooperate", "Defect"]), Moran)
    simulate(dilemma)
    solve(dilemma)
    sweep()
    print("Every call gave what its type says.")
