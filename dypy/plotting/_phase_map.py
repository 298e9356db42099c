"""A sweep of two parameters in one panel, coloured by the strategies that survive."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_hex, to_rgb, to_rgba_array
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from numpy.typing import NDArray

from dypy._input.checks import Floats, Ints
from dypy._input.warn import warn
from dypy.plotting._options import GraphOptions
from dypy.plotting._panels import Palette, Panels, Scale
from dypy.plotting._phases import Phase, PlayerType, phases_of, player_types
from dypy.plotting._style import GREY, MOST_DISTINCT, add_legend, colours, legend_inches
from dypy.plotting._text import Label, literal
from dypy.results import SweepResult
from dypy.results._uncertainty import MEAN_FREQUENCY, Quantity

_THRESHOLD = 0.01
_PANEL = (4.0, 3.6)  # inches
_LINE_INCHES = 0.23  # in a legend
_MOST_LISTED = 12
_WIDEST_NAME = 60  # letters
_UNTOLD = "#eeeeee"  # where the runs differ
_HATCH: dict[str, Any] = {"hatch": "////", "edgecolor": "#333333", "linewidth": 0}
# From red, green and blue to lightness and two axes of hue. Red against green counts least, as many cannot see it.
_APPEARANCE = np.array([[0.3, 0.59, 0.11], [0.25, 0.25, -0.5], [0.2, -0.2, 0]])
_FAR_ENOUGH = 0.2


def check_quantity(quantity: Quantity) -> None:
    if quantity.name != MEAN_FREQUENCY:
        raise ValueError(
            f"a phase map needs the strategies' shares; got {quantity.name!r}. Sweep with "
            "measure=measures.Frequencies(), or draw this one with type='heatmap'."
        )


def phase_map(result: SweepResult, panels: Panels) -> None:
    check_quantity(result.uncertainty.quantity)
    options = panels.options
    threshold = _threshold(result, options)
    across, up = (Scale(name, values) for name, values in result.axes.items())
    means, variances = _moments(result, across, up)
    types = player_types(result.labels, means[0])
    phases, places = phases_of(means, variances, types, threshold)
    names = [_name(phase, result.labels, types) for phase in phases]
    options.warn_of_unknown([*result.labels, *(name.source for name in names)])

    listed = _listed(phases, places)
    palette = Palette(result.labels, means, options)
    fills = _fills({names[index].source: phases[index] for index in listed}, palette, options)
    is_hatched = np.array([index in listed and _runs_differ(phase) for index, phase in enumerate(phases)])
    handles = [
        Patch(facecolor=fill, label=names[index], **(_HATCH if is_hatched[index] else {}))
        for index, fill in zip(listed, fills, strict=True)
    ]
    if len(listed) < len(phases):
        handles.append(Patch(facecolor=GREY, label=f"{len(phases) - len(listed):,} other sets"))

    heading = f"Mean share over {100 * threshold:g}%"
    ax = _panel(panels, [heading, *(str(handle.get_label()) for handle in handles)])
    by_phase = to_rgba_array([GREY] * len(phases))
    by_phase[listed] = to_rgba_array(fills)
    cells, edges = places.reshape(len(across.values), len(up.values)), (across.edges(whole=True), up.edges(whole=True))
    ax.pcolormesh(*edges, cells.T, cmap=ListedColormap(by_phase), vmin=-0.5, vmax=len(phases) - 0.5, rasterized=True)
    _hatch(ax, is_hatched[cells], *edges)
    across.mark(ax.xaxis)
    up.mark(ax.yaxis)
    _add_key(ax, handles, heading, options)


def _threshold(result: SweepResult, options: GraphOptions) -> float:
    if options.threshold is not None:
        return options.threshold
    fixed = result.parameters.get("dynamics_kwargs", {})
    varied = result.parameters.get("varied", {}).get("dynamics_kwargs", {})
    swept = {*varied.get("independent", ()), *varied.get("dependent", ())}
    is_set = (isinstance(fixed.get(name), np.ndarray) or fixed.get(name) for name in ("mu", "mutation_matrix"))
    if "mu" in swept or any(is_set):
        warn(
            f"under mutation no strategy dies out for good, and the phase map counts each with a mean share over "
            f"{_THRESHOLD:.0%}. Give a threshold above the share that mutation alone keeps up."
        )
    return _THRESHOLD


def _moments(result: SweepResult, across: Scale, up: Scale) -> tuple[Floats, Floats]:
    """The shares' means and their variances between runs, as [point, label]. A repeated value's runs are pooled."""
    variances = np.nan_to_num(result.errors) ** 2 * (result.uncertainty.runs - 1)
    means, squares = (
        up.arranged(across.arranged(values, 0), 1).reshape(-1, len(result.labels))
        for values in (result.data, result.data**2 + variances)
    )
    return means, np.maximum(squares - means**2, 0)


def _strategies(phase: Phase) -> list[int]:
    return [strategy for survivors in phase for strategy in survivors.strategies]


def _runs_differ(phase: Phase) -> bool:
    return not phase or any(survivors.exclude_each_other for survivors in phase)


def _name(phase: Phase, labels: Sequence[str], types: list[PlayerType]) -> Label:
    """Each label is a part of its own, so that the dollar signs of two never make a formula."""
    if not phase:
        return literal("Runs differ")
    parts = []
    for survivors, (prefix, _) in zip(phase, types, strict=True):
        parts += ["; ", prefix]
        names = [labels[strategy].removeprefix(prefix) for strategy in survivors.strategies] or ["None"]
        for place, name in enumerate(names):
            if place:
                parts.append(" or " if survivors.exclude_each_other else " + ")
            parts += ["(", name, ")"] if " + " in name or " or " in name else [name]
    return literal(*parts[1:], width=_WIDEST_NAME, lines=3)


def _listed(phases: list[Phase], places: Ints) -> list[int]:
    """The indices of those with the most points, in the legend's order: the simplest first."""

    def order(index: int) -> tuple[object, ...]:
        phase = phases[index]
        return not phase, _runs_differ(phase), len(_strategies(phase)), phase

    points = np.bincount(places)
    # Points whose runs differ must not pass for one of the other sets.
    largest = sorted(range(len(phases)), key=lambda index: (bool(phases[index]), -points[index]))
    return sorted(largest if len(largest) <= _MOST_LISTED else largest[: _MOST_LISTED - 1], key=order)


