"""Reshape a table with a column for each treatment, time or replicate to one row for each measurement."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook.reading import _arithmetic, _numbers
from sp_notebook.reading._frames import require_columns
from sp_notebook.reading._labels import label
from sp_notebook.reading._outcomes import is_numeric
from sp_notebook.text._message import Message, WordedNotice, at_most, noted
from sp_notebook.text._words import counted, quoted

REPLICATE = re.compile(
    r"(rep(licat(e|ion)|l|eti[cçtz]\w+)?|répétition|wdh|wiederholung|blk|blo(c|ck|co|que|cco|k))s?[\W_]*([0-9]*|[ivx]+)",
    re.I,
)
ROWS = ("whole_plots", "units")
_WORD = re.compile(r"[^\W\d_]+|[0-9]+|%")
_ROWS = 2000  # looked at for summaries
# Names are cut at the first of these that gives each the same number of parts.
_CUTS = [r"_+", r"\s+", r"[.]", r"[-:/|]", r"[\W_]+", r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=[0-9])(?=[^\W\d_])"]
_CUTS.append(rf"{_CUTS[-1]}|(?<=[^\W\d_])(?=[0-9])")


def name_parts(names: Sequence[str], count: int | None = None) -> list[tuple[str, ...]] | None:
    """The levels of each factor that the names spell out, as left_easy does of two. A part that all share is none."""
    for cut in _CUTS:
        parts = [[part for part in re.split(cut, name) if part] for name in names]
        if len({*map(len, parts)}) == 1:
            factors = [levels for levels in zip(*parts, strict=True) if len({*levels}) > 1]
            if len(factors) == count or (count is None and len(factors) > 1):
                return factors if len({*zip(*factors, strict=True)}) == len(names) else None
    return None


def numbers_in(column: pd.Series | ExtensionArray) -> Array:
    """The cells as floats under the column's commoner decimal mark, and NaN for those that are no number."""
    if is_numeric(column):
        return column.to_numpy(float, na_value=np.nan)
    texts = np.array([label(value) for value in column], object)
    return _numbers.parse(texts, _numbers.commoner_mark(texts, np.ones(len(texts))))


def stray_cells(frame: pd.DataFrame, names: Sequence[str]) -> list[WordedNotice]:
    """A caution for each of the first few of those columns that is mostly numbers, but has some text."""
    cautions: list[WordedNotice] = []
    for name in (name for name in names if not is_numeric(frame[name])):
        column, numbers = frame[name], numbers_in(frame[name])
        texts = column[np.isnan(numbers) & column.notna().to_numpy()].map(label)
        texts = texts[[not _numbers.is_missing(text) for text in texts]]
        if 0 < len(texts) <= np.isfinite(numbers).sum():
            stray = Message("tidied.stray_text", column=name, row=str(texts.index[0]), text=texts.iloc[0][:60])
            cautions.append(noted(stray, serious=True))
    return cautions[:3]


def summary_columns(frame: pd.DataFrame, names: Sequence[str]) -> dict[str, str]:
    """The columns that hold a statistic of `names` in each row, be they among those or beside them, and which."""
    values = {name: numbers_in(frame[name].iloc[:_ROWS]) for name in frame if name in names or is_numeric(frame[name])}
    values = {name: np.where(np.abs(own) < 1e100, own, np.nan) for name, own in values.items()}
    among = _arithmetic.summary_levels(np.column_stack([values[name] for name in names])[None], names)
    inside = among.matches if among and among.certain else {}
    found = {names[level]: match.kind for level, [match] in inside.items() if match}
    measured = np.column_stack([values[name] for name in names if name not in found])
    beside, certain = {}, bool(found)
    for name in (name for name in values if name not in names):
        suspected = _arithmetic.SUMMARY.search(name) is not None
        if match := _arithmetic.best_match(values[name], measured, suspected):
            beside[name] = match.kind
            certain |= match.evidence >= _arithmetic.needed(suspected)
    if certain:  # one sure summary vouches for the rest
        found |= beside
    return found


def _without_words(name: str, words: str) -> str | None:
    """What is left of a heading without those words, as 'R1' is of 'Yield R1'. None if it lacks one of them."""
    if words.casefold() in name.casefold() and (whole := re.search(rf"(?<![^\W_]){re.escape(words)}", name, re.I)):
        rest = (name[: whole.start()] + name[whole.end() :]).strip(" _.-:/|,")
        return re.sub(r"^\((.*)\)$", r"\1", rest)
    for word in _WORD.findall(words):
        found = next((own for own in _WORD.finditer(name) if own[0].casefold() == word.casefold()), None)
        if not found:
            return None
        name = name[: found.start()] + name[found.end() :]
    return re.sub(r"^\W+|\W+$", "", name.replace("_", " "))


def columns_by_trait(wide: Sequence[str], traits: Sequence[str]) -> dict[str, dict[str, str]] | None:
    """For each trait, its column at each level. None unless the headings are those traits at the same levels."""
    found: dict[str, dict[str, str]] = {trait: {} for trait in traits}
    spellings: dict[str, str] = {}
    for name in wide:
        levels = {trait: level for trait in traits if (level := _without_words(name, trait))}
        if not levels:
            return None
        trait = max(levels, key=len)
        found[trait][spellings.setdefault("".join(_WORD.findall(levels[trait])).casefold(), levels[trait])] = name
    sizes = [*map(len, found.values())]
    return found if min(sizes) and sum(sizes) == len(wide) and max(sizes) == len(spellings) else None


