"""The sheets of a workbook: every table at full precision, and last a sheet about them."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from sp_notebook._audience import either
from sp_notebook.analysis._fits import Refusal
from sp_notebook.analysis._gaps import gaps_table
from sp_notebook.analysis._regression import RegressionAnalysis
from sp_notebook.analysis._sites import SiteVariation
from sp_notebook.display._records import Trait, Traits
from sp_notebook.display.findings._terms import findings_table
from sp_notebook.display.formats._workbook import REMARKS, in_cells
from sp_notebook.display.notices._regression import notices_of_regression
from sp_notebook.display.notices._results import notices_of_analysis, notices_of_mixed
from sp_notebook.display.report import _curves
from sp_notebook.display.report._notes import versions
from sp_notebook.display.words import _designs, _methods, _regression, _scales
from sp_notebook.display.words._checks import verdict_table
from sp_notebook.text._message import paragraph
from sp_notebook.text._words import listed

_ESTIMATES = ("estimate", "std_error", "conf_low", "conf_high")
#: For each sheet, the columns whose numbers are on the scale that was tested.
_TRANSFORMED = {
    "effects": _ESTIMATES,
    "means": ("mean", *_ESTIMATES[1:]),
    "findings": ("size",),
    "anova": ("sum_sq", "mean_sq"),
    "critical differences": ("std_error", "std_error_of_mean", "lsd"),
    "slopes": _ESTIMATES,
    "spillovers": _ESTIMATES,
    "compliers": _ESTIMATES,
    "adjustment": ("estimate", "unadjusted_estimate", "width", "unadjusted_width"),
    "curve coefficients": _ESTIMATES,
    "mixed effects": _ESTIMATES,
    "between sites": ("estimate", "conf_low", "conf_high", "site_sd", "pred_low", "pred_high"),
}


def _about(items: list[tuple[str, str]], methods: list[str], code: str) -> pd.DataFrame:
    """A form's user gets no code. A text too long for a cell runs on in the rows below."""
    items = [*items, ("methods", paragraph(methods)), *either([("code", code)], []), ("versions", versions())]
    return pd.DataFrame([(item, piece) for item, text in items for piece in in_cells(text)], columns=["item", "text"])


def _mark_scales(sheets: dict[str, pd.DataFrame], traits: Sequence[Trait]) -> list[tuple[str, str]]:
    """Put a comment on the heading of each transformed column, and return the same in words for the sheet 'about'."""
    experiments = [trait.report.analysis.experiment for trait in traits]
    scales = listed((_scales.tested_label(own) for own in experiments if not own.scale.is_linear), len(traits))
    items = []
    for name, columns in _TRANSFORMED.items():
        if scales and name in sheets:
            sheets[name] = sheets[name].copy()
            sheets[name].attrs[REMARKS] = dict.fromkeys(columns, f"Transformed: {scales}.")
            items.append(("scale", f"In '{name}', these are for {scales}: {listed(columns)}."))
    return items


def _tables(trait: Trait) -> dict[str, pd.DataFrame]:
    report, answer = trait.report, trait.report.analysis.answer
    tables = {
        "effects": answer.effects,
        "tests": answer.tests,
        "means": answer.means,
        "diagnostics": verdict_table(report.diagnosis),
        "findings": findings_table(report.findings),
    }
    if trait.anova:
        tables |= {"anova": trait.anova.table, "critical differences": trait.anova.critical_differences}
    if report.spillovers:
        tables |= {"spillovers": report.spillovers.table, "spillover tests": report.spillovers.tests}
    if report.compliers:
        tables |= {"compliers": report.compliers.table, "uptake": report.compliers.uptake_by_arm}
    if answer.experiment.options.random_sites:
        sites = SiteVariation.of(report.analysis)
        tables |= {"between sites": sites.table, "site means": sites.means}
    if answer.experiment.covariates:
        tables |= {"slopes": answer.slopes, "adjustment": report.analysis.adjustment}
    tables |= _curves.sheets(trait)
    if len(gaps := gaps_table(report.analysis)):
        tables["gaps"] = gaps
    return tables


def of_trait(trait: Trait, methods: list[str]) -> dict[str, pd.DataFrame]:
    """The sheets of one analysis, with those of its mixed model."""
    analysis, sheets = trait.report.analysis, _tables(trait)
    about = [
        ("outcome", trait.name),
        ("design", _designs.design_sentence(analysis.experiment)),
        *(("notice", str(notice)) for notice in (*notices_of_analysis(trait.report), _designs.RANDOMISED)),
        ("method", analysis.method.name),
        ("recommended", _methods.recommendation(analysis)),
    ]
    if isinstance(model := analysis.mixed, Refusal):
        about.append(("mixed model", str(model)))
    else:
        sheets |= {"mixed effects": model.effects, "mixed tests": model.tests}
        about += [("mixed model", str(notice)) for notice in notices_of_mixed(model)]
    about += _mark_scales(sheets, [trait])
    return sheets | {"about": _about(about, methods, trait.code())}


def of_traits(traits: Traits, methods: list[str]) -> dict[str, pd.DataFrame]:
    """A summary, and then each sheet with the traits under one another."""
    every = [_tables(trait) for trait in traits.each]
    names = dict.fromkeys(name for tables in every for name in tables)
    sheets = {"summary": traits.summary, **{name: traits.stacked([t.get(name) for t in every]) for name in names}}
    if traits.failed:
        sheets["failed"] = pd.DataFrame(list(traits.failed.items()), columns=["outcome", "cause"])
    about = _mark_scales(sheets, traits.each)
    return sheets | {"about": _about(about, methods, traits.code())}


def of_regression(fitted: RegressionAnalysis, methods: list[str]) -> dict[str, pd.DataFrame]:
    """The sheets of a regression. A model that lacks fit has no best settings."""
    sheets = {name: getattr(fitted, name) for name in ("coefficients", "coded", "tests", "strata", "aliases")}
    if not fitted.lacks_fit:
        sheets |= {f"{goal} setting": fitted.prediction_at(point) for goal, point in fitted.extremes.items()}
    if not fitted.lack_of_fit.empty:
        sheets["lack of fit"] = fitted.lack_of_fit
    sheets["residuals"] = fitted.residuals.reset_index(names="row")
    about = [("outcome", fitted.response.name), *(("notice", str(own)) for own in notices_of_regression(fitted))]
    return sheets | {"about": _about(about, methods, _regression.code(fitted))}
