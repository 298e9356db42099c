"""Prints a digest of seeded runs through every kernel, for comparing one build with another."""

from hashlib import sha256

from jobs import JOBS, many

digest = sha256()
for name in JOBS:
    result = many(name)
    for array in (*result.final_counts, *result.frequencies, *result.payoffs):
        digest.update(array.tobytes())
print(digest.hexdigest())
