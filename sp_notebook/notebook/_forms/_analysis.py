"""`form`: from a spreadsheet to a report, without code."""

from typing import Any

import ipywidgets as widgets

from sp_notebook._audience import in_a_form
from sp_notebook._errors import SplitPlotError
from sp_notebook.api._regress import Regression
from sp_notebook.api._result import Result
from sp_notebook.api._results import Results
from sp_notebook.notebook._forms import _parts
from sp_notebook.notebook._forms._data_step import DataStep
from sp_notebook.notebook._forms._design_step import DesignStep
from sp_notebook.notebook._forms._results_step import ResultsStep


class AnalysisForm(_parts.Form):
    def __init__(self, data: Any = None, name: str | None = None, app: bool = False) -> None:
        self._progress, self._problem = _parts.ProgressBar(), _parts.Panel()
        self._data, self._design = DataStep(app, self._new_table), DesignStep(self._check_results)
        self._results = ResultsStep(self._analyze)
        self._run = _parts.button("This is right: analyse", self._analyze, main=True)
        self._analysed: tuple[Any, ...] | None = None
        self._columns: list[str] = []
        super().__init__(
            [
                self._data,
                self._design,
                widgets.HBox([self._run, self._progress]),
                self._problem,
                self._results,
            ]
        )
        with in_a_form():
            self._data.start(data, name)

    @property
    def result(self) -> Result | None:
        """The analysis on show, or None before the first. Where all the traits are on show, that of the first."""
        return self._results.result

    @property
    def results(self) -> Results | None:
        """The analysis of every trait, where there are several."""
        return answer if isinstance(answer := self._results.answer, Results) else None

    @property
    def model(self) -> Regression | None:
        """The regression, where the table called for one."""
        return answer if isinstance(answer := self._results.answer, Regression) else None

    def _inputs(self) -> tuple[Any, ...]:
        return self._data.table, self._design.arguments(), self._results.scales.arguments()

    def _new_table(self) -> None:
        if (table := self._data.table) and self._columns != (columns := list(table.frame.columns)):
            self._columns = columns
            self._results.scales.forget()
        with self._problem.catching(), self._progress.working("Looking for the design"):
            self._design.start(table)
        _parts.reveal(self._run, table)
        self._check_results()

    def _check_results(self) -> None:
        self._problem.show()
        self._results.mark_stale(self._analysed not in (None, self._inputs()))

    def _analyze(self) -> None:
        self._check_results()
        with self._problem.catching():
            with self._progress.working("Analysing") as advance:
                answer = self._design.analyze(progress=advance, **self._results.scales.arguments())
            self._analysed = self._inputs()
            assert self._data.table
            self._results.show(answer, self._data.table)


def form(data: Any = None, *, app: bool = False) -> AnalysisForm:
    """A form that opens on `data`, a frame or a file, or asks for some. Its `result` holds the analysis.

    `app=True` is for serving it to others: it offers no file or variable of the server.
    """
    if app and data is not None:
        raise SplitPlotError("An app asks its visitor for the data. Leave out data, or leave out app=True.")
    return AnalysisForm(data, app=app)
