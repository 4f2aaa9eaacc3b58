"""The words for each case that a diagnostic check can find: what was found, and what to do about it.

A field may name one of `_FORMATS`. Words in [brackets] are left out when their first field is 0 or empty.
"""

import re
import string
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from sp_notebook._words import counted, degrees, figure, listed, p_phrase, quoted, span
from sp_notebook.checks._diagnosis import Diagnosis

_NOTHING = "Nothing to do."
_CONFIRM = "See result.coverage() for what this does to the intervals, and confirm with result.randomization_test()."
_PLOTS = "{plots:,} whole plots, {each:span} for each whole-plot treatment[, in {blocks:,} blocks]."
_SIZES = "Each whole plot has {sizes:span} outcomes.[ {empty:cells} none.]"
_DF = "The least well supported interval has {df:degrees} of freedom."
_EFFECT = "Among whole plots treated alike, the effect of {effect} has a standard deviation of {spread:figure}."
_BEYOND_NOISE = _EFFECT + " That is more than the noise of single rows explains ({p:p}), so "
_EITHER_WAY = "The intervals hold either way: effects that vary only make them cautious."
_TRUST = "Trust these intervals over the mixed model's, which assume otherwise."
_SKEW = "The residuals have a skewness of {between:.1f} between whole plots and {within:.1f} inside them."
_RAREST = "The rarest answer is seen {times:times} in {rows:,} rows, under {treatment}."
_MOVES = (
    "Leaving out ({left_out}) matters most: it moves '{term}' ({contrast}) by {change:figure}, which is "
    "{moved:.1f} standard errors."
)

_WORDS = {
    "replicated": (_PLOTS, _NOTHING),
    "two plots": (_PLOTS + " That is the least that gives an interval.", "Next time, add whole plots before units."),
    "small arm": (
        _PLOTS + " If the smallest arm is also the most variable the intervals are too narrow, and so few whole "
        "plots cannot show whether it is.",
        _CONFIRM,
    ),
    "balanced": (_SIZES, _NOTHING),
    "gaps": (_SIZES, "Find out why. A loss caused by a treatment biases its effect."),
    "large plots": (
        _SIZES + " The large ones dominate: the {plots:,} weigh as much as {effective:rough} of equal size.",
        "Compare weights='plots', which counts each whole plot equally.",
    ),
    "many df": (_DF, _NOTHING),
    "some df": (_DF, "Compare result.mixed_model(), which has more by assuming more."),
    "few df": (
        _DF + " With so few the intervals are wide, and right only if whole plots vary in a bell-shaped way.",
        "Read a large p-value as 'not known'. " + _CONFIRM,
    ),
    "normal interval": (_DF + " That is too few for the normal interval.", "Use interval='t'."),
    "no interval": ("No effect of the table has an interval.", "Leave out the levels with too few outcomes."),
    "variances": (
        "The variance is {between:figure} between whole plots and {within:figure} inside them, a ratio of "
        "{ratio:rough}. The design effect is {effect:rough}: for whole-plot factors, the {rows:,} rows are worth "
        "about {worth:,.0f} independent ones.",
        "The intervals allow for this. Do not analyse the rows as if they were independent.",
    ),
    "no variances": (
        "The variation between and inside whole plots cannot be told apart: too little is left over.",
        "Check the outcome for copied or constant values.",
    ),
    "efficiency": (
        "Against randomising every unit separately, this design is an estimated {whole:.0%} as efficient for "
        "{design.whole_plot_factors:quoted}, and {sub:.0%} for {design.sub_plot_factors:quoted} and its "
        "interactions. The estimate assumes constant effects.",
        "To size the next experiment, use sp.plan(pilot=result).",
    ),
    "no efficiency": ("It cannot be estimated without the two variances.", _NOTHING),
    "additive": (_EFFECT + " The noise of single units could explain that ({p:p}).", _EITHER_WAY),
    "additivity unknown": (
        _EFFECT + " These data cannot tell effects that vary from the noise of single units.",
        _EITHER_WAY,
    ),
    "effects vary": (_BEYOND_NOISE + "effects vary between whole plots.", _TRUST),
    "sub-plots differ": (_BEYOND_NOISE + "sub-plots differ more than their sub-samples.", _TRUST),
    "equal spread": ("No clear difference in spread between the whole-plot treatments.", _NOTHING),
    "unequal spread": (
        "{what} vary {times:rough} times as much under {most} as under {least}.",
        "Prefer these intervals to the ANOVA or the mixed model, which pool the spreads. With few whole plots they "
        "too can be narrow: see result.coverage().",
    ),
    "no outliers": ("No row or whole plot stands out more than chance would explain.", _NOTHING),
    "outliers": (
        "[Far from the rest of their whole plot: {rows:rows}. ][Whole plots far from others treated alike: "
        "{plots:places}.]",
        "Check these against the records. Remove a value only if it is a known mistake.",
    ),
    "symmetric": (_SKEW, _NOTHING),
    "harmless skew": (_SKEW + " With this many whole plots that matters little.", _NOTHING),
    "skew": (
        _SKEW + " A long tail makes intervals miss more often than they promise.",
        "If effects multiply rather than add, analyse the logarithm. " + _CONFIRM,
    ),
    "common": (_RAREST, _NOTHING),
    "rare": (_RAREST + " With so few, an interval can be too narrow or pass 0 or 1.", _CONFIRM),
    "no influence": ("Leaving out any one whole plot moves no effect.", _NOTHING),
    "influence": (_MOVES, _NOTHING),
    "influential": (_MOVES, "With few replicates that is usual. Check that whole plot's records before concluding."),
    "unknowable": (
        "No table can show that treatments were really randomised, that units did not affect one another, that "
        "values are missing by chance, or how one unit would have responded to another treatment.",
        "Check these against the records of how the experiment was run.",
    ),
}

_FORMATS: dict[str, Callable[[Any], str]] = {
    "figure": figure,
    "rough": lambda value: figure(value, 2),
    "degrees": degrees,
    "p": p_phrase,
    "quoted": quoted,
    "span": span,
    "times": lambda number: counted(number, "time"),
    "cells": lambda n: f"{counted(n, 'cell')} of a whole plot and a treatment {'has' if n == 1 else 'have'}",
    "rows": lambda rows: listed((f"row {name} ({value:.6g})" for name, value in rows), 5),
    "places": lambda names: listed((f"({name})" for name in names), 5),
}


class _Formatter(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        return _FORMATS[format_spec](value) if format_spec in _FORMATS else format(value, format_spec)


def _filled(template: str, facts: Mapping[str, Any]) -> str:
    kept = re.sub(r"\[([^]{]*\{(\w+)[^]]*)]", lambda part: part[1] if facts[part[2]] else "", template)
    return _Formatter().vformat(kept, (), facts).strip()


def verdict_table(diagnosis: Diagnosis) -> pd.DataFrame:
    rows = [
        (check, verdict, *(_filled(text, facts) for text in _WORDS[case]))
        for check, (verdict, case, facts) in diagnosis.findings.items()
    ]
    return pd.DataFrame(rows, columns=["check", "verdict", "finding", "advice"])
