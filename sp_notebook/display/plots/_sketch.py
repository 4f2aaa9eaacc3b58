"""A small picture of one block, for telling one layout from another. Lengths are in inches."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from sp_notebook.design._design import Design, Names
from sp_notebook.display.plots._canvas import COLOURS, GREY, one_panel, plain
from sp_notebook.display.plots._tiles import text_width
from sp_notebook.reading._labels import label
from sp_notebook.text._words import listed

_WIDTH, _HEIGHT, _LINE, _GAP, _SIDE = 2.8, 1.4, 0.17, 0.06, 0.7
_EDGE = "#333333"
_CLEAR = (0, 0, 0, 0)


@dataclass(frozen=True)
class _Box:
    x: float
    y: float
    width: float
    height: float

    def columns(self, count: int, gap: float = 0) -> list[_Box]:
        pitch = (self.width + gap) / count
        return [_Box(self.x + i * pitch, self.y, pitch - gap, self.height) for i in range(count)]

    def rows(self, count: int, gap: float = 0) -> list[_Box]:
        pitch = (self.height + gap) / count
        return [_Box(self.x, self.y + i * pitch, self.width, pitch - gap) for i in range(count)]

    def cut(self, left: float = 0, top: float = 0) -> tuple[_Box, _Box]:
        """The margin at its left or top, and the rest."""
        rest = _Box(self.x + left, self.y + top, self.width - left, self.height - top)
        return _Box(self.x, self.y, left or self.width, top or self.height), rest


def _mixed(names: Sequence[str], turn: int) -> list[str]:
    """An order that looks shuffled, and changes with each turn."""
    shift = turn % len(names)
    moved = [*names[shift:], *names[:shift]]
    return moved[::-1] if len(names) > 2 and turn % 4 == 2 else moved


def _parts(box: _Box, names: Sequence[str], turn: int, down: bool) -> list[tuple[_Box, str]]:
    """With no names, the box is its one part."""
    return [*zip((box.rows if down else box.columns)(len(names) or 1), _mixed(names or [""], turn), strict=True)]


class _Sketch:
    def __init__(self, ax: Axes, levels: Mapping[str, Sequence[Any]], dots: bool) -> None:
        self.ax, self.levels, self.dots = ax, levels, " ••" if dots else ""
        self.key: list[str] = []

    def names(self, where: str, factors: Names, most: int) -> list[str]:
        """Of the first few treatments. The key says whose they are."""
        if not factors:
            return []
        own = [[label(level) for level in self.levels[name]] for name in factors]
        count = math.prod(map(len, own))
        share = f" ({most} of {count:,})" if count > most else ""
        self.key.append(f"{where}: {listed(factors)}{share}")
        return [", ".join(each) for each in islice(product(*own), most)]

    def box(self, box: _Box, fill: Any = _CLEAR, line: float = 0, text: str = "", last: bool = False) -> None:
        """`last` marks the smallest units, on which any repeated measurements were made."""
        self.ax.add_patch(
            Rectangle((box.x, box.y), box.width, box.height, fc=fill, ec=_EDGE, lw=line, clip_on=False, zorder=1 + line)
        )
        dots = self.dots * last
        if text or dots:
            shown = (_fitted(text, box.width - 0.15 * bool(dots)) + dots).strip()
            middle = box.x + box.width / 2, box.y + box.height / 2
            self.ax.text(*middle, shown, ha="center", va="center_baseline", size=7.5, zorder=5, in_layout=False)

    def split(self, box: _Box, names: Sequence[str], turn: int, down: bool, line: float = 0.3) -> None:
        for part, name in _parts(box, names, turn, down):
            self.box(part, line=line * bool(names), text=name, last=True)

    def headed(self, box: _Box, arm: int, name: str) -> _Box:
        """Draws a whole plot, and gives the room inside it."""
        head, body = box.cut(top=_LINE + 0.03)
        self.box(head, to_rgba(COLOURS[arm], 0.55), text=name)
        self.box(box, to_rgba(COLOURS[arm], 0.2), 1.2)
        return body

    def factorial(self, design: Design, field: _Box) -> None:
        first = self.names("Colours", design.whole_plot_factors[:1], 3)
        rest = self.names("Second line", design.whole_plot_factors[1:], 3)
        for row, line in enumerate(field.rows(len(rest) or 1, _GAP)):
            for column, box in enumerate(line.columns(len(first), _GAP)):
                arm = (column + row) % len(first)
                self.box(self.headed(box, arm, first[arm]), text=_mixed(rest or [""], arm)[row], last=True)

    def square(self, design: Design, field: _Box) -> None:
        whole = self.names("Colours", design.whole_plot_factors, 3)
        inner = self.names("Inside", design.sub_plot_factors + design.strip_factors, 2)
        self.key.append(f"Rows: {listed(design.block)}; columns: {listed(design.crossed_block)}")
        for row, line in enumerate(field.rows(len(whole), _GAP)):
            for column, box in enumerate(line.columns(len(whole), _GAP)):
                arm = (column + row) % len(whole)
                self.split(self.headed(box, arm, whole[arm]), inner, column + row * column, down=False)

    def nested(self, design: Design, field: _Box) -> None:
        whole = self.names("Colours", design.whole_plot_factors, 3)
        subs = self.names("Inside", design.sub_plot_factors, 3 if design.sub_sub_plot_factors else 4)
        parts = self.names("Inside those", design.sub_sub_plot_factors, 2)
        for arm, box in enumerate(field.columns(len(whole), _GAP)):
            body = self.headed(box, arm, whole[arm])
            if not parts:
                self.split(body, subs, arm, down=True, line=0.5)
                continue
            for place, (sub, name) in enumerate(_parts(body, subs, arm, down=True)):
                head, rest = sub.cut(top=_LINE)
                self.box(head, to_rgba(COLOURS[arm], 0.15), text=name)
                self.box(sub, line=0.8)
                self.split(rest, parts, (arm + 1) * (place + 1) // 2, down=False)

    def crossed(self, design: Design, field: _Box) -> None:
        """Strips run through the block, or with `units` through each whole plot."""
        through, inner = bool(design.strip_factors), design.sub_plot_factors
        whole = self.names("Colours", design.whole_plot_factors, 2 if inner else 3)
        subs = self.names("Inside", inner if through else inner[:1], 2)
        parts = design.sub_sub_plot_factors
        strips = self.names("Strips" if through else "Across those", design.strip_factors or inner[1:], 3 - bool(parts))
        cells = self.names("Where they cross", parts, 2)
        for arm, box in enumerate(field.cut(left=_SIDE * through)[1].columns(len(whole), _GAP)):
            head, body = self.headed(box, arm, whole[arm]).cut(left=_SIDE * 0.6 * (not through))
            for place, (sub, name) in enumerate(
                zip(body.columns(len(subs) or 1), _mixed(subs or [""], arm), strict=True)
            ):
                top, rest = sub.cut(top=_LINE * bool(subs))
                self.box(top, text=name)
                self.box(sub, line=0.5 * bool(subs))
                for row, cell in enumerate(rest.rows(len(strips))):
                    self.split(cell, cells, (arm + place + 1) * (row + 1) // 2, down=True)
            if through and arm:
                continue
            reach = _Box(0, rest.y, _WIDTH, rest.height) if through else _Box(head.x, rest.y, box.width, rest.height)
            for row, (strip, name) in enumerate(_parts(reach, strips, arm, down=True)):
                self.box(strip, to_rgba(GREY, (0.3, 0.02, 0.16)[row]), 1.2 if through else 0.5)
                self.box(strip.cut(left=_SIDE if through else head.width)[0], text=name)


def _fitted(text: str, room: float) -> str:
    cuts = (plain(text, most) for most in range(min(len(text), 60), 3, -1))
    return next((cut for cut in cuts if text_width([cut]) <= room + 0.08), plain(text, 3))


def sketch(design: Design, levels: Mapping[str, Sequence[Any]], ax: Axes | None = None) -> Figure:
    """One block as it might lie in the field, with the first few of each factor's `levels`. All are of one size."""
    figure, ax = one_panel(ax, _WIDTH + 0.15, _HEIGHT + 3 * _LINE + 0.2)
    drawn, field = _Sketch(ax, levels, bool(design.repeated)), _Box(0, 0, _WIDTH, _HEIGHT)
    if design.crossed_block:
        drawn.square(design, field)
    elif design.strip_factors or (design.units and len(design.sub_plot_factors) > 1):
        drawn.crossed(design, field)
    elif design.sub_plot_factors or design.sub_sub_plot_factors:
        drawn.nested(design, field)
    else:
        drawn.factorial(design, field)
    notes = [
        f"{text} {listed(names)}" for text, names in (("Dots:", design.repeated), ("At each", design.site)) if names
    ]
    key = drawn.key + notes
    for line, text in enumerate([*key[:2], "; ".join(key[2:])]):
        y = _HEIGHT + _GAP + (line + 0.5) * _LINE
        ax.text(0, y, _fitted(text, _WIDTH), va="center_baseline", size=7.5, in_layout=False)
    ax.set(xlim=(0, _WIDTH), ylim=(_HEIGHT + _GAP + 3 * _LINE, 0))
    ax.set_axis_off()
    return figure
