"""Version 4 of the field book: the run sheet of an optimal design, which states the regression it was planned for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qs, urlencode

import pandas as pd

from sp_notebook._errors import SplitPlotError
from sp_notebook.design._design import Names
from sp_notebook.design._stages import MARKER, RUN_SHEET_VERSION, WHOLE
from sp_notebook.model._terms import NamedTerm, term_name
from sp_notebook.text._words import quoted

_START = f"v{RUN_SHEET_VERSION} "
_WAY_OUT = f"or delete the column '{MARKER}' and give the whole plots and the terms yourself."


@dataclass(frozen=True)
class RunSheet:
    hard: Names
    easy: Names
    categorical: Names
    terms: tuple[NamedTerm, ...]

    @property
    def factors(self) -> Names:
        return self.hard + self.easy

    def marker(self) -> str:
        """The text of every row's first cell. As a URL's query it has nothing that could pass for a delimiter."""
        terms = " ".join(":".join(str(self.factors.index(name) + 1) for name in term) for term in self.terms)
        plan = {"hard": self.hard, "easy": self.easy, "categorical": self.categorical, "terms": terms}
        return _START + urlencode(plan, doseq=True, safe=":")

    def arguments(self) -> dict[str, Any]:
        """The keywords of `regress` for the planned model."""
        model = {"factors": self.factors, "categorical": self.categorical, "terms": tuple(map(term_name, self.terms))}
        return {"whole_plot": (WHOLE.column,), **model}


def read_run_sheet(frame: pd.DataFrame) -> RunSheet | None:
    """The plan that a saved sheet states, or that a design's own table still carries; None for any other table."""
    saved = MARKER in frame
    marks = frame[MARKER].dropna().unique() if saved else [frame.attrs.get(MARKER)]
    plans = {text for mark in marks[:100] if (text := str(mark).strip()).startswith(_START)}
    if not plans:
        return None
    if len(plans) > 1:
        raise SplitPlotError(f"The table holds the runs of different plans. Analyse each on its own, {_WAY_OUT}")
    sheet = _parsed(plans.pop().removeprefix(_START))
    missing = [name for name in (WHOLE.column, *sheet.factors) if name not in frame]
    if missing and saved:
        raise SplitPlotError(f"This run sheet was planned with {quoted(missing)}. Restore each heading, {_WAY_OUT}")
    return None if missing else sheet


def _parsed(text: str) -> RunSheet:
    try:
        plan = parse_qs(text, strict_parsing=True)
        hard, easy, categorical = tuple(plan["hard"]), tuple(plan["easy"]), tuple(plan.get("categorical", ()))
        numbered = {str(number): name for number, name in enumerate(hard + easy, 1)}
        terms = tuple(tuple(numbered[number] for number in term.split(":")) for term in plan["terms"][0].split())
    except (ValueError, KeyError):
        raise SplitPlotError(
            f"The plan in this run sheet was changed. Copy it from the blank sheet, {_WAY_OUT}"
        ) from None
    return RunSheet(hard, easy, categorical, terms)
