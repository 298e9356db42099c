"""Refusing work that cannot fit in memory, before it starts."""

import sys

from dypy._input import control_groups

# Smaller needs are not worth the cost of asking the system.
_ALWAYS_FITS = 64 * 2**20


class Share:
    """This process's part of the free memory. Processes that work side by side would each count on all of it."""

    processes = 1
    was_exceeded = False  # The user's code may have caught the refusal, which a lone process would not have met.


def available_bytes() -> int:
    """The least that the machine, a container, a batch job and the process's own limits leave free."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available, control_groups.free_bytes(used.rss)]
    if sys.platform == "linux":
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                room.append(limit - taken)
    return max(0, int(min(room)))


def fits(needed: float) -> bool:
    return needed <= _ALWAYS_FITS or needed * Share.processes <= available_bytes()


def require(needed: float, what: str, advice: str) -> None:
    if not fits(needed):
        Share.was_exceeded = Share.processes > 1
        raise ValueError(
            f"{what} must fit in the {available_bytes() / 1e9:,.2f} GB of memory that is free; "
            f"got a need of {needed / 1e9:,.2f} GB. {advice}"
        )
