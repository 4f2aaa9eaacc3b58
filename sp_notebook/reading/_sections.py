"""The tables on a sheet: side by side, one under another, or sharing a heading."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook.reading import _heading
from sp_notebook.reading._arithmetic import SUMMARY
from sp_notebook.reading._cells import NUMBER, WORD, Grid
from sp_notebook.reading._labels import cell_name
from sp_notebook.reading._levels import LIKE_ITS_PEERS
from sp_notebook.text._message import Message, WordedNotice

_MOST_PARTS = 50
_CARRIES_ON = re.compile(r"\b(page|cont(inued|d)?)\b", re.I)


@dataclass(frozen=True, eq=False)
class Section:
    """A heading and the rows under it."""

    top: int
    cells: list[str]
    body: Array
    title: str
    corner: str  # the heading's first cell, such as F1
    notices: list[WordedNotice]

    @property
    def description(self) -> Message:
        """The table's title, place and size, by which its author can tell it from the others."""
        key = "tidied.titled_table" if self.title else "tidied.table"
        return Message(key, title=self.title[:40], corner=self.corner, count=len(self.body))


def starts_across(grid: Grid, top: int, body: Array) -> list[int]:
    """The first column of each table that stands side by side with another: there names or labels start again."""
    names = [cell.casefold() for cell in grid.row(top)]
    empty = np.asarray(~grid.filled[top:].any(0))
    first, worded = next((place for place, name in enumerate(names) if name), 0), ~grid.numeric(body)
    places = {name: place for place, name in reversed(list(enumerate(names))) if name}
    twins = {place: places[name] for place, name in enumerate(names) if name and places[name] < place}
    starts = {int(empty.argmin())}
    if first in starts:  # otherwise an unnamed column on the left labels the rows of them all
        starts |= {at for at, twin in twins.items() if twin == first < at - 1 and twins.get(at + 1) == first + 1}

    def cells(place: int) -> list[Any]:
        return [*map(grid.columns[place].__getitem__, body[:50])]

    if (gaps := [int(at) for at in np.flatnonzero(empty) if at > first]) and not empty[gaps[0] :].all():
        labels = {place: {*cells(place)} - {""} for place in np.flatnonzero(worded & ~empty).tolist()}
        for place in (place for place in labels if place > gaps[0] and place not in twins):
            enough = max(1, len(labels[place]) / 2)
            alike = (at for at in labels if at < gaps[0] and len(labels[at] & labels[place]) > enough)
            if (twin := next(alike, None)) is not None:
                twins[place] = twin
        for gap, end in pairwise([*gaps, len(names)]):
            own = [twins[place] for place in range(gap + 1, end) if place in twins]
            if end - gap > 2 and any(twin == first or worded[twin] for twin in own):
                starts.add(gap + 1)
    # The same labels on the same rows, with other traits beside them, make one table.
    return [0] if len(starts) == 1 or all(cells(a) == cells(b) for a, b in twins.items()) else sorted(starts)


def sections_of(grid: Grid, start: int, top: int, stop: int, left: int) -> list[Section]:
    """The tables one under another in the rows `start` to `stop`. `top` is a heading, and `left` their first column."""
    filled = start + np.flatnonzero(grid.widths[start:stop])
    tops = [top, *_later_headings(grid, top, filled[filled > top])]
    titles, sections = [_title_row(grid, filled, row) for row in tops], []
    for row, above, end in zip(tops, titles, [*titles[1:], stop], strict=True):
        notices: list[WordedNotice] = []
        first, last = np.searchsorted(filled, [row + 1, end])
        cells, body = _heading.read_heading(grid, row, filled[first:last], notices)
        title = "".join(grid.row(above)) if above < row else ""
        section = Section(row, cells, body, title, _corner(grid, row, left), notices)
        sections += _under_one_heading(grid, section, left)
    return sections


def _title_row(grid: Grid, filled: Array, top: int) -> int:
    """The row of a lone cell just above a heading, which is its title, or else the heading's own row."""
    above = filled[: np.searchsorted(filled, top)]
    return above[-1] if len(above) and grid.widths[above[-1]] == 1 < grid.widths[top] else top


