"""The words for each case that a diagnostic check can find: what was found, and what to do about it.

A field may name one of `_FORMATS`. Words in [brackets] are left out when their first field is 0 or empty, and one that
ends in ? only decides that. Every case has the fields of `_common`. <Code|words> gives the words in a form.
"""

import re
import string
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from sp_notebook._audience import either
from sp_notebook._code import as_typed
from sp_notebook.checks._diagnosis import Diagnosis
from sp_notebook.checks._regression import RegressionDiagnosis
from sp_notebook.display._scales import on_scale
from sp_notebook.model._methods import CLASSICAL, NEYMAN
from sp_notebook.text._words import counted, degrees, figure, listed, p_phrase, quoted, rounded, span, whole_percent

_NOTHING = "Nothing to do."
_COVERAGE = "<result.coverage()|the Coverage tab>"
_NEYMAN = "<method='neyman'|the randomisation-based method>"
_CONFIRM = (
    f"See {_COVERAGE} for what this does to the intervals, and confirm with "
    "<result.randomization_test()|the randomisation tests>."
)
_PLOTS = "{plots:,} {plot}s, {each:span} for each [{split:?}whole-plot ]treatment[, in {blocks:,} blocks]."
_SIZES = "Each {plot} has {sizes:outcomes}.[ {empty:cells} none.][ Rows without {lacking:quoted} are not counted.]"
_DF = "The least well supported interval has {df:degrees} of freedom."
_GAINS = "[ {gains:?}<method='classical'|The classical method> has more, assuming constant effects and equal spread.]"
_WORTH = (
    " The design effect is {effect:rough}: for [{split:?}whole-plot ]factors, the {rows:,} rows are worth about "
    "{worth:,.0f} independent ones."
)
_ALLOWED = "The intervals allow for this. Do not analyse the rows as if they were independent."
_EFFECT = "Among whole plots treated alike, the effect of {effect} has a standard deviation of {spread:figure}{scale}."
_BEYOND_NOISE = _EFFECT + " That is more than the noise of single rows explains ({p:p}), so "
_EITHER_WAY = (
    "[{neyman:?}The intervals hold either way: effects that vary only make them cautious.]"
    "[{classical:?}The classical method takes effects as constant; " + _NEYMAN + " does not.]"
)
_TRUST = (
    "[{neyman:?}Trust these intervals over the classical method's, which assume otherwise.]"
    "[{classical:?}The classical method assumes otherwise, so prefer " + _NEYMAN + ".]"
)
_SPREADS = "Outcomes vary {times:rough} times as much under {most} as under {least}{scale}."
_POOLS = (
    "[{neyman:?}Prefer these intervals to the ANOVA or the mixed model, which pool the spreads. With few {plot}s they "
    "too can be narrow: see " + _COVERAGE + ".]"
    "[{classical:?}The classical method pools the spreads, so it is too sure of the levels that vary most. Compare "
    + _NEYMAN
    + ", which does not.]"
)
_TRANSFORM = (
    "[{transform:?}Analyse <with transform='{transform}'|on the {transform} scale>]"
    "[{total:?}< and total={total}|, out of {total}>][{transform:?}.]"
)
_OR_ELSE = (
    "[{piled:.0%} of the values are {end:g}, and they stay tied on any scale. ]"
    "[{score:?}The values look like the steps of a score, which is best left as it is. ]"
    "[{no_transform:?}No transform is advised. Prefer " + _NEYMAN + ", which does not pool spreads.]"
)
_SKEW = "The skewness of the residuals{scale} is {each:skews}."
_RAREST = "The rarest answer is seen {times:times} in {rows:,} rows, under {treatment}."
_MOVES = (
    "Leaving out ({left_out}) matters most: it moves '{term}' ({contrast}) by {change:figure}{scale}, which is "
    "{moved:.1f} standard errors."
)
_LEFT = "The degrees of freedom left for residuals are {each:counts}."

