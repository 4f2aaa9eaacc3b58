"""What each term shows: how far the two methods support it, how large it is, and the differences that say so."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._fits import Refusal, required
from sp_notebook.analysis._other_readings import Overturned
from sp_notebook.inference._contrasts import Term, crossed, project
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._tested_levels import contrast_count

Grade = Literal["both", "classical", "neyman", "neither", "untested"]

_LISTED_GROUPS = 4


@dataclass(frozen=True)
class Difference:
    """The mean of one level less that of another, with the other factors of the term at the levels `at`."""

    level: int
    baseline: int
    at: tuple[int, ...]
    estimate: float
    std_error: float
    low: float
    high: float

    @property
    def spans_zero(self) -> bool:
        return self.low <= 0 <= self.high


@dataclass(frozen=True, eq=False)
class TermFinding:
    name: str
    term: Term
    p_neyman: float
    p_classical: float
    grade: Grade  # which methods find evidence
    answer: Answer  # whose numbers follow: the method asked for, unless only the other finds evidence
    size: float = np.nan  # the range of the level means; for an interaction, on the scale of an effects table
    axis: int = 0  # the factor whose levels are compared
    means: Sequence[float] = ()  # of a main effect's levels
    observed: Sequence[float] = ()  # their plain means, on the user's scale
    #: For a main effect the highest level less the lowest. Else simple effects.
    differences: tuple[Difference, ...] = ()
    near_highest: tuple[int, ...] = ()  # a main effect's levels that are not clearly below its highest, from the top
    reach: float = np.nan  # the largest difference from a main effect's highest or lowest level that an interval allows
    averaged_over: tuple[int, ...] = ()  # the other factors of the interactions with evidence that contain this term
    groups: int = 1  # how many simple effects there are, of which `differences` may hold the extremes only
    overturned: Overturned | None = None  # by another reading of an assumed design
    kept: Sequence[Array] = ()  # for each factor, a 0/1 mask of the levels that the test covers
    with_holes: bool = False  # whether some combinations of those levels have no outcome
    contrasts: Estimates | None = None  # its effects, among the levels covered

    @property
    def evidence(self) -> bool:
        return self.grade in ("both", "classical", "neyman")


def term_findings(analysis: Analysis) -> list[TermFinding]:
    """Terms with evidence first, and the larger first."""
    doubts = {own.term: own for own in reversed(analysis.overturned or ())}
    return _ranked([replace(found, overturned=doubts.get(found.name)) for found in graded(analysis)])


def findings_by(answer: Answer) -> list[TermFinding]:
    """What one method finds by itself, in the order of `term_findings`. The other's p-values are NaN."""
    out, model_based = [], answer.method.model_based
    for (name, term), p in zip(answer.experiment.terms.items(), answer.tests["p_value"], strict=True):
        grade: Grade = "untested" if np.isnan(p) else "neither"
        if p < answer.alpha:
            grade = "classical" if model_based else "neyman"
        p_neyman, p_classical = (np.nan, p) if model_based else (p, np.nan)
        out.append(TermFinding(name, term, p_neyman, p_classical, grade, answer))
    return _ranked(out)


def _ranked(findings: list[TermFinding]) -> list[TermFinding]:
    shown = [set(found.term) for found in findings if found.evidence]
    out = [found if found.grade == "untested" else _measured(found) for found in findings]
    out = [replace(found, averaged_over=_interacting(found.term, shown)) for found in out]
    return sorted(out, key=lambda found: (not found.evidence, -np.nan_to_num(found.size, nan=-1)))


def _interacting(term: Term, shown: list[set[int]]) -> tuple[int, ...]:
    """The factors that the terms in `shown` which contain this one add to it."""
    own = set(term)
    return tuple(sorted({axis for higher in shown if own < higher for axis in higher - own}))


def graded(analysis: Analysis) -> list[TermFinding]:
    """In the order of the tests, and not yet measured."""
    neyman, classical, out = analysis.neyman, analysis.classical, []
    theirs = np.full(len(neyman.tests), np.nan) if isinstance(classical, Refusal) else classical.tests["p_value"]
    ours = np.full(len(theirs), np.nan) if analysis.needs_a_model else neyman.tests["p_value"]
    for (name, term), *p in zip(analysis.experiment.terms.items(), ours, theirs, strict=True):
        passed = [value < analysis.alpha for value in p]
        grade: Grade = "both" if all(passed) else "neyman" if passed[0] else "classical" if passed[1] else "neither"
        if np.isnan(p).all():
            out.append(TermFinding(name, term, p[0], p[1], "untested", analysis.answer))
            continue
        only = 0 if grade == "neyman" or np.isnan(p[1]) else 1 if grade == "classical" or np.isnan(p[0]) else None
        answer = analysis.answer if only is None else required(classical) if only else neyman
        out.append(TermFinding(name, term, p[0], p[1], grade, answer))
    return out


