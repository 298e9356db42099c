"""Results to draw, and ways to read a figure."""

from functools import cache

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from models import RPS, random_payoffs, simulation

import dypy
from dypy.games import CostlySignalling
from dypy.results import SweepResult


@cache
def cycles(labels=("Rock", "Paper", "Scissors"), generations=30):
    sim = simulation(dypy.MatrixGame(RPS, labels), dypy.WrightFisher, mu=0.03)
    return sim.simulate(generations, start_state=[60, 20, 20], graph=False, seed=1)


@cache
def crowd(strategies):
    sim = simulation(random_payoffs(strategies, strategies), dypy.WrightFisher, mu=0.02)
    return sim.simulate_many(4, 20, pop_size=1000, seed=1)


@cache
def three_types():
    return simulation(CostlySignalling(), dypy.WrightFisher).simulate_many(10, 10, pop_size=90, seed=1)


def sweep_of(labels=("Yes", "No"), unclassified=0.0, **axes):
    """Random shares over `axes`. Only the first point may have an unclassified one."""
    shape = tuple(map(len, axes.values()))
    data = np.zeros((*shape, len(labels) + 1))
    data[..., :-1] = np.random.default_rng(0).dirichlet(np.ones(len(labels)), shape)
    first = data[(0,) * len(shape)]
    first *= 1 - unclassified
    first[-1] = unclassified
    axes = {name: np.array(values) for name, values in axes.items()}
    return SweepResult(data=data, axes=axes, labels=(*labels, "Unclassified"), seed=0, parameters={}, version="")


def pixels(drawn_on):
    canvas = FigureCanvasAgg(np.ravel(drawn_on)[0].figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())


def colour_at(ax, x, y, image):
    """The colour drawn at a point in data coordinates."""
    column, height = ax.transData.transform((x, y))
    return "#{:02x}{:02x}{:02x}".format(*image[len(image) - 1 - int(height), int(column)])


def texts(items):
    return [item.get_text() for item in items]


def legend_of(ax):
    return texts(ax.get_legend().get_texts())


def assert_fit_to_print(drawn_on):
    """Every axis is labelled, nothing is cut off, and no legend covers a panel."""
    image, panels = pixels(drawn_on), np.ravel(drawn_on)
    assert (image[[0, -1]] == 255).all() and (image[:, [0, -1]] == 255).all()
    for ax in panels:
        assert ax.get_xlabel() and ax.get_ylabel()
        assert ax.bbox.width > 2 * ax.figure.dpi
        if legend := ax.get_legend():
            assert not any(legend.get_window_extent().overlaps(other.bbox) for other in panels)
