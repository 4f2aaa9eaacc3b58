"""`%splitplot plan`."""

from sp_notebook.notebook._commands._request import Request
from sp_notebook.notebook._forms._planning import PlanForm, plan_form


def run(request: Request) -> PlanForm:
    return plan_form(**request.chosen(["method", "layout", "factors"]))
