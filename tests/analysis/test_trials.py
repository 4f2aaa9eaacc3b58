"""Random sites, incomplete blocks, other errors and families under the classical method, against R's values."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from tables import analyze_trial, read, shared

import sp_notebook as sp

TRIALS = [
    "agridat_john_alpha", "agridat_omer_sorghum", "gomez_multiloc", "agridat_snedecor_asparagus", "yates_oats_spread",
    "agridat_gotway_hessianfly", "agridat_cochran_wireworms", "germination",
]  # fmt: skip


def expected(name, what):
    return pd.read_csv(shared("expected", "trials.csv")).query("data == @name and what == @what").set_index("term")


@pytest.mark.parametrize("name", TRIALS)
def test_tests_match_r(name):
    found = analyze_trial(name, method="classical").tests.set_index("term")
    wanted = expected(name, "test").rename(columns={"value": "statistic"}).dropna(axis=1).drop(columns=["data", "what"])
    assert_allclose(found.loc[wanted.index, wanted.columns], wanted, rtol=5e-3, atol=1e-7)


@pytest.mark.parametrize("name", [name for name in TRIALS if "asparagus" not in name and "oats" not in name])
def test_variances_match_r(name):
    variances = analyze_trial(name, method="classical")._answer.variances
    names = [own.replace(" × ", ":").replace("-", "_").replace(" ", "_") for own in list(variances)[:-1]]
    found, wanted = pd.Series(variances.values(), [*names, "row"]), expected(name, "variance")["value"]
    assert set(found.index) == set(wanted.index)
    assert_allclose(found[wanted.index], wanted, rtol=5e-3, atol=1e-5 * wanted.max())


def test_the_correlation_of_times_matches_r():
    fit = analyze_trial("agridat_snedecor_asparagus", method="classical")._answer.fit
    assert_allclose(fit.correlation, expected("agridat_snedecor_asparagus", "correlation")["value"], rtol=5e-3)


def test_incomplete_blocks_at_fixed_sites():
    result = sp.analyze(
        read(shared("faults", "alpha_lattice.csv")), outcome="yield", factors="genotype", site="environment",
        block="rep", incomplete_block="block", method="classical",
    )  # fmt: skip
    assert result.tests.set_index("term").loc["genotype", "statistic"] == pytest.approx(22.74, abs=0.01)


def test_the_default_takes_each_random_site_as_one_replicate():
    frame = read(shared("trials", "agridat_omer_sorghum.csv"))
    means = frame.groupby(["env", "gen"])["yield"].mean().unstack()
    by_site = means.iloc[:, 1:].sub(means.iloc[:, 0], axis=0)
    found = analyze_trial("agridat_omer_sorghum").effects
    assert_allclose(found[["estimate", "std_error"]], by_site.agg(["mean", "sem"]).T)
    assert_allclose(found["df"], len(by_site) - 1)


def test_a_damaged_table_of_random_sites_is_called_damaged():
    assert any("looks damaged" in notice for notice in analyze_trial("gomez_multiloc").notices)


@pytest.mark.parametrize("name", ["agridat_gotway_hessianfly", "agridat_cochran_wireworms", "germination"])
def test_the_default_means_of_a_family_are_the_observed_ones(name):
    means = analyze_trial(name).means
    assert_allclose(means["response"], means["observed"])
