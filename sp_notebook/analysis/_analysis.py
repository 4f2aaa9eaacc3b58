"""One randomisation-based analysis: the data, the options and the fit that every later step starts from."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._errors import Notice
from sp_notebook.analysis._estimator import TEST_COLUMNS, Estimator
from sp_notebook.design._design import roles_of
from sp_notebook.design._experiment import Experiment
from sp_notebook.detection._detect import Detection
from sp_notebook.inference import _replicates
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array
from sp_notebook.inference._residuals import Residuals, decompose
from sp_notebook.inference._term_tests import term_test, testable_levels


@dataclass(frozen=True, eq=False)
class Analysis:
    experiment: Experiment
    alpha: float
    interval: str
    detection: Detection
    changes: tuple[Notice, ...]  # from reading and coding the table
    references: tuple[str, ...]  # the factors whose reference level was given

    @cached_property
    def fit(self) -> _replicates.Fit:
        return _replicates.fit(self.experiment.layout, self.experiment.means, self.experiment.sizes)

    @cached_property
    def estimator(self) -> Estimator:
        fit, interval = self.fit, self.interval

        def centred(weights: Array) -> Estimates:
            return fit.contrast(weights).for_interval(interval)

        centres = np.where(fit.known, fit.means, np.nan)
        return Estimator(self.experiment, self.alpha, "randomisation-based", centred, centres)

    @cached_property
    def effects(self) -> pd.DataFrame:
        return self.estimator.effects()

    @cached_property
    def residuals(self) -> Residuals:
        return decompose(self.fit, self.experiment.means, self.experiment.counts)

    @cached_property
    def testable(self) -> list[Array]:
        """For each factor, the levels that tests of whole terms cover."""
        return testable_levels(self.fit.judged, self.experiment.layout.shape)

    @cached_property
    def tests(self) -> pd.DataFrame:
        rows = []
        for name, term in self.experiment.terms.items():
            contrasts = np.prod([max(self.testable[axis].sum() - 1, 0) for axis in term])
            if contrasts == 0:
                values: list[Any] = [np.nan] * 4
            elif contrasts == 1:
                weights = self.experiment.effect_weights(term, self.testable)
                found = self.estimator.estimates(weights).columns(self.alpha)
                values = [found["statistic"][0] ** 2, 1.0, found["df"][0], found["p_value"][0]]
            else:
                test = term_test(self.fit, term, self.testable, self.experiment.noise)
                values = [test[column] for column in TEST_COLUMNS[1:]]
            rows.append([name, *map(float, values)])
        return pd.DataFrame(rows, columns=TEST_COLUMNS)

    def least_df(self, terms: Iterable[Term]) -> float:
        """The fewest degrees of freedom among these terms' effects; infinite if none has an interval."""
        df = self.fit.contrast(np.concatenate([self.experiment.effect_weights(term) for term in terms])).df
        return float(np.min(df, initial=np.inf, where=~np.isnan(df)))

    def too_narrow_with(self, df: float) -> bool:
        """Whether the normal interval is in use where it needs more degrees of freedom."""
        return self.interval == "normal" and df < 30

    def arguments(self) -> dict[str, Any]:
        """The keywords that make `analyze` repeat this analysis without detecting anything."""
        experiment = self.experiment
        reference = {
            factor.name: level if type(level) in (int, float, bool) else factor.labels[factor.reference]
            for factor in experiment.factors
            if factor.name in self.references
            for level in [factor.levels[factor.reference]]
        }
        options = {
            "reference": (reference, {}),
            "alpha": (self.alpha, 0.05),
            "interval": (self.interval, "t"),
            "weights": ("units" if experiment.by_units else "plots", "units"),
        }
        changed = {name: value for name, (value, default) in options.items() if value != default}
        return {"outcome": experiment.outcome, **roles_of(experiment.design), **changed}
