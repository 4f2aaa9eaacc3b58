"""`regress`, for designs without full replication."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from sp_notebook import _arguments
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis import _comparisons
from sp_notebook.analysis._regression import RegressionAnalysis, fitted
from sp_notebook.analysis._surface import GOALS
from sp_notebook.api._checks import RegressionDiagnostics
from sp_notebook.api._comparing import Adjustment, Comparisons
from sp_notebook.api._shown import FromRecord, Shown, is_magic
from sp_notebook.checks._regression import RegressionDiagnosis
from sp_notebook.design._design import Columns, given_roles
from sp_notebook.design._rows import Where, only_rows
from sp_notebook.design._stages import WHOLE
from sp_notebook.detection._regression_roles import settle
from sp_notebook.detection._run_sheets import read_run_sheet
from sp_notebook.display._drawing import draw
from sp_notebook.display.formats import _export
from sp_notebook.display.notices._regression import conditions, extrapolation, misfit, notices_of_regression
from sp_notebook.display.report import _documents
from sp_notebook.display.words import _regression
from sp_notebook.model._terms import parse_terms
from sp_notebook.reading._frames import as_frame, column_names
from sp_notebook.reading._read import as_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Goal = Literal["highest", "lowest"]


class Regression(Shown[RegressionAnalysis]):
    """A regression with an error for each stratum. It rests on its model, not on the randomisation alone.

    `coefficients` are per unit of each column as given. `coded` has them with every numeric factor scaled from -1 to 1,
    so that each is an effect at the centre of the range tried; `tests` are of those, a whole term at a time.
    """

    terms = FromRecord[tuple[str, ...]]()
    alpha = FromRecord[float]()
    coefficients = FromRecord[pd.DataFrame]()
    coded = FromRecord[pd.DataFrame]()
    tests = FromRecord[pd.DataFrame]()
    aliases = FromRecord[pd.DataFrame]()
    strata = FromRecord[pd.DataFrame]()
    lack_of_fit = FromRecord[pd.DataFrame]()
    residuals = FromRecord[pd.DataFrame]()

    def __init__(self, record: RegressionAnalysis) -> None:
        super().__init__(record)
        variances = dict(zip(record.strata["stratum"], record.strata["variance"], strict=True))
        self.outcome, self.factors = record.roles.outcome, record.roles.factors
        self.whole_plot_variance = float(variances.get("whole plot", 0))
        self.residual_variance = float(variances[record.runs.strata[-1]])

    @property
    def notices(self) -> tuple[str, ...]:
        return notices_of_regression(self._record)

    def predict(self, frame: Any = None) -> pd.DataFrame:
        """At the settings in each row of a frame, or in a dict; by default at those that were run.

        `conf_low` to `conf_high` is for the mean there, and `pred_low` to `pred_high` for one new run in a new whole
        plot. A setting outside the region tried is marked as `extrapolated`, and raises a warning.
        """
        record = self._record
        frame = record.table.frame.loc[record.kept] if frame is None else _settings(frame)
        points = record.points(frame)
        found = record.predictions(points, frame[record.model.factors])
        if found["extrapolated"].any():
            warnings.warn(extrapolation(record, points), stacklevel=2)
        return found

    def best(self, goal: Goal = "highest", *, at: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """The setting inside the region tried with the highest or lowest prediction, as one row of `predict`.

        `at` holds some factors at given settings. If repeated runs show that the model does not fit, the row is
        marked as `lacks_fit`, and raises a warning. The exclusions of an optimal design are not in its run sheet, so
        the setting may be one of them.
        """
        record = self._record
        found = record.prediction_at(record.best(_arguments.choice("goal", goal, GOALS), self._held(at)))
        if record.lacks_fit:
            warnings.warn(f"{misfit(record)} Do not rely on this setting.", stacklevel=2)
        return found

    def compare(
        self,
        factor: Columns,
        *,
        by: Columns | None = None,
        control: Any = None,
        adjust: Adjustment = "holm",
        simultaneous: bool = False,
        letters: bool = False,
    ) -> Comparisons:
        """Compare the levels of a categorical factor, with the arguments of `Result.compare`.

        Numeric factors that are not in `by` stand at their centre, and other factors are averaged evenly.
        """
        answer, points = self._record.level_means(column_names(factor), () if by is None else column_names(by))
        found = _comparisons.compare(answer, factor, by, control, adjust, simultaneous, letters)
        return Comparisons(replace(found, conditions=conditions(self._record, answer.grid, points)))

    def diagnose(self) -> RegressionDiagnostics:
        """Checks of the fit and of each stratum's residuals, each with a verdict and what to do about it."""
        return RegressionDiagnostics(RegressionDiagnosis(self._record))

    def plot(
        self,
        kind: Literal["half_normal", "surface", "residuals"] = "half_normal",
        ax: Axes | None = None,
        *,
        x: str | None = None,
        y: str | None = None,
        goal: Goal = "highest",
        at: Mapping[str, Any] | None = None,
        stratum: str | None = None,
    ) -> Figure:
        """The surface is over `x` and `y`, by default the factors that matter most, with the others at their best
        settings or as `at` says. The other plots have panels for each stratum; one `ax` holds one `stratum`."""
        record, kind_name = self._record, _arguments.choice("kind", kind, ("half_normal", "surface", "residuals"))
        if kind_name == "surface":
            axes = [None if name is None else record.factor(name) for name in (x, y)]
            held = self._held(at)
            if (x is not None and axes[0] == axes[1]) or held.keys() & axes or len(held) == len(record.model.factors):
                raise SplitPlotError("x and y must be two different factors, which at does not hold fixed.")
            return draw(record, "surface", ax, *axes, _arguments.choice("goal", goal, GOALS), held)
        strata = record.runs.strata
        if stratum is not None:
            strata = (_arguments.choice("stratum", stratum, strata),)
        if ax is not None and len(strata) > 1:
            raise SplitPlotError(f"Several panels do not fit one ax. Name one, such as stratum={strata[0]!r}.")
        return draw(record, "half_normal" if kind_name == "half_normal" else "regression_residuals", ax, strata)

    def code(self, style: Literal["python", "magic"] = "python") -> str:
        """Python, or a magic line, that gives the same numbers. A frame is called `df` unless a magic named it."""
        return _regression.code(self._record, is_magic(style))

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        standalone: bool = False,
        language: str = "en",
        decimal: Literal[".", ","] | None = None,
    ) -> Path:
        """Write the report (.docx, .html, .xlsx, .tex, or .zip for LaTeX with figures), or the coefficients (.csv).

        A .tex file is a fragment to input, or with `standalone` a whole document.
        `language` is "en", "pt" or "es", and `decimal` overrides its decimal mark.
        """
        return _export.save(_documents.of_regression(self._record), path, standalone, language, decimal)

    def _held(self, at: Any) -> dict[str, float]:
        if at is not None and not isinstance(at, Mapping):
            name = self._record.model.factors[0]
            raise SplitPlotError(f"at must pair factors with settings, such as {{{name!r}: ...}}.")
        return self._record.held(at or {})


