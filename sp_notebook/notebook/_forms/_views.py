"""Widgets that show a form's state and hold none: a control only asks for the next state."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import ipywidgets as widgets

from sp_notebook.display._blocks import Block
from sp_notebook.notebook._forms import _parts
from sp_notebook.notebook._forms._parts import Fold, Panel, field, reveal, text_field
from sp_notebook.notebook._forms._pickers import ColumnPicker, Dropdown, Ticks, offer
from sp_notebook.notebook._forms._state import State

S = TypeVar("S")  # a form's state
Of = Callable[[S], Any]
Options = Iterable[tuple[str, Any]]


@dataclass(frozen=True)
class Link(Generic[S]):
    """Between a control and the state: the value that it shows, and the state that a new value gives."""

    get: Of[S]
    put: Callable[[S, Any], S]

    def part(self, name: str, shown: Of[S] | None = None) -> Link[S]:
        """The link to a field of this value. Give `shown` where the control shows what that field comes to."""
        return Link(
            shown or (lambda s: getattr(self.get(s), name)),
            lambda s, value: self.put(s, replace(self.get(s), **{name: value})),
        )

    def entry(self, key: str, usual: Any = None) -> Link[S]:
        """The link to one entry of this mapping, which leaves the `usual` value out."""

        def put(state: S, value: Any) -> S:
            entries = {**self.get(state), key: value}
            if value == usual:
                del entries[key]
            return self.put(state, entries)

        return Link(lambda s: self.get(s).get(key, usual), put)


def answer(name: str, shown: Of[Any] | None = None) -> Link[Any]:
    """The link to a field of either form's answers. Give `shown` where the control shows what that comes to."""
    return Link(shown or (lambda s: getattr(s.answers, name)), lambda s, value: s.answering(**{name: value}))


def focus(name: str, shown: Of[State] | None = None) -> Link[State]:
    """The link to a field of the analysis form's `Focus`."""
    return Link[State](lambda s: s.focus, lambda s, value: replace(s, focus=value)).part(name, shown)


class Views(Generic[S]):
    """Holds the state, and makes its views. After each change it shows the state in all those inside `root`."""

    def __init__(self, state: S) -> None:
        self.state, self.root, self.problem = state, widgets.VBox(), Panel()
        self._is_showing = False
        self._shows: dict[widgets.Widget, Of[S]] = {}

    def change(self, step: Callable[[S], S]) -> None:
        """Take the state that `step` gives, and show it. If that raises, the state stays and the error is shown."""
        if self._is_showing:  # it is the form that is filling in a control, and not its user
            return
        self.problem.show()
        with self.problem.catching():
            self.state = step(self.state)
        self._is_showing = True
        try:
            with self.problem.catching():
                self._show(self.root)
        finally:
            self._is_showing = False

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

    def follow(self, widget: Any, show: Of[S], key: Of[S] | None = None) -> Any:
        """Call `show` with each state, or only when its `key` changes. If it gives False, the children are skipped."""
        last: list[Any] = []

        def if_changed(state: S) -> None:
            if last != (now := [key and key(state)]):
                show(state)
                last[:] = now

        self._shows[widget] = if_changed if key else show
        return widget

    def when(self, condition: Of[S], *children: widgets.Widget) -> widgets.VBox:
        """Views that are shown, and worked out, only while the condition holds."""
        box = widgets.VBox(children)

        def show(state: S) -> bool:
            reveal(box, holds := bool(condition(state)))
            return holds

        return self.follow(box, show)

    def anew(self, key: Of[S], build: Callable[[S], Iterable[widgets.Widget]], box: Any = None) -> widgets.Box:
        """Views that are thrown away and made again whenever the `key` changes."""
        box = box or widgets.VBox()

        def show(state: S) -> None:
            old, box.children = box.children, ()
            for widget in old:
                self._discard(widget)
            box.children = list(build(state))

        return self.follow(box, show, key)

    def says(self, blocks: Callable[[S], Iterable[Block]], key: Of[S] | None = None, figures: str = "") -> Panel:
        """Blocks, or the error that making them raises. Give a `key` if they take long to make."""
        panel = Panel(figures=figures)

        def show(state: S) -> None:
            with panel.catching():
                panel.show(*blocks(state))

        return self.follow(panel, show, key)

    def fold(self, label: str, *children: widgets.Widget, opens: Of[S] = lambda _: False) -> Fold:
        """A fold that opens by itself whenever `opens` gives something new."""
        fold = Fold(label, *children)
        return self.follow(fold, lambda s: fold.unfold(fold.is_open or bool(opens(s))), opens)

    def button(self, label: str, step: Callable[[S], S], main: bool = False) -> widgets.Button:
        return _parts.button(label, lambda: self.change(step), main)

    def bound(self, link: Link[S], control: Any, trait: str = "value", show: Of[S] | None = None) -> Any:
        """Any ipywidgets control, as a view."""
        control.observe(lambda _: self.change(lambda s: link.put(s, getattr(control, trait))), trait)
        return self.follow(control, show or (lambda s: setattr(control, trait, link.get(s))))

    def choice(
        self,
        link: Link[S],
        label: str,
        options: Options | Of[S],
        width: str = "22em",
        kind: Any = Dropdown,
        **more: Any,
    ) -> Any:
        control = field(kind, label, width, **more)
        return self.bound(
            link, control, show=lambda s: offer(control, options(s) if callable(options) else options, link.get(s))
        )

    def tick(self, link: Link[S], label: str) -> widgets.Checkbox:
        return self.bound(link, widgets.Checkbox(description=label, indent=False))

    def text(self, link: Link[S], label: str, width: str = "22em") -> widgets.Text:
        return self.bound(link, text_field(label, width))

    def columns(
        self: Views[State], link: Link[State], question: str, another: str, empty: str, kind: Any = ColumnPicker
    ) -> widgets.Box:
        """A choice of any number of the table's columns."""
        picker = kind(question, another, empty, lambda: self.change(lambda s: link.put(s, picker.names)))
        return self.follow(picker, lambda s: picker.fill(s.examined.columns, link.get(s)))

    def ticks(self, link: Link[S], label: str, names: Of[S], barred: Of[S] = lambda _: ()) -> Ticks:
        boxes: Ticks = Ticks(label, lambda: self.change(lambda s: link.put(s, boxes.names)))
        return self.follow(boxes, lambda s: boxes.fill(names(s), link.get(s), barred(s)))


def named(names: Iterable[str]) -> list[tuple[str, Any]]:
    """Options that are their own labels."""
    return [(name, name) for name in names]
