"""What one method found, in the few sentences that open a page."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sp_notebook.analysis._findings import TermFinding
from sp_notebook.display.findings import _terms
from sp_notebook.display.words import _ratios, _scales
from sp_notebook.display.words._levels import has_between
from sp_notebook.inference._families import BINOMIAL
from sp_notebook.text._words import confidence, figure, quoted, rounded

_MOST_SENTENCES = 8
_FEW_TERMS = 7  # past this many, the reader is told how many would pass by chance


def headlines(findings: Sequence[TermFinding]) -> list[str]:
    """A sentence for each term that shows evidence, and one for all the rest."""
    shown = [found for found in findings if found.evidence]
    out = [_terms.with_scope(found, _evidence(found)) for found in shown[:_MOST_SENTENCES]]
    if smaller := shown[_MOST_SENTENCES:]:
        out.append(f"There is also evidence for {quoted(found.name for found in smaller)}.")
    if quiet := [found for found in findings if found.is_quiet]:
        out.append(_no_evidence(quiet, findings))
    untested = [found for found in findings if not found.tested]
    if sparse := [found for found in untested if found.name in found.answer.sparse_terms]:
        out.append(str(_ratios.untested(sparse[0].answer)))
    if others := [found.name for found in untested if found not in sparse]:
        out.append(f"{quoted(others)} could not be tested by this method.")
    if shown and len(findings) > _FEW_TERMS:
        by_chance = rounded(len(findings) * findings[0].answer.alpha, ".1f")
        out.append(f"Among {len(findings)} terms, about {by_chance} would pass by chance alone.")
    return out


def _evidence(found: TermFinding) -> str:
    experiment, interval = found.answer.experiment, f"{confidence(found.answer.alpha)} interval"
    if len(found.term) > 1:
        if len(found.differences) > 2:
            ranked = sorted(found.differences, key=lambda difference: difference.estimate)
            found = replace(found, differences=(ranked[0], ranked[-1]))
        return f"The {_terms.dependence(found)}. {_terms.simple_effects(found, interval)}"
    over = quoted(experiment.factors[axis].name for axis in found.averaged_over)
    text = _trend(found, interval)
    if not text:
        levels = _terms.extreme_levels(found, interval)
        text = f"'{experiment.outcome}' depends on '{found.name}': {levels[0].lower()}{levels[1:]}"
    if over:
        return f"Averaged over {over}, {text}"
    return text[0].upper() + text[1:]


def _trend(found: TermFinding, interval: str) -> str:
    """For an amount or a time along which the means only rise or only fall; otherwise nothing."""
    experiment, (widest,) = found.answer.experiment, found.differences
    factor = experiment.factors[found.axis]
    levels = [level for level in factor.order if not math.isnan(found.means[level])]
    steps = np.diff([found.means[level] for level in levels])
    if not has_between(experiment, factor) or widest.spans_zero or not ((steps > 0).all() or (steps < 0).all()):
        return ""
    top, bottom = _terms.extreme_means(found, "{} (observed {})")
    way, first, last = ("rises", bottom, top) if steps[0] > 0 else ("falls", top, bottom)
    ends = factor.spoken[levels[0]], factor.spoken[levels[-1]]
    start, end = (level if level[0].isdigit() else f"'{level}'" for level in ends)
    word = _scales.mean_word(experiment)
    subject = f"'{experiment.outcome}'" if word == "mean" else f"the {word} of '{experiment.outcome}'"
    return (
        f"{subject} {way} with '{factor.name}', from {first} at {start} to {last} at {end}: "
        f"{_terms.widest_gap(found, interval, falling=steps[0] < 0)}."
    )


def _no_evidence(quiet: Sequence[TermFinding], every: Sequence[TermFinding]) -> str:
    clauses = []
    if main := [found for found in quiet if len(found.term) == 1]:
        effect = "average effect" if any(found.averaged_over for found in main) else "effect"
        clauses.append(f"no clear {effect} of {_with_reach(main)}")
    if interactions := [found for found in quiet if len(found.term) > 1]:
        alone = len(interactions) == sum(len(found.term) > 1 for found in every)
        clauses.append("no clear interaction" if alone else "no other clear interaction")
    return f"There is {', and '.join(clauses)}."


def _with_reach(main: Sequence[TermFinding]) -> str:
    """The factors, each with the largest difference that its intervals leave possible."""
    experiment, named, explained = main[0].answer.experiment, [], False
    in_ratios, ratios = experiment.scale.in_ratios, "odds ratios" if experiment.scale.family is BINOMIAL else "ratios"
    for found in main:
        if not 0 < found.reach < math.inf:
            named.append(f"'{found.name}'")
            continue
        reach = _terms.as_ratio(found.reach) if in_ratios else figure(found.reach, 2)
        if explained:
            named.append(f"'{found.name}' (up to {reach})")
        elif in_ratios:
            named.append(f"'{found.name}' ({ratios} of up to {reach} cannot be ruled out)")
        else:
            scale = _scales.on_scale(experiment)
            named.append(f"'{found.name}' (differences of up to {reach}{scale} cannot be ruled out)")
        explained = True
    return " or of ".join(filter(None, [", ".join(named[:-1]), named[-1]]))
