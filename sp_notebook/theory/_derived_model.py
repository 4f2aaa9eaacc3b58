"""Covariances of the residuals in the paper's derived linear model.

With A and B coded ±1, a unit's residual is δ_μ + ½(δ_A·A + δ_B·B + δ_AB·A·B), each δ being its own effect
less the population's. Conditioning on the whole-plot assignment splits the covariance in two.
"""

from __future__ import annotations

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.theory._allocation import Allocation


def covariance(deviations: Array, sizes: Allocation, limit: bool) -> Array:
    """The residuals' covariance, from `deviations` (W, M, 3). Its limit is that of distinct units throughout."""
    d_a, d_b, d_ab = deviations.reshape(-1, 3).T
    mean_a, mean_b = 2 * sizes.high_plots / sizes.plots - 1, 2 * sizes.high_units / sizes.units - 1
    plot = np.arange(len(d_a)) // sizes.units
    same_plot = plot[:, None] == plot
    through_a = d_a + mean_b * d_ab
    of_a = np.outer(through_a, through_a) * (1 - mean_a**2) / 4
    if limit:
        return of_a * same_plot
    of_b = np.outer(d_b, d_b + mean_a * d_ab) + np.outer(d_ab, d_ab + mean_a * d_b)
    b_correlation = np.where(np.eye(len(plot)), 1.0, same_plot / (1 - sizes.units))
    return of_a * np.where(same_plot, 1.0, -1 / (sizes.plots - 1)) + of_b * b_correlation * (1 - mean_b**2) / 4


def mixed_structure(between: Array, within: Array, plots: int, units: int) -> Array:
    """What a random-intercept model assumes, with the variances it would estimate on average."""
    residual = np.diag(within).mean()
    intercept = max(np.diag(between).mean() - residual / units, 0)
    return np.kron(np.eye(plots), intercept + residual * np.eye(units))
