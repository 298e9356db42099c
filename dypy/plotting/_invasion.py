"""The invasion diagram of the rare-mutation limit."""

import math
from itertools import permutations
from os import PathLike
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, FancyArrowPatch

from dypy._input.checks import Floats, refusal
from dypy.analysis import RareMutationLimit
from dypy.plotting._style import GREY, axes_for, checked_path, colours, finish, legend_beside, literal

_MOST_STRATEGIES = 60
_MOST_NUMBERED = 6
# Within this of 1 / N, in relative terms, a fixation probability is neutral up to rounding.
_NEUTRAL = 1e-9
_BEND = 0.12
_INK = "#333333"


def invasion_diagram(
    limit: RareMutationLimit, *, ax: Axes | None = None, save: str | PathLike[str] | None = None
) -> Axes:
    """Draw each strategy with its share of time, and return the axes.

    An arrow leads from a resident to each mutant that takes over more often than a neutral one would. With up to
    six strategies, its number says how many times as often. A dashed line stands for neutral drift.
    """
    if not isinstance(limit, RareMutationLimit):
        raise TypeError(refusal("limit", "what analysis.rare_mutation_limit returns", limit))
    strategies = len(limit.labels)
    if strategies > _MOST_STRATEGIES:
        raise ValueError(
            f"invasion_diagram takes at most {_MOST_STRATEGIES} strategies; got {strategies}. "
            "Draw limit.fixation as a heat map instead."
        )
    path = None if save is None else checked_path(save)
    ax = axes_for(ax, (6.4, 4.4) if strategies <= 12 else (9, 7.5))
    angles = np.pi / 2 + 2 * np.pi * (np.arange(strategies) + (strategies % 2 == 0) / 2) / strategies
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    nodes = _draw_strategies(ax, limit, places)

    entries: dict[str, Artist] = {}
    excess = limit.log_fixation + math.log(limit.pop_size)
    neutral = np.abs(excess) <= _NEUTRAL
    for resident, mutant in permutations(range(strategies), 2):
        link: dict[str, Any] = {"posA": places[resident], "posB": places[mutant], "mutation_scale": 12}
        link |= {"patchA": nodes[resident], "patchB": nodes[mutant]}
        if excess[resident, mutant] > _NEUTRAL:
            bend = _BEND * (excess[mutant, resident] > _NEUTRAL)
            width = (0.6 + 1.6 * excess[resident, mutant] / excess.max()) * min(1, 6 / strategies)
            curve = f"arc3,rad={bend}"
            ax.add_patch(FancyArrowPatch(color=_INK, lw=width, arrowstyle="-|>", connectionstyle=curve, **link))
            key = "Resident to favoured mutant"
            if strategies <= _MOST_NUMBERED:
                _number(ax, places[resident], places[mutant], bend, math.exp(excess[resident, mutant]))
                key += ",\nwith fixation probability \N{MULTIPLICATION SIGN} N"
            entries[key] = Line2D([], [], color=_INK, marker=">", ms=5)
        elif neutral[resident, mutant] and not (mutant < resident and neutral[mutant, resident]):
            style = "-" if neutral[mutant, resident] else "-|>"
            ax.add_patch(FancyArrowPatch(color=GREY, ls="--", arrowstyle=style, **link))
            entries["Neutral"] = Line2D([], [], color=GREY, ls="--")
    ax.set(xlim=(-1.9, 1.9), ylim=(places[:, 1].min() - 0.5, places[:, 1].max() + 0.5), aspect="equal")
    ax.set_axis_off()
    if entries:
        legend_beside(ax, list(entries.values()), list(entries), bbox_to_anchor=(0.76, 1.05), fontsize="small")
    finish(ax, path)
    return ax


def _draw_strategies(ax: Any, limit: RareMutationLimit, places: Floats) -> list[Circle]:
    """Circles whose area grows with the share of time, and their labels on the outside."""
    count, nodes = len(places), []
    largest = min(0.22, 2.6 / count)
    for place, label, share, colour in zip(places, limit.labels, limit.probabilities, colours(count), strict=True):
        radius = largest * math.sqrt(0.1 + 0.9 * share / limit.probabilities.max())
        nodes.append(ax.add_patch(Circle(tuple(place), radius, facecolor=colour, edgecolor=_INK, zorder=3)))
        percent = "<0.1%" if 0 < share < 0.0005 else ">99.9%" if 0.9995 <= share < 1 else f"{share:.1%}"
        if count <= 12:
            side = np.sign(np.round(place[1], 1))
            at = place + (radius + 0.05) * np.array([0, side] if side and count <= 4 else place)
            across = "center" if count <= 4 and side or abs(place[0]) < 0.1 else "left" if place[0] > 0 else "right"
            ax.text(*at, f"{literal(label)}\n{percent}", ha=across, va=("top", "center", "bottom")[int(side) + 1])
        else:
            turn = math.degrees(math.atan(place[1] / place[0]))
            options = {"rotation": turn, "rotation_mode": "anchor", "va": "center", "fontsize": "x-small"}
            across = "left" if place[0] > 0 else "right"
            ax.text(*place * (1.03 + largest), f"{literal(label)}, {percent}", ha=across, **options)
    return nodes


def _number(ax: Any, start: Floats, end: Floats, bend: float, multiple: float) -> None:
    """Off the arrow's middle, where it would meet the number of an arrow that crosses it."""
    along, step = 0.4, end - start
    at = start + along * step + 2 * along * (1 - along) * bend * np.array([step[1], -step[0]])
    # Enough digits to tell it from 1.
    digits = max(0, 1 - math.floor(math.log10(multiple - 1))) if multiple < 11 else 0
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none"}
    ax.text(*at, f"{multiple:,.{digits}f}", ha="center", va="center", fontsize="small", bbox=box, zorder=4)
