"""What was found of each term of an analysis, by both methods, as a person would write it."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from sp_notebook._arrays import antilog
from sp_notebook.analysis._findings import Difference, TermFinding
from sp_notebook.analysis._other_readings import Overturned
from sp_notebook.analysis._ranking import MANY_LEVELS
from sp_notebook.design._design import has_one_stage
from sp_notebook.design._factor import Factor
from sp_notebook.display._numbers import NumberStyle, to_precision
from sp_notebook.display.words import _scales
from sp_notebook.display.words._levels import levels_covered
from sp_notebook.display.words._methods import method_word
from sp_notebook.display.words._ratios import ratio_words, spoken_style, too_few_events
from sp_notebook.inference._families import BINOMIAL, COUNT
from sp_notebook.model._methods import CLASSICAL, NEYMAN
from sp_notebook.text._message import Message
from sp_notebook.text._words import confidence, counted, figure, listed, p_phrase, quoted, rounded

_FEW_TERMS = 7  # past this many, the interactions without evidence share one sentence
_MOST_SENTENCES = 15
_MOST_NAMED = 12  # levels in one sentence; the rest are counted

_NO_INTERVAL = "the same in every replicate, so it has no interval"

GRADES = {
    "both": "Both methods agree",
    CLASSICAL.name: "Only with constant effects",
    NEYMAN.name: "Only by the randomisation",
    "neither": "Neither method",
    "untested": "Could not be tested",
}


def findings_table(findings: list[TermFinding]) -> pd.DataFrame:
    """The table that `Result.findings` gives, with a row and a sentence for each term."""
    rows = [
        (f.name, f.p_value(NEYMAN), f.p_value(CLASSICAL), f.grade, f.size, _sentence(f), bool(f.overturned))
        for f in findings
    ]
    columns = ["term", "p_neyman", "p_classical", "evidence", "size", "finding", "depends_on_design"]
    return pd.DataFrame(rows, columns=columns)


def bullets(findings: list[TermFinding]) -> list[str]:
    """A sentence for each term. Of many, the interactions without evidence share one, and the smallest are cut."""
    quiet = [f for f in findings if len(findings) > _FEW_TERMS and len(f.term) > 1 and not (f.evidence or f.overturned)]
    told = [found for found in findings if found not in quiet]
    out = [_sentence(found) for found in told[:_MOST_SENTENCES]]
    if cut := told[_MOST_SENTENCES:]:
        out.append(
            f"This list is cut: {counted(len(cut), 'smaller term')}, {sum(f.evidence for f in cut)} with evidence, "
            f"{'is' if len(cut) == 1 else 'are'} not described. The table of tests has every term."
        )
    if quiet:
        averaged = " when averaged over the other factors" if any(found.averaged_over for found in quiet) else ""
        out.append(
            f"{counted(len(quiet), 'other interaction')}: no clear evidence{averaged}. "
            f"Among {len(findings)} terms, about "
            f"{rounded(len(findings) * findings[0].answer.alpha, '.1f')} would pass by chance alone."
        )
    return out


def _sentence(found: TermFinding) -> str:
    """All that there is to say of one term, by both methods."""
    text = with_scope(found, _conclusion(found))
    return f"{text} {_overturning(found.overturned)}" if found.overturned else text


def with_scope(found: TermFinding, text: str) -> str:
    """The sentence, with the levels that the test covers if it does not cover them all.

    They follow a finding, but lead a lack of one, which could otherwise be read as true of every level.
    """
    scope: Message | str | None = None
    if found.with_holes:
        scope = "on the combinations that have an outcome"
    elif found.kept:
        scope = levels_covered(found.answer.experiment.factors, found.kept, most=4)
    if not scope:
        return text
    return f"{text} This was tested {scope}." if found.evidence else f"Tested {scope}: {text[0].lower()}{text[1:]}"


def _conclusion(found: TermFinding) -> str:
    experiment = found.answer.experiment
    if not found.tested:
        names = quoted(experiment.factors[axis].name for axis in found.term)
        what = "interaction" if len(found.term) > 1 else "effect"
        if found.name in found.answer.sparse_terms:
            return f"The {what} of {names} could not be tested, because {too_few_events(found.answer)}."
        return f"The {what} of {names} could not be tested; the notices say why."
    if len(found.term) > 1:
        if not found.evidence:
            return f"No clear evidence that the {dependence(found)}."
        text = f"The {dependence(found)}{_support(found)} {simple_effects(found, _interval(found))}"
        if any(difference.spans_zero for difference in found.differences):
            text += (
                f" An interval can include {_no_effect(found)} here because the evidence is that these differ from one "
                f"another, not from {_no_effect(found)}."
            )
        return text
    over = quoted(experiment.factors[axis].name for axis in found.averaged_over)
    averaged = f" when averaged over {over}" if over else ""
    if found.evidence:
        levels = extreme_levels(found, _interval(found))
        return f"'{found.name}' changes '{experiment.outcome}'{averaged}{_support(found)} {levels}"
    return f"No clear effect of '{found.name}'{averaged}.{_not_ruled_out(found)}"


def _factors(found: TermFinding) -> tuple[Factor, list[Factor]]:
    """The factor whose levels are compared, and the others of the term."""
    factors = found.answer.experiment.factors
    return factors[found.axis], [factors[axis] for axis in found.term if axis != found.axis]


def dependence(found: TermFinding) -> str:
    """An interaction as a claim, such as "effect of 'a' depends on 'b'"."""
    own, others = _factors(found)
    over = quoted(found.answer.experiment.factors[axis].name for axis in found.averaged_over)
    averaged = f", averaged over {over}," if over else ""
    return f"effect of '{own.name}'{averaged} depends on {quoted(factor.name for factor in others)}"


def _support(found: TermFinding) -> str:
    if found.only_by is None:
        return ", and both methods agree."
    p_neyman, p_classical = found.p_value(NEYMAN), found.p_value(CLASSICAL)
    if found.only_by is CLASSICAL:
        why = "cannot test it" if math.isnan(p_neyman) else f"does not show it ({p_phrase(p_neyman)})"
        return (
            f", but only if effects are constant: the randomisation alone {why}, so its intervals may "
            f"include {_no_effect(found)}."
        )
    if math.isnan(p_classical):
        return f", by the randomisation alone ({p_phrase(p_neyman)})."
    return (
        f", by the randomisation alone: the classical method, which pools the errors, does not show it "
        f"({p_phrase(p_classical)}), so its intervals may include {_no_effect(found)}."
    )


def _interval(found: TermFinding) -> str:
    """What to call an interval. Where the methods differ, it says whose it is."""
    interval = f"{confidence(found.answer.alpha)} interval"
    return f"{method_word(found.only_by)} {interval}" if found.only_by else interval


def _bounds(difference: Difference, number: NumberStyle, name: str) -> str:
    if difference.std_error == 0:
        return _NO_INTERVAL
    return f"{name}{number(difference.low)} to {number(difference.high)}"


def extreme_means(found: TermFinding, with_observed: str = "{}; observed {}") -> tuple[str, str]:
    """A main effect's highest and lowest mean on the user's scale, with the plain means if those are far off."""
    (widest,), experiment = found.differences, found.answer.experiment
    back, ends = experiment.scale.back, [widest.level, widest.baseline]
    means, observed = np.array(found.means)[ends], np.array(found.observed)[ends]
    style = spoken_style(experiment, back(means + widest.std_error) - back(means))
    top, bottom = map(style, experiment.scale.response(observed, means))
    if _scales.far_from_observed(experiment, means, observed).any():
        return with_observed.format(top, style(observed[0])), with_observed.format(bottom, style(observed[1]))
    return top, bottom


def _in_ratio_words(found: TermFinding, interval: str, falling: bool, trait: str = "") -> str:
    """Such as '38% fewer (95% interval 12 to 56% fewer)': the highest level against the lowest, unless `falling`."""
    (widest,) = found.differences
    numbers = (-widest.estimate, -widest.high, -widest.low) if falling else (widest.estimate, widest.low, widest.high)
    words = ratio_words(found.answer.grid, *numbers)
    size = {"odds": f"an odds ratio of {words.size}", "times": f"{words.size} times as many"}
    bounds = _NO_INTERVAL if widest.std_error == 0 else f"{interval} {words.bounds}"
    return " ".join(filter(None, [size.get(words.kind, f"{words.size} {words.kind}"), trait, f"({bounds})"]))


def _of_two_in_ratio_words(found: TermFinding, interval: str) -> str:
    """A sentence on a family's main effect with two levels: the other against the reference."""
    (widest,), experiment, factor = found.differences, found.answer.experiment, _factors(found)[0]
    falling, family = widest.level == factor.reference, experiment.scale.family
    level, baseline = (f"'{factor.spoken[at]}'" for at in (widest.level, widest.baseline))
    mean, other = extreme_means(found, "{} (observed {})")
    if falling:
        level, baseline, mean, other = baseline, level, other, mean
    subject = _scales.mean_word(experiment)
    if family and family.bounded:
        odds = _in_ratio_words(found, interval, falling)
        return f"The {subject} is {mean} with {level} against {other} with {baseline}, {odds}."
    change = _in_ratio_words(found, interval, falling, f"'{experiment.outcome}'")
    return f"There are {change} with {level} compared with {baseline}: the {subject} is {mean} against {other}."


