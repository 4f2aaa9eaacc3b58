"""What a sample of sites shows, and the plan for more of them. All the data are simulated."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pages import at_first_sight
from scipy import stats
from trials import at_sites

import sp_notebook as sp

ROLES = {"outcome": "y", "factors": "a", "block": "rep", "site": "site"}


def sample(frame, **options):
    return sp.analyze(frame, random_sites=True, **ROLES | options)


def differences(frame):
    means = frame.groupby(["site", "a"])["y"].mean().unstack()
    return (means["a2"] - means["a1"]).dropna()


def test_the_default_gives_the_textbook_prediction_interval_of_the_sites_differences():
    frame = at_sites()
    sites, seen = sample(frame).sites(), differences(frame)
    row, half = sites.table.iloc[0], stats.t.ppf(0.975, 4) * seen.std() * np.sqrt(1 + 1 / 5)
    assert_allclose(
        row[["site_sd", "pred_low", "pred_high"]].astype(float),
        [seen.std(), *(seen.mean() + [-half, half] * np.ones(2))],
    )
    assert_allclose(sites.effects.query("contrast == 'a2 - a1'").set_index("site")["estimate"][seen.index], seen)
    assert not sites.predicted


def test_the_model_shrinks_each_site_towards_the_average_by_the_textbook_factor():
    frame = at_sites(interaction=1.5).sample(frac=1, random_state=0)
    result, seen = sample(frame, method="classical"), differences(frame)
    variance = result.mixed_model().variances.set_index("stratum")["variance"]
    kept = variance["site × a"] / (variance["site × a"] + variance["plot"] / 3)
    found = result.sites().effects.query("contrast == 'a2 - a1'").set_index("site")["estimate"]
    assert_allclose(found[seen.index], seen.mean() + kept * (seen - seen.mean()), rtol=1e-6)
    assert result.sites().table["site_sd"][0] == pytest.approx(np.sqrt(2 * variance["site × a"]))
    means = result.sites().means.set_index(["site", "a"])["mean"].unstack()
    assert_allclose(means["a2"] - means["a1"], found[means.index])


def test_a_treatment_that_a_site_lacks_is_predicted_there_but_not_observed():
    frame = at_sites().query("not (site == 'site1' and a == 'a2')")
    assert np.isnan(sample(frame).sites().effects["estimate"][0])
    assert sample(frame, method="classical").sites().effects["estimate"].notna().all()


def test_with_one_block_at_each_site_both_methods_give_what_was_observed():
    frame = at_sites(blocks=1)
    sites = sample(frame, method="classical", block=None).sites()
    assert not sites.predicted
    assert_allclose(sites.effects["estimate"][:5], differences(frame))


def test_the_page_says_what_to_expect_at_a_new_site_and_cautions_under_five():
    page = " ".join(at_first_sight(sample(at_sites(a=2), method="classical")).split())
    assert "in 15 blocks, spread over a sample of 5 levels of 'site'" in page and "At a new site, expect" in page
    assert "With only" not in page and "With only 4 sites" in at_first_sight(sample(at_sites(sites=4)))


def test_fixed_sites_get_a_line_only_where_a_sample_would_conclude_otherwise():
    varying, steady = at_sites(a=2, interaction=3, seed=1), at_sites(a=2, interaction=0.1, effect=5)
    p = sample(varying).tests["p_value"][0]
    assert p > 0.05 and f"no clear evidence for 'a' (p = {p:.3f})" in " ".join(
        repr(sp.analyze(varying, **ROLES)).split()
    )
    assert "sites in general" not in repr(sp.analyze(steady, **ROLES))
    with pytest.raises(sp.SplitPlotError, match="random_sites=True"):
        _ = sp.analyze(steady, **ROLES).sites()


def test_a_sample_of_one_site_says_that_it_is_none():
    assert "Only one site has outcomes" in at_first_sight(sample(at_sites(sites=1)))


def test_too_many_sites_and_treatments_are_refused_with_the_limit(monkeypatch):
    monkeypatch.setattr("sp_notebook._limits.MODEL_VALUES", 100)
    with pytest.raises(sp.SplitPlotError, match="about 50 sites times treatments squared"):
        sample(at_sites(), method="classical")


@pytest.mark.parametrize(("method", "contrasts"), [("neyman", 1), ("classical", 2)])
def test_a_plan_has_the_fewest_sites_whose_noncentral_t_reaches_the_power(method, contrasts):
    pilot = sample(at_sites(interaction=1.5))
    variance = pilot.mixed_model().variances.set_index("stratum")["variance"]

    def power(sites):
        error, df = np.sqrt(2 * (variance["site × a"] + variance["plot"] / 2) / sites), (sites - 1) * contrasts
        return stats.ncf.sf(stats.f.ppf(0.95, 1, df), 1, df, (1.5 / error) ** 2)

    plan = sp.plan(pilot=pilot, effects={"a": 1.5}, replicates=2, method=method)
    assert power(plan.sites - 1) < 0.8 <= power(plan.sites) == pytest.approx(plan.table["power"][0], rel=1e-5)
    assert plan.trade()["sites"].is_monotonic_decreasing and f"With {plan.sites} sites" in repr(plan)
    assert sp.plan(pilot=pilot, effects={"a": 1.5}, replicates=2, method=method, sites=4).table["power"][
        0
    ] == pytest.approx(power(4), rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"budget": 5}, "leave out budget"),
        ({"effects": {"A": 1}}, "Did you mean 'a'"),
        ({"effects": {"a": 0}}, "Not even"),
    ],
)
def test_a_plan_for_sites_names_what_it_cannot_use(arguments, cause):
    with pytest.raises(sp.SplitPlotError, match=cause):
        sp.plan(pilot=sample(at_sites()), **arguments)
