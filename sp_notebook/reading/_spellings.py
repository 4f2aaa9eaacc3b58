"""Which spellings in a column are one label, and their order, which never depends on the rows."""

from __future__ import annotations

import math
import re
import statistics
import string
import unicodedata
from collections import Counter, defaultdict
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook.reading._labels import label, natural_key, natural_order, trimmed
from sp_notebook.text._message import Message, WordedNotice, at_most, noted

_MANY = 5_000  # past this many levels a column is an id, and plain sorting will do
_MANY_NUMBERS = 300
_RARE = 0.25  # the rows of a slip, as a share of those of the label that was meant
_EVEN = 0.75  # the rarest level's share of the commonest's rows, with a few plots lost
#: Full-width letters, and the marks that a word processor puts in as one types.
_AS_TYPED = {code + 0xFEE0: code for code in range(33, 127)} | str.maketrans("‘’“”–—‐‑−", "''\"\"-----")
#: Small letters of Cyrillic, Greek, Latin and Arabic, and digits, that look like another in one case or the other.
_LOOK_ALIKES = str.maketrans(
    "авекмнорстухіјѕ" "αβεζηικμνορτυχ" "øłđı×0" "يكىة",
    "abekmhopctyxijs" "abezhikmnoptyx" "oldixo" "یکیه",
)  # fmt: skip
_ACCENTS = re.compile("[\u0300-\u036f\u064b-\u0655]")


def distinct_labels(
    name: str, distinct: pd.Index, found: Array, ordered: bool, notices: list[WordedNotice]
) -> tuple[Any, Array]:
    """The labels, and the place among them of each of the `distinct` values: -1 for a blank.

    `found` is each row's position in `distinct`. Spellings of one label are merged, with a notice.
    """
    if distinct.dtype == np.float64 and len(distinct) <= _MANY_NUMBERS and not ordered:
        order = np.argsort(numbers := distinct.to_numpy())
        if np.isfinite(numbers).all() and len({*map(label, numbers.tolist())}) == len(numbers):
            return numbers[order].tolist(), np.argsort(order)  # numbers that print differently have nothing to merge
    if isinstance(distinct.dtype, pd.StringDtype) and len(distinct) <= _MANY and _are_plain(texts := distinct.tolist()):
        kept = range(len(texts)) if ordered else natural_order(texts)
        return [texts[index] for index in kept], np.argsort(kept)
    if not _already_tidy(distinct):
        return _tidy(name, distinct, found, ordered, notices)
    if ordered:
        return distinct, np.arange(len(distinct))
    order = distinct.argsort()
    places = np.empty(len(order), int)
    places[order] = np.arange(len(order))
    return distinct.take(order), places


def distinct_values(column: pd.Series) -> tuple[Array, pd.Index]:
    """Each row's place among the column's distinct values, or -1 for a blank, and those values."""
    if isinstance(column.dtype, pd.ArrowDtype) and hasattr(column.dtype.pyarrow_dtype, "value_type"):
        column = column.astype(object)
    if isinstance(column.dtype, pd.StringDtype):  # the same as below, with less of pandas' checking
        codes, distinct = column.array.factorize()
        return codes, pd.Index(distinct, copy=False)
    try:
        return pd.factorize(column)
    except (TypeError, NotImplementedError):  # cells that hold lists, and the like
        return pd.factorize(column.astype(object).map(str))


def _are_plain(texts: list[str]) -> bool:
    """Whether they are ASCII letters and digits alone, and differ even without case or between 0 and O."""
    joined = "".join(texts)
    if not (all(texts) and joined.isascii() and joined.isalnum()):
        return False
    return len({*_look(" ".join(texts).lower()).split()}) == len(texts)


def _already_tidy(distinct: pd.Index) -> bool:
    """Whether these are so many numbers or ids, with nothing plainly to merge, that they can be kept as they are."""
    if len(distinct) <= _MANY_NUMBERS:
        return False
    if pd.api.types.is_numeric_dtype(distinct.dtype):
        return True
    if len(distinct) <= _MANY or distinct.inferred_type != "string":
        return False
    if distinct.dtype == object:
        texts = distinct.tolist()
        return _have_one_spelling(texts) or len({"", *map(str.lower, map(str.strip, texts))}) > len(texts)
    folded = distinct.str.strip().str.lower()
    return not (folded == "").any() and (bool((folded == distinct).all()) or folded.is_unique)


def _have_one_spelling(texts: list[str]) -> bool:
    """Whether none is blank or has a space, and no letter comes in both cases, as with most ids."""
    joined = "|".join(["", *texts, ""])
    if not (joined.isascii() and joined.isprintable()) or " " in joined or "||" in joined:
        return False
    return not any(letter in joined and letter.upper() in joined for letter in string.ascii_lowercase)


def _plain(value: Any, narrow: bool) -> Any:
    if narrow:  # 0.2 stored in 32 bits is still 0.2
        return float(str(np.float32(value)))
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and math.isnan(value) else value


