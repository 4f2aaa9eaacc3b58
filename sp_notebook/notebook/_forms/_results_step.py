"""Steps 3 and 4 of the analysis form: the results in tabs, and the ways to take them away."""

from collections.abc import Callable
from typing import Any

import ipywidgets as widgets

from sp_notebook.api import _front_ends
from sp_notebook.api._front_ends import page
from sp_notebook.api._result import Result
from sp_notebook.api._shown import Shown
from sp_notebook.display._blocks import Block, Callout, Code, Text
from sp_notebook.notebook._forms import _parts
from sp_notebook.notebook._forms._parts import Fold, Panel, field, offer, reveal, row

Advance = Callable[[float], None]

_SEED = 0
_FILES = {
    "html": ("Download the report", "split-plot-report.html"),
    "xlsx": ("Tables for Excel", "split-plot-tables.xlsx"),
    "csv": ("Effects as CSV", "split-plot-effects.csv"),
    "tex": ("Tables for LaTeX", "split-plot-tables.tex"),
}
_METHODS: dict[str, Callable[[Result, Advance], Shown[Any]]] = {
    "Three methods side by side": lambda result, _: result.compare_methods(),
    "Mixed model": lambda result, _: result.mixed_model(),
    "Classical analysis of variance": lambda result, _: _front_ends.anova(result),
    "Randomisation test": lambda result, advance: result.randomization_test(seed=_SEED, progress=advance),
}
_KINDS = [
    ("Every pair of levels", "pairs"),
    ("Each level with the reference", "control"),
    ("Trend over numeric levels", "trend"),
]


_POOLED = {
    "pairs": {"tukey": "Tukey's method", "duncan": "Duncan's method"},
    "control": {"dunnett": "Dunnett's method"},
    "trend": {},
}
_ADJUSTMENTS = {
    "holm": "Holm's method",
    "bonferroni": "Bonferroni's method",
    "fdr": "False discovery rate",
    "lsd": "Nothing (LSD)",
}


class ResultsStep(widgets.VBox):
    """A tab is worked out when it is first opened."""

    def __init__(self, progress: _parts.ProgressBar) -> None:
        self.result: Result | None = None
        self._progress, self._changes = progress, _parts.Changes()
        self.factor = field(widgets.Dropdown, "Compare the levels of", "14em")
        self.by = field(widgets.Dropdown, "Separately for each", "14em")
        self.kind = field(widgets.Dropdown, "Which comparisons?", "17em", options=_KINDS)
        self.adjust = field(widgets.Dropdown, "Allow for many comparisons by", "17em")
        self.letters = widgets.Checkbox(True, description="Show letter groups", indent=False)
        self.method = field(widgets.Dropdown, "Which method?", options=list(_METHODS))
        self._changes.watch(self._refresh, self.factor, self.by, self.kind, self.adjust, self.letters, self.method)
        self._pages: dict[str, Callable[[Result, Advance], list[Block]]] = {
            "Effects": lambda result, _: _front_ends.effects_page(result),
            "Plots": lambda result, _: _front_ends.plots_page(result),
            "Comparisons": self._comparisons,
            "Diagnostics": lambda result, _: page(result.diagnose()),
            "Coverage": lambda result, advance: page(result.coverage(seed=_SEED, progress=advance)),
            "Other methods": lambda result, advance: page(_METHODS[self.method.value](result, advance)),
        }
        self.panels = {name: Panel() for name in self._pages}
        controls = {
            "Comparisons": [row(self.factor, self.by, self.kind), row(self.adjust, self.letters)],
            "Other methods": [self.method],
        }
        children = [widgets.VBox([*controls.get(name, []), panel]) for name, panel in self.panels.items()]
        self.tabs = widgets.Tab(children, titles=list(self.panels))
        self.tabs.observe(lambda _: self._open(), "selected_index")
        self.stale, self.downloads, self.code = Panel(), Panel(), Panel()
        self._body = widgets.VBox(
            [
                self.tabs,
                _parts.title("4. Take them away"),
                self.downloads,
                Fold("The code that gives the same numbers", self.code),
            ]
        )
        super().__init__([_parts.title("3. Read the results"), self.stale, self._body])
        reveal(self, False)

    def show(self, result: Result) -> None:
        self.result = result
        for panel in (*self.panels.values(), self.downloads):
            panel.show()
        names = [(name, name) for name in result.design.whole_plot_factors + result.design.sub_plot_factors]
        with self._changes.muted():
            offer(self.factor, names, self.factor.value or names[-1][1])
            offer(self.by, [("Nothing: overall", None), *names], self.by.value)
        self._offer_adjustments()
        self.mark_stale(False)
        self._show_code(result)
        self._open()
        reveal(self, True)
        with self.downloads.catching(), self._progress.working("Writing the report"):
            links = [_parts.download_link(*_FILES[kind], _front_ends.file_bytes(result, kind)) for kind in _FILES]
            self.downloads.value = "".join(links)

    def mark_stale(self, stale: bool) -> None:
        text = "The data or the choices above have changed. These results and downloads are for the earlier ones."
        self.stale.show(*[Callout(f"{text} Analyse again to update them.", "warning", "Out of date")] * stale)
        (self._body.add_class if stale else self._body.remove_class)("spn-stale")

    def _show_code(self, result: Result) -> None:
        python, magic = result.code(), result.code("magic")
        where = "An uploaded file must be in the notebook's folder. Run %load_ext sp_notebook before the magic."
        self.code.show(Code(python), Code(magic), Text(where, muted=True))
        self.code.value += _parts.copy_button("Copy the Python", python) + _parts.copy_button("Copy the magic", magic)

    def _offer_adjustments(self) -> None:
        """Those that suit the method and the kind of comparison, the safest of the usual ones first."""
        pooled = _POOLED[self.kind.value] if self.result and self.result.method == "classical" else {}
        options = tuple((text, name) for name, text in (pooled | _ADJUSTMENTS).items())
        if options != self.adjust.options:
            with self._changes.muted():
                offer(self.adjust, options, None)

    def _refresh(self) -> None:
        self._offer_adjustments()
        self.letters.disabled = self.kind.value != "pairs"
        for name in ("Comparisons", "Other methods"):
            self.panels[name].show()
        self._open()

    def _open(self) -> None:
        name = list(self.panels)[self.tabs.selected_index or 0]
        panel = self.panels[name]
        if self.result is not None and not panel.value:
            panel.show(Text("Working on it…", muted=True))
            with panel.catching(), self._progress.working(name) as advance:
                panel.show(*self._pages[name](self.result, advance))

    def _comparisons(self, result: Result, _: Advance) -> list[Block]:
        name, kind = self.factor.value, self.kind.value
        by = None if self.by.value == name else self.by.value
        if kind == "trend":
            return page(result.trend(name, by=by, adjust=self.adjust.value))
        factor = _front_ends.factors(result)[name]
        control = factor.labels[factor.reference] if kind == "control" else None
        found = result.compare(
            name, by=by, control=control, adjust=self.adjust.value, letters=self.letters.value and kind == "pairs"
        )
        return _front_ends.comparisons_page(found)
