"""Draws four measures over their exact values: python examples/measures.py [folder]"""

import argparse
from pathlib import Path

import numpy as np

from dypy import GameDynamicsWrapper, MatrixGame, Moran, PairwiseComparison, VariedGame, analysis
from dypy.measures import Exact, Fixation, FixationTime, Frequencies, MeanPayoff
from dypy.results import SweepResult

Pair = tuple[SweepResult, SweepResult]  # simulated and exact


def snowdrift(folder: Path) -> Pair:
    """The long-run share of cooperators against the cost."""

    def game(r: float) -> MatrixGame:
        return MatrixGame([[1, 1 - r], [1 + r, 0]], ["Cooperate", "Defect"])

    def shares(sim: GameDynamicsWrapper) -> dict[str, float]:
        stationary = analysis.stationary_distribution(sim)
        return dict(zip(stationary.labels, stationary.mean / 100, strict=True))

    varied = VariedGame(game, PairwiseComparison, dynamics_kwargs={"selection_strength": 5, "mu": 0.001})
    simulated = varied.vary({"r": (0, 1, 10)}, measure=Frequencies(), num_gens=10**6, burn=2 * 10**5, seed=1)
    exact = varied.vary({"r": (0, 1, 10)}, measure=Exact(shares))
    exact.plot(simulated.plot(), save=folder / "measure_snowdrift.png")
    return simulated, exact


def tit_for_tat(folder: Path) -> Pair:
    """One reciprocator among defectors is favoured in all but the smallest populations. Games last 10 rounds."""

    def chances(sim: GameDynamicsWrapper) -> dict[str, float]:
        return {"Exact": analysis.fixation_probability(sim, "TFT", "ALLD"), "1/N": 1 / sim.dynamics_kwargs["pop_size"]}

    game = MatrixGame([[30, 9], [14, 10]], ["TFT", "ALLD"])
    options = {"fitness_func": "linear", "selection_strength": 0.1, "self_interaction": False}
    varied, sizes = VariedGame(game, Moran, dynamics_kwargs=options), {"pop_size": [2, 3, 5, 10, 20, 50, 100, 200, 400]}
    simulated = varied.vary(None, sizes, measure=Fixation("TFT"), num_iterations=20_000, seed=1)
    exact = varied.vary(None, sizes, measure=Exact(chances))
    ax = simulated.plot()
    ax.set_yscale("log")
    exact.plot(ax, save=folder / "measure_tit_for_tat.png")
    return simulated, exact


def fixation_time(folder: Path) -> Pair:
    """How long a defector takes to take over, when it does."""
    varied = VariedGame(MatrixGame([[3, 0], [5, 1]], ["Cooperate", "Defect"]), Moran, dynamics_kwargs={"pop_size": 50})
    strengths = {"selection_strength": np.geomspace(0.001, 1, 10)}
    simulated = varied.vary(None, strengths, measure=FixationTime("Defect"), num_iterations=5_000, seed=1)
    exact = varied.vary(None, strengths, measure=Exact(lambda sim: analysis.fixation_time(sim, "Defect", "Cooperate")))
    exact.plot(simulated.plot(), save=folder / "measure_fixation_time.png")
    return simulated, exact


def plane(folder: Path) -> Pair:
    """The mean payoff in every social dilemma of two strategies."""

    def mean_payoff(sim: GameDynamicsWrapper) -> float:
        stationary = analysis.stationary_distribution(sim)
        cooperators, defectors = stationary.states.T / 30
        payoffs = cooperators * (cooperators + (sim.game_kwargs["S"] + sim.game_kwargs["T"]) * defectors)
        return float(stationary.probabilities @ payoffs)

    options = {"pop_size": 30, "selection_strength": 1, "mu": 0.05}
    varied = VariedGame(lambda T, S: MatrixGame([[1, S], [T, 0]]), Moran, dynamics_kwargs=options)
    grid = {"T": (0, 2, 20), "S": (-1, 1, 20)}
    simulated = varied.vary(grid, measure=MeanPayoff(), num_iterations=32, num_gens=10**5, burn=2 * 10**4, seed=1)
    simulated.plot(save=folder / "measure_plane.png")
    return simulated, varied.vary(grid, measure=Exact(mean_payoff))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"))
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for draw in (snowdrift, tit_for_tat, fixation_time, plane):
        simulated, exact = draw(folder)
        (low, high), truth = simulated.interval(simulated.labels[0]), exact.data[..., 0]
        held = (low <= truth) & (truth <= high)
        print(f"{draw.__name__}: {held.sum()} of {held.size} intervals hold the exact value")
