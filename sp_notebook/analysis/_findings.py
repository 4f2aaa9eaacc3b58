"""What each term shows: how far the two methods support it, how large it is, and the differences that say so."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._answer import Answer
from sp_notebook.analysis._fits import Refusal
from sp_notebook.analysis._other_readings import Overturned
from sp_notebook.inference._contrasts import Term, crossed, project
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._tested_levels import contrast_count
from sp_notebook.model._methods import Method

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
    p_values: Mapping[Method, float]  # by each method that could test it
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
    def tested(self) -> bool:
        return bool(self.p_values)

    def p_value(self, method: Method) -> float:
        """The term's p-value by this method; NaN if it has none."""
        return self.p_values.get(method, np.nan)

    @property
    def supporters(self) -> list[Method]:
        """The methods that find evidence."""
        return [method for method, p in self.p_values.items() if p < self.answer.alpha]

    @property
    def evidence(self) -> bool:
        return bool(self.supporters)

    @property
    def only_by(self) -> Method | None:
        """The method that finds evidence, if just one does."""
        return self.supporters[0] if len(self.supporters) == 1 else None

    @property
    def is_quiet(self) -> bool:
        """Whether it was tested, and no method finds evidence."""
        return self.tested and not self.evidence

    @property
    def grade(self) -> str:
        """As the public column `evidence` has it: 'both', the name of one method, 'neither' or 'untested'."""
        if not self.evidence:
            return "neither" if self.tested else "untested"
        return self.only_by.name if self.only_by else "both"


def term_findings(analysis: Analysis) -> list[TermFinding]:
    """Terms with evidence first, and the larger first."""
    doubts = {own.term: own for own in reversed(analysis.overturned or ())}
    return _ranked([replace(found, overturned=doubts.get(found.name)) for found in graded(analysis)])


def findings_by(answer: Answer) -> list[TermFinding]:
    """What one method finds by itself, in the order of `term_findings`."""
    return _ranked(_graded([answer], answer))


def _ranked(findings: list[TermFinding]) -> list[TermFinding]:
    shown = [set(found.term) for found in findings if found.evidence]
    out = [_measured(found) if found.tested else found for found in findings]
    out = [replace(found, averaged_over=_interacting(found.term, shown)) for found in out]
    return sorted(out, key=lambda found: (not found.evidence, -np.nan_to_num(found.size, nan=-1)))


def _interacting(term: Term, shown: list[set[int]]) -> tuple[int, ...]:
    """The factors that the terms in `shown` which contain this one add to it."""
    own = set(term)
    return tuple(sorted({axis for higher in shown if own < higher for axis in higher - own}))


def graded(analysis: Analysis) -> list[TermFinding]:
    """In the order of the tests, and not yet measured."""
    answers = [analysis.classical] if analysis.needs_a_model else [analysis.neyman, analysis.classical]
    return _graded([answer for answer in answers if not isinstance(answer, Refusal)], analysis.answer)


def _graded(answers: Sequence[Answer], asked: Answer) -> list[TermFinding]:
    """A term takes its numbers from the answer `asked` for, unless just one finds evidence for it, or can test it."""
    out, p_values = [], {answer: answer.tests["p_value"].tolist() for answer in answers}
    for row, (name, term) in enumerate(asked.experiment.terms.items()):
        tested = {answer: own[row] for answer, own in p_values.items() if not np.isnan(own[row])}
        candidates = [answer for answer, p in tested.items() if p < answer.alpha] or list(tested)
        by_method = {answer.method: p for answer, p in tested.items()}
        out.append(TermFinding(name, term, by_method, candidates[0] if len(candidates) == 1 else asked))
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
