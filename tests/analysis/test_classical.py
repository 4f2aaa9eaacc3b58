"""The classical method: the textbook's errors, comparisons and critical differences."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from tables import analyze, analyze_public, read, shared, trial

import sp_notebook as sp
from sp_notebook.inference import _max_t

THREE_BLOCKS = trial((1, 1, 1), (1, 1, 1, 1), blocks=3)


def test_errors_are_not_pooled_when_a_variance_estimate_is_negative():
    roles = {"whole_plot": ["Replicate", "Main"], "whole_plot_factors": "W", "sub_plot_factors": "N"}
    frame = read(shared("experiments", "agritutorial_greenrice.csv"))
    result = sp.analyze(frame, outcome="uptake", **roles, block="Replicate", method="classical")
    assert (result.tests["df_den"][0], round(result.mixed_model().tests["df_den"][0])) == (9, 45)


def test_critical_differences_are_the_textbooks():
    found, (r, a, b) = analyze(THREE_BLOCKS).anova(), (3, 3, 4)
    ea, eb = found.strata["mean_sq"]
    errors = np.sqrt([2 * ea / (r * b), 2 * eb / (r * a), 2 * eb / r, 2 * ((b - 1) * eb + ea) / (r * b)])
    df = [4, 18, 18, ((b - 1) * eb + ea) ** 2 / (((b - 1) * eb) ** 2 / 18 + ea**2 / 4)]
    table = found.critical_differences
    assert table["comparison"].tolist() == ["A", "B", "B at one level of A", "A at one level of B"]
    assert_allclose(table.iloc[:, 1:].T, [errors, errors / 2**0.5, df, stats.t.isf(0.025, df) * errors])


def test_tukey_matches_emmeans():
    roles = {"whole_plot": ["block", "irrigation"], "whole_plot_factors": "irrigation", "sub_plot_factors": "variety"}
    result = sp.analyze(read(shared("cases", "letters.csv")), **roles, block="block", method="classical")
    expected = pd.read_csv(shared("expected", "tukey.csv")).fillna("")
    for factor, rows in expected.groupby("factor"):
        other = "variety" if factor == "irrigation" else "irrigation"
        for within, own in rows.groupby(rows["within"] != ""):
            table = result.compare(factor, by=other if within else None, adjust="tukey").table
            for name, tolerance in (("estimate", 1e-5), ("std_error", 1e-5), ("p_adjusted", 1e-5)):
                assert_allclose(np.sort(table[name].abs()), np.sort(own[name].abs()), atol=tolerance)


@pytest.mark.parametrize(("means", "df"), [(2, 1), (3, 2), (8, 14.5), (60, 300)])
def test_the_studentised_range_matches_scipy(means, df):
    t = np.array([0.5, 2.0, 4.0])
    found = _max_t.p_values(_max_t.range_tail(means), t, np.full(3, df))
    assert_allclose(found, stats.studentized_range.sf(t * 2**0.5, means, df), atol=1e-6)


def test_dunnett_matches_scipy():
    frame = trial((4, 6, 5, 4), (1,), seed=3)
    roles = {"whole_plot": "plot", "whole_plot_factors": "A", "sub_plot_factors": []}
    found = sp.analyze(frame, outcome="y", **roles, method="classical").compare("A", adjust="dunnett")
    control, *others = (rows["y"] for _, rows in frame.groupby("A"))
    assert_allclose(
        found.table["p_adjusted"], stats.dunnett(*others, control=control, random_state=0).pvalue, atol=1e-3
    )


def test_duncan_follows_its_critical_ranges():
    found = analyze(trial((1, 1), [1] * 6, blocks=3, seed=2), method="classical").compare(
        "B", adjust="duncan", letters=True
    )
    rank = {level: at for at, level in enumerate(found.letters["B"])}
    for row in found.table.itertuples():
        span = abs(np.subtract(*(rank[level] for level in row.contrast.split(" - ")))) + 1
        least = (
            stats.studentized_range.ppf(0.95 ** (span - 1), span, row.df) * row.std_error / 2**0.5 if span < 4 else None
        )
        assert least is None or (row.p_adjusted < 0.05) == (abs(row.estimate) > least)
    assert any("does not hold the familywise error" in notice for notice in found.notices)


@pytest.mark.parametrize("adjust", ["tukey", "dunnett", "duncan"])
def test_pooled_adjustments_offer_the_classical_method(adjust):
    with pytest.raises(sp.SplitPlotError, match="method='classical'"):
        analyze(THREE_BLOCKS).compare("B", adjust=adjust)


def test_the_recommendation_follows_the_design_alone():
    for frame, expected in (
        (THREE_BLOCKS, "classical"),
        (trial((1, 1), (1, 1), 7), "neyman"),
        (trial((8, 8)), "neyman"),
    ):
        assert {analyze(frame.assign(y=y)).recommended for y in (frame["y"], np.sin(frame.index))} == {expected}


def test_findings_are_graded_ranked_and_name_the_best_level():
    findings = analyze_public("montgomery_paper").findings
    assert sorted(findings["evidence"]) == ["both", "classical", "classical"]
    assert "highest with '275'" in " ".join(findings["finding"]) and findings["size"].is_monotonic_decreasing


def test_an_interaction_is_told_as_its_simple_effects():
    text = " ".join(analyze_public("rct2_india").findings["finding"])
    assert "+907" in text and "−768" in text and "1 vs 0" in text


def test_an_absent_combination_leaves_the_rest_of_the_interaction_to_test():
    frame = read(shared("cases", "absent_cell.csv"))
    roles = {"whole_plot": "plot", "whole_plot_factors": "irrigation", "sub_plot_factors": "variety", "block": "block"}
    result = sp.analyze(frame, **roles, method="classical")
    test = result.tests.iloc[-1]
    assert (test["df_num"], round(test["p_value"], 4)) == (3, 0.0024)
    assert "Flood" in result.findings.set_index("term")["finding"]["irrigation:variety"]
