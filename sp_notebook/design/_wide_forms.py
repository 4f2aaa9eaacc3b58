"""Which columns of a table look like one measurement spread across treatments, times or replicates."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count, groupby
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook.design._names import kinds_of
from sp_notebook.reading._arithmetic import SUMMARY
from sp_notebook.reading._levels import evenness
from sp_notebook.reading._read import TidyTable
from sp_notebook.reading._spellings import distinct_values
from sp_notebook.reading._wide import REPLICATE, columns_by_trait, name_parts, numbers_in, stray_cells, summary_columns
from sp_notebook.text._message import Message, WordedNotice, at_most, noted, paragraph

_NUMERAL = re.compile(r"[0-9]+|R?[IVX]+")
_COUNTER = re.compile(r"[RB]?[\W_]*([0-9]|[IVX]+)", re.I)
# The number of a replicate, at either end of a heading or between its words.
_REPLICATE_PART = re.compile(
    r"(?<![^\W_])(?:(?P<word>[^\W\d_]+)[ _.-]?)??(?P<number>[0-9]{1,2}|(?-i:[IVX]+))(?![^\W_])", re.I
)
_OCCASION = re.compile(
    r"(pre|post)(test)?|before|after|baseline|mid|final|follow(up)?|up|harvest|cut|jan(uary)?|feb(ruary)?|mar(ch)?"
    r"|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?|(19|20)[0-9]{2}",
    re.I,
)
_TIME_UNITS = {"t", "d", "w", "h", "min"}
_TRAIT = re.compile(r"protein|oil|moisture|rain(fall)?|bmi|iq|income|width|volume|x", re.I)
_DERIVED = re.compile(r"se|diff\w*|change", re.I)
_ID = re.compile(r"(.*[\W_])?(id|no|plot|subject|participant|patient|animal|run|batch|entry|row|col(umn)?)", re.I)
_ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X")
_ROWS = 2000  # looked at
_UNLIKE = math.log(3)  # between the sizes of two columns' numbers


@dataclass(frozen=True)
class Reshape:
    """One way to make a wide table long."""

    wide: tuple[str, ...]
    names_to: tuple[str, ...]
    values_to: str  # several traits are joined by commas, as they are typed in a form
    rows: str | None
    kinds: tuple[str, ...]  # of what the columns stand for: "replicates", "times" or "treatments"
    beside: tuple[str, ...]  # the other columns of measurements
    traits: tuple[str, ...] = ()  # if there are several
    faults: tuple[WordedNotice, ...] = ()  # one for each cell that must be corrected

    @property
    def options(self) -> dict[str, Any]:
        """The keywords of `read_table`."""
        rows = {"rows": self.rows} if self.rows else {}
        return {"wide": list(self.wide), "names_to": self.names_to, "values_to": self.values_to, **rows}

    @property
    def across(self) -> str:
        """The one kind of thing that the columns stand for, or nothing if they cross several."""
        return self.kinds[0] if len(self.kinds) == 1 else ""

    @property
    def sentences(self) -> list[Message]:
        """What the columns look like, and any cells that must be corrected first."""
        facts = {"wide": at_most(self.wide, 6), "kinds": [Message(f"wide_form.{kind}") for kind in self.kinds]}
        looks = Message("wide_form.traits" if self.traits else "wide_form.one", traits=at_most(self.traits, 4), **facts)
        key = "wide_form.looks_beside" if self.beside else "wide_form.looks"
        sentences = [Message(key, looks=looks, beside=at_most(self.beside, 4))]
        if self.faults:
            sentences += [*(own for fault in self.faults for own in fault.sentences), Message("wide_form.correct")]
        return sentences

    def __str__(self) -> str:
        return paragraph(self.sentences)


def reshape_offer(table: TidyTable, outcome: str | None = None) -> WordedNotice | None:
    """If the table looks wide, a notice that ends in the line that reshapes and analyses it.

    A table that could be analysed for one `outcome` needs more to show for it: that and two more columns alike.
    """
    found = [] if table.reshaped else reshapes(table.frame)
    found = [own for own in found if outcome is None or (outcome in own.wide and len(own.wide) > 2)]
    if not found:
        return None
    first, long = found[0], table.read_with(found[0].options)
    if first.traits:
        line = long.command({"outcomes": first.traits}, "analyze_all")
    else:
        line = long.command({"outcome": first.values_to})
    return noted(*first.sentences, Message("wide_form.offer", code=line))


def reshapes(frame: pd.DataFrame) -> list[Reshape]:
    """The ways to make the table long, likeliest first: for each trait, or for all that share their replicates.

    Ids, covariates and summaries are in none.
    """
    frame = frame.iloc[:_ROWS]
    columns = {name: own for name, own in frame.items() if not _is_derived(name)}
    codes = {name: distinct_values(own)[0] for name, own in columns.items()}
    values = {name: y for name, own in columns.items() if (y := _measured(name, own, codes[name])) is not None}
    # A column that is named like its measured neighbours is one of them, whatever a slip has made of its cells.
    for family in _grouped((name for name in columns if not _numbers_units(name)), _stem):
        if 2 * sum(name in values for name in family) >= len(family):
            values |= {name: numbers_in(frame[name]) for name in family if name not in values}
    values = {name: values[name] for name in columns if name in values}
    rest = {name: own for name, own in codes.items() if name not in values and own.max() > 0}
    labels = {name: own for name, own in rest.items() if own.max() < 0.6 * len(frame) and not _is_covariate(name)}
    # Columns named with nothing in common may be different traits, so they count only where the table lacks a factor.
    complete = len(labels) >= 3
    families = _families([name for name in values if not _is_covariate(name)], complete)
    if not families and not complete:
        families = [_side_by_side(list(frame.columns), values)]
    families = [names for names in families if not _are_parts_of_a_whole({name: values[name] for name in names})]
    summaries = {name for names in families if len(names) > 1 for name in summary_columns(frame, names)}
    families = [[name for name in names if name not in summaries] for names in families]
    measured = [name for name in values if name not in summaries]
    labels, rest = ({name: own[name] for name in own if name not in summaries} for own in (labels, rest))
    treatments = {name: own for name, own in (labels or rest).items() if not _numbers_units(name)}
    replicated = not treatments or _repeats(treatments)
    rows = "units" if complete and not _repeats(labels) else None
    # Where blocks and treatments alone name the rows, a row may be a whole plot, a block, or a strip of sub-plots.
    blocks = {name for name in rest if _suggests(name, "block", "replicate")}
    named_alone = all(name in labels and not _numbers_units(name) for name in {*rest} - blocks)
    crossed = bool(blocks) and named_alone and not _repeats(rest)
    found = [_named(names, frame, measured, replicated, rows) for names in families if _spread(frame[names])]
    found = [replace(own, rows="units") if crossed and own.across == "treatments" else own for own in found]
    if several := _several_traits(frame, measured, replicated):
        # 'Dry R1' and 'Wet R1' are treatments, unless the names or the sizes of the numbers say otherwise.
        sizes = [np.nanmean(np.abs(values[name])) for name in several.wide if np.isfinite(values[name]).any()]
        surely = any(map(_is_trait, several.traits)) or max(sizes) > math.exp(_UNLIKE) * min(sizes) or len(labels) > 1
        others = [own for own in found if not {*own.wide} < {*several.wide}]
        found = [several, *(own for own in others if own.wide != several.wide)] if surely else [*others, several]
    found = [replace(own, faults=tuple(stray_cells(frame, own.wide))) for own in found]
    return sorted(found, key=lambda reshape: -len(reshape.wide))


def _replicate_in(name: str, replicated: bool) -> tuple[str, str] | None:
    """The trait and the replicate's number in a heading such as 'Yield R1' or 'rep2_height'.

    A bare number counts replicates only where the table has no others.
    """
    for part in reversed([*_REPLICATE_PART.finditer(name)]):
        word = part["word"] or ""
        named = word.casefold() in ("r", "b") or REPLICATE.fullmatch(word) is not None
        if named or not (replicated or _is_time(word) or word.casefold() in _TIME_UNITS):
            before, after = name[: part.start() if named else part.start("number")], name[part.end() :]
            trait = (before.rstrip(" _.-:/|,") + after).replace("()", "")
            return trait.strip(" _.-:/|,"), part["number"]
    return None


def _in_replicates(names: Iterable[str], replicated: bool) -> dict[str, list[str]]:
    """The columns of each trait whose headings count its replicates from one."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for name in names:
        if (parts := _replicate_in(name, replicated)) and parts[0]:
            found[parts[0]][name] = parts[1]

    def count_from_one(numbers: list[str]) -> bool:
        counted = [_ROMAN.index(own) + 1 if own in _ROMAN else int(own) if own.isdigit() else 0 for own in numbers]
        return len(counted) > 1 and sorted(counted) == [*range(1, len(counted) + 1)]

    return {trait: [*own] for trait, own in found.items() if count_from_one([*own.values()])}


