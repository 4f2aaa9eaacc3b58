"""Designs beyond two stages, against R's aov and lmerTest."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm
from tables import DESIGNS, designed, read, shared

import sp_notebook as sp
from sp_notebook.inference._model import Observations
from sp_notebook.inference._prepare import prepare
from sp_notebook.model._methods import CLASSICAL, NEYMAN


def documented():
    for folder in ("experiments", "cases"):
        for name, about in json.loads(shared(folder, "designs.json").read_text()).items():
            if about.get("design") and about.get("kind") != "unreplicated":
                yield name, read(shared(folder, f"{name}.csv")), about


def test_every_documented_design_has_the_tests_of_r():
    expected, matched = pd.read_csv(shared("expected", "strata.csv")), 0
    for name, frame, about in documented():
        roles = {"outcome": about["outcomes"][0], **about["design"]}
        for method, rows in expected[expected["data"] == name].groupby("method"):
            if method == "anova":
                found = sp.analyze(frame, **roles, method="classical").tests
            elif method == "mixed":
                found = sp.analyze(frame, **roles).mixed_model().tests
            else:
                found = sp.analyze(frame, **roles, covariates=about["covariates"]).mixed_model().tests
                rows = rows[~rows["term"].isin(about["covariates"])]
            numbers = ["statistic", "df_num", "df_den", "p_value"]
            ours = found.set_index("term").loc[rows["term"], numbers]
            assert_allclose(ours, rows[numbers], rtol=1e-8 if method == "anova" else 1e-3, atol=1e-12, err_msg=name)
            matched += len(rows)
    assert matched == len(expected) - 3  # the covariates' own rows are matched with the slopes


each_design = pytest.mark.parametrize("name", DESIGNS)


@each_design
def test_the_strata_add_up(name):
    rng = np.random.default_rng(len(name))
    for seed in range(3):
        frame, roles = designed(name, int(rng.integers(2, 5)), (int(rng.integers(3, 5)), *rng.integers(2, 4, 2)), seed)
        table = sp.analyze(frame, **roles).anova().table
        assert table["df"].iloc[:-1].sum() == len(frame) - 1 and (table["df"] > 0).all()
        assert table["sum_sq"].iloc[:-1].sum() == pytest.approx(frame["y"].var() * (len(frame) - 1))
        assert table["source"].str.endswith("error").sum() == len(DESIGNS[name][1]) + 1


@each_design
def test_with_no_effect_each_term_holds_its_level(name):
    frame, roles = designed(name, levels=(4, 3, 2))
    analysis, rng, draws = sp.analyze(frame, **roles)._analysis, np.random.default_rng(1), 4000
    experiment, model = analysis.experiment, analysis.fits().model
    y = rng.normal(size=(draws, len(frame)))
    for unit in DESIGNS[name][1]:
        y += rng.normal(size=(draws, len(frame)))[:, frame.groupby(["block", *unit]).ngroup()]
    y = y[:, experiment.rows[0]]
    data = Observations(y, model.structure.counts)
    classical, ours = (prepare(model.for_method(method)).fit(data) for method in (CLASSICAL, NEYMAN))
    for term, kept in analysis.neyman.tested.items():
        assert 0.038 < (classical.term_test(term, kept).p_value < 0.05).mean() < 0.062
        assert 0.02 < (ours.term_test(term, kept).p_value < 0.05).mean() < 0.07


@each_design
@pytest.mark.parametrize("gaps", [0, 2])
def test_every_answer_is_given_with_and_without_gaps(name, gaps):
    frame, roles = designed(name, levels=(4, 2, 2), gaps=gaps)
    for method in ("neyman", "classical"):
        result = sp.analyze(frame, **roles, method=method)
        assert result.tests["p_value"].notna().all() and len(result.gaps) == gaps
        assert result.compare("A", by="B", letters=True).table["p_adjusted"].notna().all()
        assert result.anova().critical_differences["lsd"].gt(0).all() and result.anova().strata["cv"].gt(0).all()
        for shown in (result, result.anova(), result.mixed_model(), result.compare_methods()):
            assert "nan" not in repr(shown).lower().split()
        again = {"df": frame}
        exec(result.code(), again)
        assert_allclose(again["result"].effects["std_error"], result.effects["std_error"])


def test_sites_are_arms_whose_replicates_are_blocks():
    frame, roles = designed("sites", blocks=3)
    frame = frame[(frame["C"] == "c0") | (frame["block"] < 2)]
    effects = sp.analyze(frame, **roles).effects.set_index("term")
    level = frame.groupby(["C", "block"])["y"].mean()
    expected = stats.ttest_ind(level["c1"], level["c0"], equal_var=False)
    assert effects.loc["C", "statistic"] == pytest.approx(expected.statistic)
    by_block = frame.groupby(["C", "block", "B"])["y"].mean().unstack().diff(axis=1)["b1"].groupby("C")
    assert effects.loc["B", "estimate"] == pytest.approx(by_block.mean().mean())
    assert effects.loc["B", "std_error"] == pytest.approx((by_block.sem() ** 2).sum() ** 0.5 / 2)


def test_an_unblocked_factorial_is_neymans_completely_randomised_analysis():
    frame = designed("factorial", levels=(2, 2))[0].drop(columns="block").iloc[1:]
    result = sp.analyze(frame, whole_plot=[], whole_plot_factors=["A", "B"], sub_plot_factors=[])
    assert result.design.kind == "factorial"
    assert_allclose(result.effects["std_error"], (frame.groupby(["A", "B"])["y"].sem() ** 2).sum() ** 0.5 / 2)
    expected = anova_lm(ols("y ~ C(A, Sum) * C(B, Sum)", frame).fit(), typ=3)
    assert_allclose(result.anova().table["p_value"], expected["PR(>F)"].iloc[1:4])


def test_empty_cells_give_what_can_be_estimated():
    _, frame, about = next(found for found in documented() if found[0] == "pda_brassica")
    for method in ("neyman", "classical"):
        result = sp.analyze(frame, outcome="yldkga", **about["design"], method=method)
        assert result.tests["p_value"].notna().all() and result.effects["estimate"].isna().any()


def test_notices_about_many_gaps_stay_short():
    _, frame, about = next(found for found in documented() if found[0] == "agridat_archbold_apple")
    notices = sp.analyze(frame, outcome="yield", **about["design"]).notices
    assert max(map(len, notices)) < 600 and any("result.gaps" in notice for notice in notices)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        (
            "split-split",
            lambda f: f.assign(C=f["B"].str[1].astype(int).add(f["block"]) % 2),
            r"'C'.*block=0.*row 0 and 1",
        ),
        ("latin square", lambda f: f.assign(column=f["block"]), "must cross the blocks"),
        ("latin square", lambda f: f.assign(column=[9, *f["column"][1:]]), r"'column' varies inside.*row 0"),
    ],
)
def test_a_design_that_does_not_fit_names_the_unit_and_the_rows(name, change, message):
    frame, roles = designed(name)
    with pytest.raises(sp.SplitPlotError, match=message):
        sp.analyze(change(frame), **roles)
