"""`%splitplot DATA`."""

from sp_notebook.api._result import Result
from sp_notebook.notebook._commands._request import Request


def run(request: Request) -> Result:
    return request.result()
