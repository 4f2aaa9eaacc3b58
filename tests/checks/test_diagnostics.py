import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from tables import analyze, trial

TABLE = trial((10, 10), (2, 2), seed=2)


def warnings(frame, **options):
    table = analyze(frame, **options).diagnose().table
    assert (table["finding"].str.len() > 10).all() and (table["advice"].str.len() > 10).all()
    return dict(table.loc[table["verdict"] == "warning", ["check", "finding"]].to_numpy())


def test_a_sound_experiment_raises_no_warning_and_says_what_data_cannot_show():
    assert warnings(TABLE) == {}
    assert "What data cannot show" in repr(analyze(TABLE).diagnose())


@pytest.mark.parametrize(
    ("frame", "check", "words"),
    [
        (trial((2, 2)), "Degrees of freedom", "2 degrees"),
        (trial((9, 3)), "Replication", "3 to 9"),
        (TABLE.assign(y=TABLE["y"] * np.where(TABLE["A"] == "a1", 6, 1)), "Equal spread", "under A=a1"),
        (TABLE.assign(y=TABLE["y"] + 12 * (TABLE.index == 17)), "Outliers", "row 17"),
        (TABLE.assign(y=TABLE["y"] + 12 * (TABLE["plot"] == 4)), "Outliers", "plot=4"),
        (TABLE.assign(y=np.exp(TABLE["y"])), "Skew", "long tail"),
        (TABLE.assign(y=TABLE["y"] > 12.5), "Rare outcome", "rarest"),
    ],
)
def test_trouble_is_named(frame, check, words):
    assert words in warnings(frame)[check]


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
