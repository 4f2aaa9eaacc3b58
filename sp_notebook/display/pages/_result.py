"""The page of an analysis, in sections that the form and the exports also use."""

from __future__ import annotations

from collections.abc import Sequence

from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._models import Refusal
from sp_notebook.analysis.methods._interface import Method
from sp_notebook.display import _findings, _notices, _sentences, _tables
from sp_notebook.display._blocks import Block, Bullets, Callout, Code, Heading, Table, Text, callouts
from sp_notebook.display._drawing import picture
from sp_notebook.display._report import Report
from sp_notebook.display._tables import p_value

_MOST_TERMS = 31


def overview(report: Report, to_switch: Sequence[Block] = ()) -> list[Block]:
    """`to_switch` tells how to get the recommended method, where another was used."""
    analysis = report.analysis
    notices = callouts([*_notices.of_analysis(analysis), _sentences.RANDOMISED])
    advice = Callout(_sentences.recommendation(analysis), "ok" if analysis.method == analysis.recommended else "note")
    return [
        Heading(_sentences.title(analysis.experiment), major=True),
        Text(_sentences.design_sentence(analysis.experiment)),
        *(notice for notice in notices if isinstance(notice, Callout)),
        Heading("What was found"),
        _evidence_table(report),
        advice,
        *(to_switch if analysis.method != analysis.recommended else ()),
        Bullets(_findings.bullets(report.findings)),
        *(notice for notice in notices if not isinstance(notice, Callout)),
    ]


def _evidence_table(report: Report) -> Table:
    findings, classical = report.findings[:_MOST_TERMS], report.analysis.classical
    rows = [[f.name, _findings.GRADES[f.grade], p_value(f.p_neyman), p_value(f.p_classical)] for f in findings]
    note = f"Evidence is a p-value below {report.analysis.alpha:g}. Terms with evidence come first, largest on top."
    note += f" {len(findings)} of {len(report.findings)} terms are shown." * (len(findings) < len(report.findings))
    note += f" {classical}" if isinstance(classical, Refusal) else ""
    marked = frozenset(row for row, found in enumerate(findings) if found.evidence)
    return Table(["Term", "Evidence", "p, randomisation-based", "p, classical"], rows, 2, marked, note)


def effect_tables(answer: Answer[Method], full: bool) -> list[Block]:
    by = f" ({_tables.METHOD_WORDS[answer.name]})"
    blocks: list[Block] = [Heading(f"Effects{by}"), _tables.effects_table(answer, full)]
    if not full and len(answer.tests) == len(answer.effects):
        return [*blocks, Text("Each term has one contrast, so its p-value is also the test of the whole term.", True)]
    return [*blocks, Heading(f"Tests of whole terms{by}"), _tables.tests_table(answer.tests, answer.alpha, full)]


def means_table(answer: Answer[Method]) -> list[Block]:
    words = {column: factor.name for column, factor in zip(answer.means, answer.experiment.factors, strict=False)}
    return [
        Heading(f"Treatment means ({_tables.METHOD_WORDS[answer.name]})"),
        _tables.estimates_table(answer.means, words, answer.alpha),
    ]


def effect_pictures(answer: Answer[Method]) -> list[Block]:
    return [picture(answer, "both", "A forest plot of the effects, and an interaction plot of the treatment means")]


def page(report: Report) -> list[Block]:
    analysis = report.analysis
    line = analysis.detection.table.command({**analysis.arguments(), "method": analysis.recommended})
    to_switch: list[Block] = [
        Text(f"{other_method(analysis)} This gives the recommended ones:", muted=True),
        Code(line),
    ]
    return [
        *overview(report, to_switch),
        *effect_pictures(analysis.answer),
        *effect_tables(analysis.answer, full=False),
    ]


def other_method(analysis: Analysis) -> str:
    return f"The plots and tables below are {_tables.METHOD_WORDS[analysis.method]}."
