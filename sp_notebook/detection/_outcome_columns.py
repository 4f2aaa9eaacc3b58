"""Which columns could be the outcome, likeliest first, what a count is out of, and what names a row's trait."""

from __future__ import annotations

from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook.design._names import kinds_of, words_of
from sp_notebook.detection._hints import BLOCKS, COVARIATES, POSITIONS, are_traits, kind_of, names_layout
from sp_notebook.reading import _numbers
from sp_notebook.reading._labels import label, trimmed
from sp_notebook.reading._misfits import is_misfit
from sp_notebook.reading._outcomes import has_codes, is_hidden, is_numeric, yes_no

_MOST_TOTALS = 8
_NEVER_MEASURED = ("whole_plot", "worksheet", *BLOCKS)


def _sample(column: pd.Series) -> pd.Series:
    sample = column.iloc[:: len(column) // 2000] if len(column) >= 4000 else column
    return sample.dropna() if sample.array.isna().any() else sample


def _has_fractions(column: pd.Series) -> bool:
    if column.dtype.kind in "iub":
        return False
    return bool((_sample(column).to_numpy(float) % 1 != 0).any())


def _texts(column: pd.Series) -> set[str]:
    return {_numbers.in_ascii(trimmed(label(value))).casefold() for value in _sample(column)} - _numbers.MISSING


def _holds_misfits(column: pd.Series) -> bool:
    """Measurements that cannot be read as they are written, such as durations. The analysis will say why."""
    texts = _texts(column)
    return sum(is_misfit(text) or _numbers.looks_numeric(text) for text in texts) > len(texts) / 2


def _could_be_outcome(column: pd.Series) -> bool:
    """Numbers, yes/no answers, or numbers with some stray text, which the analysis will point out."""
    if is_numeric(column):
        return not column.array.isna().all()
    texts = _texts(column)
    return yes_no(texts) is not None or sum(map(_numbers.looks_numeric, texts)) > len(texts) / 2


def _counts_rows(column: pd.Series) -> bool:
    """Distinct whole numbers that run on with few gaps, in whatever order."""
    if not is_numeric(column) or _has_fractions(column) or not _sample(column).is_unique:
        return False
    values = column.to_numpy(float, na_value=np.nan)
    return bool(np.nanmax(values) - np.nanmin(values) < 1.2 * len(values) or (np.diff(values) > 0).all())


def rank_outcomes(frame: pd.DataFrame, structural: Collection[str], unlikely: Collection[str] = ()) -> tuple[str, ...]:
    """The columns that could be the outcome, likeliest first.

    `structural` columns describe the layout; `unlikely` ones only number things, or never vary in a whole plot.
    """
    names = list(frame.columns)
    last_design = max((names.index(name) for name in structural), default=-1)
    ranks, totals = {}, {name for name in totals_in(frame, structural).values() if _only_a_total(frame[name])}
    for place, name in enumerate(names):
        kind, column = kind_of(name), frame[name]
        if name in structural or name in totals or kind in _NEVER_MEASURED:
            continue
        named_a_trait = kind == "outcome" and "time" not in kinds_of(name)  # 'score date' is none
        if not (_could_be_outcome(column) or (named_a_trait and _holds_misfits(column))):
            continue
        sample = _sample(column)
        fractions = is_numeric(column) and _has_fractions(column)
        layout = (names_layout(kind) or kind == "total" or "label" in kinds_of(name)) and not fractions
        levels = sample.astype(object).map(str).nunique() if not is_numeric(column) else sample.nunique()
        doubtful = kind != "outcome" and (layout or name in unlikely or levels == 1 or _counts_rows(column))
        ranks[name] = (
            doubtful,
            kind != "outcome",
            kind in (*COVARIATES, *POSITIONS),
            levels <= 8,
            place < last_design,
            place,
        )
    ordered = sorted(ranks, key=ranks.__getitem__)
    likely = [name for name in ordered if not ranks[name][0]]
    likely = [name for name in likely if not is_hidden(frame[name])] or likely
    traits = [name for name in likely if kind_of(name) != "baseline"]
    return tuple(
        traits
        or likely
        or [n for n in ordered if not names_layout(kind_of(n)) and not _counts_rows(frame[n])]
        or [n for n in names if n not in structural and has_codes(frame[n])][::-1]
        or [n for n in names if n not in structural and not names_layout(kind_of(n)) and _holds_misfits(frame[n])][::-1]
    )


def _counts(column: pd.Series) -> Array | None:
    if not is_numeric(column) or _has_fractions(column):
        return None
    values: Array = column.to_numpy(float, na_value=np.nan)
    return values if (values > 0).any() and not (values < 0).any() else None


def _only_a_total(column: pd.Series) -> bool:
    """'Sown' and 'n' are no traits, but 'total pods' is one."""
    name = str(column.name)
    bare = all("amount" in kinds_of(word) for word in words_of(name))
    return kind_of(name) == "total" or bare or _sample(column).nunique() == 1


def totals_in(frame: pd.DataFrame, structural: Collection[str]) -> dict[str, str]:
    """Columns of counts, each with the column that it seems to be out of."""
    free = [name for name in frame.columns if name not in structural and not names_layout(kind_of(name))]
    named = [name for name in free if kind_of(name) == "total" or "amount" in kinds_of(name)]
    found: dict[str, str] = {}
    for total in sorted(named, key=lambda name: kind_of(name) != "total")[:_MOST_TOTALS]:
        if (most := _counts(frame[total])) is None:
            continue
        words = {*words_of(total)}
        if _only_a_total(frame[total]):
            parts = [name for name in free if kind_of(name) not in (*COVARIATES, "total")]
        else:
            parts = [name for name in free if "total" in words and (words - {"total"}) & {*words_of(name)}]
        for name in parts:
            counts = None if name == total or name in found.values() else _counts(frame[name])
            if counts is not None and (counts < most).any() and not (counts > most).any():
                found.setdefault(name, total)
    return found


def trait_column(frame: pd.DataFrame, among: Iterable[str]) -> tuple[str, ...]:
    """The column that says what each row of a long export measures, if there is one."""
    one_for_all = any("value" in kinds_of(name) for name in frame)
    for name in among:
        kind = kind_of(name)
        if kind in ("trait", "variable", *["", "outcome"] * one_for_all) and not is_numeric(frame[name]):
            labels = [label(value) for value in frame[name].dropna().unique()]
            named = kind == "trait" and not _could_be_outcome(frame[name])
            if 1 < len(labels) <= len(frame) / 4 and (named or are_traits(labels[:50])):
                return (name,)
    return ()
