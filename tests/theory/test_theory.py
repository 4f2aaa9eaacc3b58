"""The paper's theorems and corollaries, against a listing of every assignment."""

import listing
import numpy as np
import pytest
from numpy.testing import assert_allclose

import sp_notebook as sp

DESIGNS = [(5, 3, 2, 1), (4, 4, 2, 2), (4, 3, 1, 2)]
BALANCED = DESIGNS[1]


def population(plots, units, additive=None):
    values = np.random.default_rng(plots * units).normal(size=(plots, units, 4)) * [1, 2, 3, 1]
    level = values.mean(1, keepdims=True)
    between, within = 2 * level, values - level
    between = between[..., :1] + [0, 1, 3, 2] if additive in ("strict", "between") else between
    return between + (within[..., :1] if additive in ("strict", "within") else within)


def spreads(values):
    """The between and within variances of the columns of (plots, units, columns)."""
    return values.mean(1).var(0, ddof=1), values.var(1, ddof=1).mean(0)


def true_variances(values, design):
    return listing.estimates(values, listing.split_plot(*design)).var(0)


def test_covariances_decompose():
    values = population(5, 3)
    found = sp.PotentialOutcomes(values).covariances()
    assert_allclose(found.total, np.cov(values.reshape(-1, 4).T))
    assert_allclose(found.between, np.cov(values.mean(1).T))
    assert_allclose(14 * found.total, 4 * 3 * found.between + 5 * 2 * found.within)


def test_effects_at_each_level():
    values = population(5, 3)
    science, units = sp.PotentialOutcomes(values), values @ listing.SIGNS.T / 2
    assert_allclose(science.effects("unit"), units.reshape(-1, 3))
    assert_allclose(science.effects("whole_plot"), units.mean(1))
    assert_allclose(
        science.effects()[["effect", "variance_between", "variance_within"]].T, [units.mean((0, 1)), *spreads(units)]
    )


@pytest.mark.parametrize("kind", ["strict", "between", "within", None])
def test_additivity_zeroes_the_variance_of_its_own_name(kind):
    science = sp.PotentialOutcomes(population(4, 3, kind))
    assert science.additivity() == {name: kind in ("strict", name) for name in ("strict", "between", "within")}
    for part in ("between", "within"):
        assert (science.effects()[f"variance_{part}"] < 1e-20).all() == (kind in ("strict", part))


@pytest.mark.parametrize(
    ("name", "design"), [*(("split_plot", design) for design in DESIGNS), ("completely_randomized", (3, 3, 1, 1))]
)
def test_moments_of_the_assignment_and_exact_variances(name, design):
    values, assignments = population(*design[:2]), getattr(listing, name)(*design)
    science, flat = sp.PotentialOutcomes(values), assignments.reshape(len(assignments), -1)
    z = np.hstack([(flat == t) / (flat[0] == t).sum() for t in range(4)])
    moments = science.assignment_moments(*design[2:], design=name)
    assert_allclose(z.mean(0), moments.mean)
    assert_allclose(moments.probabilities, [(flat[:, 0] == t).mean() for t in range(4)])
    assert_allclose(moments.covariance(), np.cov(z.T, bias=True), atol=1e-14)
    estimates, table = listing.estimates(values, assignments), science.variances(*design[2:])
    assert_allclose(estimates.mean(0), science.effects()["effect"])
    assert_allclose(table[name], estimates.var(0))
    level = np.broadcast_to(values.mean(1, keepdims=True), values.shape)
    assert_allclose(table[f"{name}_between"], listing.estimates(level, assignments).var(0))
    assert_allclose(table[f"{name}_within"], listing.estimates(values - level, assignments).var(0))


