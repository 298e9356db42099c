"""Public goods on a lattice, after Szolnoki, Perc and Szabó (2009), with our parameters."""

from dypy import NetworkDynamics, VariedGame, games, lattice, measures

grid = lattice(100)
options = {"network": grid, "rule": "fermi", "selection_strength": 2, "accumulate": True}
varied = VariedGame(games.PublicGoods, NetworkDynamics, dynamics_kwargs=options)
runs = {"num_iterations": 1, "num_gens": 3_000 * len(grid), "burn": 2_500 * len(grid)}
sweep = varied.vary({"r": [3.7, 4.5, 5, 5.6]}, measure=measures.Frequencies(), **runs, seed=1)

for r, share in zip(sweep.axes["r"], sweep.data[:, 0], strict=True):
    print(f"At r = {r}, a share of {share:.2f} contribute")
