"""What every graph of a result does: get its panels, draw on them, and dress them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from dypy._input import checks
from dypy.plotting._options import Options
from dypy.plotting._settings import chosen
from dypy.plotting._style import figure_of, finish, literal
from dypy.plotting._text import Label, source_of
from dypy.plotting._windows import Size, new_figure

_GRID = {"color": "#808080", "alpha": 0.35, "linewidth": 0.6}


class Graph(ABC):
    """`count` panels of `panel_size` inches, in rows of `columns`, and `key_width` inches for legends."""

    name: ClassVar[str]
    own_options: ClassVar[tuple[str, ...]]  # besides those of every graph
    projection: ClassVar[str | None] = None
    is_by_row: ClassVar[bool] = False  # whether the panels of one row share a title

    options: Options
    count = 1
    columns = 1
    panel_size: Size = (4.9, 3.3)
    key_width = 0.0

    def y_label(self, default: str) -> str:
        return literal(default if self.options.y_label is None else self.options.y_label)

    @abstractmethod
    def draw(self, panels: list[Axes]) -> None: ...

    def size(self) -> Size:
        width, height = self.panel_size
        zoom = 1.2 if self.options.largefont else 1.0
        rows = math.ceil(self.count / self.columns)
        return zoom * width * self.columns + self.key_width, zoom * (height * rows + 0.3 * bool(self.options.title))

    def plot(self, ax: object) -> Axes | np.ndarray:
        """Draw on `ax`, or on a new figure. Return the axes, or an array of them if there are several."""
        if ax is None:
            panels = self.fill(new_figure(self.size()))
        else:
            panels = self.checked_panels(ax)
            self._complete(panels, None)
        return panels[0] if len(panels) == 1 else np.array(panels, dtype=object)

    def fill(self, figure: Figure) -> list[Axes]:
        grid = figure.add_gridspec(math.ceil(self.count / self.columns), self.columns)
        panels = [figure.add_subplot(grid[index], projection=self.projection) for index in range(self.count)]
        self._complete(panels, figure)
        return panels

    def checked_panels(self, ax: object) -> list[Axes]:
        panels = list(np.ravel(np.array(ax, dtype=object)))
        if not all(isinstance(panel, Axes) for panel in panels):
            raise TypeError(checks.refusal("ax", "matplotlib axes, or a list of them", ax))
        if len(panels) != self.count:
            raise ValueError(f"ax must be {self.count} axes, one for each panel of {self.name}; got {len(panels)}")
        if any((panel.name == "3d") != (self.projection == "3d") for panel in panels):
            allowed = f"axes made {'with' if self.projection else 'without'} projection='3d' for {self.name}"
            raise ValueError(checks.refusal("ax", allowed, ax))
        return panels

    def _complete(self, panels: list[Axes], own_figure: Figure | None) -> None:
        self.draw(panels)
        options = self.options
        font = {"fontsize": options.font_size} if options.font_size else {}
        if callable(options.title):
            for index, panel in enumerate(panels):
                text = options.title(index // self.columns if self.is_by_row else index)
                panel.set_title(_title(text, self._inches_across(panel, own_figure)))
        elif options.title and own_figure and len(panels) > 1:
            own_figure.suptitle(_title(options.title, own_figure.get_figwidth()), **font)
        elif options.title:
            title, below = (
                _title(options.title, self._inches_across(panels[0], own_figure)),
                source_of(panels[0].get_title()),
            )
            panels[0].title.set_text(title.followed_by(f"\n{below}") if below else title)
        for panel in panels:
            if options.grid:
                panel.set_axisbelow(False if options.area else "line")
                panel.grid(True, **{name: chosen(f"grid.{name}", ours) for name, ours in _GRID.items()})
            elif options.grid is not None:
                panel.grid(False)
            set_font_size(panel, options)
        finish(panels[0], options.save)

    def _inches_across(self, panel: Axes, own_figure: Figure | None) -> float:
        inches = panel.bbox.width / figure_of(panel).dpi
        return inches if own_figure is None else min(inches, self.panel_size[0] - 0.5)


def _title(text: str, inches: float) -> Label:
    """matplotlib's own wrapping would break a formula, and leaves a long word whole."""
    points = FontProperties(size=rcParams["axes.titlesize"]).get_size_in_points()
    return literal(text, width=max(round(inches * 72 / (0.5 * points)), 20), lines=5)


def set_font_size(ax: Any, options: Options) -> None:
    if options.font_size:
        ax.tick_params(labelsize=options.font_size)
        ax.title.set_fontsize(options.font_size)
        for axis in (ax.xaxis, ax.yaxis, *([ax.zaxis] if ax.name == "3d" else [])):
            axis.label.set_fontsize(options.font_size)
            axis.offsetText.set_fontsize(options.font_size)


def add_reference_lines(ax: Axes, lines: Sequence[Sequence[float]]) -> None:
    """They leave the limits as they are, and a white edge shows them on dark colours."""
    edge = [withStroke(linewidth=2.4, foreground="white")]
    for x0, x1, y0, y1 in lines:
        ax.add_artist(Line2D([x0, x1], [y0, y1], color="black", linewidth=1.2, path_effects=edge, zorder=3))
