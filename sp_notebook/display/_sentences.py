"""An analysis in words: its design, which method to report, and a methods paragraph."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sp_notebook._words import confidence, degrees, listed, quoted, span
from sp_notebook.analysis._analysis import ENOUGH_DF, Analysis, gains_from_classical
from sp_notebook.analysis._models import Refusal
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._factor import Factor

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
        f"Effects were estimated as contrasts of treatment means against {references}; an interaction of k factors "
        "is divided by 2 to the power k − 1.",
        *(_randomisation_based if analysis.method == "neyman" else _classical)(analysis),
    ]
    return " ".join([*sentences, f"Calculations used sp_notebook {version}."])


def _randomisation_based(analysis: Analysis) -> Iterator[str]:
    experiment, layout = analysis.experiment, analysis.experiment.layout
    yield "The analysis was the randomisation-based (Neymanian) one of Zhao, Ding and Dasgupta."
    replicates = "blocks" if layout.by_block else "whole plots treated alike"
    yield (
        f"Standard errors come from the variation between {replicates} (the CR2 estimator), and are conservative when "
        "effects vary."
    )
    curve = (
        "t distribution with Bell–McCaffrey degrees of freedom" if analysis.interval == "t" else "normal distribution"
    )
    yield f"The {confidence(analysis.alpha)} confidence intervals use the {curve}."
    if np.ptp(experiment.counts.sum(1)):
        yield "Whole plots were weighted " + ("by their size." if experiment.by_units else "equally.")
    if max(layout.shape) > 2:
        yield "Terms with several contrasts were tested by the ANOVA-type statistic."
    if layout.has_gaps:
        yield (
            "Missing cells, assumed unrelated to the outcome, were filled by least squares, with standard errors "
            "from a delete-one-replicate jackknife that repeats the fill."
        )


def _classical(analysis: Analysis) -> Iterator[str]:
    if analysis.models().balanced:
        yield "The analysis was an analysis of variance with a separate error for each size of plot."
    else:
        yield (
            "As the data were unbalanced, the analysis was a linear mixed model with a random intercept for each "
            "size of plot"
            + " and fixed blocks" * bool(analysis.experiment.design.block)
            + ", fitted by REML, with type III tests."
        )
    yield (
        "It assumes constant effects and equal variances"
        + ", and that missing values are unrelated to the outcome" * analysis.experiment.layout.has_gaps
        + "."
    )
    yield f"The {confidence(analysis.alpha)} confidence intervals use Satterthwaite's degrees of freedom."
    yield "Each term was also tested by the randomisation-based analysis of Zhao, Ding and Dasgupta."


def recommendation(analysis: Analysis) -> str:
    """Which method to report, and what it assumes."""
    df = analysis.main_effect_df
    if analysis.recommended == "neyman":
        if min(ours for ours, _ in df.values()) >= ENOUGH_DF:
            why = "this design has enough replicates for it"
        else:
            why = "the classical method " + (
                "cannot be fitted" if isinstance(analysis.classical, Refusal) else "has no more to go on here"
            )
        return (
            f"Report the randomisation-based result: {why}, and it assumes only that the treatments were randomised "
            "as described."
        )
    name = max((name for name in df if gains_from_classical(*df[name])), key=lambda name: df[name][1] - df[name][0])
    return (
        f"Report the classical result: it has {degrees(df[name][1])} of freedom for '{name}' where the randomisation "
        f"alone has {degrees(df[name][0]).split()[0]}, by assuming that effects are constant from plot to plot, that "
        "all treatments vary equally, and that the design above is right."
    )
