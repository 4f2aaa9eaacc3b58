"""The folds of effects on the page of an analysis: of the terms, inside a factorial, and without the covariates."""

from __future__ import annotations

import math

from sp_notebook.analysis._answer import Answer, spoken
from sp_notebook.analysis._beside_control import factorial_effects
from sp_notebook.display import _tables
from sp_notebook.display._blocks import Block, Fold, Heading, Picture, Text
from sp_notebook.display._drawing import picture
from sp_notebook.display._numbers import BLANK, to_precision
from sp_notebook.display._records import Report
from sp_notebook.display._tables import EFFECT_WORDS
from sp_notebook.display.pages._parts import Part
from sp_notebook.display.words._methods import method_word
from sp_notebook.display.words._scales import on_scale
from sp_notebook.text._words import confidence, counted, quoted, whole_percent

_MOST_DRAWN = 100  # effects; a forest plot of more shows only nameless bands


def forest(answer: Answer) -> Picture:
    """The forest plot of the effects."""
    return picture(answer, "effects", f"The effects, with {confidence(answer.alpha)} intervals")


def of_terms(report: Report) -> Part:
    """The effects and, unless they say the same, the tests of whole terms."""
    answer = report.analysis.answer
    if answer.experiment.impossible.any():  # no effect averages over all the arms
        return Part()
    by = f" ({method_word(answer.method)})"
    blocks: list[Block] = [forest(answer)] if len(answer.effects) <= _MOST_DRAWN else []
    blocks += [Heading(f"Effects{by}"), _tables.effects_table(answer)]
    if len(answer.tests) == len(answer.effects):
        blocks.append(Text("Each term has one contrast, so its p-value is also the test of the whole term.", True))
    else:
        blocks += [Heading(f"Tests of whole terms{by}"), _tables.tests_table(answer.tests, answer.alpha, full=False)]
    summary = f"{counted(len(answer.effects), 'contrast')} with intervals, and the test of each term."
    return Part(folds=[Fold("Effects", summary, blocks, ".effects and .tests")])


def beside_a_control(report: Report) -> Part:
    """For a factorial plus a control, the effects inside it. Nothing for any other design."""
    analysis = report.analysis
    if not analysis.merged or not len(effects := factorial_effects(analysis.answer, analysis.merged)):
        return Part()
    shown, cut = _tables.first_rows(effects, "effects")
    note = f"The first row sets the control against the mean of the rest; the others leave the control out. {cut}"
    table = _tables.estimates_table(shown, EFFECT_WORDS, analysis.alpha, note)
    summary = "the control against the rest, and each factor without it."
    return Part(folds=[Fold("Inside the factorial", summary, [table], ".factorial_effects")])


def _change_in_width(ratio: float) -> str:
    if math.isnan(ratio):
        return BLANK
    if abs(ratio - 1) < 0.005:
        return "the same"
    return f"{whole_percent(abs(ratio - 1))} {'wider' if ratio > 1 else 'narrower'}"


def of_covariates(report: Report) -> Part:
    """The slopes, and each effect with and without the covariates. Nothing if there are none."""
    answer, experiment = report.analysis.answer, report.analysis.experiment
    if not experiment.covariates:
        return Part()
    words = {"covariate": "Covariate", "contrast": "Category", "part": "Slope"}
    words = {name: heading for name, heading in words.items() if answer.slopes[name].any()}
    slope = f"The change in '{experiment.outcome}'{on_scale(experiment)} for one unit of the covariate."
    effects = spoken(report.analysis.adjustment, experiment)
    number, (shown, note) = to_precision(effects["width"] / 4), _tables.first_rows(effects, "effects")
    numbers = [
        ("unadjusted_estimate", "Unadjusted", number),
        ("estimate", "Adjusted", number),
        ("width_ratio", "Its interval is", _change_in_width),
    ]
    if not experiment.scale.is_linear:
        note = f"Estimates are{on_scale(experiment)}. {note}".strip()
    if (effects["width_ratio"] > 1.05).any():
        note += " A slope costs replication, so it can widen an interval. Choose covariates before seeing this table."
    tables = [
        _tables.estimates_table(answer.slopes, words, answer.alpha, slope),
        _tables.table_of(shown, EFFECT_WORDS, numbers, note=note),
    ]
    fold = Fold("Covariates", "their slopes, and each effect with and without them.", tables, ".slopes and .adjustment")
    return Part(about=[f"Adjusted for {quoted(experiment.covariates.names)}."], folds=[fold])
