"""A regression's comparisons and diagnostics, against least squares in statsmodels and against `analyze`."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pandas.testing import assert_frame_equal
from scipy import stats

import sp_notebook as sp
from sp_notebook.api._shown import record_of

NUMBERS = ["estimate", "std_error", "df", "p_value", "p_adjusted", "conf_low", "conf_high"]


def simulated(seed=0, plots=12):
    """Unbalanced: each whole plot has four runs at settings drawn at random."""
    rng, plot = np.random.default_rng(seed), np.repeat(np.arange(plots), 4)
    frame = pd.DataFrame({"plot": plot, "oven": np.array([150, 170, 200])[plot % 3]})
    frame["resin"], frame["speed"] = rng.choice([*"abc"], len(plot)), rng.choice([20, 30, 50], len(plot))
    noise = rng.normal(0, 1, plots)[plot] + rng.normal(0, 1, len(plot))
    return frame.assign(y=1000 + (frame["resin"] == "c") * frame["speed"] / 8 + noise)


def fitted(frame, terms="oven + resin*speed", whole_plot="plot"):
    return sp.regress(frame, outcome="y", whole_plot=whole_plot, terms=terms)


@pytest.mark.parametrize("adjust", ["holm", "tukey", "dunnett"])
@pytest.mark.parametrize(
    ("factor", "by"), [("irrigation", None), ("irrigation", "nitrogen"), ("nitrogen", "irrigation")]
)
def test_a_full_factorial_compares_as_the_classical_analysis_does(factor, by, adjust):
    frame, roles = (
        sp.datasets.field_trial(),
        {"outcome": "yield", "whole_plot": ["block", "irrigation"], "block": "block"},
    )
    model = sp.regress(frame, **roles, terms="irrigation*nitrogen", categorical="nitrogen")
    own, theirs = (
        fit.compare(factor, by=by, adjust=adjust, letters=True)
        for fit in (model, sp.analyze(frame, **roles, method="classical"))
    )
    assert_frame_equal(own.table, theirs.table, rtol=1e-4, atol=1e-7)
    assert_frame_equal(own.letters, theirs.letters)


def test_numeric_factors_stand_at_their_centre():
    frame = simulated()
    found = fitted(frame, whole_plot=[]).compare("resin", adjust="none", letters=True)
    oracle = smf.ols("y ~ I(oven - 175) + resin * I(speed - 35)", frame).fit()
    test = oracle.t_test("resin[T.b], resin[T.c], resin[T.c] - resin[T.b]")
    assert found.table[["estimate", "std_error", "p_value"]].to_numpy() == pytest.approx(
        np.column_stack([test.effect, test.sd, test.pvalue])
    )
    means = oracle.predict(found.letters.assign(oven=175, speed=35))
    assert found.letters["mean"].tolist() == pytest.approx(means.tolist())
    assert "oven = 175.0 and speed = 35.0" in " ".join(repr(found).split())
    assert len(found.plot().axes[0].get_yticklabels()) == 3


def test_a_numeric_by_is_taken_at_each_level_tried():
    model = fitted(simulated())
    found = model.compare("resin", by="speed", control="a").table.query("contrast == 'c - a'")
    c, a = (model.predict({"oven": 175, "resin": resin, "speed": [20, 30, 50]})["estimate"] for resin in "ca")
    assert found["estimate"].tolist() == pytest.approx((c - a).tolist())


@pytest.mark.parametrize(("factor", "said"), [("speed", "categorical='speed'"), ("resn", "no term"), ([], "Name")])
def test_what_cannot_be_compared_is_explained(factor, said):
    with pytest.raises(sp.SplitPlotError, match=said):
        fitted(simulated()).compare(factor)


def test_residuals_leverages_and_the_outlier_test_are_those_of_least_squares():
    frame = simulated()
    frame.loc[17, "y"] += 9
    checks = fitted(frame).diagnose()
    plain, inside = (smf.ols(f"y ~ {first} + resin * speed", frame).fit() for first in ("oven", "C(plot)"))
    assert checks.stratum_residuals["fitted"].tolist() == pytest.approx(plain.fittedvalues.tolist())
    assert checks.stratum_residuals["sub-plot"].tolist() == pytest.approx(inside.resid.tolist(), abs=1e-8)
    record = record_of(checks)
    assert record.strata[1].share == pytest.approx(1 - inside.get_influence().hat_matrix_diag)
    assert record.outliers[1] == {17: pytest.approx(2 * inside.outlier_test()["bonf(p)"][17])}
    skew = dict(record.findings["Skew"].facts["each"])["sub-plot"]
    assert skew == round(stats.skew(inside.resid), 1)
    assert "row 17" in checks.table.set_index("check").loc["Outliers", "finding"]
    assert "far from the rest" in checks.conclusion and "row 17" in checks._repr_html_()


def test_a_wild_whole_plot_unequal_spread_and_a_missing_term_are_found():
    def warned(frame, **options):
        return fitted(frame, **options).diagnose().table.query("verdict == 'warning'").set_index("check")["finding"]

    frame = simulated(plots=30)
    assert warned(frame).empty
    assert "whole plot with row 20" in warned(frame.assign(y=frame["y"] + 12 * (frame["plot"] == 5)))["Outliers"]
    noise = np.random.default_rng(1).normal(0, 5, len(frame)) * (frame["oven"] == 200)
    assert "under oven=200" in warned(frame.assign(y=frame["y"] + noise))["Equal spread"]
    assert "Fit" in warned(frame, terms="oven + speed")


def test_a_saturated_model_claims_no_check_of_its_residuals():
    frame = pd.DataFrame({"a": [0, 0, 1, 1], "b": [0, 1, 0, 1], "y": [1.0, 4, 2, 9]})
    table = fitted(frame, "a*b", []).diagnose().table
    assert set(table["verdict"]) == {"note"} and "Outliers" not in set(table["check"])
