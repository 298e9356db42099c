"""The progress bar. tqdm is imported only once a job has run long enough to need it."""

import sys
import time
from typing import Any

_DELAY_SECONDS = 1.5
_FORMAT = "{l_bar}{bar}| {elapsed}<{remaining}"
_OPEN_ENDED = "{l_bar}{bar}| {elapsed}{postfix}"


class Progress:
    """`wanted` is True for a bar at once, False for none, and None for one in a terminal or a notebook.

    Of runs that go on until they are decided, nobody knows the time that is left, so the bar counts them instead.
    """

    def __init__(self, runs: int, wanted: bool | None, is_open_ended: bool) -> None:
        self._runs, self._done, self._is_open_ended = runs, 0.0, is_open_ended
        # Under pythonw there is no console to write to.
        self._enabled = sys.stderr is not None and (_is_interactive() if wanted is None else wanted)
        self._due = time.monotonic() + (0 if wanted else _DELAY_SECONDS)
        self._bar: Any = None

    def report(self, runs: float) -> None:
        self._done = min(self._done + runs, self._runs)
        if self._bar is not None:
            self._bar.set_postfix_str(self._runs_left(), refresh=False)
            self._bar.update(min(runs, self._runs - self._bar.n))
        elif self._enabled and time.monotonic() >= self._due:
            # With `miniters=0` the clock goes on while no run ends.
            shape = {"bar_format": _OPEN_ENDED if self._is_open_ended else _FORMAT, "leave": False, "miniters": 0}
            self._bar = _tqdm()(total=self._runs, initial=self._done, postfix=self._runs_left(), **shape)

    def restart_from(self, runs: int) -> None:
        self._done = runs
        if self._bar is not None:
            self._bar.n = runs

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _runs_left(self) -> str:
        return f"{self._runs - round(self._done):,} of {self._runs:,} runs left"


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def _is_interactive() -> bool:
    return _in_notebook() or bool(getattr(sys.stderr, "isatty", bool)())


def _tqdm() -> Any:
    from importlib import import_module
    from importlib.util import find_spec

    # tqdm.auto warns in a notebook that has no widgets.
    bar = import_module("tqdm.auto" if _in_notebook() and find_spec("ipywidgets") else "tqdm").tqdm
    # Its usual lock is also one between processes, and making that fixes multiprocessing's start method.
    # Its monitor is a thread that would outlast the job.
    lock = import_module("tqdm.std").TqdmDefaultWriteLock.th_lock
    return type("Bar", (bar,), {"_lock": lock, "monitor_interval": 0})
