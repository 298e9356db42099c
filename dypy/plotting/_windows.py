"""The life of a figure: made, shown where someone can see it, and let go of."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakSet

import matplotlib
from matplotlib.backends.registry import BackendFilter, backend_registry
from matplotlib.figure import Figure

from dypy.plotting._settings import chosen

Size = tuple[float, float]

# Half of the number at which matplotlib starts to warn.
_MOST_OPEN = 10

_ours: WeakSet[Figure] = WeakSet()


def can_show() -> bool:
    """Whether there is a display or a notebook."""
    return _may_use_pyplot() and not _writes_files_only()


def new_figure(size: Size) -> Figure:
    """pyplot's new current figure. Older ones made here are closed, which leaves them fit to edit and save."""
    if not _may_use_pyplot():
        return Figure(**_shape(size))
    from matplotlib import pyplot
    from matplotlib._pylab_helpers import Gcf

    # pyplot's own way to list its figures would change which of them is current.
    managed = [manager.canvas.figure for manager in Gcf.get_all_fig_managers()]
    ours = [figure for figure in managed if figure in _ours]
    for old in ours if _writes_files_only() else ours[: 1 - _MOST_OPEN]:
        if _is_inline():
            _display(old)
        pyplot.close(old)
    figure = pyplot.figure(**_shape(size))
    _ours.add(figure)
    return figure


@contextmanager
def passing_figure(size: Size) -> Iterator[Figure]:
    """A figure that is shown at the end if it can be, and leaves the caller's own figures as they were."""
    if not can_show():
        yield Figure(**_shape(size))
        return
    from matplotlib import pyplot

    current = pyplot.gcf() if pyplot.get_fignums() else None
    figure = new_figure(size)
    stays_open = False
    try:
        yield figure
        stays_open = _show(figure)
    finally:
        if not stays_open:
            pyplot.close(figure)
        if current is not None and pyplot.fignum_exists(current.number):
            pyplot.figure(current)


def hide_in_notebook(figure: Figure) -> None:
    """For a figure that is shown in another way, and not as a still at the end of the cell."""
    if _may_use_pyplot() and _is_inline():
        sys.modules["matplotlib.pyplot"].close(figure)


def _shape(size: Size) -> dict[str, Any]:
    return {"figsize": chosen("figure.figsize", size), "layout": "constrained"}


def _show(figure: Figure) -> bool:
    """Show this figure alone, and return whether it is still being looked at."""
    from matplotlib import pyplot

    if _is_inline():
        _display(figure)
        return False
    if figure.canvas.required_interactive_framework is None:  # a browser, or an editor's pane
        pyplot.show()
        return True
    figure.show()
    if matplotlib.is_interactive():
        return True
    # pyplot.show would open the user's unfinished figures too, and Tk's own loop outlives the window.
    while pyplot.fignum_exists(figure.number):
        figure.canvas.flush_events()
        time.sleep(0.01)
    return False


def _display(figure: Figure) -> None:
    sys.modules["IPython.display"].display(figure)


def _may_use_pyplot() -> bool:
    # Windows belong to the main thread, and pyplot's list of figures has no lock.
    return threading.current_thread() is threading.main_thread()


def _writes_files_only() -> bool:
    backend = matplotlib.get_backend().lower()
    return backend in backend_registry.list_builtin(BackendFilter.NON_INTERACTIVE)  # type: ignore[no-untyped-call]


def _is_inline() -> bool:
    return matplotlib.get_backend().endswith("inline") and "IPython.display" in sys.modules
