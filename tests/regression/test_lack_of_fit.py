"""Lack of fit against pure error, and what is then said of the best setting."""

from itertools import product

import docx
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from pages import opened
from reports import word_text
from statsmodels.stats.anova import anova_lm
from worksheets import factorial, surface

import sp_notebook as sp
from sp_notebook.inference import _lack_of_fit


def cubic(noise=0.3):
    x = np.tile(np.arange(-2, 3), 3)
    y = x**3 - 2 * x + np.random.default_rng(0).normal(0, noise, 15)
    return pd.DataFrame({"day": np.repeat([1, 2, 3], 5), "x": x, "y": y})


def f_test(smaller, larger, frame):
    row = anova_lm(smf.ols(smaller, frame).fit(), smf.ols(larger, frame).fit()).iloc[1]
    return [row["F"], row["df_diff"], row["df_resid"], row["Pr(>F)"]]


def numbers(model):
    return model.lack_of_fit[["statistic", "df_num", "df_den", "p_value"]].to_numpy()


@pytest.mark.parametrize("block, term", [(None, ""), ("day", "+ C(day)")])
def test_without_whole_plots_it_is_the_textbook_test(block, term):
    frame = cubic().drop(index=3)
    model = sp.regress(frame, outcome="y", whole_plot=[], block=block, factors="x")
    assert_allclose(numbers(model), [f_test(f"y ~ x + I(x**2) {term}", f"y ~ C(x) {term}", frame)])


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
def test_each_stratum_is_tested_against_its_own_pure_error():
    frame = surface().eval("cell = 100 * temp + speed")
    model = sp.regress(frame, outcome="y", whole_plot="plot", terms="temp*speed + speed^2", factors=["temp", "speed"])
    whole = f_test("y ~ temp", "y ~ C(temp)", frame.groupby("plot").mean())
    inside = f_test("y ~ C(plot) + speed + temp:speed + I(speed**2)", "y ~ C(plot) + C(cell)", frame)
    assert model.lack_of_fit["stratum"].tolist() == ["whole plot", "sub-plot"]
    assert_allclose(numbers(model), [whole, inside])
    assert model.lack_of_fit["lacks_fit"].tolist() == [True, False]


@pytest.mark.parametrize("noise", [0.3, 0])
def test_a_model_that_lacks_fit_names_no_best_setting(noise, tmp_path):
    model = sp.regress(cubic(noise), outcome="y", whole_plot=[], factors="x")
    for text in (" ".join(opened(model).split()), word_text(docx.Document(model.save(tmp_path / "a.docx")))):
        assert "The model does not fit" in text and "The highest seen" in text and "For the highest" not in text
    with pytest.warns(UserWarning, match="does not fit"):
        assert model.best()["lacks_fit"][0]
    mended = sp.regress(cubic(noise), outcome="y", whole_plot=[], factors="x", terms="x + x^2 + x^3")
    assert "For the highest" in opened(mended) and not mended.best()["lacks_fit"][0]


def test_centre_points_that_agree_by_rounding_alone_are_no_proof():
    frame = pd.DataFrame([*product([-1, 1], repeat=2), (0, 0), (0, 0)], columns=["a", "b"])
    model = sp.regress(frame.assign(y=[10, 14, 16, 21, 15, 15]), outcome="y", whole_plot=[], terms="a + b")
    assert model.lack_of_fit["lacks_fit"].tolist() == [False] and model.lack_of_fit["p_value"].isna().all()


def test_without_repeats_nothing_is_tested():
    model = sp.regress(factorial("AB", "CD"), whole_plot="plot", terms="A+B+C+D")
    assert model.lack_of_fit.empty and "Lack of fit" not in opened(model)


def test_the_level_holds_with_large_and_unequal_whole_plots():
    rng, plot = np.random.default_rng(0), np.repeat(np.arange(10), [3, 5, 4, 6, 3, 3, 6, 4, 5, 3])
    hard, easy = plot // 2, np.arange(len(plot)) % 3
    x = np.column_stack([np.ones(len(plot)), hard, easy])
    treatment = np.unique(3 * hard + easy, return_inverse=True)[1]

    def rejects(bend):
        y = bend * (hard - 2) ** 2 + rng.normal(0, 3, 10)[plot] + rng.normal(size=len(plot))
        return min(test.p_value for test in _lack_of_fit.tests(x, y, treatment, 0 * plot, [plot], 10**6)) < 0.025

    assert np.mean([rejects(0) for _ in range(150)]) < 0.09
    assert np.mean([rejects(5) for _ in range(20)]) > 0.7
