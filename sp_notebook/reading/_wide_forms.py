"""Which columns of a table look like one measurement spread across treatments, times or replicates."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, count
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook._words import quoted
from sp_notebook.reading import _numbers
from sp_notebook.reading._labels import label
from sp_notebook.reading._levels import evenness
from sp_notebook.reading._outcomes import is_numeric
from sp_notebook.reading._spellings import distinct_values
from sp_notebook.reading._wide import REPLICATE, name_parts

_NUMBERED = re.compile(r"[0-9]+(?:[-./][0-9]+)*|(?<![^\W_])[IVX]+$|(?<=^R)[IVX]+$")
_TIME = re.compile(
    r"t|d|wk?|time|hours?|h|min|days?|da[pst]|weeks?|months?|years?|yr|visit|cut|harvest|pre|post|before|after|baseline"
    r"|follow|jan|feb|mar|apr|may|june?|july?|aug|sept?|oct|nov|dec|(19|20)[0-9]{2}",
    re.I,
)
_COVARIATE = re.compile(r"(^|[\W_])(age|ph|soil|stand|area|elevation|altitude|slope|bmi|cov\w*|x[0-9]*)($|[\W_])", re.I)
_SUMMARY = re.compile(r"(^|[\W_])(total|sum|mean|average|avg|sd|se|cv|diff\w*|change)($|[\W_])", re.I)
_ID = re.compile(r"(.*[\W_])?(id|no|plot|subject|participant|patient|animal|run|batch|entry|row|col(umn)?)", re.I)
_COUNTER = re.compile(r"[RB]?[\W_]*([0-9]|[IVX]+)", re.I)
_ROWS = 2000  # looked at


@dataclass(frozen=True)
class Reshape:
    """One way to make a wide table long."""

    wide: tuple[str, ...]
    names_to: tuple[str, ...]
    values_to: str
    rows: str | None
    across: str  # "replicates", "times" or "treatments"

    @property
    def options(self) -> dict[str, Any]:
        """The keywords of `read_table`."""
        rows = {"rows": self.rows} if self.rows else {}
        return {"wide": list(self.wide), "names_to": self.names_to, "values_to": self.values_to, **rows}

    def __str__(self) -> str:
        return f"{quoted(self.wide, 6)} look like one measurement, with a column for each of the {self.across}."


def reshapes(frame: pd.DataFrame) -> list[Reshape]:
    """Likeliest first: one for each trait that is spread across columns. Ids and covariates are in none."""
    frame = frame.iloc[:_ROWS]
    counts = {name: distinct_values(column)[0] for name, column in frame.items()}
    values = {name: own for name, column in frame.items() if (own := _measured(name, column, counts[name])) is not None}
    families = [names for names in _families(list(values)) if len(names) > 1]
    in_family = {name for names in families for name in names}
    labels = [name for name, codes in counts.items() if name not in values and 0 < codes.max() < 0.6 * len(frame)]
    rest = [name for name in values if name not in in_family and not _COVARIATE.search(name)]
    # Names that share nothing may be different traits, so they count only where the table lacks a factor.
    if len(labels) < 3 and not families:
        families = [_alike(rest, values)]
    ids = [
        name for name in counts if name not in values and name not in labels and counts[name].max() == len(frame) - 1
    ]
    identified = bool(ids) or (
        bool(labels) and not pd.DataFrame({name: counts[name] for name in labels}).duplicated().any()
    )
    blocked = bool(ids) or not identified or any(REPLICATE.fullmatch(name) or _ID.fullmatch(name) for name in labels)
    rows = "units" if len(labels) >= 3 and identified else None
    found = [_named(names, frame, blocked, rows) for names in families if len(names) > 1]
    return sorted(found, key=lambda reshape: -len(reshape.wide))


def _measured(name: str, column: pd.Series, codes: Any) -> Any:
    """The column's numbers, unless it holds labels, ids, settings or a summary of other columns."""
    if _SUMMARY.search(name) or _ID.fullmatch(name) or (REPLICATE.fullmatch(name) and not _NUMBERED.search(name)):
        return None
    if is_numeric(column):
        values = column.to_numpy(float, na_value=np.nan)
    else:
        values = _numbers.parse(np.array([label(value) for value in column], object), ".")
    values, codes = values[np.isfinite(values)], codes[codes >= 0]
    if len(values) <= len(codes) / 2 or len(distinct := np.unique(values)) < 2:
        return None
    recurring = 2 * len(distinct) <= len(values) and evenness(codes) >= 0.75
    counting = len(distinct) == len(values) and (np.diff(distinct) == 1).all()
    return None if recurring or counting or np.array_equal(distinct, -distinct[::-1]) else values


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|[0-9]+", name)


