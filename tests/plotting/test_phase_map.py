"""Phase maps. Most sweeps here are made up from their runs' shares, so that the right phase is plain."""

from itertools import combinations

import numpy as np
import pytest
from figures import assert_fit_to_print, colour_at, cycles, legend_of, pixels, sweep_of
from matplotlib.colors import to_hex, to_rgb

import dypy
from dypy.measures import Frequencies, MeanPayoff
from dypy.results import SweepResult
from dypy.results._uncertainty import MEAN_FREQUENCY, Quantity, Uncertainty

C, D, BOTH = [1, 0], [0, 1], [0.4, 0.6]


def sweep(points, labels=("C", "D"), x=None, **parameters):
    """One row of points, each a list of its runs' shares."""
    data = np.array([[np.mean(runs, axis=0)] for runs in points])
    errors = np.array([[np.std(runs, axis=0) / np.sqrt(len(runs) - 1 or np.nan)] for runs in points])
    runs = np.array([[[len(runs)] * len(labels)] for runs in points])
    uncertainty = Uncertainty(errors, runs, np.zeros(data.shape[:2], int), Quantity(MEAN_FREQUENCY, "share"))
    axes = {"x": np.array(x or range(len(points))), "rule": np.array(["best"])}
    return SweepResult(
        data=data, uncertainty=uncertainty, axes=axes, labels=labels, seed=0, parameters=parameters, version=""
    )


def fills_of(ax):
    fills = [to_hex(patch.get_facecolor()) for patch in ax.get_legend().get_patches()]
    return dict(zip(legend_of(ax), fills, strict=True))


def phases_drawn(ax):
    """The legend's name for each cell's colour."""
    names, (cells,) = {fill: name for name, fill in fills_of(ax).items()}, ax.collections
    return [names[to_hex(colour)] for colour in cells.to_rgba(cells.get_array()).reshape(-1, 4)]


def dilemma(T, S):
    return dypy.MatrixGame([[1, S], [T, 0]], ["C", "D"])


def test_the_four_dilemmas_of_a_saved_sweep_lie_where_they_belong(tmp_path):
    varied = dypy.VariedGame(dilemma, dypy.Replicator)
    varied.vary({"T": [1.5, 0.5], "S": [-0.5, 0.5]}, measure=Frequencies(), seed=1).save(tmp_path / "plane.npz")
    ax = dypy.load(tmp_path / "plane.npz").plot(type="phase")
    image, fills = pixels(ax), fills_of(ax)
    assert list(fills) == ["C", "D", "C + D", "C or D"]
    assert ax.get_legend().get_title().get_text() == "Mean share over 1%"
    assert [colour_at(ax, *point, image) for point in [(0.5, 0.5), (1.5, -0.5), (1.5, 0.5)]] == [*fills.values()][:3]
    assert [fills["C"], fills["D"]] == [line.get_color() for line in cycles().plot().lines[:2]]
    (hatching,) = ax.patches
    assert hatching.get_hatch() and hatching.get_path().get_extents().bounds == (0, -1, 1, 1)
    assert_fit_to_print(ax)


def test_takeovers_by_either_strategy_are_not_coexistence():
    points = {
        "C + D": [[0.3, 0.7], [0.5, 0.5], [0.4, 0.6]],
        "C or D": [C, D, D, D, [0.001, 0.999]],
        "Runs differ": [C, D, BOTH],
        "D": [D] * 199 + [C],
    }
    assert phases_drawn(sweep(points.values()).plot(type="phase")) == list(points)


def test_what_is_said_of_most_runs_is_true():
    rng = np.random.default_rng(0)
    points = [rng.dirichlet([spread] * 3, 4) for spread in np.geomspace(0.002, 5, 300)]
    ax = sweep(points, tuple("ABC")).plot(type="phase", threshold=0.05)
    names = phases_drawn(ax)
    assert {"A + B + C", "A or B or C", "Runs differ"} <= set(names)
    for name, runs in zip(names, points, strict=True):
        if " + " in name:
            assert (runs[:, [label in name for label in "ABC"]] > 0.05).all(axis=1).mean() > 0.5
        elif " or " in name:
            assert ((runs > 0.05).sum(axis=1) == 1).mean() > 0.5


