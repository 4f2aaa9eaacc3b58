"""Sites as a sample: each effect at each site, and what to expect at a new one (docs/methods.md, "Random sites")."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array, ratio
from sp_notebook.analysis._answer import Answer, effect_rows, labelled
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._grid import split_levels
from sp_notebook.design._units import SITE, site_units
from sp_notebook.inference._contrasts import effect_weights
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._mixed_fit import MixedFit


@dataclass(frozen=True, eq=False)
class SiteVariation:
    """Under the default method a site's numbers are those observed there. The mixed model predicts them (BLUP)."""

    answer: Answer

    @property
    def experiment(self) -> Experiment:
        return self.answer.experiment

    @property
    def names(self) -> list[str]:
        """Each site's labels."""
        return [self.experiment.block_name(site, names=False) for site in range(self.experiment.layout.blocks)]

    def at_a_new_site(self, weights: Array) -> tuple[Estimates, Array]:
        """Contrasts with the error of a prediction for one more site; and their standard deviation between sites.

        Under the default that deviation includes the plots' own error, as a trial like these would show it.
        """
        found, shape = self.answer.estimates(weights), self.experiment.shape
        variance = found.std_error**2 * self.experiment.layout.blocks
        if self.answer.method.model_based:
            grid, variance = weights.reshape(len(weights), *shape), np.zeros(len(weights))
            for name, term in site_units(self.experiment.factors).items():
                margin = grid.sum(tuple(axis + 1 for axis in range(len(shape)) if axis not in term))
                variance += self.answer.variances.get(name, 0.0) * (margin**2).reshape(len(weights), -1).sum(1)
        return Estimates(found.estimate, np.sqrt(found.std_error**2 + variance), found.df), np.sqrt(variance)

    @cached_property
    def table(self) -> pd.DataFrame:
        """term, contrast, estimate, site_sd, pred_low and pred_high; and with a ratio scale, the interval as ratios."""
        terms, contrasts, weights = effect_rows(self.experiment)
        found, spread = self.at_a_new_site(weights)
        numbers, scale = found.columns(self.answer.alpha), self.experiment.scale
        ends = {"pred_low": numbers["conf_low"], "pred_high": numbers["conf_high"]}
        if scale.in_ratios:
            ends |= {f"ratio_{name}": np.exp(np.minimum(values, 700)) for name, values in ends.items()}
        return pd.DataFrame(
            {"term": terms, "contrast": contrasts, "estimate": found.estimate, "site_sd": spread} | ends
        )

    @cached_property
    def effects(self) -> pd.DataFrame:
        """term, contrast, site and estimate. It is blank where a treatment that it needs was not observed."""
        terms, contrasts, weights = effect_rows(self.experiment)
        if self.experiment.scale.family and not self.answer.method.model_based:
            values = self._observed_ratios()
        else:
            means = self._treatment_means
            values = np.where(np.isnan(means) @ (weights != 0).T, np.nan, np.nan_to_num(means) @ weights.T)
        rows = [(term, text, site) for term, text in zip(terms, contrasts, strict=True) for site in self.names]
        return pd.DataFrame(rows, columns=["term", "contrast", "site"]).assign(estimate=values.T.ravel())

    @cached_property
    def means(self) -> pd.DataFrame:
        """site, the factors, and the mean on the user's scale."""
        experiment = self.experiment
        levels = zip(*product(self.names, *(factor.levels for factor in experiment.factors)), strict=True)
        labels = dict(
            zip([" & ".join(experiment.design.block), *(f.name for f in experiment.factors)], levels, strict=True)
        )
        if experiment.scale.family and not self.answer.method.model_based:
            return labelled(labels, {"mean": ratio(*self._events, np.nan).ravel()})
        return labelled(labels, {"mean": experiment.scale.back(self._treatment_means).ravel()})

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

    def _observed_ratios(self) -> Array:
        """(sites, effects), on the link scale: as in the analysis, events are pooled before the link is taken."""
        experiment, family, each = self.experiment, self.experiment.scale.family, []
        assert family
        for term in experiment.terms.values():
            others = tuple(axis + 1 for axis in range(len(experiment.shape)) if axis not in term)
            events, totals = (
                own.reshape(-1, *experiment.shape).sum(others).reshape(len(own), -1) for own in self._events
            )
            events = np.clip(events, 0.5, np.maximum(totals - 0.5, 0.5) if family.bounded else np.inf)
            shape, references = ([own[axis] for axis in term] for own in (experiment.shape, experiment.references))
            weights = effect_weights(shape, references, tuple(range(len(term)))) * 2 ** (len(term) - 1)
            links = family.link(ratio(events, totals, 0.5))
            each.append(np.where((totals == 0) @ (weights != 0).T, np.nan, links @ weights.T))
        return np.hstack(each)

    @cached_property
    def _treatment_means(self) -> Array:
        """(sites, T), on the scale analysed."""
        experiment, fit = self.experiment, self.answer.fit
        if not isinstance(fit, MixedFit):
            y = experiment.rows[2]
            return ratio(self._sums(y), self._sums(np.ones(len(y))), np.nan) + experiment.response.offset
        structure, every = self.answer.model.structure, np.arange(len(fit.means))
        site = structure.units[structure.names.index(SITE)]
        means = np.tile(self.answer.treatment_means + experiment.response.offset, (site.max() + 1, 1))
        terms = site_units(experiment.factors)
        for name, unit, effects in zip(structure.names, structure.units, fit.unit_effects, strict=False):
            if name in terms:  # where a treatment was not at the site, the best prediction of its part is 0
                margin, table = split_levels(every, experiment.shape, set(terms[name]))[1], np.zeros_like(means)
                table[site, margin[structure.treatment]] = effects[unit]
                means += table[:, margin]
        return means
