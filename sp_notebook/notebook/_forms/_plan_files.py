"""The planning form's downloads: a field book, a list of assignments or a run sheet."""

from collections.abc import Callable
from typing import NamedTuple

import ipywidgets as widgets
import pandas as pd

from sp_notebook import _limits
from sp_notebook.api._front_ends import field_book_bytes
from sp_notebook.display._blocks import Block, Callout, Code
from sp_notebook.notebook._forms._attempt import Attempt
from sp_notebook.notebook._forms._downloads import FileLinks
from sp_notebook.notebook._forms._parts import Fold
from sp_notebook.notebook._forms._plan_state import PlanState, Sheet
from sp_notebook.notebook._forms._views import Views
from sp_notebook.text._words import listed


class Files(NamedTuple):
    """How one kind of sheet is offered."""

    stem: str
    name: str
    of: str  # what its code gives again
    links: dict[str, str]  # the label, by the file's ending


FIELD_BOOK = Files(
    "field-book",
    "the field book",
    "plan",
    {"xlsx": "Download the field book", "csv": "Field book as CSV", "pdf": "Map to print"},
)
ASSIGNMENTS = Files(
    "assignments",
    "the list of assignments",
    "plan",
    {"xlsx": "Download the list of assignments", "csv": "List as CSV"},
)
RUN_SHEET = Files("run-sheet", "the run sheet", "design", {"xlsx": "Download the run sheet", "csv": "Run sheet as CSV"})


def sheet_files(
    views: Views[PlanState], files: Files, sheet_of: Callable[[PlanState], Attempt[Sheet]]
) -> list[widgets.Widget]:
    """The links to a sheet's files, anything that is wrong with it, and the code that gives it."""
    downloaded: dict[str, pd.DataFrame] = {}  # the table in the last file of each kind

    def write(kind: str) -> tuple[str, bytes]:
        sheet = sheet_of(views.state).value
        assert sheet
        content = field_book_bytes(sheet.table, kind, views.state.answers.outcome.strip())
        downloaded[kind] = sheet.table
        views.change(lambda state: state)
        return f"{files.stem}-seed-{sheet.seed}.{kind}", content

    def offer(state: PlanState) -> None:
        sheet = sheet_of(state).value
        if sheet is None:
            links.offer({})
        elif len(sheet.table) > _limits.MAPPED_UNITS:
            links.offer({kind: label for kind, label in files.links.items() if kind != "pdf"})
        else:
            links.offer(files.links)

    def problems(state: PlanState) -> list[Block]:
        """A trial that is sown from one layout and recorded on another is ruined, so name the files that differ."""
        sheet, names = sheet_of(state).checked(), {"xlsx": files.name, "csv": "the CSV", "pdf": "the map"}
        earlier = [names[kind] for kind, table in downloaded.items() if sheet and not table.equals(sheet.table)]
        if not earlier:
            return []
        text = (
            f"The layout has changed since you downloaded {listed(earlier)}. Download again, so that your files agree."
        )
        return [Callout(text, "warning", "Earlier downloads do not match")]

    links = FileLinks(write)
    code = views.says(lambda s: [Code(sheet.code)] if (sheet := sheet_of(s).value) else [])
    return [
        views.follow(links, offer, sheet_of),
        views.says(problems),
        Fold(f"The code that gives the same {files.of}", code),
    ]
