"""What a column's name and labels suggest about its role. Hints only: the table's structure decides."""

from __future__ import annotations

import re
from functools import lru_cache

from sp_notebook.design._names import TREATMENTS, kinds_of, words_of
from sp_notebook.reading._labels import as_number

STAGES = ("whole_plot", "sub_plot", "strip", "sub_sub_plot")
BLOCKS = ("block", "replicate")
SITES = ("site", "year")
POSITIONS = ("position", "worksheet", "axis", "sample", "sub_plot", "strip", "sub_sub_plot")
COVARIATES = ("baseline", "covariate", "property")
PLOT_IDS = ("whole_plot", "unit")
_UNITS = (*POSITIONS, *PLOT_IDS)
_NUMBERED = {"numbered_sample": "sample", "subject": "unit", "numbered_replicate": "replicate"}
#: Words that say nothing by themselves.
_IN_CONTEXT = ("amount", "uptake", "rate", "plot", "label", "unblocked_replicate", *_NUMBERED)


@lru_cache(maxsize=4096)
def kind_of(name: str) -> str:
    """A section of `reading/_vocabulary.ini`, 'letter' for a factor named like A or N, or '' if it says nothing."""
    if re.fullmatch(r"[A-FNPK]", name):
        return "letter"
    if re.fullmatch(r"(col|column|y|field)[ _.]?[0-9]+", name, re.I):
        return "outcome" if name[0] in "yY" else ""
    first, *others = [kind for kind in kinds_of(name) if kind not in _IN_CONTEXT] or [""]
    # 'Row spacing', 'soil type' and 'seed rate' are treatments, and 'plant height' is an outcome.
    if first != "worksheet" and first in (*_UNITS, "day", "covariate", "variable"):
        stronger = (kind for kind in others if kind in ("baseline", "total", "outcome", *TREATMENTS))
        return next(stronger, _unless_counted(name, first))
    return first


def _unless_counted(name: str, kind: str) -> str:
    """'Plant' numbers the plants, but 'plants diseased' counts them."""
    words = words_of(name)
    plural = any(word.endswith("s") and "numbered_sample" in kinds_of(word[:-1]) for word in words)
    return "" if plural and len(words) > 1 else kind


def kind_if_numbered(name: str) -> str:
    """What a column such as 'leaf' or 'mouse no' is if it only holds 1, 2, 3."""
    word, *more = [word for word in words_of(name) if "amount" not in kinds_of(word)] or [""]
    return "" if more else next((_NUMBERED[kind] for kind in kinds_of(word) if kind in _NUMBERED), "")


def stage_of(name: str) -> str:
    """The stage that a column is named for, if any."""
    return next((kind for kind in kinds_of(name) if kind in STAGES), "")


def names_plots(name: str) -> bool:
    """Whether a column is named for the plots of a field, of whatever size."""
    return "plot" in kinds_of(name)


def names_treatment(kind: str) -> bool:
    """Whether a kind of name is that of a treatment or a time."""
    return kind in (*TREATMENTS, "letter", "time")


def names_layout(kind: str) -> bool:
    """Whether a kind of name is that of an id, a position, a run order, a block or a site."""
    return kind in (*_UNITS, *BLOCKS, *SITES, "place")


_SIGNS = [{"-", "+"}, {"-", "0", "+"}, {"-1", "1"}, {"-1", "0", "1"}]
_SWITCHES = [{"no", "yes"}, {"off", "on"}, {"low", "high"}]
_ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X"]
_TIME = re.compile(
    r"pre|post|before|after|baseline|follow.?up|(day|week|wk|month|visit|time)[ _-]?\d+|\d{4}-\d\d-\d\d.*"
)


def are_signs(labels: list[str]) -> bool:
    """Whether the levels are coded as low and high, as an engineer's worksheet has them."""
    return {text.replace("+1", "1") for text in labels} in _SIGNS


def are_traits(labels: list[str]) -> bool:
    """Whether half of them name things that are measured, and different ones: not 'half rate' and 'full rate'."""
    measured = [{*words_of(text)} for text in labels if kind_of(text) == "outcome" and len(text) > 2]
    return 2 * len(measured) >= len(labels) and not set.intersection(*measured)


