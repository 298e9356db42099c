"""
The snowdrift game on a lattice
===============================

In the snowdrift game, a lattice has fewer cooperators than a well-mixed population, except at low costs.

Two drivers each gain b if a snowdrift is cleared, and those who shovel divide the cost c. In a
well-mixed population a share 1 − r shovels, where r = c / (2b − c). Here 100 × 100 players each meet
four neighbours. In every round, each looks at one of them, and copies it with a chance in proportion to
how much more it earns.

Hauert and Doebeli (2004), Spatial structure often inhibits the evolution of cooperation in the
snowdrift game, *Nature* 428, 643.
"""

# %%
# The model
# ---------

import numpy as np

from dypy import MatrixGame, NetworkDynamics, VariedGame, lattice, measures


def snowdrift(ratio: float) -> MatrixGame:
    benefit = (1 + ratio) / (2 * ratio)  # at a cost of 1
    return MatrixGame([[benefit - 0.5, benefit - 1], [benefit, 0]], ["Cooperate", "Defect"])


options = {"network": lattice(100), "rule": "proportional", "synchronous": True}
varied = VariedGame(snowdrift, NetworkDynamics, dynamics_kwargs=options)
ratios = np.arange(1, 10) / 10
cooperators = measures.Average(Lattice=lambda state: state[0][0])
runs = {"num_iterations": 4, "num_gens": 12_000, "burn": 10_000}
sweep = varied.vary({"ratio": ratios}, measure=cooperators, **runs, seed=1)

# %%
# The result
# ----------

print(" r    on the lattice    well mixed, 1 - r")
for row in zip(ratios, sweep.data[:, 0], sweep.errors[:, 0], 1 - ratios, strict=True):
    print("{:.1f}   {:.4f} ± {:.4f}   {:.1f}".format(*row))
print("Published: a lattice often inhibits cooperation")

ax = sweep.plot(y_label="Share of cooperators")
ax.plot([0, 1], [1, 0], "k--", label="Well mixed, $1 - r$")
ax.set(xlabel="Cost-to-benefit ratio $r$", xlim=(0, 1))
ax.legend()
ax.figure.savefig("snowdrift_lattice.png", dpi=200)

# %%
# The two columns are meant to differ: that is the paper's finding. In our runs, the lattice is above
# the exact well-mixed share only at small r, and has no cooperators at large r.
