"""A fitted regression, and its tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _limits
from sp_notebook._audience import either
from sp_notebook._errors import SplitPlotError
from sp_notebook._words import did_you_mean, quoted
from sp_notebook.inference import _regression
from sp_notebook.inference._intervals import Estimates, critical_value
from sp_notebook.inference._layout import Array
from sp_notebook.inference._reml_strata import TooLarge
from sp_notebook.reading._read import Table
from sp_notebook.regression import _aliases, _best
from sp_notebook.regression._model import Model, coded_columns, width
from sp_notebook.regression._roles import Roles
from sp_notebook.regression._runs import Points, Runs, code_runs
from sp_notebook.regression._terms import Term, term_name

GOALS = ("highest", "lowest")
_NUMBERS = ("estimate", "std_error", "df", "p_value", "conf_low", "conf_high")


@dataclass(frozen=True, eq=False)
class Fitted:
    table: Table
    roles: Roles
    model: Model
    passed: Mapping[Term, str]  # the terms not taken by default, and why
    fit: _regression.Regressed
    alpha: float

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
        return _aliases.aliases(self.model)

    @cached_property
    def aliases(self) -> pd.DataFrame:
        rows = [(a.term, term_name(a.other), "full" if a.full else "partial", a.weight) for a in self.alias_list]
        return pd.DataFrame(rows, columns=["term", "alias", "kind", "weight"])

    @cached_property
    def rivals(self) -> dict[str, str]:
        """For a term, its full aliases that are as plausible: of second order, or of no higher than its own."""
        orders = {term_name(term): max(len(term), 2) for term in self.model.terms}
        found: dict[str, list[str]] = {}
        for alias in self.alias_list:
            if alias.full and len(alias.other) <= orders.get(alias.term, 0):
                found.setdefault(alias.term, []).append("-" * (alias.weight < 0) + term_name(alias.other))
        return {term: " = ".join(others) for term, others in found.items()}

    def _named(self, names: Sequence[str], owners: Sequence[Term], numbers: Mapping[str, Any]) -> pd.DataFrame:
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
        each = np.eye(len(self.fit.coefficients) + 1)
        tests = [self.fit.model.test(each[self.model.columns_of(term)]) for term in self.model.terms]
        numbers = dict(zip(tests[0]._fields, np.array(tests)[..., 0].T, strict=True))
        return self._named(self.terms, self.model.terms, numbers)

    @cached_property
    def strata(self) -> pd.DataFrame:
        df, pseudo = self.fit.model.error_df, self.fit.pseudo_errors
        return pd.DataFrame(
            {
                "stratum": self.runs.strata,
                "units": [*(unit.max() + 1 for unit in self.runs.units), len(self.runs.y)],
                "error_df": df,
                "variance": self.fit.model.variances[0],
                "error_from": np.where(df > 0, "residuals", np.where(np.isnan(pseudo), "nothing", "Lenth")),
                "pseudo_std_error": pseudo,
            }
        )

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """The residual, and its part in each stratum."""
        fitted = self.model.x @ self.fit.coefficients
        parts = _regression.by_stratum(self.runs.y - fitted, self.runs.units)
        own = dict(zip(self.runs.strata, parts, strict=True)) if self.runs.units else {}
        index = self.table.frame.index[self.runs.kept]
        return pd.DataFrame({"fitted": fitted, "residual": self.runs.y - fitted, **own}, index)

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
            rows.append((term_name(term), stratum, abs(column @ runs.y) / np.sqrt(len(column)), False, False))
        table = pd.DataFrame(rows, columns=["term", "stratum", "size", "in_model", "active"])
        for _, part in table.groupby("stratum"):
            error = _regression.pseudo_error(part["size"].to_numpy())
            margin = max(error * critical_value(len(part) / 3, self.alpha / len(part)), 1e-9 * runs.y.std())
            table.loc[part.index[~part["in_model"] & (part["size"] > margin)], "active"] = True
        return table

    def points(self, frame: pd.DataFrame) -> Points:
        """The settings in a frame that has a column for each factor of the model."""
        if missing := [name for name in self.model.factors if name not in frame]:
            raise SplitPlotError(f"A prediction needs a setting of {quoted(missing)}. Add a column for each.")
        points = {}
        for name in self.model.factors:
            codes, levels = pd.factorize(frame[name])
            if (codes < 0).any():
                raise SplitPlotError(f"'{name}' is blank in row {frame.index[codes.argmin()]}. Give it a setting.")
            points[name] = np.array([self.runs.settings[name].value_of(level) for level in levels])[codes]
        return points

    def held(self, at: Mapping[str, Any]) -> dict[str, float]:
        """Settings of some factors, as `Points` holds them."""
        return {self.factor(name): self.runs.settings[str(name)].value_of(level) for name, level in at.items()}

    def factor(self, name: Any) -> str:
        if str(name) not in self.model.factors:
            raise SplitPlotError(
                f"'{name}' is in no term of the model.{did_you_mean(name, self.model.factors)} The factors in it are "
                f"{quoted(self.model.factors, 20)}."
            )
        return str(name)

    def beyond(self, points: Points) -> dict[str, Array]:
        """For each factor, which of the points lie outside the range tried."""
        return {name: np.abs(self.runs.settings[name].coded(points[name])).max(1) > 1 + 1e-9 for name in points}

    def remoteness(self, points: Points) -> Array:
        """Each point's leverage over the largest of the runs'. Well above 1, the point is unlike any that was run."""
        inverse = np.linalg.inv(self.model.basis.T @ self.model.x)
        own, tried = (((self.model.at(some) @ inverse) ** 2).sum(1) for some in (points, self.runs.points))
        return own / tried.max()

    def estimates(self, points: Points, new_run: bool = False) -> Estimates:
        return self.fit.estimates(self.model.at(points), new_run)

    def predictions(self, points: Points, settings: pd.DataFrame) -> pd.DataFrame:
        mean, half = self.estimates(points).columns(self.alpha), self.estimates(points, True).half_width(self.alpha)
        numbers = {name: mean[name] for name in _NUMBERS if name != "p_value"}
        numbers |= {"pred_low": mean["estimate"] - half, "pred_high": mean["estimate"] + half}
        numbers["extrapolated"] = np.any(list(self.beyond(points).values()), axis=0)
        return settings.rename(columns={name: f"{name} (factor)" for name in numbers}).assign(**numbers)

    def best(self, goal: str, held: Mapping[str, float]) -> Points:
        return _best.highest(self.model, self.fit.coefficients * (1 if goal == "highest" else -1), held)

    @cached_property
    def extremes(self) -> dict[str, Points]:
        return {goal: self.best(goal, {}) for goal in GOALS}

    def prediction_at(self, point: Points) -> pd.DataFrame:
        levels = {name: [self.runs.settings[name].level_at(values[0])] for name, values in point.items()}
        return self.predictions(point, pd.DataFrame(levels))


def fitted(table: Table, roles: Roles, terms: Sequence[Term] | None, alpha: float) -> Fitted:
    runs = code_runs(table.frame, roles)
    model, passed = _aliases.default_model(runs) if terms is None else (_given_model(runs, terms), {})
    try:
        fit = _regression.fit(model.x, runs.y, runs.units, model.effects, _limits.MODEL_VALUES)
    except TooLarge:
        raise SplitPlotError("The units are too many for this model. Give fewer terms or fewer units.") from None
    return Fitted(table, roles, model, passed, fit, alpha)


def _given_model(runs: Runs, terms: Sequence[Term]) -> Model:
    for term in terms:
        if powers := [name for name in term if term.count(name) > 1 and runs.settings[name].numbers is None]:
            raise SplitPlotError(
                f"The term '{term_name(term)}' cannot be estimated: '{powers[0]}' is categorical, so it has no powers. "
                "Leave the term out; the factor's own term already allows any difference between its levels."
            )
    ordered = (tuple(sorted(term, key=lambda name: (runs.stage[name], term.index(name)))) for term in terms)
    model = Model(runs, tuple(ordered))
    model.require_estimable(either("Leave it out, or leave out terms to have them chosen.", "Leave it out."))
    return model
