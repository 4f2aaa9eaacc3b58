"""What detection made of a table."""

from sp_notebook._words import quoted
from sp_notebook.design._design import describe
from sp_notebook.detection._detect import Detected
from sp_notebook.display._blocks import Block, Bullets, Callout, Code, Heading, Text, callouts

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
    blocks: list[Block] = [
        Heading("Design of the table", major=True),
        Callout(text, tone, title),
        Bullets(found.reasons),
    ]
    for number, design in enumerate(found.candidates, 1):
        blocks += [Text(f"{number}. {describe(design)}."), Code(found.command(design))]
    outcomes = (
        f"Possible outcomes: {quoted(found.outcomes, 30)}." if found.outcomes else "No column looks like an outcome."
    )
    return [*blocks, Text(outcomes), *callouts(found.table.notices)]
