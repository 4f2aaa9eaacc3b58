"""A site, time or level without an outcome is set aside, and a test from some of the levels says which."""

from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm
from tables import DESIGNS, analyze, designed, trial

import sp_notebook as sp

each_method = pytest.mark.parametrize("method", ["neyman", "classical"])


def blanked(frame, rows):
    return frame.assign(y=frame["y"].mask(rows))


def finding(result, term):
    return result.findings.set_index("term")["finding"][term]


@each_method
@pytest.mark.parametrize("name", DESIGNS)
def test_blanking_rows_and_deleting_them_agree(name, method):
    rng = np.random.default_rng(list(DESIGNS).index(name))
    frame, roles = designed(name, levels=(4, 3, 3), seed=rng.integers(100))
    lost = {column: frame[column] == rng.choice(frame[column]) for column in frame.columns.drop("y")}
    lost["scattered"] = frame.index.isin(rng.choice(len(frame), 3))
    for what, rows in lost.items():
        blank, deleted = (sp.analyze(own, **roles, method=method) for own in (blanked(frame, rows), frame[~rows]))
        for table in ("tests", "effects", "means"):
            assert_frame_equal(getattr(blank, table), getattr(deleted, table), rtol=1e-6, obj=f"{what}: {table}")


@each_method
@pytest.mark.parametrize(("name", "factor"), [(name, factor) for name in DESIGNS for factor in "ABC"])
def test_a_factor_measured_at_one_level_leaves_the_others_whole(name, factor, method):
    """In complete blocks, the randomisation-based test of two levels is the paired t test of their block means."""
    frame, roles = designed(name, levels=(2 + 2 * (name == "latin square"), 2, 2), seed=1)
    if factor not in frame:
        return
    kept = frame[frame[factor] == f"{factor.lower()}1"]
    table = blanked(frame, ~frame.index.isin(kept.index))
    result = sp.analyze(table, **roles, method=method, reference={factor: f"{factor.lower()}1"})
    assert factor not in ":".join(result.tests["term"]) and result.tests["p_value"].notna().all()
    assert any(f"'{factor}' has no 'y' at all" in notice for notice in result.notices)
    others = [own for own in "ABC" if own in frame and own != factor]
    assert result.means.set_index(others)["mean"].to_dict() == pytest.approx(kept.groupby(others)["y"].mean().to_dict())
    assert_frame_equal(sp.analyze(table, design=result.design, outcome="y", method=method).tests, result.tests)
    assert result._repr_html_() and len(result.diagnose().table)


