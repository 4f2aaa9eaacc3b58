"""What both forms are: views of a state, with a record for the saved notebook and a watch on the kernel."""

from collections.abc import Sequence
from typing import Generic

import ipywidgets as widgets
from anywidget import AnyWidget
from IPython.display import display
from traitlets import Unicode

from sp_notebook._audience import read_by
from sp_notebook.display._blocks import Block, Callout
from sp_notebook.display.formats import _html
from sp_notebook.notebook._forms._parts import asset
from sp_notebook.notebook._forms._record import Record
from sp_notebook.notebook._forms._views import Of, S, Views

_GONE = Callout(
    "Python was restarted or shut down, so nothing here will update or download. In a notebook, run the form's cell "
    "again. In an app, reload the page. Note down first any answers that you want to keep.",
    "error",
    "This form has stopped",
)
_UNREACHABLE = Callout(
    "Nothing here will update or download until the connection returns. If the server was shut down, start it again "
    "and open a new form.",
    "warning",
    "This form has lost its connection to Python",
)


class Form(widgets.VBox, Generic[S]):
    """The `steps`, as views of one state. Its record is written again whenever what `kept` gives has changed."""

    def __init__(self, views: Views[S], steps: Sequence[widgets.Widget], kept: Of[S]) -> None:
        self._views, self._record = views, Record()
        views.root.children = [*steps, views.follow(self._record, self._keep, kept)]
        super().__init__([widgets.HTML(f"<style>{asset('_form.css')}</style>"), _KernelWatch(), views.root])
        self.add_class("spn-form")

    def _to_keep(self, state: S) -> list[Block]:
        """What the saved notebook is to show in the form's place."""
        raise NotImplementedError

    def _keep(self, state: S) -> None:
        if self._record.is_displayed:
            with read_by("python"):
                self._record.update(self._to_keep(state))

    def _ipython_display_(self) -> None:
        display(self._repr_mimebundle_(), raw=True)
        with read_by("python"):
            self._record.display(self._to_keep(self._views.state))

    def __repr__(self) -> str:
        return f"{type(self).__name__} (run this cell in Jupyter to use it)"


class _KernelWatch(AnyWidget):
    """Empty while the kernel lives. Then the browser shows a notice and dims the form, since Python no longer can."""

    _esm = asset("_kernel_watch.js")
    gone = Unicode().tag(sync=True)
    unreachable = Unicode().tag(sync=True)
    comm_id = Unicode().tag(sync=True)

    def __init__(self) -> None:
        super().__init__(gone=_html.render([_GONE]), unreachable=_html.render([_UNREACHABLE]))
        self.comm_id = self.model_id