def test_a_repeated_value_is_pooled_on_a_logarithmic_axis():
    ax = sweep([[C], [BOTH], [D], [C]], x=[100, 10, 100, 1]).plot(type="phase")
    assert phases_drawn(ax) == ["C", "C + D", "C or D"] and ax.get_xscale() == "log"


@pytest.mark.parametrize(("threshold", "names"), [(0, ["C + D", "C + D"]), (0.7, ["C", "None"])])
def test_the_threshold(threshold, names):
    ax = sweep([[[0.999, 0.001]], [BOTH]]).plot(type="phase", threshold=threshold)
    assert phases_drawn(ax) == names
    assert ax.get_legend().get_title().get_text() == f"Mean share over {threshold:.0%}"


@pytest.mark.parametrize(
    "record", [{"dynamics_kwargs": {"mu": 0.1}}, {"varied": {"dynamics_kwargs": {"independent": ["mu"]}}}]
)
def test_mutation_asks_for_a_threshold(record):
    mutating = sweep([[BOTH]], **record)
    with pytest.warns(dypy.ModelWarning, match="Give a threshold"):
        mutating.plot(type="phase")
    assert phases_drawn(mutating.plot(type="phase", threshold=0.5)) == ["D"]


def test_each_player_type_has_its_own_survivors():
    labels = ("A: 1: up", "A: 1: down", "A: 2: in", "A: 2: out", "B: x: 1", "B: y")
    ax = sweep([[C + BOTH + D, D + BOTH + D]], labels).plot(type="phase")
    assert legend_of(ax) == ["A: 1: up or down; A: 2: in + out; B: y"]


def test_labels_stay_text_and_colours_go_by_name():
    points = [[[0.5, 0.5, 0]], [[0, 0.5, 0.5]], [[0, 1, 0]]]
    ax = sweep(points, ("$5", "_x$", "a + b")).plot(type="phase", colors={"_x$": "red", "$5 + _x$": "gold"})
    assert legend_of(ax) == [r"_x\$", r"\$5 + _x\$", r"_x\$ + (a + b)"]
    assert list(fills_of(ax).values())[:2] == ["#ff0000", "#ffd700"]


def test_of_many_sets_the_largest_are_listed_in_distinct_colours():
    sets = [members for size in range(1, 5) for members in combinations(range(4), size)]
    points = [[np.isin(range(4), members) / len(members)] for members in [*sets, sets[-1]]]
    ax = sweep(points, tuple("ABCD")).plot(type="phase")
    fills = fills_of(ax)
    assert list(fills)[-2:] == ["A + B + C + D", "4 other sets"] and phases_drawn(ax).count("4 other sets") == 4
    assert min(np.linalg.norm(np.subtract(*pair)) for pair in combinations(map(to_rgb, fills.values()), 2)) > 0.2


class NeverRun(dypy.Moran):
    def next_generation(self, previous_state, group_selection, rate):
        raise AssertionError("the options were not checked first")


@pytest.mark.parametrize(
    ("swept", "measure", "options", "message"),
    [
        (("T", "S"), MeanPayoff(), {}, "needs the strategies' shares; got 'Mean payoff'"),
        (("T", "S"), None, {}, "needs the strategies' shares"),
        (("T",), Frequencies(), {}, "needs a sweep of two parameters"),
        (("T", "S"), Frequencies(), {"threshold": 5}, "such as 0.05 for 5%; got 5"),
    ],
)
def test_what_cannot_be_a_phase_map_is_refused_before_the_run(swept, measure, options, message):
    varied = dypy.VariedGame(dypy.games.PrisonersDilemma, NeverRun)
    with pytest.raises(ValueError, match=message):
        varied.vary(dict.fromkeys(swept, (0, 1, 1)), measure=measure, graph={"type": "phase", **options})


def test_equilibria_are_refused_and_a_threshold_is_only_for_phases():
    with pytest.raises(ValueError, match=r"measure=measures\.Frequencies"):
        sweep_of(T=[1, 2], S=[1, 2]).plot(type="phase")
    with pytest.warns(dypy.ModelWarning, match="'threshold' has no effect on a trajectory"):
        cycles().plot(threshold=0)
