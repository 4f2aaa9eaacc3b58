"""Direct effects and spillovers on the page of an analysis, and the page of complier effects."""

from __future__ import annotations

import numpy as np

from sp_notebook._audience import either
from sp_notebook.analysis._compliers import Compliers
from sp_notebook.analysis._spillovers import Spillovers
from sp_notebook.display import _numbers, _tables
from sp_notebook.display._blocks import Block, Bullets, Fold, Table, Text
from sp_notebook.display._pictures import spillovers_picture
from sp_notebook.display._records import Report
from sp_notebook.display.notices._uptake import weak_uptake
from sp_notebook.display.pages._parts import Part, assembled, names_in, of_notices
from sp_notebook.display.words import _scales, _spillovers
from sp_notebook.text._message import paragraph
from sp_notebook.text._words import confidence

_DEFINED = (
    "A direct effect is the treated less the untreated in one arm. A spillover is one arm less another, for people "
    "whose own treatment is the same. Rows are not adjusted for multiplicity."
)


def _who_is_treated(found: Spillovers) -> str:
    return f"The treated are those with '{found.offer.name}' at {found.offer.spoken[found.treated]}."


def _effects_table(found: Spillovers) -> Table:
    """The direct effects and spillovers, or as many of them as fit a page."""
    named, note = found.table.assign(name=_spillovers.row_names(found)), _DEFINED
    table, cut = _tables.first_rows(named, "effects", _tables.the_rest("spillovers", reported=True))
    if "ratio" not in table and (scale := _scales.on_scale(found.experiment)):
        note += f" Estimates are{scale}."
    return _tables.estimates_table(table, {"name": "Effect"}, found.answer.alpha, f"{note} {cut}")


def _complier_table(found: Compliers) -> Table:
    table = found.table.assign(name=_spillovers.row_names(found.outcome), weak=found.weak)
    number = _numbers.to_precision(table["std_error"])
    table["interval"] = _tables.intervals(table["conf_low"], table["conf_high"], number)
    table.loc[np.isinf(table["conf_low"]), "interval"] = "no bounds"
    numbers = [
        ("uptake", "Change in uptake", _numbers.fixed(2)),
        ("estimate", "Estimate", number),
        ("interval", f"{confidence(found.outcome.answer.alpha)} interval", str),
        ("std_error", "Std. error", number),
        ("p_value", "p", _numbers.p_value),
    ]
    note = (
        "Each estimate is the randomisation-based effect on the outcome over that on uptake, with Fieller's interval. "
        "Its p-value is that of the effect on the outcome."
    )
    clear = (table["p_value"] < found.outcome.answer.alpha) & ~table["weak"]
    return _tables.table_of(table, {"name": "Effect on compliers"}, numbers, clear, note)


def _uptake_table(found: Compliers) -> Table:
    (sides, arms), table = found.uptake.groups, found.uptake_by_arm
    table = table.assign(
        arm=[str(_spillovers.arm_name(found.uptake, arm)) for arm in arms],
        treated=[str(_spillovers.side_name(side)) for side in sides],
    )
    numbers = [("uptake", "Took it up", _numbers.percent), ("people", "People", _numbers.fixed(0))]
    return _tables.table_of(table, {"arm": "Arm", "treated": "Among"}, numbers)


def _assumptions() -> list[Block]:
    return [
        Text("Beyond the randomisation, complier effects rest on two assumptions that the data cannot confirm:"),
        Bullets([str(sentence) for sentence in _spillovers.ASSUMPTIONS]),
    ]


def _compliers(found: Compliers) -> Part:
    weak = weak_uptake(found)
    blocks = [_complier_table(found), *(Text(own, muted=True) for own in weak), _uptake_table(found), *_assumptions()]
    summary = f"the effects on those who took it up ('{found.column}'), the uptake in each arm, and what is assumed."
    return Part(
        findings=[str(sentence) for sentence in _spillovers.complier_finding(found)],
        folds=[Fold("Compliers", summary, blocks, ".compliers()")],
    )


def tables(found: Spillovers, compliers: Compliers | None) -> list[Block]:
    """The table of effects, and those of the compliers if uptake was given."""
    return [_effects_table(found), *((_complier_table(compliers), _uptake_table(compliers)) if compliers else ())]


def part(report: Report) -> Part:
    """The findings, picture and table of a two-stage randomisation, in place of those of its terms."""
    if not (found := report.spillovers):
        return Part()
    experiment, own = found.experiment, _compliers(report.compliers) if report.compliers else Part()
    remarks = []
    if not (report.compliers or experiment.scale.family) and (column := report.analysis.detection.uptake):
        how = either(f"use result.compliers({column!r})", "choose it in step 2")
        text = f"'{column}' may say who took up the offer. For the effect on those who did, {how}."
        remarks.append(Text(text, muted=True))
    sites = {experiment.axis(name) for name in experiment.design.site}
    return Part(
        about=[_who_is_treated(found)],
        findings=[*map(paragraph, _spillovers.findings(found, f"'{experiment.outcome}'")), *own.findings],
        remarks=remarks,
        pictures=[spillovers_picture(found)],
        tables=[_effects_table(found)],
        folds=own.folds,
        speaks_for=frozenset(term for term in experiment.terms.values() if sites.isdisjoint(term)),
    )


def compliers_page(found: Compliers) -> list[Block]:
    """The complier effects, the uptake that they rest on, and their assumptions."""
    experiment = found.outcome.experiment
    own = Part(
        about=[_who_is_treated(found.outcome), f"Uptake is '{found.column}'."],
        findings=[str(sentence) for sentence in _spillovers.complier_finding(found)],
        tables=[_complier_table(found), _uptake_table(found), *_assumptions()],
    )
    parts = [own, of_notices(weak_uptake(found))]
    return assembled(f"Complier effects on '{experiment.outcome}'", parts, [*names_in(experiment), found.column])
