"""The diagnostics, randomisation test and coverage of counts and proportions."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from counts import analyze_counted, counted
from scipy import special

import sp_notebook as sp


def test_the_randomisation_test_moves_each_total_with_its_events():
    rng = np.random.default_rng(0)
    totals = rng.integers(10, 80, (6, 2))
    events = rng.binomial(totals, [0.3, 0.42])
    frame = pd.DataFrame(product(range(6), "ab"), columns=["block", "A"]).assign(y=events.ravel(), n=totals.ravel())

    def statistic(swapped):
        y, n = (np.where(np.array(swapped)[:, None], own[:, ::-1], own) for own in (events, totals))
        without = np.diff(special.logit((y.sum(0) - y) / (n.sum(0) - n)))
        return np.diff(special.logit(y.sum(0) / n.sum(0)))[0] ** 2 / (5 * without.var())

    every = np.array([statistic(swapped) for swapped in product([False, True], repeat=6)])
    found = sp.analyze(frame, factors="A", block="block", family="binomial", total="n").randomization_test().table
    assert found["statistic"][0] == pytest.approx(every[0])
    assert found["p_value"][0] == pytest.approx(np.mean(every >= every[0] * (1 - 1e-9)))


@pytest.mark.parametrize("family", ["count", "binomial"])
def test_coverage_holds_each_method_to_its_own_target(family):
    table = analyze_counted("split-plot", family).coverage(draws=60, seed=0, progress=False).table
    assert set(table["method"]) == {"neyman", "classical"}
    assert (table["coverage"] > 0.85).all() and (table["bias"].abs() < 0.1).all()


def verdicts(frame, options):
    return sp.analyze(frame, **options).diagnose().table.set_index("check")


def test_the_checks_expect_the_spread_to_follow_the_mean_and_still_find_a_slip():
    frame, options = counted("sites", "count")
    sound = verdicts(frame, options)
    assert "warning" not in set(sound["verdict"]) and not {"Scale", "Equal spread", "Skew"} & {*sound.index}
    frame.loc[5, "y"] = 400
    assert "row 5 (" in verdicts(frame, options).loc["Outliers", "finding"]


def test_dispersion_is_pearsons_statistic_and_counts_that_are_too_even_are_noted():
    frame = pd.DataFrame(product(range(8), "abc"), columns=["block", "A"])
    frame["y"] = np.random.default_rng(0).negative_binomial(5, 0.2, len(frame))
    table, options = frame["y"].to_numpy().reshape(8, 3), {"factors": "A", "block": "block", "family": "count"}
    expected = np.outer(table.sum(1), table.sum(0)) / table.sum()
    assert (
        f"vary {((table - expected) ** 2 / expected).sum() / 14:.1f} times"
        in verdicts(frame, options).loc["Dispersion", "finding"]
    )
    assert verdicts(frame.assign(y=100 + frame["y"] % 3), options).loc["Dispersion", "verdict"] == "note"


def test_influence_is_the_change_in_an_effect_without_a_block():
    frame, options = counted("split-plot", "count")
    result = sp.analyze(frame, **options)
    first = result.diagnose().influence.iloc[0]
    change = sp.analyze(frame[frame["block"] > 0], **options).effects["estimate"] - result.effects["estimate"]
    assert first["left_out"] == "block=0"
    assert first["change"] == pytest.approx(change[result.effects["contrast"] == first["contrast"]].item(), rel=0.15)


def test_a_family_is_advised_ahead_of_a_transform():
    frame = pd.DataFrame(product(range(4), "abcd"), columns=["block", "A"])
    frame["weeds"] = [0, 1, 9, 40, 1, 0, 4, 75, 0, 4, 15, 28, 3, 0, 7, 90]
    advice = verdicts(frame, {"factors": "A", "block": "block"}).loc["Scale", "advice"]
    assert advice.startswith("These look like counts, so first try the analysis with family='count'")
