"""A regression's page, plots, code and magic."""

import docx
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pages import opened
from pandas.testing import assert_frame_equal
from tables import HOSTILE
from worksheets import factorial, surface

import sp_notebook as sp


def texts(ax):
    return [text.get_text() for text in ax.texts]


def test_the_page_says_what_it_took_and_what_it_rests_on():
    page = " ".join(opened(sp.regress(surface(), whole_plot="plot")).split())
    assert "takes 2 main effects, 1 two-factor interaction and 2 squares" in page
    assert "rest on a model, not on the randomisation alone" in page
    assert "'y' curves downwards along 'speed'" in page and "Coefficients per unit of each column" in page


def test_best_settings_that_lean_on_an_aliased_term_say_so():
    whole, half = (
        " ".join(opened(sp.regress(frame, whole_plot="plot")).split())
        for frame in (factorial("AB", "CD"), factorial("AB", "C", D="ABC"))
    )
    assert "belongs to its alias" in half and "belongs to its alias" not in whole


def test_a_half_normal_plot_for_each_stratum_shows_every_effect():
    whole, inside = sp.regress(factorial("ABC", "DE"), whole_plot="plot", terms="A+D").plot("half_normal").axes
    assert [sum(len(line.get_xdata()) for line in ax.lines[1:]) for ax in (whole, inside)] == [7, 24]
    assert (texts(whole)[-1], texts(inside)[-1]) == ("A", "D")


@pytest.mark.parametrize("goal", ["highest", "lowest"])
def test_the_surface_marks_the_best_setting(goal):
    model = sp.regress(surface(), whole_plot="plot")
    star = model.plot("surface", x="speed", y="temp", goal=goal).axes[0].lines[-1]
    assert star.get_xydata()[0] == pytest.approx(model.best(goal)[["speed", "temp"]].iloc[0].tolist())


@pytest.mark.parametrize("options", [{"terms": "temp"}, {"categorical": "temp"}, {"categorical": ["temp", "speed"]}])
def test_without_two_numeric_factors_the_surface_is_lines(options):
    model = sp.regress(surface(), whole_plot="plot", **options)
    assert model.plot("surface").axes[0].lines[-1].get_ydata()[0] == pytest.approx(model.best()["estimate"][0])


def test_residual_plots_and_a_given_ax():
    model, ax = sp.regress(surface(), whole_plot="plot"), Figure().add_subplot()
    assert [len(panel.lines[-1].get_xdata()) for panel in model.plot("residuals").axes] == [8] * 3 + [24] * 3
    assert np.allclose(model.residuals.eval("`whole plot` + `sub-plot`"), model.residuals["residual"])
    with pytest.raises(sp.SplitPlotError, match="stratum='whole plot'"):
        model.plot("residuals", ax)
    assert model.plot("residuals", ax, stratum="sub-plot") is ax.figure


@pytest.mark.parametrize("whole_plot", ["plot", []])
def test_the_code_and_the_magic_repeat_a_fit_with_hostile_names(whole_plot, shell):
    frame = factorial("AB", "CD").rename(columns=dict(zip("ABCD", HOSTILE, strict=True)))
    model = sp.regress(frame, whole_plot=whole_plot, categorical=HOSTILE[3], alpha=0.1)
    assert "<img src=x" not in model._repr_html_() and model.plot("surface")._repr_png_()
    exec(model.code(), variables := {"df": frame})
    assert_frame_equal(variables["model"].coefficients, model.coefficients)
    shell.user_ns["df"] = frame
    again = shell.run_line_magic("splitplot", model.code("magic").removeprefix("%splitplot "))
    assert_frame_equal(again.coefficients, model.coefficients)


def test_saved_files_hold_the_numbers_and_say_what_they_rest_on(tmp_path):
    model = sp.regress(surface(), whole_plot="plot")
    sheets = pd.read_excel(model.save(tmp_path / "a.xlsx"), None, engine="openpyxl")
    for table in (sheets["coefficients"], pd.read_csv(model.save(tmp_path / "a.csv"))):
        assert table["estimate"].tolist() == pytest.approx(model.coefficients["estimate"].tolist(), rel=1e-12)
    assert sheets["highest setting"]["temp"][0] == pytest.approx(model.best()["temp"][0])
    word = docx.Document(model.save(tmp_path / "a.docx"))
    assert len(word.inline_shapes) == 2  # the surface, and the residuals
    for text in (
        word.element.xml,
        *(model.save(tmp_path / f"a.{kind}").read_text("utf-8") for kind in ("html", "tex")),
    ):
        assert "rest on a model" in text and "restricted maximum likelihood" in text and "sp.regress(" in text
    with pytest.raises(sp.SplitPlotError, match=r"\.docx"):
        model.save(tmp_path / "a.pdf")
