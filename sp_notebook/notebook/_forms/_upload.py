"""A button that uploads a file, unless it is too large to arrive."""

from typing import Any

import anywidget
import traitlets

from sp_notebook import _limits
from sp_notebook.notebook._forms._parts import asset


class Upload(anywidget.AnyWidget):
    """A message past the server's limit closes the connection, so the browser sends only the name of such a file.

    `value` holds the last file chosen, as in `ipywidgets.FileUpload`. A file that was refused has no content.
    """

    _esm = asset("_upload.js")
    description = traitlets.Unicode("Choose a file").tag(sync=True)
    limit = traitlets.Int(_limits.UPLOAD_BYTES).tag(sync=True)
    value = traitlets.Tuple()

    def __init__(self) -> None:
        super().__init__()
        self.on_msg(self._receive)

    def _receive(self, _: Any, file: dict[str, Any], buffers: list[memoryview]) -> None:
        self.value = ({**file, "content": buffers[0] if buffers else None},)
