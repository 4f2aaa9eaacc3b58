"""What detection made of a table."""

from sp_notebook.design._design import describe
from sp_notebook.detection._detected import Detected
from sp_notebook.display._blocks import Block, Bullets, Callout, Code, Fold, Table, Text
from sp_notebook.display._tables import COMPACT_ROWS
from sp_notebook.display.pages._layout import rows_used
from sp_notebook.display.pages._parts import Part, assembled, of_notices
from sp_notebook.text._words import counted, quoted

_MOST_FAMILIES = 6
_STATUS = {
    "found": ("ok", "Found", "One design fits this table."),
    "assumed": (
        "warning",
        "Assumed",
        "The table does not settle the design. Check that the first reading is what was done.",
    ),
    "ambiguous": (
        "warning",
        "Ambiguous",
        "Several designs fit, and their answers differ. Run the one that was used.",
    ),
    "none": ("warning", "None", "No split-plot was detected."),
}


def _reading(found: Detected, at: int) -> list[Block]:
    design, refusal = found.candidates[at], found.refusals[at]
    told = Text(f"{at + 1}. {design.kind[0].upper()}{design.kind[1:]}: {describe(design)}.")
    if found.worksheet or found.by or not refusal:
        return [told, Code(found.command(design))]
    return [told, Text(f"It cannot be analysed yet. {refusal}", muted=True)]


def page(found: Detected) -> list[Block]:
    """How sure the reading is, the reading with its command, and in folds the other readings and the reasons."""
    tone, title, text = _STATUS[found.status]
    if found.instead and found.candidates:
        title, text = "No split-plot", "The table has one size of plot. Check that the first reading is what was done."
    if found.worksheet:
        tone, title = "note", found.kind.capitalize()
        text = "Fit it with the line below, once you have checked the roles."
    readings = [_reading(found, at) for at in range(len(found.candidates))]
    shown = len(readings) if found.status == "ambiguous" else 1
    blocks = [Callout(text, tone, title), *(block for reading in readings[:shown] for block in reading)]
    folds = []
    if others := readings[shown:]:
        summary = f"{counted(len(others), 'more design')} that the table fits."
        folds.append(Fold("Other readings", summary, [block for reading in others for block in reading]))
    if found.status == "none" or found.worksheet or found.by:  # the reasons then say what to do
        blocks.insert(1, Bullets(found.reasons))
    else:
        folds.append(Fold("Why", "what in the table points to this.", [Bullets(found.reasons)], ".reasons"))
    if found.families and found.candidates and not found.refusals[0]:
        lines: list[Block] = [Code(found.with_family(name)) for name in [*found.families][:_MOST_FAMILIES]]
        summary = f"{quoted(found.families, _MOST_FAMILIES)} can be analysed as such, which gives ratios."
        folds.append(Fold("Counts and proportions", summary, lines, ".families"))
    if columns := _columns(found):
        folds.append(Fold("Columns", "what each was taken to be.", columns, ".columns"))
    if found.uptake and found.candidates:
        line = found.command(found.candidates[0], uptake=found.uptake)
        blocks += [Text(f"'{found.uptake}' may say who took up the offer. This adds the effect on them:"), Code(line)]
    if found.outcomes:
        blocks.append(Text(f"Possible outcomes: {quoted(found.outcomes, 30)}."))
    else:
        blocks.append(Text("No column looks like an outcome."))
    parts = [rows_used(found.table), Part(remarks=blocks, folds=folds), of_notices(found.table.notices, attribute="")]
    return assembled("Design of the table", parts, found.table.frame.columns)


def _columns(found: Detected) -> list[Block]:
    table = found.columns
    if found.review.design is None:
        return []
    rows = table.sort_values("role", key=lambda role: role == "unused", kind="stable").head(COMPACT_ROWS)
    notes = []
    if len(found.candidates) > 1:
        notes.append("Under the first reading.")
    if len(rows) < len(table):
        notes.append(f"{len(rows)} of {len(table):,} columns are shown.")
    cells = [[own.column, f"not used: {own.note}" if own.role == "unused" else own.note] for own in rows.itertuples()]
    return [Table(["Column", "Taken as"], cells, 2, note=" ".join(notes))]
