"""What a column's name suggests about its role. Hints only: the table's structure decides."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

# For each kind: whole words, then stems that may also stand inside a longer word. The first match wins.
_KINDS = {
    "position": (
        "row col column lane bed range pos position order index idx obs observation unnamed sample unit plant "
        "east north easting northing lat lon latitude longitude seq sequence record rownum rownames linha fila "
        "quadrat specimen aliquot dup duplicate",
        "subplot splitplot subsample subunit subparcela",
    ),
    "plot": ("wp wplot mplot", "wholeplot mainplot wholeunit mainunit"),
    "block": ("blk bloc bloco bloque blok blocco stratum strata pair", "block"),
    "replicate": ("rep rept repl wdh", "replic repeti wiederhol"),
    "site": (
        "site loc location year season district farm day env region centre center zone lab state room",
        "environ house",
    ),
    "unit": (
        "id plot subject subj batch run field wafer group grp cluster school village class classroom animal pen "
        "tank lot patient cage tray chamber board clinic hospital litter participant parcela parcelle pot",
        "",
    ),
    "covariate": (
        "age sex gender baseline soil ph elevation altitude slope cov covariate pre pretest initial size area "
        "note comment",
        "",
    ),
    "outcome": (
        "y resp response outcome result score weight wt height strength value mass gain count rate measurement",
        "yield biomass rendement ertrag rendimiento",
    ),
    "outer": ("tillage till temp temperature furnace oven whole main water", "irrigat manage"),
    "inner": ("time date week month depth harvest cut visit period sub", ""),
    "treatment": (
        "trt treat factor fac gen genotype cultivar cult dose method arm drug diet density spacing nitro "
        "condition intervention level type coating",
        "treatment variet fertili nitrogen fungicid herbicid tratam",
    ),
}
_WORDS = {kind: (frozenset(words.split()), stems.split()) for kind, (words, stems) in _KINDS.items()}
_TREATMENTS = ("outer", "inner", "treatment")

#: The columns that `randomize` writes before the factors.
FIELD_BOOK = ("block", "whole_plot", "sub_plot")


def _tokens(name: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", plain)]


@lru_cache(maxsize=4096)
def kind_of(name: str) -> str:
    """A key of `_KINDS`, 'letter' for a factor named A to F, or '' when the name says nothing."""
    if re.fullmatch(r"[A-F]", name):
        return "letter"
    if re.fullmatch(r"(col|column|y|field)[ _.]?[0-9]+", name, re.I):
        return "outcome" if name[0] in "yY" else ""
    tokens = _tokens(name)
    words, joined = {*tokens, *(token.removesuffix("s") for token in tokens)}, "".join(tokens)
    found = [kind for kind, (whole, stems) in _WORDS.items() if words & whole or any(s in joined for s in stems)]
    if len(found) > 1 and "unit" not in found[:1] and found[0] in ("position", "plot"):
        # 'row spacing' and 'whole-plot factor' are treatments, and 'plant height' is an outcome.
        named = [kind for kind in found if kind in ("outcome", "treatment")]
        return named[0] if named else found[0]
    if found[:1] == ["unit"] and ("treatment" in found or "outcome" in found):
        return "outcome" if "outcome" in found else "treatment"
    return found[0] if found else ""


def names_treatment(kind: str) -> bool:
    return kind in (*_TREATMENTS, "letter")


def names_occasions(name: str) -> bool:
    return bool({"time", "hour", "day", "week", "month", "year", "visit", "occasion", "depth"} & {*_tokens(name)})


def names_sub_samples(name: str) -> bool:
    return bool(
        {"sample", "subsample", "samples", "subsamples", "quadrat", "specimen", "aliquot", "dup", "duplicate"}
        & {*_tokens(name)}
    )
