"""What a curve shows, in sentences that a page and a report share."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sp_notebook.analysis._curves import DoseResponse
from sp_notebook.analysis._dose_curve import DoseCurve, DoseMeans
from sp_notebook.analysis._optimum import Optimum
from sp_notebook.display._numbers import NumberStyle, to_precision
from sp_notebook.display.words import _scales
from sp_notebook.inference._curve_shapes import CUBIC, LINEAR, Shape
from sp_notebook.text._message import Message, numeral, say


def dose_label(response: DoseResponse, name: str | None = None) -> str:
    """The factor's `name`, with what x counts if its levels are dates or months."""
    factor = response.factor
    assert factor.line is not None
    if factor.line.unit == "unit":
        return name or factor.name
    first = factor.spoken[int(np.argmin(factor.line.places))]
    return say(f"curve.{factor.line.unit}s_after", factor=name or factor.name, first=first)


def dose_style(response: DoseResponse) -> NumberStyle:
    """For an estimated dose: to about a thousandth of the range tried."""
    return to_precision([max(data.span for data in response.groups) / 30])


def response_style(response: DoseResponse) -> NumberStyle:
    """For a height on the user's scale: as precise as the means are."""
    back, means = response.answer.grid.scale.back, [data.estimates for data in response.groups]
    return to_precision(np.concatenate([back(own.estimate + own.std_error) - back(own.estimate) for own in means]))


def has_halfway_dose(response: DoseResponse) -> bool:
    """Whether the outcome is a binomial proportion, for which the dose that gives 50% is told."""
    family = response.answer.grid.scale.family
    return bool(family and family.bounded)


def _ends_told(found: Optimum, data: DoseMeans) -> tuple[float, float]:
    """The ends of a dose's interval. One far outside the doses tried, or below zero, says nothing and is infinite."""
    least = data.doses[0] - data.span / 2
    if data.doses[0] >= 0:
        least = max(least, 0)
    return (
        -math.inf if found.conf_low < least else found.conf_low,
        math.inf if found.conf_high > data.doses[-1] + data.span / 2 else found.conf_high,
    )


def bounds(found: Optimum, data: DoseMeans, style: NumberStyle) -> Message:
    """'120 to 180', 'at least 120' or 'at most 180'."""
    low, high = _ends_told(found, data)
    if math.isfinite(low) and math.isfinite(high):
        return Message("words.span", low=style(low), high=style(high))
    if math.isfinite(low):
        return Message("curve.at_least", low=style(low))
    return Message("curve.at_most", high=style(high)) if math.isfinite(high) else Message("curve.unbounded")


