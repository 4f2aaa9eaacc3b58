"""The quantities that the diagnostic verdicts and plots share."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._influence import influence
from sp_notebook.analysis._mixed import MixedModel
from sp_notebook.inference._contrasts import effect_weights
from sp_notebook.inference._layout import Array


class Evidence:
    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self.experiment, self.layout = (
            analysis,
            analysis.experiment,
            analysis.experiment.layout,
        )
        self.plot_sizes = self.experiment.counts.sum(1)
        try:
            model = MixedModel(self.experiment, analysis.alpha)
            self.variances = model.whole_plot_variance, model.residual_variance
        except SplitPlotError:
            self.variances = np.nan, np.nan
        self.correlation = self.variances[0] / sum(self.variances)
        #: Kish's, with each unit's whole plot counted at its size.
        self.design_effect = float(1 + (np.average(self.plot_sizes, weights=self.plot_sizes) - 1) * self.correlation)

    @cached_property
    def efficiencies(self) -> tuple[float, float]:
        """Of whole-plot and of sub-plot terms, against randomising all the units of a block, if effects add."""
        plots, size = len(self.plot_sizes), self.plot_sizes.mean()
        between_df, within_df = plots - self.layout.blocks, plots * (size - 1)
        between, within = self.variances[1] + size * self.variances[0], self.variances[1]
        pooled = (between_df * between + within_df * within) / (between_df + within_df)
        return float(pooled / between), float(pooled / within)

    @cached_property
    def unit_residuals(self) -> tuple[Array, Array]:
        """For the rows of `experiment.units`: the fit with its whole plot's level included, and the rest."""
        _, cell, y = self.experiment.units
        fitted = (self.experiment.means - self.analysis.residuals.cell).ravel()[cell]
        return fitted + self.experiment.offset, self._clean(y - fitted)

    @cached_property
    def plot_residuals(self) -> tuple[Array, Array]:
        """Each whole plot's fit from its treatments and its block, and the rest."""
        parts, experiment = self.analysis.residuals, self.experiment
        level = (experiment.counts * experiment.means).sum(1) / self.plot_sizes
        return level - parts.plot + experiment.offset, self._clean(parts.plot)

    @cached_property
    def scaled_plot_residuals(self) -> Array:
        """As if every whole plot had the mean size."""
        between, within = self.variances
        if np.isnan(between):
            return self.plot_residuals[1]
        typical = between + within / self.plot_sizes.mean()
        return self.plot_residuals[1] * np.sqrt(typical / (between + within / self.plot_sizes))

    @cached_property
    def plot_effects(self) -> tuple[str, Array]:
        """The first sub-plot factor's largest contrast, and its value in each whole plot (NaN with a gap)."""
        factors, experiment = self.experiment.sub_factors, self.experiment
        weights = effect_weights(self.layout.sub_shape, [factor.reference for factor in factors], (0,))
        row = int(np.abs(weights @ self.analysis.residuals.treatment.mean(0)).argmax())
        level = row + (row >= factors[0].reference)
        complete = self.layout.observed[:, weights[row] != 0].all(1)
        values = np.where(complete, self._clean(experiment.means @ weights[row]), np.nan)
        return f"'{factors[0].name}' ({factors[0].difference(level)})", values

    @cached_property
    def influence(self) -> pd.DataFrame:
        return influence(self.analysis)

    def _clean(self, values: Array) -> Array:
        return np.where(np.abs(values) > 10 * self.experiment.noise, values, 0.0)
