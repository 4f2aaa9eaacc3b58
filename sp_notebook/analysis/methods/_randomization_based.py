"""The default method: its errors come from the randomisation, and assume no model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sp_notebook.analysis.methods._interface import TermTest
from sp_notebook.design._experiment import Experiment
from sp_notebook.inference import _term_tests
from sp_notebook.inference._adjusted import AdjustedFit
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array
from sp_notebook.inference._replicates import Fit
from sp_notebook.inference._tested_levels import Kept


@dataclass(frozen=True, eq=False)
class RandomizationBased:
    experiment: Experiment
    fit: Fit | AdjustedFit
    interval: str

    @property
    def means(self) -> Array:
        return np.where(self.fit.known, self.fit.means, np.nan)

    @property
    def usable(self) -> Array:
        return self.fit.judged

    def contrast(self, weights: Array) -> Estimates:
        return self.fit.contrast(weights).for_interval(self.interval)

    def term_test(self, term: Term, kept: Kept) -> TermTest:
        fit, options = self.fit, (term, kept, self.experiment.noise, self.interval)
        return TermTest(
            *map(float, _term_tests.term_test(fit, *options) if isinstance(fit, Fit) else fit.term_test(*options))
        )

    def slopes(self) -> dict[str, Estimates]:
        if isinstance(self.fit, Fit):
            return {}
        between, inside = np.split(np.eye(len(self.fit.parameters))[len(self.fit.known) :], 2)
        if not self.experiment.sub_factors:
            return {"overall": self.contrast(between)}
        return {"between whole plots": self.contrast(between), "inside whole plots": self.contrast(inside)}
