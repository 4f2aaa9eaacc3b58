"""Covariates, against clubSandwich, lmerTest and CR2 written out with full matrices."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pages import opened
from tables import DESIGNS, NUMBERS, analyze, designed, read, shared, trial

import sp_notebook as sp
from sp_notebook.analysis._answer import effect_rows
from sp_notebook.inference import _adjusted
from sp_notebook.model._methods import NEYMAN


def documented(name, **options):
    folder = "experiments" if name == "sasmixed_hr" else "cases"
    about = json.loads(shared(folder, "designs.json").read_text())[name]
    frame = read(shared(folder, f"{name}.csv"))
    return sp.analyze(frame, outcome=about["outcomes"][0], covariates=about["covariates"], **about["design"], **options)


def with_stand(frame):
    stand = np.random.default_rng(99).normal(50, 5, len(frame))
    return frame.assign(stand=stand, y=frame["y"] + 0.4 * stand)


def test_effects_match_clubsandwich():
    for name, rows in pd.read_csv(shared("expected", "covariates.csv"), dtype={"reference": str}).groupby("data"):
        effects = documented(name, reference=dict(zip(rows["term"], rows["reference"], strict=True))).effects
        numbers = ["estimate", "std_error", "df"]
        assert_allclose(effects[numbers].head(len(rows)), rows[numbers], rtol=1e-8)


def test_the_classical_slope_matches_lmertest():
    expected = pd.read_csv(shared("expected", "strata.csv")).query("method == 'mixed_covariates'")
    for name, rows in expected.groupby("data"):
        slope = documented(name, method="classical").slopes.iloc[0]
        row = rows.set_index("term").loc[slope["covariate"]]
        assert_allclose([slope["statistic"] ** 2, slope["df"]], [row["statistic"], row["df_den"]], rtol=1e-3)


def cr2(x, y, cluster, c):
    """The estimate, error and degrees of freedom of c′β."""
    bread = np.linalg.pinv(x)
    rest, columns = np.eye(len(y)) - x @ bread, []
    for own in (np.flatnonzero(cluster == label) for label in np.unique(cluster)):
        values, vectors = np.linalg.eigh(rest[np.ix_(own, own)])
        root = vectors * np.where(values > 1e-9, np.abs(values) ** -0.5, 0) @ vectors.T
        columns.append(rest[:, own] @ root @ (c @ bread)[own])
    g = np.array(columns)
    return c @ bread @ y, np.linalg.norm(g @ y), np.trace(g @ g.T) ** 2 / ((g @ g.T) ** 2).sum()


@pytest.mark.parametrize(
    ("plots", "blocks", "cluster"), [((4, 5), 1, "plot"), ((2, 3), 3, "plot"), ((1, 1), 6, "block")]
)
def test_with_gaps_and_a_category_it_is_still_cr2(plots, blocks, cluster):
    frame = with_stand(trial(plots, (1, 1, 1), blocks)).drop(index=[1, 11])
    frame["soil"] = np.random.default_rng(1).choice(["clay", "sand"], len(frame))
    values = pd.DataFrame({"stand": frame["stand"], "sand": frame["soil"] == "sand"}).astype(float)
    level = values.groupby(frame["plot"]).transform("mean")
    x = np.hstack(
        [pd.get_dummies(frame["A"] + frame["B"]), pd.get_dummies(frame["block"]), level, values - level]
    ).astype(float)
    effects = analyze(frame, covariates=["stand", "soil"]).effects
    for row, weights in ((0, [-1 / 3] * 3 + [1 / 3] * 3), (1, [-0.5, 0.5, 0] * 2)):
        expected = cr2(x, frame["y"].to_numpy(), frame[cluster].to_numpy(), np.pad(weights, (0, x.shape[1] - 6)))
        assert_allclose(effects.loc[row, ["estimate", "std_error", "df"]].astype(float), expected, rtol=1e-7)


@pytest.mark.parametrize("name", DESIGNS)
def test_covariates_that_explain_nothing_leave_the_usual_estimator(name):
    frame, roles = designed(name, levels=(4, 2, 2))
    analysis = sp.analyze(frame, **roles)._analysis
    experiment = analysis.experiment
    data = analysis.fits().model.observations(NEYMAN)
    fit = _adjusted.fit(experiment.layout, replace(data, covariates=np.zeros((len(data.means), 1))))
    weights = np.vstack([effect_rows(experiment)[2], np.eye(len(fit.means))])
    for part in ("estimate", "std_error", "df"):
        assert_allclose(
            getattr(fit.contrast(weights), part), getattr(analysis.neyman.fit.contrast(weights), part), atol=1e-9
        )


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("method", ["neyman", "classical"])
def test_every_design_recovers_the_slope_and_narrows_its_intervals(name, method):
    frame, roles = designed(name, blocks=8, levels=(5, 2, 2), gaps=1)
    result = sp.analyze(with_stand(frame), **roles, covariates="stand", method=method)
    assert result.slopes["estimate"].iloc[-1] == pytest.approx(0.4, abs=0.08)
    assert result.adjustment["width_ratio"].median() < 0.9 and "narrower" in opened(result)
    assert "covariates='stand'" in result.code() and "--covariates stand" in result.code("magic")


def test_a_slope_costs_the_whole_plot_test_as_much_with_gaps_as_without():
    frame = with_stand(trial((1, 1, 1), (1, 1, 1, 1), blocks=4))
    frame.loc[[0, 17], "y"] = np.nan
    result = analyze(frame, covariates="stand")
    own = result._answer.fit
    plain = own.plain.term_test((0,), [np.ones(3), np.ones(4)])
    assert result.tests["df_den"][0] < 0.85 * plain.df_den


def test_the_units_of_a_covariate_change_only_its_slope():
    frame = with_stand(trial((4, 4), (1, 1)))
    for method in ("neyman", "classical"):
        one, other = (
            analyze(f, covariates="stand", method=method) for f in (frame, frame.eval("stand = 1e6 + 1e3 * stand"))
        )
        assert_allclose(one.effects[NUMBERS], other.effects[NUMBERS], rtol=1e-6)
        assert_allclose(one.slopes["estimate"], 1e3 * other.slopes["estimate"], rtol=1e-6)


def test_a_blank_covariate_is_named_and_treated_as_a_gap():
    frame = with_stand(trial((4, 4), (1, 1, 1)))
    result = analyze(frame.assign(stand=frame["stand"].mask(frame.index == 7)), covariates="stand")
    assert any(notice.serious and "'stand' is blank in 1 row (7)" in notice for notice in result.notices)
    assert_allclose(result.effects[NUMBERS], analyze(frame.drop(index=7), covariates="stand").effects[NUMBERS])


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (lambda f: 3, "same in every row"),
        (lambda f: f["A"].eq("a1") * 2.0, "cannot be told apart"),
        (lambda f: f["block"] ** 2, "cannot be told apart"),
        (lambda f: ["7x", *f.index[1:].astype(str)], r"covariate 'stand'.*row 0"),
        (lambda f: np.nan, "blank in every row"),
    ],
)
def test_a_covariate_that_cannot_serve_is_refused(column, message):
    with pytest.raises(sp.SplitPlotError, match=message):
        analyze(trial((1, 1), (1, 1), blocks=5).assign(stand=column), covariates="stand")


def test_a_covariate_that_takes_the_last_whole_plot_df_leaves_no_mixed_model():
    frame = trial((1, 1), (1, 1, 1), blocks=2)
    result = analyze(frame.assign(soil=frame["plot"] ** 2), covariates="soil")
    assert result.effects["std_error"].isna().tolist() == [True, False, False, False, False]
    with pytest.raises(sp.SplitPlotError, match="too few replicates"):
        result.mixed_model()
