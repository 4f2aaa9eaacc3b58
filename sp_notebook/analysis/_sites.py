"""Sites as a sample: each effect at each site, and what to expect at a new one (docs/models.md, "Random sites")."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from sp_notebook import _limits
from sp_notebook._arrays import Array, ratio
from sp_notebook._code import argument, setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._answer import Answer, effect_rows, labelled, spoken, with_ratios
from sp_notebook.analysis._findings import TermFinding, findings_by
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._grid import split_levels
from sp_notebook.design._units import BLOCK, SITE, site_units
from sp_notebook.inference._adjusted import AdjustedFit
from sp_notebook.inference._contrasts import Term, crossed
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._mixed_fit import MixedFit
from sp_notebook.text._words import did_you_mean, quoted

_MOST_FEATURED = 4
_QUICK_ROWS = 3_000  # for a mixed model that nobody asked for


class SiteContrasts(NamedTuple):
    """Some contrasts, on the scale analysed."""

    table: pd.DataFrame  # term, contrast, estimate, conf_low, conf_high, site_sd, pred_low, pred_high
    at_sites: Array  # (sites, contrasts); NaN where a site lacks a treatment that the contrast needs


def variance_between_sites(answer: Answer, weights: Array) -> Array:
    """(Q,): by the mixed model, the variance of each contrast's true value from one site to another."""
    shape, variance = answer.experiment.shape, np.zeros(len(weights))
    grid = weights.reshape(len(weights), *shape)
    for name, term in site_units(answer.experiment.factors).items():
        margin = grid.sum(tuple(axis + 1 for axis in range(len(shape)) if axis not in term))
        variance += answer.variances.get(name, 0.0) * (margin**2).reshape(len(weights), -1).sum(1)
    return variance


def has_replicates_at_sites(experiment: Experiment) -> bool:
    """Whether the plots' own error can be told from the variation of effects between random sites."""
    return set(experiment.units_as_run) - {BLOCK} <= set(experiment.row_units)


