"""`analyze`: settle the design, code the table, estimate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import pandas as pd

from sp_notebook import _arguments
from sp_notebook._audience import either
from sp_notebook._code import argument, setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._analysis import Analysis, check_covariates
from sp_notebook.analysis._doses import check_curves
from sp_notebook.api._result import Result
from sp_notebook.design._coding import code_experiment
from sp_notebook.design._controls import controls_in, with_merged
from sp_notebook.design._design import DESIGN_KEYWORDS, Columns, Design, check_roles, given_roles
from sp_notebook.design._options import HORVITZ_THOMPSON, UNITS, Options
from sp_notebook.design._rows import Where, only_rows
from sp_notebook.design._validation import DamagedTable, Unreplicated
from sp_notebook.detection._detect import detect_in
from sp_notebook.detection._detected import Detected, reading_lines
from sp_notebook.detection._slips import asking_what_was_meant, questioned
from sp_notebook.display._records import Report
from sp_notebook.display.notices._gaps import inestimable
from sp_notebook.display.notices._reading import of_blocks, of_errors
from sp_notebook.model._methods import CHOICES, CLASSICAL, NEYMAN, RECOMMENDED
from sp_notebook.reading._read import as_table
from sp_notebook.text._words import quoted


def analyze(
    data: Any,
    *,
    outcome: str | None = None,
    factors: Columns | None = None,
    whole_plot: Columns | None = None,
    whole_plot_factors: Columns | None = None,
    sub_plot_factors: Columns | None = None,
    block: Columns | None = None,
    sub_sub_plot_factors: Columns | None = None,
    strip_factors: Columns | None = None,
    repeated: Columns | None = None,
    site: Columns | None = None,
    crossed_block: Columns | None = None,
    incomplete_block: Columns | None = None,
    units: Sequence[Columns] | None = None,
    design: Design | None = None,
    where: Where | None = None,
    method: Literal["neyman", "classical", "recommended"] = "neyman",
    covariates: Columns | None = None,
    transform: Literal["log", "log1p", "sqrt", "logit", "arcsine"] | None = None,
    total: str | float | None = None,
    family: Literal["count", "binomial"] | None = None,
    exposure: str | float | None = None,
    random_sites: bool = False,
    correlation: Literal["ar1"] | None = None,
    unequal_spread: Columns | None = None,
    reference: Mapping[str, Any] | None = None,
    alpha: float = 0.05,
    interval: Literal["t", "normal"] = "t",
    weights: Literal["units", "plots", "horvitz-thompson"] = "units",
    curves: Columns | Mapping[str, str | None] | bool | None = None,
    price_ratio: float | None = None,
    uptake: str | None = None,
) -> Result:
    """Analyse an experiment: from its randomisation, or with `method="classical"` as the textbooks do.

    `data` is a frame or a file with one row for each measurement. Roles that are not given are detected;
    a role given beside `design` replaces that part of it. `factors` are the treatments of a trial with one size of
    plot. `method="recommended"` takes whichever suits the design.
    `interval="normal"` is the paper's interval, which needs many whole plots.
    `weights="plots"` counts each whole plot equally whatever its size, and "horvitz-thompson" is exactly unbiased.
    `covariates` are adjusted for, and must not be affected by the treatments. With `total`, a column or a number, the
    outcome is its share of that. `transform` sets the scale that is tested. `where` keeps only the rows with given
    values, such as {'year': 2024, 'site': ['hill', 'vale']}.

    `family` takes the outcome as counts, over an `exposure` such as an area, or as successes out of `total`.
    `random_sites` takes the sites as a sample of many. For the classical method, `correlation="ar1"` correlates the
    errors of nearby times, and `unequal_spread` names the columns whose levels each have their own error variance.

    The page and the report give a curve to each factor with four or more levels that are amounts. `curves` names the
    factors instead, or maps each to its shape, and False gives none. `price_ratio`, the price of a unit of the (first)
    dose over that of a unit of the outcome, asks for the dose that pays best.
    Where people were offered a treatment, `uptake` is the column that says who took it, and adds the complier effects.
    """
    alpha = _arguments.alpha(alpha)
    _arguments.interval(interval)
    chosen = CHOICES.get(_arguments.choice("method", method, [*CHOICES, RECOMMENDED]), NEYMAN)
    table = only_rows(as_table(data), where)
    given = given_roles(locals(), design)
    coding = Options.checked(table.frame, locals())
    aside = {"covariates": coding.covariates, "uptake": coding.uptake, **coding.scale.columns}
    options = _options_to_repeat(locals() | coding.as_arguments())
    doubted = {} if design else given  # a whole Design is taken at its word
    with asking_what_was_meant(table, doubted, aside, options):
        check_roles(table.frame, given | aside)
        found = questioned(replace(detect_in(table, given, aside), options=options), doubted)
        require_an_answer(found, table.frame)

        merged = controls_in(table.frame, found.candidates[0])
        frame, coded = with_merged(table.frame, found.candidates[0], merged)
        try:
            experiment, notices = code_experiment(frame, coded, found.outcomes[0], coding)
        except (Unreplicated, DamagedTable) as error:
            raise _towards_regression(found, error) from None
    experiment = replace(experiment, doubts=partial(of_errors, found))
    changes = tuple(dict.fromkeys([*_arguments.doubts_about_alpha(alpha), *table.notices, *notices]))
    analysis = Analysis(experiment, chosen, alpha, interval, found, changes, tuple(map(str, coding.reference)), merged)
    if analysis.needs_a_model:
        analysis = replace(analysis, method=CLASSICAL)
    _check_weights(analysis)
    check_covariates(analysis)
    if method == RECOMMENDED and analysis.recommended != analysis.method:
        analysis = replace(analysis, method=analysis.recommended)
    if not analysis.answer.fit.usable.any() and analysis.answer.effects["std_error"].isna().all():
        gaps = [*inestimable(analysis), "Recover the missing outcomes, or leave out the levels concerned."]
        raise SplitPlotError(f"No effect can be estimated with an interval. {' '.join(of_blocks(analysis) or gaps)}")
    check_curves(analysis.answer)
    report = Report(analysis)
    _ = report.compliers  # raises now if the column of uptake will not do
    return Result(report)


def _check_weights(analysis: Analysis) -> None:
    if analysis.method.model_based and analysis.experiment.options.weights == HORVITZ_THOMPSON:
        way_out = f"Give {setting('weights', UNITS)}"
        if not analysis.needs_a_model:
            way_out += f", or {setting('method', NEYMAN.name)}"
        raise SplitPlotError(
            "Horvitz–Thompson weights belong to the randomisation-based method: the classical one weights whole plots "
            f"by its own variances. {way_out}."
        )


def _options_to_repeat(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are not at their defaults. `analyze`'s signature is the one list, which all commands follow."""
    stated_elsewhere = ("outcome", "design", "where", *DESIGN_KEYWORDS)
    defaults = {name: own for name, own in (analyze.__kwdefaults__ or {}).items() if name not in stated_elsewhere}
    return {name: given[name] for name, default in defaults.items() if given[name] != default}


