"""The plot of the means suits its factors. All the data are simulated."""

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.testing import assert_allclose
from tables import analyze, designed, trial

import sp_notebook as sp


def test_time_is_on_the_axis_with_a_line_for_each_treatment():
    frame, roles = designed("repeated", levels=(2, 4, 3))
    frame["C"] = frame["C"].map({"c0": 30, "c1": 60, "c2": 120})
    result, means = sp.analyze(frame, **roles), frame.groupby(["A", "B", "C"])["y"].mean()
    panels = result.plot("interaction").axes
    assert [ax.get_title("left") for ax in panels] == ["A: a0", "A: a1"]
    for level, ax in zip(["a0", "a1"], panels, strict=True):
        assert list(ax.get_xticks()) == [30, 60, 120] and len(ax.lines) == 4
        for line in ax.lines:
            assert line.get_linestyle() == "-"
            assert_allclose(line.get_ydata(), means[level, line.get_label()])
    result.plot("interaction", ax=(ax := Figure().add_subplot()))
    assert_allclose([line.get_ydata() for line in ax.lines], means.unstack())


def test_each_site_has_a_panel_and_no_label_is_cut():
    frame, roles = designed("sites", levels=(2, 3, 3))
    frame["C"] = frame["C"] + " Agricultural Research Station"
    result = sp.analyze(frame, **roles)
    for ax, (site, rows) in zip(result.plot("interaction").axes, frame.groupby("C"), strict=True):
        assert " ".join(ax.get_title("left").split()) == f"C: {site}"
        assert_allclose([line.get_ydata() for line in ax.lines], rows.groupby(["A", "B"])["y"].mean().unstack())
    assert not any("…" in text.get_text() for text in result.plot().findobj(Text))


@pytest.mark.parametrize(
    ("levels", "joined"),
    [([0, 40, 80], True), (["low", "medium", "high"], True), (["oat", "rye", "wheat"], False), ([1, 2, 3], False)],
)
def test_lines_join_amounts_and_not_names(levels, joined):
    frame = trial((3, 3), (1, 1, 1))
    frame["B"] = frame["B"].map(dict(zip(["b0", "b1", "b2"], levels, strict=True)))
    (ax,) = analyze(frame).plot("interaction").axes
    assert [line.get_linestyle() == "-" for line in ax.lines] == [joined] * 2


@pytest.mark.parametrize("size", [1e-12, 1e-9, 1, 1e6, 1e15])
@pytest.mark.parametrize("given", [False, True])
def test_each_number_on_the_axis_is_its_whole_value(size, given):
    result = analyze(trial().eval("y = y * @size"))
    figure = result.plot("interaction", ax=Figure().add_subplot() if given else None)
    figure.draw_without_rendering()
    axis = figure.axes[0].yaxis
    assert_allclose([float(text.get_text().replace("−", "-")) for text in axis.get_ticklabels()], axis.get_ticklocs())
    assert not axis.get_offset_text().get_text()
