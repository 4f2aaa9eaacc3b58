"""A design in the words of a page or a form: in full, or as a caption for a choice."""

from __future__ import annotations

from sp_notebook.design._design import Design, Names, factors_of
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._layouts import plot_ids
from sp_notebook.text._words import listed, quoted, span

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
    """What the largest units are called."""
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
    """The whole design: its units, their blocks, and the factors of each stage."""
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
    roles = [role for role in _STAGES if getattr(design, role)]
    if roles == ["sub_plot_factors"] and not design.units:
        return f"{start}, with {factors(design.sub_plot_factors)} varied across the {span(sizes)} rows inside each."
    stages = [_STAGES[role].format(factors(getattr(design, role))) for role in roles]
    units = [f"Each combination of {quoted(unit)} is a unit with an error of its own." for unit in design.units]
    return " ".join([f"{start}.", *stages, *units])


_LATER = {
    "sub_plot_factors": "split for {}",
    "strip_factors": "crossed by strips of {}",
    "sub_sub_plot_factors": "each part split for {}",
}


def layout_caption(design: Design, only_largest: bool = False) -> str:
    """Which treatments had the large plots and, unless `only_largest`, how those were split."""
    whole = listed(design.whole_plot_factors)
    if not factors_of(design, tuple(_LATER)):
        return f"No split: each combination of {whole} had its own plot"
    later = [text.format(listed(names)) for role, text in _LATER.items() if (names := getattr(design, role))]
    return f"Large plots of {whole}" if only_largest else f"Large plots of {whole}, {', '.join(later)}"


def reading_caption(design: Design) -> str:
    """What the columns are taken for, whatever the layout."""
    parts = {
        "Treatments: {}": design.factors,
        "plots numbered by {}": plot_ids(design),
        "blocks: {}": design.block + design.crossed_block,
        "incomplete blocks: {}": design.incomplete_block,
        "sites or years: {}": design.site,
        "times: {}": design.repeated,
    }
    told = [text.format(quoted(names)) for text, names in parts.items() if names]
    return "; ".join(told if design.block else [*told, "no blocks"])
