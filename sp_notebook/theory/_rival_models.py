"""The paper's linear and logistic models, which ignore the whole plots."""

from __future__ import annotations

import numpy as np

from sp_notebook._arrays import Array, ratio
from sp_notebook.inference._ignoring_plots import RowFit
from sp_notebook.inference._intervals import Estimates


def linear_model(rows: RowFit, weights: Array) -> Estimates:
    """Least squares with one pooled variance."""
    df = (rows.counts - 1.0).sum(-1, keepdims=True)
    variances = rows.squares.sum(-1, keepdims=True) / (df * rows.counts)
    return Estimates(rows.means @ weights.T, np.sqrt(variances @ weights.T**2), df)


def logistic_model(rows: RowFit, weights: Array) -> tuple[Estimates, Array]:
    """The saturated logistic model on the risk scale, and whether a fitted risk is 0 or 1.

    Its fitted risks are the observed proportions, and the delta method turns the variance 1/(npq) of
    each logit into pq/n.
    """
    spread = np.maximum(rows.means * (1 - rows.means), 0)
    errors = np.sqrt(ratio(spread, rows.counts) @ weights.T**2)
    return Estimates(rows.means @ weights.T, errors, np.array([np.inf])), (spread < 1e-12).any(-1)