def _settings(given: Any) -> pd.DataFrame:
    if not isinstance(given, Mapping | pd.Series):
        return as_frame(pd.DataFrame(given) if isinstance(given, list) else given)
    lists = {name: list(value) if pd.api.types.is_list_like(value) else [value] for name, value in given.items()}
    rows = max(map(len, lists.values()), default=0)
    if any(len(values) not in (1, rows) for values in lists.values()):
        raise SplitPlotError("The lists of settings differ in length. Give each factor one value, or one for each row.")
    return as_frame(
        pd.DataFrame({name: values * rows if len(values) == 1 else values for name, values in lists.items()})
    )


def stated_roles(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those arguments of `regress` that name columns and were given, as tuples."""
    lists = (role for role in ("factors", "categorical") if arguments.get(role) is not None)
    return given_roles(arguments) | {role: column_names(arguments[role]) for role in lists}


def regress(
    data: Any,
    *,
    outcome: str | None = None,
    whole_plot: Columns | None = None,
    terms: str | Sequence[str] | None = None,
    categorical: Columns | None = (),
    block: Columns | None = None,
    factors: Columns | None = None,
    units: Sequence[Columns] | None = None,
    where: Where | None = None,
    alpha: float = 0.05,
) -> Regression:
    """Fit a fraction, a response surface, an optimal design or a single replicate, with a random whole plot.

    `terms` are like 'a', 'a:b', 'a^2' and 'a*b'. Without them it takes the main effects of `factors`, then the
    two-factor interactions and squares that can be estimated. Text columns and those in `categorical` have levels,
    and other columns a slope. Roles that are not given are detected; `whole_plot=[]` says that there are none.
    The run sheet of an optimal design gives its own whole plots, factors and terms.
    `where` keeps some of the rows, as in `analyze`.
    """
    alpha, table = _arguments.alpha(alpha), only_rows(as_table(data), where)
    table = replace(table, notices=(*_arguments.doubts_about_alpha(alpha), *table.notices))
    given = stated_roles(locals())
    parsed = None if terms is None else parse_terms(terms, list(table.frame.columns))
    told = "whole_plot" in given and ("factors" in given or terms is not None)
    sheet = None if told else read_run_sheet(table.frame)
    planned = sheet is not None and terms is None and "factors" not in given
    if sheet:
        labels = tuple(name for name in sheet.categorical if name in given.get("factors", sheet.factors))
        given = {"whole_plot": (WHOLE.column,), "factors": sheet.factors} | given
        given["categorical"] = tuple(dict.fromkeys(labels + given.get("categorical", ())))
        parsed = list(sheet.terms) if planned else parsed
    roles = settle(table, given, [name for term in parsed or () for name in term])
    return Regression(replace(fitted(table, roles, parsed, alpha, planned), from_run_sheet=sheet is not None))
