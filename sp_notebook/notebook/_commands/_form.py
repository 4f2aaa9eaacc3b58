"""`%splitplot form [DATA]`."""

from sp_notebook.notebook._commands._request import Request
from sp_notebook.notebook._forms._analysis import AnalysisForm


def run(request: Request) -> AnalysisForm:
    name, variables = request.data, request.variables
    if name is None:
        return AnalysisForm(request.cell)
    return AnalysisForm(variables[name], name) if name in variables else AnalysisForm(request.path())