def _corner(grid: Grid, row: int, left: int) -> str:
    return cell_name(grid.row_numbers[row] - 1, left + int(grid.leads[row]))


def _under_one_heading(grid: Grid, section: Section, left: int) -> list[Section]:
    """Tables that share a heading each have a title, or are parted by empty rows and hold the same plots again."""
    body = section.body
    lone = grid.widths[body] < min(2, grid.widths[section.top] - 1)
    data = body[~lone]
    cuts = np.flatnonzero(np.diff(data) > 1) + 1
    if not 0 < len(cuts) < _MOST_PARTS:
        return [section]
    parts: list[Section] = []
    for rows in np.split(data, cuts):
        above = body[lone & (body < rows[0]) & (body > (parts[-1].body[-1] if parts else -1))]
        title = "".join(grid.row(above[-1])) if len(above) else ""
        if parts:
            parts.append(replace(section, body=rows, title=title, corner=_corner(grid, rows[0], left)))
        else:
            parts.append(replace(section, body=rows, title=title or section.title))
    longest = max(len(part.body) for part in parts)
    full = [part for part in parts if len(part.body) >= max(4, LIKE_ITS_PEERS * longest)]
    if full != parts[: len(full)] or sum(len(part.body) for part in parts[len(full) :]) > longest / 2:
        return [section]
    # What stands above the heading may be the title of the whole sheet.
    if not ((titles_of(full) and lone[0]) or same_plots(grid, full, once_each=not titles_of(full))):
        return [section]
    return [*full[:-1], replace(full[-1], body=body[body >= full[-1].body[0]])]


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
        unnamed = grid.filled[under][:, ~named].sum()
        covered = named.sum() > 1 and unnamed <= 2 and (kinds[:, named] == NUMBER).any(1).all()
        footer = any(SUMMARY.fullmatch(cell) for other in under for cell in grid.row(other))
        if covered and not footer and not grid.recurs(row, body[:at], named).any():
            found.add(row)
    return sorted(found)


def same_plots(grid: Grid, tables: list[Section], once_each: bool = False) -> bool:
    """Whether tables with one heading describe the same plots again, rather than carry on from one another."""
    if len(tables) < 2 or told_apart(grid, tables):
        return False
    rows = np.concatenate([section.body for section in tables])
    which = np.repeat(np.arange(len(tables)), [len(section.body) for section in tables])
    full = grid.widths[rows] > 1
    rows, which = rows[full], which[full]
    numeric, used = grid.numeric(rows), np.flatnonzero(grid.filled[rows[:50]].any(0))
    last_words = max((place for place in used if not numeric[place]), default=-1)
    key = np.zeros(len(rows), int)

    def count(codes: Array) -> int:
        return len(pd.unique(codes))

    for place in used[:-1]:
        labels = grid.columns[place].labels[rows]
        identified = count(key * len(tables) + which) == len(rows)
        measured = numeric[place] and key.any() and 2 * count(labels) > len(rows)
        if not (measured or (identified and place > last_words)):
            key = pd.factorize(key * (labels.max() + 1) + labels)[0]
    within = [count(key[part]) for part in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(which)) + 1)]
    if once_each and sum(within) < len(rows):
        return False
    return 2 * (sum(within) - count(key)) > sum(within) - max(within)


def titles_of(tables: list[Section]) -> list[str]:
    """The titles of the tables if each has one of its own, and otherwise none."""
    titles = [section.title for section in tables]
    return titles if len({*titles} - {""}) == len(titles) > 1 and not any(map(_CARRIES_ON.search, titles)) else []


def told_apart(grid: Grid, tables: list[Section]) -> bool:
    """Whether some column says which table a row is in."""
    bodies = [section.body[grid.widths[section.body] > 1] for section in tables]
    found = ([pd.unique(column.labels[rows]) for rows in bodies] for column in grid.columns)
    return any({*map(len, own)} == {1} and len(np.unique(own)) > 1 for own in found)