def _towards_regression(found: Detected, error: SplitPlotError) -> SplitPlotError:
    """Given roles skip detection, so a worksheet shows only by failing as a replicated design."""
    design = found.candidates[0]
    if isinstance(error, DamagedTable):
        roles = {"outcome": found.outcomes[:1], "whole_plot": design.whole_plot, "block": design.block}
        sheet = detect_in(found.table, roles, found.aside) if design.whole_plot else found
        return _needs_another_call(sheet) if sheet.worksheet else error
    how = either(f":\n    {found.as_regression()}", ": tick 'Fit a regression' among the options.")
    return type(error)(f"{error} If it was planned so, a regression can leave out the interactions{how}")


def _needs_another_call(found: Detected) -> SplitPlotError:
    why = " ".join(found.reasons) if found.worksheet else f"{found.reasons[0]} Analyse each on its own."
    return SplitPlotError(why + either(f" Run:\n    {found.command(found.candidates[0])}", ""))


def require_an_answer(found: Detected, frame: pd.DataFrame) -> None:
    """Raise, with the way out, unless detection has settled on one design and an outcome that `analyze` can take."""
    if found.status == "none":
        raise SplitPlotError(" ".join(found.reasons))
    if found.status == "ambiguous":
        first = found.refusals[0]  # damage makes several readings fit badly, and is then the thing to report
        if first and (isinstance(first, DamagedTable) or all(found.refusals)):
            raise _towards_regression(found, first) if isinstance(first, Unreplicated) else first
        raise SplitPlotError(
            "The table fits more than one design, and their answers differ. Run the line that matches how "
            "the experiment was done, or give the roles yourself.\n"
            + "\n".join(f"- {line}" for line in reading_lines(found))
        )
    if found.outcomes and (found.worksheet or found.by):
        raise _needs_another_call(found)
    if not found.outcomes:
        raise SplitPlotError(
            "No column looks like a measured outcome: one with numbers or yes/no answers. Fill it in, or "
            f"name it as {argument('outcome')}. The columns are {quoted(frame.columns, 20)}."
        )
