"""Re-randomising a design whose arms treat different shares."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from villages import VILLAGES, villages

import sp_notebook as sp


def spillover_statistic(y, village, high, offered):
    """The square of Welch's t between the arms, on each village's mean of the cells that both arms have."""
    sides = (0, 1) if offered[~high[village]].any() else (0,)
    own = np.array([np.mean([y[(village == at) & (offered == side)].mean() for side in sides]) for at in range(4)])
    return (own[high].mean() - own[~high].mean()) ** 2 / (own[high].var(ddof=1) / 2 + own[~high].var(ddof=1) / 2)


@pytest.mark.parametrize(("shares", "sizes"), [((0.3, 0.7), (3, 3, 3, 4)), ((0, 0.5), (2, 4, 4, 6))])
def test_the_randomisation_test_is_that_of_listing_both_stages(shares, sizes):
    village = np.repeat(np.arange(4), sizes)
    y, listed = np.random.default_rng(3).normal(size=len(village)), []
    for chosen in combinations(range(4), 2):
        high = np.isin(range(4), chosen)
        numbers = [round(size * shares[int(own)]) for size, own in zip(sizes, high, strict=True)]
        ways = list(product(*(combinations(np.flatnonzero(village == at), n) for at, n in enumerate(numbers))))
        for way in ways:
            offered = np.isin(np.arange(len(y)), sum(way, ())) * 1
            listed.append((spillover_statistic(y, village, high, offered), 1 / 6 / len(ways), high, offered))
    statistics, chances = np.array([own[:2] for own in listed]).T
    observed, _, high, offered = listed[7]
    frame = pd.DataFrame({"village": village, "share": np.take(shares, high[village] * 1), "offered": offered, "y": y})
    result = sp.analyze(frame, design=VILLAGES, outcome="y", weights="plots")
    row = result.randomization_test(progress=False).table.iloc[0]
    assert row["exact"] and row["assignments"] == row["draws"] == len(listed)
    assert row["sharp_null"] == "'share' and 'offered' have no effect on any unit"
    assert_allclose(row["p_value"], chances[statistics >= observed * (1 - 1e-9)].sum())
    drawn = result.randomization_test(draws=len(listed) - 1, seed=0, progress=False).table.iloc[0]
    assert not drawn["exact"] and abs(drawn["p_value"] - row["p_value"]) < 2 / len(listed) ** 0.5


def test_coverage_judges_the_direct_effects_and_spillovers_with_pure_arms():
    result = sp.analyze(villages((0, 0.5, 1), each=10), design=VILLAGES, outcome="income")
    table = result.coverage(draws=300, seed=0, progress=False).table.query("method == 'neyman'")
    own = table[table["term"].isin(["direct effects", "spillover effects"])]
    assert len(own) == 4 and own["coverage"].min() > 0.9 and own["bias"].abs().max() < 0.15 and not own["failed"].any()
