"""The quantities that the diagnostic verdicts and plots share."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._models import Refusal
from sp_notebook.checks._influence import influence
from sp_notebook.design._experiment import Experiment
from sp_notebook.inference._contrasts import effect_weights
from sp_notebook.inference._layout import Array, Layout


@dataclass(frozen=True, eq=False)
class Evidence:
    analysis: Analysis

    @property
    def experiment(self) -> Experiment:
        return self.analysis.experiment

    @property
    def layout(self) -> Layout:
        return self.analysis.experiment.layout

    @cached_property
    def plot_sizes(self) -> Array:
        return self.experiment.counts.sum(1)

    @property
    def variances(self) -> tuple[float, float]:
        """The mixed model's, between and inside whole plots; NaN where it cannot be fitted."""
        mixed = self.analysis.mixed
        if isinstance(mixed, Refusal):
            return np.nan, np.nan
        return float(mixed.method.variances[0]), float(mixed.method.variances[-1])

    @property
    def correlation(self) -> float:
        return self.variances[0] / sum(self.variances)

    @property
    def design_effect(self) -> float:
        """Kish's, with each unit's whole plot counted at its size."""
        return float(1 + (np.average(self.plot_sizes, weights=self.plot_sizes) - 1) * self.correlation)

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
        """For the rows of `experiment.rows`: the fit with its whole plot's level included, and the rest."""
        _, cell, y = self.experiment.rows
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
        return f"'{factors[0].name}' ({factors[0].versus(level)})", values

    @cached_property
    def influence(self) -> pd.DataFrame:
        return influence(self.analysis)

    def efficiency_table(self) -> pd.DataFrame:
        (whole, sub), terms = self.efficiencies, self.experiment.terms
        values = [whole if self.experiment.between_plots(term) else sub for term in terms.values()]
        return pd.DataFrame({"term": list(terms), "relative_efficiency": values})

    def residual_table(self) -> pd.DataFrame:
        rows, cell, _ = self.experiment.rows
        plot = self.analysis.residuals.plot[cell // self.layout.subs]
        fitted, unit = self.unit_residuals
        columns = {"fitted": fitted - plot, "whole_plot_residual": plot, "unit_residual": unit}
        return pd.DataFrame(columns, index=self.experiment.row_names[rows]).iloc[rows.argsort()]

    def _clean(self, values: Array) -> Array:
        return np.where(np.abs(values) > 10 * self.experiment.noise, values, 0.0)
