"""Starting OpenMP's threads, which the runtime cannot be trusted to do safely.

It keeps a team for each thread that leads one. It ends the whole process if a member cannot start, and after a fork
it waits for ever for the members that the parent had.
"""

import os
import re
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar

from dypy._kernels import machine
from dypy._kernels.affinity import keeping_affinity

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

_Outcome = TypeVar("_Outcome")

_FORKED_WITHOUT_EXEC = 0x40  # among Linux's flags of a process


def _began_as_fork() -> bool:
    with suppress(OSError, ValueError, IndexError), open("/proc/self/stat", "rb") as file:
        if flags := int(file.read().rpartition(b")")[2].split()[6]):  # Some sandboxes show none.
            return bool(flags & _FORKED_WITHOUT_EXEC)
    return "multiprocessing" in sys.modules and sys.modules["multiprocessing"].parent_process() is not None


def _stack_bytes() -> int:
    """Of each of the runtime's threads; 0 for the system's default."""
    for name in ("OMP_STACKSIZE", "GOMP_STACKSIZE"):
        if size := re.fullmatch(r"\s*([0-9]{1,15})\s*([bkmg]?)\s*", os.environ.get(name, "").lower()):
            return min(int(size[1]) << 10 * "bkmg".index(size[2] or "k"), sys.maxsize)
    return 0


class _Led(threading.local):
    members = 0  # of this thread's team, beside itself


_UNFORKED_PROCESS = None if _began_as_fork() else os.getpid()
_STACK_BYTES = _stack_bytes()
_led = _Led()


class Team:
    """Up to `size` threads. The caller leads them, unless it must stay free for Ctrl-C or has come through a fork."""

    def __init__(self, size: int, frees_caller: bool) -> None:
        self._leader: ThreadPoolExecutor | None = None
        if frees_caller or (size > 1 and os.getpid() != _UNFORKED_PROCESS):
            self._leader = _new_leader()
            size = size if self._leader else 1
        self.size = self.lead(_gather, size) if size > 1 else 1

    def lead(self, work: Callable[..., _Outcome], *arguments: object) -> _Outcome:
        """Call `work` on the thread whose team this is."""
        if self._leader is None:
            return work(*arguments)
        from dypy.engine.waiting import outcome_of

        return outcome_of(self._leader.submit(work, *arguments))

    def close(self) -> None:
        if self._leader is not None:
            self._leader.shutdown()


def _new_leader() -> "ThreadPoolExecutor | None":
    """None if no thread can start."""
    from concurrent.futures import ThreadPoolExecutor

    leader = ThreadPoolExecutor(1)
    try:
        leader.submit(int)
    except RuntimeError:
        return None
    return leader


def _gather(size: int) -> int:
    """The size of the team that was started. It takes at most half of the threads for which there is room."""
    members = size - 1
    if members > _led.members:
        room = _led.members + machine.threads_that_start(2 * members - _led.members, _STACK_BYTES)
        members = room // 2
    if members and members != _led.members:
        with keeping_affinity():
            machine.start_team(members + 1)
        _led.members = members
    return members + 1
