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
        if fit is None or fit.exact[0] or np.sqrt(fit.variances[0, -1]) * scale <= 10 * experiment.noise:
            raise SplitPlotError(
                f"The mixed model cannot be fitted: '{experiment.outcome}' has no variation left inside whole "
                "plots once the treatments are allowed for. Use the randomisation-based result."
            )
        if fit.error_df.min() < 1:
            raise SplitPlotError(
                "The mixed model cannot be fitted: too few replicates remain to estimate both of its variances. "
                "Use the randomisation-based result."
            )
        self._experiment, self._fit = experiment, fit
        self.whole_plot_variance = float(fit.variances[0, 0]) * scale**2
        self.residual_variance = float(fit.variances[0, -1]) * scale**2
        seen = layout.arm_totals(experiment.counts).ravel() > 0
        self.testable = testable_levels(seen, layout.shape)
        self.means = np.where(seen, fit.means[0] * scale, np.nan)

    def contrast(self, weights: Array) -> Estimates:
        found, scale = self._fit.contrast(weights), self._experiment.spread
        return Estimates(found.estimate[0] * scale, found.std_error[0] * scale, found.df[0])

    def term_test(self, term: Term) -> TermTest:
        weights = self._experiment.effect_weights(term, self.testable)
        return (
            TermTest(*(part[0] for part in self._fit.test(weights)))
            if self._fit.estimable(weights).all()
            else TermTest()
        )
