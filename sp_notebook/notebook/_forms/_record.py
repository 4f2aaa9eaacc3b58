"""What a form leaves in the saved notebook, since a widget is gone once its kernel is."""

from anywidget import AnyWidget
from IPython.display import display
from traitlets import Unicode

from sp_notebook.display._blocks import Block, Text
from sp_notebook.display.formats import _html, _text
from sp_notebook.notebook._forms._parts import asset

_LEFT = "This is what the form last showed. Run its cell to use it again."
_EMPTY = (
    "Run this cell to use its form. If none appears, reload the page, or install ipywidgets and anywidget where "
    "Jupyter itself is installed."
)


class Record(AnyWidget):
    """An output beneath the form, which stays hidden while the form works.

    The kernel updates it, but a page that has been reloaded ignores such updates. This widget then applies them.
    """

    _esm = asset("_record.js")
    key = Unicode().tag(sync=True)
    is_displayed = False

    def __init__(self) -> None:
        super().__init__()
        self.key = self.model_id

    def display(self, blocks: list[Block]) -> None:
        """Add the output to the cell that is running."""
        self.is_displayed = True
        display(_bundle(blocks), raw=True, display_id=self.key, metadata={"sp_notebook": {"record": self.key}})

    def update(self, blocks: list[Block]) -> None:
        """Replace what the output holds, in every cell that has it."""
        bundle, metadata = _bundle(blocks), {"sp_notebook": {"record": self.key}}
        display(bundle, raw=True, display_id=self.key, metadata=metadata, update=True)
        self.send(bundle)


def _bundle(blocks: list[Block]) -> dict[str, str]:
    shown = [Text(_LEFT if blocks else _EMPTY, muted=True), *blocks]
    html = _html.cell_output(shown, asset("_record.css"))
    return {"text/html": f'<div class="spn-record">{html}</div>', "text/plain": _text.render(shown)}
