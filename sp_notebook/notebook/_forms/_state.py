"""The one state of the analysis form. Each click gives the next, and each table starts its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from sp_notebook._audience import LABELS, REGRESSION_LABELS
from sp_notebook._errors import SplitPlotError
from sp_notebook.api import _front_ends
from sp_notebook.api._form_analysis import Analysed
from sp_notebook.api._form_curves import DoseChoices, Prices, sold
from sp_notebook.api._form_regression import AnalysedRuns
from sp_notebook.api._front_ends import DEFAULT_METHOD, RECOMMENDED, Factor, Method, Names, method_named
from sp_notebook.api._regress import regress
from sp_notebook.api._result import Result
from sp_notebook.api._trait_results import Results
from sp_notebook.notebook._forms._answers import COUNT, FAMILIES, NO_DESIGN, Answers, Examined
from sp_notebook.notebook._forms._attempt import Attempt
from sp_notebook.notebook._forms._reading import ReadSource


@dataclass(frozen=True)
class Focus:
    """Which part of the results is on show. None is the first, or the usual one."""

    trait: str | None = None
    tab: str | None = None
    factor: str | None = None
    by: str | None = None
    kind: str | None = None
    letters: bool = True
    other_method: str | None = None
    scaled_trait: str | None = None
    language: str = "en"  # of the report
    decimal: str | None = None


@dataclass(frozen=True, eq=False)
class State:
    """A table, the answers about it, and the results of those that were last confirmed."""

    reading: ReadSource
    # What was said about the tables before this one, the latest first. It is offered, and never applied unasked.
    earlier: tuple[tuple[frozenset[str], Answers], ...] = ()  # with the headings of its table
    earlier_shapes: dict[tuple[str, ...], Mapping[str, Any]] = field(default_factory=dict)  # by headings
    answers: Answers = field(default_factory=Answers)
    kept: bool = False  # whether the earlier answers were taken
    trial: Attempt[Any] = field(default_factory=Attempt)  # a Result of one trait, or the Regression
    confirmed: tuple[dict[str, Any], dict[str, Any]] | None = None  # the keywords and the scales of `analysed`
    analysed: Analysed | AnalysedRuns | None = None
    last_run: Attempt[Any] = field(default_factory=Attempt)
    focus: Focus = Focus()
    _examined: Examined | None = None

    def with_table(self, reading: ReadSource) -> State:
        """The state of another table, in which nothing is answered but by detection."""
        earlier = self.earlier
        if self.has_table and self.answers != self.examined.suggested:
            earlier = ((frozenset(self.examined.columns), self.answers), *earlier)
        shape = {self.reading.headings: self.reading.shape} if self.reading.is_reshaped else {}
        state = State(reading, earlier, self.earlier_shapes | shape)
        if (table := reading.table.value) is None:
            return state
        examined = Examined.of(table, reading.values_kept, reading.each)
        return replace(state, answers=examined.suggested, _examined=examined).tried()

    def with_rows(self, where: Mapping[str, Names], each: Names) -> State:
        """The state of other rows of the same table, which are looked at afresh like a new one."""
        reading = replace(self.reading, where=where, each=each)
        if (reading.values_kept, each) == (self.reading.values_kept, self.reading.each):
            return replace(self, reading=reading)
        return self.with_table(reading)

    def answering(self, **changes: Any) -> State:
        """The state with some answers changed. Nothing is analysed but the trial run."""
        answers = replace(self.answers, **changes)
        analysed = self.analysed.with_letters(answers.adjust) if isinstance(self.analysed, Analysed) else self.analysed
        state = replace(self, answers=answers, analysed=analysed, last_run=Attempt())
        return state if _for_the_trial(answers) == _for_the_trial(self.answers) else state.tried()

    def keeping_earlier(self, keep: bool) -> State:
        answers = (self.earlier_answers if keep else None) or self.examined.suggested
        return replace(self, kept=keep).answering(**vars(answers))

    def confirming(self, advance: Callable[[float], None]) -> State:
        """The state with the results of these answers. After an error the last results stay, as out of date."""
        run = Attempt.of(lambda: self._analyse(advance))
        if run.value is None:
            return replace(self, last_run=run)
        return replace(self, last_run=run, analysed=run.value, confirmed=(self.keywords, self.scales))

    def rescaled(self, scales: Mapping[str, Any], advance: Callable[[float], None]) -> State:
        """Analysed again at once, but only if all the other answers are those that were confirmed."""
        state = self.answering(scales=scales)
        return state.confirming(advance) if self.confirmed and self.confirmed[0] == state.keywords else state

    @property
    def has_table(self) -> bool:
        return self._examined is not None

    @property
    def examined(self) -> Examined:
        assert self._examined is not None
        return self._examined

    @property
    def earlier_answers(self) -> Answers | None:
        """The user's last for a table all of whose headings this one has, unless they are the suggested ones."""
        last = next((own for headings, own in self.earlier if headings <= {*self.examined.columns}), None)
        return None if last == self.examined.suggested else last

    @cached_property
    def factors(self) -> dict[str, Factor]:
        return _front_ends.factors(self.trial.value) if isinstance(self.trial.value, Result) else {}

    @cached_property
    def doses(self) -> DoseChoices:
        return DoseChoices.of(self.trial.value, self.answers.shown_as)

    @cached_property
    def traits(self) -> tuple[str, ...]:
        return () if self.answers.regression else Attempt.of(lambda: self.examined.traits(self.answers)).value or ()

    @property
    def recommended(self) -> str | None:
        """The method that suits the design as it is answered, once a trial run has shown it."""
        return self.trial.value.recommended if isinstance(self.trial.value, Result) else None

    @property
    def method(self) -> Method:
        """The one that was chosen, or else the recommended one."""
        return method_named(self.answers.method or self.recommended or DEFAULT_METHOD.name)

    @cached_property
    def keywords(self) -> dict[str, Any]:
        """Of the analysis that the answers ask for, but for its scales."""
        keywords = self.examined.keywords(self.answers)
        if self.answers.regression:
            return keywords
        levels = {name: factor.labels for name, factor in self.factors.items()}
        reference = {name: level for name, level in self.answers.reference.items() if level in levels.get(name, ())}
        keywords |= {"curves": self.doses.curves(self.answers.prices), "price_ratio": self._price_ratio.value or {}}
        if not self.method.model_based:  # which alone is asked about its errors
            keywords |= {"correlation": None, "unequal_spread": ()}
        return keywords | {"reference": reference, "method": self.method.name}

    @cached_property
    def _price_ratio(self) -> Attempt[dict[str, float]]:
        """By trait. Prices that were typed count only while there is a dose."""
        prices = self.answers.prices
        if not (self.doses.doses and self.traits):
            return Attempt()
        return Attempt.of(lambda: {sold(prices, self.traits): ratio} if (ratio := prices.ratio) else {})

    @property
    def scales(self) -> dict[str, Any]:
        return {trait: scale for trait, scale in self.answers.scales.items() if trait in self.traits}

    @property
    def _scale_keywords(self) -> dict[str, Any]:
        """The `scales`, as `analyze_all` takes them."""
        names = {trait: name for trait, (name, _) in self.scales.items()}
        beside = {trait: own for trait, (_, own) in self.scales.items() if own} | self.keywords["total"]
        keywords: dict[str, Any] = {
            "transform": {trait: name for trait, name in names.items() if name not in FAMILIES},
            "family": {trait: name for trait, name in names.items() if name in FAMILIES},
            "total": {trait: own for trait, own in beside.items() if names.get(trait) != COUNT},
            "exposure": {trait: own for trait, (name, own) in self.scales.items() if name == COUNT},
        }
        if keywords["family"] and not self.answers.method:  # the trial run does not count the events
            keywords["method"] = RECOMMENDED
        return keywords

    @property
    def is_stale(self) -> bool:
        return self.confirmed not in (None, (self.keywords, self.scales))

    @property
    def traits_analysed(self) -> Analysed:
        """The results, for views that are on show only when those are not a regression's."""
        assert isinstance(self.analysed, Analysed)
        return self.analysed

    @property
    def has_several_traits(self) -> bool:
        return self.analysed is not None and isinstance(self.analysed.shown, Results)

    @property
    def result(self) -> Result | None:
        """That of the trait on show, or of the first."""
        results = self.analysed.results if self.analysed else {}
        return results.get(self.focus.trait or "") or next(iter(results.values()), None)

    @property
    def asks_about_one_stage(self) -> bool:
        """Whether the questions are those of a plain trial. They are not while a split-plot is half described."""
        design, suggested = self.answers.roles, next(iter(self.examined.readings), None)
        if suggested is None or not _front_ends.has_one_stage(design):
            return False
        return _front_ends.has_one_stage(suggested) or {*design.factors} >= {*suggested.factors}

    @property
    def unanswered(self) -> str:
        """A sentence on the questions that are still open, if any are."""
        keywords, design = self.examined.keywords(self.answers), self.answers.roles
        if self.answers.regression and self.examined.each:
            return (
                f"A regression is fitted to one set of rows. In step 1, leave out “{LABELS['each']}” and choose a "
                f"part under “{LABELS['where']}”."
            )
        if self.answers.regression:
            missing = [REGRESSION_LABELS[name] for name in ("outcome", "whole_plot") if keywords[name] is None]
            lists = {"factors": REGRESSION_LABELS["factors"], "terms": "Which terms should the model have?"}
            missing += [question for name, question in lists.items() if keywords[name] == ()]
        elif design == NO_DESIGN and self.examined.readings:
            return "Pick how the experiment was done, or answer the questions."
        elif not (keywords["outcomes"] or self.examined.likely_outcomes):
            return (
                "No column looks like a measured outcome: one with numbers or yes/no answers. Fill in the sheet and "
                f"give it again, or choose a column under “{LABELS['outcome']}”"
            )
        else:  # with one size of plot each row can be one, so nothing need tell the plots apart
            given = {
                "factors" if self.asks_about_one_stage else "whole_plot_factors": design.whole_plot_factors,
                "whole_plot": design.whole_plot or _front_ends.has_one_stage(design),
                "outcome": keywords["outcomes"],
            }
            missing = [LABELS[name] for name, answer in given.items() if not answer]
        return f"Still to answer: {' '.join(missing)}" if missing else ""

    def tried(self) -> State:
        """The state with a trial run of its answers."""

        def run() -> Any:
            if self.unanswered:
                return None
            if self.answers.regression:
                return regress(self.examined.table, **self.examined.keywords(self.answers))
            return self.examined.trial_run(_for_the_trial(self.answers))

        return replace(self, trial=Attempt.of(run))

    def _analyse(self, advance: Callable[[float], None]) -> Analysed | AnalysedRuns:
        if self.unanswered:
            raise SplitPlotError(self.unanswered)
        if self.answers.regression:
            return AnalysedRuns(regress(self.examined.table, **self.keywords))
        self._price_ratio.checked()
        answer = self.examined.analyze(self.keywords | self._scale_keywords | {"progress": advance})
        return Analysed(answer).with_letters(self.answers.adjust)


def _for_the_trial(answers: Answers) -> Answers:
    """Without the answers that change neither the map nor the recommended method."""
    answers = replace(answers, correlation=None, unequal_spread=())
    return replace(answers, method=None, reference={}, alpha=0.05, scales={}, adjust=None, shown_as={}, prices=Prices())
