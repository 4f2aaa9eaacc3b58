"""The page of a dose's curves, and what they add to the page of an analysis."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sp_notebook._audience import either
from sp_notebook._code import argument, setting
from sp_notebook.analysis._curves import DoseResponse, shape_setting
from sp_notebook.analysis._ranking import MANY_LEVELS
from sp_notebook.display import _numbers, _tables
from sp_notebook.display._blocks import Block, Fold, Table, Text
from sp_notebook.display._records import Report
from sp_notebook.display.pages._parts import Part, assembled, names_in
from sp_notebook.display.report._curve_tables import curve_picture, differences_table, equations_table, trends_table
from sp_notebook.display.words import _curves
from sp_notebook.display.words._curves import CurveWords, has_rivals, rivals_of, words_by_group
from sp_notebook.display.words._equations import equation
from sp_notebook.display.words._methods import method_word
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._curve_shapes import MITSCHERLICH
from sp_notebook.text._message import paragraph, say
from sp_notebook.text._words import confidence, counted, p_phrase, quoted

_MOST_TOLD = 3  # groups, in the one finding that an analysis's page has for a dose
_MOST_FINDINGS = 12
_MOST_DRAWN = 12


def _whether_they_differ(response: DoseResponse) -> Iterator[str]:
    if response.differences.empty:
        return
    p_value, by = float(response.differences["p_value"].iloc[-1]), quoted(response.margins.by_names)
    if p_value < response.answer.alpha:
        yield f"The curves differ with {by} by more than their heights ({p_phrase(p_value)})."
    elif p_value >= response.answer.alpha:
        yield f"The curves do not clearly differ with {by}, apart from their heights ({p_phrase(p_value)})."


def _ways_out(response: DoseResponse, in_analysis: bool) -> Iterator[str]:
    """What the reader can do where no optimum is given, from the page of an analysis or from that of a curve."""
    name = response.factor.name
    if not all(response.curves):
        shape = shape_setting(name, "quadratic", in_analysis)
        yield f"Where no curve fits, compare the means. To draw one all the same, give a shape, such as {shape}."
    elif any(curve and curve.lacks_fit for curve in response.curves):
        yield "Ask for no shape, to get the simplest that fits."
    elif has_rivals(response):
        yield "If your field has a usual shape, give it for a narrower interval."
    price = either(argument("price_ratio") if in_analysis else "price_ratio", "the two prices")
    if response.is_time:
        yield f"'{name}' says when or where the plots were measured, so it has no optimum."
    elif any(own.status == "no maximum" for own in response.optima):
        yield f"For the dose that pays best, give {price}."
    elif not response.price_ratio and any(MITSCHERLICH in rivals_of(own) for own in response.optima):
        yield (
            "A Mitscherlich curve never stops rising, which leaves the interval with no upper end. For the dose that "
            f"pays best, give {price}."
        )


def _how_fitted(response: DoseResponse) -> str:
    method = method_word(response.answer.method)
    text = f"Fitted to the means, with {method} errors."
    if response.chosen and any(response.curves):
        text += " The shape was chosen from the data. Only the interval of a dose allows for that."
    return text


def _coefficients(response: DoseResponse) -> Table:
    table, style = response.coefficients, _numbers.general
    words = dict(zip(table, response.margins.by_names, strict=False)) | {"term": "Term"}
    table = table.assign(_interval=_tables.intervals(table["conf_low"], table["conf_high"], style))
    interval = ("_interval", f"{confidence(response.answer.alpha)} interval", str)
    scale = response.answer.grid.scale.tested_on
    note = f"The curve is fitted {say(f'scale.{scale}')}." if scale else ""
    numbers: list[_tables.Numbers] = [("estimate", "Estimate", style), interval, ("std_error", "Std. error", style)]
    return _tables.table_of(table, words, numbers, note=note)


def page(response: DoseResponse) -> list[Block]:
    """The page of `result.curve`."""
    experiment, groups = response.answer.experiment, words_by_group(response, in_quotes=True)
    findings = [paragraph(own.sentences(response.averaged_over)) for own in groups[:_MOST_FINDINGS]]
    if len(groups) > _MOST_FINDINGS:
        findings.append(f"The table has all {len(groups):,} curves.")
    summary = "the linear, quadratic and cubic trends, and the lack of fit."
    folds = [Fold("Tests", summary, [trends_table(response)], ".tests")]
    if not response.differences.empty:
        summary = "in which trends the curves differ."
        folds.append(Fold("Differences", summary, [differences_table(response)], ".differences"))
    if any(response.curves):
        folds.append(Fold("Coefficients", "with their intervals.", [_coefficients(response)], ".coefficients"))
    own = Part(
        about=[_how_fitted(response)],
        findings=[*_whether_they_differ(response), *findings],
        remarks=[Text(advice, muted=True)] if (advice := paragraph(_ways_out(response, in_analysis=False))) else [],
        pictures=[curve_picture(response)] if len(groups) <= _MOST_DRAWN else [],
        tables=[equations_table(response)] if any(response.curves) else [],
        folds=folds,
    )
    return assembled(f"Response of '{experiment.outcome}' to '{response.factor.name}'", [own], names_in(experiment))


def _in_a_clause(words: CurveWords) -> str:
    """What most sets one group's curve apart: a dose that it singles out, or its slope, or else its course."""
    response = words.response
    if words.curve is None or words.curve.lacks_fit:
        told = "no curve fits" if response.chosen else "the shape does not fit"
    elif response.price_ratio or _curves.marked_doses(response)[words.group].status == "found":
        told = "; ".join(map(str, words.doses(brief=True)))
    elif slope := words.slope():
        told = f"it has {slope}"
    elif "first" in (course := words.course().facts):
        told = f"it runs from {course['first']} to {course['last']} along {course['shape']}"
    else:
        told = "it shows no clear trend"
    return f"with {quoted(response.levels_of(words.group))}, {told}"


