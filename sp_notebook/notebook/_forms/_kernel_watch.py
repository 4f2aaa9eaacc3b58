"""The notice that a form shows when its kernel is gone. The browser decides, since Python no longer can."""

from importlib.resources import files

from anywidget import AnyWidget
from traitlets import Unicode

from sp_notebook.display._blocks import Callout
from sp_notebook.display.formats import _html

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


class KernelWatch(AnyWidget):
    """Empty while the kernel lives. Afterwards it holds a notice, and the form around it is dimmed."""

    _esm = files(__package__).joinpath("_kernel_watch.js").read_text(encoding="utf-8")
    gone = Unicode().tag(sync=True)
    unreachable = Unicode().tag(sync=True)
    comm_id = Unicode().tag(sync=True)

    def __init__(self) -> None:
        super().__init__(gone=_html.render([_GONE]), unreachable=_html.render([_UNREACHABLE]))
        self.comm_id = self.model_id