def widest_gap(found: TermFinding, interval: str, falling: bool = False) -> str:
    """Such as 'a difference of 44.0 (95% interval 32.8 to 55.2)', between a main effect's highest and lowest level.

    A family's ratio has a direction: from the lowest to the highest, unless `falling`.
    """
    if found.answer.grid.scale.family:
        return _in_ratio_words(found, interval, falling)
    (widest,) = found.differences
    number = _style(found, [widest.std_error])
    bounds = _bounds(widest, number, f"{interval} ")
    return f"a {_kind_of_gap(found)} of {number(widest.estimate)}{_on_scale(found)} ({bounds})"


def extreme_levels(found: TermFinding, interval: str) -> str:
    """Sentences on which level of a main effect is highest, and by how much. `interval` is what to call one."""
    (widest,), experiment, factor = found.differences, found.answer.experiment, _factors(found)[0]
    number, names = _style(found, [widest.std_error]), [f"'{name}'" for name in factor.spoken]
    subject, best, worst = _scales.mean_word(experiment), names[widest.level], names[widest.baseline]
    top, bottom = extreme_means(found)
    bounds = f"({_bounds(widest, number, f'{interval} ')})"
    lead = f"The {subject} is {number(widest.estimate)}"
    several = np.count_nonzero(~np.isnan(found.means)) > 2
    if experiment.scale.family and not several:
        text = _of_two_in_ratio_words(found, interval)
    elif several or experiment.scale.transform:
        gap = widest_gap(found, interval, falling=experiment.scale.family is COUNT)
        text = f"The {subject} is highest with {best} ({top}) and lowest with {worst} ({bottom}), {gap}."
    elif widest.level == factor.reference:
        text = f"{lead} lower with {worst} than with {best} {bounds}, so {best} is highest, at {top}."
    else:
        text = f"{lead} higher with {best} than with {worst} {bounds}, at {top}."
    if widest.spans_zero:
        why = "it rests on two levels only, while the test draws on them all"
        text += f" That interval includes {_no_effect(found)} because {why}."
    # Among very many levels these unadjusted comparisons would contradict the ranked plot, which adjusts them.
    if several and found.near_highest and len(factor.levels) <= MANY_LEVELS:
        near, verb = [names[level] for level in found.near_highest], "is" if len(found.near_highest) == 1 else "are"
        if len(near) == np.count_nonzero(~np.isnan(found.means)) - 1:
            text += f" Taken alone, no level is clearly below {best}."
        else:
            text += f" {listed(near, _MOST_NAMED)} {verb} not clearly below {best}."
    return text


