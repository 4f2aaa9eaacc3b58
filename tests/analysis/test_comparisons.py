"""Tests of whole terms, comparisons, trends and contrasts."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.stats.anova import AnovaRM
from statsmodels.stats.multitest import multipletests
from tables import NUMBERS, analyze, trial

BLOCKED = trial((1, 1, 1), (1, 1, 1, 1), blocks=6)


def test_with_blocks_as_replicates_a_term_is_greenhouse_geisser():
    tests, plain = analyze(BLOCKED).tests, AnovaRM(BLOCKED, "y", "block", ["A", "B"]).fit().anova_table
    assert_allclose(tests["statistic"], plain["F Value"])
    table = BLOCKED.pivot(index="block", columns=["A", "B"], values="y").to_numpy()
    a, b = linalg.helmert(3), linalg.helmert(4)
    for row, basis in zip(
        tests.itertuples(), [np.kron(a, np.ones(4)), np.kron(np.ones(3), b), np.kron(a, b)], strict=True
    ):
        spread = np.cov(basis @ table.T)
        df = np.trace(spread) ** 2 / (spread**2).sum()
        assert_allclose([row.df_num, row.df_den, row.p_value], [df, 5 * df, stats.f.sf(row.statistic, df, 5 * df)])


def test_without_blocks_a_term_is_the_anova_type_statistic():
    frame = trial((3, 5, 4), (1, 1, 1))
    arms = [part.pivot(index="plot", columns="B", values="y").to_numpy() for _, part in frame.groupby("A")]
    means, blocks = np.concatenate([x.mean(0) for x in arms]), [np.cov(x.T) / len(x) for x in arms]
    centre, average = np.eye(3) - 1 / 3, np.full((3, 3), 1 / 3)
    terms = [np.kron(centre, average), np.kron(average, centre), np.kron(centre, centre)]
    for row, term in zip(analyze(frame).tests.itertuples(), terms, strict=True):
        tv = term @ linalg.block_diag(*blocks)
        own = [tv[3 * g : 3 * g + 3, 3 * g : 3 * g + 3] for g in range(3)]
        noise = sum(np.trace(part @ part) / (len(x) - 1) for part, x in zip(own, arms, strict=True))
        expected = means @ term @ means / np.trace(tv), np.trace(tv) ** 2 / np.trace(tv @ tv), np.trace(tv) ** 2 / noise
        assert_allclose([row.statistic, row.df_num, row.df_den], expected)


def test_a_term_of_one_contrast_is_its_t_test():
    result = analyze(trial((3, 5), uneven=True))
    assert_allclose(result.tests["statistic"], result.effects["statistic"] ** 2)
    assert_allclose(result.tests["p_value"], result.effects["p_value"])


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
