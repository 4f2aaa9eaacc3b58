"""`%splitplot paper`."""

from sp_notebook.api._theory import CoverageStudy, coverage_study
from sp_notebook.notebook._commands._request import Request


def run(request: Request) -> CoverageStudy:
    return coverage_study(**request.flags)