def as_ratio(difference: float) -> str:
    """The ratio whose log this is."""
    return figure(float(antilog(difference)))


def _style(found: TermFinding, errors: Iterable[float]) -> NumberStyle:
    """For differences, which under the log are told as ratios."""
    return as_ratio if found.answer.grid.scale.in_ratios else to_precision(errors)


def _kind_of_gap(found: TermFinding) -> str:
    scale = found.answer.grid.scale
    return "odds ratio" if scale.family is BINOMIAL else "ratio" if scale.in_ratios else "difference"


def _no_effect(found: TermFinding) -> int:
    """The value that stands for no effect."""
    return int(found.answer.grid.scale.in_ratios)


def _on_scale(found: TermFinding) -> str:
    return "" if _no_effect(found) else _scales.on_scale(found.answer.experiment)


def simple_effects(found: TermFinding, interval: str) -> str:
    """A sentence on how one difference changes with the other factors of an interaction."""
    (factor, others), first, parts = _factors(found), found.differences[0], []
    number = _style(found, (d.std_error for d in found.differences))
    for d in found.differences:
        at = ", ".join(f"{other.name} = {other.spoken[level]}" for other, level in zip(others, d.at, strict=True))
        bounds = _bounds(d, number, f"{interval} " if d is first else "")
        sign = "+" if d.estimate > 0 and not _no_effect(found) else ""
        parts.append(f"{sign}{number(d.estimate)} at {at} ({bounds})")
    values = f"is {listed(parts)}" if len(parts) == found.groups else f"runs from {' to '.join(parts)}"
    lead = f"The {_kind_of_gap(found)}{_on_scale(found)}"
    if len(factor.levels) > 2:
        lead += " that changes most"
    return f"{lead}, {factor.versus(first.level, first.baseline)}, {values}."


def _not_ruled_out(found: TermFinding) -> str:
    if found.contrasts is None:
        return ""
    rows = pd.DataFrame(found.contrasts.columns(found.answer.alpha)).dropna(subset="conf_low")
    if not len(rows):
        return ""
    number = _style(found, rows["std_error"])
    name = _interval(found)
    reach = f"{name} runs" if len(rows) == 1 else f"{name}s against the reference level together reach"
    scale = {"ratio": " as a ratio", "odds ratio": " as an odds ratio"}.get(_kind_of_gap(found), _on_scale(found))
    text = (
        f" That does not show there is none: its {reach} from {number(rows['conf_low'].min())} to "
        f"{number(rows['conf_high'].max())}{scale}."
    )
    if (rows["p_value"] < found.answer.alpha).any():
        text += f" Among its {len(rows):,} contrasts, some can stand out by chance."
    return text


def _overturning(own: Overturned) -> str:
    """A sentence to follow a finding that another reading of the table would change."""
    design = own.design
    layout = f"the layout was a {design.kind}"
    if not has_one_stage(design):
        layout += f" with {quoted(design.whole_plot_factors)} on the whole plots"
    if not design.block:
        layout += " without blocks"
    turn = "would find evidence" if own.p_there < own.p_value else "would find none"
    return (
        f"This depends on the assumed design: if {layout}, the {method_word(own.method)} test {turn} "
        f"({p_phrase(own.p_there)})."
    )
