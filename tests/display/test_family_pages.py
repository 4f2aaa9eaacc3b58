"""Counts and proportions on pages, in tables and in reports."""

import re
from itertools import product

import docx
import numpy as np
import pandas as pd
import pytest
from counts import KINDS, analyze_counted, counted, every_page
from numpy.testing import assert_allclose
from pages import at_first_sight, opened
from reports import word_text

import sp_notebook as sp
from sp_notebook.inference import _pseudo_likelihood

PLOTS = pd.DataFrame(product(range(1, 7), ["none", "spray"]), columns=["block", "treatment"])
WEEDS = PLOTS.assign(weeds=[20, 11, 14, 10, 25, 13, 12, 9, 17, 12, 12, 7])  # 100 and 62
SEEDS = PLOTS.assign(germinated=[30, 42, 34, 40, 29, 44, 35, 39, 31, 41, 33, 40], sown=50)  # 64% and 82%
ROLES = {"factors": "treatment", "block": "block"}


def flat(text):
    return " ".join(text.replace("'", "").split())


@pytest.mark.parametrize(("at", "kind"), list(enumerate(KINDS)))
def test_every_page_works_and_no_mean_leaves_its_range(tmp_path, at, kind):
    family, method = ("count", "binomial")[at % 2], ("neyman", "classical")[(at + 2) // 4 % 2]
    result = analyze_counted(kind, family, method=method)
    text = every_page(result, draws=3)
    assert not re.search(r"\bnan\b|REML|geometric|back-transformed|Coefficient of variation", text)
    assert "REML" not in result.save(tmp_path / "report.tex").read_text(encoding="utf-8")
    shown = result.means[["response_low", "response", "response_high"]].dropna().to_numpy()
    assert (np.diff(shown) >= 0).all() and (shown >= 0).all() and (family == "count" or (shown <= 1).all())


def test_a_count_is_told_as_so_many_fewer():
    result = sp.analyze(WEEDS, **ROLES, family="count")
    low, high = (100 * (1 - result.effects[name][0]) for name in ("ratio_high", "ratio_low"))
    text = flat(at_first_sight(result))
    assert f"38% fewer weeds (95% interval {low:.0f} to {high:.0f}% fewer)" in text and "10.3 against 16.7" in text
    assert "61% more weeds" in flat(repr(sp.analyze(WEEDS, **ROLES, family="count", reference={"treatment": "spray"})))


def test_a_proportion_is_told_in_percent_with_its_odds_ratio():
    text = flat(repr(sp.analyze(SEEDS, **ROLES, family="binomial", total="sown")))
    assert "82% with spray against 64% with none, an odds ratio of 2.56" in text


@pytest.mark.parametrize(
    ("language", "count", "proportion"),
    [
        ("en", "38% fewer weeds", "82% against 64%"),
        ("pt", "38% menor", "“spray” de treatment, de 82%"),
        ("es", "38% menor", "82% frente a 64%"),
    ],
)
def test_the_report_says_the_same_in_each_language(tmp_path, language, count, proportion):
    frame = WEEDS.assign(germinated=SEEDS["germinated"], sown=50)
    results = sp.analyze_all(
        frame, **ROLES, family={"weeds": "count", "germinated": "binomial"}, total={"germinated": "sown"}
    )
    text = word_text(docx.Document(results.save(tmp_path / "report.docx", language=language)))
    assert count in text and proportion in text and "jackknife" in text and "CR2" not in text


def test_margins_pool_the_events_before_the_link():
    frame, options = counted("split-plot", "binomial")
    result, sums = sp.analyze(frame, **options), frame.groupby("A")[["y", "n"]].sum()
    shares, letters = sums["y"] / sums["n"], result.compare("A", letters=True).letters
    assert_allclose(letters["response"], shares[letters["A"]])
    bars = result.plot("bars", factor="A").axes[0].patches
    assert_allclose([bar.get_height() for bar in bars], shares)
    last = next(line for line in repr(result).splitlines() if line.split()[:1] == ["All"])
    assert_allclose(
        [float(cell) for cell in last.split()[1:]], [*shares, frame["y"].sum() / frame["n"].sum()], atol=0.006
    )


def test_the_models_means_have_the_observed_ones_beside_them():
    assert "Observed" in at_first_sight(analyze_counted("split-plot", "count", method="classical"))


@pytest.mark.parametrize("method", ["neyman", "classical"])
def test_a_treatment_with_no_events_is_shown_as_none_and_named(method):
    result = analyze_counted("no events", "count", method=method)
    assert "y is 0 in every row of (A=a0, B=b1)" in flat(at_first_sight(result))
    low, mean, high = result.means.loc[1, ["response_low", "response", "response_high"]]
    assert low == mean == 0 < high


def test_a_term_with_few_events_says_why_it_is_untested_and_still_has_a_randomisation_test():
    result = analyze_counted("few events", "count")
    assert np.isnan(result.tests["p_value"].iloc[-1]) and result.recommended == "neyman"
    assert "average fewer than 5 events each" in flat(at_first_sight(result))
    assert result.randomization_test(draws=50, seed=0).table["p_value"].notna().all()


def test_a_model_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(_pseudo_likelihood, "_MOST_ROUNDS", 1)
    assert "did not converge" in flat(opened(analyze_counted("split-plot", "count")))
    with pytest.raises(sp.SplitPlotError, match=r"did not converge.*randomisation-based"):
        analyze_counted("split-plot", "count", method="classical")
