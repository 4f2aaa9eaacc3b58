"""Why a table was read as it was, in sentences that a user can check against the experiment."""

from __future__ import annotations

import pandas as pd

from sp_notebook._audience import REGRESSION_LABELS, either
from sp_notebook._code import argument
from sp_notebook.design._design import Names, factors_of
from sp_notebook.detection import _clues
from sp_notebook.detection._candidates import MOST_LISTED, SplitCandidate
from sp_notebook.detection._hints import names_layout
from sp_notebook.detection._plain import PlainCandidate
from sp_notebook.detection._profile import Column, names
from sp_notebook.detection._worksheets import KINDS, Worksheet
from sp_notebook.reading._labels import label
from sp_notebook.text._words import counted, quoted

FIELD_BOOK = "The table is laid out as a field book: the numbers of its blocks and plots, then the factors."
RUN_SHEET = "This is the run sheet of an optimal design, which states the regression that it was planned for."
UNEVEN = "Its whole-plot factors are unevenly crossed, so check that each was a treatment."
_NO_IDS = (
    "No column identifies the whole plots, and a table like this looks the same whether it was a split-plot, a "
    "strip-plot or a plain factorial."
)
_LATER_STAGES = (
    _clues.sub_plots_marked_out,
    _clues.sub_plots_side_by_side,
    _clues.sub_plots_in_runs,
    _clues.strips_cross,
    _clues.named_stages,
    _clues.numbered_together,
    _clues.latin_square,
    _clues.blocks_in_sites,
)
_PLAIN = (
    _clues.replicated_treatments,
    _clues.holds_the_treatments,
    _clues.replicate_numbers,
    _clues.rows_and_columns,
    _clues.blocks_in_replicates,
    _clues.at_sites,
    _clues.samples_of_a_plot,
    _clues.no_patches,
)


def traits(by: Names) -> str:
    """The sentence that says that a column names each row's trait."""
    return f"{quoted(by)} says what each row measures, so its levels are different traits and not treatments."


def of_worksheet(sheet: Worksheet) -> tuple[str, ...]:
    """The sentences that say what kind of worksheet it is, and why it needs a regression."""
    design, article = sheet.design, "an" if sheet.kind[0] in "aeiou" else "a"
    whole = quoted(design.whole_plot_factors)
    if sheet.shown:
        plots = f"{quoted(design.whole_plot)} numbers the whole plots, each with one setting of {whole}."
    elif design.whole_plot:
        plots = f"The rows come in runs of the same {whole}, which are taken as the whole plots: check that they were."
    else:
        plots = (
            "Nothing shows which runs shared one setting of a hard-to-change factor. If some did, give the column "
            f"that numbers them, or those factors, as {argument('whole_plot', REGRESSION_LABELS)}."
        )
    return (
        f"This looks like {article} {sheet.kind} in {quoted(sheet.factors, 12)}: {KINDS[sheet.kind]}.",
        plots,
        "Without full replication the randomisation alone gives no error, so the table needs a regression.",
    )


def of_plain(listed: list[PlainCandidate], beside_splits: bool) -> tuple[str, ...]:
    """The clues for one size of plot that a user can check, then how far they settle it."""
    best = listed[0]
    reasons = [best.sentence(clue) for clue in _PLAIN if clue in best.clues]
    if beside_splits:
        return (*reasons, "Split designs fit too; the layout, the column names and the labels favour this one.")
    if any(bool(own.design.block) != bool(best.design.block) for own in listed):
        return (*reasons, "A column that only numbers the plots of each treatment looks just like one of blocks.")
    return (*reasons, "Only your records can show that the treatments were randomised in this way.")


def of_stray_labels(frame: pd.DataFrame, columns: list[Column]) -> list[str]:
    """A sentence for each row that has a label of its own, where every other label is common."""
    out = []
    for column in columns:
        for row in column.stray_rows:
            value = frame[column.name].iloc[row]
            what = "is blank" if pd.isna(value) else f"has the label '{label(value)}'"
            out.append(f"'{column.name}' {what} in row {frame.index[row]} only. If that is a slip, correct it first.")
    return out[:3]


def of_blank_columns(frame: pd.DataFrame) -> list[str]:
    """A sentence about the columns that were never filled in, if there are any."""
    blank = [name for name in frame.columns[frame.iloc[0].isna()] if frame[name].isna().all()]
    return [f"{quoted(blank)} {'are' if len(blank) > 1 else 'is'} blank in every row."] if blank else []


def way_out() -> str:
    """The sentence that says how to state a design that was not detected."""
    split_roles = f"{argument('whole_plot')}, {argument('whole_plot_factors')} and {argument('sub_plot_factors')}"
    in_code = f"give the treatments as {argument('factors')} or, for a split-plot, give {split_roles}"
    return f"If the table holds the design, {either(in_code, 'describe it below')}."


def of_no_design(rows: int, columns: list[Column]) -> str:
    """The sentence that says what a table lacks, if no design fits it."""
    if not columns:
        return f"It has {counted(rows, 'row')} and no column of repeated labels, so no treatment was found."
    grouping = quoted(column.name for column in [own for own in columns if own.balanced] or columns)
    if all(
        names_layout(column.kind) or column.stage or (column.only_numbers and not column.kind)
        for column in columns
        if column.even
    ):
        return (
            f"No treatment was found: the only repeated labels are in {grouping}, and those look like numbers of "
            "plots, blocks or samples. If the treatments are in another file, join them to this table first."
        )
    return f"The rows are grouped by {grouping}, but no set of treatments was found that is replicated."


def of_splits(status: str, fitting: list[SplitCandidate]) -> tuple[str, ...]:
    """The clues that a user can check, then how far they settle it."""
    best = fitting[0]
    design, held, shown = best.design, best.clues, best.reading.key.shown
    telling = (_clues.given_ids, _clues.marked_out) if shown else (_clues.side_by_side, _clues.in_runs)
    reasons = [] if shown or best.stages.lined_up else [_NO_IDS]
    reasons += [best.sentence(clue) for clue in telling if clue in held]
    if design.block:
        reasons.append(best.sentence(_clues.holds_every_arm))
    reasons += [best.sentence(clue) for clue in _LATER_STAGES if clue in held]
    if larger := names(best.reading.key.larger_units):
        reasons.append(
            f"Each '{larger[0]}' holds several whole plots, and has one treatment throughout. If that was randomised "
            "to them, it has fewer replicates than this reading counts."
        )
    alike = [other.design for other in fitting if {*factors_of(other.design)} == {*factors_of(design)}]
    if any(bool(other.block) != bool(design.block) for other in alike):
        reasons.append("A column that only numbers the whole plots of each treatment looks just like one of blocks.")
    if len(fitting) > MOST_LISTED:
        reasons.append(f"Only {MOST_LISTED} of {len(fitting)} readings are listed; giving one role narrows them.")
    return (*reasons, *_how_far(status, fitting))


def _how_far(status: str, fitting: list[SplitCandidate]) -> list[str]:
    best = fitting[0]
    if status == "found":
        return []
    if status == "ambiguous":
        return ["Nothing favours one reading, and their answers differ."]
    if len(fitting) > 1 and all(other.replicates == best.replicates for other in fitting):
        return ["The randomisation-based effects and their intervals are the same under each of these readings."]
    if len(fitting) > 1:
        return ["Other readings fit too; the layout, the column names and the labels favour this one."]
    if best.reading.key.shown and not best.stages.lined_up:
        return ["The layout or the column names are unusual for this design."]
    return ["No other design fits as well, but only your records can show that this was the one."]