def _several_traits(frame: pd.DataFrame, measured: list[str], replicated: bool) -> Reshape | None:
    """A row for each replicate and a column for each trait, if two or more traits have their replicates across."""
    traits = _in_replicates(measured, replicated)
    wide = tuple(name for name in measured if any(name in own for own in traits.values()))
    if len(traits) < 2 or not columns_by_trait(wide, [*traits]) or any(name in frame.columns for name in traits):
        return None
    title = _free_name({*frame.columns, *traits}, "sample" if replicated else "block")
    beside, rows = tuple(name for name in measured if name not in wide), "units" if replicated else None
    return Reshape(wide, (title,), ",".join(traits), rows, ("replicates",), beside, tuple(traits))


def _are_parts_of_a_whole(columns: Mapping[str, Array]) -> bool:
    """Whether two columns are a count and its total, such as 'dead' and 'n', or two counts with a fixed sum."""
    if len(columns) != 2:
        return False
    counts = np.array([*columns.values()])
    counts = counts[:, np.isfinite(counts).all(0)]
    if not counts.size or (counts < 0).any() or (counts % 1).any():
        return False
    totals = (_suggests(name, "total", "amount") for name in _differing([*columns]))
    holds_the_other = (counts >= counts[::-1]).all(1)
    return bool(np.ptp(counts.sum(0)) == 0 or np.logical_and(holds_the_other, [*totals]).any())


