import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from pages import opened
from tables import DESIGNS, analyze, designed, trial

import sp_notebook as sp

TABLE = trial((10, 10), (2, 2), seed=2)


def warnings(frame, **options):
    table = analyze(frame, **options).diagnose().table
    assert (table["finding"].str.len() > 10).all() and (table["advice"].str.len() > 10).all()
    return dict(table.loc[table["verdict"] == "warning", ["check", "finding"]].to_numpy())


def test_a_sound_experiment_raises_no_warning_and_says_what_data_cannot_show():
    assert warnings(TABLE) == {}
    assert "What data cannot show" in opened(analyze(TABLE).diagnose())


@pytest.mark.parametrize(
    ("frame", "check", "words"),
    [
        (TABLE.assign(y=TABLE["y"] * np.where(TABLE["B"] == "b1", 6, 1)), "Equal spread", "under B=b1"),
        (TABLE.assign(y=TABLE["y"] * np.where(TABLE["A"] == "a1", 6, 1)), "Equal spread", "under A=a1"),
        (TABLE.assign(y=TABLE["y"] + 12 * (TABLE.index == 17)), "Outliers", "row 17"),
        (TABLE.assign(y=TABLE["y"] + 12 * (TABLE["plot"] == 4)), "Outliers", "plot=4"),
        (TABLE.assign(y=np.exp(TABLE["y"])), "Skew", "long tail"),
        (TABLE.assign(y=TABLE["y"] > 12.5), "Rare outcome", "rarest"),
    ],
)
def test_trouble_is_named(frame, check, words):
    assert words in warnings(frame)[check]


@pytest.mark.parametrize(
    ("frame", "check", "words"),
    [(trial((1, 1, 1), blocks=3), "Degrees of freedom", "2 degrees"), (trial((9, 3)), "Replication", "3 to 9")],
)
def test_few_replicates_are_a_note(frame, check, words):
    found = analyze(frame).diagnose()
    row = found.table.set_index("check").loc[check]
    assert row["verdict"] == "note" and words in row["finding"] and not warnings(frame)
    assert found.conclusion.startswith("No check found") and found.conclusion.count(".") == 1
    assert repr(found).splitlines()[2].startswith("Conclusion: No check found")


def test_degrees_of_freedom_and_advice_are_those_of_the_method_in_use():
    frame = trial((1,) * 4, (1,) * 3, blocks=3)
    for method, df in (("neyman", 2), ("classical", 6)):
        row = analyze(frame, method=method).diagnose().table.set_index("check").loc["Degrees of freedom"]
        assert f"has {df} degrees" in row["finding"] and ("classical" in row["advice"]) == (method == "neyman")


def test_variances_design_effect_and_efficiency_match_the_mean_squares():
    result = analyze(TABLE)
    squares, found = result.anova().table.set_index("source")["mean_sq"], result.diagnose()
    between, within = squares["whole-plot error"], squares["sub-plot error"]
    assert found.variance_ratio == pytest.approx((between - within) / 4 / within)
    assert found.design_effect == pytest.approx(between / ((between - within) / 4 + within))
    pooled = (19 * between + 60 * within) / 79
    assert_allclose(found.efficiency["relative_efficiency"], [pooled / between, pooled / within, pooled / within])


def test_residuals_are_those_of_least_squares():
    found, b = analyze(TABLE).diagnose().residuals, TABLE["B"] == "b1"
    assert_allclose(found.sum(axis=1), TABLE["y"])
    assert_allclose(
        found["unit_residual"],
        smf.ols("y ~ C(plot) + b + ab", TABLE.assign(b=b, ab=b & (TABLE["A"] == "a1"))).fit().resid,
        atol=1e-9,
    )


@pytest.mark.parametrize("frame", [trial((4, 5), uneven=True), trial((1, 1, 1), blocks=4)])
def test_influence_matches_leaving_each_whole_plot_out(frame):
    result = analyze(frame)
    before = result.effects.set_index(["term", "contrast"])["estimate"]
    for row in result.diagnose().influence.itertuples():
        without = analyze(frame[frame["plot"] != int(row.left_out.removeprefix("plot="))]).effects
        change = without.set_index(["term", "contrast"])["estimate"] - before
        assert row.change == pytest.approx(change[row.term, row.contrast])