def test_a_trait_at_one_depth_gets_the_plain_anova():
    rng = np.random.default_rng(0)
    grid = product(range(4), "abcd", "pqr", ["0-10", "10-20", "20-30"])
    frame = pd.DataFrame(grid, columns=["block", "tillage", "cover", "depth"])
    frame.insert(1, "plot", np.arange(len(frame)) // 3)
    frame["y"] = (rng.normal(size=len(frame)) + (frame["tillage"] == "a")).where(frame["depth"] == "0-10")
    expected = anova_lm(ols("y ~ C(block) + tillage * cover", frame.dropna()).fit())["F"]
    tests = sp.analyze(frame, outcome="y", method="classical").tests.set_index("term")
    assert tests["statistic"].to_dict() == pytest.approx(expected[["tillage", "cover", "tillage:cover"]].to_dict())


@each_method
def test_a_site_alone_is_analysed_without_its_role(method):
    frame, roles = designed("sites")
    one = frame[frame["C"] == "c0"]
    plain = sp.analyze(one, **roles | {"site": [], "whole_plot": ["block", "A"]}, method=method)
    for table in (one, blanked(frame, frame["C"] != "c0")):
        assert_frame_equal(sp.analyze(table, **roles, method=method).tests, plain.tests)


@each_method
def test_farms_and_years_that_do_not_cross_are_one_factor(method):
    frame, roles = designed("sites", levels=(3, 2, 4))
    frame["farm"], frame["year"] = np.divmod(frame["C"].str[1].astype(int), 2)
    lost = frame["C"] == "c3"
    expected = sp.analyze(frame[~lost], **roles, method=method).tests
    roles |= {"site": ["farm", "year"], "whole_plot": ["farm", "year", "block", "A"]}
    for table in (frame[~lost], blanked(frame, lost)):
        result = sp.analyze(table.drop(columns="C"), **roles, method=method)
        assert_frame_equal(result.tests, expected.assign(term=expected["term"].str.replace("C", "farm & year")))
        assert result.design.site == ("farm", "year")


@each_method
def test_a_date_missed_at_one_site_costs_no_treatment(method):
    frame, roles = designed("sites")
    rng = np.random.default_rng(0)
    frame = pd.concat([frame.assign(week=week, y=frame["y"] + rng.normal(size=len(frame))) for week in (1, 2)])
    frame = frame.reset_index(drop=True)
    lost, options = (frame["C"] == "c1") & (frame["week"] == 2), {**roles, "repeated": "week", "method": method}
    blank, deleted = sp.analyze(blanked(frame, lost), **options), sp.analyze(frame[~lost], **options)
    assert_frame_equal(blank.tests, deleted.tests)
    assert blank.tests.set_index("term")["df_num"]["A"] > 1
    assert "'A'" not in finding(blank, "B") and "'c0'" in finding(blank, "B")


@each_method
def test_with_a_pure_control_the_shares_are_compared_among_the_untreated(method):
    frame = trial((8, 8, 8), (3, 3), plot_sd=0.3)
    frame.loc[frame["A"] == "a0", "B"] = "b0"
    result = analyze(frame, method=method)
    untreated = frame[frame["B"] == "b0"].groupby("A")["y"].mean()
    assert result.tests.set_index("term")["df_num"]["A"] > 1.5
    assert result.findings.set_index("term")["size"]["A"] == pytest.approx(np.ptp(untreated))
    assert finding(result, "A").startswith("'A' changes 'y'")
    assert finding(result, "A").endswith("This was tested only where 'B' is 'b0'.")
    assert all("without 'a0' of 'A'" in finding(result, term) for term in ("B", "A:B"))
    assert not finding(result, "A:B").startswith("No clear")


def test_the_names_of_levels_do_not_move_a_test_with_covariates():
    frame, roles = designed("split-plot", levels=(3, 3))
    frame["x"] = np.random.default_rng(5).normal(size=len(frame))
    renamed = (
        frame.assign(A=frame["A"].map(dict(zip(["a0", "a1", "a2"], new, strict=True)))) for new in permutations("pqr")
    )
    first, *rest = (sp.analyze(own, **roles, covariates="x").tests for own in renamed)
    for tests in rest:
        assert_frame_equal(tests, first, rtol=1e-7)


@pytest.mark.parametrize("name", DESIGNS)
def test_without_noise_there_is_no_mixed_model(name):
    frame, roles = designed(name)
    frame["y"] = 1.7 + 0.3 * frame["block"] + 0.7 * (frame["A"] == "a1") + 0.3 * (frame["B"] == "b1")
    result = sp.analyze(frame, **roles)
    assert result.tests["p_value"].isna().all() or name == "sites"
    with pytest.raises(sp.SplitPlotError, match="no variation left"):
        result.mixed_model()


@pytest.fixture
def all_or_nothing():
    frame = trial((1, 1), (1, 1, 1), blocks=4)
    return frame.assign(y=frame["y"].mask(frame["B"] == "b0", 0.0).mask(frame["B"] == "b2", 100.0))


def test_means_that_always_differ_share_no_letter(all_or_nothing):
    for by in (None, "A"):
        letters = analyze(all_or_nothing).compare("B", by=by, letters=True).letters
        assert letters["letters"].tolist() == ["a", "b", "c"] * (2 if by else 1)


def test_no_interval_has_zero_width(all_or_nothing):
    result = analyze(all_or_nothing)
    for table in (result.effects, result.means, result.compare("B", simultaneous=True).table):
        exact = table["std_error"] == 0
        assert exact.any() and table["conf_low"].isna().equals(exact) and table["conf_high"].isna().equals(exact)
    assert "nan" not in repr(result).lower().replace("(nan)", "") and "100 to 100" not in repr(result)
