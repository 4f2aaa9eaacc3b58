"""`%splitplot regress DATA`."""

from sp_notebook.api._regress import Regression, regress
from sp_notebook.notebook._commands._request import Request


def run(request: Request) -> Regression:
    columns = request.roles() | request.columns("factors", "categorical")
    return regress(request.table, **columns, **request.chosen(("terms", "alpha")))
