"""Four published results of spatial games, beside DyPy's: python examples/spatial_games.py [folder]

It needs NetworkX, and takes about half a minute.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import networkx as nx
import numpy as np

from dypy import GameDynamicsWrapper, MatrixGame, NetworkDynamics, VariedGame, measures, plotting

LABELS = ["Cooperate", "Defect"]


def weak_dilemma(temptation: float) -> MatrixGame:
    return MatrixGame([[1, 0], [temptation, 0]], LABELS)


def nowak_and_may(side: int) -> GameDynamicsWrapper:
    """Each cell plays its eight neighbours and itself, and then takes the strategy of the best paid."""
    board = nx.strong_product(nx.path_graph(side), nx.path_graph(side))
    board.add_edges_from((cell, cell) for cell in list(board))
    options = {"network": board, "rule": "best", "synchronous": True, "accumulate": True}
    return GameDynamicsWrapper(weak_dilemma(1.85), NetworkDynamics, dynamics_kwargs=options)


def kaleidoscope(folder: Path) -> None:
    start = np.zeros((99, 99), dtype=int)
    start[49, 49] = 1
    result = nowak_and_may(99).simulate(60, start_state=dict(np.ndenumerate(start)), snapshots=61, graph=False)
    plotting.animate(result, save=folder / "kaleidoscope.gif")
    chaos = nowak_and_may(400).measure(measures.Frequencies(), 1, 900, start_state=[0.9, 0.1], burn=300, seed=1)
    print(f"Nowak and May (1992): {chaos['Cooperate']:.3f} cooperate; they found 0.318")


def snowdrift_lattice() -> None:
    def snowdrift(ratio: float) -> MatrixGame:
        benefit = (1 + ratio) / (2 * ratio)
        return MatrixGame([[benefit - 0.5, benefit - 1], [benefit, 0]], LABELS)

    options = {"network": nx.grid_2d_graph(100, 100, periodic=True), "rule": "proportional", "synchronous": True}
    ratios = np.array([0.2, 0.4, 0.6, 0.8])
    sweep = VariedGame(snowdrift, NetworkDynamics, dynamics_kwargs=options).vary(
        {"ratio": ratios}, num_iterations=3, num_gens=5_000, burn=4_000, measure=measures.Frequencies(), seed=1
    )
    shares = sweep.data[:, 0].round(2)
    print(f"Hauert and Doebeli (2004): {shares} cooperate at r = {ratios}; when well mixed, {1 - ratios} do")


def scale_free() -> None:
    graphs = [nx.barabasi_albert_graph(4_000, 2, seed=seed) for seed in range(16)]
    options = {"rule": "proportional", "synchronous": True, "accumulate": True}
    sweep = VariedGame(weak_dilemma(1.5), NetworkDynamics, dynamics_kwargs=options).vary(
        None,
        {"network": graphs},
        num_iterations=1,
        num_gens=11_000,
        burn=10_000,
        measure=measures.Frequencies(),
        seed=1,
    )
    shares = sweep.data[:, 0]
    error = shares.std(ddof=1) / np.sqrt(len(shares))
    print(f"Santos and Pacheco (2005): {shares.mean():.2f} ± {error:.2f} cooperate at b = 1.5; they found a majority")


def public_goods_lattice() -> None:
    def public_goods(factor: float) -> MatrixGame:
        def payoff(own: int, others: Sequence[int]) -> float:
            return factor * (others[0] + (own == 0)) / (sum(others) + 1) - (own == 0)

        return MatrixGame(payoff, LABELS, n=5)

    torus, factors = nx.grid_2d_graph(100, 100, periodic=True), np.array([3.7, 4.5, 5, 5.6])
    options = {"network": torus, "rule": "fermi", "selection_strength": 2, "accumulate": True}
    rounds = {"num_gens": 3_000 * len(torus), "burn": 2_500 * len(torus)}
    sweep = VariedGame(public_goods, NetworkDynamics, dynamics_kwargs=options).vary(
        {"factor": factors}, num_iterations=1, measure=measures.Frequencies(), seed=1, **rounds
    )
    shares = sweep.data[:, 0].round(2)
    print(f"Szolnoki, Perc and Szabó (2009): {shares} cooperate at r = {factors}; both last from 3.74 to 5.49")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"))
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    kaleidoscope(folder)
    snowdrift_lattice()
    scale_free()
    public_goods_lattice()
