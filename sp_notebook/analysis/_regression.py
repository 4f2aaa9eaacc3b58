"""A fitted regression, and its tables."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _limits
from sp_notebook._arrays import Array
from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook._errors import Notice, SplitPlotError
from sp_notebook.analysis import _best_setting
from sp_notebook.analysis._answer import GridAnswer, columns_of_tests
from sp_notebook.design._codes import code_column
from sp_notebook.design._design import Design, Names
from sp_notebook.design._grid import TreatmentGrid
from sp_notebook.design._response import Response
from sp_notebook.design._validation import outcome_range
from sp_notebook.detection._regression_roles import RegressionRoles, follows_from
from sp_notebook.inference import _lack_of_fit, _regression
from sp_notebook.inference._intervals import Estimates, critical_value
from sp_notebook.inference._mixed_fit import TooLarge
from sp_notebook.inference._regression import LinearFit
from sp_notebook.model import _aliases
from sp_notebook.model._methods import MIXED
from sp_notebook.model._region import Region
from sp_notebook.model._regression import RegressionModel, coded_columns, given_model, width
from sp_notebook.model._runs import Points, Runs, code_runs
from sp_notebook.model._terms import NamedTerm, term_name
from sp_notebook.reading._labels import label
from sp_notebook.reading._outcomes import outcome_values
from sp_notebook.reading._read import TidyTable
from sp_notebook.text._message import Message, at_most, noted
from sp_notebook.text._words import did_you_mean, quoted

GOALS = ("highest", "lowest")
_REMOTE = 1.5  # times the largest leverage of the runs
_MOST_TO_TEST = _limits.MODEL_VALUES // 5
_NUMBERS = ("estimate", "std_error", "df", "p_value", "conf_low", "conf_high")


@dataclass(frozen=True, eq=False)
class RegressionAnalysis:
    table: TidyTable
    roles: RegressionRoles
    response: Response
    model: RegressionModel
    passed: Mapping[NamedTerm, str]  # the terms not taken by default, and why
    fit: LinearFit
    alpha: float
    region: Region
    notices: Sequence[Notice]  # of coding the table
    from_run_sheet: bool = False  # whose design may have excluded some settings, though a sheet does not say which

    @cached_property
    def kept(self) -> Array:
        """For each row of the table, whether it has an outcome and so is one of the runs."""
        return ~np.isnan(self.response.raw)

    @cached_property
    def y(self) -> Array:
        return self.response.raw[self.kept]

    @property
    def runs(self) -> Runs:
        return self.model.runs

    @property
    def terms(self) -> tuple[str, ...]:
        return tuple(map(term_name, self.model.terms))

    def arguments(self) -> dict[str, Any]:
        """The keywords that repeat this fit, with nothing left to choose."""
        roles = {role: getattr(self.roles, role) for role in ("outcome", "whole_plot", "block", "units", "factors")}
        options = {"terms": self.terms, "categorical": self.roles.categorical}
        return roles | options | ({"alpha": self.alpha} if self.alpha != 0.05 else {})

    @cached_property
    def alias_list(self) -> list[_aliases.Alias]:
        return _aliases.aliases(self.model, self.region.ties.names)

    @cached_property
    def aliases(self) -> pd.DataFrame:
        return _aliases.alias_table(self.alias_list)

    @cached_property
    def rivals(self) -> dict[str, str]:
        """For a term, its full aliases that are as plausible: of second order, or of no higher than its own."""
        orders = {term_name(term): max(len(term), 2) for term in self.model.terms}
        found: dict[str, list[str]] = {}
        for alias in self.alias_list:
            if alias.full and len(alias.other) <= orders.get(alias.term, 0):
                sign = "-" if alias.weight < 0 else ""
                found.setdefault(alias.term, []).append(sign + term_name(alias.other))
        return {term: " = ".join(others) for term, others in found.items()}

    def _named(self, names: Sequence[str], owners: Sequence[NamedTerm], numbers: Mapping[str, Any]) -> pd.DataFrame:
        strata = [self.runs.strata[self.model.strata[owner]] for owner in owners]
        rivals = [self.rivals.get(term_name(owner), "") for owner in owners]
        return pd.DataFrame({"term": names, "stratum": strata, **numbers, "aliased_with": rivals})

    def _coefficients(self, weights: Array) -> pd.DataFrame:
        found = self.fit.estimates(np.pad(weights, [(0, 0), (0, self.runs.blocks - 1)])).columns(self.alpha)
        return self._named(self.model.names, self.model.owners, {name: found[name] for name in _NUMBERS})

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        return self._coefficients(self.model.to_given)

    @cached_property
    def coded(self) -> pd.DataFrame:
        """With the usual effect of each term that has one: twice its coefficient."""
        table = self._coefficients(np.eye(len(self.model.products)))
        plain = [0 < len(term) == len({*term}) and width(self.runs, term) == 1 for term in self.model.owners]
        return table.assign(effect=2 * table["estimate"].where(plain))

    @cached_property
    def tests(self) -> pd.DataFrame:
        each = np.eye(len(self.fit.coefficients))
        tests = [self.fit.test(each[self.model.columns_of(term)]) for term in self.model.terms]
        return self._named(self.terms, self.model.terms, columns_of_tests(tests))

    @cached_property
    def strata(self) -> pd.DataFrame:
        df, pseudo = self.fit.error_df, self.fit.pseudo_errors
        return pd.DataFrame(
            {
                "stratum": self.runs.strata,
                "units": [*(unit.max() + 1 for unit in self.runs.units), len(self.y)],
                "error_df": df,
                "variance": self.fit.variances,
                "error_from": np.where(df > 0, "residuals", np.where(np.isnan(pseudo), "nothing", "Lenth")),
                "pseudo_std_error": pseudo,
            }
        )

    @cached_property
    def misfits(self) -> list[_lack_of_fit.LackOfFit] | None:
        """None if the table is too large to test. Repeats share every factor, or failing that those of the model."""
        runs, found = self.runs, []
        for names in dict.fromkeys([tuple(runs.settings), tuple(self.model.factors)]):
            treatment = runs.treatments(names)
            if self.model.x.shape[1] - runs.blocks + 1 <= treatment.max() < len(treatment) - 1:
                try:
                    found = [
                        *_lack_of_fit.tests(self.model.x, self.y, treatment, runs.block, runs.units, _MOST_TO_TEST)
                    ]
                except TooLarge:
                    return None
            if found:
                break
        return found

    @cached_property
    def lack_of_fit(self) -> pd.DataFrame:
        """A test for each stratum that has pure error. `p_adjusted` allows for their number, by Bonferroni's rule."""
        table = pd.DataFrame(self.misfits or None, columns=_lack_of_fit.LackOfFit._fields, dtype=float)
        adjusted, tested = (table["p_value"] * len(table)).clip(upper=1), table["statistic"].notna()
        return table.assign(
            stratum=[self.runs.strata[int(at)] for at in table["stratum"]],
            p_value=table["p_value"].where(tested),
            p_adjusted=adjusted.where(tested),
            lacks_fit=adjusted < self.alpha,
        )

    @property
    def lacks_fit(self) -> bool:
        return bool(self.lack_of_fit["lacks_fit"].any())

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """The residual, and its part in each stratum."""
        fitted = self.model.x @ self.fit.coefficients
        parts = _regression.by_stratum(self.y - fitted, self.runs.units)
        own = dict(zip(self.runs.strata, parts, strict=True)) if self.runs.units else {}
        index = self.table.frame.index[self.kept]
        return pd.DataFrame({"fitted": fitted, "residual": self.y - fitted, **own}, index)

    @cached_property
    def screened(self) -> pd.DataFrame:
        """term, stratum, size, in_model, active: what a half-normal plot shows.

        A term of the model is active by its p-value. One outside it must pass Lenth's margin for all at once.
        """
        runs, own = self.runs, self.coded[1:]
        sizes = np.abs(self.fit.sizes[own.index])
        rows = [*zip(own["term"], own["stratum"], sizes, [True] * len(own), own["p_value"] < self.alpha, strict=True)]
        for term, column in _aliases.further_effects(self.model):
            stratum = runs.strata[_regression.stratum_of(coded_columns(runs, term), runs.units)]
            rows.append((term_name(term), stratum, abs(column @ self.y) / np.sqrt(len(column)), False, False))
        table = pd.DataFrame(rows, columns=["term", "stratum", "size", "in_model", "active"])
        for _, part in table.groupby("stratum"):
            error = _regression.pseudo_error(part["size"].to_numpy())
            margin = max(error * critical_value(len(part) / 3, self.alpha / len(part)), 1e-9 * self.y.std())
            table.loc[part.index[~part["in_model"] & (part["size"] > margin)], "active"] = True
        return table

    @cached_property
    def named_in_settings(self) -> list[str]:
        """The factors of the model, and any other that they settle, such as the last ingredient of a blend."""
        ties, own = self.region.ties, self.model.factors
        others = [name for name in ties.names if name not in own]
        weights = ties.weights[np.isin(ties.names, others)]
        settled = bool(others) and np.linalg.matrix_rank(weights, 0.01) == len(others)
        return [*own, *others] if settled else own

    @cached_property
    def follows(self) -> dict[str, str | None]:
        """For each factor, another whose settings settle its own."""
        columns = {name: code_column(self.table.frame[name][self.kept]) for name in self.roles.factors}
        return {
            name: follows_from(own, {n: c for n, c in columns.items() if n != name}) for name, own in columns.items()
        }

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
        numbers = {name: mean[name] for name in _NUMBERS if name != "p_value"}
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

    @property
    def extremes_may_be_excluded(self) -> bool:
        """Whether either is a setting that was not run, and that the optimal design may have ruled out."""

        def was_run(point: Points) -> bool:
            same = [np.isclose(self.runs.points[name], value, atol=0) for name, value in point.items()]
            return bool(np.all(same, axis=0).any())

        return self.from_run_sheet and not all(map(was_run, self.extremes.values()))

    def prediction_at(self, point: Points) -> pd.DataFrame:
        """A best setting as a row of predictions. Factors that are in no term come last."""
        levels = {name: [self.runs.settings[name].level_at(values[0])] for name, values in point.items()}
        row = self.predictions(point, pd.DataFrame({name: levels.pop(name) for name in self.model.factors}))
        row = row.rename(columns={"lacks_fit": "lacks_fit (factor)"}).assign(lacks_fit=self.lacks_fit)
        return row.assign(**{f"{name} (factor)" if name in row else name: own for name, own in levels.items()})

    @cached_property
    def observed_extremes(self) -> dict[str, Array]:
        """For each goal, the runs of the setting whose plain mean meets it best."""
        treatment = self.runs.treatments(self.runs.settings)
        means = _regression.unit_means(treatment, self.y)
        return {
            goal: treatment == treatment[at] for goal, at in zip(GOALS, (means.argmax(), means.argmin()), strict=True)
        }


