"""A fitted regression, and its tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _limits
from sp_notebook._arrays import Array
from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._answer import columns_of_tests
from sp_notebook.analysis._surface import GOALS, Surface
from sp_notebook.design._codes import code_column
from sp_notebook.design._design import Design
from sp_notebook.design._response import Response
from sp_notebook.design._validation import outcome_range
from sp_notebook.detection._regression_roles import RegressionRoles, follows_from
from sp_notebook.inference import _lack_of_fit, _regression
from sp_notebook.inference._intervals import critical_value
from sp_notebook.inference._mixed_fit import TooLarge
from sp_notebook.model import _aliases
from sp_notebook.model._region import Region
from sp_notebook.model._regression import coded_columns, given_model, width
from sp_notebook.model._runs import Points, code_runs
from sp_notebook.model._terms import NamedTerm, term_name
from sp_notebook.reading._labels import label
from sp_notebook.reading._outcomes import outcome_values
from sp_notebook.reading._read import TidyTable
from sp_notebook.text._message import Message, WordedNotice, at_most, noted

_MOST_TO_TEST = _limits.MODEL_VALUES // 5
_NUMBERS = ("estimate", "std_error", "df", "p_value", "conf_low", "conf_high")


@dataclass(frozen=True, eq=False)
class RegressionAnalysis(Surface):
    """One call of `regress`: the fitted surface, with the table that it came from."""

    table: TidyTable
    roles: RegressionRoles
    passed: Mapping[NamedTerm, str]  # the terms not taken by default, and why
    notices: Sequence[WordedNotice]  # of coding the table
    from_run_sheet: bool = False  # whose design may have excluded some settings, though a sheet does not say which

    @cached_property
    def kept(self) -> Array:
        """For each row of the table, whether it has an outcome and so is one of the runs."""
        return ~np.isnan(self.response.raw)

    @cached_property
    def y(self) -> Array:
        return self.response.raw[self.kept]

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
    def follows(self) -> dict[str, str | None]:
        """For each factor, another whose settings settle its own."""
        columns = {name: code_column(self.table.frame[name][self.kept]) for name in self.roles.factors}
        return {
            name: follows_from(own, {n: c for n, c in columns.items() if n != name}) for name, own in columns.items()
        }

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
    return RegressionAnalysis(response, model, model.fit(y[kept]), region, alpha, table, roles, passed, notices + more)
