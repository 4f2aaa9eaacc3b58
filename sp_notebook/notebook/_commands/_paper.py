"""`%splitplot paper`."""

from sp_notebook.notebook._commands._request import Request
from sp_notebook.simulation._coverage import CoverageStudy, coverage_study


def run(request: Request) -> CoverageStudy:
    return coverage_study(**request.flags)
