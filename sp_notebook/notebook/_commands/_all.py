"""`%splitplot all DATA`."""

from sp_notebook.api._analyze_all import analyze_all
from sp_notebook.api._trait_results import Results
from sp_notebook.notebook._commands._request import Request


def run(request: Request) -> Results:
    return analyze_all(request.table, **request.roles(), **request.options(), **request.traits())