@dataclass(frozen=True, eq=False)
class SiteVariation:
    """How the effects of an analysis with random sites vary between them."""

    answer: Answer

    @classmethod
    def of(cls, analysis: Analysis) -> SiteVariation:
        """Raises unless the sites were taken as a sample."""
        if not analysis.experiment.options.random_sites:
            first = "" if analysis.design.site else f"the column of sites or years as {argument('site')}, and "
            raise SplitPlotError(
                f"This analysis has no sample of sites. For one, give {first}{setting('random_sites', True)}."
            )
        return cls(analysis.answer)

    @property
    def experiment(self) -> Experiment:
        return self.answer.experiment

    @property
    def predicted(self) -> bool:
        """Whether a site's numbers are the model's predictions (BLUP), rather than those observed there.

        Observed numbers include the plots' own error, as do their spread and the interval for a new site.
        """
        return self.answer.method.model_based and has_replicates_at_sites(self.experiment)

    @cached_property
    def names(self) -> list[str]:
        """Each site's labels."""
        return [self.experiment.block_name(site, names=False) for site in range(self.experiment.layout.blocks)]

    def _contrasts(self, terms: list[str], texts: list[str], weights: Array) -> SiteContrasts:
        answer, named = self.answer, np.array(terms, object)
        at_sites = np.empty((len(self.names), len(weights)))
        for name in dict.fromkeys(terms):
            at_sites[:, named == name] = self._at_sites(self.experiment.terms[name], weights[named == name])
        found = answer.estimates(weights)
        if answer.method.model_based:
            variance = variance_between_sites(answer, weights)
        else:  # the mean of n sites has the variance of one, over n
            sites = np.isfinite(at_sites).sum(0)
            variance = found.std_error**2 * np.where(sites > 1, sites, len(self.names))
        average = found.columns(answer.alpha)
        new = Estimates(found.estimate, np.sqrt(found.std_error**2 + variance), found.df).columns(answer.alpha)
        numbers = {name: average[name] for name in ("estimate", "conf_low", "conf_high")}
        numbers |= {"site_sd": np.sqrt(variance), "pred_low": new["conf_low"], "pred_high": new["conf_high"]}
        return SiteContrasts(pd.DataFrame({"term": terms, "contrast": texts, **numbers}), at_sites)

    @cached_property
    def every(self) -> SiteContrasts:
        """The rows of the table of effects."""
        return self._contrasts(*effect_rows(self.experiment))

    def of_term(self, name: str, most: int) -> SiteContrasts:
        """The first few effects of a term, each as a person would say it."""
        if name not in self.experiment.terms:
            terms = self.experiment.terms
            raise SplitPlotError(f"'{name}' is not a term.{did_you_mean(name, terms)} The terms are {quoted(terms)}.")
        table = spoken(self.every.table, self.experiment)
        table = table[table["term"] == name].head(most)
        return SiteContrasts(table.reset_index(drop=True), self.every.at_sites[:, table.index])

    @cached_property
    def featured_factors(self) -> list[TermFinding]:
        """The first few treatment factors, those with evidence first."""
        found = (own for own in findings_by(self.answer) if own.tested and len(own.term) == 1)
        return [own for own in found if own.axis not in self.experiment.unrandomised][:_MOST_FEATURED]

    @cached_property
    def featured(self) -> SiteContrasts:
        """For each of those factors, the one difference that stands for it."""
        if not (chosen := self.featured_factors):
            return SiteContrasts(self.every.table.head(0), self.every.at_sites[:, :0])
        texts, weights = zip(*map(self._difference, chosen), strict=True)
        return self._contrasts([own.name for own in chosen], list(texts), np.concatenate(weights))

    def _difference(self, found: TermFinding) -> tuple[str, Array]:
        """The highest level less the lowest. Without evidence those are only chance, so the first two levels."""
        factor, pair = self.experiment.factors[found.axis], found.differences[0]
        level, baseline = pair.level, pair.baseline
        if not found.evidence:
            kept = [own for own in factor.order if found.kept[found.axis][own]]
            baseline, level, *_ = sorted(kept, key=lambda own: own != factor.reference)
        levels = np.eye(len(factor.levels))
        parts = {found.axis: (levels[level] - levels[baseline])[None]}
        return factor.versus(level, baseline), crossed(self.experiment.shape, parts, found.kept)

    @cached_property
    def table(self) -> pd.DataFrame:
        """That of `every`. On a ratio scale it also has the estimate and the interval for a new site as ratios."""
        ratios = {"ratio": "estimate", "ratio_pred_low": "pred_low", "ratio_pred_high": "pred_high"}
        return pd.DataFrame(with_ratios(self.experiment, dict(self.every.table.items()), ratios))

    @cached_property
    def effects(self) -> pd.DataFrame:
        """term, contrast, site and estimate."""
        table, at_sites = self.every
        rows = table.loc[table.index.repeat(len(self.names)), ["term", "contrast"]].reset_index(drop=True)
        return rows.assign(site=self.names * len(table), estimate=at_sites.T.ravel())

    @cached_property
    def means(self) -> pd.DataFrame:
        """The site, the factors, and the mean on the user's scale."""
        experiment = self.experiment
        levels = zip(*product(self.names, *(factor.levels for factor in experiment.factors)), strict=True)
        headings = [", ".join(experiment.as_run.site), *(factor.name for factor in experiment.factors)]
        if experiment.scale.family and not self.predicted:
            means = ratio(*self._events, np.nan)
        else:
            means = experiment.scale.back(self._treatment_means)
        return labelled(dict(zip(headings, levels, strict=True)), {"mean": means.ravel()})

    def _at_sites(self, term: Term, weights: Array) -> Array:
        """(sites, Q), for contrasts of one term."""
        means, family = None, self.experiment.scale.family
        if family and not self.predicted:  # as in the analysis, events are pooled before the link is taken
            shape = self.experiment.shape
            others = tuple(axis + 1 for axis in range(len(shape)) if axis not in term)
            events, totals, weights = (
                own.reshape(-1, *shape).sum(others).reshape(len(own), -1) for own in (*self._events, weights)
            )
            events = np.clip(events, 0.5, np.maximum(totals - 0.5, 0.5) if family.bounded else np.inf)
            means = np.where(totals > 0, family.link(ratio(events, totals, 0.5)), np.nan)
        means = self._treatment_means if means is None else means
        return np.where(np.isnan(means) @ (weights != 0).T, np.nan, np.nan_to_num(means) @ weights.T)

    def _sums(self, values: Array) -> Array:
        """(sites, T): the sum of a value for each of `experiment.rows`."""
        layout, cell = self.experiment.layout, self.experiment.rows[1]
        treatments = layout.arms * layout.subs
        place = layout.block[cell // layout.subs] * treatments + layout.treatment(cell)
        return np.bincount(place, values, layout.blocks * treatments).reshape(layout.blocks, -1)

    @property
    def _events(self) -> tuple[Array, Array]:
        response, rows = self.experiment.response, self.experiment.rows[0]
        assert response.totals is not None
        return self._sums(response.raw[rows]), self._sums(response.totals[rows])

    @cached_property
    def _treatment_means(self) -> Array:
        """(sites, T), on the scale analysed."""
        experiment, fit = self.experiment, self.answer.fit
        if not (self.predicted and isinstance(fit, MixedFit)):
            rows, cell, y = experiment.rows
            if isinstance(fit, AdjustedFit):
                y = fit.cell_means.ravel()[cell]
            elif isinstance(fit, MixedFit) and experiment.covariates:
                y = y - experiment.covariates.rows[rows] @ fit.parameters[len(fit.means) :]
            return ratio(self._sums(y), self._sums(np.ones(len(y))), np.nan) + experiment.response.offset
        structure, every = self.answer.model.structure, np.arange(len(fit.means))
        site = structure.units[structure.names.index(SITE)]
        in_layout = np.empty(site.max() + 1, np.intp)
        in_layout[site] = experiment.layout.block[self.answer.model.observation_cells // experiment.layout.subs]
        means = np.tile(self.answer.treatment_means + experiment.response.offset, (len(in_layout), 1))
        terms = site_units(experiment.factors)
        for name, unit, effects in zip(structure.names, structure.units, fit.unit_effects, strict=False):
            if name in terms:  # where a treatment was not at the site, the best prediction of its part is 0
                margin, table = split_levels(every, experiment.shape, set(terms[name]))[1], np.zeros_like(means)
                table[in_layout[site], margin[structure.treatment]] = effects[unit]
                means += table[:, margin]
        return means


def changed_by_a_sample(analysis: Analysis) -> dict[str, float]:
    """For fixed sites: each term whose conclusion would change were they a sample, with its p-value then.

    Empty too where that other analysis would be slow, or cannot be done.
    """
    experiment = analysis.experiment
    most = _QUICK_ROWS if analysis.method.model_based else _limits.REREAD_ROWS
    if not experiment.design.site or len(experiment.row_names) > most:
        return {}
    with suppress(SplitPlotError):
        sample = analysis.recoded(random_sites=True, reference={})
        fixed = analysis.answer.tests.set_index("term")["p_value"]
        pairs = ((name, fixed.get(name, np.nan), p) for name, p in sample.answer.tests[["term", "p_value"]].to_numpy())
        return {
            name: p for name, now, p in pairs if np.isfinite(now + p) and (now < analysis.alpha) != (p < analysis.alpha)
        }
    return {}
