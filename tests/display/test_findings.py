"""What the sentences and tables say agrees with the numbers. All the data are simulated."""

import re

import docx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pages import opened
from reports import word_tables, word_text
from tables import DESIGNS, analyze, designed, trial

import sp_notebook as sp


def finding(result, term):
    return result.findings.set_index("term")["finding"][term]


def germination():
    """Nothing germinates under b0."""
    frame = trial((1, 1), (1, 1, 1), blocks=4)
    chance = frame["B"].map({"b0": 0, "b1": 0.5, "b2": 0.6}) * np.where(frame["A"] == "a0", 0.5, 1.4)
    return frame.assign(y=np.random.default_rng(1).binomial(10, chance))


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(
    "options", [{}, {"transform": "log", "method": "classical"}, {"total": 40, "transform": "logit", "covariates": "x"}]
)
def test_observed_is_the_plain_mean_of_the_rows(design, options):
    frame, roles = designed(design, gaps=2)
    frame["x"] = np.random.default_rng(0).normal(size=len(frame))
    means = sp.analyze(frame, **roles, **options).means
    factors = [name for name in means if name in ("A", "B", "C")]
    assert means.columns[-1] == "observed"
    assert_allclose(means["observed"], frame.groupby(factors)["y"].mean() / options.get("total", 1))


def test_a_factor_named_observed_keeps_its_column():
    frame = trial(uneven=True).rename(columns={"B": "observed"})
    means = analyze(frame, sub_plot_factors="observed").means
    assert list(means["observed"]) == ["b0", "b1"] * 2
    assert_allclose(means["observed_mean"], frame.groupby(["A", "observed"])["y"].mean())


def test_none_of_ten_in_every_block_is_shown_as_none(tmp_path):
    result = analyze(germination(), total=10, transform="logit", method="classical")
    assert re.search(r"lowest with 'b0' \(0\.045\d*; observed 0\.0+\)", finding(result, "B"))
    assert re.search(r"b0 +0\.045.* to \S+ +0\.0+ ", repr(result))
    compared = result.compare("B", letters=True)
    assert_allclose(compared.letters["observed"], germination().groupby("B")["y"].mean()[compared.letters["B"]] / 10)
    assert re.search(r"b0 +0\.045\d* +[a-z] +0\.0+", repr(compared))
    result.save(tmp_path / "report.docx")
    tables = word_tables(docx.Document(tmp_path / "report.docx"))
    assert float(tables["Back-transformed proportions of y / 10 by B"].loc["b0", "Observed y / 10"]) == 0
    two_way = next(table for caption, table in tables.items() if "(rows)" in caption)
    assert float(two_way.loc["b0", "a1 (observed)"]) == 0
    diamonds = [line for line in result.plot("bars").axes[0].lines if line.get_marker() == "D"]
    assert [line.get_ydata()[0] for line in diamonds] == [0, 0]


def test_observed_means_are_not_shown_where_they_add_nothing():
    assert "observed" not in opened(analyze(trial((4, 4), (1, 1, 1)), transform="log")).lower()


@pytest.mark.parametrize("method", ["neyman", "classical"])
@pytest.mark.parametrize("seed", range(3))
def test_every_level_that_is_not_clearly_below_the_highest_is_named(method, seed):
    frame = trial((4, 4), (1,) * 6, seed=seed)
    frame["y"] -= 0.45 * frame["B"].str[1].astype(int) + 6 * (frame["B"] == "b0")
    result, best = analyze(frame, method=method), frame.groupby("B")["y"].mean().idxmax()
    table = result.compare("B", control=best, adjust="none").table.sort_values("estimate", ascending=False)
    near = list(table["contrast"][table["p_value"] > 0.05].str[:2])
    assert len(near) > 1
    assert re.findall(r"b\d", finding(result, "B").rpartition("). ")[2]) == [*near, best]


def test_terms_under_an_interaction_are_said_to_be_averages():
    frame, roles = designed("sites", levels=(2, 2, 2))
    signs = pd.DataFrame({name: 2 * frame[name].str[1].astype(int) - 1 for name in "ABC"})
    result = sp.analyze(frame.assign(y=frame["y"] + 3 * signs.prod(axis=1) + 3 * signs["B"]), **roles)
    assert "averaged" not in finding(result, "C:A:B")
    assert finding(result, "A:B") == "No clear evidence that the effect of 'B', averaged over 'C', depends on 'A'."
    assert finding(result, "A").startswith("No clear effect of 'A' when averaged over 'C' and 'B'.")
    assert finding(result, "B").startswith("'B' changes 'y' when averaged over 'C' and 'A'")
    assert "averaged" not in finding(sp.analyze(frame.assign(y=frame["y"] + 3 * signs["B"]), **roles), "B")


def with_covariate():
    frame = trial((1, 1, 1), (1, 1), blocks=5)
    return frame.assign(x=np.random.default_rng(2).normal(size=len(frame)), z=frame["y"] ** 2)


def test_a_covariate_does_not_make_balanced_data_unbalanced(tmp_path):
    roles = {"whole_plot": "plot", "whole_plot_factors": "A", "sub_plot_factors": "B", "block": "block"}
    results = sp.analyze_all(with_covariate(), outcomes=["y", "z"], covariates="x", method="classical", **roles)
    results.save(tmp_path / "report.docx")
    text = word_text(docx.Document(tmp_path / "report.docx")) + opened(results["y"]) + opened(results["y"].anova())
    assert "as there are covariates" in text and not re.search("are unbalanced|unbalanced data", text)


@pytest.mark.parametrize("method", ["neyman", "classical"])
def test_a_blank_covariate_is_not_blamed_on_the_outcome(method):
    frame = with_covariate()
    frame.loc[3, "x"] = frame.loc[8, "y"] = np.nan
    notices = " ".join(analyze(frame, covariates="x", method=method).notices)
    assert "'x' is blank in 1 row (3)" in notices and "'y' is blank in 1 row (8)" in notices
    assert "No outcome" not in notices


def test_a_shortened_table_keeps_the_clearest_rows_and_counts_the_rest():
    frame = trial((4,) * 6, (1,) * 6, plot_sd=0)
    a, b = (frame[name].str[1].astype(int) for name in "AB")
    result = analyze(frame.assign(y=frame["y"] - a - 0.5 * b + 3 * ((a > 0) * 2 - 5 / 3) * ((b > 0) * 2 - 5 / 3)))
    page, ranked = " ".join(opened(result).split()), result.effects.sort_values("p_value")
    shown = pd.concat([ranked.drop_duplicates("term"), ranked]).drop_duplicates().head(24)
    assert "Showing 24 of 35 rows" in page and page.count(" × ") == (shown["term"] == "A:B").sum() > 20
    hidden = (ranked["p_value"].drop(shown.index) < 0.05).sum()
    assert f"Of those left out, {hidden} also" in page


@pytest.mark.parametrize(("column", "level"), [("plot", 2), ("A", "a2")])
def test_a_plot_or_level_that_lacks_the_covariate_is_not_said_to_lack_the_outcome(column, level):
    frame = with_covariate()
    notices = " ".join(analyze(frame.assign(x=frame["x"].mask(frame[column] == level)), covariates="x").notices)
    assert set(re.findall("[Nn]o 'y' (.{19})", notices)) == {"with a value of 'x'"}
