"""Analyses that treat the units as completely randomised, for comparison. Blocks are ignored too."""

from __future__ import annotations

import numpy as np

from sp_notebook.inference._intervals import Estimates, satterthwaite
from sp_notebook.inference._layout import Array, Cells, Layout, ratio


def treatment_moments(layout: Layout, cells: Cells) -> tuple[Array, Array, Array]:
    """Each treatment's number of units, mean and sum of squared deviations, all (..., T)."""
    counts = layout.arm_totals(cells.counts)
    means = ratio(layout.arm_totals(cells.counts * cells.means), counts)
    squares = layout.arm_totals(cells.squares + cells.counts * (cells.means - means[..., layout.arm, :]) ** 2)
    counts, means, squares = (x.reshape(*x.shape[:-2], -1) for x in (counts, means, squares))
    return counts, means, squares


def _estimates(weights: Array, means: Array, spreads: Array, df: Array, usable: Array) -> Estimates:
    blank = np.where((~usable).astype(float) @ (weights != 0).T > 0, np.nan, 0.0)
    return Estimates(means @ weights.T + blank, np.sqrt(spreads @ (weights**2).T) + blank, df + blank)


def completely_randomized(layout: Layout, cells: Cells, weights: Array) -> Estimates:
    """Neyman's Σ c² s²/n, with Bell–McCaffrey degrees of freedom."""
    counts, means, squares = treatment_moments(layout, cells)
    df = satterthwaite(weights**2 * ratio(1.0, counts)[..., None, :], counts[..., None, :] - 1)
    return _estimates(weights, means, ratio(squares, counts * (counts - 1.0)), df, counts >= 2)


def linear_model(layout: Layout, cells: Cells, weights: Array) -> Estimates:
    """Least squares with one pooled variance."""
    counts, means, squares = treatment_moments(layout, cells)
    df = np.maximum(counts - 1, 0).sum(-1, keepdims=True).astype(float)
    return _estimates(weights, means, ratio(squares.sum(-1, keepdims=True), df * counts), df, counts >= 1)


def logistic_model(layout: Layout, cells: Cells, weights: Array) -> tuple[Estimates, Array]:
    """The saturated logistic model on the risk scale, and whether a fitted risk is 0 or 1.

    Its fitted risks are the observed proportions, and the delta method turns the variance 1/(npq) of
    each logit into pq/n.
    """
    counts, risks, _ = treatment_moments(layout, cells)
    spread = np.maximum(risks * (1 - risks), 0)
    estimates = _estimates(weights, risks, ratio(spread, counts), np.array(np.inf), counts >= 1)
    return estimates, (spread < 1e-12).any(-1)
