"""Horvitz and Thompson's mean over units, which is exactly unbiased when whole plots differ in size."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sp_notebook._arrays import ratio
from sp_notebook.inference._fit import Fit
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._model import Observations


def fit(layout: Layout, estimator: Callable[[Observations], Fit], data: Observations) -> Fit:
    """Multiply each whole plot's means by its size over the mean size at its site, then count whole plots equally.

    The result changes when a constant is added to the outcome, so the offset is put back first.
    """
    if data.sizes is None:
        return estimator(data)
    at_site = layout.site[:, None] == np.arange(layout.sites)
    relative = data.sizes / ratio(data.sizes @ at_site, at_site.sum(0))[..., layout.site]
    factor = layout.filled(np.broadcast_to(relative[..., None], (*relative.shape, layout.subs)))
    covariates = None if data.covariates is None else data.covariates * factor[..., None]
    means = (data.means + data.offset) * factor - data.offset
    return estimator(replace(data, means=means, covariates=covariates, sizes=None))