def _range_of_changes(response: DoseResponse) -> str:
    """A sentence on the groups whose means change least and most from their lowest dose to their highest."""
    style, back = _curves.response_style(response), response.answer.grid.scale.back
    changes = [float(np.diff(back(data.estimates.estimate[[0, -1]]))[0]) for data in response.groups]

    def change_in(group: int) -> str:
        levels = zip(response.margins.by_names, response.levels_of(group), strict=True)
        return f"{style(changes[group])} at {', '.join(f'{name} = {level}' for name, level in levels)}"

    least, most = map(change_in, np.argsort(changes)[[0, -1]])
    ends = f"the lowest '{response.factor.name}' to the highest"
    return f"The change in the mean from {ends} runs from {least} to {most}."


def _finding(response: DoseResponse) -> str:
    """The one finding that stands for a dose, and for its interactions with the factors that it is drawn by."""
    groups = words_by_group(response, in_quotes=True)
    if len(groups) == 1:
        return paragraph(groups[0].sentences(response.averaged_over, brief=True))
    return paragraph([_of_several(response, groups), say("curve.rivals") if has_rivals(response) else None])


def _of_several(response: DoseResponse, groups: list[CurveWords]) -> str:
    outcome, by = response.answer.experiment.outcome, quoted(response.margins.by_names)
    lead = f"The response of '{outcome}' to '{response.factor.name}' depends on {by}"
    if len(groups) <= _MOST_TOLD:
        return f"{lead}: {'; '.join(map(_in_a_clause, groups))}."
    doses = [own.dose for own in _curves.marked_doses(response) if own.status == "found"]
    if 2 * len(doses) < len(groups):
        return f"{lead}. {_range_of_changes(response)}"
    low, high = map(_curves.dose_style(response), (min(doses), max(doses)))
    where = f"is {low}" if low == high else f"runs from {low} to {high}"
    among = f"among the {len(groups)} curves"
    if len(doses) < len(groups):
        among = f"for the {len(doses)} of {len(groups)} curves that have one within the doses tried"
    return f"{lead}. The {_curves.marked_name(response)} {where} {among}; the figure has each one's interval."


def _fold(response: DoseResponse, with_picture: bool) -> Fold:
    name, by, (first, *others) = response.factor.name, list(response.margins.by_names), response.curves
    if not any(response.curves):
        summary = f"no simple one fits the means over '{name}'."
    elif others or first is None:
        summary = f"{counted(sum(map(bool, response.curves)), 'equation')} in '{name}', and their tests."
    else:
        summary = f"{equation(first)}, where x is '{name}'."
    groups = words_by_group(response, in_quotes=True)
    blocks: list[Block] = [Text(paragraph(one for own in groups for one in own.sentences(response.averaged_over)))]
    if any(response.curves):
        blocks += [curve_picture(response), equations_table(response)] if with_picture else [equations_table(response)]
    switch = either(f"give {setting('curves', False)}", "choose that among the options")
    advice = [_how_fitted(response), *_ways_out(response, in_analysis=True), f"To do without the curve, {switch}."]
    blocks += [trends_table(response), Text(paragraph(advice), muted=True)]
    return Fold("Curve", summary, blocks, f".curve({name!r}, by={by!r})" if by else f".curve({name!r})")


def part(report: Report) -> Part:
    """A dose that shows an effect, or whose curve was asked for, has its finding; the first also has the picture."""
    experiment = report.analysis.experiment
    asked = experiment.options.curves is not None
    findings, pictures, folds, spoken_for = [], list[Block](), [], set[Term]()
    ranked = any(len(own.levels) > MANY_LEVELS and own.name not in report.curved for own in experiment.factors)
    for response in report.curves:
        wanted = asked or response.price_ratio > 0
        leads = response.shows_an_effect or (wanted and any(response.curves))
        if leads and (wanted or not spoken_for & response.terms):
            findings.append(_finding(response))
            spoken_for |= response.terms
        # Many courses in time are compared more easily in the plot of the means than in a panel each.
        in_panels = response.is_time and len(response.groups) > _MOST_TOLD
        drawn = leads and not (pictures or ranked or in_panels)
        if drawn:
            pictures.append(curve_picture(response))
        folds.append(_fold(response, with_picture=not drawn))
    return Part(findings=findings, pictures=pictures, folds=folds, speaks_for=frozenset(spoken_for))
