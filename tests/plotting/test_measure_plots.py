"""Figures of estimates, of measures over one or two parameters, and of kept runs."""

from functools import cache

import numpy as np
import pytest
from figures import assert_fit_to_print, legend_of, texts
from marks import odd_on_purpose
from models import simulation

import dypy
from dypy import games
from dypy.measures import Average, Exact, Fixation, FixationTime, Frequencies, MeanPayoff

VARIED = dypy.VariedGame(games.PrisonersDilemma, dypy.Moran, dynamics_kwargs={"pop_size": 10})
LINE, PLANE = {"T": [6, 4, 5, 7]}, {"T": (4, 6, 2), "P": (1, 2, 3)}


@cache
def payoffs(runs=100):
    return VARIED.vary(LINE, None, runs, 300, 0, measure=MeanPayoff(), seed=1)


def test_a_band_spans_the_intervals_on_an_axis_of_its_own():
    sweep = payoffs()
    ax, (low, high) = sweep.plot(), sweep.interval("Mean payoff")
    corners = {tuple(corner) for corner in ax.collections[0].get_paths()[0].vertices}
    assert corners == {*zip(LINE["T"], low, strict=True), *zip(LINE["T"], high, strict=True)}
    assert ax.lines[0].get_ydata().tolist() == sweep.data[[1, 2, 0, 3], 0].tolist()
    assert ax.get_ylabel() == "Mean payoff" and 1 < ax.get_ylim()[0] < low.min() and ax.get_legend() is None
    assert_fit_to_print(ax)


def test_one_run_gets_no_band():
    ax = VARIED.vary(LINE, None, 1, measure=Frequencies()).plot()
    assert not any(len(path.vertices) for band in ax.collections for path in band.get_paths())


def test_exact_curves_on_the_same_axes_can_be_told_apart():
    ax = None
    for level in range(4):
        sweep = VARIED.vary(None, {"mu": [0, 0.1]}, measure=Exact(lambda sim, level=level: level))
        ax = sweep.plot(ax, label=f"Level {level}")
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == 4


def test_an_exact_curve_lies_on_top_and_leaves_the_axes_as_they_are():
    simulated = VARIED.vary(None, {"selection_strength": np.geomspace(0.01, 10, 4)}, measure=Fixation(1), seed=1)
    exact = Exact(lambda sim: dypy.analysis.fixation_probability(sim, 1, 0))
    ax = VARIED.vary(None, {"selection_strength": (0.01, 10, 20)}, measure=exact).plot(ax=simulated.plot())
    under, over = ax.lines
    assert over.get_linestyle() == "--" and over.get_color() != under.get_color() and over.zorder > under.zorder
    assert (ax.get_xscale(), ax.get_ylabel(), len(ax.collections)) == ("log", "Fixation probability", 1)
    assert legend_of(ax) == ["Fixation probability", "Exact"]
    ax.figure.draw_without_rendering()
    assert ax.bbox.width > 0.8 * ax.figure.bbox.width  # The legend has not squeezed it.


def test_sweeps_on_one_axes_take_their_own_names_and_colours():
    ax = payoffs().plot(label="$5 a run")
    VARIED.vary(LINE, measure=Frequencies(), seed=1).plot(ax, label="Shares")
    assert legend_of(ax) == [r"\$5 a run", "Shares: Cooperate", "Shares: Defect"]
    assert len({line.get_color() for line in ax.lines}) == 3


@odd_on_purpose
def test_points_with_unfinished_runs_are_crossed_out_even_if_they_have_no_value():
    sweep = VARIED.vary(None, {"pop_size": [2, 400]}, num_gens=200, measure=FixationTime(1), seed=1)
    ax = sweep.plot()
    assert np.isnan(sweep.data[1, 0]) and ax.get_xlim()[1] >= 400
    assert ax.lines[-1].get_xdata().tolist() == [400] and np.isfinite(ax.lines[-1].get_ydata()).all()
    assert legend_of(ax) == ["Fixation time", "Unfinished runs"]
    plane = VARIED.vary({"T": [4, 5]}, {"pop_size": [2, 400]}, num_gens=200, measure=Fixation(1), seed=1)
    wires, plane = plane.plot(type="3d"), plane.plot()
    assert wires.lines[0].get_data_3d()[1].tolist() == [400, 400] and "unfinished" in wires.get_title()
    assert plane.lines[0].get_xydata().tolist() == [[4, 400], [5, 400]] and "unfinished" in plane.get_title()


@odd_on_purpose
def test_a_chance_that_is_left_open_is_drawn_as_its_bounds():
    estimate = simulation().measure(Fixation(1), 100, 700, seed=1)
    assert tuple(estimate.plot().collections[0].get_segments()[0][:, 1]) == estimate.interval("Fixation probability")


def test_categories_and_an_estimate_get_points_with_bars():
    sweep = VARIED.vary(None, {"self_interaction": [True, False]}, measure=MeanPayoff(), seed=1)
    bars = np.array(sweep.plot().collections[0].get_segments())
    assert bars[..., 1].T.tolist() == np.array(sweep.interval("Mean payoff")).tolist()
    estimate = simulation(dypy.MatrixGame(np.eye(2), ["$a", "b"])).measure(Frequencies(), seed=1)
    ax = estimate.plot()
    assert [line.get_ydata()[0] for line in ax.lines] == list(estimate.values())
    assert tuple(ax.collections[1].get_segments()[0][:, 1]) == estimate.interval("b")
    assert texts(ax.get_xticklabels()) == [r"\$a", "b"]


def test_a_heat_map_has_whole_cells_and_a_bar_for_each_label():
    sweep = VARIED.vary(PLANE, measure=Average(small=lambda s: s[0][0], large=lambda s: 50 + s[0][1]), seed=1)
    for index, ax in enumerate(sweep.plot()):
        mesh, values = ax.collections[0], sweep.data[..., index]
        assert np.array_equal(mesh.get_array(), values.T) and mesh.get_clim() == (values.min(), values.max())
        assert ax.get_xlim() == (3.5, 6.5) and ax.get_title() == sweep.labels[index] and mesh.colorbar
    assert_fit_to_print(ax)


@pytest.mark.parametrize("kind", ["heatmap", "contour", "3d"])
@pytest.mark.parametrize("value", [lambda T: 3 * T, lambda T: 2, lambda T: 0, lambda T: np.inf if T < 5 else T])
def test_any_values_over_two_parameters_are_drawn(kind, value, tmp_path):
    measure, graph = Exact(lambda sim: value(sim.game_kwargs["T"])), {"type": kind, "save": tmp_path / "plane.png"}
    sweep = VARIED.vary(PLANE, measure=measure, graph=graph)
    ax = sweep.plot(type=kind)
    low, high = ax.get_zlim() if kind == "3d" else ax.collections[0].get_clim()
    assert low <= sweep.data[-1].min() <= high and graph["save"].exists()


def test_kept_runs_lie_thin_under_the_mean():
    result = simulation().simulate_many(20, 50, keep_runs=3, seed=1)
    ax = result.plot()
    for index, (thin, mean) in enumerate(zip(ax.collections, ax.lines, strict=True)):
        assert np.array_equal(np.array(thin.get_segments())[..., 1], result.run_frequencies[0][..., index])
        assert thin.zorder < mean.zorder and thin.get_linewidth()[0] < mean.get_linewidth()
