"""The mixed model and the ANOVA, against lmerTest and statsmodels."""

import listing
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from tables import NUMBERS, analyze, analyze_public, designed, shared, trial

import sp_notebook as sp


def test_tests_and_variances_match_lmer_test_on_public_data():
    for (name, outcome), rows in pd.read_csv(shared("expected", "mixed.csv")).groupby(["data", "outcome"]):
        model, columns = analyze_public(name, outcome).mixed_model(), ["statistic", "df_num", "df_den", "p_value"]
        assert_allclose(
            model.tests.set_index("term").loc[rows["term"], columns], rows[columns], rtol=1e-4, atol=1e-9, err_msg=name
        )
        expected = rows[["whole_plot_variance", "residual_variance"]].iloc[0]
        assert_allclose([model.whole_plot_variance, model.residual_variance], expected, rtol=1e-4, atol=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_unbalanced_blocks_match_statsmodels(seed):
    frame = trial((2, 3), (1, 1), blocks=3, seed=seed, uneven=True, plot_sd=2).assign(cell=lambda f: f["A"] + f["B"])
    fit = smf.mixedlm("y ~ 0 + cell + C(block, Sum)", frame, groups="plot").fit(method="powell", ftol=1e-14)
    model, cells = analyze(frame).mixed_model(), fit.fe_params.filter(like="cell")
    assert_allclose([model.whole_plot_variance, model.residual_variance], [fit.cov_re.iloc[0, 0], fit.scale], rtol=1e-4)
    assert_allclose(model.effects["estimate"], listing.SIGNS / 2 @ cells, rtol=1e-4)
    shifted = analyze(frame.assign(y=frame["y"] + 1e8)).mixed_model()
    assert_allclose(shifted.effects[NUMBERS], model.effects[NUMBERS], rtol=1e-4)
    letters = model.compare("B", letters=True).letters.sort_values("B")
    assert_allclose(letters["mean"], cells.to_numpy().reshape(2, 2).mean(0), rtol=1e-5)


def test_anova_matches_least_squares_and_the_mixed_model():
    frame = trial((1, 1, 1), (1, 1, 1, 1), blocks=4, plot_sd=3)
    result, expected = analyze(frame), sm.stats.anova_lm(smf.ols("y ~ C(block) * A + A * B", frame).fit())
    found = result.anova()
    table, rows = found.table.set_index("source"), ["C(block)", "A", "C(block):A", "B", "A:B", "Residual"]
    assert_allclose(table[["df", "sum_sq"]].iloc[:-1], expected.loc[rows, ["df", "sum_sq"]])
    assert_allclose(table.loc[["A", "B", "A:B"], "p_value"], result.mixed_model().tests["p_value"], rtol=1e-5)
    cv = 100 * expected.loc[["C(block):A", "Residual"], "mean_sq"] ** 0.5 / frame["y"].mean()
    assert_allclose([found.cv_whole_plot, found.cv_sub_plot], cv)


def test_anova_with_sub_samples_tests_against_the_sub_plot_error():
    frame = trial((3, 3), (2, 2))
    cells = frame.groupby(["plot", "A", "B"], as_index=False)["y"].mean()
    assert_allclose(
        analyze(frame).anova(sub_samples=True).table["p_value"].dropna(),
        analyze(cells).anova().table["p_value"].dropna(),
    )


def test_anova_of_unbalanced_data_is_the_mixed_models_table():
    result = analyze(trial((3, 4)))
    found = result.anova()
    assert_allclose(found.table["p_value"], result.mixed_model().tests["p_value"])
    assert "mixed model's results" in found.notices[0]


def test_three_methods_side_by_side():
    result = analyze(trial((4, 4), (10, 10), plot_sd=3))
    found = result.compare_methods()
    by_method = dict(list(found.table.groupby("method")))
    assert_allclose(by_method["neyman"][NUMBERS], result.effects[NUMBERS])
    assert_allclose(by_method["mixed"][NUMBERS], result.mixed_model().effects[NUMBERS])
    assert by_method["completely_randomized"]["std_error"].iloc[0] < result.effects.loc[0, "std_error"] / 2
    assert "160 rows as independent evidence where there are 8 whole plots" in found.explanation


def test_with_as_many_parameters_as_rows_the_model_is_refused():
    frame, roles = designed("split-plot", blocks=2, levels=(2, 3), gaps=5)
    with pytest.raises(sp.SplitPlotError, match="too few replicates remain"):
        sp.analyze(frame, **roles).mixed_model()
