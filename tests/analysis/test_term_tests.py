"""The randomisation-based tests of whole terms."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.stats.anova import AnovaRM
from tables import analyze, analyze_public, trial

from sp_notebook.inference import _neyman, _replicates
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._model import Observations
from sp_notebook.inference._term_tests import unbiased_traces


def test_the_worked_example():
    tests = analyze_public("montgomery_paper").tests
    assert_allclose(tests["statistic"], [7.078, 42.01, 2.957], rtol=2e-4)
    assert_allclose(tests[["df_num", "df_den"]], [[1.380, 2.761], [3, 6], [2.990, 5.980]], atol=5e-4)
    assert_allclose(tests["p_value"], [0.0829, 0.000202, 0.120], rtol=2e-3)


def test_with_blocks_as_replicates_a_term_is_huynh_and_feldts():
    frame = trial((1, 1, 1), (1, 1, 1, 1), blocks=6)
    frame["y"] *= np.where(frame["B"] == "b0", 3, 1) * np.where(frame["A"] == "a0", 3, 1)
    tests, plain = analyze(frame).tests, AnovaRM(frame, "y", "block", ["A", "B"]).fit().anova_table
    assert_allclose(tests["statistic"], plain["F Value"])
    table = frame.pivot(index="block", columns=["A", "B"], values="y").to_numpy()
    a, b = linalg.helmert(3), linalg.helmert(4)
    for row, basis in zip(
        tests.itertuples(), [np.kron(a, np.ones(4)), np.kron(np.ones(3), b), np.kron(a, b)], strict=True
    ):
        spread = np.cov(basis @ table.T)
        plugged_in = np.trace(spread) ** 2 / (spread**2).sum()
        df = min((6 * plugged_in - 2) / (5 - plugged_in), len(basis))
        assert_allclose([row.df_num, row.df_den, row.p_value], [df, 5 * df, stats.f.sf(row.statistic, df, 5 * df)])


@pytest.mark.parametrize("plots", [(3, 5, 4), (2, 6, 3)])
def test_without_blocks_a_term_is_the_manuals_formula_written_out(plots):
    frame = trial(plots, (1, 1, 1))
    frame["y"] *= np.where(frame["B"] == "b0", 4, 1) * np.where(frame["A"] == "a0", 3, 1)
    arms = [part.pivot(index="plot", columns="B", values="y").to_numpy() for _, part in frame.groupby("A")]
    means, nu = np.array([x.mean(0) for x in arms]), np.array(plots) - 1
    centre, average = (np.eye(3) - 1 / 3, linalg.helmert(3)), (np.full((3, 3), 1 / 3), np.full((1, 3), 3**-0.5))
    terms = [(centre, average), (average, centre), (centre, centre)]
    for row, ((w, _), (_, inside)) in zip(analyze(frame).tests.itertuples(), terms, strict=True):
        s, d = [inside @ np.cov(x.T) @ inside.T / len(x) for x in arms], len(inside)
        first, second = np.array([np.trace(x) for x in s]), np.array([np.trace(x @ x) for x in s])
        c = nu / ((nu + 2) * np.maximum(nu - 1, 1))
        q = np.where(nu == 1, first**2 / (d + 2), c * (nu * second - first**2))
        t = np.where(nu == 1, d * first**2 / (d + 2), c * ((nu + 1) * first**2 - 2 * second))
        pairs, own = [(i, j) for i, j in product(range(3), repeat=2) if i != j], np.diag(w)
        total = own**2 @ t + sum(own[i] * own[j] * first[i] * first[j] for i, j in pairs)
        df_num = total / (own**2 @ q + sum(w[i, j] ** 2 * np.trace(s[i] @ s[j]) for i, j in pairs))
        df = np.clip(df_num, 1, round(np.trace(w)) * d), np.clip(total / (own**2 @ (q / nu)), nu.min(), d * nu.sum())
        value = np.trace((means @ inside.T).T @ w @ means @ inside.T) / (own @ first)
        assert_allclose([row.statistic, row.df_num, row.df_den], [value, *df])


def test_a_term_of_one_contrast_is_its_t_test():
    result = analyze(trial((3, 5), uneven=True))
    assert_allclose(result.tests["statistic"], result.effects["statistic"] ** 2)
    assert_allclose(result.tests["p_value"], result.effects["p_value"])


@pytest.mark.parametrize(
    ("sizes", "variances"),
    [
        ([1, 1], [2, 2, 2]),
        ([1, 1, 1], [9, 1, 1]),
        ([1] * 6, [4, 2, 1, 0.1]),
        ([1, 2, 4, 8, 8], [9, 1, 1]),
    ],
)
def test_the_traces_are_estimated_without_bias(sizes, variances):
    """With two replicates only a spherical covariance can be."""
    n, variances = np.array(sizes, float), np.array(variances, float)
    x = np.random.default_rng(0).normal(size=(200_000, len(n), len(variances))) * np.sqrt(variances / n[:, None])
    strata = _neyman.ReplicateGroups(np.array([0, len(n)]), n / n.sum(), np.ones(1), n.sum(keepdims=True))
    scores = _neyman.scores(strata, x, _neyman.group_means(strata, x))
    s, truth = scores.swapaxes(1, 2) @ scores, variances / n.sum()
    q, t = unbiased_traces(np.einsum("bii->b", s), (s**2).sum((1, 2)), _neyman.group_df(strata), len(truth))
    assert_allclose([q.mean(), t.mean()], [(truth**2).sum(), truth.sum() ** 2], rtol=0.015)
    assert (s**2).sum((1, 2)).mean() > 1.2 * (truth**2).sum()  # what plugging S in would give


@pytest.mark.parametrize(("plots", "blocks"), [((1, 1, 1), 2), ((1, 1, 1), 3), ((1, 1, 1), 6), ((3, 3, 3), 1)])
def test_with_no_effect_each_term_holds_its_level(plots, blocks):
    layout, rng = Layout.complete(plots, 4, blocks), np.random.default_rng(0)
    means = rng.normal(size=(20_000, len(layout.arm), 1)) + rng.normal(size=(20_000, len(layout.arm), 4))
    fit = _replicates.fit(layout, Observations(layout.filled(means), np.ones(1)))
    for term in [(0,), (1,), (0, 1)]:
        assert 0.025 < (fit.term_test(term, [np.ones(3), np.ones(4)]).p_value < 0.05).mean() < 0.065
