"""The report and the tables as files."""

from __future__ import annotations

import platform
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from sp_notebook._version import __version__
from sp_notebook.analysis._gaps import gaps_table
from sp_notebook.analysis._models import Refusal
from sp_notebook.display import _files, _html, _latex, _notices, _sentences
from sp_notebook.display._blocks import Code, Heading, Text, callouts
from sp_notebook.display._findings import findings_table
from sp_notebook.display._report import Report
from sp_notebook.display._verdicts import verdict_table
from sp_notebook.display.pages import _diagnostics, _models, _result, _side_by_side


def _versions() -> str:
    packages = (f"{name} {version(name)}" for name in ("numpy", "scipy", "pandas", "matplotlib"))
    return ", ".join([f"sp_notebook {__version__}", f"Python {platform.python_version()}", *packages])


def _report(report: Report) -> bytes:
    answer = report.analysis.answer
    blocks = [
        *_result.overview(report, [Text(_result.other_method(report.analysis), muted=True)]),
        *_result.effect_pictures(answer),
        *_result.effect_tables(answer, full=True),
        *_result.means_table(answer),
        *(_models.anova(report.anova) if answer.name == "classical" else ()),
        *_side_by_side.page(report.side_by_side),
        *_diagnostics.page(report.diagnosis),
        Heading("Methods", major=True),
        Text(_sentences.methods_paragraph(report.analysis, __version__)),
        Heading("To repeat this analysis"),
        Code(report.code()),
        Text(f"Versions: {_versions()}.", muted=True),
    ]
    return _html.render(blocks, f"Split-plot analysis of {answer.experiment.outcome}").encode()


def _workbook(report: Report) -> bytes:
    answer = report.analysis.answer
    about = [
        ("outcome", answer.experiment.outcome),
        ("design", _sentences.design_sentence(report.analysis.experiment)),
        *(("notice", str(notice)) for notice in (*_notices.of_analysis(report.analysis), _sentences.RANDOMISED)),
        ("method", answer.name),
        ("recommended", _sentences.recommendation(report.analysis)),
        ("methods", _sentences.methods_paragraph(report.analysis, __version__)),
        ("code", report.code()),
        ("versions", _versions()),
    ]
    sheets = {
        "effects": answer.effects,
        "tests": answer.tests,
        "means": answer.means,
        "diagnostics": verdict_table(report.diagnosis),
        "findings": findings_table(report.findings),
    }
    if answer.name == "classical":
        sheets |= {"anova": report.anova.table, "critical differences": report.anova.critical_differences}
    if isinstance(model := report.analysis.mixed, Refusal):
        about.append(("mixed model", str(model)))
    else:
        sheets |= {"mixed effects": model.effects, "mixed tests": model.tests}
        about += [("mixed model", str(notice)) for notice in _notices.of_mixed(model)]
    if len(gaps := gaps_table(report.analysis)):
        sheets["gaps"] = gaps
    return _files.workbook_bytes({**sheets, "about": pd.DataFrame(about, columns=["item", "text"])})


def _tex(report: Report) -> bytes:
    answer = report.analysis.answer
    cautions = [
        notice.split("\nWhy")[0]
        for notice in _notices.of_analysis(report.analysis)
        if getattr(notice, "serious", False)
    ]
    blocks = [
        Heading("Methods"),
        Text(_sentences.methods_paragraph(report.analysis, __version__)),
        *callouts(cautions),
        *(_models.anova(report.anova) if answer.name == "classical" else ()),
        *_result.effect_tables(answer, full=True),
        *_result.means_table(answer),
    ]
    return _latex.render(blocks).encode()


WRITERS: dict[str, Callable[[Report], bytes]] = {
    "html": _report,
    "xlsx": _workbook,
    "csv": lambda report: _files.csv_bytes(report.analysis.answer.effects),
    "tex": _tex,
}


def save(report: Report, path: Any) -> Path:
    target, kind = _files.destination(path, WRITERS)
    return _files.write(target, WRITERS[kind](report))
