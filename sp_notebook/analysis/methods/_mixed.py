"""The model-based answer: a random intercept for each whole plot, and fixed blocks."""

from __future__ import annotations

import numpy as np

from sp_notebook import _limits
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis.methods._interface import TermTest
from sp_notebook.design._experiment import Experiment
from sp_notebook.inference import _reml
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array, Cells
from sp_notebook.inference._term_tests import testable_levels


class Mixed:
    """REML, with type III tests and Satterthwaite's degrees of freedom."""

    name = "mixed"

    def __init__(self, experiment: Experiment) -> None:
        layout, cells, scale = experiment.layout, experiment.cells, experiment.spread
        if len(layout.arm) * layout.arms * layout.subs > _limits.PLOT_CELLS:
            raise SplitPlotError(
                f"The mixed model is limited to {_limits.PLOT_CELLS:,} whole plots times treatments. Use the "
                "randomisation-based result, which has no such limit."
            )
        fit = None
        if scale > 0:
            fit = _reml.fit(layout, Cells(cells.means[None] / scale, cells.counts, cells.squares[None] / scale**2))
        if fit is None or fit.exact[0] or np.sqrt(fit.residual_variance[0]) * scale <= 10 * experiment.noise:
            raise SplitPlotError(
                f"The mixed model cannot be fitted: '{experiment.outcome}' has no variation left inside whole "
                "plots once the treatments are allowed for. Use the randomisation-based result."
            )
        if min(fit.between_df, fit.within_df) < 1:
            raise SplitPlotError(
                "The mixed model cannot be fitted: too few replicates remain to estimate both of its variances. "
                "Use the randomisation-based result."
            )
        self._experiment, self._fit = experiment, fit
        self.whole_plot_variance = float(fit.whole_plot_variance[0]) * scale**2
        self.residual_variance = float(fit.residual_variance[0]) * scale**2
        seen = layout.arm_totals(experiment.counts).ravel() > 0
        self.testable = testable_levels(seen, layout.shape)
        self.means = np.where(seen, fit.beta[0] * scale + self._block_level(experiment), np.nan)

    def _block_level(self, experiment: Experiment) -> float:
        """The average of the block effects, which the fit absorbs."""
        layout, sizes = experiment.layout, experiment.counts.sum(1)
        fitted = self._fit.beta[0].reshape(layout.arms, -1)[layout.arm] * experiment.spread
        level = (experiment.counts * (experiment.means - fitted)).sum(1) / sizes
        weight = 1 / (self.whole_plot_variance + self.residual_variance / sizes)
        return float(np.mean(np.bincount(layout.block, weight * level) / np.bincount(layout.block, weight)))

    def contrast(self, weights: Array) -> Estimates:
        found, scale = self._fit.contrast(weights), self._experiment.spread
        return Estimates(found.estimate[0] * scale, found.std_error[0] * scale, found.df[0])

    def term_test(self, term: Term) -> TermTest:
        weights = self._experiment.effect_weights(term, self.testable)
        return TermTest(*self._fit.test(weights)) if self._fit.estimable(weights).all() else TermTest()
