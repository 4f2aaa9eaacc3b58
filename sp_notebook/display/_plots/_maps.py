"""Maps of a layout: a tile for each whole plot, a cell for each unit or treatment inside it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from sp_notebook import _limits
from sp_notebook._errors import SplitPlotError
from sp_notebook.design._experiment import Experiment, treatment_name
from sp_notebook.design._names import FIELD_BOOK
from sp_notebook.display._plots._canvas import COLOURS, WIDTH, one_panel, plain
from sp_notebook.reading._labels import label

_LETTER, _LINE, _GAP = 0.066, 0.2, 0.1  # inches, at 7.5 points
_MOST_TILES = 48
_LABELLED_CELLS = 12


@dataclass(frozen=True)
class _Tile:
    block: str
    title: str
    arm: int
    cells: list[str | None]  # None for a gap


class _Map:
    """Tiles flow across the page. Blocks too large to share a line each start a new one."""

    def __init__(self, tiles: list[_Tile], title: str) -> None:
        self.tiles, self.title = tiles, title
        most = max(len(tile.cells) for tile in tiles)
        longest = max(len(cell or "") for tile in tiles for cell in tile.cells)
        cell = _LETTER * longest + 0.1
        self.cell_height = _LINE if longest else 0.1
        self.columns = min(most, max(1, int(2.7 / cell)))
        self.columns = math.ceil(most / math.ceil(most / self.columns))
        self.tile_width = max(self.columns * cell, _LETTER * 1.08 * max(len(tile.title) for tile in tiles) + 0.1)
        self.margin = _LETTER * 1.1 * max(len(tile.block) for tile in tiles) + 0.15 * bool(tiles[0].block)
        across = max(1, int((WIDTH - self.margin) / (self.tile_width + _GAP)))
        height = _LINE + math.ceil(most / self.columns) * self.cell_height + _GAP
        self.places, column, y = [], across, -height
        for before, tile in zip([tiles[0], *tiles], tiles, strict=False):
            if column == across or tile.block != before.block:
                column, y = 0, y + height + _GAP * (tile.block != before.block)
            self.places.append((self.margin + column * (self.tile_width + _GAP), y))
            column += 1
        self.size = max(max(x for x, _ in self.places) + self.tile_width, 0.075 * len(title), 4), y + height

    def draw(self, ax: Axes | None = None) -> Figure:
        figure, ax = one_panel(ax, self.size[0] + 0.1, self.size[1] + 0.35)
        boxes, fills, width, block = [], [], self.tile_width / self.columns, ""

        def box(
            x: float, y: float, w: float, h: float, fill: tuple[float, ...], text: str, weight: str = "normal"
        ) -> None:
            boxes.append([(x, y), (x + w, y), (x + w, y + h), (x, y + h)])
            fills.append(fill)
            if text:
                ax.text(
                    x + w / 2,
                    y + h / 2,
                    text,
                    ha="center",
                    va="center_baseline",
                    size=7.5,
                    weight=weight,
                    in_layout=False,
                )

        for tile, (x, y) in zip(self.tiles, self.places, strict=True):
            if tile.block != block:
                block = tile.block
                ax.text(0, y + _LINE / 2, block, va="center_baseline", size=8, in_layout=False)
            colour = COLOURS[tile.arm % len(COLOURS)]
            box(x, y, self.tile_width, _LINE, to_rgba(colour, 0.45), tile.title)
            for index, cell in enumerate(tile.cells):
                row, column = divmod(index, self.columns)
                corner = x + column * width, y + _LINE + row * self.cell_height
                box(
                    *corner,
                    width,
                    self.cell_height,
                    to_rgba(colour, 0.16 * (cell is not None)),
                    "×" if cell is None else cell,
                )
        ax.add_collection(PolyCollection(boxes, facecolors=fills, edgecolors="white", linewidths=0.8))
        ax.set(xlim=(0, self.size[0]), ylim=(self.size[1], 0))
        ax.set_title(self.title)
        ax.set_axis_off()
        return figure


def analysed_map(experiment: Experiment) -> _Map:
    layout, keys = experiment.layout, experiment.keys
    order = np.lexsort((experiment.source_plot, layout.block))
    gaps = ~layout.observed[order].all(1)
    shown = order[np.sort(np.argsort(~gaps, kind="stable")[:_MOST_TILES])] if gaps.any() else order[:_MOST_TILES]
    if layout.blocks > 12:
        shown = shown[np.isin(layout.block[shown], np.unique(layout.block[shown])[:12])]
    names = [
        plain(treatment_name(experiment.sub_factors, k, names=False), 14)
        for k in range(min(layout.subs, _LABELLED_CELLS))
    ]
    ids = tuple(n for n in keys.design.whole_plot if n not in keys.design.block + keys.design.whole_plot_factors)

    def cell(plot: int, sub: int) -> str | None:
        count = experiment.counts[plot, sub]
        return (
            None if not count else "" if layout.subs > _LABELLED_CELLS else names[sub] + f" ({count})" * int(count > 1)
        )

    def tile(plot: int) -> _Tile:
        own = [label(keys.columns[n].levels[keys.columns[n].codes[experiment.source_plot[plot]]]) for n in ids]
        title = f"{plain('/'.join(own), 12)}: " * bool(own) + plain(
            treatment_name(experiment.whole_factors, layout.arm[plot], names=False), 20
        )
        block = plain(experiment.block_name(layout.block[plot]), 24) if layout.blocks > 1 else ""
        return _Tile(block, title, layout.arm[plot], [cell(plot, sub) for sub in range(min(layout.subs, 270))])

    outer, inner = (
        plain(", ".join(names), 24) for names in (keys.design.whole_plot_factors, keys.design.sub_plot_factors)
    )
    title = f"Whole plots by {outer}, split by {inner}"
    title += f" ({len(shown)} of {len(order):,} shown)" * (len(shown) < len(order)) + "; × is a gap" * bool(gaps.any())
    return _Map([tile(plot) for plot in shown], title)


def layout_map(experiment: Experiment, ax: Axes | None = None) -> Figure:
    return analysed_map(experiment).draw(ax)


def field_map(book: pd.DataFrame, ax: Axes | None = None) -> Figure:
    if len(book) > _limits.MAPPED_UNITS:
        raise SplitPlotError(
            f"A map of {len(book):,} units could not be read, and the limit is {_limits.MAPPED_UNITS:,}. Draw a part "
            "at a time, such as book[book['block'] == 1]."
        )
    plots = book.groupby("whole_plot", sort=False)
    factors = [name for name in book.columns if name not in FIELD_BOOK and book[name].notna().all()]
    whole = [name for name in factors if plots[name].nunique().max() == 1]
    sub = [name for name in factors if name not in whole and plots[name].nunique().min() == book[name].nunique()]
    texts = [[plain(", ".join(map(label, row)), 60) for row in book[names].to_numpy(object)] for names in (whole, sub)]
    arms = sorted(set(texts[0]))
    blocked = book["block"].nunique() > 1
    tiles = [
        _Tile(
            f"Block {book['block'].iloc[rows[0]]}" * blocked,
            f"Plot {plot}: {texts[0][rows[0]]}",
            arms.index(texts[0][rows[0]]),
            [texts[1][row] for row in rows],
        )
        for plot, rows in plots.indices.items()
    ]
    return _Map(
        tiles, f"Whole plots by {plain(', '.join(whole))}; units by {plain(', '.join(sub))}, in reading order"
    ).draw(ax)
