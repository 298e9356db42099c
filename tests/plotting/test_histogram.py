import numpy as np
import pytest
from figures import assert_fit_to_print, crowd, legend_of, three_types
from models import RPS, simulation

import dypy


def test_it_counts_the_runs_at_each_final_number_over_all_groups():
    result = simulation(dynamics=dypy.WrightFisher, mu=0.2, number_groups=4).simulate_many(200, 10, seed=1)
    ax = result.plot(histogram=True)
    for steps, counts in zip(ax.patches, result.final_counts[0].sum(axis=1).T, strict=True):
        assert np.array_equal(steps.get_data().values, np.bincount(counts, minlength=101))
        assert np.array_equal(steps.get_data().edges, np.arange(102) - 0.5)
    assert_fit_to_print(ax)


@pytest.mark.parametrize("pop_size", [101, 1020, 10**12])
def test_bins_of_a_large_population_span_equally_many_whole_numbers(pop_size):
    result = simulation(RPS, dypy.WrightFisher, mu=0.1).simulate_many(50, 5, pop_size, seed=1)
    runs, edges, _ = result.plot(histogram=True).patches[0].get_data()
    (width,) = set(np.diff(edges))
    assert width.is_integer() and edges[0] % 1 == 0.5
    assert edges[0] < result.final_counts[0].min() and result.final_counts[0].max() < edges[-1]
    assert runs.sum() == 50 and len(runs) <= 51


@pytest.mark.parametrize(("pop_size", "word"), [(0, "share"), (100, "number")])
def test_the_replicator_loses_no_run_at_the_ends(pop_size, word):
    ax = simulation(dynamics=dypy.Replicator).simulate_many(20, 100, pop_size, seed=1).plot(histogram=True)
    assert ax.patches[0].get_data().values[0] == ax.patches[1].get_data().values[-1] == 20
    assert word in ax.get_xlabel()


def test_each_player_type_has_a_panel():
    panels = three_types().plot(histogram={"title": "Ends"})
    assert [tuple(legend_of(ax)) for ax in panels] == list(three_types().strategy_labels)
    assert panels[0].figure.get_suptitle() == "Ends"
    assert_fit_to_print(panels)


def test_many_strategies_get_a_row_each():
    ax = crowd(121).plot(histogram=True)
    assert ax.collections[0].get_array().sum(axis=1).tolist() == [4] * 121
    assert_fit_to_print(ax)


def test_the_rows_of_many_strategies_have_their_names_in_the_colours_given():
    names = crowd(12).plot(histogram=True, colors=["red", "blue"]).get_yticklabels()
    assert [name.get_color() for name in names] == ["#ff0000ff", "#0000ffff"] * 6
