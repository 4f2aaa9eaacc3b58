"""What detection made of a table."""

from sp_notebook.design._design import describe
from sp_notebook.detection._detect import Detected
from sp_notebook.display._blocks import Block, Bullets, Callout, Code, Heading, Table, Text, callouts
from sp_notebook.display._tables import COMPACT_ROWS
from sp_notebook.text._words import quoted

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


def page(found: Detected) -> list[Block]:
    tone, title, text = _STATUS[found.status]
    if found.worksheet:
        tone, title, text = (
            "note",
            found.kind.capitalize(),
            "Fit it with the line below, once you have checked the roles.",
        )
    blocks: list[Block] = [Heading("Design of the table", major=True), Callout(text, tone, title)]
    blocks.append(Bullets(found.reasons))
    for number, (design, refusal) in enumerate(zip(found.candidates, found.refusals, strict=True), 1):
        runs = found.worksheet or found.by or not refusal
        blocks.append(Text(f"{number}. {design.kind.capitalize()}: {describe(design)}."))
        blocks.append(
            Code(found.command(design)) if runs else Text(f"It cannot be analysed yet. {refusal}", muted=True)
        )
    outcomes = (
        f"Possible outcomes: {quoted(found.outcomes, 30)}." if found.outcomes else "No column looks like an outcome."
    )
    return [*blocks, Text(outcomes), *_columns(found), *callouts(found.table.notices)]


def _columns(found: Detected) -> list[Block]:
    table = found.columns
    if found.review.design is None:
        return []
    rows = table.sort_values("role", key=lambda role: role == "unused", kind="stable").head(COMPACT_ROWS)
    note = "Under the first reading." * (len(found.candidates) > 1)
    note += f" {len(rows)} of {len(table):,} columns are shown." * (len(rows) < len(table))
    cells = [[own.column, "not used: " * (own.role == "unused") + own.note] for own in rows.itertuples()]
    return [Table(["Column", "Taken as"], cells, 2, note=note.strip())]
