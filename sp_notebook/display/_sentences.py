"""An analysis in words: its design, and which method to report."""

from __future__ import annotations

from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._fits import Refusal
from sp_notebook.design._design import Names
from sp_notebook.design._experiment import Experiment
from sp_notebook.model._methods import ENOUGH_DF, NEYMAN, gains_from_classical
from sp_notebook.text._words import degrees, listed, quoted, span

RANDOMISED = "The analysis assumes that the treatments were randomised in this way; a table cannot show that."


#: How each later stage is told.
_STAGES = {
    "sub_plot_factors": "Each was split for {}.",
    "strip_factors": "Strips of {} ran across them.",
    "sub_sub_plot_factors": "Each smaller plot was split again for {}.",
    "repeated": "Every unit was measured at each {}.",
    "site": "The trial was run at each {}.",
}


def plots_word(experiment: Experiment) -> str:
    return "whole plots" if experiment.sub_factors else "plots"


def in_blocks(experiment: Experiment, named: bool = False) -> str:
    """Such as " in 12 incomplete blocks in 3 replicates", with their columns if `named`. Nothing without blocks."""
    design, text = experiment.as_run, ""
    for count, noun, columns in (
        (experiment.incomplete_blocks, "incomplete blocks", design.incomplete_block),
        (experiment.complete_blocks, "replicates" if design.incomplete_block else "blocks", design.block),
    ):
        if count:
            text += f" in {count:,} {noun} ({quoted(columns)})" if named else f" in {count:,} {noun}"
    return text


def design_sentence(experiment: Experiment) -> str:
    layout, design, sizes = experiment.layout, experiment.as_run, experiment.counts.sum(1)

    def factors(names: Names) -> str:
        if names == design.site and experiment.options.random_sites:
            return f"{quoted(names)} (a sample of {layout.blocks:,})"
        return listed(f"'{name}' ({len(experiment.factors[experiment.axis(name)].levels):,} levels)" for name in names)

    blocks = in_blocks(experiment, named=True)
    if design.crossed_block:
        blocks += f", crossed by {quoted(design.crossed_block)} as in a Latin square,"
    ids = f" ({quoted(design.whole_plot)})" if design.whole_plot else ""
    start = f"{len(layout.arm):,} {plots_word(experiment)}{ids}{blocks} each got one level of "
    start += factors(design.whole_plot_factors)
    if experiment.two_stage:
        return f"{start}, with {factors(design.sub_plot_factors)} varied across the {span(sizes)} rows inside each."
    stages = [text.format(factors(names)) for role, text in _STAGES.items() if (names := getattr(design, role))]
    units = [f"Each combination of {quoted(unit)} is a unit with an error of its own." for unit in design.units]
    return " ".join([f"{start}.", *stages, *units])


def recommendation(analysis: Analysis) -> str:
    """Which method to report, and what it assumes."""
    df = analysis.main_effect_df
    if analysis.recommended is NEYMAN:
        if analysis.has_few_events:
            why = "with so few events the classical method misses more effects"
        elif min(ours for ours, _ in df.values()) >= ENOUGH_DF:
            why = "this design has enough replicates for it"
        else:
            why = "the classical method " + (
                "cannot be fitted" if isinstance(analysis.classical, Refusal) else "has no more to go on here"
            )
        return (
            f"Report the randomisation-based result: {why}, and it assumes only that the treatments were randomised "
            "as described."
        )
    if analysis.design.incomplete_block:
        return (
            "Report the classical result: it adjusts the means for the incomplete blocks, by assuming that the effects "
            "of blocks and treatments add up, and that the design above is right."
        )
    options, assumed = analysis.experiment.options, ["that effects are constant from plot to plot"]
    if not options.unequal_spread:
        assumed.append("that all treatments vary equally")
    if options.correlation:
        assumed.append("that times are less alike the farther apart they are")
    elif analysis.experiment.design.repeated:
        assumed.append("that all pairs of times are equally alike")
    name = max((name for name in df if gains_from_classical(*df[name])), key=lambda name: df[name][1] - df[name][0])
    return (
        f"Report the classical result: it has {degrees(df[name][1])} of freedom for comparing levels of '{name}' "
        f"where the randomisation alone has {degrees(df[name][0]).split()[0]}, by assuming {', '.join(assumed)}, "
        "and that the design above is right."
    )
