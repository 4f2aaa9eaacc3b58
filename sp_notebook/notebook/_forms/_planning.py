"""`plan_form`: power curves that follow the inputs, and the field book of the design on show."""

import re
from collections.abc import Callable, Sequence
from typing import Literal

import ipywidgets as widgets
import numpy as np
import pandas as pd

from sp_notebook import _arguments
from sp_notebook._code import argument
from sp_notebook._errors import SplitPlotError
from sp_notebook.api._front_ends import column_names, method_named, page
from sp_notebook.api._optimal_design import OptimalDesign
from sp_notebook.api._plan import Plan
from sp_notebook.display._blocks import Block, Code, Picture, Text
from sp_notebook.notebook._forms._form import Form
from sp_notebook.notebook._forms._plan_answers import EVERY_LAYOUT, PLAIN_LAYOUTS, TREATED_SHARES, PlanAnswers
from sp_notebook.notebook._forms._plan_questions import factorial_questions, optimal_questions, share_questions
from sp_notebook.notebook._forms._plan_state import PlanState
from sp_notebook.notebook._forms._views import Views, answer

_FEWER_RUNS = "Too many factors to try every combination: find an optimal design"


class PlanForm(Form[PlanState]):
    """Views of one `PlanState`. Each set of questions is made when it is first asked for."""

    def __init__(self, answers: PlanAnswers) -> None:
        views = Views(PlanState.of(answers))

        def once(questions: Callable[[Views[PlanState]], list[widgets.Widget]]) -> widgets.Box:
            return views.anew(lambda _: None, lambda _: questions(views))

        plans = [
            views.when(lambda s: s.answers.treats_shares, once(share_questions)),
            views.when(lambda s: not s.answers.treats_shares, once(factorial_questions)),
        ]
        steps = [
            views.tick(answer("fewer_runs"), _FEWER_RUNS),
            views.problem,
            views.when(lambda s: s.answers.fewer_runs, once(optimal_questions)),
            views.when(lambda s: not s.answers.fewer_runs, *plans),
        ]
        super().__init__(views, steps, lambda s: s.search if s.answers.fewer_runs else s.book)
        views.change(lambda state: state)

    def _to_keep(self, state: PlanState) -> list[Block]:
        """A plan is kept without its picture, which would be drawn again at every change."""
        if state.answers.fewer_runs:
            design, runs = state.search.value, state.run_sheet.value
            return [*page(design), Code(runs.code)] if design and runs else []
        if state.plan is None:
            return []
        blocks: list[Block] = [block for block in page(state.plan) if not isinstance(block, Picture)]
        if book := state.book.value:
            blocks += [Text(f"The field book has seed {book.seed}. This code gives it again:"), Code(book.code)]
        return blocks

    @property
    def plan(self) -> Plan | None:
        """The plan on show, or None while the answers are impossible."""
        return self._views.state.plan

    @property
    def field_book(self) -> pd.DataFrame | None:
        """The plan's field book or list of assignments, or None while the answers are impossible."""
        book = self._views.state.book.value
        return book.for_programs if book else None

    @property
    def design(self) -> OptimalDesign | None:
        """The optimal design on show, if one has been found."""
        state = self._views.state
        return state.search.value if state.answers.fewer_runs else None


def plan_form(
    *,
    method: Literal["neyman", "classical"] | None = None,
    layout: str | None = None,
    factors: str | Sequence[str] | None = None,
    treated_shares: Sequence[float] | None = None,
) -> PlanForm:
    """A form for planning an experiment. Its `plan` and `field_book` hold what it shows.

    It opens on a split-plot, or on another `layout` such as 'Latin square'. `factors` names the treatments of a trial
    with one size of plot, which is in randomised blocks unless `layout` says otherwise. Until a `method` is chosen,
    here or in the form, it plans for the one that the analysis will recommend. With `treated_shares` it opens on
    a two-stage randomisation of villages, schools or clinics.
    """
    if treated_shares is not None:
        if (method, layout, factors) != (None, None, None) or not np.iterable(treated_shares):
            raise SplitPlotError(
                f"Give {argument('treated_shares')} alone, as a list of shares such as 0, 0.4 and 0.8."
            )
        return PlanForm(PlanAnswers.first(TREATED_SHARES, shares=treated_shares))
    names = () if factors is None else column_names(factors)
    if len(names) > 3:
        raise SplitPlotError(f"{argument('factors')} names {len(names)} treatments, and the form takes 3. Use sp.plan.")
    layouts = [*PLAIN_LAYOUTS] if names else EVERY_LAYOUT
    if layout is None:
        layout = "Randomised blocks" if names else "Split-plot"
    typed = next((own for own in layouts if _letters(own) == _letters(str(layout))), layout)
    chosen = None if method is None else method_named(method).name
    return PlanForm(PlanAnswers.first(_arguments.choice("layout", typed, layouts), names, chosen))


def _letters(layout: str) -> str:
    return re.sub(r"[\W_]", "", layout.casefold()).replace("ized", "ised")
