"""Rows of totals or means that sit among the measurements, labelled as if they were one more level."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sp_notebook._errors import Notice, caution
from sp_notebook._words import counted
from sp_notebook.design._codes import Coded
from sp_notebook.design._design import Design, factors_of
from sp_notebook.inference._layout import Array
from sp_notebook.reading._labels import label
from sp_notebook.reading._surroundings import SUMMARY


def summary_rows(design: Design, columns: Mapping[str, Coded], y: Array) -> tuple[Array, Notice] | None:
    """A level must be named like a summary and add up like one, for 'total' and 'average' can be treatments."""
    names = factors_of(design) + design.block
    for name in names:
        for code, level in enumerate(columns[name].levels[:200]):
            if not (isinstance(level, str) and SUMMARY.fullmatch(level)):
                continue
            keys = {*names, *design.whole_plot * (name in design.sub_plot_factors)} - {name}
            rows = columns[name].codes == code
            if kind := _summarises(y, rows, [columns[key].codes for key in keys]):
                text = f"Left out the {counted(int(rows.sum()), 'row')} where '{name}' is '{label(level)}'"
                return rows, caution(f"{text}: they hold the {kind} of other rows, not measurements.")
    return None


def _summarises(y: Array, rows: Array, keys: list[Array]) -> str | None:
    written = y[rows & ~np.isnan(y)]
    decimals = next((digits for digits in range(9) if (written.round(digits) == written).all()), 9)
    own, others = (pd.Series(np.where(mask, y, np.nan)) for mask in (rows, ~rows))
    tolerance = min(0.51 * 10.0**-decimals, others.std() / 4)
    for kind in ("sum", "mean"):
        difference = (own.groupby(keys).agg(kind) - others.groupby(keys).agg(kind)).abs().dropna()
        if len(difference) >= 2 and (difference < tolerance).all():
            return kind
    return None
