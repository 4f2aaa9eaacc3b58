"""A treatment factor: its levels, and which of them is the reference."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sp_notebook._errors import SplitPlotError
from sp_notebook.design._codes import Coded
from sp_notebook.design._order import Line, date_readings, line_of
from sp_notebook.reading._labels import as_number, label, trimmed
from sp_notebook.text._words import did_you_mean, quoted

_BASELINES = ("control", "none", "no", "off", "false", "low", "-")
_CODED = [
    {low: "low", **middle, high: "high"}
    for low, high in (("-1", "1"), ("-1", "+1"), ("-", "+"))
    for middle in ({}, {"0": "middle"})
]


def matching_levels(labels: Sequence[str], text: str) -> list[int]:
    """The positions of the labels that a typed value stands for: as it is, in any case, as a number or as a date."""
    text = trimmed(text)
    value = as_number(text)
    for matches in (
        lambda own: own == text,
        lambda own: own.casefold() == text.casefold(),
        lambda own: value is not None and as_number(own) == value,
    ):
        if found := [index for index, own in enumerate(labels) if matches(own)]:
            return found
    meant = [dates[0] for dates, _ in date_readings([text])]
    readings = date_readings(labels) if meant else ()
    return sorted({index for dates, _ in readings for index in np.flatnonzero(dates.isin(meant)).tolist()})


@dataclass(frozen=True)
class Factor:
    name: str
    levels: tuple[Any, ...]
    labels: tuple[str, ...]
    reference: int
    ordered: bool = False  # whether the table itself gave the levels this order

    @classmethod
    def from_coded(cls, name: str, coded: Coded, reference: Any = None) -> Factor:
        """The factor of a coded column. Its reference is the one given, or else a control, or else the first level."""
        levels = tuple(level.item() if hasattr(level, "dtype") else level for level in coded.levels)
        labels = tuple(label(level) for level in levels)
        folded = [text.casefold() for text in labels]
        baseline = next((folded.index(word) for word in _BASELINES if word in folded), 0)
        factor = cls(name, levels, labels, 0 if coded.ordered else baseline, coded.ordered)
        return factor if reference is None else replace(factor, reference=factor.index(reference))

    @property
    def numbers(self) -> list[float] | None:
        """The levels as numbers, if they all are."""
        values = [value for text in self.labels if (value := as_number(text)) is not None]
        return values if len(set(values)) == len(self.labels) else None

    @cached_property
    def line(self) -> Line | None:
        """Where the levels lie, if they have an order."""
        if numbers := self.numbers:
            return Line(numbers, "unit")
        found = line_of(self.spoken)
        if self.ordered and not (found and list(found.places) == sorted(found.places)):
            return Line(range(len(self.levels)))
        return found

    @cached_property
    def order(self) -> list[int]:
        """The levels as a person would list them. Tables of numbers keep the order of `levels`."""
        places = self.line.places if self.line and not self.ordered else range(len(self.levels))
        return sorted(range(len(self.levels)), key=places.__getitem__)

    def index(self, level: Any) -> int:
        """The position of a level, however it is typed: 0, 0.0 and '0' are one."""
        text = trimmed(label(level))
        if found := matching_levels(self.labels, text):
            return found[0]
        raise SplitPlotError(
            f"'{self.name}' has no level '{text}' with an outcome.{did_you_mean(text, self.labels)} "
            f"Its levels are {quoted(self.labels, 12)}."
        )

    @cached_property
    def spoken(self) -> tuple[str, ...]:
        """The labels as a person would say them: low and high for a factor coded with signs."""
        words = next((words for words in _CODED if set(words) == set(self.labels)), None)
        return self.labels if words is None else tuple(words[text] for text in self.labels)

    def versus(self, level: int, baseline: int | None = None) -> str:
        """`difference` for reading: 'high vs low'."""
        return f"{self.spoken[level]} vs {self.spoken[self.reference if baseline is None else baseline]}"

    def difference(self, level: int, baseline: int | None = None) -> str:
        """'high - low'. A label that could be misread as arithmetic goes in brackets."""
        pair = self.labels[level], self.labels[self.reference if baseline is None else baseline]
        return " - ".join(f"({text})" if text[0] in "+-" or " - " in text else text for text in pair)
