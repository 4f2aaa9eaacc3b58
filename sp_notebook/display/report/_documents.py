"""The report of one analysis, and of several traits: the page, and the tables at full precision."""

from __future__ import annotations

import platform
from collections.abc import Sequence
from functools import partial
from importlib.metadata import version

import pandas as pd

from sp_notebook._version import __version__
from sp_notebook.analysis._fits import Refusal
from sp_notebook.analysis._gaps import gaps_table
from sp_notebook.analysis._sites import SiteVariation
from sp_notebook.analysis._spillovers import reported_effects
from sp_notebook.display._blocks import Block, Code, Heading, Text
from sp_notebook.display._records import Trait, Traits
from sp_notebook.display.findings._terms import findings_table
from sp_notebook.display.formats._export import Document, about_sheet
from sp_notebook.display.formats._workbook import REMARKS
from sp_notebook.display.notices._results import notices_of_analysis, notices_of_mixed
from sp_notebook.display.report import _chapter, _curves
from sp_notebook.display.words import _designs, _methods, _scales
from sp_notebook.display.words._checks import verdict_table
from sp_notebook.text._message import paragraph, say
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


def _versions() -> str:
    packages = (f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas", "matplotlib"))
    return ", ".join([f"sp_notebook {__version__}", f"Python {platform.python_version()}", *packages])


def to_repeat(code: str) -> list[Block]:
    """The end of the notes for the author: the code, and the versions that ran it."""
    return [Heading(say("notes.repeat")), Code(code), Text(say("notes.versions", versions=_versions()), muted=True)]


def _alone(trait: Trait) -> Traits:
    detection = trait.report.analysis.detection
    return Traits((trait,), detection.table, detection)


def of_trait(trait: Trait) -> Document:
    """Everything that can be saved of one trait."""
    return Document(
        _chapter.title(_alone(trait)),
        lambda: _chapter.chapter(_alone(trait)),
        lambda: _sheets_of_trait(trait),
        lambda: reported_effects(trait.report.analysis.answer),
        lambda: to_repeat(trait.code()),
    )


def of_traits(traits: Traits) -> Document:
    """Everything that can be saved of several traits."""
    return Document(
        _chapter.title(traits),
        lambda: _chapter.chapter(traits),
        lambda: _sheets_of_traits(traits),
        lambda: traits.stacked([reported_effects(trait.report.analysis.answer) for trait in traits.each]),
        lambda: to_repeat(traits.code()),
        [partial(_work_out, trait) for trait in traits.each],
    )


def _work_out(trait: Trait) -> object:
    """The slow records that a report reads of every trait, each of which is kept once it is worked out."""
    return trait.report.findings, trait.report.diagnosis.findings, trait.report.analysis.overturned


def _with_about(
    sheets: dict[str, pd.DataFrame], about: list[tuple[str, str]], traits: Sequence[Trait]
) -> dict[str, pd.DataFrame]:
    """The sheets and then 'about'. It says which columns are transformed, as does a comment on each heading."""
    experiments = [trait.report.analysis.experiment for trait in traits]
    if scales := listed((_scales.tested_label(own) for own in experiments if not own.scale.is_linear), len(traits)):
        for name in (name for name in _TRANSFORMED if name in sheets):
            sheets[name] = sheets[name].copy()
            sheets[name].attrs[REMARKS] = dict.fromkeys(_TRANSFORMED[name], f"Transformed: {scales}.")
            about = [*about, ("scale", f"In '{name}', these are for {scales}: {listed(_TRANSFORMED[name])}.")]
    return {**sheets, "about": about_sheet(about)}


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
    return tables | _curves.sheets(trait) | ({"gaps": gaps} if len(gaps := gaps_table(report.analysis)) else {})


def _sheets_of_trait(trait: Trait) -> dict[str, pd.DataFrame]:
    analysis, sheets = trait.report.analysis, _tables(trait)
    about = [
        ("outcome", trait.name),
        ("design", _designs.design_sentence(analysis.experiment)),
        *(("notice", str(notice)) for notice in (*notices_of_analysis(analysis), _designs.RANDOMISED)),
        ("method", analysis.method.name),
        ("recommended", _methods.recommendation(analysis)),
        ("methods", paragraph(_chapter.methods(_alone(trait)))),
        ("code", trait.code()),
        ("versions", _versions()),
    ]
    if isinstance(model := analysis.mixed, Refusal):
        about.append(("mixed model", str(model)))
    else:
        sheets |= {"mixed effects": model.effects, "mixed tests": model.tests}
        about += [("mixed model", str(notice)) for notice in notices_of_mixed(model)]
    return _with_about(sheets, about, [trait])


def _sheets_of_traits(traits: Traits) -> dict[str, pd.DataFrame]:
    every = [_tables(trait) for trait in traits.each]
    names = dict.fromkeys(name for tables in every for name in tables)
    sheets = {"summary": traits.summary, **{name: traits.stacked([t.get(name) for t in every]) for name in names}}
    if traits.failed:
        sheets["failed"] = pd.DataFrame(list(traits.failed.items()), columns=["outcome", "cause"])
    about = [("methods", paragraph(_chapter.methods(traits))), ("code", traits.code()), ("versions", _versions())]
    return _with_about(sheets, about, traits.each)