_WORDS = {
    "replicated": (_PLOTS, _NOTHING),
    "two plots": (
        _PLOTS + " Two is the least that gives an interval.[{exposed:?} If one treatment varies much more than another "
        "the intervals are a little too narrow, and so few {plot}s may not show it.]",
        "Next time, add {plot}s before anything else.",
    ),
    "small arm": (
        _PLOTS + " If the treatment with fewest is also the most variable the intervals are too narrow, and so few "
        "{plot}s may not show whether it is.",
        _CONFIRM,
    ),
    "balanced": (_SIZES, _NOTHING),
    "gaps": (_SIZES, "Find out why. A loss caused by a treatment biases its effect."),
    "large plots": (
        _SIZES + " The large ones dominate: the {plots:,} weigh as much as {effective:rough} of equal size.",
        "Compare <weights='plots'|an analysis weighted by plots>, which counts each {plot} equally.",
    ),
    "many df": (_DF, _NOTHING),
    "some df": (_DF, "That is enough, though more replicates would narrow it." + _GAINS),
    "few df": (
        _DF + " With so few the intervals are wide, and right only if {plot}s vary in a bell-shaped way.",
        "Read a large p-value as 'not known'." + _GAINS,
    ),
    "normal interval": (_DF + " That is too few for the normal interval.", "Use <interval='t'|the t interval>."),
    "no interval": ("No effect of the table has an interval.", "Leave out the levels with too few outcomes."),
    "variances": (
        "The variance{scale} is {between:figure} between whole plots and {within:figure} inside them, a ratio of "
        "{ratio:rough}." + _WORTH,
        _ALLOWED,
    ),
    "strata": ("The variances{scale} are {each:variances}." + _WORTH, _ALLOWED),
    "one variance": ("The variance between plots treated alike is {within:figure}{scale}.", _NOTHING),
    "no variances": (
        "The variances cannot be estimated: too little is left over, or the table is too large.",
        "Check the outcome for copied or constant values.< result.mixed_model() gives the reason.|>",
    ),
    "efficiency": (
        "Against randomising every treatment to the smallest plots, this design's efficiency is an estimated "
        "{each:efficiencies}. The estimate assumes constant effects.",
        "To size the next experiment, use <sp.plan(pilot=result)|these variances in the planning form>.",
    ),
    "one stage": ("All the treatments were randomised to plots of one size, so none is favoured.", _NOTHING),
    "no efficiency": ("It cannot be estimated without the variances.", _NOTHING),
    "additive": (_EFFECT + " The noise of single units could explain that ({p:p}).", _EITHER_WAY),
    "additivity unknown": (
        _EFFECT + " These data cannot tell effects that vary from the noise of single units.",
        _EITHER_WAY,
    ),
    "effects vary": (_BEYOND_NOISE + "effects vary between whole plots.", _TRUST),
    "sub-plots differ": (_BEYOND_NOISE + "sub-plots differ more than their sub-samples.", _TRUST),
    "equal spread": ("No clear difference in spread{scale} between the levels of any factor.", _NOTHING),
    "unequal spread": (_SPREADS + "[{unsure:?} That could still be chance.]", _POOLS),
    "no outliers": ("No row or plot stands out{scale} more than chance would explain.", _NOTHING),
    "outliers": (
        "[{rows:?}Far from what the rest suggest{scale}: {rows:rows}. ]"
        "[Plots far from others treated alike: {plots:places}.]",
        "Check these against the records. Remove a value only if it is a known mistake.",
    ),
    "no residuals": ("There are no residuals to judge.", _NOTHING),
    "symmetric": (_SKEW, _NOTHING),
    "harmless skew": (_SKEW + " With this many {plot}s that matters little.", _NOTHING),
    "skew": (_SKEW + " A long tail makes intervals miss more often than they promise.", _CONFIRM),
    "scale suits": ("The spread{scale} does not clearly follow the mean.", _NOTHING),
    "spread grows": (
        "The spread{scale} grows with the mean: it is {times:rough} times as large above the average as below it.",
        _TRANSFORM + _OR_ELSE,
    ),
    "spread falls": (
        "The spread{scale} falls as the mean grows: it is {times:rough} times as large below average as above.",
        _TRANSFORM + "[{no_transform:?}Compare the analysis without a transform.]",
    ),
    "spread middle": (
        "The spread is {times:rough} times as large in the middle of the range as near its ends, as with most shares.",
        _TRANSFORM + _OR_ELSE,
    ),
    "out of range": (
        "The interval for the mean under {treatment} runs from {low:figure} to {high:figure}, though every value is "
        "{limit}.[{wide:?} That comes more of having few replicates than of the scale.]",
        "[{transform:?}If no other values are possible, a transform keeps the intervals in range. ]"
        + _TRANSFORM
        + "[{no_transform:?}Read the interval as ending at that limit.]",
    ),
    "unaffected": ("No treatment seems to have affected {names:quoted}.", _NOTHING),
    "affected": (
        "'{name}' differs between the levels of '{factor}' by more than randomisation would explain ({p:p}).",
        "If it was measured after the treatments began, leave it out: adjusting for it removes part of their effect.",
    ),
    "common": (_RAREST, _NOTHING),
    "rare": (_RAREST + " With so few, an interval can be too narrow or pass 0 or 1.", _CONFIRM),
    "no influence": ("Leaving out any one {plot} moves no effect.", _NOTHING),
    "influence": (_MOVES, _NOTHING),
    "influential": (_MOVES, "With few replicates that is usual. Check its records before concluding."),
    "residuals": (_LEFT, _NOTHING),
    "few residuals": (_LEFT + " So few can hide a fault.", "Do not read a check that passes as proof."),
    "fits": ("The model misses the settings tried by no more than repeated runs differ.", _NOTHING),
    "lacks fit": (
        "The model misses the settings tried by more than repeated runs differ.",
        "Add the terms that it lacks, such as a higher power or an interaction.",
    ),
    "fit untested": ("These runs give no test of whether the model lacks a term.", "Look for bends in the residuals."),
    "unknowable": (
        "No table can show that treatments were really randomised, that units did not affect one another, that "
        "values are missing by chance, or how one unit would have responded to another treatment.",
        "Check these against the records of how the experiment was run.",
    ),
}

