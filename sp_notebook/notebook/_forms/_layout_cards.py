"""The layouts that a table allows, as small maps to choose from."""

from collections.abc import Callable
from functools import partial

import ipywidgets as widgets

from sp_notebook.api._front_ends import Design, Table, layout_choices, levels_in, swapped
from sp_notebook.display._blocks import Text
from sp_notebook.display._drawing import picture
from sp_notebook.display._layout_words import layout_caption
from sp_notebook.notebook._forms._parts import Panel, button, row

_QUESTIONS = {
    "all": "Which did a block of your experiment look like? Click its map.",
    "largest": "First, what went on the largest plots? Click its map.",
    "inside": "Then, what did those plots look like inside?",
}


class LayoutCards(widgets.VBox):
    def __init__(self, on_choice: Callable[[Design], None]) -> None:
        super().__init__()
        self._on_choice = on_choice
        self._levels: dict[str, list[str]] = {}
        self._maps: dict[Design, Panel] = {}

    def show(self, table: Table, design: Design | None, chosen: bool) -> None:
        """`design` and its alternatives. It is marked if it has been `chosen`."""
        choices = layout_choices(design, table.frame.columns) if design else {}
        if design and choices and (levels := levels_in(table, design)) != self._levels:
            self._levels, self._maps = levels, {}
        children: list[widgets.Widget] = []
        for stage, designs in choices.items():
            cards = row(*(self._card(own, stage, chosen and own == design) for own in designs))
            children += [Panel(Text(_QUESTIONS[stage])), cards.add_class("spn-cards")]
        if design and chosen and (other := swapped(design)):
            children.append(button("Swap the whole-plot and sub-plot treatments", partial(self._on_choice, other)))
        self.children = children

    def _card(self, design: Design, stage: str, chosen: bool) -> widgets.VBox:
        caption = layout_caption(design, only_largest=stage == "largest")
        if design not in self._maps:
            self._maps[design] = Panel(picture(design, "sketch", layout_caption(design), levels=self._levels))
        choose = button("✓ " * chosen + caption, partial(self._on_choice, design))
        card = widgets.VBox([self._maps[design], choose]).add_class("spn-card")
        return card.add_class("spn-chosen") if chosen else card
