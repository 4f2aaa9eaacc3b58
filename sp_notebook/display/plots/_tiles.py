"""The geometry of a map: a tile for each whole plot, holding columns of cells. Lengths are in inches."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from sp_notebook.display.plots._canvas import COLOURS, GREY, WIDTH, one_panel
from sp_notebook.display.plots._labels import inches, most_lines, wrap, wrap_to

_POINTS = 7.5
_LINE, _GAP, _DECK = 0.2, 0.1, 2.7
_NEXT_LINE = 0.13
_CELL, _TITLE, _SITE = 18, 32, 100  # characters in a line


@dataclass(frozen=True)
class Tile:
    title: str
    arm: int
    columns: Sequence[Sequence[str | None]]  # None for a gap
    heads: Sequence[str] = ()  # over the columns, if they are units of their own


@dataclass(frozen=True)
class TileGroup:
    name: str
    tiles: Sequence[Tile | None]  # None leaves a place empty
    sides: Sequence[str] = ()  # beside the cells, each for an equal share of a column
    site: str = ""
    over: Sequence[str] = ()  # in a Latin square, the name of each place


def _width(texts: Iterable[str | None], points: float = _POINTS) -> float:
    """Of a box that holds the widest; 0 if there is no text."""
    widest = inches(filter(None, texts), points)
    return widest + 0.12 if widest else 0


def _height(texts: Iterable[str | None]) -> float:
    """Of a box that holds the tallest."""
    return _LINE + _NEXT_LINE * (most_lines(filter(None, texts)) - 1)


def _in_even_rows(count: int, most: int) -> int:
    """How many go in a row, so that the fewest rows of at most `most` are as equal as they can be."""
    return math.ceil(count / math.ceil(count / max(most, 1)))


def _in_lines(text: str, width: int = _CELL) -> str:
    """A text that is only a little too long stays in one line."""
    return wrap(text, width if len(text) > width + 4 else width + 4)


def _wrapped(block: TileGroup) -> TileGroup:
    """With each name safe to draw, and broken into lines if it is long."""

    def wrapped_tile(tile: Tile) -> Tile:
        columns = [[cell and _in_lines(cell) for cell in column] for column in tile.columns]
        return replace(tile, title=_in_lines(tile.title, _TITLE), columns=columns, heads=[*map(_in_lines, tile.heads)])

    return TileGroup(
        _in_lines(block.name),
        [wrapped_tile(tile) if tile else None for tile in block.tiles],
        [*map(_in_lines, block.sides)],
        _in_lines(block.site, _SITE),
        [*map(_in_lines, block.over)],
    )


class Map:
    """A block's tiles flow across the page, and small blocks stand side by side.

    With `strips` the sides run through all the tiles of a line.
    """

    def __init__(self, blocks: Sequence[TileGroup], title: str, strips: bool = False) -> None:
        self._boxes: list[tuple[float, float, float, float, Any]] = []
        self._texts: list[tuple[float, float, str, dict[str, Any]]] = []
        self._strips, self._square = strips, bool(blocks[0].over)
        blocks = [*map(_wrapped, blocks)]
        self._measure(blocks)
        most, y = max(len(block.tiles) for block in blocks), 0.0
        field = self._margin + most * self._pitch + 2 * _GAP
        abreast = 1 if self._square else int((WIDTH + 2 * _GAP) / field)
        for site, here in ((site, [*own]) for site, own in groupby(blocks, key=lambda block: block.site)):
            if site:
                self._texts.append((0, y + _height([site]) / 2, site, {"size": 8.5, "weight": "bold"}))
                y += _height([site]) + _GAP / 2
            over = _height(here[0].over) if self._square else 0
            for place, name in enumerate(here[0].over):
                self._box(self._margin + place * self._pitch, y, self._tile_width, over, (0, 0, 0, 0), name)
            y += over
            step = _in_even_rows(len(here), abreast)
            for start in range(0, len(here), step):
                y = max(self._block(block, i * field, y) for i, block in enumerate(here[start : start + step]))
        sites = _width((block.site for block in blocks), 9.5)  # they are bold
        width = max(max(x + w for x, _, w, _, _ in self._boxes), min(_width([wrap(title)], 10), 8), sites, 4)
        self._title, self._extent = wrap_to(title, width, 10), (width, y)
        self.size = width, y + 0.18 * self._title.count("\n")

    def _measure(self, blocks: Sequence[TileGroup]) -> None:
        tiles = [tile for block in blocks for tile in block.tiles if tile]
        cells = _width(cell for tile in tiles for column in tile.columns for cell in column)
        column = max(cells, _width(head for tile in tiles for head in tile.heads), 0.12)
        most, rows = max(len(tile.columns) for tile in tiles), max(len(tile.columns[0]) for tile in tiles)
        side = _width(side for block in blocks for side in block.sides)
        name = _width((block.name for block in blocks), 8)
        self._gap = _GAP / 2 if self._strips or self._square else _GAP
        self._side: float = 0 if self._strips else side
        self._margin = max(name, side) if self._strips else name
        if side:
            self._columns = most
        else:  # the columns wrap into decks of equal length
            room = WIDTH - name if tiles[0].heads else _DECK
            if self._square:
                room = column * math.ceil(most**0.5)
            self._columns = _in_even_rows(most, int(room / column + 1e-9))
        titles = _width([*(tile.title for tile in tiles), *(name for block in blocks for name in block.over)])
        self._tile_width = max(self._side + self._columns * column, titles, 0.6 if self._square else 0)
        self._pitch = self._tile_width + self._gap
        decks, self._top = math.ceil(most / self._columns), _height(tile.title for tile in tiles)
        self._head = _height(head for tile in tiles for head in tile.heads) if tiles[0].heads else 0
        inside = [cell for tile in tiles for column in tile.columns for cell in column]
        self._row = _height([*inside, *(side for block in blocks for side in block.sides)]) if cells or side else 0.1
        if self._square:
            self._row = max(self._row, ((self._tile_width - self._top) / decks - self._head) / rows)
        self._deck = self._head + rows * self._row
        self._tile_height = max(self._top + decks * self._deck, _height(block.name for block in blocks))

    def _box(self, x: float, y: float, width: float, height: float, fill: Any, text: str = "") -> None:
        self._boxes.append((x, y, width, height, fill))
        if text:
            self._texts.append((x + width / 2, y + height / 2, text, {"size": _POINTS, "ha": "center"}))

    def _block(self, block: TileGroup, x: float, y: float) -> float:
        """Gives where the next one may start."""
        if block.name:
            middle = self._tile_height / 2 if self._square else _height([block.name]) / 2
            self._texts.append((x, y + middle, block.name, {"size": 8}))
        across = len(block.tiles) if self._square else int((WIDTH + self._gap - self._margin) / self._pitch)
        across = _in_even_rows(len(block.tiles), across)
        for start in range(0, len(block.tiles), across):
            line = block.tiles[start : start + across]
            if self._strips:
                self._sides(block.sides, x, y, self._margin, len(line) * self._pitch - self._gap)
            for place, tile in enumerate(line):
                if tile:
                    self._tile(tile, left := x + self._margin + place * self._pitch, y)
                    self._sides(() if self._strips else block.sides, left, y, self._side, 0)
            y += self._tile_height + (self._gap if self._square else _GAP)
        return y if self._square else y + _GAP

    def _sides(self, names: Sequence[str], x: float, top: float, width: float, reach: float) -> None:
        height = (self._deck - self._head) / max(len(names), 1)
        for index, name in enumerate(names):
            y = top + self._top + self._head + index * height
            self._box(x, y, width, height, to_rgba(GREY, (0.38, 0.18)[index % 2]), name)
            self._box(x + width, y, reach, height, to_rgba(GREY, (0.26, 0.05)[index % 2]))

    def _tile(self, tile: Tile, x: float, y: float) -> None:
        colour, width = COLOURS[tile.arm % len(COLOURS)], (self._tile_width - self._side) / self._columns
        self._box(x, y, self._tile_width, self._top, to_rgba(colour, 0.45), tile.title)
        for index, cells in enumerate(tile.columns):
            deck, column = divmod(index, self._columns)
            left, top = x + self._side + column * width, y + self._top + deck * self._deck
            if tile.heads:
                self._box(left, top, width, self._head, to_rgba(colour, 0.31), tile.heads[index])
            for row, cell in enumerate(cells):
                shade, text = (0, "×") if cell is None else (0.16, cell)
                self._box(left, top + self._head + row * self._row, width, self._row, to_rgba(colour, shade), text)

    def draw(self, ax: Axes | None = None) -> Figure:
        """The map in a figure of its own size, or in the axes given."""
        figure, ax = one_panel(ax, self.size[0] + 0.1, self.size[1] + 0.35)
        scale = min(1.0, figure.bbox.width / figure.dpi / self.size[0])  # a given figure may be too narrow
        for x, y, text, options in self._texts:
            ax.text(x, y, text, va="center_baseline", in_layout=False, **options | {"size": scale * options["size"]})
        corners = [[(x, y), (x + w, y), (x + w, y + h), (x, y + h)] for x, y, w, h, _ in self._boxes]
        fills = [box[-1] for box in self._boxes]
        ax.add_collection(PolyCollection(corners, facecolors=fills, edgecolors="white", linewidths=0.8))
        ax.set(xlim=(0, self._extent[0]), ylim=(self._extent[1], 0), title=self._title)
        if self._square:
            ax.set_aspect("equal", anchor="NW")
        ax.set_axis_off()
        return figure
