"""A small picture of one block, for telling one layout from another. Lengths are in inches."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from sp_notebook.design._design import Design, Names
from sp_notebook.display.plots._canvas import COLOURS, GREY, one_panel
from sp_notebook.display.plots._labels import inches, most_lines, wrap, wrap_to
from sp_notebook.reading._labels import label
from sp_notebook.text._words import listed

_WIDTH, _HEIGHT, _GAP, _SIDE = 2.8, 1.5, 0.06, 0.7
_POINTS, _LINE = 7.5, 0.125  # the size of the type, and the height of a line of it
_HEAD, _SMALL_HEAD = 0.3, 0.17  # of the band that names a whole plot, and a sub-plot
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


class _Stage:
    """The first few treatments of one size of plot, and the boxes that are to be labelled with them."""

    def __init__(self, where: str, factors: Names, levels: Mapping[str, Sequence[Any]], most: int) -> None:
        own = [[label(level) for level in levels[name]] for name in factors]
        self.names = [", ".join(each) for each in islice(product(*own), most)]  # with no factors, one empty name
        self.factors, self.count = factors, len(self.names)
        self.key = f"{where}: {listed(factors)}" if factors else ""
        if (total := math.prod(map(len, own))) > most:
            self.key += f" ({most} of {total:,})"
        self.places: list[tuple[_Box, int, str]] = []  # each box, its treatment, and any dots that follow the name

    def shuffled(self, turn: int) -> list[int]:
        """The treatments in an order that looks random, and changes with each turn."""
        order = [(turn + place) % self.count for place in range(self.count)]
        return order[::-1] if self.count > 2 and turn % 4 == 2 else order

    def labels(self) -> tuple[list[str], str]:
        """The text of each place, and the key. If any name overflows its box, all get codes that the key spells out."""
        texts = [wrap_to(self.names[at] + dots, box.width, _POINTS) for box, at, dots in self.places]
        if not self.factors or all(
            inches([text], _POINTS) <= box.width and _LINE * most_lines([text]) <= box.height
            for text, (box, _, _) in zip(texts, self.places, strict=True)
        ):
            return texts, self.key
        codes = [f"{self.factors[0][:1].upper()}{number}" for number in range(1, self.count + 1)]
        spelled = "; ".join(f"{code}\xa0=\xa0{name}" for code, name in zip(codes, self.names, strict=True))
        return [wrap(codes[at] + dots) for _, at, dots in self.places], f"{self.key}. {spelled}"


class _Sketch:
    """The boxes of a design's layout, and the stages whose treatments label them."""

    def __init__(self, design: Design, levels: Mapping[str, Sequence[Any]]) -> None:
        self.design, self.levels = design, levels
        self.patches: list[Rectangle] = []
        self.stages: list[_Stage] = []
        field = _Box(0, 0, _WIDTH, _HEIGHT)
        if design.crossed_block:
            self._square(field)
        elif design.strip_factors or (design.units and len(design.sub_plot_factors) > 1):
            self._crossed(field)
        elif design.sub_plot_factors or design.sub_sub_plot_factors:
            self._nested(field)
        else:
            self._factorial(field)

    def _stage(self, where: str, factors: Names, most: int) -> _Stage:
        self.stages.append(_Stage(where, factors, self.levels, most))
        return self.stages[-1]

    def _box(self, box: _Box, fill: Any = _CLEAR, line: float = 0) -> None:
        look: dict[str, Any] = {"fc": fill, "ec": "#333333", "lw": line, "clip_on": False, "zorder": 1 + line}
        self.patches.append(Rectangle((box.x, box.y), box.width, box.height, **look))

    def _name(self, box: _Box, stage: _Stage, treatment: int, smallest: bool = False) -> None:
        """Dots mark the `smallest` units if they were measured repeatedly."""
        stage.places.append((box, treatment, "\xa0••" if smallest and self.design.repeated else ""))

    def _split(self, boxes: list[_Box], stage: _Stage, turn: int, line: float = 0.3) -> None:
        for box, treatment in zip(boxes, stage.shuffled(turn), strict=True):
            self._box(box, line=line if stage.factors else 0)
            self._name(box, stage, treatment, smallest=True)

    def _whole_plot(self, box: _Box, stage: _Stage, arm: int) -> _Box:
        """Draws it, and gives the room inside it."""
        head, body = box.cut(top=min(_HEAD, box.height / 2))
        self._box(head, to_rgba(COLOURS[arm], 0.55))
        self._box(box, to_rgba(COLOURS[arm], 0.2), 1.2)
        self._name(head, stage, arm)
        return body

    def _factorial(self, field: _Box) -> None:
        first = self._stage("Colours", self.design.whole_plot_factors[:1], 3)
        rest = self._stage("Second line", self.design.whole_plot_factors[1:], 3)
        for row, line in enumerate(field.rows(rest.count, _GAP)):
            for column, box in enumerate(line.columns(first.count, _GAP)):
                arm = (column + row) % first.count
                self._name(self._whole_plot(box, first, arm), rest, rest.shuffled(arm)[row], smallest=True)

    def _square(self, field: _Box) -> None:
        whole = self._stage("Colours", self.design.whole_plot_factors, 3)
        inner = self._stage("Inside", self.design.sub_plot_factors + self.design.strip_factors, 2)
        for row, line in enumerate(field.rows(whole.count, _GAP)):
            for column, box in enumerate(line.columns(whole.count, _GAP)):
                body = self._whole_plot(box, whole, (column + row) % whole.count)
                self._split(body.columns(inner.count), inner, column + row * column)

    def _nested(self, field: _Box) -> None:
        whole = self._stage("Colours", self.design.whole_plot_factors, 3)
        subs = self._stage("Inside", self.design.sub_plot_factors, 3 if self.design.sub_sub_plot_factors else 4)
        parts = self._stage("Inside those", self.design.sub_sub_plot_factors, 2)
        for arm, box in enumerate(field.columns(whole.count, _GAP)):
            rows = self._whole_plot(box, whole, arm).rows(subs.count)
            if not parts.factors:
                self._split(rows, subs, arm, line=0.5)
                continue
            for place, (sub, treatment) in enumerate(zip(rows, subs.shuffled(arm), strict=True)):
                head, rest = sub.cut(top=_SMALL_HEAD)
                self._box(head, to_rgba(COLOURS[arm], 0.15))
                self._box(sub, line=0.8)
                self._name(head, subs, treatment)
                self._split(rest.columns(parts.count), parts, (arm + 1) * (place + 1) // 2)

    def _crossed(self, field: _Box) -> None:
        """Strips run through the block, or with `units` through each whole plot. Their names stand in a margin."""
        design = self.design
        inner, parts, through = design.sub_plot_factors, design.sub_sub_plot_factors, bool(design.strip_factors)
        whole = self._stage("Colours", design.whole_plot_factors, 2 if inner else 3)
        subs = self._stage("Inside", inner if through else inner[:1], 2)
        where = "Strips" if through else "Across those"
        strips = self._stage(where, design.strip_factors or inner[1:], 2 if parts else 3)
        cells = self._stage("Where they cross", parts, 2)
        outer_margin, inner_margin = (_SIDE, 0.0) if through else (0.0, 0.6 * _SIDE)
        for arm, box in enumerate(field.cut(left=outer_margin)[1].columns(whole.count, _GAP)):
            body = self._whole_plot(box, whole, arm).cut(left=inner_margin)[1]
            for place, (sub, treatment) in enumerate(zip(body.columns(subs.count), subs.shuffled(arm), strict=True)):
                rest = sub
                if subs.factors:
                    head, rest = sub.cut(top=_SMALL_HEAD)
                    self._box(sub, line=0.5)
                    self._name(head, subs, treatment)
                for row, cell in enumerate(rest.rows(strips.count)):
                    self._split(cell.rows(cells.count), cells, (arm + place + 1) * (row + 1) // 2)
            if through and arm:
                continue
            span = field if through else box
            bands = _Box(span.x, rest.y, span.width, rest.height).rows(strips.count)
            for band, treatment, shade in zip(bands, strips.shuffled(arm), (0.3, 0.02, 0.16), strict=False):
                self._box(band, to_rgba(GREY, shade), 1.2 if through else 0.5)
                self._name(band.cut(left=outer_margin + inner_margin)[0], strips, treatment)


def sketch(design: Design, levels: Mapping[str, Sequence[Any]]) -> Figure:
    """One block as it might lie in the field, with the first few of each factor's `levels`, over a key."""
    drawn = _Sketch(design, levels)
    labels = [stage.labels() for stage in drawn.stages]
    keys = [key for _, key in labels if key]
    if design.crossed_block:
        keys.append(f"Rows: {listed(design.block)}; columns: {listed(design.crossed_block)}")
    if design.repeated:
        keys.append(f"Dots: {listed(design.repeated)}")
    if design.site:
        keys.append(f"At each {listed(design.site)}")
    lines, pitch = [line for key in keys for line in wrap_to(key, _WIDTH, _POINTS).split("\n")], 1.2 * _LINE
    height = _HEIGHT + _GAP + pitch * max(len(lines), 3)
    figure, ax = one_panel(None, _WIDTH + 0.1, height + 0.1)
    ax.set(xlim=(0, _WIDTH), ylim=(height, 0))
    ax.set_axis_off()
    for patch in drawn.patches:
        ax.add_patch(patch)
    look: dict[str, Any] = {"size": _POINTS, "va": "center_baseline", "zorder": 5, "in_layout": False}
    for stage, (texts, _) in zip(drawn.stages, labels, strict=True):
        for (box, _, _), text in zip(stage.places, texts, strict=True):
            own = text.split("\n")
            for number, line in enumerate(own):
                y = box.y + box.height / 2 + _LINE * (number - (len(own) - 1) / 2)
                ax.text(box.x + box.width / 2, y, line, ha="center", **look)
    for number, line in enumerate(lines):
        ax.text(0, _HEIGHT + _GAP + (number + 0.5) * pitch, line, **look)
    return figure
