"""`%splitplot coverage DATA`."""

from sp_notebook.api._checks import DesignCoverage
from sp_notebook.notebook._commands._flags import DRAWS
from sp_notebook.notebook._commands._request import Request


def run(request: Request) -> DesignCoverage:
    return request.result().coverage(**request.chosen(DRAWS))