def _families(names: list[str]) -> Iterator[list[str]]:
    """Names that cross two sets of words, that differ only in a number, or that start or end with one word."""
    left = [name for name in names if not _COVARIATE.search(name)]
    for key in (
        lambda name: len(_words(name)),
        lambda name: _NUMBERED.sub("#", name.casefold() if re.search("[0-9]", name) else name),
        lambda name: _words(name)[0].casefold() if len(_words(name)) > 1 else name,
        lambda name: (bool(_TIME.fullmatch(_words(name)[0])) and tuple(_words(name)[1:])) or name,
    ):
        groups = defaultdict(list)
        for name in left:
            groups[key(name) if _words(name) else name].append(name)
        found = [own for kind, own in groups.items() if len(own) > 1 and (not isinstance(kind, int) or _crossed(own))]
        yield from found
        taken = {name for own in found for name in own}
        left = [name for name in left if name not in taken]


def _crossed(names: list[str]) -> list[tuple[str, ...]] | None:
    factors = name_parts(names)
    return factors if factors and math.prod(len({*levels}) for levels in factors) == len(names) else None


def _alike(names: list[str], values: dict[str, Any]) -> list[str]:
    """The largest set of columns with numbers of about one size."""
    sizes = np.log([np.abs(values[name]).mean() for name in names])
    near = np.abs(sizes[:, None] - sizes) < math.log(2.5)
    return [name for name, is_near in zip(names, near[near.sum(1).argmax()], strict=True) if is_near] if names else []


def _named(names: list[str], frame: pd.DataFrame, blocked: bool, rows: str | None) -> Reshape:
    """`blocked` says whether the rows are replicated already."""

    def free(*choices: str) -> str:
        spare = (f"{choices[-1]}_{number}" for number in count(2))
        taken.add(name := next(name for name in chain(choices, spare) if name and name not in taken))
        return name

    def kind(levels: Sequence[str]) -> str:
        shared = [word for word in _words(levels[0]) if all(word in _words(level) for level in levels)]
        own = [" ".join(word for word in _words(level) if word not in shared) for level in levels]
        if any(map(REPLICATE.fullmatch, shared)) or (not blocked and all(map(_COUNTER.fullmatch, levels))):
            return "replicates"
        timed = any(map(_TIME.fullmatch, shared)) or all(_TIME.fullmatch(text.split(" ")[0]) for text in own)
        # A trait numbered in a table that has its factors already was measured on several occasions.
        return "times" if timed or (rows and shared and all(map(str.isdigit, own))) else "treatments"

    taken = {*frame.columns} - {*names}
    kinds = [kind(levels) for levels in _crossed(names) or [tuple(names)]]
    titles = {"replicates": "sample" if blocked else "block", "times": "time", "treatments": "treatment"}
    names_to = tuple(free(titles[own]) for own in kinds)
    shared = [word for word in _words(names[0]) if all(word in _words(name) for name in names)]
    trait = " ".join(
        word for word in shared if len(word) > 1 and not (REPLICATE.fullmatch(word) or _TIME.fullmatch(word))
    )
    if "replicates" in kinds:
        rows = "units" if blocked else None
    return Reshape(tuple(names), names_to, free(trait, "outcome"), rows, " and ".join(dict.fromkeys(kinds)))