def are_blocks(labels: list[str]) -> bool:
    """Whether the labels are Roman numerals, or 'Rep 1' and the like."""
    return {*labels} == {*_ROMAN[: len(labels)]} or all(re.fullmatch(r"(?i)(rep|blo?c?k)[ _-]?\d+", t) for t in labels)


def are_times(labels: list[str]) -> bool:
    """Whether the labels are dates, or words such as 'pre' and 'week 2'."""
    return all(_TIME.fullmatch(text.casefold()) for text in labels)


def style_of(labels: list[str], levels: int) -> str:
    """What the labels look like: 'setting', 'measure', 'counter', 'numbered' or 'words'."""
    folded = {text.casefold() for text in labels}
    if are_signs(labels) or folded in _SWITCHES or folded & {"control", "none", "placebo", "untreated"}:
        return "setting"
    numbers = [value for text in labels if (value := as_number(text)) is not None]
    if len(numbers) == len(labels):
        if any(value % 1 for value in numbers):
            return "measure" if levels > 8 else "words"
        consecutive = max(numbers) - min(numbers) == len(numbers) - 1
        return "counter" if consecutive and (min(numbers) == 1 or levels > 2) else "words"
    if are_blocks(labels) or all(re.fullmatch(r"(?i)(blo?c?|r|b)[ _-]?\d+", text) for text in labels):
        return "counter"
    return "numbered" if all(text[-1].isdigit() for text in labels) else "words"


# Points from a name, for the roles: whole-plot factor, sub-plot factor, block, id of a whole plot.
_BY_NAME = {
    **dict.fromkeys(("", "variable", "trait"), (0, 0, 0, 0)),
    **dict.fromkeys(POSITIONS, (-4, -2.5, -3, -1.5)),
    **dict.fromkeys(COVARIATES, (-2, -2, -1.5, -2)),
    **dict.fromkeys(("site", "year", "place"), (-2, -2, 0.5, 0)),
    "strip": (-4, -2.5, -4, 2),
    "whole_plot": (-5, -5, -4, 2.5),
    "block": (-5, -6, 4, -0.5),
    "replicate": (-5, -6, 2.5, 1),
    "day": (-2, 0.5, 0.5, 0),
    "unit": (-2, -3, -0.5, 1.5),
    "total": (-3, -3, -3, -3),
    "outcome": (-1, -1, -3, -3),
    "outer": (2, 1.25, -3, -3),
    "inner": (0.5, 1.5, -1, -2),
    "time": (0.5, 1.5, -1, -2),
    "treatment": (1.5, 1.5, -3, -3),
    "letter": (1, 1, -2, -2),
}

# The same for a treatment that is named for its stage.
_BY_STAGE = {
    "whole_plot": (4, -1.5, -4, -3),
    "sub_plot": (-1.5, 4, -4, -3),
    "sub_sub_plot": (-1.5, 4, -4, -3),
    "strip": (2, 2, -4, -3),
}

# Points from the look of the labels: as a treatment, and as a block or an id.
_BY_STYLE = {
    "setting": (1.0, -3.0),
    "measure": (-2.0, -3.0),
    "words": (0.3, -0.5),
    "counter": (-0.2, 0.3),
    "numbered": (0.0, 0.0),
}


def hint_points(kind: str, style: str, stage: str = "") -> tuple[float, float, float, float]:
    """Points for being a whole-plot factor, a sub-plot factor, a block and an id, which the clues add up."""
    whole, sub, block, unit = _BY_STAGE[stage] if stage and names_treatment(kind) else _BY_NAME[kind]
    treatment, counter = _BY_STYLE[style]
    if kind in (*BLOCKS, *SITES, "whole_plot"):
        counter = max(counter, 0)
    return whole + treatment, sub + treatment, block + counter, unit + counter


#: Points at or below which a column is unlikely in a role, doubted in it, and not even tried in it.
UNLIKELY, DOUBTED, NO_BLOCK, NO_FACTOR = -1.0, -2.0, -3.6, -4.5
#: Points from which a name speaks for a role, and from which it can only mean a block.
TELLING, SURELY_A_BLOCK = 1.5, 4.0
