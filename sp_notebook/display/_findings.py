"""What was found, as a person would write it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook.analysis._findings import Difference, TermFinding
from sp_notebook.design._factor import Factor
from sp_notebook.display import _scales
from sp_notebook.display._table_notices import overturning
from sp_notebook.display._tables import NumberStyle, to_precision
from sp_notebook.text._words import confidence, counted, figure, listed, p_phrase, quoted, rounded

_FEW_TERMS = 7  # past this many, the interactions without evidence share one sentence
_MOST_SENTENCES = 15
_MOST_NAMED = 12  # levels in one sentence; the rest are counted

GRADES = {
    "both": "Both methods agree",
    "classical": "Only with constant effects",
    "neyman": "Only by the randomisation",
    "neither": "Neither method",
    "untested": "Could not be tested",
}


def findings_table(findings: list[TermFinding]) -> pd.DataFrame:
    rows = [(f.name, f.p_neyman, f.p_classical, f.grade, f.size, sentence(f), bool(f.overturned)) for f in findings]
    columns = ["term", "p_neyman", "p_classical", "evidence", "size", "finding", "depends_on_design"]
    return pd.DataFrame(rows, columns=columns)


def bullets(findings: list[TermFinding]) -> list[str]:
    quiet = [f for f in findings if len(findings) > _FEW_TERMS and len(f.term) > 1 and not (f.evidence or f.overturned)]
    told = [found for found in findings if found not in quiet]
    out = [sentence(found) for found in told[:_MOST_SENTENCES]]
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


def sentence(found: TermFinding) -> str:
    text = _conclusion(found)
    if scope := _scope(found):
        text = f"Tested {scope}: {text[0].lower()}{text[1:]}"
    return text + (f" {overturning(found.overturned)}" if found.overturned else "")


def _scope(found: TermFinding) -> str:
    """Which levels the test covers, or nothing if it covers them all."""
    if found.with_holes:
        return "on the combinations that have an outcome"
    return levels_covered(found.answer.experiment.factors, found.kept) if found.kept else ""


def levels_covered(factors: Sequence[Factor], kept: Sequence[Array]) -> str:
    """Such as "only where 'site' is 'hill' and without '0' of 'dose'". Empty if every level is kept."""
    parts = []
    for factor, mask in zip(factors, kept, strict=True):
        taken, left = ([factor.spoken[at] for at in factor.order if mask[at] == value] for value in (1, 0))
        if len(taken) == 1:
            parts.append(f"only where '{factor.name}' is '{taken[0]}'")
        elif left:
            parts.append(f"without {quoted(left, 12)} of '{factor.name}'")
    return listed(parts)


def _conclusion(found: TermFinding) -> str:
    experiment = found.answer.experiment
    own, others = (
        experiment.factors[found.axis],
        [experiment.factors[axis] for axis in found.term if axis != found.axis],
    )
    if found.grade == "untested":
        names = quoted(experiment.factors[axis].name for axis in found.term)
        what = "interaction" if len(found.term) > 1 else "effect"
        return f"The {what} of {names} could not be tested; the notices say why."
    over = quoted(experiment.factors[axis].name for axis in found.averaged_over)
    if others:
        averaged = f", averaged over {over}," if over else ""
        claim = f"effect of '{own.name}'{averaged} depends on {quoted(factor.name for factor in others)}"
        return (
            f"The {claim}{_support(found)} {_simple_effects(found, own, others)}"
            if found.evidence
            else f"No clear evidence that the {claim}."
        )
    averaged = f" when averaged over {over}" if over else ""
    if found.evidence:
        return f"'{own.name}' changes '{experiment.outcome}'{averaged}{_support(found)} {_levels(found, own)}"
    return f"No clear effect of '{own.name}'{averaged}.{_not_ruled_out(found)}"


def _support(found: TermFinding) -> str:
    if found.grade == "both":
        return ", and both methods agree."
    if found.grade == "classical":
        why = "cannot test it" if math.isnan(found.p_neyman) else f"does not show it ({p_phrase(found.p_neyman)})"
        return (
            f", but only if effects are constant: the randomisation alone {why}, so its intervals may "
            f"include {_none(found)}."
        )
    if math.isnan(found.p_classical):
        return f", by the randomisation alone ({p_phrase(found.p_neyman)})."
    return (
        f", by the randomisation alone: the classical method, which pools the errors, does not show it "
        f"({p_phrase(found.p_classical)}), so its intervals may include {_none(found)}."
    )


def _interval(found: TermFinding) -> str:
    """What to call an interval. Where the methods differ, it says whose it is."""
    whose = {"classical": "classical ", "neyman": "randomisation-based "}.get(found.grade, "")
    return f"{whose}{confidence(found.answer.alpha)} interval"


def _bounds(difference: Difference, number: NumberStyle, name: str) -> str:
    if difference.std_error == 0:
        return "the same in every replicate, so it has no interval"
    return f"{name}{number(difference.low)} to {number(difference.high)}"


def _levels(found: TermFinding, factor: Factor) -> str:
    (widest,), experiment = found.differences, found.answer.experiment
    number, names, back = (
        _numbers(found, [widest.std_error]),
        [f"'{name}'" for name in factor.spoken],
        experiment.scale.back,
    )
    subject, best, worst = _scales.mean_word(experiment), names[widest.level], names[widest.baseline]
    means = np.array([found.means[level] for level in (widest.level, widest.baseline)])
    style = to_precision(back(means + widest.std_error) - back(means))
    top, bottom = map(style, back(means))
    observed = np.array([found.observed[level] for level in (widest.level, widest.baseline)])
    if _scales.far_from_observed(experiment, means, observed).any():
        top, bottom = f"{top}; observed {style(observed[0])}", f"{bottom}; observed {style(observed[1])}"
    bounds = f"({_bounds(widest, number, f'{_interval(found)} ')})"
    lead = f"The {subject} is {number(widest.estimate)}"
    several = np.count_nonzero(~np.isnan(found.means)) > 2
    if several or experiment.scale.transform:
        text = (
            f"The {subject} is highest with {best} ({top}) and lowest with {worst} ({bottom}), a {_gap(found)} of "
            f"{number(widest.estimate)}{_on_scale(found)} {bounds}."
        )
    elif widest.level == factor.reference:
        text = f"{lead} lower with {worst} than with {best} {bounds}, so {best} is highest, at {top}."
    else:
        text = f"{lead} higher with {best} than with {worst} {bounds}, at {top}."
    if widest.spans_zero:
        why = "it rests on two levels only, while the test draws on them all"
        text += f" That interval includes {_none(found)} because {why}."
    if several and found.near_highest:
        verb = "is" if len(found.near_highest) == 1 else "are"
        text += (
            f" {listed((names[level] for level in found.near_highest), _MOST_NAMED)} {verb} not clearly below {best}."
        )
    return text


def _numbers(found: TermFinding, errors: Iterable[float]) -> NumberStyle:
    """For differences, which under the log are told as ratios."""
    number, experiment = to_precision(errors), found.answer.experiment
    return (lambda value: figure(experiment.scale.back(value))) if _scales.in_ratios(experiment) else number


def _gap(found: TermFinding) -> str:
    return "ratio" if _scales.in_ratios(found.answer.experiment) else "difference"


def _none(found: TermFinding) -> int:
    """The value that stands for no effect."""
    return int(_gap(found) == "ratio")


def _on_scale(found: TermFinding) -> str:
    return "" if _none(found) else _scales.on_scale(found.answer.experiment)


def _simple_effects(found: TermFinding, factor: Factor, others: list[Factor]) -> str:
    first, parts = found.differences[0], []
    number = _numbers(found, (d.std_error for d in found.differences))
    for d in found.differences:
        at = ", ".join(f"{other.name} = {other.spoken[level]}" for other, level in zip(others, d.at, strict=True))
        bounds = _bounds(d, number, f"{_interval(found)} " if d is first else "")
        parts.append(f"{'+' * (d.estimate > 0 and not _none(found))}{number(d.estimate)} at {at} ({bounds})")
    values = f"is {listed(parts)}" if len(parts) == found.groups else f"runs from {' to '.join(parts)}"
    lead = f"The {_gap(found)}{_on_scale(found)}{' that changes most' * (len(factor.levels) > 2)}, "
    text = f"{lead}{factor.versus(first.level, first.baseline)}, {values}."
    if any(d.spans_zero for d in found.differences):
        text += (
            f" An interval can include {_none(found)} here because the evidence is that these differ from one another, "
            f"not from {_none(found)}."
        )
    return text


def _not_ruled_out(found: TermFinding) -> str:
    if found.contrasts is None:
        return ""
    rows = pd.DataFrame(found.contrasts.columns(found.answer.alpha)).dropna(subset="conf_low")
    if not len(rows):
        return ""
    number, reach = _numbers(found, rows["std_error"]), " runs" if len(rows) == 1 else "s together reach"
    return (
        f" That does not show there is none: its {_interval(found)}{reach} from {number(rows['conf_low'].min())} to "
        f"{number(rows['conf_high'].max())}{' as a ratio' * _none(found)}{_on_scale(found)}."
    ) + f" Among its {len(rows):,} contrasts, some can stand out by chance." * bool(
        (rows["p_value"] < found.answer.alpha).any()
    )
