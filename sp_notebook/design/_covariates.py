"""Covariates as columns of numbers: a measurement as it is, and a category as a 0/1 column for each later level."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sp_notebook import _limits
from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook.design._codes import Coded, code_column
from sp_notebook.design._design import Names
from sp_notebook.design._scale import numbers_of
from sp_notebook.reading._labels import label
from sp_notebook.reading._numbers import looks_numeric
from sp_notebook.reading._outcomes import is_numeric
from sp_notebook.text._message import Message, WordedNotice, at_most, noted


@dataclass(frozen=True, eq=False)
class Covariates:
    names: Names
    sources: Names  # for each of the C columns, its covariate
    levels: Names  # for each, 'b vs a' if it stands for a level, or nothing
    rows: Array  # (rows, C), less `centres` and over `spreads`; NaN where blank
    centres: Array  # (C,), over the rows analysed
    spreads: Array
    lacking: Names  # the covariates that are blank beside an outcome
    lost: Array  # (rows,), whether the row has an outcome that a blank covariate makes useless


def code_covariates(
    frame: pd.DataFrame, names: Names, y: Array, place: Callable[[int], str]
) -> tuple[Covariates, Array, list[WordedNotice]]:
    """The covariates, the outcome left blank where a covariate is, and notices of that."""
    read = {name: _read(frame[name], place) for name in names}
    notices = [notice for own in read.values() if isinstance(own, Coded) for notice in own.notices]
    given, lacking = ~np.isnan(y), []
    for name, own in read.items():
        blank = ~np.isnan(y) & (own.codes < 0 if isinstance(own, Coded) else np.isnan(own))
        if blank.any():
            lacking.append(name)
            y = np.where(blank, np.nan, y)
            if np.isnan(y).all():
                raise SplitPlotError(f"The covariate '{name}' is blank in every row analysed. Leave it out.")
            count = int(blank.sum())
            rows = at_most(map(str, frame.index[blank]), 8, count)
            notices.append(noted(Message("coding.blank_covariate", column=name, count=count, rows=rows), serious=True))
    used = ~np.isnan(y)
    columns = [(name, *column) for name, own in read.items() for column in _columns(name, own, used)]
    if len(columns) > _limits.COVARIATES:
        raise SplitPlotError(
            f"The covariates make {len(columns)} slopes, and the limit is {_limits.COVARIATES}. Use fewer."
        )
    sources, levels, values = zip(*columns, strict=True)
    table = np.column_stack(values)
    centres, spreads = table[used].mean(0), table[used].std(0)
    standard = (table - centres) / spreads
    return Covariates(names, sources, levels, standard, centres, spreads, tuple(lacking), given & ~used), y, notices


def usable_value(outcome: str, covariates: Covariates | None) -> Message:
    """What a gap lacks, to follow the word "no": the outcome, or a row that has its covariates too."""
    if covariates is None or not covariates.lacking:
        return Message("coding.outcome", outcome=outcome)
    return Message("coding.outcome_with_covariates", outcome=outcome, covariates=at_most(covariates.lacking, 8))


def _read(column: pd.Series, place: Callable[[int], str]) -> Array | Coded:
    """Text that is mostly numbers is a measurement with a slip in it, and is refused as one."""
    if pd.api.types.is_datetime64_any_dtype(column):
        return ((column - column.min()) / pd.Timedelta(days=1)).to_numpy(float)
    if not isinstance(column.dtype, pd.CategoricalDtype) and (
        is_numeric(column) or column.dropna().head(1000).map(label).map(looks_numeric).astype(float).mean() > 0.5
    ):
        return numbers_of(column, "covariate", place)
    return code_column(column)


def _columns(name: str, own: Array | Coded, used: Array) -> list[tuple[str, Array]]:
    present = np.unique((own.codes if isinstance(own, Coded) else own)[used])
    if len(present) < 2:
        raise SplitPlotError(f"The covariate '{name}' is the same in every row, so it explains nothing. Leave it out.")
    if not isinstance(own, Coded):
        return [("", own)]
    if len(present) > _limits.COVARIATES:
        raise SplitPlotError(
            f"The covariate '{name}' has {len(present):,} categories, and the limit is {_limits.COVARIATES}. Check "
            "that it is not an id, or merge some."
        )
    first = label(own.levels[present[0]])
    return [
        (f"{label(own.levels[code])} vs {first}", np.where(own.codes < 0, np.nan, own.codes == code))
        for code in present[1:]
    ]
