"""Figures follow the user's matplotlib settings, and two of them never share a file."""

import matplotlib
import numpy as np
import pytest
from figures import crowd, cycles, sweep_of
from matplotlib import cycler, pyplot
from matplotlib.image import imread
from models import PD, RPS, simulation

import dypy
from dypy import analysis, plotting

DRAWINGS = {
    "trajectory": lambda: cycles().plot(),
    "histogram": lambda: cycles().plot(histogram=True),
    "curves": lambda: sweep_of(T=[1, 2]).plot(),
    "contours": lambda: sweep_of(R=[1, 2], T=[1, 2]).plot(type="contour")[0],
    "simplex": lambda: plotting.simplex(dypy.MatrixGame(RPS), flow=False),
    "gradient": lambda: plotting.gradient(dypy.MatrixGame(PD)),
    "invasions": lambda: plotting.invasion_diagram(analysis.rare_mutation_limit(simulation(RPS), 10)),
}


@pytest.fixture(autouse=True)
def restored():
    with matplotlib.rc_context():
        yield
    pyplot.close("all")


@pytest.mark.parametrize("name", DRAWINGS)
def test_the_figures_size(name):
    matplotlib.rcParams["figure.figsize"] = 7, 5
    assert DRAWINGS[name]().figure.get_size_inches().tolist() == [7, 5]


def test_the_size_resolution_and_format_of_a_saved_graph(tmp_path):
    matplotlib.rcParams.update({"figure.figsize": (4, 3), "savefig.dpi": 50, "savefig.format": "jpg"})
    simulation().simulate(5, graph={"save": tmp_path / "run"})
    assert imread(tmp_path / "run.jpg").shape[:2] == (150, 200)


def test_colours_lines_frames_and_grids():
    own = ["#110000", "#002200", "#000033"]
    matplotlib.rcParams.update(
        {"axes.prop_cycle": cycler(color=own), "lines.linewidth": 3, "axes.spines.left": False, "axes.grid": True}
    )
    ax = cycles().plot()
    assert [line.get_color() for line in ax.lines] == own
    assert [side for side, spine in ax.spines.items() if not spine.get_visible()] == ["left"]
    assert ax.get_xgridlines()[0].get_visible() and not cycles().plot(grid=False).get_xgridlines()[0].get_visible()
    assert {line.get_linewidth() for line in crowd(12).plot().lines} == {3}
    assert DRAWINGS["gradient"]().lines[1].get_color() == own[0]


def test_stable_points_are_filled_on_a_dark_background_too():
    pyplot.style.use("dark_background")
    marks = {line.get_gid(): line.get_markerfacecolor() for line in DRAWINGS["gradient"]().lines}
    assert (marks["zero stable"], marks["zero unstable"]) == ("white", "black")


def test_the_invasion_diagram_fits_a_journals_column():
    matplotlib.rcParams["figure.figsize"] = 3.3, 2.5
    ax = DRAWINGS["invasions"]()
    ax.figure.draw_without_rendering()
    assert ax.bbox.width > 3 * ax.figure.dpi > ax.get_legend().get_window_extent().width


def test_the_colormap():
    matplotlib.rcParams["image.cmap"] = "magma"
    assert DRAWINGS["contours"]().collections[0].get_cmap().name == "magma"


@pytest.mark.parametrize("second", ["both", "BOTH.png", "./both.png"])
def test_a_graph_and_a_histogram_that_name_one_file(second, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.warns(dypy.ModelWarning, match="histogram goes to .*_histogram.png"):
        simulation().simulate_many(3, 5, graph={"save": "both.png"}, histogram={"save": second})
    first, other = sorted(tmp_path.iterdir(), key=lambda path: len(path.name))
    assert (first.name, other.name.lower()) == ("both.png", "both_histogram.png")
    assert not np.array_equal(imread(first), imread(other))


def test_overlaid_histograms_have_outlines():
    assert [bars.get_linewidth() for bars in DRAWINGS["histogram"]().patches] == [1, 1, 1]
