"""A seed as netCDF can store it, and as `seed=` takes it back."""

import re

from dypy._input import checks

# The format that SciPy writes has no wider integers.
NETCDF_INTEGERS = 2**31
_LONG_NUMBER = re.compile(r"[1-9][0-9]{9,18}|0x[0-9a-f]{16,}")


def as_attribute(seed: int) -> int | str:
    if seed < NETCDF_INTEGERS:
        return seed
    return str(seed) if seed < 2**63 else hex(seed)


def checked_seed(seed: object) -> int:
    if isinstance(seed, str) and _LONG_NUMBER.fullmatch(seed):
        return int(seed, 0)
    return checks.integer("seed", seed, 0)
