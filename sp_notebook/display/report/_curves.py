"""What a report says of the response to a dose."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from sp_notebook.analysis._answer import labelled
from sp_notebook.display._blocks import Picture, Table
from sp_notebook.display._records import Trait
from sp_notebook.display.report._curve_tables import curve_picture, equations_table, trends_table
from sp_notebook.display.report._prose import Paragraph
from sp_notebook.display.words._curves import has_halfway_dose, has_rivals, marked_doses, words_by_group
from sp_notebook.text._message import Message

_MOST_TOLD = 4  # curves of one dose, that each get their sentences
_SHEETS = {"curve tests": "tests", "curve coefficients": "coefficients", "curve optima": "optimum"}


def methods(trait: Trait) -> Iterator[Message]:
    """How the curves were fitted and chosen, and how their optima were found."""
    for response in trait.report.curves:
        factor, shapes = response.factor.name, {curve.shape for curve in response.curves if curve}
        if not shapes:
            yield Message("curve_methods.none_fitted", factor=factor)
            continue
        yield Message("curve_methods.trends", factor=factor)
        if response.chosen:
            yield Message("curve_methods.chosen", factor=factor)
        else:
            yield Message("curve_methods.given", factor=factor, shape=Message(f"shape.{next(iter(shapes)).name}"))
        if response.price_ratio:
            yield Message("curve_methods.economic", factor=factor, price=response.price_ratio)
        if any(own.status == "found" for own in response.optima):
            yield Message("curve_methods.intervals")
        if has_halfway_dose(response):
            yield Message("curve_methods.half")
        if response.chosen and any(own.status == "found" for own in marked_doses(response)):
            yield Message("curve_methods.widened")


def results(trait: Trait) -> Iterator[Paragraph]:
    """For each dose: its tests, its equations and what each curve shows; then a paragraph for its figure."""
    for response in trait.report.curves:
        factor, by, groups = response.factor.name, response.margins.by_names, words_by_group(response)
        sentences = [Message("curve.see_trends", factor=factor, table=trends_table(response))]
        if any(response.curves):
            key = "curve.see_equations" if by else "curve.see_equation"
            sentences.append(Message(key, by=by, table=equations_table(response)))
        if by and not any(response.curves):
            sentences.append(Message("curve.none_at_all", by=by))
        elif len(groups) <= _MOST_TOLD:
            sentences += (sentence for own in groups for sentence in own.sentences(response.averaged_over, brief=True))
        elif has_rivals(response):
            sentences.append(Message("curve.rivals"))
        yield sentences
        if any(response.curves):
            yield [Message("curve.see_figure", factor=factor, figure=curve_picture(response))]


def equations(trait: Trait) -> list[Table]:
    """The table of equations of each dose that has any."""
    return [equations_table(response) for response in trait.report.curves if any(response.curves)]


def curve_pictures(trait: Trait) -> list[Picture]:
    """The figure of each dose that has a curve."""
    return [curve_picture(response) for response in trait.report.curves if any(response.curves)]


def sheets(trait: Trait) -> dict[str, pd.DataFrame]:
    """The curves' tables at full precision, each led by the name of its dose."""
    found = {}
    for sheet, attribute in _SHEETS.items():
        each = ((response.factor.name, getattr(response, attribute)) for response in trait.report.curves)
        if tables := [labelled({"factor": name}, dict(table.items())) for name, table in each if len(table)]:
            found[sheet] = pd.concat(tables, ignore_index=True)
    return found
