"""What a fitted regression predicts: at given settings, along a factor, over a grid of levels, and at its best."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _limits
from sp_notebook._arrays import Array
from sp_notebook._code import setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis import _best_setting
from sp_notebook.analysis._answer import GridAnswer
from sp_notebook.design._design import Names
from sp_notebook.design._grid import TreatmentGrid
from sp_notebook.design._response import Response
from sp_notebook.inference import _regression
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._regression import LinearFit
from sp_notebook.model._methods import MIXED
from sp_notebook.model._region import Region
from sp_notebook.model._regression import RegressionModel
from sp_notebook.model._runs import Points, Runs
from sp_notebook.text._words import did_you_mean, quoted

GOALS = ("highest", "lowest")
_REMOTE = 1.5  # times the largest leverage of the runs


@dataclass(frozen=True, eq=False)
class Surface:
    """A regression's fit, over the region that its runs tried."""

    response: Response
    model: RegressionModel
    fit: LinearFit
    region: Region
    alpha: float

    @property
    def runs(self) -> Runs:
        return self.model.runs

    @cached_property
    def named_in_settings(self) -> list[str]:
        """The factors of the model, and any other that they settle, such as the last ingredient of a blend."""
        ties, own = self.region.ties, self.model.factors
        others = [name for name in ties.names if name not in own]
        weights = ties.weights[np.isin(ties.names, others)]
        settled = bool(others) and np.linalg.matrix_rank(weights, 0.01) == len(others)
        return [*own, *others] if settled else own

    def points(self, frame: pd.DataFrame) -> Points:
        """The settings in a frame that has a column for each factor of the model."""
        if missing := [name for name in self.model.factors if name not in frame]:
            raise SplitPlotError(f"A prediction needs a setting of {quoted(missing)}. Add a column for each.")
        points = {}
        for name in (name for name in self.named_in_settings if name in frame):
            codes, levels = pd.factorize(frame[name])
            if (codes < 0).any():
                raise SplitPlotError(f"'{name}' is blank in row {frame.index[codes.argmin()]}. Give it a setting.")
            points[name] = np.array([self.runs.settings[name].value_of(level) for level in levels])[codes]
        return points

    def held(self, at: Mapping[str, Any]) -> dict[str, float]:
        """Settings of some factors, as `Points` holds them."""
        return {self.factor(name): self.runs.settings[str(name)].value_of(level) for name, level in at.items()}

    def factor(self, name: Any) -> str:
        """The name as text, if it is that of a factor of the model."""
        if str(name) not in self.model.factors:
            raise SplitPlotError(
                f"'{name}' is in no term of the model.{did_you_mean(name, self.model.factors)} The factors in it are "
                f"{quoted(self.model.factors, 20)}."
            )
        return str(name)

    @cached_property
    def _hull(self) -> Region:
        """The convex hull of the runs in all the numeric factors at once."""
        numeric = (name for name in self.model.factors if self.runs.settings[name].numbers is not None)
        return replace(self.region, together=tuple(numeric))

    def extrapolated(self, points: Points) -> Array:
        """Which points lie outside the region tried, or both outside the runs' hull and far from them by leverage."""
        inverse = np.linalg.inv(self.model.basis.T @ self.model.x)
        own, tried = (((self.model.at(some) @ inverse) ** 2).sum(1) for some in (points, self.runs.points))
        outside = ~self.region.contains(points)
        if (remote := ~outside & (own > _REMOTE * tried.max())).any():
            outside[remote] = ~self._hull.contains({name: values[remote] for name, values in points.items()})
        return outside

    def along(self, name: str, steps: int = 2, held: Mapping[str, float] | None = None) -> tuple[Points, Array]:
        """Even steps of a factor from low to high, and the model's rows there, averaged over the factors not `held`.

        An ingredient cannot change alone. It goes from the average blend that had least of it to that which had most.
        """
        moved, tried, tied = self.runs.settings[name], self.runs.points, self.region.ties.names
        coded = moved.coded(moved.values)[:, 0]
        ends = moved.values[[coded.argmin(), coded.argmax()]]
        path = {name: np.linspace(ends[0], ends[1], steps)}
        for other in (own for own in tied if name in tied and own != name):
            low, high = (tried[other][tried[name] == end].mean() for end in ends)
            path[other] = np.linspace(low, high, steps)
        points = path | {other: np.full(steps, value) for other, value in (held or {}).items()}
        rest = [other for other in tied if other not in points]
        blends = np.unique([tried[other] for other in rest], axis=1) if rest else ()
        return path, self.model.averaged(points, dict(zip(rest, blends, strict=True)))

    def change(self, name: str, held: Mapping[str, float] | None = None) -> Estimates:
        """The prediction at a factor's high setting less that at its low one."""
        return self.fit.estimates(np.diff(self.along(name, 2, held)[1], axis=0))

    def level_means(self, compared: Names, by: Names) -> tuple[GridAnswer, Points]:
        """The predictions at every combination of these factors' levels, and the settings at which they are made.

        Other numeric factors stand at their centre, or the nearest blend, and categorical ones are averaged evenly.
        """
        settings = {name: self.runs.settings[self.factor(name)] for name in compared + by}
        if numeric := [name for name in compared if settings[name].numbers is not None]:
            raise SplitPlotError(
                f"'{numeric[0]}' is numeric, so the model gives it a slope. Use predict, or fit again with "
                f"{setting('categorical', numeric[0])} to compare its levels."
            )
        grid = TreatmentGrid(tuple(own.factor for own in settings.values()), self.response)
        if not settings or math.prod(grid.shape) > _limits.TREATMENTS:
            raise SplitPlotError(f"Name factors that have from 2 to {_limits.TREATMENTS:,} combinations of levels.")
        levels = np.array([*product(*(own.values for own in settings.values()))])
        points = dict(zip(settings, levels.T, strict=True))
        for name in self.model.factors:
            if name not in points and self.runs.settings[name].numbers is not None:
                points[name] = np.full(len(levels), self.runs.settings[name].centre)
        points = dict(self.region.blended(points, settings))
        fit = _regression.GridFit(self.fit, grid.shape, self.model.averaged(points, {}), self.response.offset)
        return GridAnswer(MIXED, fit, grid, self.alpha), points

    def estimates(self, points: Points, new_run: bool = False) -> Estimates:
        """The predicted means at these points; or with `new_run`, the outcomes of single runs there."""
        return self.fit.estimates(self.model.at(points), new_run)

    def predictions(self, points: Points, settings: pd.DataFrame) -> pd.DataFrame:
        """The `settings` as the user gave them, with the predictions at their `points` and both kinds of interval."""
        mean, half = self.estimates(points).columns(self.alpha), self.estimates(points, True).half_width(self.alpha)
        numbers = {name: mean[name] for name in ("estimate", "std_error", "df", "conf_low", "conf_high")}
        numbers |= {"pred_low": mean["estimate"] - half, "pred_high": mean["estimate"] + half}
        numbers["extrapolated"] = self.extrapolated(points)
        return settings.rename(columns={name: f"{name} (factor)" for name in numbers}).assign(**numbers)

    def best(self, goal: str, held: Mapping[str, float]) -> Points:
        """Inside the region tried, unless the settings `held` rule that out."""
        coefficients = self.fit.coefficients * (1 if goal == "highest" else -1)
        point = _best_setting.highest(self.model, coefficients, held, self.region)
        if point and self.extrapolated(point)[0] and not self.runs.two_level(self._hull.together):
            point = _best_setting.highest(self.model, coefficients, held, self._hull) or point
        if tied := [name for name in self.region.ties.names if name in held]:
            some = {name: np.array([held[name]]) for name in tied}
            if point is None or not self.region.contains(some)[0]:
                raise SplitPlotError(
                    f"{quoted(self.region.ties.names)} are tied to each other in every run, and no blend of those runs "
                    f"has the settings given for {quoted(held)}. Hold fewer factors, or settings nearer those tried."
                )
        point = point or _best_setting.highest_in_ranges(self.model, coefficients, held)
        blend = self.region.blended(point, point)
        return {name: blend[name] for name in self.named_in_settings}

    @cached_property
    def extremes(self) -> dict[str, Points]:
        return {goal: self.best(goal, {}) for goal in GOALS}
