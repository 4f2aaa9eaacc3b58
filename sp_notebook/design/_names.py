"""Column names that mean something to an analysis or a field book."""

from __future__ import annotations

import re
import unicodedata

#: The columns that `randomize` writes before the factors.
FIELD_BOOK = ("block", "whole_plot", "sub_plot")


def words_of(name: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", plain)]


def names_occasions(name: str) -> bool:
    return bool({"time", "hour", "day", "week", "month", "year", "visit", "occasion", "depth"} & {*words_of(name)})


def names_sub_samples(name: str) -> bool:
    return bool(
        {"sample", "subsample", "samples", "subsamples", "quadrat", "specimen", "aliquot", "dup", "duplicate"}
        & {*words_of(name)}
    )
