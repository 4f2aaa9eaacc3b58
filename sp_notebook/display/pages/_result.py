"""The tables of effects, means and covariates that the pages of an analysis share."""

from __future__ import annotations

import math

from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._answer import Answer, in_order, spoken
from sp_notebook.analysis._beside_control import factorial_effects
from sp_notebook.display import _numbers, _tables
from sp_notebook.display._blocks import Block, Heading, Text
from sp_notebook.display._tables import COMPACT_ROWS
from sp_notebook.display.words import _scales
from sp_notebook.display.words._methods import method_word
from sp_notebook.text._words import whole_percent


def effect_tables(answer: Answer, full: bool) -> list[Block]:
    """The effects and, unless they say the same, the tests of whole terms."""
    by = f" ({method_word(answer.method)})"
    blocks: list[Block] = [Heading(f"Effects{by}"), _tables.effects_table(answer, full)]
    if not full and len(answer.tests) == len(answer.effects):
        return [*blocks, Text("Each term has one contrast, so its p-value is also the test of the whole term.", True)]
    return [*blocks, Heading(f"Tests of whole terms{by}"), _tables.tests_table(answer.tests, answer.alpha, full)]


def means_table(answer: Answer) -> list[Block]:
    """Every treatment mean with its interval, under a heading."""
    experiment = answer.experiment
    plain = (word := _scales.mean_word(experiment)) in ("mean", "proportion")
    note = "" if plain else f"Each is the {word} of {_scales.outcome_label(experiment)}."
    return [
        Heading(f"Treatment means ({method_word(answer.method)})"),
        _tables.means_table(answer, in_order(answer.means, experiment.factors), note),
    ]


def factorial_table(analysis: Analysis) -> list[Block]:
    """For a factorial plus a control, the effects inside it. Nothing for any other design."""
    if not analysis.merged or not len(table := factorial_effects(analysis.answer, analysis.merged)):
        return []
    note = "The first row sets the control against the mean of the rest; the others leave the control out."
    if len(table) > COMPACT_ROWS:
        note += f" The first {COMPACT_ROWS} of {len(table):,} effects."
    words = {"term": "Term", "contrast": "Contrast"}
    shown = _tables.estimates_table(table.head(COMPACT_ROWS), words, analysis.alpha, note)
    return [Heading("Effects inside the factorial"), shown]


def covariate_tables(analysis: Analysis) -> list[Block]:
    """The slopes, and each effect with and without the covariates. Nothing if there are none."""
    answer, experiment = analysis.answer, analysis.experiment
    if not experiment.covariates:
        return []
    words = {"covariate": "Covariate", "contrast": "Category", "part": "Slope"}
    words = {name: heading for name, heading in words.items() if answer.slopes[name].any()}
    slope = f"The change in '{experiment.outcome}'{_scales.on_scale(experiment)} for one unit of the covariate."
    table = spoken(analysis.adjustment, experiment)
    number, change = _numbers.to_precision(table["width"] / 4), table["width_ratio"] - 1
    table["change"] = [
        _numbers.BLANK
        if math.isnan(own)
        else f"{whole_percent(abs(own))} {'wider' if own > 0 else 'narrower'}"
        if abs(own) >= 0.005
        else "the same"
        for own in change
    ]
    numbers = [
        ("unadjusted_estimate", "Unadjusted", number),
        ("estimate", "Adjusted", number),
        ("change", "Its interval is", str),
    ]
    note = f"Estimates are{_scales.on_scale(experiment)}. " if not experiment.scale.is_linear else ""
    if len(table) > COMPACT_ROWS:
        note += f"The first {COMPACT_ROWS} of {len(table):,} effects. "
    if (change > 0.05).any():
        note += "A slope costs replication, so it can widen an interval. Choose covariates before seeing this table."
    return [
        Heading("What the covariates did"),
        _tables.estimates_table(answer.slopes, words, answer.alpha, slope),
        _tables.table_of(
            table.head(COMPACT_ROWS), {"term": "Term", "contrast": "Contrast"}, numbers, note=note.strip()
        ),
    ]
