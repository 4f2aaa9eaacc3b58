"""Whether another scale would suit the outcome better, and which."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from sp_notebook.checks._evidence import Evidence, varying
from sp_notebook.checks._finding import NOTE, Finding, graded
from sp_notebook.design._experiment import treatment_name
from sp_notebook.design._names import words_of
from sp_notebook.design._scale import TRANSFORMS
from sp_notebook.inference._layout import Array
from sp_notebook.inference._residual_tests import spread_trend
from sp_notebook.inference._stratum_errors import Errors, Stratum

_MATTERS = 1.4  # times the spread
_EVEN = 2.0  # a trend of fewer standard errors than this is none
_FAR = 5.0  # standard errors; no transform is called for by an interval that reaches a limit from so far
_PERCENT = {"percent", "percentage", "pct", "perc"}


@dataclass(frozen=True, eq=False)
class _Scales:
    evidence: Evidence

    @cached_property
    def shown(self) -> Array:
        """The outcome of `experiment.rows`, on the user's scale."""
        experiment = self.evidence.experiment
        rows, _, y = experiment.rows
        if experiment.row_shown is not None:
            return experiment.row_shown[rows]
        return np.where(np.abs(y + experiment.offset) > experiment.noise, y + experiment.offset, 0.0)

    @cached_property
    def top(self) -> float:
        """The largest value possible. Only a total, a name, or values that nearly fill 0 to 1 suggest one."""
        experiment, largest = self.evidence.experiment, self.shown.max()
        if experiment.scale.total is not None or 0.8 < largest <= 1:
            return 1.0
        percent = "%" in experiment.outcome or _PERCENT & {*words_of(experiment.outcome)}
        return 100.0 if percent and 50 < largest <= 100 else np.inf

    def trend(self, errors: Errors, middle: bool = False) -> tuple[float, float]:
        """With the fitted value, or with its nearness to the `middle` of the range: the clearer of two tests."""

        def score(stratum: Stratum) -> Array:
            fitted = stratum.fitted + self.evidence.experiment.offset
            return fitted * (self.top - fitted) if middle else stratum.fitted

        strata, scores = list(varying(errors).values()), score(errors.deviations)
        if not strata:
            return 0.0, 1.0
        trends = spread_trend(strata, list(map(score, strata))), spread_trend([errors.deviations_for(scores)], [scores])
        return max(trends, key=lambda trend: abs(trend[0]))

    @cached_property
    def without_worst(self) -> Errors:
        """One slip raises both a fitted value and a residual, so an outlying row is replaced by its fit."""
        evidence, last = self.evidence, self.evidence.errors.strata[-1]
        worst = list(evidence.outliers.get(len(evidence.errors.strata) - 1, ()))[:1]
        if not worst:
            return evidence.errors
        values = evidence.experiment.rows[2].copy()
        values[worst] -= last.residuals[worst] / last.share[worst]
        return evidence.split(values)

    def best(self, bounded: bool) -> str | None:
        """The first transform that suits the values and leaves an even spread, or else the nearest to that."""
        scale, shown = self.evidence.experiment.scale, self.shown
        if shown.min() < 0:
            return None
        if bounded:
            counted = scale.total is not None or self.top == 100
            return "logit" if counted or TRANSFORMS["logit"].allowed(shown).all() else "arcsine"
        names, trends = ("log", "sqrt") if shown.min() > 0 else ("sqrt", "log1p"), {}
        for name in names:
            values = TRANSFORMS[name].forward(shown)
            trends[name] = max(abs(self.trend(self.evidence.split(values - values.mean()))[0]), _EVEN)
            if trends[name] == _EVEN:
                break
        return min(trends, key=trends.__getitem__)

    def advice(self, bounded: bool) -> dict[str, Any]:
        name = self.best(bounded)
        name = None if name == self.evidence.experiment.scale.transform else name
        return {"transform": name, "total": 100 if name and bounded and self.top == 100 else None}

    def spread(self) -> Finding | None:
        experiment, errors = self.evidence.experiment, self.without_worst
        bounded, transformed = self.top < np.inf and self.shown.min() >= 0, bool(experiment.scale.transform)
        trends = {"grows": self.trend(errors)}
        if bounded and not transformed:
            trends["middle"] = self.trend(errors, middle=True)
        elif transformed:
            trends["falls"] = -trends["grows"][0], 1 / max(trends["grows"][1], 1e-9)
        how = max(trends, key=lambda name: trends[name][0] + 0.5 * (name == "middle"))
        p, times = float(special.ndtr(-trends[how][0])) * len(trends), trends[how][1]
        if p >= NOTE or times < _MATTERS:
            return None
        facts = {"times": min(times, 1000), **self.advice(bounded and (how == "middle" or transformed))}
        return Finding(graded(p), f"spread {how}", facts)

    def limits(self) -> Finding | None:
        """A warning needs a mean that is near a limit, and a limit that is sure: of counts, or of a stated total."""
        experiment, means = self.evidence.experiment, self.evidence.analysis.answer.means
        if experiment.scale.transform or self.shown.min() < 0:
            return None
        mean, low, high = (means[name].to_numpy() for name in ("mean", "conf_low", "conf_high"))
        beyond = np.nan_to_num(np.maximum(-low, high - self.top), nan=-1.0)
        if beyond.max() <= 1e-9 * experiment.spread:
            return None
        worst, above = int(beyond.argmax()), bool((high > self.top).any())
        errors = (np.minimum(mean, self.top - mean) / means["std_error"])[beyond > 0].min()  # from the limit
        near, bounded = errors < 2, above or experiment.scale.total is not None
        facts = {
            "treatment": treatment_name(experiment.factors, worst), "low": low[worst], "high": high[worst],
            "wide": not near, "limit": f"0 to {self.top:g}" if above else "0 or more",
            **(self.advice(bounded) if errors < _FAR else {"transform": None, "total": None}),
        }  # fmt: skip
        sure = experiment.scale.total is not None or self.top == 100 or np.allclose(self.shown, self.shown.round(), 0)
        return Finding("warning" if near and sure else "note", "out of range", facts)


def scale(evidence: Evidence) -> Finding:
    scales = _Scales(evidence)
    spread = scales.spread()
    if spread and spread.verdict == "warning":
        return spread
    limits = scales.limits()
    return (limits if limits and limits.verdict == "warning" else spread or limits) or Finding("ok", "scale suits")
