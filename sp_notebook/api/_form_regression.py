"""What the form needs of a regression: roles to start from, terms to offer, and its page in parts."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from sp_notebook._errors import SplitPlotError
from sp_notebook.api._regress import Regression, stated_roles
from sp_notebook.api._shown import record_of
from sp_notebook.detection._regression_roles import settle
from sp_notebook.display._blocks import Block, Text
from sp_notebook.display.formats._export import Document
from sp_notebook.display.pages import _regression
from sp_notebook.display.report import _documents
from sp_notebook.display.words import _regression as words
from sp_notebook.model._aliases import Choice as Choice
from sp_notebook.model._aliases import choices
from sp_notebook.reading._read import TidyTable


def suggested_keywords(table: TidyTable, detected: Mapping[str, Any]) -> dict[str, Any]:
    """For `regress`: the `detected` ones, and those that it would choose. An unknown outcome or whole plot is None."""
    roles = given = stated_roles(detected)
    for assumed in ({}, {"whole_plot": ()}):
        try:
            settled = settle(table, assumed | given, ())
        except SplitPlotError:
            continue
        found = {role: getattr(settled, role) for role in ("whole_plot", "block", "units", "factors")}
        roles = {role: names for role, names in found.items() if names} | {"outcome": (settled.outcome,)} | given
        break
    lists = {role: roles.get(role, ()) for role in ("block", "units", "factors", "categorical")}
    outcome = next(iter(roles.get("outcome", ())), None)
    return {"outcome": outcome, "whole_plot": roles.get("whole_plot"), **lists, "terms": detected.get("terms")}


def term_choices(model: Regression) -> tuple[list[Choice], list[str]]:
    """The terms that can be ticked, and the names of the others in the model."""
    return choices(record_of(model).model, record_of(model).alias_list)


def quantities(model: Regression) -> list[str]:
    """The factors with more than two numbers, which could also be labels."""
    record = record_of(model)
    return [
        name
        for name, setting in record.runs.settings.items()
        if name in record.roles.categorical or (setting.numbers is not None and setting.levels > 2)
    ]


def summary(model: Regression) -> list[Block]:
    """The design in a sentence, and the errors that the model leaves."""
    return [Text(words.design_sentence(record_of(model))), Text(words.errors_left(record_of(model)))]


@dataclass(frozen=True, eq=False)
class AnalysedRuns:
    """A regression, as the form shows it. Unlike `Analysed` it has no traits, letters or scales to choose from."""

    shown: Regression
    results: ClassVar[dict[str, Any]] = {}

    @property
    def document(self) -> Document:
        return _documents.of_regression(record_of(self.shown))

    @property
    def subject(self) -> str:
        return self.shown.outcome

    def code(self, style: Any) -> str:
        return self.shown.code(style)

    def pages(self, name: str | None) -> dict[str, Callable[[], list[Block]]]:
        """One for each tab, worked out when it is called."""
        fitted = record_of(self.shown)
        return {
            "Findings": lambda: _regression.first_tab(fitted),
            "Coefficients": lambda: _regression.coefficient_tables(fitted, full=True),
            "Best settings": lambda: _regression.surfaces(fitted),
            "Residuals": lambda: [_regression.residuals(fitted)],
            "Aliases": lambda: _regression.alias_table(fitted, full=True) or [Text(words.NO_ALIASES)],
        }