#: A regression has no other method or scale to turn to.
_RESCALE = "If the spread grows with the outcome, put its logarithm in a new column and fit that."
_REGRESSION_ADVICE = {
    "unequal spread": "The model pools the spreads, so it is too sure of the settings that vary most. " + _RESCALE,
    "skew": "Look for a mistaken value or a missing term. " + _RESCALE,
}

#: What a warning of each case means, as a clause of the conclusion.
_CLAUSES = {
    "gaps": "many cells are empty",
    "large plots": "a few large {plot}s dominate",
    "normal interval": "the normal interval is too narrow here",
    "no interval": "no effect has an interval",
    "no variances": "too little variation is left to estimate the error",
    "unequal spread": "outcomes vary more under {most} than under {least}",
    "outliers": "some values stand far from the rest",
    "skew": "the residuals have a long tail",
    "spread grows": "the spread grows with the mean",
    "spread falls": "the spread falls as the mean grows",
    "spread middle": "the spread is largest in the middle of the range",
    "out of range": "a mean's interval leaves the possible range",
    "affected": "'{factor}' seems to have affected the covariate '{name}'",
    "lacks fit": "the model does not fit",
    "rare": "one answer is rare",
}

_FORMATS: dict[str, Callable[[Any], str]] = {
    "?": lambda _: "",
    "figure": lambda value: figure(value).replace("-", "−"),
    "rough": lambda value: figure(value, 2),
    "degrees": degrees,
    "p": p_phrase,
    "quoted": quoted,
    "span": span,
    "outcomes": lambda sizes: f"{span(sizes)} outcome{'s' * bool(sizes.max() > 1)}",
    "variances": lambda each: listed(f"{figure(value)} ({name})" for name, value in each),
    "counts": lambda each: listed(f"{count:,} ({name})" for name, count in each),
    "skews": lambda each: listed(
        rounded(value, ".1f").replace("-", "−") + f" ({name})" * (len(each) > 1) for name, value in each
    ),
    "efficiencies": lambda each: listed(f"{whole_percent(value)} for {quoted(names)}" for names, value in each),
    "times": lambda number: counted(number, "time"),
    "cells": lambda n: f"{counted(n, 'cell')} of a plot and a treatment {'has' if n == 1 else 'have'}",
    "rows": lambda rows: listed((f"row {name} ({rounded(value, '.6g')})" for name, value in rows), 5),
    "places": lambda names: listed((f"({name})" for name in names), 5),
}