def _traits(wide: Sequence[str], values_to: str | Sequence[str]) -> dict[str, dict[str, str]]:
    """For each trait, its column at each level. A magic or a form gives several traits as one text: 'Yield,Height'."""
    as_they_are = {name: name for name in wide}
    if isinstance(values_to, str):
        names = re.split(r",(?! )", values_to)
        if len(names) == 1:
            names = values_to.split(", ")
        several = columns_by_trait(wide, names) if len(names) > 1 else None
        return several or {values_to: as_they_are}
    if len(values_to) == 1:
        return {values_to[0]: as_they_are}
    if not values_to or not (found := columns_by_trait(wide, values_to)):
        raise SplitPlotError(
            f"values_to gives {counted(len(values_to), 'trait')}, but {quoted(wide, 4)} are not each named for one of "
            "them and a level that they share. Name the columns as in 'Yield R1' and 'Height R1', or give one name."
        )
    return found


def _without_summaries(frame: pd.DataFrame, names: list[str], notices: list[WordedNotice]) -> pd.DataFrame:
    """The frame without the columns that hold a mean or the like of `names`, which are one trait's."""
    summaries = summary_columns(frame, names) if len(names) > 1 else {}
    rest = at_most((name for name in names if name not in summaries), 4)
    for name, kind in summaries.items():
        left_out = Message("tidied.summary_column", column=name, kind=Message(f"summary.{kind}"), others=rest)
        notices.append(noted(left_out, serious=True))
    return frame.drop(columns=list(summaries))


def _stacked(frame: pd.DataFrame, names: Sequence[str | None]) -> Array:
    """The cells row by row. One stray text keeps a column as text, so its other cells are made numbers here."""
    columns = [pd.Series(np.nan, frame.index) if name is None else frame[name] for name in names]
    for place, column in enumerate(columns):
        if not is_numeric(column) and any(map(is_numeric, columns)):
            texts = [*map(label, column)]
            if len(_numbers.proved(texts)) == 1 or not _numbers.either(texts):
                numbers = numbers_in(column)
                columns[place] = column.astype(object).where(np.isnan(numbers), numbers)
    return pd.concat(columns, axis=1).to_numpy().ravel()


def to_long(
    frame: pd.DataFrame,
    wide: Sequence[str],
    names_to: Sequence[str],
    values_to: str | Sequence[str],
    rows: str | None,
    notices: list[WordedNotice],
) -> pd.DataFrame:
    """The long table. Each wide row is a whole plot, and gets an id saying so, unless the columns are replicates."""
    require_columns(frame, wide, "wide")
    if len(set(wide)) < max(len(wide), 2):
        raise SplitPlotError("wide needs two or more different columns, one for each level of the sub-plot factor.")
    traits = _traits(wide, values_to)
    for columns in traits.values():
        frame = _without_summaries(frame, [name for name in columns.values() if name in frame.columns], notices)
    wide = [name for name in wide if name in frame.columns]
    traits = {trait: {level: name for level, name in own.items() if name in wide} for trait, own in traits.items()}
    levels = list(dict.fromkeys(level for columns in traits.values() for level in columns))
    kept = frame.drop(columns=wide)
    new = [*names_to, *traits]
    for argument, names in (("names_to", names_to or [""]), ("values_to", list(traits))):
        for name in names:
            if not name or name in kept.columns or new.count(name) > 1:
                raise SplitPlotError(f"{argument} is '{name}', which is blank or already taken. Choose another name.")
    factors = [tuple(levels)] if len(names_to) == 1 else name_parts(levels, len(names_to))
    if factors is None:
        raise SplitPlotError(
            f"names_to gives {counted(len(names_to), 'name')}, but {quoted(wide, 4)} do not each split into that many "
            "levels. Name the columns as in left_easy and right_hard, or give one name."
        )
    replicates = any(map(REPLICATE.fullmatch, names_to)) or (
        [*names_to] == ["treatment"] and all(map(REPLICATE.fullmatch, levels))
    )
    whole_plots = rows == "whole_plots" or (rows is None and not replicates)
    long = kept.iloc[np.repeat(np.arange(len(frame)), len(levels))].copy()
    if whole_plots and "whole_plot" not in (*long.columns, *new):
        long.insert(0, "whole_plot", np.repeat(np.arange(len(frame)) + 1, len(levels)))
    for name, own in zip(names_to, factors, strict=True):
        long[name] = np.tile(np.array(own, object), len(frame))
    for trait, columns in traits.items():
        long[trait] = _stacked(frame, [columns.get(level) for level in levels])
    if replicates and rows is None:  # block by block, as the field lay: the order of rows is a clue to the design
        long = long.iloc[np.arange(len(long)).reshape(len(frame), -1).T.ravel()]
    key = "tidied.reshaped_plots" if whole_plots else "tidied.reshaped"
    notices.append(noted(Message(key, wide=at_most(wide, 8), new=at_most(new, 8))))
    notices += stray_cells(frame, wide)
    return long