def _spread(cells: pd.DataFrame) -> bool:
    """Not columns of 0 and 1 that mark one level in each row."""
    return cells.shape[1] > 1 and not (cells.isin([0, 1]).all(axis=None) and (cells.sum(axis=1) == 1).all())


def _repeats(codes: Mapping[str, Array]) -> bool:
    return bool(pd.DataFrame(codes).duplicated().any())


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|[0-9]+", re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", name))


def _suggests(name: str, *kinds: str) -> bool:
    return not {*kinds}.isdisjoint(kinds_of(name))


def _is_time(word: str) -> bool:
    return bool(_OCCASION.fullmatch(word)) or _suggests(word, "time", "day", "year")


def _is_derived(name: str) -> bool:
    return any(SUMMARY.fullmatch(word) or _DERIVED.fullmatch(word) for word in _words(name))


def _is_covariate(name: str) -> bool:
    """'pre' can be a time, and x1 is a setting."""
    words = (word for word in _words(name) if not _is_time(word))
    return any(word.casefold() == "x" or _suggests(word, "baseline", "covariate") for word in words)


def _is_trait(name: str) -> bool:
    return _suggests(name, "outcome", "property", "total") or any(map(_TRAIT.fullmatch, _words(name)))


def _numbers_units(name: str) -> bool:
    """'Main plot' may hold a treatment, and 'Rep 1' holds measurements."""
    if _suggests(name, "block", "replicate"):
        return not any(map(_NUMERAL.fullmatch, _words(name)))
    return bool(_ID.fullmatch(name)) and not _suggests(name, "whole_plot", "sub_plot", "sub_sub_plot")


def _measured(name: str, column: pd.Series, codes: Array) -> Array | None:
    """The column's numbers, unless it holds labels, ids or settings."""
    if _numbers_units(name):
        return None
    values = numbers_in(column)
    values, codes = values[np.isfinite(values)], codes[codes >= 0]
    if len(values) <= len(codes) / 2 or len(distinct := np.unique(values)) < 2:
        return None
    recurring = 2 * len(distinct) <= len(values) and evenness(codes) >= 0.75
    counting = len(distinct) == len(values) and (np.diff(distinct) == 1).all() and distinct[0] <= 1
    return None if recurring or counting or np.array_equal(distinct, -distinct[::-1]) else values


def _grouped(names: Iterable[str], key: Callable[[str], Hashable]) -> list[list[str]]:
    groups = defaultdict(list)
    for name in names:
        groups[key(name)].append(name)
    return [own for own in groups.values() if len(own) > 1]