class _Formatter(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if format_spec in _FORMATS:
            return _FORMATS[format_spec](value)
        return rounded(value, format_spec) if "." in format_spec else format(value, format_spec)


def _filled(template: str, facts: Mapping[str, Any]) -> str:
    template = re.sub(r"<([^|]*)\|([^>]*)>", lambda part: either(as_typed(part[1]), part[2]), template)
    kept = re.sub(r"\[([^]{]*\{(\w+)[^]]*)]", lambda part: part[1] if facts[part[2]] else "", template)
    return _Formatter().vformat(kept, (), facts).strip()


def _common(diagnosis: Diagnosis | RegressionDiagnosis) -> dict[str, Any]:
    if isinstance(diagnosis, RegressionDiagnosis):
        return {"scale": ""}
    experiment, method = diagnosis.evidence.experiment, diagnosis.evidence.analysis.method
    return {
        "split": bool(experiment.sub_factors),
        "plot": "whole " * bool(experiment.sub_factors) + "plot",
        "scale": on_scale(experiment),
        "lacking": experiment.covariates.lacking if experiment.covariates else (),
        "neyman": method is NEYMAN,
        "classical": method is CLASSICAL,
        "no_transform": not diagnosis.suggested_transform,
    }


def verdict_table(diagnosis: Diagnosis | RegressionDiagnosis) -> pd.DataFrame:
    common, rows = _common(diagnosis), []
    instead = _REGRESSION_ADVICE if isinstance(diagnosis, RegressionDiagnosis) else {}
    for check, (verdict, case, facts) in diagnosis.findings.items():
        finding, advice = _WORDS[case]
        rows.append(
            (check, verdict, *(_filled(text, {**common, **facts}) for text in (finding, instead.get(case, advice))))
        )
    return pd.DataFrame(rows, columns=["check", "verdict", "finding", "advice"])


def conclusion(diagnosis: Diagnosis | RegressionDiagnosis) -> str:
    common, findings = _common(diagnosis), diagnosis.findings
    warnings = [finding for finding in findings.values() if finding.verdict == "warning"]
    warnings.sort(key=lambda finding: "transform" not in finding.facts)
    clauses = [_filled(_CLAUSES[case], {**common, **facts}) for _, case, facts in warnings]
    scale = findings.get("Scale")
    transform = scale.facts.get("transform") if scale else None
    if clauses:
        remedy = f"; the {transform} transform should help" * bool(transform and scale and scale.verdict == "warning")
        return f"Treat the intervals{common['scale']} with care, because {listed(clauses[:3])}{remedy}."
    but = {
        "few df": ", though with so few replicates they are wide",
        "few residuals": ", though so few residuals can hide one",
    }.get(findings["Degrees of freedom"].case, "")
    if scale and transform and scale.case != "out of range":
        but = f", though the {transform} transform may suit these data better"
    return f"No check found a reason to distrust the intervals{common['scale']}{but}."
