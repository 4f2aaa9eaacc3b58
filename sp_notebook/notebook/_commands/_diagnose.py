"""`%splitplot diagnose DATA`."""

from sp_notebook.api._checks import Diagnostics
from sp_notebook.notebook._commands._request import Request


def run(request: Request) -> Diagnostics:
    return request.result().diagnose()
