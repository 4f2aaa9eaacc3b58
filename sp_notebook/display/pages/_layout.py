"""The design on a page: in one line, with a caution where it is a guess that matters, and in full in a fold."""

from __future__ import annotations

from collections.abc import Sequence

from sp_notebook._audience import either
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._other_readings import Overturned
from sp_notebook.design._design import has_one_stage
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._rows import which_rows
from sp_notebook.detection._detected import Detected
from sp_notebook.display._blocks import Fold, Text
from sp_notebook.display.notices._reading import assumed
from sp_notebook.display.pages._parts import Part, spelled_out
from sp_notebook.display.words import _designs
from sp_notebook.display.words._methods import method_word
from sp_notebook.reading._read import TidyTable
from sp_notebook.text._words import counted, quoted

_LATER = {
    "sub_plot_factors": "{} inside them",
    "strip_factors": "{} in strips across them",
    "sub_sub_plot_factors": "{} inside the smaller plots",
    "repeated": "measured at each {}",
}


def title(subject: str, analysis: Analysis, detection: Detected) -> str:
    """Such as "Classical analysis of 'yield' (split-plot)". A design that is only a guess goes unnamed."""
    text = f"{method_word(analysis.method).capitalize()} analysis of {subject}"
    return text if detection.status == "assumed" else f"{text} ({analysis.experiment.as_run.kind})"


def rows_used(table: TidyTable, separately: Sequence[str] = ()) -> Part:
    """Which rows were analysed, unless they are the whole table as one, and whether they are simulated."""
    sentences = [str(sentence) for sentence in which_rows(table, separately)]
    if table.frame.attrs.get("simulated"):
        sentences.append("The data are simulated.")
    return Part(about=sentences)


def fullest(analyses: Sequence[Analysis]) -> Analysis:
    """The analysis with most outcomes, which shows the design best."""
    return max(analyses, key=lambda analysis: analysis.experiment.counts.sum())


def _in_one_line(experiment: Experiment) -> str:
    design, layout = experiment.as_run, experiment.layout
    plots = counted(len(layout.arm), "plot" if has_one_stage(design) else "whole plot")
    first = f"{quoted(design.whole_plot_factors)} on {plots}"
    if design.crossed_block:
        first += " in the rows and columns of a Latin square"
    else:
        first += _designs.in_blocks(experiment)
    later = [text.format(quoted(names)) for role, text in _LATER.items() if (names := getattr(design, role))]
    if design.site:
        noun = "level" if len(design.site) == 1 else "combination"
        sample = "a sample of " if experiment.options.random_sites else ""
        later.append(f"spread over {sample}{counted(experiment.count_of(design.site), noun)} of {quoted(design.site)}")
    return ", ".join([first, *later])


def _changes(analyses: Sequence[Analysis]) -> list[tuple[Analysis, Overturned]]:
    """The conclusions that another reading would overturn: by the method shown, and then by the recommended one."""
    every = [(analysis, own) for analysis in analyses for own in analysis.overturned or ()]
    kept = [(analysis, own) for analysis, own in every if own.method in (analysis.method, analysis.recommended)]
    return sorted(kept, key=lambda change: change[1].method != change[0].method)


def _what_hangs_on_it(changes: Sequence[tuple[Analysis, Overturned]], several: bool) -> str:
    analysis, first = changes[0]
    layout = f"a {first.design.kind}"
    if analysis.design.block and not first.design.block:
        layout += " without blocks"
    if not has_one_stage(first.design):
        layout += f", with {quoted(first.design.whole_plot_factors)} on the whole plots"
    term = f"'{first.term}' in '{analysis.experiment.outcome}'" if several else f"'{first.term}'"
    evidence = "evidence" if first.p_there < first.p_value else "no clear evidence"
    who = "there would be" if first.method == analysis.method else f"the {method_word(first.method)} method would find"
    text = f"If it was {layout}, {who} {evidence} for {term}."
    if others := len({(analysis.experiment.outcome, own.term) for analysis, own in changes}) - 1:
        text += f" It also bears on {counted(others, 'other conclusion')}."
    return text


def parts(analyses: Sequence[Analysis], detection: Detected) -> tuple[Part, Part]:
    """The design of one analysis, or the one that several share: what stands at the top of a page, and its fold."""
    experiment = fullest(analyses).experiment
    line, in_full = _in_one_line(experiment), Text(_designs.design_sentence(experiment))
    told = [block for notice in assumed(detection, analyses) for block in spelled_out(notice)]
    if not told:
        return Part(about=[f"{line}."]), Part(folds=[Fold("Layout", _designs.RANDOMISED, [in_full], ".design")])
    summary = "why it was read so, the other readings, and how to confirm one."
    fold = Fold("Layout", summary, [in_full, *told, Text(_designs.RANDOMISED)], ".notices")
    about, cautions = [f"Read as {line}."], []
    confirm = either("Confirm it under Layout, below.", "Confirm it in step 2.")
    if changes := _changes(analyses):
        cautions.append(f"The layout is a guess. {_what_hangs_on_it(changes, len(analyses) > 1)} {confirm}")
    elif all(analysis.other_readings for analysis in analyses):
        by = " by this method" if any(analysis.overturned for analysis in analyses) else ""
        about.append(f"That is a guess, but the other layouts that fit give the same findings{by}.")
    else:
        cautions.append(f"The layout is a guess, and no other was tried. {confirm}")
    return Part(about=about, cautions=cautions), Part(folds=[fold])
