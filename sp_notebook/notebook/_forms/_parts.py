"""The pieces both forms are made of. A user's text reaches the page only through escaping done here."""

import html
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.resources import files
from typing import Any

import ipywidgets as widgets

from sp_notebook._audience import in_a_form
from sp_notebook._errors import SplitPlotError
from sp_notebook.display._blocks import Block, Callout, Heading
from sp_notebook.display.formats import _html

_COPY = "navigator.clipboard.writeText(this.dataset.text).then(() => this.textContent = 'Copied')"
# Only for someone who is using the form, since a page that is opened again runs it too.
_SCROLL = (
    "if (this.closest('.spn-form').matches(':hover, :focus-within')) "
    "this.scrollIntoView({behavior: 'smooth', block: 'start'})"
)
_PIXEL = "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg'/%3E"


def asset(name: str) -> str:
    """The text of one of the forms' scripts or style sheets."""
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


class Panel(widgets.HTML):
    """Shows blocks. Each showing replaces the last. With `figures`, its pictures can be saved under that name."""

    def __init__(self, *blocks: Block, figures: str = "") -> None:
        super().__init__()
        self.figures = figures
        self.show(*blocks)

    def show(self, *blocks: Block) -> None:
        self.value = _html.render(blocks, self.figures) if blocks else ""

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Jupyter hides what a callback raises, so show it here."""
        try:
            with in_a_form():
                yield
        except SplitPlotError as error:
            self.show(Callout(str(error), "error", "This needs your attention"))
        except KeyboardInterrupt:
            self.show(Callout("Your choices are as you left them.", "note", "Stopped"))
        except Exception as error:
            text = f"Your choices are as you left them. Please report this: {type(error).__name__}: {error}"
            self.show(Callout(text, "error", "Something went wrong inside sp_notebook"))


class Anchor(widgets.HTML):
    """A place that the page can be scrolled to."""

    _times = 0

    def scroll(self) -> None:
        self._times += 1
        self.value = f'<img class="spn-anchor" alt="" data-time="{self._times}" src="{_PIXEL}" onload="{_SCROLL}">'


class ProgressBar(widgets.FloatProgress):
    """A bar that keeps its place while it is hidden, so that no control moves from under the pointer."""

    def __init__(self) -> None:
        super().__init__(min=0, max=1, style={"description_width": "initial"}, layout={"width": "28em"})
        self.layout.visibility = "hidden"

    @contextmanager
    def working(self, what: str) -> Iterator[Callable[[float], None]]:
        """Gives a function to call with the fraction done."""
        self.description, self.value, self.layout.visibility = f"{what}…", 0.05, "visible"
        try:
            yield self.advance
        finally:
            self.layout.visibility = "hidden"

    def advance(self, fraction: float) -> None:
        self.value = max(round(fraction, 2), 0.05)


def field(kind: Any, label: str, width: str = "22em", **options: Any) -> Any:
    """A control under its full label. Labels are HTML to ipywidgets, and are searched for mathematics."""
    safe = html.escape(label).replace("$", "&#36;").replace("\\", "&#92;")
    if safe != label:
        safe = f'<span class="mathjax_ignore tex2jax_ignore">{safe}</span>'
    control = kind(description=safe, description_allow_html=True, tooltip=label, layout={"width": width}, **options)
    return control.add_class("spn-field")


def text_field(label: str, width: str = "22em") -> widgets.Text:
    """A line of text that is sent when it is finished, and not at each key."""
    return field(widgets.Text, label, width, continuous_update=False)


def button(label: str, action: Callable[[], None], main: bool = False) -> widgets.Button:
    """A button that calls `action`. The `main` one of a form stands out."""
    control = widgets.Button(description=label, button_style="primary" if main else "")
    control.on_click(lambda _: action())
    return control


def row(*children: widgets.Widget) -> widgets.HBox:
    """Widgets side by side, which wrap on a narrow page."""
    return widgets.HBox(children).add_class("spn-row")


def title(text: str) -> Panel:
    """The heading of a step."""
    return Panel(Heading(text, major=True))


def reveal(widget: widgets.Widget, visible: object) -> None:
    """Show the widget if `visible` is true, and otherwise hide it."""
    widget.layout.display = None if visible else "none"


class Fold(widgets.VBox):
    """Controls that are out of the way until asked for. Unlike an Accordion it opens from the keyboard."""

    def __init__(self, label: str, *children: widgets.Widget) -> None:
        self._label, self._content = label, widgets.VBox(children)
        self._switch = button(label, lambda: self.unfold(not self.is_open))
        super().__init__([widgets.Box([self._switch]).add_class("spn-fold"), self._content])
        self.unfold(False)

    @property
    def is_open(self) -> bool:
        return self._content.layout.display != "none"

    def unfold(self, is_open: bool) -> None:
        self._switch.description = f"{'▾' if is_open else '▸'} {self._label}"
        reveal(self._content, is_open)


def copy_button(label: str, text: str) -> str:
    """The HTML of a button that puts `text` on the clipboard."""
    return f'<button class="spn-take" data-text="{html.escape(text)}" onclick="{_COPY}">{html.escape(label)}</button>'
