"""The tables of a dose's curves, which a page and a report share."""

from __future__ import annotations

import pandas as pd

from sp_notebook.analysis._curves import LACK_OF_FIT, DoseResponse
from sp_notebook.display._blocks import Picture, Table, marked
from sp_notebook.display._drawing import picture
from sp_notebook.display._numbers import BLANK, fixed
from sp_notebook.display.report._anova_tables import f_table
from sp_notebook.display.words import _curves, _scales
from sp_notebook.display.words._equations import equation
from sp_notebook.text._language import current_language
from sp_notebook.text._message import Message, paragraph, say


def _subject(response: DoseResponse) -> dict[str, str]:
    return {"trait": _scales.outcome_label(response.answer.experiment), "factor": response.factor.name}


def _levels(response: DoseResponse, group: int) -> list[str]:
    return [*map(current_language().level, response.levels_of(group))]


def _sources(tests: pd.DataFrame, section: str, **facts: Message) -> list[str]:
    return [say(f"{section}.{source.replace(' ', '_')}", **facts) for source in tests["source"]]


def trends_table(response: DoseResponse) -> Table:
    """The tests of the polynomial trends and of the lack of fit, group by group."""
    by, labels = response.margins.by_names, []
    for group in response.order:
        shape = Message(f"shape.{response.tested_curves[group].shape.name}")
        for at, source in enumerate(_sources(response.tests_by_group[group], "trend", shape=shape)):
            labels.append([*([""] * len(by) if at else _levels(response, group)), source])
    tests = pd.concat([response.tests_by_group[group] for group in response.order])
    note = say("curve.key_trends") if (tests["source"] == LACK_OF_FIT).any() else ""
    return f_table([*by, say("heading.source")], labels, tests, say("curve.trends", **_subject(response)), note)


def differences_table(response: DoseResponse) -> Table:
    """The tests of whether the groups' curves differ."""
    labels = [[source] for source in _sources(response.differences, "difference")]
    caption = say("curve.differences", by=response.margins.by_names, **_subject(response))
    return f_table([say("heading.source")], labels, response.differences, caption)


def equations_table(response: DoseResponse) -> Table:
    """Each curve's equation and R², and the dose that it singles out, if that lies within the doses tried."""
    by, doses = response.margins.by_names, _curves.marked_doses(response)
    dose, height = _curves.dose_style(response), _curves.response_style(response)
    located, rows = any(own.status == "found" for own in doses), []
    for group in response.order:
        curve, found = response.curves[group], doses[group]
        row = [equation(curve), marked(curve.r_squared, fixed(3))] if curve else [say("curve.no_equation"), BLANK]
        if found.status == "found":
            row += [dose(found.dose), str(_curves.bounds(found, response.groups[group], dose))]
            row.append(height(found.response))
        elif located:
            row += [BLANK] * 3
        rows.append([*_levels(response, group), *row])
    headings = [*by, say("curve.equation"), "R²"]
    if located:
        name = say("words.capital", words=_curves.marked_name(response))
        headings += [name, say("heading.interval", level=1 - response.answer.alpha), "ŷ"]
    note = [Message("curve.key_equation", **_subject(response) | {"factor": _curves.dose_label(response)})]
    if located and not all(own.status == "found" for own in doses):
        note.append(Message("curve.key_dash"))
    caption = say("curve.equations", count=len(rows), **_subject(response))
    return Table(headings, rows, len(by) + 1, note=paragraph(note), caption=caption)


def curve_picture(response: DoseResponse) -> Picture:
    """The figure of the means and their curves, with a caption that says how to read it."""
    return picture(response, "curves", _curves.caption(response), captioned=True)
