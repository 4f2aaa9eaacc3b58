"""The page of an analysis, in sections that the form and the exports also use."""

from __future__ import annotations

from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis.methods._interface import Method
from sp_notebook.display import _notices, _sentences, _tables
from sp_notebook.display._blocks import Block, Bullets, Heading, Text, callouts
from sp_notebook.display._drawing import picture
from sp_notebook.display._report import Report


def overview(analysis: Analysis) -> list[Block]:
    answer = analysis.neyman
    return [
        Heading(f"Split-plot analysis of '{analysis.experiment.outcome}'", major=True),
        Text(_sentences.design_sentence(analysis.experiment)),
        *callouts([*_notices.of_analysis(analysis), _sentences.RANDOMISED]),
        Heading("What was found"),
        Bullets(_sentences.findings(analysis.experiment, answer.effects, answer.tests, answer.alpha)),
    ]


def effect_tables(answer: Answer[Method], full: bool) -> list[Block]:
    blocks: list[Block] = [Heading("Effects"), _tables.effects_table(answer.effects, answer.alpha, full)]
    if not full and len(answer.tests) == len(answer.effects):
        return [*blocks, Text("Each term has one contrast, so its p-value is also the test of the whole term.", True)]
    return [*blocks, Heading("Tests of whole terms"), _tables.tests_table(answer.tests, answer.alpha, full)]


def means_table(answer: Answer[Method]) -> list[Block]:
    words = {column: factor.name for column, factor in zip(answer.means, answer.experiment.factors, strict=False)}
    return [Heading("Treatment means"), _tables.estimates_table(answer.means, words, answer.alpha)]


def effect_pictures(answer: Answer[Method]) -> list[Block]:
    return [picture(answer, "both", "A forest plot of the effects, and an interaction plot of the treatment means")]


def page(report: Report) -> list[Block]:
    answer = report.analysis.neyman
    return [*overview(report.analysis), *effect_pictures(answer), *effect_tables(answer, full=False)]
