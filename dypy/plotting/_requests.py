"""From `graph=`, `histogram=` and `plot()` to the graph that they ask for."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from dypy._input.checks import refusal
from dypy.plotting._estimates import EstimatePoints, MeasureCurves
from dypy.plotting._histogram import Histogram
from dypy.plotting._options import Options, checked_options, warn_of_unused
from dypy.plotting._panels import Graph
from dypy.plotting._saving import is_same_file, require_latex
from dypy.plotting._sweeps import Contours, Curves, HeatMap, WireFrames
from dypy.plotting._trajectory import Trajectory
from dypy.plotting._windows import can_show, passing_figure
from dypy.results import Estimate, Result, SweepResult
from dypy.results._uncertainty import EQUILIBRIUM_SHARE

# By kind and number of swept parameters, then by type. The first type is the default.
_GRAPHS: dict[tuple[str, int], dict[str, Any]] = {
    ("trajectory", 0): {"2d": Trajectory},
    ("histogram", 0): {"2d": Histogram},
    ("sweep", 1): {"2d": Curves},
    ("sweep", 2): {"3d": WireFrames, "contour": Contours, "heatmap": HeatMap},
    ("measure", 0): {"2d": EstimatePoints},
    ("measure", 1): {"2d": MeasureCurves},
    ("measure", 2): {"heatmap": HeatMap, "contour": Contours, "3d": WireFrames},
}


def requested_drawing(
    requests: Mapping[str, object], axes: int, is_measured: bool
) -> tuple[Callable[[Any], None], list[str]]:
    """Check a call's `graph` and `histogram` now. Return what draws its result later, and which nobody would see."""
    unseen = []
    graphs: list[tuple[Callable[[Any, Options], Graph], Options]] = []
    for name, option in requests.items():
        if not isinstance(option, Mapping):
            if option is not None and (not isinstance(option, int | np.bool_ | np.integer) or option not in (0, 1)):
                raise TypeError(refusal(name, "True, False or a dict of graph options", option))
            if not option:
                continue
            option = {}
        kind = "histogram" if name == "histogram" else "measure" if is_measured else "sweep" if axes else "trajectory"
        graph_of, options = _chosen(kind, axes, option)
        if options.save:
            require_latex(options.save)
            if any(is_same_file(options.save, earlier.save) for _, earlier in graphs):
                raise ValueError(f"graph and {name} must each save to a file of its own; got {options.save} for both")
        if options.save or can_show():
            graphs.append((graph_of, options))
        else:
            unseen.append(name)

    def draw(result: Any) -> None:
        for graph_of, options in graphs:
            graph = graph_of(result, options)
            with passing_figure(graph.size()) as figure:
                graph.fill(figure)

    return draw, unseen


def plot_result(result: Result, ax: object, options: Mapping[str, object]) -> Axes | np.ndarray:
    given = dict(options)
    histogram = given.pop("histogram", None)
    further: Mapping[str, object] = {}
    if isinstance(histogram, Mapping):
        further, histogram = histogram, True
    if histogram not in (None, True, False):
        raise TypeError(refusal("histogram", "True, False or a dict of graph options", histogram))
    graph_of, checked = _chosen("histogram" if histogram else "trajectory", 0, given, further)
    return graph_of(result, checked).plot(ax)


def plot_sweep(sweep: SweepResult, ax: object, options: Mapping[str, object]) -> Axes | np.ndarray:
    is_measured = sweep.uncertainty.quantity != EQUILIBRIUM_SHARE and sweep.axes
    graph_of, checked = _chosen("measure" if is_measured else "sweep", len(sweep.axes), options)
    return graph_of(sweep, checked).plot(ax)


def plot_estimate(estimate: Estimate, ax: object, options: Mapping[str, object]) -> Axes | np.ndarray:
    graph_of, checked = _chosen("measure", 0, options)
    return graph_of(estimate, checked).plot(ax)


def _chosen(kind: str, axes: int, *given: Mapping[str, object]) -> tuple[Callable[[Any, Options], Graph], Options]:
    options = checked_options(*given)
    if (kind, axes) not in _GRAPHS:
        advice = ". Run it with graph=False, then use marginalize(name=value).plot()" if axes else ""
        raise ValueError(f"a sweep must have 1 or 2 parameters to be drawn; got {axes}{advice}")
    by_type = _GRAPHS[kind, axes]
    if options.type and options.type not in by_type:
        what = f"a sweep of {axes} parameter(s)" if axes else f"a {kind}"
        raise ValueError(refusal("type", f"{' or '.join(map(repr, by_type))} for {what}", options.type))
    graph = by_type[options.type or next(iter(by_type))]
    warn_of_unused(options, graph.own_options, graph.name)
    return graph, options
