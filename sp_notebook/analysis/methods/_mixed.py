"""The mixed model: a random intercept for each unit, and fixed blocks. On unbalanced data, the classical method."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sp_notebook import _limits
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis.methods._interface import TermTest
from sp_notebook.design._experiment import Experiment
from sp_notebook.inference import _reml, _reml_proportional, _reml_strata
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array, Cells
from sp_notebook.inference._mixed_fit import MixedFit
from sp_notebook.inference._reml_strata import TooLarge
from sp_notebook.inference._structure import Observations, Structure
from sp_notebook.inference._tested_levels import Kept

_WAY_OUT = "Use the randomisation-based result"


@dataclass(frozen=True, eq=False)
class Mixed:
    experiment: Experiment
    structure: Structure
    fit: MixedFit  # of the outcome over its spread

    @property
    def variances(self) -> Array:
        """Of each unit, then of the rows."""
        return self.fit.variances[0] * self.experiment.spread**2

    def variance(self, stratum: str) -> float:
        """NaN if the design has no such stratum."""
        return float(dict(zip(self.structure.names, self.variances, strict=True)).get(stratum, np.nan))

    @cached_property
    def usable(self) -> Array:
        return self.experiment.layout.arm_totals(self.experiment.counts).ravel() > 0

    @property
    def means(self) -> Array:
        return np.where(self.usable, self.fit.means[0, : len(self.usable)] * self.experiment.spread, np.nan)

    def contrast(self, weights: Array) -> Estimates:
        found, scale = self.fit.contrast(self._padded(weights)), self.experiment.spread
        return Estimates(found.estimate[0] * scale, found.std_error[0] * scale, found.df[0])

    def term_test(self, term: Term, kept: Kept) -> TermTest:
        """Where treatments are missing, an interaction is tested on all of it that can be estimated."""
        weights = self._padded(self.experiment.effect_weights(term, kept))
        if len(term) > 1 and not self.usable.all():
            whole = self._padded(self.experiment.effect_weights(term))
            vectors, lengths, _ = np.linalg.svd(whole @ self.fit.null)
            weights = max(weights, vectors[:, (lengths > 1e-8).sum() :].T @ whole, key=len)
        return (
            TermTest(*(part[0] for part in self.fit.test(weights))) if self.fit.estimable(weights).all() else TermTest()
        )

    def slopes(self) -> dict[str, Estimates]:
        weights = np.eye(self.fit.means.shape[1])[len(self.usable) :]
        return {"overall": self.contrast(weights)} if len(weights) else {}

    def _padded(self, weights: Array) -> Array:
        """With no weight on the slopes."""
        spare = self.fit.means.shape[1] - weights.shape[1]
        return np.pad(weights, [(0, 0), (0, spare)]) if spare else weights


def _reml_fit(experiment: Experiment, data: Observations) -> MixedFit:
    """Whole plots alone need a search in one dimension only."""
    layout, scale = experiment.layout, experiment.spread
    if len(data.structure.units) > 1 or experiment.covariates or not experiment.two_stage:
        return _reml_strata.fit(data.over(scale), _limits.MODEL_VALUES)
    if len(layout.arm) * layout.arms * layout.subs > _limits.PLOT_CELLS:
        raise TooLarge
    cells = experiment.cells
    fit = _reml_proportional.fit if _reml_proportional.suits(layout, cells.counts) else _reml.fit
    return fit(layout, Cells(cells.means[None] / scale, cells.counts, cells.squares[None] / scale**2))


def fit_mixed(experiment: Experiment, data: Observations) -> Mixed:
    few = f"The mixed model cannot be fitted: too few replicates remain to estimate its variances. {_WAY_OUT}."
    if (experiment.covariates or not experiment.two_stage) and data.error_df.min() < 1:
        raise SplitPlotError(few)
    try:
        fit = _reml_fit(experiment, data) if experiment.spread > 0 else None
    except TooLarge:
        raise SplitPlotError(
            f"The mixed model is limited to {_limits.PLOT_CELLS:,} whole plots times treatments, and to fewer with "
            f"more sizes of plot. {_WAY_OUT}, which has no such limit."
        ) from None
    plots = "whole plots" if experiment.two_stage else "its smallest units"
    if fit is None or fit.exact[0] or np.sqrt(fit.variances[0, -1]) * experiment.spread <= 10 * experiment.noise:
        raise SplitPlotError(
            f"The mixed model cannot be fitted: '{experiment.outcome}' has no variation left inside {plots} "
            f"once the treatments are allowed for. {_WAY_OUT}."
        )
    if fit.error_df.min() < 1:
        raise SplitPlotError(few)
    if not fit.converged:
        raise SplitPlotError(
            f"The mixed model cannot be fitted: the search for its variances did not settle. {_WAY_OUT}."
        )
    return Mixed(experiment, data.structure, fit)
