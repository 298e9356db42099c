"""Prints a digest of seeded runs through every kernel, for comparing one build with another."""

from hashlib import sha256

from jobs import JOBS, many

from dypy.measures import MeanPayoff

digest = sha256()
for name in JOBS:
    result = many(name)
    for array in (*result.final_counts, *result.frequencies, *result.payoffs, *result.mean_payoffs):
        digest.update(array.tobytes())
    sim, size = JOBS[name]
    digest.update(sim.measure(MeanPayoff(), 9, 30, size, seed=0).by_run.tobytes())
print(digest.hexdigest())