def _measured(found: TermFinding) -> TermFinding:
    """With its size, and the differences that show it."""
    answer, term = found.answer, found.term
    kept = answer.tested[term] or []
    found = replace(found, kept=kept, contrasts=answer.estimates(answer.experiment.effect_weights(term, kept)))
    if len(term) == 1:
        return _as_main_effect(found)
    if answer.tests.set_index("term")["df_num"][found.name] > contrast_count(kept, term):
        # The mixed model tests all of an interaction that it can estimate.
        whole = [np.ones(len(mask)) if axis in term else mask for axis, mask in enumerate(kept)]
        return _as_interaction(replace(found, kept=whole, with_holes=True), whole if len(term) == 2 else kept)
    return _as_interaction(found, kept)


def _difference(
    answer: Answer, kept: Sequence[Array], axis: int, level: int, baseline: int, at: dict[int, int]
) -> Difference:
    """Of two levels of the factor `axis`, with some other factors `at` one level, and the rest averaged over."""
    shape = answer.experiment.shape
    parts = {other: np.eye(1, shape[other], place) for other, place in at.items()}
    parts[axis] = np.eye(1, shape[axis], level) - np.eye(1, shape[axis], baseline)
    found = answer.estimates(crossed(shape, parts, kept)).columns(answer.alpha)
    numbers = (float(found[name][0]) for name in ("estimate", "std_error", "conf_low", "conf_high"))
    return Difference(level, baseline, tuple(at.values()), *numbers)


def _as_main_effect(found: TermFinding) -> TermFinding:
    answer, (axis,), shape = found.answer, found.term, found.answer.experiment.shape
    levels, weights = np.flatnonzero(found.kept[axis]), crossed(shape, {axis: np.eye(shape[axis])}, found.kept)
    means = np.full(shape[axis], np.nan)
    means[levels] = answer.margin_means(weights[levels])
    best, *rest = levels[np.argsort(-means[levels], kind="stable")].tolist()
    behind = answer.estimates(weights[best] - weights[rest]).columns(answer.alpha)
    ahead = answer.estimates(weights[[best, *rest[:-1]]] - weights[rest[-1]]).columns(answer.alpha)
    near = np.array(rest)[(behind["conf_low"] <= 0) | (behind["estimate"] == 0)]
    return replace(
        found,
        size=float(np.ptp(means[levels])),
        axis=axis,
        means=means.tolist(),
        observed=answer.observed(weights).tolist(),
        differences=(_difference(answer, found.kept, axis, best, rest[-1], {}),),
        near_highest=tuple(near.tolist()),
        reach=float(np.fmax.reduce([*behind["conf_high"], *ahead["conf_high"]])),
    )


def _as_interaction(found: TermFinding, kept: Sequence[Array]) -> TermFinding:
    """The factor with fewest levels is compared, at the two whose difference swings most over the other factors'."""
    answer, term, experiment = found.answer, found.term, found.answer.experiment
    axis, shape = min(term[::-1], key=lambda own: kept[own].sum()), experiment.shape
    others, levels = [own for own in term if own != axis], np.flatnonzero(kept[axis])
    groups = list(product(*(np.flatnonzero(kept[own]).tolist() for own in others)))

    # `crossed` has the first factor changing fastest, and the margin has the groups in order and then the levels.
    cells = crossed(shape, {own: np.eye(shape[own])[kept[own] > 0] for own in term}, kept)
    table = answer.margin_means(cells).reshape([int(kept[own].sum()) for own in term[::-1]]).T
    table = np.moveaxis(table, term.index(axis), -1)
    pure = margin = table.reshape(len(groups), -1)
    if len(term) > 2:  # the interactions of fewer factors are taken out
        every = [np.ones(size) for size in table.shape]
        pure = project(np.nan_to_num(table).ravel(), table.shape, range(len(term)), every).reshape(margin.shape)
    gaps = pure[:, :, None] - pure[:, None]
    swings = np.nan_to_num(np.fmax.reduce(gaps) - np.fmin.reduce(gaps)) - np.eye(len(levels))
    low, high = sorted(
        np.unravel_index(swings.argmax(), swings.shape),
        key=lambda i: (levels[i] != experiment.factors[axis].reference, i),
    )
    simple = margin[:, high] - margin[:, low]
    groups, simple = [groups[at] for at in np.flatnonzero(~np.isnan(simple))], simple[~np.isnan(simple)]
    if len(groups) <= _LISTED_GROUPS:
        orders = [experiment.factors[own].order for own in others]
        shown = sorted(groups, key=lambda group: [order.index(at) for order, at in zip(orders, group, strict=True)])
    else:
        shown = [groups[simple.argmax()], groups[simple.argmin()]]
    pair = int(levels[high]), int(levels[low])
    differences = tuple(_difference(answer, kept, axis, *pair, dict(zip(others, at, strict=True))) for at in shown)
    size = swings.max() / (1 if experiment.scale.family else 2)  # a family's are not halved
    return replace(found, size=float(size), axis=axis, differences=differences, groups=len(groups))
