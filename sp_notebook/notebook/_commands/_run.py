"""What each command of the magic does. Those that open a form import it then, since ipywidgets is slow to load."""

from collections.abc import Callable
from typing import Any

from sp_notebook._code import spelled
from sp_notebook._errors import SplitPlotError
from sp_notebook.api._analyze_all import analyze_all
from sp_notebook.api._detection import detect
from sp_notebook.api._optimal_design import optimal_design
from sp_notebook.api._regress import Regression, regress
from sp_notebook.api._theory import coverage_study
from sp_notebook.notebook._commands._flags import DRAWS, OPTIMAL, PLAN_FORM
from sp_notebook.notebook._commands._request import Request
from sp_notebook.notebook._settings_text import settings_in


def run(request: Request) -> Any:
    """The result of a magic line, or its form."""
    return _COMMANDS[request.command](request)


def _regress(request: Request) -> Regression:
    columns = request.roles() | request.columns("factors", "categorical")
    return regress(request.table, **columns, **request.chosen(("terms", "alpha")))


def _form(request: Request) -> Any:
    from sp_notebook.notebook._forms._analysis import AnalysisForm

    name, variables = request.data, request.variables
    if name is None:
        return AnalysisForm(request.cell)
    return AnalysisForm(variables[name], name) if name in variables else AnalysisForm(request.path())


def _plan(request: Request) -> Any:
    """The planning form, or with any of its flags an optimal design."""
    in_form = request.chosen(PLAN_FORM)
    if not (asked := request.chosen(OPTIMAL)):
        from sp_notebook.notebook._forms._planning import plan_form

        return plan_form(**in_form)
    if in_form:
        raise SplitPlotError(f"An optimal design takes no {spelled(next(iter(in_form)))}. Leave it out.")
    asked |= {role: settings_in(asked.get(role, ())) for role in ("whole_plot_factors", "sub_plot_factors")}
    asked["exclude"] = [settings_in([text]) for text in asked.get("exclude", ())]
    return optimal_design(**asked)


_COMMANDS: dict[str, Callable[[Request], Any]] = {
    "analyze": Request.result,
    "all": lambda request: analyze_all(request.table, **request.roles(), **request.options(), **request.traits()),
    "detect": lambda request: detect(request.table, **request.roles()),
    "diagnose": lambda request: request.result().diagnose(),
    "coverage": lambda request: request.result().coverage(**request.chosen(DRAWS)),
    "regress": _regress,
    "form": _form,
    "plan": _plan,
    "paper": lambda request: coverage_study(**request.flags),
}
