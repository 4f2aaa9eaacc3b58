"""The tabs of the results, and the controls of those that have any."""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as widgets

from sp_notebook.api import _front_ends, _results_front
from sp_notebook.api._front_ends import page
from sp_notebook.api._result import Result
from sp_notebook.api._results_front import POOLED, Pages
from sp_notebook.api._shown import Shown
from sp_notebook.display._blocks import Block, Text
from sp_notebook.display._files import file_name
from sp_notebook.notebook._forms import _parts
from sp_notebook.notebook._forms._parts import Panel, field, offer, row

_SEED = 0
_METHODS: dict[str, Callable[[Result, Callable[[float], None]], Shown[Any]]] = {
    "Three methods side by side": lambda result, _: result.compare_methods(),
    "Mixed model": lambda result, _: result.mixed_model(),
    "Classical analysis of variance": lambda result, _: _results_front.anova(result),
    "Randomisation test": lambda result, advance: result.randomization_test(seed=_SEED, progress=advance),
}
_KINDS = [
    ("Every pair of levels", "pairs"),
    ("Each level with the reference", "control"),
    ("Trend over ordered levels", "trend"),
]
#: Each with the kinds of comparison that it suits, the safest of the usual ones first.
_ADJUSTMENTS = {
    "tukey": ("Tukey's method", ["pairs"]),
    "dunnett": ("Dunnett's method", ["control"]),
    "holm": ("Holm's method", ["pairs", "control", "trend"]),
    "bonferroni": ("Bonferroni's method", ["pairs", "control", "trend"]),
    "fdr": ("False discovery rate", ["pairs", "control", "trend"]),
    "duncan": ("Duncan's method", ["pairs"]),
    "lsd": ("Nothing (LSD)", ["pairs", "control", "trend"]),
}


def adjustments(method: str, kind: str | None = None) -> list[tuple[str, str]]:
    return [
        (text, name)
        for name, (text, kinds) in _ADJUSTMENTS.items()
        if kind in (None, *kinds) and (method == "classical" or name not in POOLED)
    ]


class ResultTabs(widgets.Tab):
    """A tab is worked out when it is first opened."""

    selected_index: int | None

    def __init__(self, progress: _parts.ProgressBar) -> None:
        super().__init__()
        self._progress, self._changes = progress, _parts.Changes()
        self._pages: Pages = {}
        self._panels: dict[str, Panel] = {}
        self._boxes: dict[str, widgets.VBox] = {}
        self._result: Result | None = None
        self._stem = ""
        self._preferred: str | None = None
        self.factor = field(widgets.Dropdown, "Compare the levels of", "14em")
        self.by = field(widgets.Dropdown, "Separately for each", "14em")
        self.kind = field(widgets.Dropdown, "Which comparisons?", "17em", options=_KINDS)
        self.adjust = field(widgets.Dropdown, "Allow for many comparisons by", "17em")
        self.letters = widgets.Checkbox(True, description="Show letter groups", indent=False)
        self.method = field(widgets.Dropdown, "Which method?", options=list(_METHODS))
        self._controls = {
            "Comparisons": [row(self.factor, self.by, self.kind), row(self.adjust, self.letters)],
            "Other methods": [self.method],
        }
        self._changes.watch(partial(self._refresh, "Comparisons"), self.factor, self.by, self.adjust, self.letters)
        self._changes.watch(partial(self._refresh, "Other methods"), self.method)
        self._changes.watch(self._change_kind, self.kind)
        self._changes.watch(self._open, self, trait="selected_index")

    def show(self, pages: Pages, stem: str, result: Result | None = None, adjust: str | None = None) -> None:
        """With a `result`, the further questions about it follow the `pages`. The open tab stays open."""
        opened = list(self._pages)[self.selected_index or 0] if self._pages else ""
        self._pages, self._stem, self._result = pages | (self._questions(result) if result else {}), stem, result
        with self._changes.muted():
            if result is not None:
                names = [(name, name) for name in _front_ends.factors(result)]
                offer(self.factor, names, self.factor.value or names[-1][1])
                offer(self.by, [("Nothing: overall", None), *names], self.by.value)
                self._preferred = adjust
                self._offer_adjustments()
            for title in self._pages.keys() - self._panels.keys():
                self._panels[title] = Panel()
                self._boxes[title] = widgets.VBox([*self._controls.get(title, []), self._panels[title]])
            for panel in self._panels.values():
                panel.show()
            self.children, self.titles = [self._boxes[title] for title in self._pages], list(self._pages)
            self.selected_index = self.titles.index(opened) if opened in self.titles else 0
        self._open()

    def _questions(self, result: Result) -> Pages:
        advance = self._progress.advance
        return {
            "Comparisons": lambda: self._comparisons(result),
            "Diagnostics": lambda: page(result.diagnose()),
            "Coverage": lambda: page(result.coverage(seed=_SEED, progress=advance)),
            "Other methods": lambda: page(_METHODS[self.method.value](result, advance)),
        }

    def _offer_adjustments(self) -> None:
        if self._result is not None:
            with self._changes.muted():
                offer(self.adjust, adjustments(self._result.method, self.kind.value), self._preferred)

    def _change_kind(self) -> None:
        self._offer_adjustments()
        self.letters.disabled = self.kind.value != "pairs"
        self._refresh("Comparisons")

    def _refresh(self, title: str) -> None:
        self._panels[title].show()
        self._open()

    def _open(self) -> None:
        title = list(self._pages)[self.selected_index or 0]
        if not (panel := self._panels[title]).value:
            panel.figures = f"{self._stem}-{file_name(title.lower())}"
            panel.show(Text("Working on it…", muted=True))
            with panel.catching(), self._progress.working(title):
                panel.show(*self._pages[title]())

    def _comparisons(self, result: Result) -> list[Block]:
        name, kind = self.factor.value, self.kind.value
        by = None if self.by.value == name else self.by.value
        if kind == "trend":
            return page(result.trend(name, by=by, adjust=self.adjust.value))
        factor = _front_ends.factors(result)[name]
        control = factor.labels[factor.reference] if kind == "control" else None
        found = result.compare(
            name, by=by, control=control, adjust=self.adjust.value, letters=self.letters.value and kind == "pairs"
        )
        return _results_front.comparisons_page(found)
