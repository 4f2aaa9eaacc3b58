"""The checks of counts and proportions: how many events there are, and how far the rows vary beyond chance."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import optimize, special

from sp_notebook._arrays import Array, ratio
from sp_notebook.checks._finding import WARN, Finding
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._grid import treatment_name
from sp_notebook.inference._families import FEWEST_EVENTS, Family

_TOO_EVEN = 0.5  # times the variance that chance gives
_OVERDISPERSED = 3  # likewise
_VERY_SPREAD = 0.7  # a standard deviation on the link scale, past which a few plots hold most of the events
_MOST_VARIANCE = 25.0


def with_groups_fitted(family: Family, events: Array, totals: Array, links: Array, groups: Sequence[Array]) -> Array:
    """The links, with an effect added for each group that gives it its own total of events."""
    for _ in range(25):
        for group in groups:
            rate = family.inverse(links)
            excess, weight = (
                np.bincount(group, own) for own in (events - totals * rate, totals * family.variance(rate))
            )
            links = np.clip(links + np.clip(ratio(excess, weight), -1, 1)[group], -25, 25)
    return links


class FamilyResiduals:
    """Each of `experiment.rows` against what its treatment and its blocks lead one to expect."""

    def __init__(self, experiment: Experiment) -> None:
        family, totals, (rows, cell, _) = experiment.scale.family, experiment.response.totals, experiment.rows
        assert family and totals is not None
        self._family, self._events, self._totals = family, experiment.response.raw[rows], totals[rows]
        groups = [
            experiment.layout.treatment(cell),
            *(own[cell // experiment.layout.subs] for own in experiment.plot_blocks),
        ]
        start = np.full(len(rows), family.corrected_link(self._events.sum(), self._totals.sum()))
        links = with_groups_fitted(family, self._events, self._totals, start, groups)
        weights = self._totals * family.variance(family.inverse(links))
        #: A treatment or block with no event, or no failure, is fitted exactly and says nothing of the spread.
        self._telling = weights > 1e-6
        self.df = int(self._telling.sum()) - 1 - sum(len(np.unique(own[self._telling])) - 1 for own in groups)
        self.links = np.where(self._telling, links, experiment.rows[2])
        self._weights = np.where(self._telling, weights, np.nan)

    @cached_property
    def dispersion(self) -> float:
        """Pearson's statistic over its degrees of freedom: about 1 if the rows vary by chance alone."""
        squares = (self._events - self._totals * self._family.inverse(self.links)) ** 2 / self._weights
        return float(ratio(np.nansum(squares), max(self.df, 0), np.nan))

    def _standardised(self, variance: float) -> Array:
        """Deviance residuals, when each row also has a normal effect of this variance on the link scale."""
        family, effect = self._family, np.zeros(len(self.links))
        for _ in range(15 if variance else 0):
            rate = family.inverse(self.links + effect)
            slope = self._events - self._totals * rate - effect / variance
            effect += np.clip(slope / (self._totals * family.variance(rate) + 1 / variance), -1, 1)
        squares = family.deviance(self._events, self._totals, family.inverse(self.links + effect))
        sign = np.sign(self._events - self._totals * family.inverse(self.links))
        return np.where(self._telling, sign * np.sqrt(np.maximum(squares, 0) + ratio(effect**2, variance)), 0.0)

    @cached_property
    def variance(self) -> float:
        """On the link scale, what the rows need beyond chance for their residuals to have a variance of 1."""

        def excess(variance: float) -> float:
            return float((self._standardised(variance) ** 2).sum() - self.df)

        if self.df < 1 or excess(0) <= 0:
            return 0.0
        return _MOST_VARIANCE if excess(_MOST_VARIANCE) > 0 else optimize.brentq(excess, 0, _MOST_VARIANCE, rtol=1e-3)

    @property
    def chance_variance(self) -> float:
        """What chance alone gives a row of the average weight, on the link scale."""
        return float(ratio(self._telling.sum(), np.nansum(self._weights), np.nan))

    @property
    def evened(self) -> Array:
        """The fitted links plus residuals of one spread, which can be checked as measurements are."""
        spread = np.sqrt(self.variance + np.nan_to_num(self.chance_variance))
        return self.links + spread * self._standardised(self.variance)


def events(experiment: Experiment) -> Finding:
    """Whether every treatment has enough events and, for a proportion, enough failures."""
    assert experiment.scale.family
    seen, totals = experiment.shown_totals
    fewer = np.minimum(seen, totals - seen) if experiment.scale.family.bounded else seen
    fewer = np.where(totals > 0, fewer, np.inf)
    worst = int(fewer.argmin())
    facts = {
        "fewest": round(fewer[worst]),
        "treatment": treatment_name(experiment.factors, worst),
        "bounded": experiment.scale.family.bounded,
    }
    return Finding("note", "few events", facts) if fewer[worst] < FEWEST_EVENTS else Finding("ok", "events", facts)


def dispersion(residuals: FamilyResiduals) -> Finding:
    """Both methods allow for rows that vary more than chance. Far more, or far less, is worth knowing."""
    if np.isnan(times := residuals.dispersion):
        return Finding("ok", "no residuals")
    facts = {"times": times}
    if times < _TOO_EVEN and special.chdtr(residuals.df, times * residuals.df) < WARN:
        return Finding("note", "too even", facts)
    if residuals.variance > _VERY_SPREAD**2 and times > _OVERDISPERSED:
        return Finding("note", "very dispersed", facts)
    return Finding("ok", "dispersion", facts)
