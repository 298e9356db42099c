"""Draws games on networks, and reinforcement learning: python examples/networks_and_learning.py [folder]

It needs NetworkX.
"""

import argparse
from pathlib import Path

import networkx as nx

from dypy import Game, GameDynamicsWrapper, MatrixGame, NetworkDynamics, RothErev, plotting


def lattice(folder: Path) -> None:
    """Cooperators survive in clusters."""
    game = MatrixGame([[1, 0], [1.02, 0]], ["Cooperate", "Defect"])
    options = {"network": nx.grid_2d_graph(100, 100, periodic=True), "rule": "fermi", "selection_strength": 10}
    sim = GameDynamicsWrapper(game, NetworkDynamics, dynamics_kwargs={**options, "accumulate": True})
    plotting.network(sim.simulate(num_gens=5_000_000, graph=False, seed=1), save=folder / "lattice.png")


def scale_free(folder: Path) -> None:
    game = MatrixGame([[0, -1, 1], [1, 0, -1], [-1, 1, 0]], ["Rock", "Paper", "Scissors"])
    options = {"network": nx.barabasi_albert_graph(120, 1, seed=3), "rule": "imitation"}
    sim = GameDynamicsWrapper(game, NetworkDynamics, dynamics_kwargs=options)
    plotting.network(sim.simulate(num_gens=1_000, graph=False, seed=2), save=folder / "network.png")


class LewisGame(Game):
    """A sender sees state 1 or 2 and signals A or B. Both earn 1 if the receiver's act matches the state."""

    PLAYER_LABELS = ("Sender", "Receiver")
    STRATEGY_LABELS = (
        ("Always A", "A in 1, B in 2", "B in 1, A in 2", "Always B"),
        ("Always 1", "1 on A, 2 on B", "2 on A, 1 on B", "Always 2"),
    )

    def __init__(self) -> None:
        maps = [(0, 0), (0, 1), (1, 0), (1, 1)]
        success = [[((act[signal[0]] == 0) + (act[signal[1]] == 1)) / 2 for act in maps] for signal in maps]
        super().__init__([success, success], (0.5, 0.5))


def signalling(folder: Path) -> None:
    sim = GameDynamicsWrapper(LewisGame, RothErev, dynamics_kwargs={"forgetting": 0.05, "experimentation": 0.01})
    sim.simulate(num_gens=1_000, pop_size=400, seed=1, record_every=5, graph={"save": folder / "signalling.png"})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"))
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for draw in (lattice, scale_free, signalling):
        draw(folder)
    print(f"Saved three figures in {folder}")
