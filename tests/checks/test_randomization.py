"""Randomisation tests keep their level over every assignment under the sharp null."""

from itertools import combinations, permutations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from tables import analyze, trial


def check_level(frames, term):
    """The p-value of each assignment must be the share of assignments with a statistic at least as large."""
    results = [analyze(frame) for frame in frames]
    rows = [result.randomization_test(seed=0).table.set_index("term").loc[term] for result in results]
    statistics = np.array([result.tests.set_index("term").loc[term, "statistic"] for result in results])
    p = np.array([row["p_value"] for row in rows])
    assert all(row["exact"] and row["assignments"] == len(frames) for row in rows)
    assert_allclose(p, [(statistics >= value * (1 - 1e-9)).mean() for value in statistics])
    assert all((p <= alpha).mean() <= alpha + 1e-12 for alpha in p)
    assert rows[0]["smallest_p"] == pytest.approx(p.min())


@pytest.mark.parametrize("term", ["A", "A:B"])
def test_whole_plots_of_unequal_size(term):
    frame = trial((4, 2), uneven=True)
    check_level([frame.assign(A=frame["plot"].isin(high)) for high in combinations(range(1, 7), 2)], term)


def test_whole_plots_stay_in_their_blocks():
    frame = trial((1, 1, 1), blocks=2)
    orders = product(permutations("xyz"), repeat=2)
    check_level([frame.assign(A=np.repeat(np.ravel(order), 2)) for order in orders], "A")


def test_units_stay_in_their_whole_plots():
    frame = trial((2, 2), (2, 1))
    orders = product(sorted(set(permutations("ppq"))), repeat=4)
    check_level([frame.assign(B=np.ravel(order)) for order in orders], "B")


def test_sub_samples_move_together():
    result = analyze(trial((2, 2), (2, 2)))
    counts = [result.randomization_test(sub_samples=flag).table.loc[1, "assignments"] for flag in (True, False)]
    assert counts == [2**4, 6**4]


def test_drawn_p_values_add_one_and_approach_the_exact_ones():
    result = analyze(trial((7, 7), (1, 1), seed=3))
    exact, drawn = (result.randomization_test(draws=draws, seed=1).table for draws in (20_000, 2999))
    assert exact["exact"].all() and not drawn["exact"].any()
    assert_allclose(drawn["p_value"], exact["p_value"], atol=0.03)
    assert_allclose(drawn["smallest_p"], 1 / 3000)
    assert_frame_equal(drawn, result.randomization_test(draws=2999, seed=1).table)
    assert drawn.loc[0, "sharp_null"] == "'A' has no effect on any unit"
