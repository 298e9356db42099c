"""The invasion diagram of the rare-mutation limit."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.text import Text

from dypy._input.checks import FilePath, Floats, Ints, refusal
from dypy._input.keywords import public_call
from dypy.analysis import RareMutationLimit
from dypy.analysis._rare_mutation import log_multiples_of_neutral, profiles_of
from dypy.plotting._crowding import fit_labels, place_along
from dypy.plotting._settings import ink, paper
from dypy.plotting._style import GREY, axes_for, checked_path, colours, finish, legend_beside, literal

_MOST_STRATEGIES = 60
_MOST_NUMBERED = 6
_MOST_LABELLED_IN_PLACE = 8
# Within this of 1 / N, in relative terms, a fixation probability is neutral up to rounding.
_NEUTRAL = 1e-9
_BEND = 0.12
_ALONG = np.linspace(0, 1, 41)[:, None]


@public_call
def invasion_diagram(limit: RareMutationLimit, *, ax: Axes | None = None, save: FilePath | None = None) -> Axes:
    """Draw who invades whom when mutations are rare, and each strategy's fraction of the time.

    An arrow leads from a resident to each mutant that fixes more often than a neutral one would. With up to six
    strategies, its number says how many times as often. A dashed line stands for neutral drift.

    Parameters
    ----------
    limit : RareMutationLimit
        With up to 60 strategies. With several player types, a circle is a profile: one strategy for each type.
    ax : Axes, optional
        Where to draw. By default a new figure is made.
    save : str or path, optional
        Where to write the figure.

    Returns
    -------
    Axes
        The axes drawn on.

    Examples
    --------
    >>> from dypy import GameDynamicsWrapper, Moran, analysis, games, plotting
    >>> limit = analysis.rare_mutation_limit(GameDynamicsWrapper(games.RepeatedPrisonersDilemma, Moran))
    >>> ax = plotting.invasion_diagram(limit, save="invasions.png")
    """
    if not isinstance(limit, RareMutationLimit):
        raise TypeError(refusal("limit", "what analysis.rare_mutation_limit returns", limit))
    shares, count = limit.probabilities.ravel(), limit.probabilities.size
    if count > _MOST_STRATEGIES:
        what, instead = ("strategies", "fixation") if limit.probabilities.ndim == 1 else ("profiles", "probabilities")
        raise ValueError(
            f"invasion_diagram takes at most {_MOST_STRATEGIES} {what}; got {count}. "
            f"Draw limit.{instead} as a heat map instead."
        )
    path = None if save is None else checked_path(save)
    ax = axes_for(ax, (6.4, 4.6) if count <= _MOST_LABELLED_IN_PLACE else (9.5, 7.5))
    ax.set_axis_off()
    angles = np.pi / 2 + 2 * np.pi * (_seats(limit.probabilities.shape) + (count % 2 == 0) / 2) / count
    places = np.column_stack([np.cos(angles), np.sin(angles)]).round(12)
    # A circle's area grows with the share of time.
    radii = min(0.22, 2.6 / count) * np.sqrt(0.1 + 0.9 * shares / shares.max())
    for place, radius, colour in zip(places, radii, colours(count), strict=True):
        ax.add_patch(Circle(tuple(place), radius, facecolor=colour, edgecolor=ink(), zorder=3))
    labels = _name_strategies(ax, profiles_of(limit), shares, places, radii)

    excess = log_multiples_of_neutral(limit)
    favoured, neutral = excess > _NEUTRAL, np.abs(excess) <= _NEUTRAL
    entries: dict[str, Artist] = {}
    numbers = []
    if favoured.any():
        links = np.argwhere(favoured)
        curves = [_curve(places[link], radii[link], _BEND * favoured[link[1], link[0]]) for link in links]
        widths = (0.6 + 1.6 * excess[favoured] / excess.max()) * min(1, 6 / count)
        ax.add_collection(LineCollection(curves, colors=ink(), linewidths=widths, gid="favoured"), autolim=False)
        _add_heads(ax, curves, ink(), count)
        key = "Resident to favoured mutant"
        if count <= _MOST_NUMBERED:
            numbers = [(_number(ax, math.exp(own)), curve) for own, curve in zip(excess[favoured], curves, strict=True)]
            key += ",\nwith fixation probability \N{MULTIPLICATION SIGN} N"
        entries[key] = Line2D([], [], color=ink(), marker=">", ms=5)
    if neutral.any():
        one_way = [_curve(places[link], radii[link], 0) for link in np.argwhere(neutral & ~neutral.T)]
        both_ways = [_curve(places[link], radii[link], 0) for link in np.argwhere(np.triu(neutral & neutral.T))]
        lines = LineCollection(one_way + both_ways, colors=GREY, linestyles="--", linewidths=min(1, 12 / count))
        ax.add_collection(lines, autolim=False).set_gid("neutral")
        _add_heads(ax, one_way, GREY, count)
        entries["Neutral"] = Line2D([], [], color=GREY, ls="--")
    if entries:
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "frameon": False, "borderaxespad": 0}
        legend_beside(ax, list(entries.values()), list(entries), fontsize="small", **below)
    finish(ax)
    fit_labels(ax, labels, np.vstack([places - radii[:, None], places + radii[:, None]]))
    place_along(ax, numbers)
    finish(ax, path)
    return ax


def _seats(shape: tuple[int, ...]) -> Ints:
    """Each profile's place in the ring. Neighbours differ in one type alone, so that fewer arrows cross."""
    seats = np.zeros((), dtype=np.int64)
    for count in shape:
        earlier, forwards = seats[..., None], np.arange(count)
        seats = earlier * count + np.where(earlier % 2, forwards[::-1], forwards)
    return seats.ravel()


