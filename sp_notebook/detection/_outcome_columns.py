"""Which columns could be the outcome, likeliest first, what a count is out of, and what names a row's trait."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook.design._names import kinds_of, words_of
from sp_notebook.detection._hints import BLOCKS, COVARIATES, POSITIONS, are_traits, kind_of, names_layout
from sp_notebook.detection._profile import sample_of
from sp_notebook.reading import _numbers
from sp_notebook.reading._labels import label, trimmed
from sp_notebook.reading._misfits import is_misfit
from sp_notebook.reading._outcomes import has_codes, is_hidden, is_numeric, yes_no

_MOST_TOTALS = 8
_NEVER_MEASURED = ("whole_plot", "worksheet", *BLOCKS)


class _Values:
    """What the values of a column look like, by a sample of them."""

    def __init__(self, column: pd.Series) -> None:
        self.column, self.sample, self.numeric = column, sample_of(column), is_numeric(column)

    @cached_property
    def levels(self) -> int:
        return len({*self.sample.tolist()} if self.numeric else {*map(str, self.sample.astype(object))})

    @cached_property
    def has_fractions(self) -> bool:
        return self.numeric and bool((self.sample.to_numpy(float) % 1 != 0).any())

    @cached_property
    def _texts(self) -> set[str]:
        return {_numbers.in_ascii(trimmed(label(value))).casefold() for value in self.sample} - _numbers.MISSING

    def could_be_outcome(self) -> bool:
        """Numbers, yes/no answers, or numbers with some stray text, which the analysis will point out."""
        if self.numeric:
            return len(self.sample) > 0 or bool(self.column.notna().any())
        return yes_no(self._texts) is not None or sum(map(_numbers.looks_numeric, self._texts)) > len(self._texts) / 2

    def holds_misfits(self) -> bool:
        """Measurements that cannot be read as they are written, such as durations. The analysis will say why."""
        return sum(is_misfit(text) or _numbers.looks_numeric(text) for text in self._texts) > len(self._texts) / 2

    def counts_rows(self) -> bool:
        """Distinct whole numbers that run on with few gaps, in whatever order."""
        if not self.numeric or self.has_fractions or self.levels < len(self.sample):
            return False
        values = self.column.to_numpy(float, na_value=np.nan)
        return bool(np.nanmax(values) - np.nanmin(values) < 1.2 * len(values) or (np.diff(values) > 0).all())


def rank_outcomes(frame: pd.DataFrame, structural: Collection[str], unlikely: Collection[str] = ()) -> tuple[str, ...]:
    """The columns that could be the outcome, likeliest first.

    `structural` columns describe the layout; `unlikely` ones only number things, or never vary in a whole plot.
    """
    place = {name: at for at, name in enumerate(frame.columns)}
    last_design = max((place[name] for name in structural), default=-1)
    free = {name: _Values(frame[name]) for name in place if name not in structural}
    totals = {name for name in totals_in(frame, structural).values() if _only_a_total(frame[name])}
    ranks, doubtful = {}, set()
    for name, own in free.items():
        kind = kind_of(name)
        if name in totals or kind in _NEVER_MEASURED:
            continue
        named_a_trait = kind == "outcome" and "time" not in kinds_of(name)  # 'score date' is none
        if not (own.could_be_outcome() or (named_a_trait and own.holds_misfits())):
            continue
        layout = (names_layout(kind) or kind == "total" or "label" in kinds_of(name)) and not own.has_fractions
        if kind != "outcome" and (layout or name in unlikely or own.levels == 1 or own.counts_rows()):
            doubtful.add(name)
        ranks[name] = kind != "outcome", kind in (*COVARIATES, *POSITIONS), own.levels <= 8, place[name] < last_design
    ordered = sorted(ranks, key=ranks.__getitem__)
    likely = [name for name in ordered if name not in doubtful]
    likely = [name for name in likely if not is_hidden(free[name].column)] or likely
    return tuple(
        [name for name in likely if kind_of(name) != "baseline"]
        or likely
        or [name for name in ordered if not (names_layout(kind_of(name)) or free[name].counts_rows())]
        or [name for name in reversed(free) if has_codes(free[name].column)]
        or [name for name in reversed(free) if not names_layout(kind_of(name)) and free[name].holds_misfits()]
    )


def _counts(column: pd.Series) -> Array | None:
    """The values, if they could be counts."""
    if not is_numeric(column) or _Values(column).has_fractions:
        return None
    values: Array = column.to_numpy(float, na_value=np.nan)
    return values if (values > 0).any() and not (values < 0).any() else None


def _only_a_total(column: pd.Series) -> bool:
    """'Sown' and 'n' are no traits, but 'total pods' is one."""
    name = str(column.name)
    bare = all("amount" in kinds_of(word) for word in words_of(name))
    return kind_of(name) == "total" or bare or sample_of(column).nunique() == 1


def totals_in(frame: pd.DataFrame, structural: Collection[str]) -> dict[str, str]:
    """Columns of counts, each with the column that it seems to be out of."""
    free = [name for name in frame.columns if name not in structural and not names_layout(kind_of(name))]
    amounts = [name for name in free if kind_of(name) == "total" or "amount" in kinds_of(name)]
    found: dict[str, str] = {}
    for total in sorted(amounts, key=lambda name: kind_of(name) != "total")[:_MOST_TOTALS]:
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
    kinds = ["trait", "variable"]
    if any("value" in kinds_of(name) for name in frame):  # one column holds every measurement
        kinds += ["", "outcome"]
    for name in among:
        kind = kind_of(name)
        if kind in kinds and not is_numeric(frame[name]):
            labels = [label(value) for value in frame[name].dropna().unique()]
            by_name = kind == "trait" and not _Values(frame[name]).could_be_outcome()
            if 1 < len(labels) <= len(frame) / 4 and (by_name or are_traits(labels[:50])):
                return (name,)
    return ()
