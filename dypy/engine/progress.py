"""The progress bar. tqdm is imported only once a job has run long enough to need it."""

import sys
import time
from typing import Any

_DELAY_SECONDS = 1.5
_FORMAT = "{l_bar}{bar}| {elapsed}<{remaining}"


class Progress:
    """`wanted` is True for a bar at once, False for none, and None for one in a terminal or a notebook."""

    def __init__(self, runs: int, wanted: bool | None) -> None:
        self._runs, self._done = runs, 0.0
        self._enabled = _is_interactive() if wanted is None else wanted
        self._due = time.monotonic() + (0 if wanted else _DELAY_SECONDS)
        self._bar: Any = None

    def report(self, runs: float) -> None:
        self._done = min(self._done + runs, self._runs)
        if self._bar is not None:
            self._bar.update(min(runs, self._runs - self._bar.n))
        elif self._enabled and time.monotonic() >= self._due:
            self._bar = _tqdm()(total=self._runs, initial=self._done, bar_format=_FORMAT, leave=False)

    def restart_from(self, runs: int) -> None:
        self._done = runs
        if self._bar is not None:
            self._bar.n = runs

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def _is_interactive() -> bool:
    return _in_notebook() or bool(getattr(sys.stderr, "isatty", bool)())


def _tqdm() -> Any:
    from importlib import import_module
    from importlib.util import find_spec

    # tqdm.auto warns in a notebook that has no widgets.
    return import_module("tqdm.auto" if _in_notebook() and find_spec("ipywidgets") else "tqdm").tqdm
