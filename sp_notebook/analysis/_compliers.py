"""The effects on those who took up the offer (docs/models.md, "Spillovers and compliers")."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array, ratio
from sp_notebook._code import argument
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._spillovers import Spillovers
from sp_notebook.design._design import Columns
from sp_notebook.design._response import Response
from sp_notebook.design._scale import numbers_of
from sp_notebook.inference._intervals import Estimates, critical_value
from sp_notebook.inference._replicate_fit import RandomisationFit
from sp_notebook.reading._frames import column_names, require_columns

_WEAK = 10  # the square of t for the contrast on uptake, below which it hardly moved


@dataclass(frozen=True, eq=False)
class Compliers:
    """The same randomisation-based contrasts, on the outcome Y and on the uptake D."""

    outcome: Spillovers
    uptake: Spillovers

    @cached_property
    def _contrasts(self) -> tuple[Estimates, Estimates, Array]:
        """On Y, on D, and the covariance of the two."""
        weights, answers = self.outcome.contrasts[1], (self.outcome.answer, self.uptake.answer)
        of_y, of_d = (cast(RandomisationFit, answer.fit).contrast_scores(weights) for answer in answers)
        y, d = (answer.estimates(weights) for answer in answers)
        return y, d, np.where(y.std_error * d.std_error > 0, (of_y * of_d).sum(0), 0.0)

    @cached_property
    def weak(self) -> Array:
        """For each row, whether the uptake hardly moved, so that the ratio says little."""
        d = self._contrasts[1]
        return ~(
            d.estimate**2 > np.maximum(_WEAK, critical_value(d.df, self.outcome.answer.alpha) ** 2) * d.std_error**2
        )

    @property
    def column(self) -> str:
        """The name of the column of uptake."""
        return self.uptake.experiment.outcome

    @cached_property
    def uptake_by_arm(self) -> pd.DataFrame:
        """The plain share that took it up, among the treated and the untreated of each arm."""
        own = self.uptake
        return own.by_group(uptake=own.answer.observed(own.weights[own.groups]))

    @cached_property
    def table(self) -> pd.DataFrame:
        """The rows of the spillovers, with the ratio of the two contrasts, and `uptake`, the contrast on D.

        The interval is Fieller's, so the test of no effect is that of the contrast on Y.
        """
        y, d, covariance = self._contrasts
        estimate = ratio(y.estimate * np.sign(d.estimate), np.abs(d.estimate), np.nan)
        of_residual = y.std_error**2 - 2 * estimate * covariance + (estimate * d.std_error) ** 2
        t_squared = critical_value(y.df, self.outcome.answer.alpha) ** 2
        # The ratios r that are kept satisfy a r² − 2 b r + c ≤ 0.
        a, b = d.estimate**2 - t_squared * d.std_error**2, y.estimate * d.estimate - t_squared * covariance
        half = np.sqrt(np.maximum(b**2 - a * (y.estimate**2 - t_squared * y.std_error**2), 0))
        blank = np.isnan(a) | ((a > 0) & (half == 0))
        return self.outcome.contrasts[0].assign(
            estimate=estimate,
            std_error=ratio(np.sqrt(np.maximum(of_residual, 0)), np.abs(d.estimate), np.nan),
            statistic=np.where(d.estimate == 0, np.nan, y.statistic * np.sign(d.estimate)),
            df=y.df,
            p_value=np.where(d.estimate == 0, np.nan, y.p_value),
            conf_low=np.where(blank, np.nan, ratio(b - half, a, -np.inf)),
            conf_high=np.where(blank, np.nan, ratio(b + half, a, np.inf)),
            uptake=d.estimate,
        )


def compliers(analysis: Analysis, column: Columns) -> Compliers:
    """The complier effects, given the column that says who took up the offer."""
    experiment, frame = analysis.experiment, analysis.detection.table.frame
    if experiment.scale.family:
        raise SplitPlotError(
            f"A complier effect is a ratio of two differences, so it needs the outcome as it was measured. Leave out "
            f"{argument('family')}."
        )
    outcome = Spillovers(analysis.neyman)
    if len(names := column_names(column)) != 1:
        raise SplitPlotError("Name one column: the one that says who took up the offer.")
    require_columns(frame, names, "uptake")
    if names[0] == experiment.outcome:
        raise SplitPlotError(f"'{names[0]}' is the outcome. Name the column that says who took up the offer.")
    own = frame[names[0]] if len(frame) == len(experiment.row_names) else frame[names[0]].loc[experiment.row_names]
    taken = numbers_of(own, "uptake", lambda row: f"row {own.index[row]}")
    used = ~np.isnan(experiment.response.raw)
    if (bad := used & ~((taken >= 0) & (taken <= 1))).any():
        value = "blank" if np.isnan(taken[bad.argmax()]) else f"{taken[bad.argmax()]:g}"
        raise SplitPlotError(
            f"'{names[0]}' is {value} in row {own.index[bad.argmax()]}, but uptake must be yes or no, or a share from "
            f"0 to 1. Correct it, or leave '{experiment.outcome}' blank there."
        )
    response = Response(names[0], np.where(used, taken, np.nan))
    return Compliers(outcome, Spillovers(replace(analysis, experiment=replace(experiment, response=response)).neyman))
