"""Draw the gallery. Run it as `python examples/gallery.py [folder]`; the docs' copies are in docs/images."""

import argparse
from pathlib import Path

import numpy as np

from dypy import GameDynamicsWrapper, MatrixGame, VariedGame, WrightFisher
from dypy.games import CostlySignalling, HawkDoveBourgeois, PrisonersDilemma, RockPaperScissors, StagHunt

QUIET = {"seed": 1, "graph": False}


def with_mutation(game, mu):
    return GameDynamicsWrapper(game, WrightFisher, dynamics_kwargs={"mu": mu})


def cycles():
    return with_mutation(RockPaperScissors, 0.01).simulate(60, start_state=[1400, 300, 300], **QUIET)


def bargaining(generations):
    """Each of two players demands 0 to 120 coins, and gets them if the demands come to at most 120."""
    demands = np.arange(121)
    payoffs = demands[:, None] * (demands[:, None] + demands <= 120) / 40
    game = MatrixGame(payoffs, [f"Demand {demand}" for demand in demands])
    return with_mutation(game, 0.01).simulate(generations, pop_size=20_000, **QUIET)


def reward_against_temptation():
    varied = VariedGame(PrisonersDilemma, WrightFisher, dynamics_kwargs={"selection_strength": 0.02})
    return varied.vary_2params("R", (0, 10, 12), "T", (0, 10, 12), num_iterations=400, num_gens=150, **QUIET)


def lines():
    return cycles().plot(lineArray=[(0, 60, 1 / 3, 1 / 3)])


def areas():
    return with_mutation(HawkDoveBourgeois, 0.01).simulate(100, start_state=[900, 90, 10], **QUIET).plot(area=True)


def payoffs():
    return cycles().plot(graph_payoffs=True, payoffLine=True, modeStratLine=True)


def player_types():
    return with_mutation(CostlySignalling, 0.02).simulate(30, pop_size=600, **QUIET).plot(area=True)


def leaders():
    return bargaining(150).plot()


def shading():
    return bargaining(20).plot(area=True, shading="redblue", payoffLine=True, meanStratLine=True)


def histogram():
    return with_mutation(StagHunt, 0.2).simulate_many(2000, 50, **QUIET).plot(histogram=True)


def sweep():
    varied = VariedGame(PrisonersDilemma, WrightFisher)
    return varied.vary_param("selection_strength", np.logspace(-4, 0, 13), num_iterations=1000, **QUIET).plot()


def contours():
    return reward_against_temptation().plot(type="contour", lineArray=[(0, 10, 0, 10)])


def wire_frames():
    return reward_against_temptation().plot(type="3d")


PICTURES = [lines, areas, payoffs, player_types, leaders, shading, histogram, sweep, contours, wire_frames]


def main():
    parser = argparse.ArgumentParser(description="Draw the gallery.")
    parser.add_argument("folder", nargs="?", type=Path, default="figures", help="where it goes (default: figures)")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for draw in PICTURES:
        np.ravel(draw())[0].figure.savefig(folder / f"{draw.__name__}.png", dpi=100)
    print(f"The {len(PICTURES)} pictures are in {folder.resolve()}")


if __name__ == "__main__":
    main()
