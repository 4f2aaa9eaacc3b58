"""An analysis in words: its design, what it found, and a methods paragraph."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from sp_notebook._words import confidence, counted, listed, p_phrase, quoted, span
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._factor import Factor
from sp_notebook.display._tables import to_precision

_MOST_TERMS = 7
RANDOMISED = "The analysis assumes that the treatments were randomised in this way; a table cannot show that."


def _factors(factors: tuple[Factor, ...]) -> str:
    return listed(f"'{factor.name}' ({len(factor.levels):,} levels)" for factor in factors)


def design_sentence(experiment: Experiment) -> str:
    layout, design, sizes = experiment.layout, experiment.design, experiment.counts.sum(1)
    blocks = f" in {layout.blocks:,} blocks ({quoted(design.block)})" if layout.blocks > 1 else ""
    return (
        f"{len(layout.arm):,} whole plots ({quoted(design.whole_plot)}){blocks} each got one level of "
        f"{_factors(experiment.whole_factors)}, with {_factors(experiment.sub_factors)} varied across the "
        f"{span(sizes)} rows inside each."
    )


def findings(experiment: Experiment, effects: pd.DataFrame, tests: pd.DataFrame, alpha: float) -> list[str]:
    """A sentence for each term. In a large factorial, the interactions without evidence share one."""
    many = len(tests) > _MOST_TERMS
    out, quiet = [], 0
    for term, p in zip(experiment.terms.values(), tests["p_value"], strict=True):
        if many and len(term) > 1 and not p < alpha:
            quiet += 1
        else:
            factors = [experiment.factors[axis] for axis in term]
            out.append(_finding(experiment, factors, effects, p, alpha))
    if quiet:
        out.append(
            f"{counted(quiet, 'other interaction')}: no clear evidence. Among {len(tests)} terms, about "
            f"{len(tests) * alpha:.1f} would pass by chance alone."
        )
    return out[: 3 * _MOST_TERMS]


def _finding(experiment: Experiment, factors: list[Factor], effects: pd.DataFrame, p: float, alpha: float) -> str:
    names, outcome = [f"'{factor.name}'" for factor in factors], f"'{experiment.outcome}'"
    if math.isnan(p):
        what = f"interaction of {listed(names)}" if len(names) > 1 else f"effect of {names[0]}"
        return f"The {what} could not be tested; the notices say why."
    if len(names) > 1:
        claim = f"the effect of {names[-1]} depends on {listed(names[:-1])} ({p_phrase(p)})"
        return (
            f"There is evidence that {claim}, so read their main effects as averages."
            if p < alpha
            else f"No clear evidence that {claim}."
        )
    rows = effects[effects["term"] == factors[0].name]
    number, level = to_precision(effects["std_error"]), confidence(alpha)
    usable = rows["conf_low"].notna()
    if p >= alpha:
        text = f"No clear effect of {names[0]} ({p_phrase(p)})."
        if usable.any():
            bounds = f"{number(rows['conf_low'].min())} to {number(rows['conf_high'].max())}"
            reach = "interval runs" if len(rows) == 1 else "intervals together reach"
            text += f" That does not show there is none: its {level} {reach} from {bounds}."
        if (rows["p_value"] < alpha).any():
            text += f" Among its {len(rows):,} contrasts, some can stand out by chance."
        return text
    text = f"There is evidence that {names[0]} changes {outcome} ({p_phrase(p)})."
    if not usable.any():
        return text
    at, factor = int(rows["estimate"].abs().where(usable, -1).argmax()), factors[0]
    row, reference = rows.iloc[at], factor.labels[factor.reference]
    low, high = sorted(np.sign(row["estimate"]) * row[["conf_low", "conf_high"]].astype(float))
    lead = "The largest difference from the reference: " if len(rows) > 1 else ""
    subject = "the proportion" if experiment.binary else "it"
    return (
        f"{text} {lead}{subject if lead else subject.capitalize()} is {number(abs(row['estimate']))} "
        f"{'higher' if row['estimate'] > 0 else 'lower'} with '{factor.labels[at + (at >= factor.reference)]}' than "
        f"with '{reference}' ({level} interval {number(low)} to {number(high)})."
    )


def methods_paragraph(analysis: Analysis, version: str) -> str:
    experiment, layout = analysis.experiment, analysis.experiment.layout
    blocked = layout.blocks > 1
    references = listed(f"{factor.name} = {factor.labels[factor.reference]}" for factor in experiment.factors)
    sentences = [
        f"The experiment was a split-plot with {len(layout.arm):,} whole plots"
        + f" in {layout.blocks:,} blocks" * blocked
        + f" and {experiment.counts.sum():,} observations of {experiment.outcome}.",
        f"Levels of {listed(experiment.design.whole_plot_factors)} were randomised to whole plots"
        + " within blocks" * blocked
        + f", and levels of {listed(experiment.design.sub_plot_factors)} within whole plots.",
        f"Effects were estimated as contrasts of treatment means against {references}, by the randomisation-based "
        "(Neymanian) analysis of Zhao, Ding and Dasgupta; an interaction of k factors is divided by 2 to the "
        "power k − 1.",
        "Standard errors come from the variation between "
        f"{'blocks' if layout.by_block else 'whole plots treated alike'}"
        " (the CR2 estimator), and are conservative when effects vary.",
        f"The {confidence(analysis.alpha)} confidence intervals use "
        + (
            "the t distribution with Bell–McCaffrey degrees of freedom."
            if analysis.interval == "t"
            else "the normal distribution."
        ),
    ]
    if np.ptp(experiment.counts.sum(1)):
        sentences.append("Whole plots were weighted " + ("by their size." if experiment.by_units else "equally."))
    if max(layout.shape) > 2:
        sentences.append("Terms with several contrasts were tested by the ANOVA-type statistic.")
    if layout.has_gaps:
        sentences.append(
            "Missing cells, assumed unrelated to the outcome, were filled by least squares, with standard errors "
            "from a delete-one-replicate jackknife that repeats the fill."
        )
    return " ".join([*sentences, f"Calculations used sp_notebook {version}."])
