"""`detect`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from sp_notebook.api._shown import FromRecord, Shown
from sp_notebook.design._design import Columns, Design, check_roles, given_roles
from sp_notebook.design._rows import Where, only_rows
from sp_notebook.detection._detect import detect_in
from sp_notebook.detection._detected import Detected, Status
from sp_notebook.detection._slips import asking_what_was_meant, questioned
from sp_notebook.reading._read import as_table


class Detection(Shown[Detected]):
    """The designs that fit a table, likeliest first, and the columns that could be its outcome.

    `clues` (candidate, clue, points, sentence) says why they rank so. It is empty when nothing had to be weighed.
    `columns` (column, role, note) says what each column is taken to be under the first of them, and `kind` names it.
    `covariates`, `totals` such as {'germinated': 'sown'} and `families` such as {'weeds': 'count'} are only offered.
    So is `uptake`, the column that seems to say who took up the offer in a two-stage randomisation.
    `by` is the column of traits in a long export. `regression` holds the keywords of `regress` if the table needs that.
    With the status 'none' no split-plot fits: the candidates have one size of plot, and `instead` is the first, if any.
    """

    candidates = FromRecord[tuple[Design, ...]]()
    outcomes = FromRecord[tuple[str, ...]]()
    reasons = FromRecord[tuple[str, ...]]()
    clues = FromRecord[pd.DataFrame]()
    columns = FromRecord[pd.DataFrame]()
    kind = FromRecord[str]()
    covariates = FromRecord[tuple[str, ...]]()
    totals = FromRecord[dict[str, str]]()
    families = FromRecord[dict[str, str]]()
    uptake = FromRecord[str | None]()
    by = FromRecord[tuple[str, ...]]()
    regression = FromRecord[dict[str, Any] | None]()
    instead = FromRecord[Design | None]()

    @property
    def status(self) -> Status:
        return self._record.public_status

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Detection) and self._record == other._record

    def __hash__(self) -> int:
        return hash(self._record)


def detect(
    data: Any,
    *,
    outcome: str | None = None,
    factors: Columns | None = None,
    whole_plot: Columns | None = None,
    whole_plot_factors: Columns | None = None,
    sub_plot_factors: Columns | None = None,
    block: Columns | None = None,
    sub_sub_plot_factors: Columns | None = None,
    strip_factors: Columns | None = None,
    repeated: Columns | None = None,
    site: Columns | None = None,
    crossed_block: Columns | None = None,
    incomplete_block: Columns | None = None,
    units: Sequence[Columns] | None = None,
    where: Where | None = None,
) -> Detection:
    """Work out the design from the table's structure, its column names and its row order.

    The outcome's values play no part. Any role given is taken as known; `block=[]` says there are none.
    `where` keeps some of the rows, as in `analyze`.
    """
    table = only_rows(as_table(data), where)
    given = given_roles(locals())
    with asking_what_was_meant(table, given, {}, {}):
        check_roles(table.frame, given)
    return Detection(questioned(detect_in(table, given), given))
