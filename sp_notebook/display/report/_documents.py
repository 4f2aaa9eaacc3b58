"""The report of one analysis, and of several traits: the page, and the tables at full precision."""

from __future__ import annotations

import platform
from importlib.metadata import version

import pandas as pd

from sp_notebook._version import __version__
from sp_notebook.analysis._fits import Refusal
from sp_notebook.analysis._gaps import gaps_table
from sp_notebook.display import _notices, _sentences
from sp_notebook.display._blocks import Block, Code, Heading, Text
from sp_notebook.display._findings import findings_table
from sp_notebook.display._traits import Trait, Traits
from sp_notebook.display._verdicts import verdict_table
from sp_notebook.display.formats._export import Document, about_sheet
from sp_notebook.display.report import _chapter


def _versions() -> str:
    packages = (f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas", "matplotlib"))
    return ", ".join([f"sp_notebook {__version__}", f"Python {platform.python_version()}", *packages])


def to_repeat(code: str) -> list[Block]:
    return [Heading("To repeat this analysis", major=True), Code(code), Text(f"Versions: {_versions()}.", muted=True)]


def of_trait(trait: Trait) -> Document:
    report = trait.report
    return Document(
        _sentences.title(report.analysis.experiment),
        lambda: _chapter.of_trait(trait),
        lambda: _sheets_of_trait(trait),
        lambda: report.analysis.answer.effects,
        lambda: to_repeat(trait.code()),
    )


def of_traits(traits: Traits) -> Document:
    return Document(
        _chapter.title(traits),
        lambda: _chapter.of_traits(traits),
        lambda: _sheets_of_traits(traits),
        lambda: traits.stacked([trait.report.analysis.answer.effects for trait in traits.each]),
        lambda: to_repeat(traits.code()),
    )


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
    if answer.experiment.covariates:
        tables |= {"slopes": answer.slopes, "adjustment": report.analysis.adjustment}
    return tables | ({"gaps": gaps} if len(gaps := gaps_table(report.analysis)) else {})


def _sheets_of_trait(trait: Trait) -> dict[str, pd.DataFrame]:
    analysis, sheets = trait.report.analysis, _tables(trait)
    about = [
        ("outcome", trait.name),
        ("design", _sentences.design_sentence(analysis.experiment)),
        *(("notice", str(notice)) for notice in (*_notices.of_analysis(analysis), _sentences.RANDOMISED)),
        ("method", analysis.method.name),
        ("recommended", _sentences.recommendation(analysis)),
        ("methods", _chapter.methods_paragraph([trait])),
        ("code", trait.code()),
        ("versions", _versions()),
    ]
    if isinstance(model := analysis.mixed, Refusal):
        about.append(("mixed model", str(model)))
    else:
        sheets |= {"mixed effects": model.effects, "mixed tests": model.tests}
        about += [("mixed model", str(notice)) for notice in _notices.of_mixed(model)]
    return {**sheets, "about": about_sheet(about)}


def _sheets_of_traits(traits: Traits) -> dict[str, pd.DataFrame]:
    every = [_tables(trait) for trait in traits.each]
    names = dict.fromkeys(name for tables in every for name in tables)
    sheets = {"summary": traits.summary, **{name: traits.stacked([t.get(name) for t in every]) for name in names}}
    if traits.failed:
        sheets["failed"] = pd.DataFrame(list(traits.failed.items()), columns=["outcome", "cause"])
    about = [("methods", _chapter.methods_paragraph(traits.each)), ("code", traits.code()), ("versions", _versions())]
    return {**sheets, "about": about_sheet(about)}
