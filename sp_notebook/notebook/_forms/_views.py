"""Widgets that show the form's state and hold none: a control only asks for the next state."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import ipywidgets as widgets

from sp_notebook.display._blocks import Block
from sp_notebook.notebook._forms import _parts
from sp_notebook.notebook._forms._parts import Changes, Fold, Panel, field, reveal
from sp_notebook.notebook._forms._pickers import ColumnPicker, Dropdown, Ticks, offer
from sp_notebook.notebook._forms._state import State

Of = Callable[[State], Any]
Options = Iterable[tuple[str, Any]]


class Link(NamedTuple):
    """Between a control and the state: the value that it shows, and the state that a new value gives."""

    get: Of
    put: Callable[[State, Any], State]


def answer(name: str, shown: Of | None = None) -> Link:
    """The link to a field of `Answers`. Give `shown` where the control shows what that field comes to."""
    return Link(shown or (lambda s: getattr(s.answers, name)), lambda s, value: s.answering(**{name: value}))


def entry(name: str, key: str, usual: Any = None) -> Link:
    """The link to one entry of a mapping in `Answers`, which leaves the `usual` value out."""

    def put(state: State, value: Any) -> State:
        entries = getattr(state.answers, name) | {key: value}
        if value == usual:
            del entries[key]
        return state.answering(**{name: entries})

    return Link(lambda s: getattr(s.answers, name).get(key, usual), put)


def focus(name: str, shown: Of) -> Link:
    """The link to a field of `Focus`."""
    return Link(shown, lambda s, value: replace(s, focus=replace(s.focus, **{name: value})))


class Views:
    """Holds the state, and makes its views. After each change it shows the state in all those inside `root`."""

    def __init__(self, state: State) -> None:
        self.state, self.root, self.problem = state, widgets.VBox(), Panel()
        self._changes = Changes()
        self._shows: dict[widgets.Widget, Of] = {}

    def change(self, step: Callable[[State], State]) -> None:
        self.problem.show()
        with self.problem.catching():
            self.state = step(self.state)
        with self.problem.catching(), self._changes.muted():
            self._show(self.root)

    def _show(self, widget: widgets.Widget) -> None:
        if widget not in self._shows or self._shows[widget](self.state) is not False:
            for child in getattr(widget, "children", ()):
                self._show(child)

    def _discard(self, widget: widgets.Widget) -> None:
        self._shows.pop(widget, None)
        for part in (*getattr(widget, "children", ()), getattr(widget, "layout", None), getattr(widget, "style", None)):
            if part is not None:
                self._discard(part)
        widget.close()

    def follow(self, widget: Any, show: Of, key: Of | None = None) -> Any:
        """Call `show` with each state, or only when its `key` changes. If it gives False, the children are skipped."""
        last: list[Any] = []

        def if_changed(state: State) -> None:
            if last != (now := [key and key(state)]):
                show(state)
                last[:] = now

        self._shows[widget] = if_changed if key else show
        return widget

    def when(self, condition: Of, *children: widgets.Widget) -> widgets.VBox:
        """Views that are shown, and worked out, only while the condition holds."""
        box = widgets.VBox(children)

        def show(state: State) -> bool:
            reveal(box, holds := bool(condition(state)))
            return holds

        return self.follow(box, show)

    def anew(self, key: Of, build: Callable[[State], Iterable[widgets.Widget]], box: Any = None) -> widgets.Box:
        """Views that are thrown away and made again whenever the `key` changes."""
        box = box or widgets.VBox()

        def show(state: State) -> None:
            old, box.children = box.children, ()
            for widget in old:
                self._discard(widget)
            box.children = list(build(state))

        return self.follow(box, show, key)

    def says(self, blocks: Callable[[State], Iterable[Block]], key: Of | None = None, figures: str = "") -> Panel:
        """Blocks, or the error that making them raises. Give a `key` if they take long to make."""
        panel = Panel(figures=figures)

        def show(state: State) -> None:
            with panel.catching():
                panel.show(*blocks(state))

        return self.follow(panel, show, key)

    def fold(self, label: str, *children: widgets.Widget, opens: Of = lambda _: False) -> Fold:
        """A fold that opens by itself whenever `opens` gives something new."""
        fold = Fold(label, *children)
        return self.follow(fold, lambda s: fold.unfold(fold.is_open or bool(opens(s))), opens)

    def button(self, label: str, step: Callable[[State], State], main: bool = False) -> widgets.Button:
        return _parts.button(label, lambda: self.change(step), main)

    def bound(self, link: Link, control: Any, trait: str = "value", show: Of | None = None) -> Any:
        """Any ipywidgets control, as a view."""
        self._changes.watch(lambda: self.change(lambda s: link.put(s, getattr(control, trait))), control, trait=trait)
        return self.follow(control, show or (lambda s: setattr(control, trait, link.get(s))))

    def choice(
        self, link: Link, label: str, options: Options | Of, width: str = "22em", kind: Any = Dropdown, **more: Any
    ) -> Any:
        control = field(kind, label, width, **more)
        return self.bound(
            link, control, show=lambda s: offer(control, options(s) if callable(options) else options, link.get(s))
        )

    def tick(self, link: Link, label: str) -> widgets.Checkbox:
        return self.bound(link, widgets.Checkbox(description=label, indent=False))

    def columns(self, link: Link, question: str, another: str, empty: str, kind: Any = ColumnPicker) -> widgets.Box:
        """A choice of any number of the table's columns."""
        picker = kind(question, another, empty, lambda: self.change(lambda s: link.put(s, picker.names)))
        return self.follow(picker, lambda s: picker.fill(s.examined.columns, link.get(s)))

    def ticks(self, link: Link, label: str, names: Of, barred: Of = lambda _: ()) -> Ticks:
        boxes: Ticks = Ticks(label, lambda: self.change(lambda s: link.put(s, boxes.names)))
        return self.follow(boxes, lambda s: boxes.fill(names(s), link.get(s), barred(s)))


def named(names: Iterable[str]) -> list[tuple[str, Any]]:
    """Options that are their own labels."""
    return [(name, name) for name in names]
