"""`form`: from a spreadsheet to a report, without code."""

from typing import Any

from anywidget import AnyWidget

from sp_notebook._errors import SplitPlotError
from sp_notebook.api._front_ends import page
from sp_notebook.api._regress import Regression
from sp_notebook.api._result import Result
from sp_notebook.api._trait_results import Results
from sp_notebook.display._blocks import Block, Code, Heading
from sp_notebook.notebook._forms._data_step import DataStep, source_of
from sp_notebook.notebook._forms._design_step import design_step
from sp_notebook.notebook._forms._form import Form
from sp_notebook.notebook._forms._parts import asset
from sp_notebook.notebook._forms._reading import ReadSource
from sp_notebook.notebook._forms._results_step import results_step
from sp_notebook.notebook._forms._state import State
from sp_notebook.notebook._forms._views import Views


class _AppPage(AnyWidget):
    """Fits the page to a phone, follows dark mode, and ends the kernel with the page. Idle outside Voilà."""

    _esm = asset("_app_page.js")
    _css = asset("_app_page.css")


class AnalysisForm(Form[State]):
    """Views of one `State`. All but the choice of data are made anew for each table."""

    def __init__(self, data: Any = None, name: str | None = None, app: bool = False) -> None:
        views = Views(State(ReadSource(source_of(data, name))))
        about_the_table = views.anew(
            lambda s: s.reading, lambda s: design_step(views) + results_step(views) if s.has_table else []
        )
        steps = [DataStep(views, app), views.problem, about_the_table]
        super().__init__(views, [_AppPage(), *steps] if app else steps, lambda s: s.analysed)
        views.change(lambda state: state.with_table(state.reading.read()))

    def _to_keep(self, state: State) -> list[Block]:
        if (analysed := state.analysed) is None:
            return []
        return [*page(analysed.shown), Heading("The code that gives this result"), Code(analysed.code("python"))]

    @property
    def result(self) -> Result | None:
        """The analysis on show, or None before the table's first. Where all the traits are, that of the first."""
        return self._views.state.result

    @property
    def results(self) -> Results | None:
        """The analysis of every trait, where there are several."""
        analysed = self._views.state.analysed
        return analysed.shown if analysed and isinstance(analysed.shown, Results) else None

    @property
    def model(self) -> Regression | None:
        """The regression, where the table called for one."""
        analysed = self._views.state.analysed
        return analysed.shown if analysed and isinstance(analysed.shown, Regression) else None


def form(data: Any = None, *, app: bool = False) -> AnalysisForm:
    """A form that opens on `data`, a frame or a file, or asks for some. Its `result` holds the analysis.

    `app=True` is for serving it to others: it offers no file or variable of the server.
    """
    if app and data is not None:
        raise SplitPlotError("An app asks its visitor for the data. Leave out data, or leave out app=True.")
    return AnalysisForm(data, app=app)
