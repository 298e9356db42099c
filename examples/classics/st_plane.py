"""
The S-T plane on a lattice
==========================

On a lattice, cooperators gain ground in the stag hunt, and on average lose some in the snowdrift game.

Two cooperators earn 1 each and two defectors 0. Where one meets the other, the cooperator earns S and the defector T.
The plane's quarters are the harmony game, the snowdrift game, the stag hunt and the Prisoners' Dilemma. At each of
41 × 41 points, 100 × 100 players add up their payoffs against four neighbours, and copy one by the Fermi rule at a
noise of 0.1. Half cooperate at the start, and we average over turns 800 to 1,000.

Roca, Cuesta and Sánchez (2009), Effect of spatial structure on the evolution of cooperation, *Physical Review E* 80,
046106, survey the space of 2 × 2 games by simulation. The numbers here are ours, and were not compared with theirs.
"""

# %%
# The model
# ---------

import numpy as np

from dypy import MatrixGame, NetworkDynamics, VariedGame, lattice, measures


def dilemma(T: float, S: float) -> MatrixGame:
    return MatrixGame([[1, S], [T, 0]], ["Cooperate", "Defect"])


grid = lattice(100)
options = {"network": grid, "rule": "fermi", "selection_strength": 10, "accumulate": True}
varied = VariedGame(dilemma, NetworkDynamics, dynamics_kwargs=options)
runs = {"num_iterations": 1, "num_gens": 1000 * len(grid), "burn": 800 * len(grid), "start_state": [0.5, 0.5]}
plane = varied.vary({"T": (0, 2, 40), "S": (-1, 1, 40)}, measure=measures.Frequencies(), **runs, seed=1)

# %%
# The result
# ----------

T, S = np.meshgrid(plane.axes["T"], plane.axes["S"], indexing="ij")
shares = plane.data[..., 0]
quarters = {
    "Harmony": ((T < 1) & (S > 0), 1),
    "Snowdrift": ((T > 1) & (S > 0), 0.5),
    "Stag hunt": ((T < 1) & (S < 0), 0.5),
    "Prisoners' Dilemma": ((T > 1) & (S < 0), 0),
}
print("Mean share of cooperators   on the lattice   well mixed")
for name, (inside, well_mixed) in quarters.items():
    print(f"{name:<28}{shares[inside].mean():<17.3f}{well_mixed:.3f}")

ax = plane.plot(type="phase", lineArray=[(0, 2, 0, 0), (1, 1, -1, 1)])
ax.set(xlabel="Temptation $T$", ylabel="Sucker's payoff $S$")
ax.figure.savefig("st_plane.png", dpi=200)

# %%
# The well-mixed shares are exact for the replicator equation from the same start. There, the strategies coexist in the
# whole upper right quarter, and cooperators win half of the lower left one.
#
# The thin mixed band across the stag hunt may hold runs that have not ended yet, so lengthen them before you read it as
# coexistence. All points use the same random numbers, so a smooth border does not show that its error is small.