@pytest.mark.parametrize("name", DESIGNS)
def test_each_stratum_has_the_error_of_the_analysis_of_variance(name):
    frame, roles = designed(name)
    result = sp.analyze(frame, **roles)
    found, strata = result.diagnose(), result.anova().strata.set_index("stratum")
    assert_allclose((found.stratum_residuals[strata.index] ** 2).sum(), strata["mean_sq"] * strata["df"])
    assert_allclose(found.stratum_residuals.sum(axis=1), frame["y"])
    assert_allclose(found.residuals.sum(axis=1), frame["y"])


def test_residuals_with_gaps_and_a_covariate_are_those_of_least_squares():
    frame, roles = designed("strip", 5, (3, 3), gaps=4)
    frame["x"] = np.random.default_rng(1).normal(size=len(frame))
    found = sp.analyze(frame, **roles, covariates="x").diagnose().stratum_residuals
    assert_allclose(found.iloc[:, -1], smf.ols("y ~ A * B + C(block) * (A + B) + x", frame).fit().resid, atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_sound_experiments_of_every_design_are_seldom_warned_of(name):
    tables = (designed(name, 4, (4, 3, 2), seed, gaps=3 * (seed % 2)) for seed in range(12))
    found = [sp.analyze(frame, **roles).diagnose().table["verdict"].eq("warning").any() for frame, roles in tables]
    assert sum(found) <= 2


@pytest.mark.parametrize(
    ("name", "unit", "words"),
    [
        ("split-split", "block == 1 and A == 'a2' and B == 'b0'", "(block=1, A=a2, B=b0)"),
        ("strip", "block == 2 and B == 'b1'", "(block=2, B=b1)"),
        ("factorial", "block == 0 and A == 'a0' and B == 'b1'", "row 1 "),
    ],
)
def test_an_outlying_unit_is_named_in_its_own_stratum(name, unit, words):
    frame, roles = designed(name, 6, (3, 3, 2), gaps=1)
    frame["y"] += 25 * frame.eval(unit)
    found = sp.analyze(frame, **roles).diagnose()
    row = found.table.set_index("check").loc["Outliers"]
    assert row["verdict"] == "warning" and words in row["finding"] and row["finding"].count("(") == 1


def test_efficiency_compares_each_stratum_with_their_pool():
    frame, roles = designed("split-split", 6)
    result = sp.analyze(frame, **roles)
    squares, found = result.anova().strata["mean_sq"].to_numpy(), result.diagnose().efficiency.set_index("term")
    pooled = np.average(squares, weights=[12, 18, 36])
    assert_allclose(found["relative_efficiency"][["A", "B", "C"]], pooled / squares, rtol=1e-5)


@pytest.mark.parametrize(("name", "covariates"), [("sites", None), ("split-split", None), ("split-plot", "x")])
def test_influence_in_other_designs_matches_leaving_each_whole_plot_out(name, covariates):
    frame, roles = designed(name, 4, (2, 2, 2))
    frame["x"] = frame["y"] + np.random.default_rng(1).normal(size=len(frame))
    result = sp.analyze(frame, **roles, covariates=covariates)
    before = result.effects.set_index(["term", "contrast"])["estimate"]
    places = frame[roles["whole_plot"]].apply(lambda row: ", ".join(f"{k}={v}" for k, v in row.items()), axis=1)
    for row in result.diagnose().influence.itertuples():
        without = sp.analyze(frame.assign(y=frame["y"].mask(places == row.left_out)), **roles, covariates=covariates)
        change = without.effects.set_index(["term", "contrast"])["estimate"] - before
        assert row.change == pytest.approx(change[row.term, row.contrast], rel=1e-4)


def test_a_covariate_that_a_treatment_moved_is_warned_of():
    frame = TABLE.assign(x=np.random.default_rng(0).normal(size=len(TABLE)))
    assert "Covariates" not in warnings(frame, covariates="x")
    frame["x"] += 2 * (frame["B"] == "b1")
    assert "'x' differs between the levels of 'B'" in warnings(frame, covariates="x")["Covariates"]