def _fills(phases: dict[str, Phase], palette: Palette, options: GraphOptions) -> list[str]:
    """A lone strategy keeps its colour, unless another has that too. A set gets a shade of its members' blend."""
    named = options.colors if isinstance(options.colors, dict) else {}
    fills = {name: named[name] for name in phases if name in named}
    for name, phase in phases.items():
        strategies = _strategies(phase)
        if not phase:
            fills.setdefault(name, _UNTOLD)
        elif len(strategies) == 1 and strategies[0] not in palette.background:
            if (own := palette.colours[strategies[0]]) not in fills.values():
                fills.setdefault(name, own)
    # Strategies that are nowhere alone still own their colours, which other figures show.
    reserved = [_UNTOLD, *(palette.colours if len(palette.colours) <= MOST_DISTINCT else ())]
    reserved += [GREY] if len(phases) >= _MOST_LISTED - 1 else []
    for name, phase in phases.items():
        if name not in fills:
            members = [palette.colours[strategy] for strategy in _strategies(phase)] or [GREY]
            fills[name] = _blend(members, [*reserved, *fills.values()], is_pale=_runs_differ(phase))
    return [fills[name] for name in phases]


def _blend(members: list[str], taken: list[str], is_pale: bool) -> str:
    """The first shade that is far enough from the colours that are taken. Failing that, the farthest of any hue."""
    # Squares blend as light does. A plain mean of blue and red would be a muddy grey.
    mixed = np.sqrt(np.mean(np.square(list(map(to_rgb, members))), axis=0))
    bases = np.array([mixed, *map(to_rgb, colours(MOST_DISTINCT))])
    pale = 0.45 * bases + 0.55  # Hatching would not show on the others.
    shades = pale if is_pale else np.stack([0.65 * bases + 0.35, pale, 0.55 * bases, bases], axis=1).reshape(-1, 3)
    differences = (shades[:, None] - np.array(list(map(to_rgb, taken)))) @ _APPEARANCE.T
    distances = np.linalg.norm(differences, axis=-1).min(axis=1)
    return to_hex(shades[np.minimum(distances, _FAR_ENOUGH).argmax()])


def _panel(panels: Panels, legend: list[str]) -> Axes:
    """With room for the legend's texts, if they go beside it."""
    options, (width, height), key = panels.options, _PANEL, 0.0
    if not (options.has("nolegend") or options.legend_location):
        lines = sum(text.count("\n") + 1 for text in legend)
        height, key = max(height, (lines + 3) * _LINE_INCHES), legend_inches(legend, options.font_size)
    ax: Axes = panels.make((width, height), key)[0]
    return ax


def _hatch(ax: Axes, is_hatched: NDArray[np.bool_], x_edges: Floats, y_edges: Floats) -> None:
    columns, rows = np.nonzero(is_hatched)
    if len(columns):
        across, up = np.add.outer(columns, [0, 1, 1, 0]), np.add.outer(rows, [0, 0, 1, 1])
        corners = np.stack([x_edges[across], y_edges[up]], axis=-1)
        # Unlike `add_patch`, this does not walk along every edge to find the limits.
        ax.add_artist(PathPatch(Path.make_compound_path_from_polys(corners), facecolor="none", **_HATCH))


def _add_key(ax: Axes, handles: Sequence[Artist], heading: str, options: GraphOptions) -> None:
    if not options.has("nolegend"):
        place = {"loc": options.legend_location} if options.legend_location else {}
        style = {"fontsize": options.font_size, "title_fontsize": options.font_size, "alignment": "left"}
        add_legend(ax, [(None, handle) for handle in handles], title=literal(heading), **style, **place)
