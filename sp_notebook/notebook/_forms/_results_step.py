"""Step 3 of the analysis form: the results of one trait, of several, or of a regression."""

from collections.abc import Callable

import ipywidgets as widgets

from sp_notebook.api import _regression_front
from sp_notebook.api._front_ends import Table
from sp_notebook.api._regress import Regression
from sp_notebook.api._result import Result
from sp_notebook.api._results import Results
from sp_notebook.api._results_front import Analysed, stem
from sp_notebook.display._blocks import Callout
from sp_notebook.notebook._forms import _parts
from sp_notebook.notebook._forms._downloads import Downloads
from sp_notebook.notebook._forms._parts import Fold, Panel, field, offer, reveal, row
from sp_notebook.notebook._forms._scales import Scales
from sp_notebook.notebook._forms._tabs import ResultTabs, adjustments


class ResultsStep(widgets.VBox):
    """It calls `again` when a change of scale needs a new analysis."""

    def __init__(self, again: Callable[[], None]) -> None:
        self.answer: Result | Results | Regression | None = None
        self._table: Table | None = None
        self._analysed: Analysed | None = None
        self._adjust_chosen = False
        self._progress, self._changes, self._anchor = _parts.ProgressBar(), _parts.Changes(), _parts.Anchor()
        self.scales = Scales(again)
        self._trait = field(widgets.Dropdown, "Show", "24em")
        self._adjust = field(widgets.Dropdown, "Letters by", "15em")
        self._changes.watch(self._show_tabs, self._trait)
        self._changes.watch(self._choose_adjustment, self._adjust)
        self._options = Fold("Change the scale or the letters", row(*self.scales.controls, self._adjust))
        self._stale, self._problem = Panel(), Panel()
        self._tabs, self._downloads = ResultTabs(self._progress), Downloads(self._progress)
        self._body = widgets.VBox([row(self._trait, self._progress), self._tabs, self._downloads])
        top = [self._anchor, _parts.title("3. Read the results"), self._stale, self._problem]
        super().__init__([*top, self.scales.suggested, self._options, self._body])
        reveal(self, False)

    @property
    def result(self) -> Result | None:
        if self._analysed is None:
            return None
        results = self._analysed.results
        return results.get(self._trait.value) or next(iter(results.values()))

    def show(self, answer: Result | Results | Regression, table: Table) -> None:
        self.answer, self._table, self._analysed = answer, table, None
        self.mark_stale(False)
        self.scales.suggest([])
        reveal(self._options, not isinstance(answer, Regression))
        reveal(self._trait, isinstance(answer, Results))
        if isinstance(answer, Regression):
            self._downloads.clear()
            name = stem(table, answer.outcome)
            self._tabs.show(_regression_front.pages(answer), name)
            self._arrive()
            self._downloads.show(_regression_front.document(answer), name, answer.code)
            return
        results = Analysed(answer).results
        every = [("All the traits", None)] * isinstance(answer, Results)
        shown = self._trait.value if len(self._trait.options) > 1 else None
        with self._changes.muted():
            offer(self._trait, [*every, *((name, name) for name in results)], shown)
            options = adjustments(next(iter(results.values())).method)
            offer(self._adjust, options, self._adjust.value if self._adjust_chosen else None)
        self.scales.offer_traits([*results, *getattr(answer, "failed", ())])
        self._show_analysis()

    def _arrive(self) -> None:
        reveal(self, True)
        self._anchor.scroll()

    def _choose_adjustment(self) -> None:
        self._adjust_chosen = True
        self._show_analysis()

    def _show_analysis(self) -> None:
        assert isinstance(self.answer, Result | Results) and self._table
        self._analysed = analysed = Analysed(self.answer, self._adjust.value if self._adjust.index else None)
        self._downloads.clear()
        self._problem.show()
        self._show_tabs()
        self._arrive()
        with self._problem.catching(), self._progress.working("Checking") as advance:
            self.scales.suggest(analysed.suggestions(advance))
        self._downloads.show(analysed.document, stem(self._table, analysed.subject), analysed.code)

    def _show_tabs(self) -> None:
        assert self._analysed and self._table
        name = self._trait.value
        result = self._analysed.results.get(name)
        files = stem(self._table, name or self._analysed.subject)
        self._tabs.show(self._analysed.pages(name), files, result, self._adjust.value)

    def mark_stale(self, stale: bool) -> None:
        text = "The data or the choices above have changed. These results and downloads are for the earlier ones."
        self._stale.show(*[Callout(f"{text} Analyse again to update them.", "warning", "Out of date")] * stale)
        (self._body.add_class if stale else self._body.remove_class)("spn-stale")
