"""Find the table in a grid, among titles and perhaps other tables."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from sp_notebook._errors import Notice, SplitPlotError, caution
from sp_notebook._words import counted, listed
from sp_notebook.inference._layout import Array
from sp_notebook.reading import _heading
from sp_notebook.reading._cells import BLANK, NUMBER, WORD, Cells, Grid
from sp_notebook.reading._choices import ChoiceNeeded
from sp_notebook.reading._labels import cell_name
from sp_notebook.reading._surroundings import SUMMARY, surroundings


@dataclass(frozen=True, eq=False)
class _Section:
    """A heading and the rows under it."""

    top: int
    cells: list[str]
    body: Array
    title: str
    corner: str  # the heading's first cell, such as F1
    notices: list[Notice]

    def __str__(self) -> str:
        return f"'{self.title[:40]}' " * bool(self.title) + f"at {self.corner}, with {counted(len(self.body), 'row')}"


def find_table(
    grid: Grid, header_row: int | None, table: int | str | None, notices: list[Notice]
) -> tuple[dict[str, Cells], Array]:
    """The columns by name, and the numbers that a spreadsheet shows for their rows."""
    if not grid.columns or not grid.widths.any():
        raise SplitPlotError("The table is empty. Check that this is the right file and sheet.")
    height = len(grid.widths)
    if header_row is not None and header_row > height:
        raise SplitPlotError(f"header_row is {header_row}, but there are only {height} rows. Choose an earlier one.")
    top = _heading.heading_row(grid) if header_row is None else header_row - 1
    body = np.flatnonzero(grid.widths)
    if above := int((body < top).sum()):
        notices.append(Notice(f"Skipped {counted(above, 'row')} above the heading, which is in row {top + 1}."))
    body = body[body > top]
    if not len(body):
        raise SplitPlotError("The table is empty: it has a heading but no rows. Check the file and the sheet.")

    if top < 0 or (header_row is None and _heading.reads_as_data(grid, top, body)):
        notices.append(caution("The table has no row of headings, so its columns were numbered."))
        return _columns(grid, [""] * len(grid.columns), np.append(top, body) if top >= 0 else body, notices)

    starts = _starts_across(grid, top, body)
    if len(starts) > 1:
        pieces = [replace(grid, columns=grid.columns[a:b]) for a, b in pairwise([*starts, len(grid.columns)])]
        grid = pieces[0].stacked(*pieces[1:])
    sections = [
        section
        for piece, left in enumerate(starts)
        for section in _sections(grid, piece * height, piece * height + top, (piece + 1) * height, left)
    ]
    chosen = _choose(grid, sections, table, notices)
    notices += [notice for section in chosen for notice in section.notices][:8]
    body = np.concatenate([section.body for section in chosen])
    for kind, rows in surroundings(grid, body).items() if len(body) else ():
        notices.append(_heading.left_out_rows(np.unique(grid.row_numbers[rows]), f"a {kind}"))
        body = body[~np.isin(body, rows)]
    if not len(body):
        raise SplitPlotError("The table has no measurements below its heading. Check the file and the sheet.")
    cells = _heading.check_lengths(grid, chosen[0].top, chosen[0].cells, body)
    if table == "all" and len(chosen) > 1:
        titles = [section.title for section in chosen]
        titles = titles if all(titles) and len({*titles}) == len(titles) else [str(n + 1) for n in range(len(chosen))]
        which = np.searchsorted([section.top for section in chosen[1:]], np.arange(len(grid.widths)))
        grid, cells = replace(grid, columns=[Cells.coded(which, titles, False), *grid.columns]), ["table", *cells]
    return _columns(grid, cells, body, notices)


def _columns(grid: Grid, cells: list[str], body: Array, notices: list[Notice]) -> tuple[dict[str, Cells], Array]:
    rows = slice(body[0], body[-1] + 1) if body[-1] - body[0] == len(body) - 1 else body
    used = [place for place, cell in enumerate(cells) if cell or grid.kinds[rows, place].any()]
    names = _heading.distinct_names([cells[place] for place in used], notices)
    return {name: grid.columns[at].take(rows) for name, at in zip(names, used, strict=True)}, grid.row_numbers[rows]


def _starts_across(grid: Grid, top: int, body: Array) -> list[int]:
    """The first column of each table that stands side by side with another: there the names start again."""
    names, empty = [cell.casefold() for cell in grid.row(top)], grid.kinds[top:].max(0) == BLANK
    first, worded = next((place for place, name in enumerate(names) if name), 0), ~grid.numeric(body)
    places = {name: place for place, name in reversed(list(enumerate(names))) if name}
    starts = [first]
    for place in range(first + 2, len(names) - 1):
        twin = places.get(names[place], place)
        again = twin == first and names[place + 1] == names[first + 1]
        if twin < place and (again or (empty[place - 1] and (twin == first or worded[twin]))):
            starts.append(place)
    # The same labels on the same rows, with other traits beside them, make one table.
    pairs = [(places[name], place) for place, name in enumerate(names) if name and places[name] < place]
    if len(starts) > 1 and all(
        [*map(grid.columns[a].__getitem__, body[:50])] == [*map(grid.columns[b].__getitem__, body[:50])]
        for a, b in pairs
    ):
        return [0]
    return starts if len(starts) > 1 else [0]


def _sections(grid: Grid, start: int, top: int, stop: int, left: int) -> list[_Section]:
    """The tables one under another, from the heading `top` to the row `stop`."""
    filled = start + np.flatnonzero(grid.widths[start:stop])
    tops = [top, *_later_headings(grid, top, filled[filled > top])]
    places, sections = np.searchsorted(filled, tops), []
    # A lone cell just above a heading is its title.
    titled = [
        at > 0 and grid.widths[filled[at - 1]] == 1 < grid.widths[row] for at, row in zip(places, tops, strict=True)
    ]
    ends = [*(at - has for at, has in zip(places[1:], titled[1:], strict=True)), len(filled)]
    for row, at, end, has_title in zip(tops, places, ends, titled, strict=True):
        notices: list[Notice] = []
        body = filled[at:end]
        cells, body = _heading.read_heading(grid, row, body[body > row], notices)
        corner = cell_name(grid.row_numbers[row] - 1, left + int((grid.kinds[row] != BLANK).argmax()))
        sections.append(_Section(row, cells, body, "".join(grid.row(filled[at - 1])) * int(has_title), corner, notices))
    return sections


def _later_headings(grid: Grid, top: int, body: Array) -> list[int]:
    """Rows that repeat most of the heading, or that follow a gap and set new names above numbers."""
    worded = grid.kinds[top] == WORD
    same = np.zeros(len(grid.widths), np.int16)
    for place in np.flatnonzero(worded):
        same += grid.columns[place].codes == grid.columns[place].codes[top]
    same[top + 1 : top + 2] = 0  # the second row of a merged heading
    repeats = body[same[body] >= max(min(2, worded.sum()), worded.sum() / 2, 1)]
    kinds = grid.kinds[repeats][:, worded]
    found = {*repeats[~(kinds == NUMBER).any(1) & (2 * grid.widths[repeats] > grid.widths[top])]}

    after_gap = np.flatnonzero(np.diff(body) > 1) + 1
    after_gap += grid.widths[body[after_gap]] == 1  # past a title
    after_gap = after_gap[after_gap < len(body) - 2]
    for at in after_gap[~(grid.kinds[body[after_gap]] == NUMBER).any(1)]:
        row, under = body[at], body[at + 1 : at + 3]
        named, kinds = grid.kinds[row] == WORD, grid.kinds[under]
        covered = (
            named.sum() > 1 and (kinds[:, ~named] != BLANK).sum() <= 2 and (kinds[:, named] == NUMBER).any(1).all()
        )
        footer = any(SUMMARY.fullmatch(cell) for other in under for cell in grid.row(other))
        if covered and not footer and not grid.recurs(row, body[:at], named).any():
            found.add(row)
    return sorted(found)


def _choose(grid: Grid, sections: list[_Section], table: int | str | None, notices: list[Notice]) -> list[_Section]:
    """The sections that make up the table."""
    tables = [section for section in sections if len(section.body)] or sections[:1]
    alike = all(section.cells == tables[0].cells for section in tables)
    if isinstance(table, int) and table <= len(tables):
        return [tables[table - 1]]
    if alike and not isinstance(table, int) and (table == "all" or not _same_plots(grid, tables)):
        if len({grid.row_numbers[section.top] for section in sections}) < len(sections) or table == "all":
            corners = listed(section.corner for section in tables)
            notices.append(Notice(f"Put the tables at {corners} under one another, since they have one heading."))
        elif again := [grid.row_numbers[section.top] for section in sections[1:]]:
            notices.append(_heading.left_out_rows(again, "a repeated heading"))
        return tables
    main = max(tables, key=lambda section: len(section.body))
    others = [section for section in tables if section is not main]
    if table is None and all(other.cells != main.cells and 3 * len(other.body) <= len(main.body) for other in others):
        notices.append(
            caution(f"Read the table {main}, and left out the much smaller at {listed(o.corner for o in others)}. "
                    f"To read another, give table={tables.index(others[0]) + 1}.")
        )  # fmt: skip
        return [main]
    choices: dict[int | str, str] = {number: f"the table {own}" for number, own in enumerate(tables[:20], 1)}
    if alike and len(tables) > 1:
        choices["all"] = "all of them, told apart by a column 'table'"
    count = "are two tables" if len(tables) == 2 else f"are {len(tables):,} tables" if others else "is one table"
    why = " Their rows have the same labels, so they may be different traits, years or sites." * alike
    why = (why if alike else " They have different headings.") * bool(others)
    raise ChoiceNeeded(f"There {count} on the sheet.{why}", "table", choices)


def _same_plots(grid: Grid, tables: list[_Section]) -> bool:
    """Whether tables with one heading describe the same plots again, rather than carry on from one another."""
    if len(tables) < 2:
        return False
    rows = np.concatenate([section.body for section in tables])
    which = np.repeat(np.arange(len(tables)), [len(section.body) for section in tables])
    full = grid.widths[rows] > 1
    rows, which = rows[full], which[full]
    numeric, used = grid.numeric(rows), np.flatnonzero(grid.kinds[rows[:50]].any(0))
    last_words = max((place for place in used if not numeric[place]), default=-1)
    key = np.zeros(len(rows), int)

    def count(codes: Array) -> int:
        return len(pd.unique(codes))

    for place in used[:-1]:
        labels = grid.columns[place].labels[rows]
        if count(labels) > 1 and count(labels * len(tables) + which) == len(tables):
            return False  # a column says which table a row is in
        identified = count(key * len(tables) + which) == len(rows)
        measured = numeric[place] and key.any() and 2 * count(labels) > len(rows)
        if not (measured or (identified and place > last_words)):
            key = pd.factorize(key * (labels.max() + 1) + labels)[0]
    within = [count(key[part]) for part in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(which)) + 1)]
    return 2 * (sum(within) - count(key)) > sum(within) - max(within)
