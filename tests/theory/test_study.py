"""The paper's populations and study, and coverage for a user's own design."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product

import listing
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from tables import analyze

import sp_notebook as sp

SMALL = {"sizes": [(8, 6)], "outcome_types": ["I", "IV"], "additivities": ["none"], "draws": 1100, "seed": 5}


@pytest.mark.parametrize(
    ("kind", "additivity"), list(product(["I", "II", "III", "IV", "V"], ["strict", "between", "none"]))
)
def test_populations_are_what_their_names_say(kind, additivity):
    science = sp.simulate_outcomes(kind, additivity, whole_plots=31, sub_plots=9, seed=0)
    set_by_plot = kind in ("II", "V")
    assert science.values.shape == (31, 9, 4)
    assert science.binary == (kind in ("I", "II"))
    assert (np.ptp(science.values, axis=1) == 0).all() == set_by_plot
    assert science.additivity()["between"] == (additivity != "none")
    assert science.additivity()["within"] == (additivity == "strict" or set_by_plot)


def test_rates_fall_in_the_ranges_that_populations_span():
    """Each range holds 95% of populations, so one in twenty falls outside it by right."""
    part = {
        "outcome_types": ["II", "V"],
        "additivities": ["strict", "none"],
        "methods": ["neyman", "completely_randomized"],
    }
    table = pd.concat([sp.coverage_study(**part, seed=seed).table for seed in range(20)])
    rates = (100 * table.set_index(["outcome_type", "additivity", "method", "term"])["coverage"]).round().sort_index()
    ranges = {
        ("II", "strict", "neyman", "A"): (88, 98),
        ("II", "strict", "completely_randomized", "A"): (0, 27),
        ("V", "strict", "neyman", "A"): (93, 96),
        ("V", "strict", "completely_randomized", "A"): (21, 26),
        ("II", "none", "neyman"): (98, 100),
        ("II", "none", "completely_randomized"): (31, 56),
        ("V", "none", "neyman"): (98, 100),
        ("V", "none", "completely_randomized"): (38, 55),
    }
    for key, (low, high) in ranges.items():
        assert rates[key].between(low, high).mean() >= 0.85, key
    assert (rates.loc[:, "strict", :, ["B", "A:B"]] == 100).all()


def test_the_whole_study_has_every_row_and_a_part_repeats_its_rows():
    table = sp.coverage_study(draws=200, seed=0).table
    assert len(table) == 15 * 4 * 3 and not table["failed"].any()
    assert_allclose(table["mc_error"] ** 2, table["coverage"] * (1 - table["coverage"]) / 200, atol=1e-12)
    part = sp.coverage_study(outcome_types=["III"], draws=200, seed=0).table
    assert_frame_equal(part, table[table["outcome_type"] == "III"].reset_index(drop=True))


@pytest.mark.parametrize("interval", ["t", "normal"])
def test_simulated_coverage_matches_a_listing_through_analyze(interval):
    science = sp.simulate_outcomes("IV", "none", whole_plots=5, sub_plots=2, seed=2)
    truth = science.effects()["effect"].to_numpy()
    tables = [
        analyze(listing.table(science.values, z), interval=interval).effects for z in listing.split_plot(5, 2, 2, 1)
    ]
    low, high = (np.array([table[name] for table in tables]) for name in ("conf_low", "conf_high"))
    found = sp.coverage(science, high_plots=2, draws=40_000, seed=0, interval=interval, methods=["neyman"])
    assert (
        abs(found.table["coverage"] - ((low <= truth) & (truth <= high)).mean(0)) <= 4 * found.table["mc_error"]
    ).all()
    assert_allclose(found.table["mean_width"], (high - low).mean(0), rtol=0.015)
    assert_allclose(found.table["bias"], 0, atol=0.02)
    first = found.intervals[found.intervals["term"] == "A"]
    assert len(first) == 100 and all(np.isclose(low[:, 0], value).any() for value in first["conf_low"])


def test_failed_fits_are_counted_as_misses():
    values = 1.0 * (np.random.default_rng(0).random((6, 4, 4)) < 0.15)
    row = sp.coverage(values, draws=300, seed=0, methods=["mixed"]).table.iloc[0]
    assert row["failed"] > 100 and row["coverage"] <= 1 - row["failed"] / 300


def test_batch_size_and_workers_change_nothing():
    expected = sp.coverage_study(**SMALL).table
    assert_frame_equal(sp.coverage_study(**SMALL, batch_size=7).table, expected, check_exact=True)
    with ThreadPoolExecutor(3) as pool:
        assert_frame_equal(sp.coverage_study(**SMALL, batch_size=500, executor=pool).table, expected, check_exact=True)


@pytest.mark.slow
def test_a_study_runs_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(**options, scheduler_kwargs=loopback) as cluster,
        distributed.Client(cluster) as client,
    ):
        found = sp.coverage_study(**SMALL, executor=client.get_executor()).table
    assert_frame_equal(found, sp.coverage_study(**SMALL).table)


def test_only_a_long_run_shows_a_bar(capsys, monkeypatch):
    for quiet_seconds, shown in ((1e9, False), (-1, True)):
        monkeypatch.setattr("sp_notebook._progress._QUIET_SECONDS", quiet_seconds)
        sp.coverage_study(**SMALL)
        assert ("/2200" in capsys.readouterr().err) == shown


def test_progress_is_reported_and_an_interrupt_stops_the_run():
    seen = []
    sp.coverage_study(**SMALL, progress=seen.append)
    assert seen == sorted(seen) and seen[-1] == 1

    def interrupt(_):
        raise KeyboardInterrupt

    class Counting(ThreadPoolExecutor):
        def submit(self, *task):
            futures.append(super().submit(*task))
            return futures[-1]

    futures = []
    with Counting(1) as pool, pytest.raises(KeyboardInterrupt):
        sp.coverage_study(**SMALL | {"draws": 50_000}, executor=pool, progress=interrupt)
    assert any(future.cancelled() for future in futures)
