"""Very large populations: a trillion players, and a hundred thousand groups.

The state is counts, so a generation costs the same for any number of players.
"""

import time

import dypy
from dypy.games import PrisonersDilemma, RockPaperScissors


def main() -> None:
    print(dypy.build_info())
    cycle = dypy.GameDynamicsWrapper(RockPaperScissors, dypy.WrightFisher, dynamics_kwargs={"mu": 0.01})
    for size in (10**3, 10**6, 10**9, 10**12):
        began = time.perf_counter()
        result = cycle.simulate_many(num_iterations=1000, num_gens=1000, pop_size=size, seed=1)
        spread = (result.final_counts[0][:, 0, 0] / size).std()
        print(f"{size:>17,} players: Rock's share varies by {spread:.1e} ({time.perf_counter() - began:.2f} s)")

    for size in (3, 10, 100):
        options = {"number_groups": 100_000, "rate": 0.3, "mu": 0.001}
        grouped = dypy.GameDynamicsWrapper(PrisonersDilemma, dypy.WrightFisher, dynamics_kwargs=options)
        began = time.perf_counter()
        result = grouped.simulate(num_gens=300, pop_size=100_000 * size, graph=False, seed=1)
        cooperators = result.frequencies[0][100:, 0].mean()
        print(f"100,000 groups of {size:>3}: {cooperators:.1%} cooperate ({time.perf_counter() - began:.2f} s)")


if __name__ == "__main__":
    main()
