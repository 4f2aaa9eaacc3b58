"""Every page and check, with random sites, incomplete blocks and other errors. All the data are simulated."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from pages import opened
from pandas.testing import assert_frame_equal
from reports import blocks_of
from trials import at_sites, lattice, over_time

import sp_notebook as sp
from sp_notebook.display.formats import _text
from sp_notebook.inference import _reml_residuals

PLAIN = {"factors": "a", "block": "rep"}
SAMPLE = {"site": "site", "random_sites": True}
SPLIT = {"whole_plot": ["site", "rep", "a"], "whole_plot_factors": "a", "sub_plot_factors": "b", "block": "rep"}
LATTICE, TIMES = PLAIN | {"incomplete_block": "small"}, PLAIN | {"repeated": "week"}


def with_gaps(frame):
    return frame.assign(y=frame["y"].mask(frame.index.isin([3, 17])), x=np.sin(frame.index))


def without_replicates(frame):
    return frame.assign(small=frame["rep"] + frame["small"]).drop(columns="rep")


def report_of(result, language="en"):
    return " ".join(_text.render(blocks_of(result, language)).split())


def analyze(frame, roles, method="classical", **options):
    return sp.analyze(frame, outcome="y", method=method, **roles | options)


#: The table, its arguments, and words that the report's methods must have under the classical method.
CASES = {
    "split-plot": (with_gaps(at_sites(a=2, b=2, blocks=2)), SPLIT | SAMPLE | {"covariates": "x"}, "with 2 blocks"),
    "absent": (
        at_sites().query("site != 'site1' or a != 'a2'"),
        PLAIN | SAMPLE | {"transform": "log"},
        "random sample",
    ),
    "lattices": (lattice(sites=3, reps=2), LATTICE | SAMPLE, "2 replicates of 4 blocks each"),
    "no replicates": (without_replicates(lattice()), {"factors": "a", "incomplete_block": "small"}, "with 12 blocks"),
    "times": (
        with_gaps(over_time(times=(1, 2, 4))),
        TIMES | {"correlation": "ar1", "unequal_spread": "week"},
        "autoregressive",
    ),
}


@pytest.mark.parametrize("method", ["neyman", "classical"])
@pytest.mark.parametrize("name", CASES)
def test_every_page_is_made_and_says_nothing_of_another_design(name, method):
    frame, roles, words = CASES[name]
    result, seeded = analyze(frame, roles, method), {"draws": 10, "seed": 0, "progress": False}
    shown = [result, result.anova(), result.mixed_model(), result.diagnose(), result.compare("a", letters=True)]
    shown += [result.randomization_test(**seeded), result.coverage(**seeded)]
    shown += [result.sites(), sp.plan(pilot=result)] if "site" in roles else []
    report = {language: report_of(result, language) for language in ("en", "pt", "es")}
    text = " ".join(" ".join([*map(opened, shown), report["en"]]).split())
    for false in ("are unbalanced", "sub-samples,", "equally correlated", "as fixed effects", " nan"):
        assert [sentence for sentence in text.split(". ") if false in sentence] == []
    assert result.method != "classical" or words in report["en"]
    again = {"df": frame}
    exec(result.code(), again)
    assert_frame_equal(again["result"].effects, result.effects)


def test_without_replicates_no_number_of_the_default_method_is_shown():
    result = analyze(without_replicates(lattice()), {"factors": "a", "incomplete_block": "small"}, "neyman")
    assert result.method == "classical" and any("no complete replicates" in notice for notice in result.notices)
    assert result.findings["p_neyman"].isna().all() and "Other method" not in opened(result)
    assert set(result.coverage(draws=5, progress=False).table["method"]) == {"classical"}
    with pytest.raises(sp.SplitPlotError, match="only the classical"):
        result.compare_methods()


def test_the_efficiency_of_a_lattice_is_the_ratio_of_the_variances_of_a_difference():
    frame = lattice()
    result, complete = analyze(frame, LATTICE), smf.ols("y ~ a + rep", frame).fit().scale * 2 / 3
    wanted = complete / (result.compare("a").table["std_error"] ** 2).mean()
    assert result.diagnose().block_efficiency == pytest.approx(wanted)
    assert f"complete blocks is {wanted:.0%}" in " ".join(repr(result).split())
    assert f"complete blocks was {wanted:.0%}" in report_of(result)


def test_a_re_randomisation_keeps_to_the_real_blocks():
    def assignments(frame, roles):
        return analyze(frame, roles, "neyman").randomization_test(draws=10, progress=False).table["assignments"]

    assert_allclose(assignments(at_sites(a=2, b=3, sites=2, blocks=2), SPLIT | SAMPLE), [2**4, 6**8, 2**4])
    assert_allclose(assignments(at_sites(a=2, b=3, sites=3, blocks=1), SPLIT | SAMPLE), [2**3, 6**6, 2**3])
    assert_allclose(assignments(lattice(reps=2, blocks=3), LATTICE), [6**6])


def test_the_randomisation_test_of_a_lattice_is_blind_to_the_blocks_effects():
    quiet, noisy = (analyze(lattice(block_sd=sd, effect=6), LATTICE) for sd in (0, 50))
    tests = [own.randomization_test(draws=200, seed=0, progress=False).table for own in (quiet, noisy)]
    assert_frame_equal(*tests)


def test_coverage_draws_new_sites_so_the_default_interval_is_exact():
    result = analyze(at_sites(a=2, sites=8, interaction=2), PLAIN | SAMPLE, "neyman")
    row = result.coverage(draws=4000, seed=0, progress=False).table.iloc[0]
    assert row["coverage"] == pytest.approx(0.95, abs=0.012)
    assert row["needed_width"] == pytest.approx(2 * 1.96 * result.effects["std_error"][0], rel=0.05)


def test_coverage_draws_errors_with_the_fitted_correlation():
    result = analyze(over_time(blocks=8), TIMES, "neyman", correlation="ar1")
    needed = result.coverage(draws=2000, seed=0, progress=False).table.query("method == 'neyman'")["needed_width"]
    errors = result.mixed_model().effects.groupby("term")["std_error"].mean()
    assert_allclose(needed, 2 * 1.96 * errors[["a", "a:week"]], rtol=0.05)


def test_correlated_times_are_offered_only_where_there_are_some():
    plain = analyze(frame := over_time(rho=0.85, blocks=6), TIMES).diagnose()
    assert plain.suggested_options == {"correlation": "ar1"} and "correlation='ar1'" in opened(plain)
    used = analyze(frame, TIMES, **plain.suggested_options).diagnose()
    assert_frame_equal(used.error_models, plain.error_models)
    assert not used.suggested_options and not analyze(over_time(rho=0), TIMES).diagnose().suggested_options


@pytest.mark.parametrize("random_sites", [False, True])
def test_unequal_spread_by_site_is_offered_and_then_no_longer_warned_of(random_sites):
    frame, roles = at_sites(a=6), PLAIN | {"site": "site", "random_sites": random_sites}
    frame["y"] += 5 * np.random.default_rng(1).normal(size=len(frame)) * (frame["site"] == "site2")
    assert analyze(frame, roles).diagnose().suggested_options == {"unequal_spread": ("site",)}
    result = analyze(frame, roles, unequal_spread="site")
    assert result.diagnose().table.set_index("check")["verdict"][["Equal spread", "Outliers"]].eq("ok").all()
    assert result.mixed_model().group_variances.set_index("level")["variance"].idxmax() == "site2"


def test_the_aic_without_is_that_of_the_restricted_likelihood():
    frame = at_sites(sites=1, blocks=6)
    fit = smf.ols("y ~ 0 + a", frame).fit()
    wanted = fit.df_resid * (np.log(2 * np.pi * fit.scale) + 1) + 3 * np.log(6) + 2
    found = analyze(frame[["a", "y"]], {"factors": "a"}, unequal_spread="a").diagnose().error_models
    assert found["aic_without"][0] == pytest.approx(wanted)


def test_the_default_says_that_it_needs_neither_and_keeps_its_numbers():
    asked = analyze(over_time(), TIMES, "neyman", correlation="ar1", unequal_spread="week")
    assert sum("does not need" in notice for notice in asked.notices) == 2
    assert_frame_equal(asked.effects, analyze(over_time(), TIMES, "neyman").effects)


@pytest.mark.parametrize(
    ("frame", "roles", "words"),
    [
        (over_time(rho=0, seed=1), TIMES | {"correlation": "ar1"}, "estimated as 0, its lowest"),
        (
            over_time(times=(1, 2, 3)).replace({"week": {1: "x", 2: "z", 3: "m"}}),
            TIMES | {"correlation": "ar1"},
            "no order",
        ),
        (
            at_sites(sites=1, a=4).drop(columns="site"),
            PLAIN | {"unequal_spread": "a"},
            "rests on only about 1.5 degrees",
        ),
        (lattice(), LATTICE, "false alarms up to 8%"),
    ],
)
def test_a_fit_on_a_boundary_or_on_little_says_so(frame, roles, words):
    assert any(words in notice for notice in analyze(frame, roles).notices)


def test_a_search_that_does_not_settle_gives_no_numbers(monkeypatch):
    search = _reml_residuals._maximise
    monkeypatch.setattr(_reml_residuals, "_maximise", lambda own: (*search(own)[:2], False))
    with pytest.raises(sp.SplitPlotError, match=r"did not settle\. Leave out correlation"):
        analyze(over_time(), TIMES, correlation="ar1")
