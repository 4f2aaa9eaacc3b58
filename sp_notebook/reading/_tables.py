"""Find the table in a grid, among titles and perhaps other tables."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook._audience import either, reader
from sp_notebook._code import argument, setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.reading import _heading
from sp_notebook.reading._cells import Cells, Grid
from sp_notebook.reading._choices import ChoiceNeeded, way_out
from sp_notebook.reading._merged import without_dittos
from sp_notebook.reading._sections import Section, same_plots, sections_of, starts_across, titles_of, told_apart
from sp_notebook.reading._surroundings import surroundings
from sp_notebook.text._message import Message, WordedNotice, at_most, noted


def find_table(
    grid: Grid, header_row: int | None, table: int | str | None, notices: list[WordedNotice]
) -> tuple[dict[str, Cells], Array]:
    """The columns by name, and the numbers that a spreadsheet shows for their rows."""
    if not grid.columns or not grid.widths.any():
        raise SplitPlotError("The table is empty. Check that this is the right file and sheet.")
    height = len(grid.widths)
    if header_row is not None and header_row > height:
        raise SplitPlotError(
            f"{argument('header_row')} is {header_row}, but there are only {height} rows. Choose an earlier one."
        )
    top = _heading.heading_row(grid) if header_row is None else header_row - 1
    body = np.flatnonzero(grid.widths)
    if above := int((body < top).sum()):
        notices.append(noted(Message("tidied.skipped", count=above, row=str(top + 1))))
    body = body[body > top]
    if not len(body):
        raise SplitPlotError("The table is empty: it has a heading but no rows. Check the file and the sheet.")

    if top < 0 or (header_row is None and _heading.reads_as_data(grid, top, body)):
        notices.append(noted(Message("tidied.no_heading"), serious=True))
        return _columns(grid, [""] * len(grid.columns), np.append(top, body) if top >= 0 else body, notices)

    starts = starts_across(grid, top, body)
    if len(starts) > 1:
        pieces = [replace(grid, columns=grid.columns[a:b]) for a, b in pairwise([*starts, len(grid.columns)])]
        grid = pieces[0].stacked(*pieces[1:])
    sections = [
        section
        for piece, left in enumerate(starts)
        for section in sections_of(grid, piece * height, piece * height + top, (piece + 1) * height, left)
    ]
    chosen = _choose(grid, sections, table, notices)
    notices += [*dict.fromkeys(notice for section in chosen for notice in section.notices)][:8]
    body = np.concatenate([section.body for section in chosen])
    if len(body):
        for kind, rows in surroundings(grid, body).items():
            notices.append(_heading.left_out_rows(np.unique(grid.row_numbers[rows]), kind))
            body = body[~np.isin(body, rows)]
    if not len(body):
        raise SplitPlotError("The table has no measurements below its heading. Check the file and the sheet.")
    cells = _heading.check_lengths(grid, chosen[0].top, chosen[0].cells, body)
    titles = titles_of(chosen)
    if (table == "all" and len(chosen) > 1) or (titles and not told_apart(grid, chosen)):
        what = Message("tidied.table_titles" if titles else "tidied.table_numbers")
        notices.append(noted(what, _roles_of_tables() if table == "all" else None))
        titles = titles or [str(n + 1) for n in range(len(chosen))]
        which = np.searchsorted([section.body[0] for section in chosen[1:]], np.arange(len(grid.widths)), "right")
        grid, cells = replace(grid, columns=[Cells.coded(which, titles, False), *grid.columns]), ["table", *cells]
    return _columns(grid, cells, body, notices)


def _roles_of_tables() -> Message | None:
    """How to use the column that tells stacked tables apart. The form asks that itself."""
    every, one = ("%splitplot all", "%splitplot") if reader() == "magic" else ("sp.analyze_all", "sp.analyze")
    for_traits, for_sites = f"{every} {setting('by', 'table')}", f"{one} {setting('site', 'table')}"
    return either(Message("tidied.table_roles", for_traits=for_traits, for_sites=for_sites), None)


def _columns(grid: Grid, cells: list[str], body: Array, notices: list[WordedNotice]) -> tuple[dict[str, Cells], Array]:
    rows = slice(body[0], body[-1] + 1) if body[-1] - body[0] == len(body) - 1 else body
    used = [place for place, cell in enumerate(cells) if cell or grid.filled[rows, place].any()]
    names = _heading.distinct_names([cells[place] for place in used], notices)
    columns = {
        name: without_dittos(name, grid.columns[at].take(rows), notices) for name, at in zip(names, used, strict=True)
    }
    return columns, grid.row_numbers[rows]


def _choose(grid: Grid, sections: list[Section], table: int | str | None, notices: list[WordedNotice]) -> list[Section]:
    """The sections that make up the table."""
    tables = [section for section in sections if len(section.body)] or sections[:1]
    alike = all(section.cells == tables[0].cells for section in tables)
    if isinstance(table, int) and table <= len(tables):
        return [tables[table - 1]]
    if alike and not isinstance(table, int) and (table == "all" or not same_plots(grid, tables)):
        if len({grid.row_numbers[own.top] for own in sections}) < len(sections) or table == "all":
            corners = at_most((section.corner for section in tables), 8)
            notices.append(noted(Message("tidied.stacked", corners=corners)))
        elif again := [grid.row_numbers[section.top] for section in sections[1:]]:
            notices.append(_heading.left_out_rows(again, "repeated heading"))
        return tables
    main = max(tables, key=lambda section: len(section.body))
    others = [section for section in tables if section is not main]
    if table is None and all(other.cells != main.cells and 3 * len(other.body) <= len(main.body) for other in others):
        corners, way = at_most((own.corner for own in others), 8), way_out("table", tables.index(others[0]) + 1)
        left_out = Message("tidied.largest_table", table=main.description, corners=corners, way_out=way)
        notices.append(noted(left_out, serious=True))
        return [main]
    raise _which_table(tables, alike)


def _which_table(tables: list[Section], alike: bool) -> ChoiceNeeded:
    """The question for a sheet whose tables, which are `alike` if they have one heading, cannot be chosen from."""
    choices: dict[int | str, str] = {number: str(own.description) for number, own in enumerate(tables[:20], 1)}
    if len(tables) == 1:
        return ChoiceNeeded("There is one table on the sheet.", "table", choices)
    why = "They have different headings."
    if alike:
        why = "Their rows have the same labels, so they may be different traits, years or sites."
        every: dict[int | str, str] = {"all": "all of them, told apart by a column 'table'"}
        choices = every | choices if len(tables) > 2 else choices | every  # many are likelier to be blocks
    count = "two" if len(tables) == 2 else f"{len(tables):,}"
    return ChoiceNeeded(f"There are {count} tables on the sheet. {why}", "table", choices)
