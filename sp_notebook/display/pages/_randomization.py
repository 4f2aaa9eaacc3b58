"""Randomisation tests."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from sp_notebook._audience import either
from sp_notebook._errors import Notice, caution
from sp_notebook.checks._randomization import Rerandomized
from sp_notebook.checks._reruns import redraws_shares
from sp_notebook.display import _numbers
from sp_notebook.display._blocks import Block, Bullets, Fold, Text
from sp_notebook.display._numbers import fixed
from sp_notebook.display._tables import table_of
from sp_notebook.display.pages._parts import Part, assembled, names_in, of_notices
from sp_notebook.display.words._designs import plots_word
from sp_notebook.display.words._methods import method_word
from sp_notebook.display.words._scales import on_scale
from sp_notebook.text._words import figure, p_phrase, quoted


def notices(test: Rerandomized) -> tuple[Notice, ...]:
    """What the tests can and cannot show in this design."""
    return (*map(caution, _cautions(test)), *map(Notice, _notes(test)))


def _cautions(test: Rerandomized) -> Iterator[str]:
    alpha = test.analysis.alpha
    if len(hopeless := test.table["term"][test.table["smallest_p"] > alpha]):
        yield (
            f"No data could give {quoted(hopeless)} a p-value below {alpha:g} with so few assignments or draws, so a "
            "large one says nothing about the effect."
        )
    if test.analysis.experiment.options.random_sites:
        yield (
            "These tests re-randomise the plots inside each site, so they ask whether a factor had any effect at "
            "these sites. For sites in general, go by the analysis."
        )


def _notes(test: Rerandomized) -> Iterator[str]:
    experiment = test.analysis.experiment
    plots = plots_word(experiment)
    yield (
        "Each p-value is exact for its sharp null. For an interaction that is a stronger claim than "
        "'no interaction', so a small p-value there may also reflect a main effect that varies."
    )
    if names := experiment.design.site + experiment.design.repeated:
        yield (
            f"Nobody randomised {quoted(names)}, so {'it gets' if len(names) == 1 else 'they get'} no such test. "
            "The other tests hold for the sites or times that you have, and say nothing of others."
        )
    if experiment.as_run.incomplete_block:
        yield (
            f"The {plots} trade treatments only inside their incomplete blocks, and F is taken of the outcome less "
            "those blocks' means."
        )
    if experiment.as_run.crossed_block:
        yield (
            f"The {plots}' treatments are re-randomised by reordering the rows and the columns of the square. "
            "Each pair of orders counts as an assignment, though several give the same square."
        )
    if experiment.covariates:
        yield "Covariates stay with their units, and every re-run is adjusted for them afresh."
    if experiment.scale.total is not None or experiment.scale.exposure is not None:
        yield "Each count stays with what it is out of, or with its exposure."
    if not experiment.scale.is_linear:
        yield f"The statistics are{on_scale(experiment)}."
    if test.analysis.method.model_based:
        yield "F is the randomisation-based statistic, so these tests rest on no classical assumption."
    if experiment.has_gaps:
        yield "The gaps stay where they are: only plots with the same gaps trade treatments."
    if experiment.shares_follow_arm and not redraws_shares(experiment, test.sub_samples):
        yield (
            "The arms divide their whole plots in different shares. Each whole plot keeps the division it "
            "had, so the tests of whole-plot terms hold if no factor affects any unit, and roughly otherwise."
        )
    if experiment.counts.max() > 1 and test.sub_samples:
        yield "Rows that share a plot and a treatment move together, as sub-samples of one plot."
    elif experiment.counts.max() > 1:
        how = either("give sub_samples=True", "average them first")
        yield f"Each row is re-randomised on its own. If rows are sub-samples, {how}."


def _chance(value: float) -> str:
    return figure(value, 2) if value < 0.00009 else fixed(4)(value)


def _finding(test: Rerandomized, row: Any) -> str:
    experiment, alpha = test.analysis.experiment, test.analysis.alpha
    *others, last = (experiment.factors[axis].name for axis in experiment.terms[row.term])
    if math.isnan(row.p_value):
        return f"'{row.term}': {row.sharp_null}."
    p = p_phrase(row.p_value)
    if row.smallest_p > alpha:
        return f"'{row.term}' cannot be judged ({p}): no data could give less than {figure(row.smallest_p, 2)}."
    if others:
        claim = f"the effect of '{last}' depends on {quoted(others)}"
    else:
        claim = f"'{last}' affects '{experiment.outcome}'"
    return f"There is {'evidence' if row.p_value < alpha else 'no clear evidence'} that {claim} ({p})."


def _nulls_with_shares(test: Rerandomized) -> list[Block]:
    """What a two-stage randomisation's tests can show, which is less than the names of their terms suggest."""
    experiment = test.analysis.experiment
    if not redraws_shares(experiment, test.sub_samples):
        return []
    arm, offer = quoted(experiment.design.whole_plot_factors), quoted(experiment.design.sub_plot_factors)
    return [
        Text(
            f"Each arm keeps its own share of treated people. The test of {offer} redraws who is treated inside each "
            "whole plot; its null is that, at the share they had, this changes nobody's outcome. The tests that "
            f"involve {arm} redraw both stages; their null is that neither the share nor the treatment affects "
            "anybody. They look for spillovers, but are exact only if there is no direct effect either."
        )
    ]


