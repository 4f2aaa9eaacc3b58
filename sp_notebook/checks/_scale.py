"""Whether another scale would suit the outcome better, and which."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from sp_notebook._arrays import Array
from sp_notebook.checks._evidence import Evidence
from sp_notebook.checks._finding import NOTE, WARN, Finding, graded
from sp_notebook.checks._residuals import varying
from sp_notebook.design._grid import treatment_name
from sp_notebook.design._names import words_of
from sp_notebook.design._scale import TRANSFORMS, Scale
from sp_notebook.inference._residual_tests import outlying, spread_trend
from sp_notebook.inference._stratum_errors import ErrorStrata

_MATTERS = 1.4  # times the spread
_EVEN = 2.0  # a trend of fewer standard errors than this is none
_FAR = 5.0  # standard errors; no transform is called for by an interval that reaches a limit from so far
_HEAD_START = {"middle": 0.5}  # standard errors; of two like trends, that which suits a bounded outcome is named
_PERCENT = {"percent", "percentage", "pct", "perc"}
_FOR_SHARES: tuple[str, ...] = ("logit", "arcsine")
_PILED = 0.2  # of the values at one end of the range, where they stay tied on any scale
_SMALL_PART = 1 / 3  # of the log of a ratio of spreads
_HIGHEST_SCORE = 10
_SCORES = {"score", "rating", "grade", "scale", "rank", "nota", "note", "escala", "bonitur", "punteggio"}


class Trend(NamedTuple):
    z: float  # about standard normal if the spread is even
    times: float  # the spread above the average score, over that below it

    @property
    def fold(self) -> float:
        """The larger spread over the smaller."""
        return max(self.times, 1 / max(self.times, 1e-9))

    @property
    def matters(self) -> bool:
        """Whether it is clear and large enough, in either direction, for a warning."""
        return bool(2 * special.ndtr(-abs(self.z)) < WARN and self.fold >= _MATTERS)


def _trend(errors: ErrorStrata, score: Callable[[Array], Array] = np.asarray) -> Trend:
    """Of the spread with the fitted value, or with a `score` of it: the clearer of two tests."""
    strata, scores = list(varying(errors).values()), score(errors.deviations.fitted)
    if not strata:
        return Trend(0.0, 1.0)
    by_stratum = spread_trend(strata, [score(stratum.fitted) for stratum in strata])
    by_row = spread_trend([errors.deviations_for(scores)], [scores])
    return Trend(*max(by_stratum, by_row, key=lambda trend: abs(trend[0])))


@dataclass(frozen=True, eq=False)
class _Scales:
    evidence: Evidence

    @cached_property
    def shown(self) -> Array:
        """The outcome of `experiment.rows`, on the user's scale."""
        experiment = self.evidence.experiment
        return experiment.response.shown[experiment.rows[0]]

    @cached_property
    def top(self) -> float:
        """The largest value possible. Only a total, a name, or values that nearly fill 0 to 1 suggest one."""
        experiment, largest = self.evidence.experiment, self.shown.max()
        if experiment.scale.total is not None or 0.8 < largest <= 1:
            return 1.0
        percent = "%" in experiment.outcome or _PERCENT & {*words_of(experiment.outcome)}
        return 100.0 if percent and 50 < largest <= 100 else np.inf

    @cached_property
    def piled(self) -> dict[str, float]:
        """The commoner end of the range and its share of the values, if so many lie there that no scale can help."""
        shares = {end: float(np.mean(self.shown == end)) for end in (0.0, self.top)}
        end = max(shares, key=shares.__getitem__)
        return {"piled": shares[end], "end": end} if shares[end] >= _PILED else {}

    @cached_property
    def score(self) -> bool:
        """Whether the values are the steps of a short rating scale. Those that start at 0 may be counts."""
        experiment, shown = self.evidence.experiment, self.shown
        if experiment.scale.total is not None or shown.min() < 0 or shown.max() > _HIGHEST_SCORE:
            return False
        named = bool(_SCORES & {*words_of(experiment.outcome)})
        return np.allclose(shown, shown.round(), 0) and (named or shown.min() > 0.5)

    def nearness_to_middle(self, fitted: Array, transform: str | None = None) -> Array:
        """Of fitted values as measured, or on the scale of a transform of shares."""
        share = TRANSFORMS[transform].back(fitted) if transform else fitted / self.top
        return share * (1 - share)

    def without_worst(self, values: Array, errors: ErrorStrata, outliers: Iterable[int]) -> ErrorStrata:
        """One slip raises both a fitted value and a residual, so an outlying row is replaced by its fit."""
        worst, last = list(outliers)[:1], errors.strata[-1]
        if not worst:
            return errors
        values = values.copy()
        values[worst] -= last.residuals[worst] / last.share[worst]
        return self.evidence.split(values)

    @cached_property
    def errors(self) -> ErrorStrata:
        """On the scale analysed."""
        evidence = self.evidence
        outliers = evidence.outliers.get(len(evidence.errors.strata) - 1, ())
        return self.without_worst(evidence.experiment.rows[2], evidence.errors, outliers)

    def transformed(self, name: str) -> Array:
        """The values that an analysis under this transform would take."""
        experiment, shown = self.evidence.experiment, self.shown
        if name not in _FOR_SHARES:
            return TRANSFORMS[name].forward(shown)
        response, rows = experiment.response, experiment.rows[0]
        if response.totals is not None:
            return Scale(name).forward(response.raw[rows], response.totals[rows])
        return Scale(name).forward(shown, np.full(len(shown), 100.0) if self.top == 100 else None)

    def left_by(self, name: str, middle: bool) -> Trend:
        """The clearest trend in the spread that this transform would leave: with the mean, or towards the `middle`."""
        values = self.transformed(name)
        centre = values.mean()
        errors = self.evidence.split(values - centre)
        last = errors.strata[-1]
        outliers = outlying(last, NOTE / len(varying(errors))) if last.variance > 0 else ()
        errors = self.without_worst(values - centre, errors, outliers)
        trends = [_trend(errors)]
        if middle:
            trends.append(_trend(errors, lambda fitted: self.nearness_to_middle(fitted + centre, name)))
        return max(trends, key=lambda trend: (trend.matters, abs(trend.z)))

    def best(self, bounded: bool, times: float) -> str | None:
        """The first transform that leaves an even spread, or else the nearest to that among those that help.

        One helps if it leaves no trend to warn of, or a small part of the present one, of `times` the spread. For
        shares the usual logit is passed over only if it leaves a trend to warn of.
        """
        experiment, shown = self.evidence.experiment, self.shown
        if shown.min() < 0 or self.piled or self.score:
            return None
        names: tuple[str, ...]
        if not bounded:
            names = ("log", "sqrt") if shown.min() > 0 else ("sqrt", "log1p")
        elif experiment.scale.total is not None or self.top == 100 or TRANSFORMS["logit"].allowed(shown).all():
            names = _FOR_SHARES
        else:
            names = ("arcsine",)
        helpful = {}
        for name in names:
            left = self.left_by(name, middle=bounded and times > 1)
            if abs(left.z) < _EVEN or (bounded and not left.matters):
                return name
            if not left.matters or left.fold < times**_SMALL_PART:
                helpful[name] = abs(left.z)
        return min(helpful, key=helpful.__getitem__, default=None)

    def advice(self, bounded: bool, times: float = 1.0) -> dict[str, Any]:
        """The `transform` and `total` to give `analyze`, each None if there is no need."""
        name = self.best(bounded, times)
        name = None if name == self.evidence.experiment.scale.transform else name
        return {"transform": name, "total": 100 if name and bounded and self.top == 100 else None}

    def spread(self) -> Finding | None:
        """The clearest way in which the spread follows the mean, if it is clear and large enough."""
        experiment, errors = self.evidence.experiment, self.errors
        bounded, transformed = self.top < np.inf and self.shown.min() >= 0, bool(experiment.scale.transform)
        trends = {"grows": _trend(errors)}
        if bounded and not transformed:
            trends["middle"] = _trend(
                errors, lambda fitted: self.nearness_to_middle(fitted + experiment.response.offset)
            )
        elif transformed:
            trends["falls"] = Trend(-trends["grows"].z, 1 / max(trends["grows"].times, 1e-9))
        how = max(trends, key=lambda name: trends[name].z + _HEAD_START.get(name, 0))
        p, times = float(special.ndtr(-trends[how].z)) * len(trends), trends[how].times
        if p >= NOTE or times < _MATTERS:
            return None
        times = min(times, 1000)
        facts = {"times": times, "piled": 0, "score": self.score, **self.piled}
        facts |= self.advice(bounded and (how == "middle" or transformed), times)
        return Finding(graded(p), f"spread {how}", facts)

    def limits(self) -> Finding | None:
        """A warning needs a mean that is near a limit, and a limit that is sure: of counts, or of a stated total."""
        experiment, means = self.evidence.experiment, self.evidence.analysis.answer.means
        if experiment.scale.transform or self.shown.min() < 0:
            return None
        mean, low, high = (means[name].to_numpy() for name in ("mean", "conf_low", "conf_high"))
        beyond = np.nan_to_num(np.maximum(-low, high - self.top), nan=-1.0)
        if beyond.max() <= 1e-9 * experiment.response.spread:
            return None
        worst, above = int(beyond.argmax()), bool((high > self.top).any())
        errors = (np.minimum(mean, self.top - mean) / means["std_error"])[beyond > 0].min()  # from the limit
        near, bounded = errors < 2, above or experiment.scale.total is not None
        facts = {
            "treatment": treatment_name(experiment.factors, worst), "low": low[worst], "high": high[worst],
            "wide": not near, "top": self.top if above else None,
            **(self.advice(bounded) if errors < _FAR else {"transform": None, "total": None}),
        }  # fmt: skip
        sure = experiment.scale.total is not None or self.top == 100 or np.allclose(self.shown, self.shown.round(), 0)
        return Finding("warning" if near and sure else "note", "out of range", facts)


def scale(evidence: Evidence) -> Finding:
    """Whether the spread follows the mean, or an interval leaves the possible range; and a transform that helps."""
    scales = _Scales(evidence)
    spread = scales.spread()
    if spread and spread.verdict == "warning":
        return spread
    limits = scales.limits()
    return (limits if limits and limits.verdict == "warning" else spread or limits) or Finding("ok", "scale suits")
