"""Maps of a layout: of an analysed table, in the order of its levels, and of a field book, as it was drawn."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sp_notebook import _limits
from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook.design._codes import joint
from sp_notebook.design._design import Design
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._names import FIELD_BOOK
from sp_notebook.design._stages import (
    LATIN_SQUARE,
    MARKER,
    SINGLE,
    STAGES,
    STRIP,
    SUB,
    SUB_SUB,
    WHOLE,
    PlainLayout,
    Stage,
    read_plain_marker,
)
from sp_notebook.detection._field_books import read_field_book
from sp_notebook.display.plots._inside import PlotContents
from sp_notebook.display.plots._tiles import Map, Tile, TileGroup
from sp_notebook.reading._labels import label
from sp_notebook.text._words import listed

_MOST_TILES, _MOST_SQUARE_TILES, _MOST_BLOCKS = 48, 144, 12
_PHRASES = {
    "sub_plot_factors": "split by {}",
    "strip_factors": "crossed by strips of {}",
    "sub_sub_plot_factors": "each part split by {}",
    "repeated": "with a dot for each {}",
}


def _title(design: Design) -> str:
    parts = [(text, own) for role, text in _PHRASES.items() if (own := getattr(design, role))]
    parts.insert(0, ("Whole plots by {}" if parts else "Plots by {}", design.whole_plot_factors))
    return ", ".join(text.format(listed(names)) for text, names in parts)


def _chosen(site: Array, block: Array, complete: Array, most: int) -> Array:
    """The whole plots to show: whole blocks if they fit, those with gaps first, and some from each site."""
    sites = site[np.unique(block, return_index=True)[1]]
    turn = np.arange(len(sites)) - np.searchsorted(sites, sites)
    blocks = np.lexsort((turn, np.bincount(block, ~complete) == 0))[: _MOST_BLOCKS * (2 if site.any() else 1)]
    blocks = blocks[: max(int(np.searchsorted(np.bincount(block)[blocks].cumsum(), most, "right")), 1)]
    plots = np.flatnonzero(np.isin(block, blocks))
    return np.sort(plots[np.argsort(complete[plots], kind="stable")[:most]])


def analysed_map(experiment: Experiment) -> Map:
    """The map of an analysed table: of all its whole plots, or if they are many, of some whole blocks."""
    design, columns, inside = experiment.as_run, experiment.keys.columns, PlotContents(experiment)
    plots = len(columns[design.whole_plot_factors[0]].codes)
    blocking = design.block + design.incomplete_block
    site, block, place = (
        joint(names, columns)[0] if names else np.zeros(plots, int)
        for names in (design.site, design.site + blocking, design.crossed_block)
    )
    analysed = np.full(plots, -1)  # a whole plot with no outcome at all is not in the layout
    analysed[experiment.source_plot] = np.arange(len(experiment.source_plot))
    complete = np.append(~experiment.empty_cells.any(1), False)[analysed]
    shown = _chosen(site, block, complete, _MOST_SQUARE_TILES if design.crossed_block else _MOST_TILES)
    around = design.site + blocking + design.crossed_block + design.whole_plot_factors
    ids = [name for name in design.whole_plot if name not in around]
    factors = experiment.whole_factors[len(experiment.design.site) :]

    def text(names: Sequence[str], plot: int, style: str = "{}={}") -> str:
        return ", ".join(style.format(n, label(columns[n].levels[columns[n].codes[plot]])) for n in names)

    def arm(plot: int) -> int:
        levels = [factor.order.index(columns[factor.name].codes[plot]) for factor in factors]
        return int(np.ravel_multi_index(levels, [len(factor.levels) for factor in factors]))

    def tile(plot: int) -> Tile:
        title = text(design.whole_plot_factors, plot, "{1}")
        if ids:
            title = f"#{text(ids, plot, '{1}')}: {title}"
        counts = experiment.counts[analysed[plot]] if analysed[plot] >= 0 else np.zeros_like(experiment.counts[0])
        return Tile(title, arm(plot), inside.columns(counts), inside.heads)

    square = bool(design.crossed_block) and len({(block[plot], place[plot]) for plot in shown}) == len(shown)
    blocks = []
    for own in (shown[block[shown] == code] for code in np.unique(block[shown])):
        over = []
        if square:  # each column of the square has a place in every row, though its plot may be missing
            in_column = {place[plot]: plot for plot in shown if site[plot] == site[own[0]]}
            tiles = [next(map(tile, own[place[own] == code]), None) for code in sorted(in_column)]
            over = [text(design.crossed_block, in_column[code]) for code in sorted(in_column)]
        else:
            tiles = [tile(plot) for plot in (own if ids else sorted(own, key=arm))]
        blocks.append(TileGroup(text(blocking, own[0]), tiles, inside.sides, text(design.site, own[0]), over))
    title = _title(design)
    if len(shown) < plots:
        title += f" ({len(shown)} of {plots:,} shown)"
    if inside.cut:
        title += ", each in part"
    if not complete.all():
        title += "; × is a gap"
    return Map(blocks, title, inside.strips)


def layout_map(experiment: Experiment, ax: Axes | None = None) -> Figure:
    """The figure of `analysed_map`."""
    return analysed_map(experiment).draw(ax)


def _design_of(book: pd.DataFrame) -> Design:
    if MARKER in book and (found := read_field_book(book)):
        return found[0]
    if MARKER in book and tuple(book.columns[:3]) != FIELD_BOOK:
        raise SplitPlotError(
            "This field book's plots or factors are not as they were drawn. Map the book from sp.randomize, or "
            "whole blocks of it."
        )
    plots = book.groupby(WHOLE.column)
    factors = [name for name in book.columns if name not in FIELD_BOOK and book[name].notna().all()]
    on_plots = [name for name in factors if plots[name].nunique().max() == 1]
    sub = [name for name in factors if name not in on_plots and plots[name].nunique().min() == book[name].nunique()]
    return Design(WHOLE.column, on_plots, sub)


def field_map(book: pd.DataFrame, seed: int | None, ax: Axes | None = None) -> Figure:
    """The plots of a field book in run order, under a title that gives its seed if that is known."""
    if len(book) > _limits.MAPPED_UNITS:
        raise SplitPlotError(
            f"A map of {len(book):,} units could not be read, and the limit is {_limits.MAPPED_UNITS:,}. Draw a part "
            "at a time, such as book[book['block'] == 1]."
        )
    stated = read_plain_marker(book[MARKER].iloc[0], book.columns) if MARKER in book else None
    design = _design_of(book)
    title = f"{_title(design)}, in the book's order"
    if seed is not None:
        title += f" (seed\N{NO-BREAK SPACE}{seed})"
    blocks = _plain_blocks(book, *stated) if stated else _staged_blocks(book, design)
    return Map(blocks, title, bool(design.strip_factors)).draw(ax)


def _texts(book: pd.DataFrame, names: Sequence[str], style: str = "{1}") -> list[str]:
    rows = book[list(names)].to_numpy(object)
    return [", ".join(map(style.format, names, map(label, row))) for row in rows]


def _plain_blocks(book: pd.DataFrame, layout: PlainLayout, factors: list[str], sites: list[str]) -> list[TileGroup]:
    book = book.sort_values(SINGLE.column)
    treatments, plots = _texts(book, factors), book[SINGLE.column]
    arms = {treatment: arm for arm, treatment in enumerate(sorted({*treatments}))}
    tiles = [Tile(f"Plot {plot}", arms[own], [[own]]) for plot, own in zip(plots, treatments, strict=True)]
    rows = pd.DataFrame({"site": _texts(book, sites, "{}: {}"), "block": _texts(book, layout.blocks[:1], "{} {}")})
    places = book[layout.blocks[1]].to_numpy() if layout is LATIN_SQUARE else np.zeros(0)
    columns = np.unique(places).tolist()
    blocks = []
    for (site, block), own in rows.groupby(["site", "block"], sort=False):
        in_order: list[Tile | None] = [tiles[row] for row in own.index]
        if columns:  # a plot whose row was deleted leaves its place empty
            in_order = [*map(dict(zip(places[own.index].tolist(), in_order, strict=True)).get, columns)]
        blocks.append(TileGroup(block.capitalize(), in_order, (), site, [f"Column {label(at)}" for at in columns]))
    return blocks


def _staged_blocks(book: pd.DataFrame, design: Design) -> list[TileGroup]:
    # Each row's number and label at each stage. A stage that the design lacks has one unit, with no label.
    names = list(book.columns)
    stages = [WHOLE, SUB] if tuple(names[:3]) == FIELD_BOOK else [stage for stage in STAGES if stage.column in names]
    sites = design.site or [name for name in names[: names.index("block")] if MARKER in names[: names.index(name)]]
    rows = pd.DataFrame({"site": _texts(book, sites, "{}: {}"), "block": book["block"].to_numpy()})
    for stage in STAGES:
        rows[stage.column] = book[stage.column].to_numpy() if stage in stages else 1
        rows[stage.role] = _texts(book, getattr(design, stage.role))
    rows = rows.sort_values(WHOLE.column)
    arms, parts = sorted(set(rows[WHOLE.role])), sorted(set(rows[SUB_SUB.column]))
    headed = STRIP in stages or SUB_SUB in stages

    def units(own: pd.DataFrame, stage: Stage) -> dict[object, str]:
        return dict(sorted(zip(own[stage.column], own[stage.role], strict=True)))

    def tile(own: pd.DataFrame, strips: Sequence[object]) -> Tile:
        ((number, treatment),), subs = units(own, WHOLE).items(), units(own, SUB)
        cells = own.set_index([stage.column for stage in STAGES[1:]])[(SUB_SUB if headed else SUB).role].to_dict()
        columns = [[cells.get(place) for place in product([sub], strips, parts)] for sub in subs]
        heads = [*subs.values()] if headed and SUB in stages else []
        return Tile(f"Plot {number}: {treatment}", arms.index(treatment), columns, heads)

    blocks = []
    for (site, block), own in rows.groupby(["site", "block"], sort=False):
        strips = units(own, STRIP)
        tiles = [tile(plot, [*strips]) for _, plot in own.groupby(WHOLE.column)]
        name = f"Block {block}" if rows["block"].nunique() > 1 or block != 1 else ""
        blocks.append(TileGroup(name, tiles, [*strips.values()] if STRIP in stages else [], site))
    return blocks
