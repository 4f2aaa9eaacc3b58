"""Rows of totals, means or spreads that stand among the measurements, known by their arithmetic."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from sp_notebook._arrays import Array
from sp_notebook.reading import _arithmetic, _numbers
from sp_notebook.reading._arithmetic import SUMMARY, Match
from sp_notebook.reading._labels import label
from sp_notebook.reading._outcomes import is_numeric
from sp_notebook.reading._vocabulary import kinds_of
from sp_notebook.reading._wide import numbers_in
from sp_notebook.text._message import Message, WordedNotice, at_most, noted

_FIRST_ROWS = 1000  # a longer table is searched in full only if these, or the labels of as many last rows, give cause
_MOST_LABEL_COLUMNS, _MOST_LEVELS = 12, 120
_SEARCHED_TRAITS = 6
_MOST_IN_A_RUN = 8  # summary rows under one another
_CROSSED = 0.65  # the share of a factor's levels that a row's group holds, on average


@dataclass(frozen=True)
class _Found:
    """Rows that hold one kind of summary."""

    rows: Array  # their positions
    where: Message  # what marks them, as a clause
    matches: dict[str, Match | None]  # by trait
    suspected: bool  # their label is blank, or reads like a summary
    certain: bool = True
    beside: tuple[str, ...] = ()  # levels that the summaries pass over, and that are no known statistic

    @property
    def kind(self) -> str:
        return max(filter(None, self.matches.values()), key=lambda match: match.evidence).kind

    def caution(self, key: str, frame: pd.DataFrame, **facts: list[str]) -> WordedNotice:
        """The sentence of that key about these rows."""
        numbers, kind = at_most(map(str, frame.index[self.rows]), 4), Message(f"summary.{self.kind}")
        text = Message(key, count=len(self.rows), where=self.where, rows=numbers, kind=kind, **facts)
        return noted(text, serious=True)


def is_plainly_labelled(frame: pd.DataFrame) -> bool:
    """Whether no cell is blank and no label could mark a summary. A long table is judged by its two ends."""
    if len(frame) > 2 * _FIRST_ROWS:
        return is_plainly_labelled(frame.iloc[:_FIRST_ROWS]) and is_plainly_labelled(frame.iloc[-_FIRST_ROWS:])
    return all(_is_plain(column.array) for _, column in frame.items())


def _is_plain(column: ExtensionArray) -> bool:
    """Whether it holds numbers, one series such as R1, R2 and R3, or two words that are about equally common."""
    if column.dtype.kind in "iuf":
        return not column.isna().any()
    if pd.api.types.infer_dtype(column) != "string":
        return False
    codes, labels = column.factorize()
    shapes = {*_arithmetic.shapes_of(labels.tolist())}
    if codes.min() < 0 or any(
        SUMMARY.search(shape) or shape.strip().casefold() in _numbers.MISSING for shape in shapes
    ):
        return False
    return len(shapes) == 1 or (len(labels) == 2 and 1 / 3 <= int(np.count_nonzero(codes)) / len(codes) <= 2 / 3)


def without_summary_rows(frame: pd.DataFrame, notices: list[WordedNotice]) -> pd.DataFrame:
    """The table without the rows that were worked out from others, with a caution for each kind."""
    if len(frame) > _FIRST_ROWS and not _gives_cause(frame):
        return frame
    while found := _Search(_arrays_of(frame), len(frame)).summaries():
        if not found[0].certain:
            notices.append(found[0].caution("summary_rows.doubt", frame))
            break
        frame = _without(frame, found, notices)
    return frame


def _arrays_of(frame: pd.DataFrame) -> dict[str, ExtensionArray]:
    """The bare columns, which are far quicker than a frame or a series to slice and to code."""
    return {name: column.array for name, column in frame.items()}


def _gives_cause(frame: pd.DataFrame) -> bool:
    columns = _arrays_of(frame)
    for column in islice(columns.values(), _MOST_LABEL_COLUMNS):
        if column.dtype.kind not in "iufb" and len(last := column[-_FIRST_ROWS:].unique()) <= _MOST_LEVELS:
            labels = (text for text in np.asarray(last, object) if isinstance(text, str))
            if any(map(SUMMARY.fullmatch, labels)):
                return True
    return bool(_Search({name: column[:_FIRST_ROWS] for name, column in columns.items()}, _FIRST_ROWS).summaries())


def _without(frame: pd.DataFrame, found: list[_Found], notices: list[WordedNotice]) -> pd.DataFrame:
    """A trait that seems really to have been measured in such rows keeps its values, and the others are blanked."""
    frame, keep = frame.copy(), np.ones(len(frame), bool)
    for own in found:
        measured = [
            name for name, match in own.matches.items() if not match and frame[name].iloc[own.rows].notna().any()
        ]
        if measured and not own.suspected:
            derived = [name for name, match in own.matches.items() if match]
            frame = frame.assign(**{name: numbers_in(frame[name]) for name in derived})
            frame.iloc[own.rows, frame.columns.get_indexer(pd.Index(derived))] = np.nan
            traits = {"derived": at_most(derived, 8), "measured": at_most(measured, 8)}
            notices.append(own.caution("summary_rows.blanked", frame, **traits))
        else:
            keep[own.rows] = False
            notices.append(own.caution("summary_rows.left_out", frame))
    if beside := found[0].beside:
        notices.append(noted(Message("summary_rows.passed_over", levels=at_most(beside, 8)), serious=True))
    if keep.all():
        return frame
    kept = frame[keep].copy()
    for name in frame.columns:
        kept[name] = _retyped(kept[name], frame[name][~keep])
    return kept


def _retyped(kept: pd.Series, left_out: pd.Series) -> pd.Series | Array:
    """Numbers that only a summary's label kept as text, or its blanks and decimals as floats, become what they were."""
    if is_numeric(kept):
        return _numbers.whole_if_all_are(kept.to_numpy()) if kept.dtype == float else kept
    codes, distinct = pd.factorize(kept)
    texts = np.array([label(value) for value in distinct], object)
    plain = np.array([text.replace(",", ".") for text in texts], object)
    parsed = _numbers.parse(plain, ".")
    if left_out.dropna().isin(distinct).all() or _numbers.either(texts) or [*map(label, parsed)] != [*plain]:
        return kept
    return _numbers.whole_if_all_are(np.append(parsed, np.nan)[codes])


