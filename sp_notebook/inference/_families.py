"""Counts and proportions: a family is a link and a variance (docs/models.md, "Counts and proportions")."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from sp_notebook._arrays import Array, antilog


@dataclass(frozen=True)
class Family:
    """The outcome is a number of events in some total: an area or a time, or a number of trials."""

    name: str
    link: Callable[[Array], Array]  # of the rate, which is the events over the total
    inverse: Callable[[Array], Array]
    variance: Callable[[Array], Array]  # of the events in a total of 1, at a rate
    bounded: bool  # whether the events cannot pass the total

    def corrected_link(self, events: Array, totals: Array) -> Array:
        """The link of a single row, with half an event added (and half a failure) to keep it finite."""
        return self.link((events + 0.5) / (totals + 1 if self.bounded else totals))

    def deviance(self, events: Array, totals: Array, rate: Array) -> Array:
        """Twice the log likelihood by which each row's own rate beats this one."""
        parts = special.kl_div(events, totals * rate)
        return 2 * (parts + special.kl_div(totals - events, totals * (1 - rate)) if self.bounded else parts)


COUNT = Family("count", np.log, antilog, lambda rate: rate, bounded=False)
BINOMIAL = Family("binomial", special.logit, special.expit, lambda rate: rate * (1 - rate), bounded=True)
FAMILIES = {family.name: family for family in (COUNT, BINOMIAL)}

#: With fewer events than this in each of its means, on average, a term's test by the jackknife rejects too often.
FEWEST_EVENTS = 5
#: Leaving out one of two replicates leaves a single one, whose zeros then hide the spread.
FEWEST_EVENTS_IN_TWO = 20
