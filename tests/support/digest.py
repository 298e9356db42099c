"""Prints a digest of seeded runs through every kernel, for comparing one build with another."""

from hashlib import sha256

from jobs import JOBS, WIDE_RING, many

from dypy import NetworkDynamics, VariedGame, games
from dypy.measures import MeanPayoff

digest = sha256()
for name in JOBS:
    result = many(name)
    for array in (*result.final_counts, *result.frequencies, *result.payoffs, *result.mean_payoffs):
        digest.update(array.tobytes())
    sim, size = JOBS[name]
    digest.update(sim.measure(MeanPayoff(), 9, 30, size, seed=0).by_run.tobytes())
varied = VariedGame(
    games.HawkDove, NetworkDynamics, dynamics_kwargs={"network": WIDE_RING, "rule": "fermi", "mu": 1e-3}
)
digest.update(varied.vary({"V": (0.5, 5, 19)}, None, 2, 9000, measure=MeanPayoff(), seed=0).data.tobytes())
print(digest.hexdigest())