def _tidy(
    name: str, distinct: pd.Index, codes: Array, ordered: bool, notices: list[WordedNotice]
) -> tuple[list[Any], Array]:
    """`distinct_labels` for any values. Spellings with one key are one label, written as the commonest of them."""
    narrow = getattr(distinct.dtype, "numpy_dtype", distinct.dtype) == np.float32
    values = [value if type(value) is str else _plain(value, narrow) for value in distinct.tolist()]
    texts = [trimmed(value if type(value) is str else "" if value is None else label(value)) for value in values]
    levels = [text if isinstance(value, str) else value for text, value in zip(texts, values, strict=True)]
    keys = [*map(_folded, texts)]
    looks = [*map(_look, keys)]
    if len({*looks, ""}) > len(keys):  # nothing is blank, and nothing is to be merged
        kept = range(len(keys)) if ordered else natural_order(texts)
        return [levels[index] for index in kept], np.argsort(kept)
    counts = np.ones(len(keys), int)
    if len(set(looks)) < len(keys):
        counts = np.bincount(codes[codes >= 0], minlength=len(keys))
        if _spelling_matters(texts, keys, counts):
            keys, labels = texts, at_most(sorted({*texts} - {""}), 8)
            notices.append(noted(Message("tidied.kept_apart", column=name, labels=labels)))
    slips = _slips_of_letters(keys, looks, counts) if len({*looks}) < len({*keys}) else {}
    keys = [slips.get(key, key) for key in keys]

    spellings: defaultdict[str, list[int]] = defaultdict(list)
    for index, key in enumerate(keys):
        if key:
            spellings[key].append(index)

    def preference(index: int) -> tuple[int, int, str]:
        accents = len(_ACCENTS.findall(unicodedata.normalize("NFD", texts[index]))) if slips else 0
        return -counts[index], -accents, texts[index]

    chosen = {key: min(group, key=preference) for key, group in spellings.items()}
    order = list(chosen) if ordered else sorted(chosen, key=lambda key: natural_key(texts[chosen[key]]))
    place = {key: index for index, key in enumerate(order)}
    variants = {texts[chosen[key]]: sorted({label(values[i]) for i in group}) for key, group in spellings.items()}
    several = sorted((text for text, own in variants.items() if len(own) > 1), key=natural_key)
    if several:
        each = (Message("tidied.spelt_as", variants=at_most(variants[own], 8), label=own) for own in several)
        merged = at_most(each, 8)
        notices.append(noted(Message("tidied.letters" if slips else "tidied.spellings", column=name, merged=merged)))
    return [levels[chosen[key]] for key in order], np.array([place.get(key, -1) for key in keys], int)


def _folded(text: str) -> str:
    """The same for every spelling of a label."""
    text = (text if text.isascii() else text.translate(_AS_TYPED)).casefold()
    return text[:-1] if text.endswith(".") and text[-2:-1].isalpha() else text


def _look(key: str) -> str:
    """The same for folded labels that differ only in accents, or in letters that look alike."""
    if key.isascii():
        return key.replace("0", "o")
    return _ACCENTS.sub("", unicodedata.normalize("NFKD", key)).translate(_LOOK_ALIKES)


def _slips_of_letters(keys: list[str], looks: list[str], counts: Array) -> dict[str, str]:
    """The label that each slip stands for. Labels that look alike are one if only together they fill a level."""
    groups: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for key, look, count in zip(keys, looks, counts, strict=True):
        if key:
            groups[look][key] += count
    alike = [group for group in groups.values() if len(group) > 1]
    peers = [group.total() for group in groups.values() if len(group) == 1]
    usual = statistics.median(peers) if peers else None
    slips: dict[str, str] = {}
    for group in alike:
        (main, most), *others = group.most_common()
        if len({*map(_folded, group)}) < len(group):
            continue  # their case or punctuation was found to matter
        if usual is not None:
            one_level = abs(group.total() - usual) < abs(most - usual)
        else:
            one_level = len(alike) > 1 and len(main) > 3
        rare = _RARE * min(most, usual or most)
        slips |= {key: main for key, count in others if one_level or count <= rare}
    return slips


def _spelling_matters(texts: list[str], keys: list[str], counts: Array) -> bool:
    """Whether labels such as AA, Aa and aa are levels in their own right, not slips of typing."""
    apart, merged = Counter[str](), Counter[str]()
    for text, key, count in zip(texts, keys, counts, strict=True):
        if text and count:
            apart[text] += count
            merged[key] += count
    if len(apart) == len(merged):
        return False
    even_apart, even_merged = (min(table.values()) / max(table.values()) for table in (apart, merged))
    short = max(map(len, apart)) <= 2 and all(text.isalpha() for text in apart)
    if len(merged) == 1:
        return short or even_apart >= _EVEN
    return even_apart >= _EVEN and (short or even_apart > even_merged)


def respelled(name: str, found: Array, distinct: pd.Index, notices: list[WordedNotice]) -> Any:
    """A column with one spelling for each label, from each row's position in `distinct`."""
    # The order of the labels does not matter here, so they count as ordered already.
    labels, places = distinct_labels(name, distinct, found, True, notices)
    return pd.Series(np.append(np.asarray(labels, object), np.full(1, None))).array.take(np.append(places, -1)[found])


def tidy_labels(frame: pd.DataFrame, notices: list[WordedNotice]) -> pd.DataFrame:
    """The table with one spelling for each label."""
    frame = frame.copy()
    for name in frame:
        if frame[name].dtype == object or isinstance(frame[name].dtype, pd.StringDtype):
            frame[name] = respelled(name, *distinct_values(frame[name]), notices)
    return frame
