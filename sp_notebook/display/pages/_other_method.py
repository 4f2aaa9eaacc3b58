"""The method that a page does not show: a line on whether it agrees and how to switch, and its p-values in a fold."""

from __future__ import annotations

import math
from collections.abc import Sequence

from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._fits import Refusal, required
from sp_notebook.display._blocks import Block, Bullets, Callout, Code, Fold, Table, Text, marked
from sp_notebook.display._numbers import p_value
from sp_notebook.display._records import Report
from sp_notebook.display.findings import _terms
from sp_notebook.display.pages._layout import fullest
from sp_notebook.display.pages._parts import Part
from sp_notebook.display.words import _methods
from sp_notebook.display.words._methods import method_word
from sp_notebook.model._methods import CLASSICAL, NEYMAN, RECOMMENDED, Method
from sp_notebook.text._words import listed, p_phrase

_MOST_TERMS = 31
_MOST_NAMED = 4


def _other(analysis: Analysis) -> Method:
    return NEYMAN if analysis.method.model_based else CLASSICAL


def _differences(analyses: Sequence[Analysis]) -> list[str]:
    """Clauses for the terms on which the other method concludes otherwise."""
    gained, lost, untested = list[str](), list[str](), list[str]()
    for analysis in analyses:
        if analysis.needs_a_model or isinstance(analysis.classical, Refusal):
            continue
        shown, other = analysis.answer, required(analysis.fits().answer(_other(analysis)))
        for term, ours, theirs in zip(shown.tests["term"], shown.tests["p_value"], other.tests["p_value"], strict=True):
            name = f"'{term}' in '{analysis.experiment.outcome}'" if len(analyses) > 1 else f"'{term}'"
            if math.isnan(theirs) and not math.isnan(ours):
                untested.append(name)
            elif (theirs < analysis.alpha) != (ours < analysis.alpha):
                (gained if theirs < analysis.alpha else lost).append(f"{name} ({p_phrase(theirs)})")
    found = {"finds evidence for": gained, "finds no clear evidence for": lost, "cannot test": untested}
    return [f"{verb} {listed(names, _MOST_NAMED)}" for verb, names in found.items() if names]


def _awaits_design(analysis: Analysis) -> bool:
    """The classical answer is the better one only if the design is right."""
    found = analysis.detection
    in_doubt = found.status == "assumed" and len(found.candidates) > 1
    return in_doubt and analysis.recommended.model_based and not analysis.method.model_based


def _advice(analysis: Analysis) -> str:
    if analysis.method == analysis.recommended:
        return "The one shown suits this design better."
    how = either(f"give {setting('method', RECOMMENDED)}", "choose it in step 2")
    if _awaits_design(analysis):
        return f"Once the layout is confirmed it is the one to report: {how}."
    return f"It is the one to report for this design: {how}."


def _reasons(analysis: Analysis) -> str:
    advice = _methods.recommendation(analysis)
    if not _awaits_design(analysis):
        return advice
    stands = analysis.overturned is not None and all(own.method.model_based for own in analysis.overturned)
    why = "whose conclusions hold under every listed reading" if stands else "which depends less on the layout"
    return (
        f"Until the design is confirmed, go by the randomisation-based result, {why}. "
        f"Once it is, {advice[0].lower()}{advice[1:]}"
    )


def part(analyses: Sequence[Analysis], details: Sequence[Block], attribute: str) -> Part:
    """A disagreement stands beneath the findings, and agreement is the summary of the fold that holds `details`."""
    analysis = fullest(analyses)
    if analysis.needs_a_model:
        return Part()
    other, blocks = f"{method_word(_other(analysis))} method", [Text(_reasons(analysis)), *details]
    refused = sum(isinstance(own.classical, Refusal) for own in analyses)
    if refused == len(analyses):
        return Part(folds=[Fold("Other method", str(analysis.classical), blocks, attribute)])
    if differences := _differences(analyses):
        line = Callout(f"Unlike the one shown, the {other} {', and '.join(differences)}. {_advice(analysis)}")
        return Part(
            remarks=[line], folds=[Fold("Other method", "why they differ, and the p-values.", blocks, attribute)]
        )
    where = "wherever it can be fitted" if refused else "on every term"
    return Part(folds=[Fold("Other method", f"the {other} agrees {where}. {_advice(analysis)}", blocks, attribute)])


def of_one(report: Report) -> Part:
    """For one analysis, with both methods' p-values, each finding in full, and the line that switches."""
    analysis = report.analysis
    details: list[Block] = [_evidence_table(report), Bullets(_terms.bullets(report.findings))]
    if not isinstance(analysis.classical, Refusal):
        other = _other(analysis)
        line = analysis.detection.table.command({**analysis.arguments(), "method": other.name})
        does = "confirms the layout and gives" if analysis.detection.status == "assumed" else "gives"
        details += either([Text(f"This {does} the {method_word(other)} page:"), Code(line)], [])
    return part([analysis], details, ".findings")


def _evidence_table(report: Report) -> Table:
    """The p-value of each term by both methods."""
    findings, classical = report.findings[:_MOST_TERMS], report.analysis.classical
    doubts = {(own.term, own.method) for own in report.analysis.overturned or ()}

    def cell(term: str, method: Method, p: float) -> str:
        return marked(p, p_value, "†" if (term, method) in doubts else "") if doubts else p_value(p)

    rows = [
        [f.name, _terms.GRADES[f.grade], *(cell(f.name, by, f.p_value(by)) for by in (NEYMAN, CLASSICAL))]
        for f in findings
    ]
    note = f"Evidence is a p-value below {report.analysis.alpha:g}. Terms with evidence come first, largest on top."
    if doubts:
        note += " † Another listed reading of the design would overturn this test."
    if len(findings) < len(report.findings):
        note += f" {len(findings)} of {len(report.findings)} terms are shown."
    if isinstance(classical, Refusal):
        note += f" {classical}"
    stressed = frozenset(row for row, found in enumerate(findings) if found.evidence)
    return Table(["Term", "Evidence", "p, randomisation-based", "p, classical"], rows, 2, stressed, note)
