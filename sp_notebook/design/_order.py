"""The order in which a person would list a factor's levels."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from sp_notebook.design._names import names_occasions
from sp_notebook.reading._labels import natural_key

_MONTHS = "january february march april may june july august september october november december"
_DAYS = "monday tuesday wednesday thursday friday saturday sunday"
#: Steps are separated by spaces, and the words for one step by slashes. A year's months may start anywhere.
_SEQUENCES = [
    "screening baseline/base/pre/pretest/before/start/initial/antes/avant/vorher mid/during/midpoint/midtest "
    "post/posttest/after/end/final/depois/despues/apres/nachher followup/fu/delayed/retention",
    "control/none/nil/zero/untreated/placebo verylow low/lo/baixo/baixa/bajo/baja/faible/niedrig/basso "
    "medium/med/mid/middle/moderate/intermediate/normal/medio/media/moyen/mittel "
    "high/hi/alto/alta/fort/hoch veryhigh",
    "control/none mild/slight/light/weak moderate/medium severe/heavy/strong",
    "small/short/narrow/shallow/slow/thin/fine medium/middle/mid large/long/tall/big/wide/deep/fast/thick/coarse",
    "early mid/middle/medium/normal/timely late verylate",
    "cold cool ambient/room warm hot",
    "young/child middle/adult old/elderly",
    "morning noon/midday afternoon evening night",
    "first second third fourth fifth sixth",
    "i ii iii iv v vi vii viii ix x xi xii",
    "spring summer autumn/fall winter",
    " ".join(f"{day}/{day[:3]}/{day[:4]}/{day[:5]}" for day in _DAYS.split()),
    " ".join(f"{month}/{month[:3]}/{month[:4]}" for month in _MONTHS.split()),
]
_STEPS = [{word: at for at, step in enumerate(own.split()) for word in step.split("/")} for own in _SEQUENCES]
_ORIGINS = {word for steps in _STEPS[:2] for word, at in steps.items() if at == (steps is _STEPS[0])}
_QUANTITY = re.compile(r"(\D*?)((?:(?<![\w])-)?\d+(?:[.,]\d+)?)(\D*)")
_RANGE = re.compile(r"(\d+(?:[.,]\d+)?) ?[-–] ?(\d+(?:[.,]\d+)?)( ?[a-z]{0,2})")
_DATES: tuple[str, ...] = (
    "ISO8601",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d-%m-%Y",
    "%d/%m/%y",
    "%m/%d/%y",
    "%d %b %Y",
    "%d %B %Y",
)
_DATES += ("%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y", "%b %Y", "%B %Y")
_DAYS_OF_A_YEAR = ("%d %b", "%d %B", "%d-%b", "%b %d", "%B %d", "%b-%d")
_MOST_LEVELS = 200


class Line(NamedTuple):
    """Where each level lies. Without a `unit` the places are ranks, whose spacing means nothing."""

    places: Sequence[float]
    unit: str = ""


def line_of(labels: Sequence[str]) -> Line | None:
    """Where the levels lie on a line, or None if they have no order."""
    if len(labels) > _MOST_LEVELS:
        return None
    found = _quantities(labels) or _ranges(labels) or _steps(labels) or _dates(labels)
    return found if found and len(set(found.places)) == len(labels) else None


def ranked(keys: Sequence[Any]) -> Line:
    """A line whose places are the ranks of the keys."""
    order = sorted(keys)
    return Line([order.index(key) for key in keys])


def _word(text: str) -> str:
    return "".join(filter(str.isalpha, unicodedata.normalize("NFKD", text.casefold())))


def _quantities(labels: Sequence[str]) -> Line | None:
    """'0.5 mg' and 'N120', perhaps beside a control. 'V1' to 'V4' are names, not amounts."""
    origin = [_word(text) in _ORIGINS and not any(map(str.isdigit, text)) for text in labels]
    parts = [_QUANTITY.fullmatch(text) for text, first in zip(labels, origin, strict=True) if not first]
    if len(parts) < 2 or sum(origin) > 1 or not all(parts):
        return None
    around = {(own[1].casefold(), own[3].casefold().removesuffix("s")) for own in parts if own}
    values = [float(own[2].replace(",", ".")) for own in parts if own]
    before, after = next(iter(around))
    numbered = max(values) - min(values) == len(values) - 1 and not after and not names_occasions(before)
    if len(around) > 1 or (before and numbered) or _word(before + after) in _STEPS[-1]:
        return None
    if any(origin):
        values.insert(origin.index(True), -math.inf)
        return ranked(values)
    return Line(values, "unit")


def _ranges(labels: Sequence[str]) -> Line | None:
    """Depths such as '0-10 cm' and '10-30 cm' lie at their midpoints, if they do not overlap."""
    found = [_RANGE.fullmatch(text) for text in labels]
    ends = [(float(own[1].replace(",", ".")), float(own[2].replace(",", "."))) for own in found if own]
    edges = [edge for pair in sorted(ends) for edge in pair]
    if len(ends) < len(labels) or len({own[3] for own in found if own}) > 1 or edges != sorted(edges):
        return None
    return Line([(low + high) / 2 for low, high in ends], "unit")


def _steps(labels: Sequence[str]) -> Line | None:
    """Words of one sequence, which may be numbered: pre, post 1, post 2."""
    words = [_word(text) for text in labels]
    steps = next((steps for steps in _STEPS if all(word in steps for word in words)), None)
    if steps is None or len(set(words)) < 2 or (steps is _STEPS[-1] and any(map(str.isdigit, "".join(labels)))):
        return None
    places = [steps[word] for word in words]
    if steps is _STEPS[-1]:
        return Line(_from_longest_pause(places, 12), "month")
    return ranked(list(zip(places, map(natural_key, labels), strict=True)))


def _from_longest_pause(places: Sequence[float], period: int) -> list[float]:
    """A season can run over the new year."""
    start = max(
        sorted(places), key=lambda own: min((own - other) % period or period for other in places) // (period / 12)
    )
    return [(place - start) % period for place in places]


def date_readings(labels: Sequence[str]) -> Iterator[tuple[pd.DatetimeIndex, bool]]:
    """The labels as dates under each format that fits them all, and whether that format lacks a year."""
    if not all(any(map(str.isdigit, text)) and not text.isdigit() and len(text) > 4 for text in labels):
        return
    for form in _DATES + _DAYS_OF_A_YEAR:
        year, year_form = (" 2000", " %Y") if form in _DAYS_OF_A_YEAR else ("", "")
        dates = pd.to_datetime([text + year for text in labels], format=form + year_form, errors="coerce", utc=True)
        if dates.notna().all():
            yield dates, form in _DAYS_OF_A_YEAR


def _dates(labels: Sequence[str]) -> Line | None:
    """Where days and months could be either way round, the reading that keeps the dates closer together."""
    readings = []
    for dates, yearless in date_readings(labels):
        days = ((dates - dates.min()) / pd.Timedelta(days=1)).tolist()
        readings.append(_from_longest_pause(days, 366) if yearless else days)
    return Line(min(readings, key=max), "day") if readings else None
