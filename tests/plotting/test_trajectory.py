import copy

import numpy as np
import pytest
from figures import assert_fit_to_print, colour_at, crowd, cycles, legend_of, pixels, texts, three_types
from matplotlib import colormaps
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from models import simulation


def test_lines_are_the_frequencies():
    result = cycles()
    ax = result.plot()
    assert legend_of(ax) == ["Rock", "Paper", "Scissors"]
    assert np.array_equal(np.transpose([line.get_ydata() for line in ax.lines]), result.frequencies[0])
    assert np.array_equal(ax.lines[0].get_xdata(), result.generations)
    assert_fit_to_print(ax)


def test_thinned_recordings_keep_their_generation_numbers():
    ax = simulation().simulate(25, record_every=10, graph=False, seed=1).plot()
    assert ax.lines[0].get_xdata().tolist() == [0, 10, 20, 25]


def test_areas_are_stacked_in_the_legends_colours():
    ax = cycles().plot(area=True)
    image, shares = pixels(ax), cycles().frequencies[0][10]
    drawn = [colour_at(ax, 10, middle, image) for middle in shares.cumsum() - shares / 2]
    assert drawn == [to_hex(handle.get_facecolor()) for handle in ax.get_legend().legend_handles]
    assert len(set(drawn)) == 3


def test_each_player_type_has_panels_of_frequencies_and_payoffs():
    result = three_types()
    panels = result.plot(graph_payoffs=True)
    for player, (frequencies, payoffs) in enumerate(panels.reshape(3, 2)):
        assert frequencies.get_title() == payoffs.get_title() == result.player_labels[player]
        assert legend_of(payoffs) == list(result.strategy_labels[player])
        assert np.array_equal(frequencies.lines[-1].get_ydata(), result.frequencies[player][:, -1])
        assert np.array_equal(payoffs.lines[-1].get_ydata(), result.payoffs[player][:, -1])
    assert_fit_to_print(panels)


def test_strips_show_the_best_paid_the_commonest_and_the_mean_strategy():
    result = simulation(np.array([[0] * 3, [0] * 3, [1] * 3]), selection_strength=0).simulate(
        2, start_state=[50, 10, 40], graph=False, seed=1
    )
    ax = result.plot(payoffLine=True, modeStratLine=True, meanStratLine=True)
    image = pixels(ax)
    drawn = [colour_at(strip, 1, 0.5, image) for strip in ax.child_axes]
    assert drawn == [ax.lines[strategy].get_color() for strategy in (2, 0, 1)]
    assert ax.child_axes[0].bbox.y1 < ax.bbox.y0
    assert ax.get_xticklabels()[0].get_window_extent().y1 < ax.child_axes[-1].bbox.y0
    assert_fit_to_print(ax)


def test_a_strip_follows_the_generations():
    ax = cycles().plot(modeStratLine=True)
    image = pixels(ax)
    expected = [ax.lines[strategy].get_color() for strategy in cycles().frequencies[0][1:30].argmax(axis=1)]
    assert [colour_at(ax.child_axes[0], generation, 0.5, image) for generation in range(1, 30)] == expected


@pytest.mark.parametrize("strategies", [8, 10, 20])
def test_up_to_twenty_strategies_all_look_different(strategies):
    ax = crowd(strategies).plot()
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == len(legend_of(ax)) == strategies
    assert_fit_to_print(ax)


@pytest.mark.parametrize("area", [False, True])
def test_of_121_strategies_the_leaders_are_named(area):
    result = crowd(121)
    ax = result.plot(area=area)
    leaders = sorted(np.argsort(-result.frequencies[0].max(axis=0))[:6])
    assert legend_of(ax) == [result.strategy_labels[0][index] for index in leaders] + ["115 others"]
    assert len(ax.collections if area else ax.lines) == 121
    assert_fit_to_print(ax)


def test_a_shading_of_121_strategies_has_a_colour_bar():
    ax = crowd(121).plot(shading="plasma")
    assert ax.get_legend() is None
    assert texts(ax.child_axes[0].get_yticklabels()) == [f"Strategy {index}" for index in range(0, 121, 20)]
    assert ax.lines[-1].get_color() == to_hex(colormaps["plasma"](1.0))
    assert_fit_to_print(ax)


@pytest.mark.parametrize(
    ("shading", "first", "last"), [("red", 0, 0), ("green", 1, 1), ("blue", 2, 2), ("redblue", 0, 2)]
)
def test_named_shadings_have_their_hue(shading, first, last):
    lines = cycles().plot(shading=shading).lines
    assert [np.argmax(to_rgb(lines[end].get_color())) for end in (0, -1)] == [first, last]


def test_a_run_of_no_generations_is_drawn_as_bars():
    ax = cycles(generations=0).plot(meanStratLine=True)
    assert [bar.get_height() for bar in ax.patches] == [0.6, 0.2, 0.2]
    assert_fit_to_print(ax)


def test_a_long_recording_is_thinned_and_keeps_its_ends():
    ax = simulation(mu=0.1).simulate(100_000, record_every=1, graph=False, seed=1).plot()
    generations = ax.lines[0].get_xdata()
    assert (len(generations), generations[0], generations[-1]) == (20_001, 0, 100_000)


def test_given_axes_are_drawn_on_and_returned():
    figure = Figure()
    alone, *three = figure.subplots(4)
    assert cycles().plot(alone) is alone
    assert three_types().plot(ax=three, title="Signals").tolist() == three
    assert all(ax.lines for ax in figure.axes)
    assert figure.get_suptitle() == "" and three[0].get_title().startswith("Signals\n")


def test_axes_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match=r"ax must be 3 axes.*got 1"):
        three_types().plot(Figure().add_subplot())
    with pytest.raises(TypeError, match="ax must be matplotlib axes"):
        cycles().plot(Figure())
    with pytest.raises(ValueError, match="without projection='3d'"):
        cycles().plot(Figure().add_subplot(projection="3d"))


@pytest.mark.parametrize("period", [2, 3, 5])
def test_a_short_cycle_shows_in_a_recording_that_is_thinned(period):
    rows, result = 20_000 * period + 1, copy.copy(cycles())
    result.generations = np.arange(rows)
    result.frequencies = result.payoffs = [np.eye(3)[np.minimum(result.generations % period, 1)]]
    generations, shares = result.plot().lines[0].get_data()
    assert (generations[0], generations[-1], len(shares)) == (0, rows - 1, 20_001)
    assert shares.mean() == pytest.approx(1 / period, abs=0.02)


def test_too_many_colours_by_label_for_a_legend_go_on_a_bar():
    result = crowd(60)
    ax = result.plot(colors=dict.fromkeys(result.strategy_labels[0], "red"))
    assert ax.get_legend() is None and len(ax.child_axes) == 1 and ax.figure.get_figwidth() < 7
