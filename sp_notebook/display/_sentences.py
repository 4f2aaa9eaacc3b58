"""An analysis in words: its design, which method to report, and a methods paragraph."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._fits import Refusal
from sp_notebook.design._design import Names
from sp_notebook.design._experiment import Experiment
from sp_notebook.display import _scales
from sp_notebook.model._methods import ENOUGH_DF, NEYMAN, gains_from_classical
from sp_notebook.text._words import confidence, degrees, listed, quoted, span

RANDOMISED = "The analysis assumes that the treatments were randomised in this way; a table cannot show that."


#: How each later stage is told: on the page, and in a methods paragraph.
_STAGES = {
    "sub_plot_factors": ("Each was split for {}.", "levels of {} within whole plots"),
    "strip_factors": ("Strips of {} ran across them.", "levels of {} to strips across them"),
    "sub_sub_plot_factors": ("Each smaller plot was split again for {}.", "levels of {} within the smaller plots"),
    "repeated": ("Every unit was measured at each {}.", ""),
    "site": ("The trial was run at each {}.", ""),
}


def title(experiment: Experiment) -> str:
    kind, outcome = experiment.design.kind, experiment.outcome
    return f"Analysis of '{outcome}' ({kind})" if " " in kind else f"{kind.capitalize()} analysis of '{outcome}'"


def plots_word(experiment: Experiment) -> str:
    return "whole plots" if experiment.sub_factors else "plots"


def design_sentence(experiment: Experiment) -> str:
    layout, design, sizes = experiment.layout, experiment.design, experiment.counts.sum(1)

    def factors(names: Names) -> str:
        return listed(f"'{name}' ({len(experiment.factors[experiment.axis(name)].levels):,} levels)" for name in names)

    blocks = f" in {layout.blocks:,} blocks ({quoted(design.block)})" * (bool(design.block) and layout.blocks > 1)
    blocks += f", crossed by {quoted(design.crossed_block)} as in a Latin square," * bool(design.crossed_block)
    ids = f" ({quoted(design.whole_plot)})" * bool(design.whole_plot)
    start = f"{len(layout.arm):,} {plots_word(experiment)}{ids}{blocks} each got one level of "
    start += factors(design.whole_plot_factors)
    if experiment.two_stage:
        return f"{start}, with {factors(design.sub_plot_factors)} varied across the {span(sizes)} rows inside each."
    stages = [text.format(factors(names)) for role, (text, _) in _STAGES.items() if (names := getattr(design, role))]
    units = [f"Each combination of {quoted(unit)} is a unit with an error of its own." for unit in design.units]
    return " ".join([f"{start}.", *stages, *units])


def methods_sentences(analysis: Analysis) -> list[str]:
    """They do not name the outcome, so that the traits of one trial can share them."""
    references = listed(f"{f.name} = {f.labels[f.reference]}" for f in analysis.experiment.factors)
    return [
        *_how_it_was_run(analysis.experiment),
        *_scales.methods_sentences(analysis.experiment, analysis.method),
        f"Effects were estimated as contrasts of treatment means against {references}; an interaction of k factors "
        "is divided by 2 to the power k − 1.",
        *(_randomisation_based if not analysis.method.model_based else _classical)(analysis),
    ]


def _how_it_was_run(experiment: Experiment) -> Iterator[str]:
    layout, design, plots = experiment.layout, experiment.design, plots_word(experiment)
    blocked = bool(design.block) and layout.blocks > 1
    kind = f"{design.kind} design" if design.repeated and not design.crossed_block else design.kind
    count = len(next(iter(experiment.keys.columns.values())).codes)
    yield f"The experiment was a {kind} with {count:,} {plots}" + f" in {layout.blocks:,} blocks" * blocked + "."
    later = [
        text.format(listed(names)) for role, (_, text) in _STAGES.items() if text and (names := getattr(design, role))
    ]
    within = " within rows and columns" if design.crossed_block else " within blocks" * blocked
    first = f"Levels of {listed(design.whole_plot_factors)} were randomised to {plots}{within}"
    yield ", ".join([first, *later[:-1], *(f"and {text}" for text in later[-1:])]) + "."
    if design.repeated:
        yield f"Every unit was measured at each {listed(design.repeated)}."
    if design.site:
        yield f"It was repeated at each {listed(design.site)}, which was taken as fixed."


def _randomisation_based(analysis: Analysis) -> Iterator[str]:
    experiment, layout = analysis.experiment, analysis.experiment.layout
    yield "The analysis was the randomisation-based (Neymanian) one of Zhao, Ding and Dasgupta (2016)."
    replicates = "blocks" if layout.by_block else f"{plots_word(experiment)} treated alike"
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
    if layout.has_gaps and experiment.covariates:
        yield "Missing cells, assumed unrelated to the outcome, were left out of the regression."
    elif layout.has_gaps:
        yield (
            "Missing cells, assumed unrelated to the outcome, were filled by least squares, with standard errors "
            "from a delete-one-replicate jackknife that repeats the fill."
        )


def _classical(analysis: Analysis) -> Iterator[str]:
    if analysis.fits().balanced:
        yield "The analysis was an analysis of variance with a separate error for each size of plot."
    else:
        yield (
            ("The analysis" if analysis.experiment.covariates else "As the data were unbalanced, the analysis")
            + " was a linear mixed model with a random intercept for each "
            "size of plot"
            + " and fixed blocks" * bool(analysis.fits().model.structure.blocks)
            + ", fitted by REML, with type III tests."
        )
    yield (
        "It assumes constant effects and equal variances"
        + ", and that missing values are unrelated to the outcome" * analysis.experiment.layout.has_gaps
        + "."
    )
    yield f"The {confidence(analysis.alpha)} confidence intervals use Satterthwaite's degrees of freedom."
    yield "Each term was also tested by the randomisation-based analysis of Zhao, Ding and Dasgupta (2016)."


def recommendation(analysis: Analysis) -> str:
    """Which method to report, and what it assumes."""
    df = analysis.main_effect_df
    if analysis.recommended is NEYMAN:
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
    times = ", that all pairs of times are equally alike" * bool(analysis.experiment.design.repeated)
    name = max((name for name in df if gains_from_classical(*df[name])), key=lambda name: df[name][1] - df[name][0])
    return (
        f"Report the classical result: it has {degrees(df[name][1])} of freedom for comparing levels of '{name}' "
        f"where the randomisation alone has {degrees(df[name][0]).split()[0]}, by assuming that effects are constant "
        f"from plot to plot, that all treatments vary equally{times}, and that the design above is right."
    )