def _name_strategies(
    ax: Axes, profiles: list[tuple[str, ...]], shares: Floats, places: Floats, radii: Floats
) -> list[Text]:
    """Labels go to the left and right of the ring. Where there are many, they are evenly stacked, with leaders."""
    sides, is_crowded = np.sign(places[:, 0]), len(places) > _MOST_LABELLED_IN_PLACE
    anchors = places + (radii + 0.05)[:, None] * np.column_stack([sides, sides == 0])
    if is_crowded:
        for side in (-1, 1):
            own = np.flatnonzero(sides == side)
            heights = np.linspace(-1.15, 1.15, 2 * len(own) + 1)[1::2]
            anchors[own[np.argsort(places[own, 1])]] = np.column_stack([side * np.sqrt(1.75 - heights**2), heights])
        anchors[sides == 0] = 0, 1.28
        leaders = list(np.stack([places, anchors - 0.02 * np.column_stack([sides, sides == 0])], axis=1))
        ax.add_collection(LineCollection(leaders, colors=GREY, linewidths=0.4), autolim=False)
    texts = []
    for profile, share, (x, y), side in zip(profiles, shares, anchors, sides, strict=True):
        percent = "<0.1%" if 0 < share < 0.0005 else ">99.9%" if 0.9995 <= share < 1 else f"{share:.1%}"
        parts = [part for label in profile for part in (" / ", label)][1:]
        if is_crowded:
            text = literal(*parts, width=50, lines=1).followed_by(f", {percent}")
        else:
            text = literal(*parts, width=22, lines=4).followed_by(f"\n{percent}")
        across, up = ("right", "center", "left")[int(side) + 1], "center" if side else "bottom"
        texts.append(ax.text(x, y, text, ha=across, va=up, fontsize="small" if len(places) > 20 else None))
    return texts


def _curve(ends: Floats, radii: Floats, bend: float) -> Floats:
    """Points along an arc from the edge of one circle to that of another."""
    step = ends[1] - ends[0]
    first, last = (radii + 0.02) / np.hypot(*step)
    along = first + (1 - last - first) * _ALONG
    curve: Floats = ends[0] + along * step + 2 * along * (1 - along) * bend * np.array([step[1], -step[0]])
    return curve


def _add_heads(ax: Axes, curves: list[Floats], colour: str, strategies: int) -> None:
    """Each curve is shortened, so that its end does not blunt its head."""
    heads = []
    for curve in curves:
        tip, step = curve[-1].copy(), curve[-1] - curve[-2]
        back = -step / np.hypot(*step) * min(0.1, 1.6 / strategies)
        heads.append([tip, tip + back + 0.35 * back[::-1] * (1, -1), tip + back - 0.35 * back[::-1] * (1, -1)])
        curve[np.hypot(*(curve - tip).T) < np.hypot(*back)] = tip + back
    ax.add_collection(PolyCollection(heads, facecolors=colour, edgecolors="none", zorder=2.5), autolim=False)


def _number(ax: Axes, multiple: float) -> Text:
    digits = max(0, 1 - math.floor(math.log10(multiple - 1))) if multiple < 11 else 0  # enough to tell it from 1
    box = {"boxstyle": "round,pad=0.15", "facecolor": paper(), "edgecolor": "none"}
    return ax.text(0, 0, f"{multiple:,.{digits}f}", ha="center", va="center", fontsize="small", bbox=box, zorder=4)
