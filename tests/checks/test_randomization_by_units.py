"""Randomisation tests of every design, against assignments written out here."""

from itertools import permutations, product

import numpy as np
import pytest
from pages import opened
from tables import DESIGNS, designed

import sp_notebook as sp


def relabelled(frame, factor, inside):
    """Every way to permute the factor's labels inside each group of the columns `inside`."""
    group, (level, labels) = frame.groupby(inside).ngroup().to_numpy(), frame[factor].factorize()
    for orders in product(permutations(labels), repeat=group.max() + 1):
        yield frame.assign(**{factor: np.array(orders)[group, level]})


def check(frames, roles, terms, **options):
    """The first frame is the experiment as it was run."""
    results = [sp.analyze(frame, **roles, **options) for frame in frames]
    table = results[0].randomization_test(seed=0).table.set_index("term")
    for term in terms:
        statistics = np.array([result.tests.set_index("term").loc[term, "statistic"] for result in results])
        assert table.loc[term, "exact"] and table.loc[term, "assignments"] == len(results)
        assert table.loc[term, "p_value"] == pytest.approx((statistics >= statistics[0] * (1 - 1e-9)).mean())
        assert table.loc[term, "smallest_p"] == pytest.approx((statistics >= statistics.max() * (1 - 1e-9)).mean())


@pytest.mark.parametrize(
    ("name", "blocks", "factor", "inside", "terms"),
    [
        ("factorial", 2, "A", ["block", "B"], ["A"]),
        ("split-split", 5, "A", ["block"], ["A", "A:C", "A:B:C"]),
        ("split-split", 3, "B", ["block", "A"], ["B", "B:C"]),
        ("split-split", 2, "C", ["block", "A", "B"], ["C"]),
        ("strip", 5, "B", ["block"], ["B"]),
        ("strips across splits", 5, "C", ["block"], ["C"]),
        ("strips across splits", 2, "B", ["block", "A"], ["B", "B:C"]),
        ("split crossings", 4, "B", ["block"], ["B", "B:C"]),
        ("repeated", 2, "B", ["block", "A"], ["B", "B:C"]),
        ("sites", 2, "A", ["C", "block"], ["A", "C:A"]),
        ("units", 2, "C", ["block", "A"], ["C"]),
    ],
)
def test_labels_move_over_their_own_units_inside_the_unit_above(name, blocks, factor, inside, terms):
    frame, roles = designed(name, blocks, (2, 2, 2))
    check(relabelled(frame, factor, inside), roles, terms)


def test_a_latin_square_reorders_its_rows_and_columns():
    frame, roles = designed("latin square")
    orders = product(map(np.array, permutations(range(3))), repeat=2)
    frames = [frame.assign(A=(columns[frame["column"]] - rows[frame["block"]]) % 3) for rows, columns in orders]
    check(frames, roles, ["A", "A:B"])


def test_a_strip_with_a_gap_keeps_its_treatment():
    frame, roles = designed("strip", 4, (2, 2))
    frame.loc[0, "y"] = np.nan
    check([own for own in relabelled(frame, "B", ["block"]) if own.loc[0, "B"] == "b0"], roles, ["B"])


@pytest.mark.parametrize(("factor", "inside", "blocks"), [("A", ["block"], 5), ("B", ["block", "A"], 3)])
def test_covariates_stay_with_their_units(factor, inside, blocks):
    frame, roles = designed("split-plot", blocks, (2, 2))
    frame["x"] = frame["y"] + np.random.default_rng(1).normal(size=len(frame))
    check(relabelled(frame, factor, inside), roles, [factor], covariates="x")


@pytest.mark.parametrize("name", ["sites", "repeated"])
def test_sites_and_times_get_no_test_of_their_own(name):
    frame, roles = designed(name)
    found = sp.analyze(frame, **roles).randomization_test(draws=20, seed=0)
    untested = found.table[found.table["p_value"].isna()]
    assert list(untested["term"]) == ["C"] and "not randomised" in untested["sharp_null"].item()
    assert "Nobody randomised 'C'" in opened(found)


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_the_level_holds_with_a_variance_for_every_unit_and_a_gap(name):
    """With 19 draws the test rejects at 25% when the observed statistic is among the top five."""
    tables = (designed(name, 4, (4, 3, 2), seed, gaps=seed % 2) for seed in range(16))
    p = np.array(
        [
            sp.analyze(frame, **roles).randomization_test(draws=19, seed=seed).table["p_value"].dropna()
            for seed, (frame, roles) in enumerate(tables)
        ]
    )
    assert 0.1 < (p <= 0.25).mean() < 0.38 and (p <= 0.25).mean(0).max() < 0.6
