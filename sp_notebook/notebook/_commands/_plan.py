"""`%splitplot plan`."""

from sp_notebook._code import spelled
from sp_notebook._errors import SplitPlotError
from sp_notebook.api._optimal_design import OptimalDesign, optimal_design
from sp_notebook.notebook._commands._flags import OPTIMAL
from sp_notebook.notebook._commands._request import Request
from sp_notebook.notebook._forms._planning import PlanForm, plan_form
from sp_notebook.notebook._settings_text import settings_in


def run(request: Request) -> PlanForm | OptimalDesign:
    in_form = request.chosen(["method", "layout", "factors", "treated_shares"])
    if not (asked := request.chosen(OPTIMAL)):
        return plan_form(**in_form)
    if in_form:
        raise SplitPlotError(f"An optimal design takes no {spelled(next(iter(in_form)))}. Leave it out.")
    asked |= {role: settings_in(asked.get(role, ())) for role in ("whole_plot_factors", "sub_plot_factors")}
    asked["exclude"] = [settings_in([text]) for text in asked.get("exclude", ())]
    return optimal_design(**asked)
