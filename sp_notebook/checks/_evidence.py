"""The quantities that the diagnostic verdicts and plots share."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array, nested, ratio
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._fits import Refusal
from sp_notebook.checks._family import FamilyResiduals
from sp_notebook.checks._influence import influence
from sp_notebook.checks._residuals import StratumResiduals, varying
from sp_notebook.checks._units import covariate_parts, over_rows, untreated
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._units import BLOCK, INCOMPLETE_BLOCK, SAMPLING, SITE
from sp_notebook.inference._contrasts import effect_weights
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._stratum_errors import ErrorStrata, Stratum, split
from sp_notebook.inference._structure import Structure


class Evidence(StratumResiduals):
    """The residuals, variances and influence of a replicated experiment."""

    def __init__(self, analysis: Analysis) -> None:
        experiment, self.analysis = analysis.experiment, analysis
        super().__init__(experiment.response, experiment.row_names, experiment.rows[0])

    @property
    def balanced(self) -> bool:
        return bool(self.analysis.fits().balanced)

    @property
    def experiment(self) -> Experiment:
        return self.analysis.experiment

    @property
    def layout(self) -> Layout:
        return self.analysis.experiment.layout

    @cached_property
    def plot_sizes(self) -> Array:
        return self.experiment.counts.sum(1)

    @cached_property
    def _rows(self) -> Structure:
        return over_rows(self.analysis.fits().model)

    def split(self, values: Array) -> ErrorStrata:
        """Of a value for each of `experiment.rows`."""
        experiment, (rows, cell, _) = self.experiment, self.experiment.rows
        own = experiment.covariates
        parts = covariate_parts(own.rows[rows], cell // self.layout.subs) if own else None
        noise = 10 * experiment.response.noise * np.ptp(values) / (2 * experiment.response.spread or 1)
        return split(self._rows, values, parts, noise)

    @cached_property
    def of_family(self) -> FamilyResiduals:
        return FamilyResiduals(self.experiment)

    @cached_property
    def errors(self) -> ErrorStrata:
        """With a family, of residuals that have been given one spread."""
        return self.split(self.of_family.evened) if self.experiment.scale.family else super().errors

    @cached_property
    def strata(self) -> dict[int, Stratum]:
        """Not those of random sites and their blocks, which no effect rests on.

        Where the model gives each group of rows its own spread, their residuals are put on one scale.
        """
        experiment, found = self.experiment, varying(self.errors)
        blocks = (SITE, BLOCK, INCOMPLETE_BLOCK) if experiment.options.random_sites else (INCOMPLETE_BLOCK,)
        found = {index: stratum for index, stratum in found.items() if stratum.name not in blocks}
        if self.analysis.method.model_based and experiment.row_spread:
            of_rows = experiment.row_spread.codes[self.rows]
            for index, stratum in found.items():
                if nested(stratum.unit, of_rows):
                    group = of_rows[stratum.first]
                    spreads = np.sqrt(ratio(np.bincount(group, stratum.squares), np.bincount(group, stratum.share)))
                    found[index] = replace(stratum, residuals=ratio(stratum.residuals, spreads[group]))
        return found

    def unit_name(self, stratum: Stratum, unit: int) -> str:
        """Its block or whole plot, and the levels that tell it from others there."""
        experiment, structure = self.experiment, self.errors.structure
        plots, first = experiment.rows[1] // self.layout.subs, stratum.first[unit]
        inside = nested(stratum.unit, plots)
        design, source = experiment.as_run, experiment.source_plot[plots]
        around = design.site + design.block + design.incomplete_block + design.crossed_block
        around = tuple(name for name in around if nested(stratum.unit, experiment.keys.columns[name].codes[source]))
        place = experiment.plot_name(plots[first]) if inside else experiment.keys.named(around, source[first])
        levels = np.unravel_index(structure.treatment[first], structure.shape)
        told = len(experiment.whole_factors if inside else experiment.design.site)
        axes = structure.constant_axes[structure.names.index(stratum.name)] - {*range(told)}
        own = [f"{experiment.factors[a].name}={experiment.factors[a].labels[levels[a]]}" for a in sorted(axes)]
        return ", ".join([place, *own])

    @property
    def structure(self) -> Structure:
        """The mixed model's."""
        return self.analysis.fits(False).model.structure

    @cached_property
    def variances(self) -> Array:
        """The mixed model's, for each stratum; NaN where it cannot be fitted. A family's last includes chance."""
        if isinstance(mixed := self.analysis.mixed, Refusal):
            return np.full(len(self.structure.names), np.nan)
        variances = np.array([*mixed.variances.values()])
        if self.experiment.scale.family:
            variances[-1] += self.of_family.chance_variance * self.structure.counts.sum() / len(self.rows)
        return variances

    @cached_property
    def plot_stratum(self) -> int:
        return self.structure.stratum(tuple(range(len(self.experiment.whole_factors))))

    @property
    def plot_variance(self) -> float:
        """NaN where a plot is a single row, whose variance is the residual one."""
        return float(self.variances[self.plot_stratum]) if self.plot_stratum < len(self.variances) - 1 else np.nan

    @property
    def _inside_plots(self) -> Array:
        return self.variances * self.structure.inside[self.plot_stratum]

    @property
    def correlation(self) -> float:
        return self.plot_variance / float(self._inside_plots.sum())

    @property
    def design_effect(self) -> float:
        """Kish's, with each unit's whole plot counted at its size."""
        sizes = self.structure.sizes
        rows_each = len(self.rows) / self.structure.counts.sum()  # a model may take several rows as one
        sizes[self.plot_stratum] = np.average(self.plot_sizes, weights=self.plot_sizes) / rows_each
        return float(sizes @ self._inside_plots / self._inside_plots.sum())

    @cached_property
    def efficiencies(self) -> Array:
        """Of each stratum's terms, against randomising all the smallest plots of a block, if effects add.

        NaN for a stratum of sites, times or sub-samples, to which nothing was randomised. With random sites every term
        is judged in such a stratum.
        """
        structure, experiment = self.structure, self.experiment
        if experiment.options.random_sites:
            return np.full(len(structure.names), np.nan)
        times = {experiment.axis(name) for name in experiment.design.repeated}
        randomised = np.array([
            bool(axes - experiment.unrandomised) and not axes & times and name != SAMPLING
            for name, axes in zip(structure.names, structure.constant_axes, strict=True)
        ])  # fmt: skip
        squares = structure.inside @ (structure.sizes * self.variances)
        df = untreated(experiment, structure).error_df * randomised
        return np.where(randomised, ratio(squares @ df, squares * df.sum(), np.nan), np.nan)

    @cached_property
    def plot_effects(self) -> tuple[str, Array]:
        """The first sub-plot factor's largest contrast, and its value in each whole plot (NaN with a gap)."""
        factors = self.experiment.sub_factors
        weights = effect_weights(self.layout.sub_shape, [factor.reference for factor in factors], (0,))
        row = int(np.abs(weights @ self.analysis.residuals.treatment.mean(0)).argmax())
        level = row if row < factors[0].reference else row + 1
        complete = self.layout.observed[:, weights[row] != 0].all(1)
        values = np.where(complete, self._clean(self.analysis.cell_means @ weights[row]), np.nan)
        return f"'{factors[0].name}' ({factors[0].versus(level)})", values

    @cached_property
    def influence(self) -> pd.DataFrame:
        return influence(self.analysis)

    def efficiency_table(self) -> pd.DataFrame:
        terms = self.experiment.terms
        values = [self.efficiencies[self.structure.stratum(term)] for term in terms.values()]
        return pd.DataFrame({"term": list(terms), "relative_efficiency": values})

    def residual_table(self) -> pd.DataFrame:
        """With two stages and no covariates, `fitted` holds the result's own means."""
        experiment, (_, cell, y) = self.experiment, self.experiment.rows
        if experiment.two_stage and not experiment.covariates:
            plot = self.analysis.residuals.plot[cell // self.layout.subs]
            unit = self._clean(y - (experiment.means - self.analysis.residuals.cell).ravel()[cell])
        else:
            parts, holding = self.errors.parts, self.errors.structure.inside[:, self.plot_stratum].copy()
            holding[-1] = False
            plot, unit = parts[holding].sum(0), parts[~holding].sum(0)
        columns = {
            "fitted": y - plot - unit + experiment.response.offset,
            "whole_plot_residual": plot,
            "unit_residual": unit,
        }
        return self._by_row(columns)

    def _clean(self, values: Array) -> Array:
        return np.where(np.abs(values) > 10 * self.experiment.response.noise, values, 0.0)