@pytest.mark.parametrize("design", DESIGNS)
def test_strict_additivity_corollaries(design):
    plots, units, high_plots, high_units = design
    values, total = population(plots, units, "strict"), plots * units
    (between,), (within,) = spreads(values[..., :1])
    a, b = (n**2 / (high * (n - high)) for n, high in ((plots, high_plots), (units, high_units)))
    sub = a * b * within / (4 * total)
    assert_allclose(
        true_variances(values, design), [a * between / plots + a * (b - 4) * within / (4 * total), sub, sub]
    )
    science = sp.PotentialOutcomes(values)
    table = science.variances(high_plots, high_units)
    assert_allclose(table["completely_randomized"], a * b * values[..., 0].var(ddof=1) / (4 * total))
    assert_allclose(table["relative_efficiency"], table["completely_randomized"] / true_variances(values, design))
    assert list(np.sign(table["difference"]) * np.sign(science.discriminant()[0, 0])) == [1, -1, -1]


@pytest.mark.parametrize("kind", [None, "between", "within"])
def test_balanced_corollaries_with_the_factor_of_four(kind):
    values = population(4, 4, kind)
    (mu_b, _, b_b, ab_b), (mu_w, a_w, b_w, ab_w) = spreads(values @ np.vstack([np.full(4, 0.25), listing.SIGNS / 2]).T)
    inside = (4 * mu_w + a_w) / 16
    expected = [4 * mu_b / 4 + (b_w + ab_w) / 16, ab_b / 4 + inside, b_b / 4 + inside]
    assert_allclose(true_variances(values, BALANCED), expected)
    assert_allclose(sp.PotentialOutcomes(values).variances()["split_plot"], expected)


def test_the_difference_between_designs_has_the_stated_constant():
    design = (3, 3, 1, 1)
    values = population(3, 3)
    science = sp.PotentialOutcomes(values)
    moments, constant = science.assignment_moments(1, 1), 9 * 2 * 2 / (4 * 8)
    form = (moments.between - moments.within) * science.discriminant()
    listed = true_variances(values, design) - listing.estimates(values, listing.completely_randomized(*design)).var(0)
    assert_allclose(listed, constant * np.diag(listing.SIGNS @ form @ listing.SIGNS.T))
    assert_allclose(listed, science.variances(1, 1)["difference"])


@pytest.mark.parametrize("design", DESIGNS[:2])
def test_expected_sample_covariance_and_the_estimators_bias(design):
    values, assignments = population(*design[:2]), listing.split_plot(*design)
    science, y = sp.PotentialOutcomes(values), listing.observed(values, assignments)
    cells = np.stack([(y * (assignments % 2 == b)).sum(2) / (assignments % 2 == b).sum(2) for b in (0, 1)], -1)
    expected, variance = science.expected_between_covariance(design[3]), 0
    for arm, own in enumerate([slice(0, 2), slice(2, 4)]):
        mine = cells[assignments[..., 0] // 2 == arm].reshape(len(y), -1, 2)
        centred = mine - mine.mean(1, keepdims=True)
        assert_allclose((centred.swapaxes(1, 2) @ centred).mean(0) / (mine.shape[1] - 1), expected[own, own])
        variance += (mine @ listing.SIGNS[:, own].T / 2).var(1, ddof=1).mean(0) / mine.shape[1]
    assert np.isnan(expected[:2, 2:]).all()
    assert_allclose(variance - true_variances(values, design), science.variances(*design[2:])["estimator_bias"])


@pytest.mark.parametrize("design", DESIGNS)
def test_residual_covariances(design):
    science, assignments = sp.PotentialOutcomes(population(*design[:2])), listing.split_plot(*design)
    residuals = listing.observed(science.residuals(), assignments).reshape(len(assignments), -1)
    assert_allclose(science.residual_covariance(*design[2:]), np.cov(residuals.T, bias=True), atol=1e-12)


def test_residual_covariances_approach_their_limit():
    science = sp.PotentialOutcomes(population(400, 400))
    exact, limit = (science.residual_covariance(100, 300, limit=flag, plots=2) for flag in (False, True))
    distinct = ~np.eye(800, dtype=bool)
    assert np.abs(exact - limit)[distinct].max() < 0.01 * np.abs(limit).max()
    assert not limit[:400, 400:].any()
