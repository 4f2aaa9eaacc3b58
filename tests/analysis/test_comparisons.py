"""Comparisons, trends and contrasts."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multitest import multipletests
from tables import NUMBERS, analyze, trial

BLOCKED = trial((1, 1, 1), (1, 1, 1, 1), blocks=6)


@pytest.mark.parametrize(("adjust", "theirs"), [("holm", "holm"), ("bonferroni", "bonferroni"), ("fdr", "fdr_bh")])
def test_simple_effects_are_paired_t_tests_with_adjustment(adjust, theirs):
    table = analyze(BLOCKED).compare("B", by="A", adjust=adjust).table
    cells = BLOCKED.pivot(index="block", columns=["A", "B"], values="y")
    pairs = [(arm, *contrast.split(" - ")) for arm, contrast in zip(table["A"], table["contrast"], strict=True)]
    expected = [stats.ttest_rel(cells[arm, high], cells[arm, low]) for arm, high, low in pairs]
    assert len(table) == 18
    assert_allclose(table["statistic"], [test.statistic for test in expected])
    assert_allclose(table["p_adjusted"], multipletests([test.pvalue for test in expected], method=theirs)[1])


def test_comparing_with_a_control_and_simultaneous_intervals():
    found = analyze(BLOCKED).compare("B", control="b2", simultaneous=True)
    effects = analyze(BLOCKED, reference={"B": "b2"}, alpha=0.05 / 3).effects
    assert_allclose(found.table[NUMBERS], effects.loc[effects["term"] == "B", NUMBERS])
    assert any("are simultaneous" in notice for notice in found.notices)


@pytest.mark.parametrize("seed", range(5))
def test_levels_share_a_letter_exactly_when_not_shown_to_differ(seed):
    found = analyze(trial((4, 4), (1,) * 8, seed=seed)).compare("B", letters=True)
    letters, p = found.letters.set_index("B")["letters"], found.table.set_index("contrast")["p_adjusted"]
    for low, high in combinations(sorted(letters.index), 2):
        assert bool({*letters[low]} & {*letters[high]}) == (p[f"{high} - {low}"] >= 0.05)
    assert any("no evidence that they are equal" in notice for notice in found.notices)


def test_trends_over_uneven_levels_match_polyfit():
    frame = BLOCKED.assign(B=BLOCKED["B"].map({"b0": 0, "b1": 10, "b2": 25, "b3": 80}))
    means = frame.groupby(["B", "block"])["y"].mean().unstack()
    leading = np.array([np.polyfit(means.index, means, degree)[0] for degree in (1, 2, 3)])
    table = analyze(frame).trend("B").table
    assert_allclose(table[["estimate", "std_error"]].T, [leading.mean(1), stats.sem(leading, axis=1)])


def test_the_ways_of_writing_a_contrast_agree():
    result = analyze(trial((3, 4), (1, 1)))
    expected = result.effects.loc[[1], NUMBERS]
    by_treatment = {("a0", "b0"): -0.5, ("a0", "b1"): 0.5, ("a1", "b0"): -0.5, ("a1", "b1"): 0.5}
    for weights in ([-0.5, 0.5, -0.5, 0.5], by_treatment, {"B": {"b1": 1, "b0": -1}}):
        assert_allclose(result.contrast(weights).table[NUMBERS], expected)
    assert result.contrast([1, 0, 0, 0]).table.loc[0, "estimate"] == pytest.approx(result.means.loc[0, "mean"])


@pytest.mark.parametrize("blocks", [1, 4])
@pytest.mark.parametrize("gaps", [0, 3, 17])
def test_the_quick_differences_of_the_default_method_are_its_contrasts(blocks, gaps):
    frame = trial(plots=(4, 3, 5) if blocks == 1 else (1, 1, 1), units=(1, 2, 1), blocks=blocks)
    frame.loc[np.random.default_rng(1).choice(len(frame), gaps, replace=False), "y"] = np.nan
    fit, pairs = analyze(frame)._answer.fit, np.tile([[1, 2, 2], [0, 0, 1]], 200)
    for weights in (np.kron(np.eye(3), np.ones(3) / 3), np.kron(np.ones(3) / 3, np.eye(3)), np.eye(9)[[0, 1, 5]]):
        quick, plain = fit.differences(weights, pairs), fit.contrast(weights[pairs[0]] - weights[pairs[1]])
        assert_allclose(
            [quick.estimate, quick.std_error, quick.df], [plain.estimate, plain.std_error, plain.df], rtol=1e-10
        )