def _are_numbers_as_text(column: ExtensionArray) -> bool:
    """Measurements that are held as text. Doses beside the label 'Mean' recur, and are not."""
    first = np.asarray(column[:40], object)
    if not any(str(value)[:1].isdigit() or str(value)[:1] == "-" for value in first[:4]):
        return False
    return 2 * sum(map(_numbers.looks_numeric, {*map(label, first)})) > len(first)


class _Search:
    """The search of one table, with its columns as labels and as numbers. Whole numbers may serve as either."""

    def __init__(self, columns: Mapping[str, ExtensionArray], size: int) -> None:
        self.size = size
        self.labels: dict[str, tuple[Array, list[str]]] = {}  # codes in order of appearance; a blank is the label ''
        self.numbers: dict[str, Array] = {}
        self.worded: list[str] = []
        for name, column in columns.items():
            if numeric := is_numeric(column) or _are_numbers_as_text(column):
                values = numbers_in(column)
                self.numbers[name] = np.where(np.abs(values) < 1e100, values, np.nan)
            varied = numeric and len(np.unique(values[:200])) > 0.6 * min(self.size, 200)
            measured = varied and (np.floor(values[:200]) < values[:200]).any()
            if measured or len(self.labels) == _MOST_LABEL_COLUMNS:
                continue
            try:
                factorize = partial(pd.factorize, self.numbers[name]) if numeric else column.factorize
                codes, distinct = factorize(use_na_sentinel=False)
            except TypeError:  # cells that hold lists are no labels
                continue
            if 1 < len(distinct) <= 0.6 * self.size:
                distinct = np.asarray(distinct, object)
                self.labels[name] = codes, [*map(label, np.where(pd.isna(distinct), "", distinct))]
                if not numeric:
                    self.worded.append(name)

    @cached_property
    def _laid_out(self) -> list[str]:
        """The columns of labels: words, and numbers that stand before the last of those or recur evenly."""
        names = [*self.labels]
        last = max(map(names.index, self.worded), default=0)

        def even(name: str) -> bool:
            codes, texts = self.labels[name]
            counts = np.bincount(codes)[[text != "" for text in texts]]
            return bool(counts.min() >= 0.6 * counts.max() and counts.min() > 1)

        return [name for place, name in enumerate(names) if name in self.worded or place < last or even(name)]

    @cached_property
    def _traits(self) -> list[str]:
        """The numbers that are no labels, or else the most varied, since small counts can look like labels."""
        traits = [name for name in self.numbers if name not in self._laid_out]
        return traits or sorted(self.numbers, key=lambda name: len(self.labels[name][1]))[-1:]

    def summaries(self) -> list[_Found]:
        """The first summaries to be found that belong together. Others may show once those are gone."""
        if not self._traits:
            return []
        doubtful: list[_Found] = []
        for search in (self._under_their_rows, self._as_levels):
            for name in reversed([name for name in self._laid_out if name not in self._traits]):
                found = search(name)
                if self._are_traits(name, found):
                    continue
                if found and found[0].certain:
                    return found
                doubtful = doubtful or found
        return doubtful

    def _are_traits(self, name: str, found: list[_Found]) -> bool:
        """In a table with a row for each trait, biomass is one although it is the sum of grain and straw."""
        one_for_all = "variable" in kinds_of(name) or any("value" in kinds_of(trait) for trait in self._traits)
        named = any(own.suspected for own in found)
        return "trait" in kinds_of(name) or (one_for_all and not named and all(own.kind == "sum" for own in found))

    def _as_levels(self, name: str) -> list[_Found]:
        """Levels such as 'Mean' and 'SE' that each group of rows has beside its real ones, in any order of rows."""
        codes, texts = self.labels[name]
        if not 2 < len(texts) <= _MOST_LEVELS or not (name in self.worded or "" in texts):
            return []
        if not _arithmetic.may_be_summaries(texts).any():
            return []
        group, keys = self._groups(name)
        cells = group * len(texts) + codes
        alone = np.bincount(cells)[cells] == 1
        traits = [trait for trait in self._traits if trait not in keys]
        if alone.mean() < 0.5 or not traits:
            return []
        values = np.full((len(traits), group.max() + 1, len(texts)), np.nan)
        values[:, group[alone], codes[alone]] = [self.numbers[trait][alone] for trait in traits]
        varied = np.argsort([-len(np.unique(own[:50])) for own in values], kind="stable")
        if not (levels := _arithmetic.summary_levels(values[varied[:_SEARCHED_TRAITS]], texts)):
            return []
        rest = [level for level in np.flatnonzero(~levels.measured) if level not in levels.matches]
        found = []
        for level in levels.matches:
            suspected = not texts[level] or SUMMARY.search(texts[level]) is not None
            matches = _arithmetic.best_matches(values[:, :, level], values[:, :, levels.measured], suspected)
            where = _marked_by(name, [texts[level]])
            by_trait, beside = dict(zip(traits, matches, strict=True)), tuple(texts[other] for other in rest)
            found.append(_Found(np.flatnonzero(codes == level), where, by_trait, suspected, levels.certain, beside))
        return found

    def _groups(self, name: str) -> tuple[Array, list[str]]:
        """The smallest groups that other labels make, in which the column still runs through its levels."""
        codes, texts = self.labels[name]
        group, keys, cells = np.zeros(self.size, np.intp), list[str](), len(texts)
        for other in sorted(self.labels, key=lambda other: other not in self._laid_out):
            if other == name or cells == self.size:
                continue
            finer = pd.factorize(group * len(self.labels[other][1]) + self.labels[other][0])[0]
            filled = pd.unique(finer * len(texts) + codes)
            levels_in_each = np.bincount(filled // len(texts))
            if len(filled) > cells and levels_in_each[finer].mean() >= _CROSSED * len(texts):
                group, keys, cells = finer, [*keys, other], len(filled)
        return group, keys

    def _under_their_rows(self, name: str) -> list[_Found]:
        """Rows with no label in this column, or a rare one, that stand under or over the rows they sum up."""
        codes, texts = self.labels[name]
        counts, shapes = np.bincount(codes), _arithmetic.shapes_of(texts)
        like_summaries = {shape for shape in {*shapes} if not shape or SUMMARY.search(shape)}
        suspected, rare = np.array([shape in like_summaries for shape in shapes]), 2 * counts < counts.max()
        usual = {shapes[code] for code in np.flatnonzero(~rare)}  # 'plot 12' is no summary of 'plot 7' and 'plot 8'
        for code in np.flatnonzero(rare):
            rare[code] = shapes[code] not in usual and not _numbers.looks_numeric(texts[code])
        odd = (suspected | rare)[codes]
        if not 0 < odd.mean() <= 0.67:
            return []
        for order in (np.arange(self.size), np.arange(self.size)[::-1]):
            if texts[codes[odd][0]] and counts[codes[odd]].min() > 1 and not odd[order[-1]]:
                continue  # a level that stands in the middle of each group
            values = np.array([np.append(self.numbers[trait][order], np.nan) for trait in self._traits])
            found, certain = [], False
            for places, neighbours in _tiers(odd[order]):
                rows, own = order[places], codes[order[places]]
                # A row or two that lack a label are likelier to be slips, unless they have none at all.
                enough = len(rows) > (1 if texts[own[0]] else 2) or self._unlabelled(rows[0])
                doubted = bool(suspected[own].all()) and enough
                if not (suspected[own].all() or _share_a_word(texts[code] for code in pd.unique(own))):
                    continue
                matches = _arithmetic.best_matches(values[:, places], values[:, neighbours], doubted)
                certain |= _arithmetic.evidence_of(matches) >= _arithmetic.needed(doubted)
                if any(matches):
                    where = _marked_by(name, (texts[code] for code in pd.unique(own)))
                    found.append(_Found(np.sort(rows), where, dict(zip(self._traits, matches, strict=True)), doubted))
            if certain:
                return [found[place] for place in _arithmetic.agreeing([[*own.matches.values()] for own in found])]
        return []

    def _unlabelled(self, row: int) -> bool:
        return not any(texts[codes[row]] for codes, texts in map(self.labels.__getitem__, self._laid_out))


def _share_a_word(labels: Iterable[str]) -> bool:
    return bool(set.intersection(*({*re.findall(r"[^\s\d]+", text)} for text in labels)))


def _marked_by(name: str, labels: Iterable[str]) -> Message:
    first, *others = dict.fromkeys(labels)
    marked = Message("summary_rows.labelled" if first else "summary_rows.blank", column=name, label=first)
    return Message("summary_rows.or_the_like", marked=marked) if others else marked


def _tiers(odd: Array) -> Iterator[tuple[Array, Array]]:
    """The first odd rows after ordinary ones, then the second, and so on, each with the ordinary rows since the last.

    Those are a row of positions for each, padded with -1.
    """
    ordinary = np.flatnonzero(~odd)
    places = np.flatnonzero(odd & (np.arange(len(odd)) > ordinary[0]))
    ends = np.searchsorted(ordinary, places)
    depth = places - ordinary[ends - 1]
    for tier in range(1, min(depth.max(initial=0), _MOST_IN_A_RUN) + 1):
        stops = ends[depth == tier]
        starts = np.append(0, stops[:-1])
        if (longest := (stops - starts).max()) * len(stops) <= 20 * len(odd):
            spans = starts[:, None] + np.arange(longest)
            yield places[depth == tier], np.where(spans < stops[:, None], ordinary.take(spans, mode="clip"), -1)
