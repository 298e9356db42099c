"""Draws exact answers beside simulations of the same games: python examples/exact_answers.py [folder]"""

import argparse
from pathlib import Path

from dypy import GameDynamicsWrapper, MatrixGame, Moran, PairwiseComparison, RevisionDynamics, analysis, games, plotting

REPEATED_DILEMMA = MatrixGame([[1, 5, 1], [0, 3, 3], [1, 3, 3]], ["Always defect", "Always cooperate", "Tit for tat"])


def cycles(folder: Path) -> None:
    game = MatrixGame([[0, -1, 2], [2, 0, -1], [-1, 2, 0]], ["Rock", "Paper", "Scissors"])
    sim = GameDynamicsWrapper(game, Moran, dynamics_kwargs={"mu": 0.01})
    run = sim.simulate(num_gens=2_500, start_state=[80, 10, 10], graph=False, seed=1, record_every=10)
    stationary = analysis.stationary_distribution(sim, 100)
    plotting.simplex(sim, trajectories=run, stationary=stationary, save=folder / "simplex_stationary.png")


def continuum(folder: Path) -> None:
    plotting.simplex(REPEATED_DILEMMA, save=folder / "simplex_continuum.png")


def two_types(folder: Path) -> None:
    sim = GameDynamicsWrapper(games.BattleOfTheSexes, RevisionDynamics, dynamics_kwargs={"noise": 0.6})
    plotting.square(sim, save=folder / "square.png")


def stag_hunt(folder: Path) -> None:
    sim = GameDynamicsWrapper(MatrixGame([[5, 0], [3, 2]], ["Stag", "Hare"]), PairwiseComparison)
    plotting.gradient(sim, 50, save=folder / "gradient.png")


def invasions(folder: Path) -> None:
    sim = GameDynamicsWrapper(REPEATED_DILEMMA, PairwiseComparison, dynamics_kwargs={"selection_strength": 0.1})
    plotting.invasion_diagram(analysis.rare_mutation_limit(sim, 50), save=folder / "invasion_diagram.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"))
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for draw in (cycles, continuum, two_types, stag_hunt, invasions):
        draw(folder)
    print(f"Saved five figures in {folder}")
