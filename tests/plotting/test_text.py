import pytest
from figures import assert_fit_to_print, cycles, legend_of, sweep_of

from dypy.plotting._text import literal

AWKWARD = ("_hidden", r"$\oops$ 5%", "Сотрудничество")


@pytest.mark.parametrize("label", ["$x_1$", r"Cost $\gamma$ and $c$", "C$_1$", "plain"])
def test_formulas_are_typeset(label):
    assert literal(label) == label


@pytest.mark.parametrize("label", ["$5", "$5-$10", "$5 or $10", "US$/CA$", r"$\oops$", "$$", "$a^$"])
def test_other_dollar_signs_are_drawn(label):
    assert literal(label) == label.replace("$", r"\$")


def test_any_label_is_in_the_legend():
    ax = cycles(AWKWARD).plot(title="$^$")
    assert legend_of(ax) == [literal(label) for label in AWKWARD]
    assert_fit_to_print(ax)


@pytest.mark.parametrize("kind", ["contour", "3d"])
def test_any_label_can_name_a_panel_or_an_axis(kind):
    assert_fit_to_print(sweep_of(AWKWARD, **{"$^$": [1, 2], "_b": ["$_$", "b"]}).plot(type=kind))


def test_a_letter_that_the_font_lacks_comes_from_another():
    # Of matplotlib's own fonts, only STIX has this hiragana. A missing glyph would warn.
    ax = cycles(("の", "B", "C")).plot()
    assert len(ax.get_legend().get_texts()[0].get_fontfamily()) == 2
    assert_fit_to_print(ax)


def test_long_labels_widen_the_figure():
    assert_fit_to_print(cycles(("a very long name " * 6, "B", "C")).plot(title="a very long title " * 12))
