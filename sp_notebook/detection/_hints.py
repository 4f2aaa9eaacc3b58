"""What a column's name and labels suggest about its role. Hints only: the table's structure decides."""

from __future__ import annotations

import re
from functools import lru_cache

from sp_notebook.design._names import words_of
from sp_notebook.reading._labels import as_number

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


@lru_cache(maxsize=4096)
def kind_of(name: str) -> str:
    """A key of `_KINDS`, 'letter' for a factor named A to F, or '' when the name says nothing."""
    if re.fullmatch(r"[A-F]", name):
        return "letter"
    if re.fullmatch(r"(col|column|y|field)[ _.]?[0-9]+", name, re.I):
        return "outcome" if name[0] in "yY" else ""
    tokens = words_of(name)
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


_TWO_LEVELS = [{"-", "+"}, {"-1", "1"}, {"-1", "0", "1"}, {"no", "yes"}, {"off", "on"}, {"low", "high"}]


_ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X"]


def style_of(labels: list[str], levels: int) -> str:
    folded = {text.casefold() for text in labels}
    if folded in _TWO_LEVELS or folded & {"control", "none", "placebo", "untreated"}:
        return "setting"
    numbers = [value for text in labels if (value := as_number(text)) is not None]
    if len(numbers) == len(labels):
        if any(value % 1 for value in numbers):
            return "measure" if levels > 8 else "words"
        consecutive = max(numbers) - min(numbers) == len(numbers) - 1
        return "counter" if consecutive and (min(numbers) == 1 or levels > 2) else "words"
    if set(labels) == set(_ROMAN[:levels]) or all(re.fullmatch(r"(?i)(rep|blo?c?k?|r|b)[ _-]?\d+", t) for t in labels):
        return "counter"
    return "numbered" if all(text[-1].isdigit() for text in labels) else "words"


# Points from a name, for the roles: whole-plot factor, sub-plot factor, block, id of a whole plot.
_BY_NAME = {
    "": (0, 0, 0, 0),
    "position": (-4, -2.5, -3, -1.5),
    "plot": (-5, -5, -4, 2.5),
    "block": (-5, -6, 4, -0.5),
    "replicate": (-5, -6, 2.5, 1),
    "site": (-2, -2, 0.5, 0),
    "unit": (-2, -3, -0.5, 1.5),
    "covariate": (-2, -2, -1.5, -2),
    "outcome": (-1, -1, -3, -3),
    "outer": (2, 1.25, -3, -3),
    "inner": (0.5, 1.5, -1, -2),
    "treatment": (1.5, 1.5, -3, -3),
    "letter": (1, 1, -2, -2),
}


# Points from the look of the labels: as a treatment, and as a block or an id.
_BY_STYLE = {
    "setting": (1.0, -3.0),
    "measure": (-2.0, -3.0),
    "words": (0.3, -0.5),
    "counter": (-0.2, 0.3),
    "numbered": (0.0, 0.0),
}


def hint_points(kind: str, style: str) -> tuple[float, float, float, float]:
    """Points for being a whole-plot factor, a sub-plot factor, a block and an id, which the clues add up."""
    (whole, sub, block, unit), (treatment, counter) = _BY_NAME[kind], _BY_STYLE[style]
    if kind in ("block", "replicate", "plot"):
        counter = max(counter, 0)
    return whole + treatment, sub + treatment, block + counter, unit + counter


#: Points at or below which a column is unlikely in a role, doubted in it, and not even tried in it.
UNLIKELY, DOUBTED, NO_BLOCK, NO_FACTOR = -1.0, -2.0, -3.6, -4.5
#: Points from which a name speaks for a role, and from which it can only mean a block.
TELLING, SURELY_A_BLOCK = 1.5, 4.0
