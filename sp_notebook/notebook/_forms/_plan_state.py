"""The one state of the planning form: its answers, and the plan, field book or optimal design that they give."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from sp_notebook._code import call
from sp_notebook._errors import SplitPlotError
from sp_notebook.api._field_books import check_outcome
from sp_notebook.api._front_ends import DEFAULT_METHOD
from sp_notebook.api._optimal_design import OptimalDesign, optimal_design
from sp_notebook.api._plan import Plan, plan
from sp_notebook.api._shown import record_of
from sp_notebook.notebook._forms._attempt import Attempt
from sp_notebook.notebook._forms._plan_answers import Factorial, PlanAnswers, TreatedShares


@dataclass(frozen=True, eq=False)
class Sheet:
    """A field book, a list of assignments or a run sheet, and the code that gives it again."""

    table: pd.DataFrame
    seed: int
    code: str

    @cached_property
    def for_programs(self) -> pd.DataFrame:
        """A copy, so that a program that changes it does not change the downloads."""
        return self.table.copy()


@dataclass(frozen=True)
class Planning:
    """The answers that bear on the plan. It is worked out when first needed, and kept while they stay the same."""

    answers: Factorial | TreatedShares

    @cached_property
    def attempt(self) -> Attempt[Plan]:
        return Attempt.of(self._plan)

    def arguments(self, method: str) -> dict[str, Any]:
        """Those of `plan`, with that method."""
        return self.answers.plan_arguments() | ({} if method == DEFAULT_METHOD.name else {"method": method})

    def _plan(self) -> Plan:
        """By the method that was chosen, or else by the recommended one if its power can be worked out."""
        chosen = self.answers.method if isinstance(self.answers, Factorial) else DEFAULT_METHOD.name
        arguments = self.arguments(chosen or DEFAULT_METHOD.name)
        with _by_labels(self.answers.labels):
            found = plan(**arguments)
        if chosen is None and found.recommended != found.method:
            with suppress(SplitPlotError):
                return plan(**self.arguments(found.recommended))
        return found


@dataclass(frozen=True, eq=False)
class PlanState:
    """The plan and its sheet follow the answers. An optimal design is searched for at a click."""

    answers: PlanAnswers
    planning: Planning
    search: Attempt[OptimalDesign] = field(default_factory=Attempt)

    @classmethod
    def of(cls, answers: PlanAnswers) -> PlanState:
        return cls(answers, Planning(answers.planned.for_the_plan))

    def answering(self, **changes: Any) -> PlanState:
        """The state with some answers changed. A design goes with its answers, so no download is of earlier ones."""
        state = PlanState.of(replace(self.answers, **changes))
        if state.planning == self.planning:
            state = replace(state, planning=self.planning)
        return replace(state, search=self.search) if state.answers.optimal == self.answers.optimal else state

    def searching(self, advance: Callable[[float], None]) -> PlanState:
        """The state with the optimal design for these answers."""

        def search() -> OptimalDesign:
            arguments = self.answers.optimal.arguments()
            with _by_labels(self.answers.optimal.labels):
                return optimal_design(**arguments, progress=advance)

        return replace(self, search=Attempt.of(search))

    @property
    def plan(self) -> Plan | None:
        """None while the answers are impossible."""
        return self.planning.attempt.value

    @cached_property
    def book(self) -> Attempt[Sheet]:
        """The plan's field book or list of assignments."""
        return Attempt.of(self._book) if self.plan else Attempt()

    def _book(self) -> Sheet:
        assert self.plan
        answers = self.answers
        drawn: dict[str, Any] = answers.planned.book_arguments() | {"seed": answers.seed}
        with _by_labels(answers.planned.labels):
            table = self.plan.randomize(**drawn)
        check_outcome(table, answers.outcome.strip())
        if "roster" in drawn:
            drawn["roster"] = answers.treated_shares.roster_name
        planned, book = (
            call("sp.plan", "", self.planning.arguments(self.plan.method)),
            call("plan.randomize", "", drawn),
        )
        return Sheet(table, answers.seed, f"import sp_notebook as sp\n\nplan = {planned}\nbook = {book}")

    @cached_property
    def run_sheet(self) -> Attempt[Sheet]:
        """That of the optimal design, once one has been found."""
        return Attempt.of(self._run_sheet) if self.search.value else Attempt()

    def _run_sheet(self) -> Sheet:
        assert self.search.value
        design = self.search.value
        arguments = "".join(f"    {name}={value!r},\n" for name, value in self.answers.optimal.arguments().items())
        code = f"import sp_notebook as sp\n\nruns = sp.optimal_design(\n{arguments})"
        return Sheet(record_of(design).table, design.seed, code)


@contextmanager
def _by_labels(labels: Mapping[str, str]) -> Iterator[None]:
    """A context whose errors call each argument by the label of its control."""

    def label(found: re.Match[str]) -> str:
        name, equals = found.groups()
        if name not in labels:
            return found[0]
        return f"'{labels[name]}' = " if equals else f"'{labels[name]}'"

    try:
        yield
    except SplitPlotError as error:
        # A keyword is told from a plain word by an underscore in it, or an equals sign after it.
        raise SplitPlotError(re.sub(r"\b([a-z]+(?:_[a-z]+)+|[a-z]+(?==))(=?)", label, str(error))) from None
