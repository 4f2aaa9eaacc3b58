"""The model-based answer: a random intercept for each whole plot, and fixed blocks."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sp_notebook import _limits
from sp_notebook._errors import Notice, SplitPlotError, caution
from sp_notebook.analysis._answers import Answers
from sp_notebook.analysis._estimator import TEST_COLUMNS, Estimator
from sp_notebook.analysis._notices import levels_left_out
from sp_notebook.design._experiment import Experiment
from sp_notebook.inference import _reml
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array, Cells
from sp_notebook.inference._term_tests import testable_levels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def pooled_samples(experiment: Experiment, way_out: str) -> list[Notice]:
    """The models take each row as a unit of its own, which sub-samples are not."""
    if experiment.counts.max() == 1:
        return []
    text = (
        "Several rows share a whole plot and a treatment, and each is taken as a separately randomised unit. "
        f"If they are sub-samples of one sub-plot, the sub-plot tests are too optimistic: {way_out}."
    )
    return [caution(text) if experiment.sample_column else Notice(text)]


class MixedModel(Answers):
    """REML, with type III tests and Satterthwaite's degrees of freedom."""

    def __init__(self, experiment: Experiment, alpha: float) -> None:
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
        self._fit = fit
        self.whole_plot_variance = float(fit.whole_plot_variance[0]) * scale**2
        self.residual_variance = float(fit.residual_variance[0]) * scale**2
        seen = layout.arm_totals(experiment.counts).ravel() > 0
        self._testable = testable_levels(seen, layout.shape)
        centres = np.where(seen, fit.beta[0] * scale + self._block_level(experiment), np.nan)
        self._estimator = Estimator(experiment, alpha, "mixed model", self._centred, centres)

    def _centred(self, weights: Array) -> Estimates:
        found, scale = self._fit.contrast(weights), self._estimator.experiment.spread
        return Estimates(found.estimate[0] * scale, found.std_error[0] * scale, found.df[0])

    def _block_level(self, experiment: Experiment) -> float:
        """The average of the block effects, which the fit absorbs."""
        layout, sizes = experiment.layout, experiment.counts.sum(1)
        fitted = self._fit.beta[0].reshape(layout.arms, -1)[layout.arm] * experiment.spread
        level = (experiment.counts * (experiment.means - fitted)).sum(1) / sizes
        weight = 1 / (self.whole_plot_variance + self.residual_variance / sizes)
        return float(np.mean(np.bincount(layout.block, weight * level) / np.bincount(layout.block, weight)))

    @cached_property
    def effects(self) -> pd.DataFrame:
        return self._estimator.effects()

    @cached_property
    def tests(self) -> pd.DataFrame:
        experiment, rows = self._estimator.experiment, []
        for name, term in experiment.terms.items():
            values = (np.nan,) * 4
            if all(self._testable[axis].sum() > 1 for axis in term):
                weights = experiment.effect_weights(term, self._testable)
                values = self._fit.test(weights) if self._fit.estimable(weights).all() else values
            rows.append([name, *values])
        return pd.DataFrame(rows, columns=TEST_COLUMNS)

    @cached_property
    def notices(self) -> tuple[str, ...]:
        experiment = self._estimator.experiment
        out = pooled_samples(experiment, "average them first")
        if self.whole_plot_variance == 0:
            out.append(
                caution(
                    "The whole-plot variance is estimated as 0, so the model treats all rows as independent and "
                    "takes many more degrees of freedom than there are whole plots. Prefer the "
                    "randomisation-based result for whole-plot factors."
                )
            )
        if experiment.binary:
            out.append(caution("This is a linear model of a yes/no outcome, so its equal variances are only rough."))
        if left_out := levels_left_out(experiment, self._testable):
            out.append(caution(f"Some treatments have no outcome, so the tests leave out {left_out}."))
        return tuple(out)

    def plot(self, ax: Axes | None = None) -> Figure:
        return self._draw("effects", ax)
