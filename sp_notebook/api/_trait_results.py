"""The result of `analyze_all`."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Literal

import pandas as pd

from sp_notebook._errors import SplitPlotError
from sp_notebook._progress import Progress
from sp_notebook.api._comparing import Adjustment
from sp_notebook.api._result import Result
from sp_notebook.api._shown import FromRecord, Shown, is_magic
from sp_notebook.design._design import Design
from sp_notebook.display._records import Traits
from sp_notebook.display.formats import _export
from sp_notebook.display.pages._several import common_notices
from sp_notebook.display.report import _documents
from sp_notebook.text._words import did_you_mean, quoted


class _NoTrait(SplitPlotError, KeyError):
    __str__ = ValueError.__str__  # a KeyError would put its message in quotes


class Results(Shown[Traits], Mapping[str, Result]):
    """The `Result` of each trait, by name. `failed` has the cause for each trait that has none.

    `summary`: outcome, the columns of `tests`, p_neyman, p_classical, evidence; a row for each trait and term.
    """

    summary = FromRecord[pd.DataFrame]()

    def __init__(self, record: Traits) -> None:
        super().__init__(record)
        self._results = {trait.name: Result(trait.report) for trait in record.each}

    def __getitem__(self, name: str) -> Result:
        if name in self._results:
            return self._results[name]
        if name in self._record.failed:
            raise _NoTrait(f"'{name}' was not analysed. {self._record.failed[name]}")
        raise _NoTrait(f"There is no trait '{name}'.{did_you_mean(name, self)} The traits are {quoted(self, 20)}.")

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    @property
    def failed(self) -> dict[str, str]:
        return dict(self._record.failed)

    @property
    def design(self) -> Design:
        return next(iter(self.values())).design

    @property
    def notices(self) -> tuple[str, ...]:
        """Those that hold for every trait. Each result has its own too."""
        return common_notices(self._record)

    def code(self, style: Literal["python", "magic"] = "python") -> str:
        """Python, or a magic line, that gives the same numbers."""
        return self._record.code(is_magic(style))

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        adjust: Adjustment | None = None,
        standalone: bool = False,
        language: str = "en",
        decimal: Literal[".", ","] | None = None,
        progress: Progress = True,
    ) -> Path:
        """Write the chapter on all the traits. The endings and options are those of `Result.save`.

        `progress` shows a bar if that proves slow, or is a function to call with the fraction done.
        """
        record = self._record if adjust is None else self._record.adjusted(adjust)
        return _export.save(_documents.of_traits(record), path, standalone, language, decimal, progress)