@dataclass(frozen=True, eq=False)
class CurveWords:
    """The sentences on one group's curve. A page has its names `in_quotes`, to be set in bold."""

    response: DoseResponse
    group: int
    in_quotes: bool = False

    @property
    def data(self) -> DoseMeans:
        return self.response.groups[self.group]

    @property
    def curve(self) -> DoseCurve | None:
        return self.response.curves[self.group]

    def _name(self, name: str) -> str:
        return f"'{name}'" if self.in_quotes else name

    @property
    def levels(self) -> list[Message]:
        """The group's level of each `by` factor, such as 'variety a'."""
        each = zip(self.response.margins.by, self.response.levels_of(self.group), strict=True)
        return [Message("words.level", factor=factor.name, level=self._name(level)) for factor, level in each]

    def sentences(self, averaged_over: tuple[str, ...] = (), brief: bool = False) -> Iterator[Message]:
        """The curve's course, and its optimum. `brief` leaves out that a flat or falling line has none."""
        if self.levels:
            yield Message("curve.within", levels=self.levels, clause=self.course())
        elif averaged_over:
            yield Message("curve.averaged", others=[*map(self._name, averaged_over)], clause=self.course())
        else:
            yield Message("curve.sentence", clause=self.course())
        if self.curve and self.curve.lacks_fit:
            yield Message("curve.lacks_fit")
        elif self.curve:
            yield from (Message("curve.sentence", clause=clause) for clause in self.doses(brief))
        if rivals := rivals_of(marked_doses(self.response)[self.group]):
            yield Message("curve.rival", shapes=[Message(f"shape.{shape.name}") for shape in rivals])
        if lost := self.response.left_out(self.group):
            yield Message("curve.left_out", factor=self._name(self.response.factor.name), levels=lost)

    def course(self) -> Message:
        """A clause on the curve's shape, and its height at the lowest and the highest dose."""
        experiment, curve, doses = self.response.answer.experiment, self.curve, self.data.doses
        trait, mean = self._name(experiment.outcome), _scales.kind_of_mean(experiment)
        subject = trait if self.in_quotes and mean.key == "mean.mean" else Message("curve.of", mean=mean, trait=trait)
        facts = {"subject": subject, "factor": dose_label(self.response, self._name(self.response.factor.name))}
        if curve is None:
            return Message("curve.none_fits", **facts)
        if not (curve.shows_a_trend or curve.lacks_fit or self.response.optima[self.group].status == "found"):
            return Message("curve.flat", **facts)
        heights = experiment.scale.back(curve.fitted.value(np.linspace(0, 1, 101)))
        steps, style = np.diff(heights), response_style(self.response)
        key = "rises" if (steps >= 0).all() else "falls" if (steps <= 0).all() else "turns"
        shape = Message(f"shape.{curve.shape.name}")
        if scale := experiment.scale.tested_on:
            shape = Message("curve.on_scale", shape=shape, scale=Message(f"scale.{scale}"))
        ends = {"first": style(heights[0]), "last": style(heights[-1])}
        ends |= {"lowest": numeral(doses[0], ".10g"), "highest": numeral(doses[-1], ".10g")}
        course = Message("curve.misfit" if curve.lacks_fit else f"curve.{key}", shape=shape, **facts, **ends)
        slope = None if curve.lacks_fit else self.slope()
        return Message("curve.with_slope", course=course, slope=slope) if slope else course

    def slope(self) -> Message | None:
        """A straight line's change for one unit of the dose, if that is on the user's scale and has an interval."""
        answer, curve = self.response.answer, self.curve
        if curve is None or curve.shape is not LINEAR or not answer.grid.scale.is_linear:
            return None
        found = {name: float(own[1]) for name, own in curve.coefficients.columns(answer.alpha).items()}
        if math.isnan(found["conf_low"]):
            return None
        style = to_precision([found["std_error"]])
        slope, low, high = (style(found[name]) for name in ("estimate", "conf_low", "conf_high"))
        return Message("curve.slope", slope=slope, low=low, high=high, level=1 - answer.alpha)

    def doses(self, brief: bool = False) -> Iterator[Message]:
        """Clauses on the dose for 50% of a proportion, and on the optimum or why there is none."""
        response, best = self.response, self.response.optima[self.group]
        wanted = best.status == "found" or response.price_ratio > 0
        if has_halfway_dose(response):
            half = response.halfway_doses[self.group]
            if half.status == "found":
                yield Message("optimum.half", **self._located(half))
            else:
                yield Message("optimum.half_undetermined" if half.status == "undetermined" else "optimum.half_outside")
            if not wanted:
                return
        goes_without_saying = self.curve and self.curve.shape is LINEAR and best.status != "above"
        if not response.is_time and (wanted or not (brief and goes_without_saying)):
            yield self._optimum(best)

    def _optimum(self, best: Optimum) -> Message:
        price, doses, curve = self.response.price_ratio, self.data.doses, self.curve
        assert curve is not None
        if best.status == "found":
            key = "economic" if price else "maximum" if curve.shape.degree else "plateau"
            return Message(f"optimum.{key}", price=price, **self._located(best))
        if best.status in ("minimum", "no maximum", "lack of fit"):
            return Message(f"optimum.{best.status.replace(' ', '_')}")
        clause = Message(f"optimum.{best.status}_{'economic' if price else 'maximum'}", price=price)
        if best.status == "above" and curve.shape is not CUBIC and doses[0] < best.conf_low < doses[-1]:
            low, level = dose_style(self.response)(best.conf_low), 1 - self.response.answer.alpha
            return Message("optimum.at_least", clause=clause, low=low, level=level)
        return clause

    def _located(self, found: Optimum) -> dict[str, Message | str]:
        """The facts of a dose that was found: itself, the response there, and its interval."""
        style, doses, level = dose_style(self.response), self.data.doses, 1 - self.response.answer.alpha
        told = bounds(found, self.data, style)
        if (doses[0] <= found.conf_low and found.conf_high <= doses[-1]) or math.isnan(found.conf_low):
            interval = Message("curve.interval", level=level, bounds=told)
        elif told.key in ("curve.at_least", "curve.at_most"):
            interval = Message(f"{told.key}_only", level=level, **told.facts)
        else:
            interval = Message("curve.interval_beyond", level=level, bounds=told)
        return {
            "dose": style(found.dose),
            "response": response_style(self.response)(found.response),
            "interval": interval,
        }


def words_by_group(response: DoseResponse, in_quotes: bool = False) -> list[CurveWords]:
    """The words of each group, in the natural order of the `by` factors' levels."""
    return [CurveWords(response, group, in_quotes) for group in response.order]


def caption(response: DoseResponse) -> str:
    """What the figure of these curves shows, with error bars of one standard error."""
    experiment, factors = response.answer.experiment, [response.factor.name, *response.margins.by_names]
    facts = {"means": _scales.kind_of_mean(experiment, 2), "trait": _scales.outcome_label(experiment)}
    sentences = [say("curve.figure", factors=factors, **facts)]
    if any(response.curves):
        sentences.append(say("curve.figure_band", level=1 - response.answer.alpha))
    if any(own.status == "found" for own in marked_doses(response)):
        sentences.append(say("curve.figure_marked", dose=marked_name(response)))
    return " ".join(sentences)


def _marks_halfway(response: DoseResponse) -> bool:
    return has_halfway_dose(response) and not any(own.status == "found" for own in response.optima)


def marked_doses(response: DoseResponse) -> list[Optimum]:
    """For each group, the dose that a figure and a table single out: the optimum, or else a proportion's 50%."""
    return response.halfway_doses if _marks_halfway(response) else response.optima


def rivals_of(dose: Optimum) -> tuple[Shape, ...]:
    """The other shapes that widen the interval told for a dose. None is told unless the dose was found."""
    return dose.rivals if dose.status == "found" else ()


def has_rivals(response: DoseResponse) -> bool:
    """Whether other shapes widen the interval of any of the `marked_doses`."""
    return any(map(rivals_of, marked_doses(response)))


def marked_name(response: DoseResponse) -> Message:
    """What `marked_doses` are."""
    if _marks_halfway(response):
        return Message("optimum.name_half")
    return Message("optimum.name_economic" if response.price_ratio else "optimum.name_maximum")