def _which_to_report(test: Rerandomized, theirs: pd.Series) -> Text:
    table, alpha = test.table, test.analysis.alpha
    same_question = not test.analysis.experiment.options.random_sites
    judged = (table["smallest_p"] <= alpha) & theirs.notna() & same_question
    differ = table["term"][judged & ((table["p_value"] < alpha) != (theirs < alpha))]
    if len(differ):
        verdict = f"The analysis concludes otherwise for {quoted(differ)}: report both p-values there, as not settled."
    elif judged.any():
        verdict = (
            "The analysis concludes the same. Report its p-values, which go with its intervals, and these as a check."
        )
    else:
        verdict = "Report the p-values of the analysis."
    return Text(
        f"{verdict} The p-values differ because these count re-randomisations and ask whether a factor affects any "
        "unit at all, while the analysis uses the F distribution and asks whether the effect is zero on average."
    )


def _hypotheses(table: pd.DataFrame) -> Bullets:
    """Each sharp null once, with the terms whose statistics test it."""
    items = []
    for null, terms in table[table["draws"] > 0].groupby("sharp_null", sort=False)["term"]:
        text = f"That {null}."
        if len(terms) > 1:
            text += (
                f" The statistics of {quoted(terms)} each look for a different kind of departure from it, so their "
                "p-values differ."
            )
        items.append(text)
    return Bullets(items)


def _assignments(row: Any) -> str:
    if not row.draws:
        return _numbers.BLANK
    if row.exact:
        return f"all {row.draws:,}"
    return f"{row.draws:,} of {fixed(0)(row.assignments) if row.assignments < 1e9 else 'over a billion'}"


def page(test: Rerandomized) -> list[Block]:
    """A sentence for each term, which p-value to report, and the table of both."""
    analysis, rows = test.analysis, list(test.table.itertuples())
    frame = test.table.assign(used=[_assignments(row) for row in rows], theirs=analysis.answer.tests["p_value"])
    numbers = [
        ("statistic", "F", fixed(2)),
        ("p_value", "p, re-randomised", _chance),
        ("theirs", f"p, {method_word(analysis.method)} analysis", _numbers.p_value),
        ("smallest_p", "Smallest possible p", _chance),
        ("used", "Assignments tried", str),
    ]
    summary = "the sharp null of each test, which is that a factor has no effect on any unit."
    own = Part(
        about=[
            "How often would re-randomising the treatments give a result as striking as yours, if they did nothing?"
        ],
        findings=[_finding(test, row) for row in rows],
        remarks=[*_nulls_with_shares(test), _which_to_report(test, frame["theirs"])],
        tables=[table_of(frame, {"term": "Term"}, numbers, frame["p_value"] < analysis.alpha)],
        folds=[Fold("What is tested", summary, [_hypotheses(test.table)], ".table")],
    )
    return assembled("Randomisation tests", [own, of_notices(notices(test))], names_in(analysis.experiment))