def _stem(name: str) -> Hashable:
    """What is left of a name without its numbers and times. A name that has neither is like no other."""
    words = _words(name)
    stem = tuple(word.casefold() for word in words if not (_NUMERAL.fullmatch(word) or _is_time(word)))
    return stem if len(stem) < len(words) else name


def _families(names: list[str], complete: bool) -> list[list[str]]:
    """Names that cross two sets of levels, that differ in a number or a time, or that start or end with one word."""
    found = [own for own in _grouped(names, lambda name: len(_words(name))) if _crossed(own)]

    def left() -> list[str]:
        taken = {*chain(*found)}
        return [name for name in names if name not in taken and _words(name)]

    for own in _grouped(left(), _stem):
        later = [name for name in own if "baseline" not in name.casefold()]  # beside numbered visits, a covariate
        found.append(later if len(later) > 1 and all(re.search("[0-9]", name) for name in later) else own)
    for end in () if complete else (0, -1):
        groups = _grouped(left(), lambda name, end=end: _words(name)[end].casefold())  # type: ignore[misc]
        found += [own for own in groups if not any(map(_is_trait, _differing(own)))]
    return found


def _shared(names: Sequence[str]) -> list[str]:
    words = [_words(name) for name in names]
    return [word for word in words[0] if all(word in own for own in words)]


def _differing(names: Sequence[str]) -> list[str]:
    shared = _shared(names)
    return [" ".join(word for word in _words(name) if word not in shared) for name in names]


def _crossed(names: list[str]) -> list[tuple[str, ...]] | None:
    """The levels of each factor, if the names hold every combination and do not mix traits."""
    factors = name_parts(names)
    if not factors or math.prod(len({*levels}) for levels in factors) != len(names):
        return None
    return None if any(map(_is_trait, {*chain(*factors)})) else factors


def _side_by_side(columns: list[str], values: Mapping[str, Array]) -> list[str]:
    """The longest run of measurements not named as traits, less any at its ends whose numbers are of another size."""
    runs = groupby(columns, lambda name: name in values and not (_is_covariate(name) or _is_trait(name)))
    run = max((list(own) for fits, own in runs if fits), key=len, default=[])
    sizes = np.log([np.abs(values[name]).mean() for name in run])
    alike = np.flatnonzero((np.abs(sizes[:, None] - sizes) < _UNLIKE).sum(1) > 1)
    return run[alike[0] : alike[-1] + 1] if len(alike) else []


def _across(levels: Sequence[str], replicated: bool, complete: bool) -> str:
    shared, own = _shared(levels), _differing(levels)
    named = any(_suggests(word, "block", "replicate", "sample", "position") for word in shared)
    after_a_trait = any(len(trait) > 2 for trait in _in_replicates(levels, replicated))
    if named or after_a_trait or (not replicated and all(map(_COUNTER.fullmatch, levels))):
        return "replicates"
    if any(_is_time(word) or word.casefold() in _TIME_UNITS for word in shared):
        return "times"
    # Numbers after a trait, or in a table that has its factors already, count the occasions.
    counted = all(map(str.isdigit, own)) and (complete or (any(map(_is_trait, shared)) and "1" in own))
    timed = counted or all(any(map(_is_time, text.split())) for text in own)
    return "times" if timed else "treatments"


def _free_name(taken: Collection[str], *choices: str) -> str:
    spare = (f"{choices[-1]}_{number}" for number in count(2))
    return next(name for name in chain(choices, spare) if name and name not in taken)


def _named(names: list[str], frame: pd.DataFrame, measured: list[str], replicated: bool, rows: str | None) -> Reshape:
    """`replicated` says whether several rows have each treatment already."""
    taken = {*frame.columns} - {*names}

    def free(*choices: str) -> str:
        taken.add(name := _free_name(taken, *choices))
        return name

    kinds = [_across(levels, replicated, bool(rows)) for levels in _crossed(names) or [tuple(names)]]
    titles = {"replicates": "sample" if replicated else "block", "times": "time", "treatments": "treatment"}
    names_to = tuple(free(titles[own]) for own in kinds)
    trait = " ".join(word for word in _shared(names) if _is_trait(word))
    if "replicates" in kinds:
        rows = "units" if replicated else None
    beside = tuple(name for name in measured if name not in names)
    return Reshape(tuple(names), names_to, free(trait, "outcome"), rows, tuple(dict.fromkeys(kinds)), beside)