def fitted(
    table: TidyTable, roles: RegressionRoles, terms: Sequence[NamedTerm] | None, alpha: float, planned: bool = False
) -> RegressionAnalysis:
    """The regression on these terms, or on those chosen by default. `planned` says that a run sheet gave them."""
    frame, outcome = table.frame, roles.outcome

    def place(row: int) -> str:
        return f"row {frame.index[row]}"

    y, notices = outcome_values(frame[outcome], place)
    low, high, blank = outcome_range(y, outcome, place)
    if low == high:
        raise SplitPlotError(
            f"The outcome '{outcome}' is {label(low)} in every row. Check that it is the right column."
        )
    kept = ~np.isnan(y)
    if blank:
        lost = frame.index[~kept]
        rows = at_most((Message("coding.row", row=str(row)) for row in lost), 4, len(lost))
        text = Message("coding.lost_runs", outcome=outcome, count=len(lost), rows=rows)
        notices.append(noted(text, serious=True))
    layout = Design(roles.whole_plot, (), (), roles.block, units=roles.units)
    runs, more = code_runs(frame[kept] if blank else frame, layout, roles.factors, roles.categorical)
    region, response = Region(runs), Response(outcome, y.copy())
    way_out = either("Leave it out, or leave out terms to have them chosen.", "Leave it out.")
    if planned:
        more.append(noted(Message("coding.planned_terms")))
        way_out = f"Fill in more of the planned runs, give fewer terms, or give {setting('factors', roles.factors)}."
    model, passed = (
        _aliases.default_model(runs, region.ties) if terms is None else (given_model(runs, terms, way_out), {})
    )
    return RegressionAnalysis(table, roles, response, model, passed, model.fit(y[kept]), alpha, region, notices + more)
