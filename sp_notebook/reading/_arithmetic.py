"""Whether some numbers were worked out from others: their mean, sum or spread, perhaps rounded.

Evidence is a log likelihood ratio, against measurements that merely happen to fall so near.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from sp_notebook._arrays import Array

#: The usual labels. They lower the evidence that is needed, and prove nothing: 'average' can be a treatment.
SUMMARY = re.compile(
    r"(grand |overall |general |sub-?)?(totals?|sum|means?|average|avg|std\.? ?dev|sd|lsd|cv|c\.v|s\.?e\.?[md]|c\.?d"
    r"|summe|gesamt|mittel(wert)?|moyenne|promedio|m[eé]dia|suma|soma|totale|totaal)\b.{0,8}",
    re.I,
)
#: The evidence for any label that is worth a caution.
WORTH_A_WORD = 9.0

_NUMBER = re.compile(r"[0-9]+(?:[.,][0-9]+)?")
_CERTAIN, _ENOUGH_IF_SUSPECTED = 14.0, 4.5
_STILL_RIGHT = 0.9  # the chance that a summary agrees with its numbers, which may have been corrected since
_LEAST_AGREEING = 0.75
_MOST_KINDS = 7  # of summary beside one another
_SCREENED, _MOST_GROUPS = 4, 500  # groups looked at first, and in all
# In the order of `_statistics`. The second of each spread divides by n, or is no percentage.
_KINDS = (
    "mean", "sum", "standard deviation", "standard error", "variance", "coefficient of variation",
    "standard deviation", "variance", "coefficient of variation", "margin of error",
)  # fmt: skip
# Measurements often equal these by chance, so they count only beside one of the kinds above.
_LESSER_KINDS = ("median", "minimum", "maximum", "range", "number")


@dataclass(frozen=True)
class Match:
    """A statistic that some written numbers agree with."""

    kind: str
    evidence: float


def needed(suspected: bool) -> float:
    """The evidence that settles it. Numbers are `suspected` if their label is blank or reads like a summary."""
    return _ENOUGH_IF_SUSPECTED if suspected else _CERTAIN


def _statistics(count: Array, total: Array, squares: Array) -> Array:
    """Those of `_KINDS`, on a leading axis. `squares` are summed about the mean."""
    with np.errstate(all="ignore"):
        mean, variance, by_n = total / count, squares / (count - 1), squares / count
        sd = np.sqrt(variance)
        error, cv = sd / np.sqrt(count), sd / mean
        margin = error * special.stdtrit(np.arange(count.max() + 1) - 1, 0.975)[count.astype(int)]
        return np.array([mean, total, sd, error, variance, 100 * cv, np.sqrt(by_n), by_n, cv, margin])


def _rounding(written: Array) -> float:
    """Half a unit in the last decimal place that any of the numbers uses."""
    written = written[~np.isnan(written)]
    used = (digits for digits in range(7) if (np.abs(written.round(digits) - written) < 1e-9).all())
    return 0.501 * 10.0 ** -next(used, 7)


def _noise(neighbours: Array) -> float:
    """The standard deviation that groups and levels leave unexplained. It is 0 for numbers made by a formula."""
    deviations = neighbours - np.nanmean(neighbours, axis=1, keepdims=True)
    present = ~np.isnan(deviations)
    deviations = np.nan_to_num(deviations)
    residuals = np.where(present, deviations - deviations.sum(0) / present.sum(0).clip(1), 0)
    freedom = present.sum() - len(deviations) - present.any(0).sum() + 1
    if freedom < 1 or _follow_a_formula(deviations[present.all(1)], _rounding(neighbours.ravel())):
        return 0.0
    return float(np.sqrt((residuals**2).sum() / freedom))


def _follow_a_formula(deviations: Array, rounding: float) -> bool:
    """Whether, but for rounding, every group repeats another's deviations, or all are multiples of one pattern."""
    groups, levels = deviations.shape
    if groups < 2:
        return False
    if rounding > 0.5:  # whole numbers may be small counts, which are exact
        rounding = min(rounding, deviations.std() / 10)
    gaps = np.abs(np.diff(deviations[np.argsort(deviations[:, 0])], axis=0)).max(1) <= 2 * rounding
    if (np.append(gaps, False) | np.append(False, gaps)).all():
        return True
    rest = np.linalg.svd(deviations, compute_uv=False)[1:]
    return levels > 2 and bool((rest**2).sum() <= rounding**2 * (groups - 1) * (levels - 2))


