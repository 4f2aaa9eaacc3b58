"""`%splitplot detect DATA`."""

from sp_notebook.api._detection import Detection, detect
from sp_notebook.notebook._commands._request import Request


def run(request: Request) -> Detection:
    return detect(request.table, **request.roles())
