"""Which columns could be the outcome, likeliest first."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from sp_notebook.detection._hints import kind_of
from sp_notebook.reading import _numbers
from sp_notebook.reading._labels import label, trimmed
from sp_notebook.reading._outcomes import is_numeric, yes_no


def _sample(column: pd.Series) -> pd.Series:
    return column.iloc[:: max(1, len(column) // 2000)].dropna()


def _could_be_outcome(column: pd.Series) -> bool:
    """Numbers, yes/no answers, or numbers with some stray text, which the analysis will point out."""
    if is_numeric(column):
        return bool(column.notna().any())
    texts = {trimmed(label(value)).casefold() for value in _sample(column)} - _numbers.MISSING
    return yes_no(texts) is not None or sum(map(_numbers.looks_numeric, texts)) > len(texts) / 2


def _counts_rows(column: pd.Series) -> bool:
    """Distinct whole numbers that run on with few gaps, in whatever order."""
    if not is_numeric(column) or (_sample(column).astype(float) % 1 != 0).any() or not _sample(column).is_unique:
        return False
    values = column.to_numpy(float, na_value=np.nan)
    return bool(np.nanmax(values) - np.nanmin(values) < 1.2 * len(values) or (np.diff(values) > 0).all())


def rank_outcomes(
    frame: pd.DataFrame, structural: Collection[str], plot_level: Collection[str] = ()
) -> tuple[str, ...]:
    """`structural` columns describe the layout; `plot_level` ones never vary inside a whole plot."""
    names = list(frame.columns)
    last_design = max((names.index(name) for name in structural), default=-1)
    ranks = {}
    for place, name in enumerate(names):
        kind, column = kind_of(name), frame[name]
        if name in structural or kind in ("plot", "block", "replicate") or not _could_be_outcome(column):
            continue
        sample = _sample(column)
        fractions = is_numeric(column) and bool((sample.astype(float) % 1 != 0).any())
        layout = kind in ("position", "unit", "site") and not fractions
        levels = sample.astype(object).map(str).nunique() if not is_numeric(column) else sample.nunique()
        doubtful = kind != "outcome" and (layout or name in plot_level or levels == 1 or _counts_rows(column))
        ranks[name] = (
            doubtful,
            kind != "outcome",
            kind in ("covariate", "position"),
            levels <= 8,
            place < last_design,
            place,
        )
    ordered = sorted(ranks, key=ranks.__getitem__)
    last_resort = [n for n in ordered if kind_of(n) not in ("position", "unit", "site") and not _counts_rows(frame[n])]
    return tuple([name for name in ordered if not ranks[name][0]] or last_resort)