def best_match(written: Array, neighbours: Array, suspected: bool) -> Match | None:
    """The statistic of each row of `neighbours` that `written` holds, if most of them agree with one.

    Unless the numbers are `suspected` already, only agreement closer than the noise in the table is evidence.
    """
    count = (~np.isnan(neighbours)).sum(1)
    usable = np.flatnonzero((count > 1) & ~np.isnan(written))
    if not len(usable):
        return None
    usable = usable[:: 1 + len(usable) // _MOST_GROUPS]
    written, neighbours, count = written[usable], neighbours[usable], count[usable]
    total, low, high = np.nansum(neighbours, 1), np.nanmin(neighbours, 1), np.nanmax(neighbours, 1)
    squares = np.nansum((neighbours - (total / count)[:, None]) ** 2, 1)
    statistics = _statistics(count, total, squares)
    lesser = [np.nanmedian(neighbours, 1), low, high, high - low, count]
    misses = np.abs(np.concatenate([statistics, lesser]) - written)
    scale = np.sqrt(squares / (count - 1)) if suspected else np.minimum(_noise(neighbours), high - low)
    if len(written) > 1:  # a control that is always 0 is near any small spread, and no coincidence
        scale = np.minimum(scale, written.std(ddof=1))
    rounding = _rounding(written)
    tight, matches = rounding + 2e-7 * np.abs(written), []
    # A number with fewer decimals than its neighbours is itself a coincidence, which makes up for the rounding.
    sharper = min(_rounding(neighbours.ravel()) / rounding, 1) if suspected else 1
    for place, (kind, miss) in enumerate(zip(_KINDS + _LESSER_KINDS, misses, strict=True)):
        # The wider tolerance is for a summary of numbers that were rounded afterwards.
        for tolerance in (tight, tight * (1 + np.sqrt(count) if kind == "sum" else 2)):
            if (agrees := miss <= tolerance).mean() < _LEAST_AGREEING:
                continue
            # Neighbours that are nearly equal, as small counts often are, say nothing.
            window = tolerance * sharper if kind in ("mean", "sum") else tolerance
            telling = (high - low > 4 * window) & (scale > window) & (place < len(_KINDS))
            chance = 2 * window[telling] / (np.sqrt(2 * np.pi) * scale[telling])
            ratios = np.where(agrees[telling], _STILL_RIGHT / chance, (1 - _STILL_RIGHT) / (1 - chance))
            matches.append(Match(kind, float(np.log(ratios).sum())))
    return max(matches, key=lambda match: match.evidence, default=None)


def best_matches(written: Array, neighbours: Array, suspected: bool) -> list[Match | None]:
    """`best_match` for each trait, which is the leading axis of both."""
    return [best_match(*own, suspected) for own in zip(written, neighbours, strict=True)]


def evidence_of(matches: Sequence[Match | None]) -> float:
    """The evidence of several traits: that of the best, and half that of the rest, which may follow from it."""
    each = [max(match.evidence, 0) for match in matches if match]
    return (sum(each) + max(each, default=0)) / 2


def agreeing(candidates: Sequence[Sequence[Match | None]]) -> list[int]:
    """The candidates that match in the trait with the most evidence. In a constant trait, anything matches."""
    evidence = np.array([[match.evidence if match else -np.inf for match in own] for own in candidates])
    trait = int(evidence.max(0).argmax())
    return [place for place, own in enumerate(candidates) if own[trait]]


@dataclass(frozen=True)
class SummaryLevels:
    """The levels of a factor that summarise its `measured` ones."""

    matches: dict[int, list[Match | None]]  # for each such level, a match or none in each trait
    measured: Array  # a mask of the levels
    evidence: float
    certain: bool


def shapes_of(labels: Sequence[str]) -> list[str]:
    """The labels with 0 for each number, so that those of a numbered series are alike."""
    return [_NUMBER.sub("0", text) for text in labels]


def may_be_summaries(labels: Sequence[str]) -> Array:
    """Which labels are neither numbers nor one of a numbered series, such as R1, R2 and R3."""
    counts = Counter(shapes := shapes_of(labels))
    return np.array([shape != "0" and ("0" not in shape or counts[shape] == 1) for shape in shapes])


def summary_levels(values: Array, labels: Sequence[str]) -> SummaryLevels | None:
    """The levels that hold a statistic of the others in each group. `values` is (traits, groups, levels)."""
    named = np.array([not text or SUMMARY.search(text) is not None for text in labels])
    possible = may_be_summaries(labels) | named
    if len(labels) < 3 or not possible.any():
        return None
    found = []
    distinct_sets = {own.tobytes(): own for trait in values for own in _promising(trait, possible, named)}
    for apart in distinct_sets.values():
        matches, evidence, certain, measured = {}, 0.0, False, np.flatnonzero(~apart)
        for level in np.flatnonzero(apart):
            # A level that stands between two others is their mean in any table of straight lines.
            between = len(measured) == 2 and measured[0] < level < measured[1]
            suspected = bool(named[level]) and not between
            own = best_matches(values[:, :, level], values[:, :, measured], suspected)
            if any(own):
                matches[int(level)] = own
            if suspected or not between:
                evidence = max(evidence, evidence_of(own))
                certain |= evidence_of(own) >= needed(suspected)
        if certain or evidence >= WORTH_A_WORD:
            levels = [*matches]
            matches = {levels[place]: matches[levels[place]] for place in agreeing([*matches.values()])}
            found.append(SummaryLevels(matches, ~apart, evidence, certain))
    return max(found, key=lambda own: (own.certain, len(own.matches), own.measured.sum(), own.evidence), default=None)


def _promising(values: Array, possible: Array, named: Array) -> Array:
    """The sets of levels, as masks, of which one is near a statistic of the levels outside it in a few groups."""
    present = ~np.isnan(values)
    varies = np.fmax.reduce(values) > np.fmin.reduce(values)
    fullest = np.argsort(-present.sum(1, np.int16), kind="stable")[:_SCREENED]
    values, present = values[fullest], present[fullest]
    if len(values) < 2 or not present.any() or np.isin(values[present], (0, 1)).all():
        return np.zeros((0, len(possible)), bool)
    centre = np.median(values[present])
    centred = np.where(present, values - centre, 0)
    sets = np.concatenate([*_sets_apart(np.abs(centred).sum(0), named)])
    sets = sets[sets.any(1) & ~(sets & ~possible).any(1) & ((~sets).sum(1) > 1)]
    if not len(sets):
        return sets
    count, total, squares = (~sets @ own.T for own in (present.astype(float), centred, centred**2))
    statistics = _statistics(count, total + count * centre, (squares - total**2 / count.clip(1)).clip(0))
    which, level = np.nonzero(sets)
    rounding = np.where(values % 1 == 0, 0.501, np.where(values.round(1) == values, 0.0501, 0.00501))
    tolerance = (rounding.min(0, where=present, initial=1) + 2e-7 * np.abs(values)).T[level]
    misses = np.abs(statistics[:, which] - values.T[level]) / tolerance
    misses[_KINDS.index("sum")] /= (1 + np.sqrt(count[which])) / 2  # a sum gathers the rounding of its terms
    near = (misses <= 2).sum(2) >= np.maximum(present.sum(0)[level] * _LEAST_AGREEING, 2)
    return sets[np.unique(which[near.any(0) & varies[level]])]


def _sets_apart(distance: Array, named: Array) -> Iterator[Array]:
    """Summaries hide one another, so sets are tried: the first or last few, or one with the last, named or far."""
    levels = len(named)
    sizes, single = np.arange(1, min(_MOST_KINDS, levels - 2) + 1)[:, None], np.eye(levels, dtype=bool)
    yield np.arange(levels) < sizes
    yield np.arange(levels) >= levels - sizes
    yield single
    yield single | single[-1]
    if named.any():
        yield single | named
    for farthest in np.argsort(np.argsort(-distance)) < sizes[:4]:
        yield single | farthest
