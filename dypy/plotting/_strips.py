"""Strips under a trajectory, coloured by one strategy at each generation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from dypy._input.checks import Floats, Ints
from dypy.plotting._options import Options
from dypy.plotting._palette import Palette
from dypy.plotting._scale import Scale
from dypy.plotting._style import figure_of

STRIP_INCHES = 0.19  # with the gap above it


def strips_of(frequencies: Floats, payoffs: Floats, options: Options) -> dict[str, Ints]:
    """The strips asked for: each one's name, and its strategy at each recorded generation."""
    strips = {}
    if options.payoffline:
        strips["Best paid"] = payoffs.argmax(axis=1)
    if options.modestratline:
        strips["Commonest"] = frequencies.argmax(axis=1)
    if options.meanstratline:
        strips["Mean"] = np.rint(frequencies @ np.arange(frequencies.shape[1])).astype(np.int64)
    return strips


def add_strips(ax: Axes, scale: Scale, strips: dict[str, Ints], palette: Palette, options: Options) -> None:
    """The strips go between the axes and the labels of their ticks."""
    inches_up = figure_of(ax).dpi_scale_trans + ScaledTranslation(0, 0, ax.transAxes)  # type: ignore[arg-type]
    place = blended_transform_factory(ax.transAxes, inches_up)
    colours = ListedColormap(palette.colours)
    for row, (name, strategies) in enumerate(strips.items(), start=1):
        strip = ax.inset_axes((0, -row * STRIP_INCHES, 1, 0.75 * STRIP_INCHES), transform=place, sharex=ax, label=name)
        strip.pcolormesh(
            scale.edges(), [0, 1], strategies[None], cmap=colours, vmin=-0.5, vmax=colours.N - 0.5, rasterized=True
        )
        strip.set_yticks([])
        strip.grid(False)
        strip.spines[:].set_visible(False)
        strip.tick_params(bottom=row == len(strips), labelbottom=False)
        size = "medium" if options.largefont else "small"
        strip.text(1.02, 0.45, name, transform=strip.transAxes, va="center", fontsize=size)
    ax.tick_params(axis="x", length=0, pad=72 * STRIP_INCHES * len(strips) + 7)
