"""The layouts that a table allows, as small maps to choose from."""

from collections.abc import Iterator
from functools import cache

import ipywidgets as widgets

from sp_notebook.api._front_ends import Design, columns_read, has_one_stage, layout_choices, levels_in, swapped
from sp_notebook.display._blocks import Text
from sp_notebook.display._drawing import picture
from sp_notebook.display.formats import _html
from sp_notebook.display.words._designs import layout_caption
from sp_notebook.notebook._forms._answers import NO_DESIGN
from sp_notebook.notebook._forms._parts import Panel, row
from sp_notebook.notebook._forms._state import State
from sp_notebook.notebook._forms._views import Views

_QUESTIONS = {
    "all": "Which did a block of your experiment look like? Click its map.",
    "largest": "First, what went on the largest plots? Click its map.",
    "inside": "Then, what did those plots look like inside?",
}


def layout_cards(views: Views[State]) -> widgets.Box:
    """The design that is answered, marked among its alternatives."""
    examined = views.state.examined

    @cache
    def sketch(design: Design) -> str:
        levels = levels_in(examined.table, design)
        return _html.render([picture(design, "sketch", layout_caption(design), levels=levels)], "")

    def choose(caption: str, design: Design) -> widgets.Button:
        return views.button(caption, lambda s: s.answering(roles=as_detected(design)))

    def as_detected(design: Design) -> Design:
        """With no split, only the table can say whether each row is a plot."""
        found = examined.detection.value
        plain = (own for own in found.candidates if has_one_stage(own)) if found and has_one_stage(design) else ()
        return next((own for own in plain if columns_read(own) == columns_read(design)), design)

    def card(design: Design, stage: str, chosen: bool) -> widgets.VBox:
        caption = layout_caption(design, only_largest=stage == "largest")
        box = widgets.VBox([widgets.HTML(sketch(design)), choose(f"✓ {caption}" if chosen else caption, design)])
        return box.add_class("spn-card").add_class("spn-chosen") if chosen else box.add_class("spn-card")

    def cards(state: State) -> Iterator[widgets.Widget]:
        found, answered = examined.detection.value, state.answers.roles
        shown = next(iter(examined.readings), None) if answered == NO_DESIGN else answered
        if shown is None or (found and found.status == "found" and answered == found.candidates[0]):
            return  # where the table showed its design, the cards would only be in the way
        for stage, designs in layout_choices(shown, examined.columns).items():
            yield Panel(Text(_QUESTIONS[stage]))
            yield row(*(card(own, stage, own == answered) for own in designs)).add_class("spn-cards")
        if answered == shown and (other := swapped(shown)):
            yield choose("Swap the whole-plot and sub-plot treatments", other)

    return views.anew(lambda s: s.answers.roles, cards)
