"""Controls that choose. They are filled in from outside, and only say when they have changed."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

import ipywidgets as widgets
import traitlets

from sp_notebook.api._front_ends import Names
from sp_notebook.display._blocks import Text
from sp_notebook.notebook._forms._parts import Panel, field, reveal, row


class Dropdown(widgets.Dropdown):
    """One that shows the option whose value is None, where that of ipywidgets goes blank."""

    @traitlets.observe("value")
    def _propagate_value(self, change: Any) -> None:
        values = [value for _, value in self.options]
        self.index = values.index(change.new) if change.new in values else None


def offer(control: widgets.Widget, options: Iterable[tuple[str, Any]], value: Any) -> None:
    """Give a control its options and its value. A drop-down that lacks the value shows its first option."""
    with control.hold_sync():
        if control.options != (options := tuple(options)):
            control.options = options
        if isinstance(control, Dropdown):
            values = [own for _, own in options]
            control.index = values.index(value) if value in values else 0 if values else None
        else:
            control.value = value


class ColumnPicker(widgets.HBox):
    """Several columns as a row of drop-downs, with an empty one at the end for the next."""

    def __init__(self, question: str, another: str, empty: str, on_change: Callable[[], None]) -> None:
        super().__init__()
        self.add_class("spn-row")
        self.question, self._another, self._empty = question, another, empty
        self._on_change = on_change
        self.children: Sequence[widgets.Dropdown] = ()

    @property
    def names(self) -> Names:
        return tuple(dict.fromkeys(box.value for box in self.children if box.value is not None))

    def fill(self, columns: Sequence[str], names: Sequence[str]) -> None:
        boxes = list(self.children)
        while len(boxes) <= len(names):
            boxes.append(field(Dropdown, self._another if boxes else self.question, "17em" if boxes else "29em"))
            boxes[-1].observe(lambda _: self._on_change(), "value")
        for place, box in enumerate(boxes):
            options = [("None" if place else self._empty, None), *((name, name) for name in columns)]
            offer(box, options, names[place] if place < len(names) else None)
            reveal(box, place <= len(names))
        self.children = boxes


class GroupsPicker(widgets.VBox):
    """Several groups of columns, a `ColumnPicker` for each, with an empty one at the end for the next."""

    def __init__(self, question: str, another: str, empty: str, on_change: Callable[[], None]) -> None:
        super().__init__()
        self._labels, self._on_change = (question, another, empty), on_change
        self.children: Sequence[ColumnPicker] = ()

    @property
    def names(self) -> tuple[Names, ...]:
        return tuple(picker.names for picker in self.children if picker.names)

    def fill(self, columns: Sequence[str], names: Sequence[Sequence[str]]) -> None:
        pickers = list(self.children)
        pickers += [ColumnPicker(*self._labels, self._on_change) for _ in range(len(pickers), len(names) + 1)]
        for place, picker in enumerate(pickers):
            picker.fill(columns, names[place] if place < len(names) else ())
            reveal(picker, place <= len(names))
        self.children = pickers


class Ticks(widgets.VBox):
    """Names to tick, under a label. It hides itself when it has none."""

    def __init__(self, label: str, on_change: Callable[[], None]) -> None:
        self._on_change, self._row = on_change, row()
        self._boxes: dict[str, widgets.Checkbox] = {}
        super().__init__([Panel(Text(label)), self._row])
        reveal(self, False)

    @property
    def names(self) -> Names:
        return tuple(name for name, box in self._boxes.items() if box.value)

    def fill(self, names: Sequence[str], ticked: Collection[str], barred: Collection[str] = ()) -> None:
        """Boxes that stay are kept, so that the keyboard keeps its place."""
        old, self._boxes = self._boxes, {}
        for name in names:
            box = self._boxes[name] = old.pop(name, None) or self._new_box(name)
            box.value, box.disabled = name in ticked, name in barred
        self._row.children = list(self._boxes.values())
        for box in old.values():
            box.close()
        reveal(self, names)

    def _new_box(self, name: str) -> widgets.Checkbox:
        box = field(widgets.Checkbox, name, "auto", indent=False).remove_class("spn-field")
        box.observe(lambda _: self._on_change(), "value")
        return box
