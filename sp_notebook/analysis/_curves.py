"""The response to a dose: a curve for each level of other factors, and the tables that describe them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _arguments
from sp_notebook._arrays import Array
from sp_notebook._audience import either
from sp_notebook._code import setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._answer import Answer, columns_of_tests, labelled
from sp_notebook.analysis._dose_curve import POWERS, DoseCurve, DoseMeans, replication_of
from sp_notebook.analysis._margins import Margins
from sp_notebook.analysis._optimum import Optimum, dose_for, optimum
from sp_notebook.design._amounts import lies_on_a_scale
from sp_notebook.design._design import Columns
from sp_notebook.design._factor import Factor
from sp_notebook.design._options import checked_price_ratio
from sp_notebook.design._unmeasured import settings_of
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._curve_shapes import LINEAR, QUADRATIC, SHAPES
from sp_notebook.inference._intervals import Test
from sp_notebook.text._words import counted, quoted

LACK_OF_FIT, ALL = "lack of fit", "all"
_TEST_COLUMNS = ["source", *Test._fields]


@dataclass(frozen=True, eq=False)
class DoseResponse:
    """`groups` and `curves` have an entry for each combination of the `by` factors. A curve is None if none fits."""

    answer: Answer
    margins: Margins
    groups: Sequence[DoseMeans]
    curves: Sequence[DoseCurve | None]
    chosen: bool  # whether the shapes were chosen from the data
    price_ratio: float

    @property
    def factor(self) -> Factor:
        return self.margins.factor

    @property
    def is_time(self) -> bool:
        """Nobody can choose a time or a depth of measurement, so it has no optimum."""
        return self.factor.name in settings_of(self.answer.experiment.design)

    def levels_of(self, group: int) -> list[str]:
        """The group's level of each `by` factor, as a person would say it."""
        return [factor.spoken[at] for factor, at in self.margins.places(group)]

    @property
    def order(self) -> list[int]:
        """The groups, in the natural order of their levels."""
        return sorted(range(len(self.groups)), key=self.margins.ranks)

    def left_out(self, group: int) -> list[str]:
        """The doses at which the group has no mean."""
        factor, kept = self.factor, self.groups[group].doses
        assert factor.line is not None
        return [factor.spoken[at] for at in factor.order if factor.line.places[at] not in kept]

    @property
    def terms(self) -> set[Term]:
        """Those that the curves describe: the dose, and its interactions with the `by` factors."""
        axis, *others = map(self.answer.grid.axis, (self.factor.name, *self.margins.by_names))
        return {term for term in self.answer.grid.terms.values() if axis in term and {*term} <= {axis, *others}}

    @property
    def averaged_over(self) -> tuple[str, ...]:
        """The factors that change the dose's effect, but are not among `by`."""
        others = {axis for term in terms_with_evidence(self.answer, self.factor.name) for axis in term}
        names = (self.answer.grid.factors[axis].name for axis in sorted(others))
        return tuple(name for name in names if name not in (self.factor.name, *self.margins.by_names))

    @property
    def shows_an_effect(self) -> bool:
        """Whether there is evidence for one of `terms`, and some curve that shows it."""
        found = self.terms.intersection(terms_with_evidence(self.answer, self.factor.name))
        return bool(found) and any(curve and curve.shows_a_trend for curve in self.curves)

    def _stacked(self, tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
        """A table for each group, under one another and led by the `by` factors."""
        lengths = [len(table) for table in tables]
        whole = pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)
        groups = np.repeat(np.arange(len(tables)), lengths)
        by = {name: [levels[group] for group in groups] for name, levels in self.margins.labels(1).items()}
        return labelled(by, dict(whole.items()))

    @cached_property
    def tested_curves(self) -> list[DoseCurve]:
        """Whose lack of fit is given: each group's own, or where none fits a parabola, or for three doses a line."""
        each = zip(self.groups, self.curves, strict=True)
        return [curve or data.curve(QUADRATIC if len(data.doses) > 3 else LINEAR) for data, curve in each]

    @cached_property
    def tests_by_group(self) -> list[pd.DataFrame]:
        """The polynomial contrasts in turn, and then a curve's lack of fit, which includes those it does not follow."""
        tables = []
        for data, curve in zip(self.groups, self.tested_curves, strict=True):
            found = data.trend_tests
            each = zip(POWERS, found.statistic, found.df, found.p_value, strict=False)
            tests = {power: Test(t**2, np.ones(()), df, p_value) for power, t, df, p_value in each}
            if rest := curve.lack_of_fit:
                tests[LACK_OF_FIT] = rest
            tables.append(pd.DataFrame({"source": list(tests), **columns_of_tests(tests.values())}))
        return tables

    @cached_property
    def tests(self) -> pd.DataFrame:
        return self._stacked(self.tests_by_group)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Whether the groups' curves differ: in each polynomial contrast, in what those leave, and in all at once."""
        shared = [dose for dose in self.groups[0].doses if all(dose in data.doses for data in self.groups)]
        if len(self.groups) < 2 or len(shared) < 2:
            return pd.DataFrame(columns=_TEST_COLUMNS)
        kept = [np.isin(data.doses, shared) for data in self.groups]
        margins = np.array([data.margins[own] for data, own in zip(self.groups, kept, strict=True)])
        replication = np.sum([data.replication[own] for data, own in zip(self.groups, kept, strict=True)], axis=0)
        trends = DoseMeans(self.answer, np.array(shared), margins.mean(0), replication).trends
        gaps = margins[1:] - margins[0]
        parts = {**dict(zip(POWERS, trends[:, None], strict=False)), LACK_OF_FIT: trends[len(POWERS) :], ALL: trends}
        tests = {name: self.answer.fit.test(np.concatenate(own @ gaps)) for name, own in parts.items() if len(own)}
        return pd.DataFrame({"source": list(tests), **columns_of_tests(tests.values())})

    @cached_property
    def optima(self) -> list[Optimum]:
        if self.is_time:
            return [Optimum("time")] * len(self.curves)
        return self._each(lambda curve: optimum(curve, self.price_ratio, self.chosen))

    def doses_for(self, response: float) -> list[Optimum]:
        """For each group, the dose at which its curve passes a response on the user's scale."""
        level = self.answer.grid.scale.to_analysed(_arguments.number("response", response))
        return self._each(lambda curve: dose_for(curve, level, self.chosen))

    @cached_property
    def halfway_doses(self) -> list[Optimum]:
        """For each group, the dose at which a proportion passes 50%."""
        return self.doses_for(0.5)

    def _each(self, find: Callable[[DoseCurve], Optimum]) -> list[Optimum]:
        return [find(curve) if curve else Optimum("lack of fit") for curve in self.curves]

    def table_of(self, doses: Sequence[Optimum]) -> pd.DataFrame:
        """[by], dose, conf_low, conf_high, response and status."""
        columns = ["dose", "conf_low", "conf_high", "response", "status"]
        return self._stacked([pd.DataFrame([vars(own)], columns=columns) for own in doses])

    @cached_property
    def optimum(self) -> pd.DataFrame:
        return self.table_of(self.optima)

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """On the scale analysed."""
        columns, tables = ["shape", "term", "estimate", "std_error", "df", "conf_low", "conf_high", "r_squared"], []
        for curve in self.curves:
            own: dict[str, Any] = {}
            if curve:
                names = [f"b{power}" for power in range(curve.shape.parameters)] if curve.shape.degree else [*"abk"]
                own = {"shape": curve.shape.name, "term": names, "r_squared": curve.r_squared}
                own |= curve.coefficients.columns(self.answer.alpha)
            tables.append(pd.DataFrame(own, columns=columns))
        return self._stacked(tables)

    @cached_property
    def means(self) -> pd.DataFrame:
        """The means that the curves were fitted to, on the user's scale."""
        return self._stacked(
            [self._shown(data.doses, data.estimates.columns(self.answer.alpha)) for data in self.groups]
        )

    def predictions(self, doses: Array) -> pd.DataFrame:
        """Each curve at these doses, on the user's scale. Blank where no shape fits."""
        tables, blank = [], dict.fromkeys(("estimate", "conf_low", "conf_high"), np.full(len(doses), np.nan))
        for data, curve in zip(self.groups, self.curves, strict=True):
            table = self._shown(doses, curve.band(doses) if curve else blank)
            tables.append(table.assign(extrapolated=(doses < data.doses[0]) | (doses > data.doses[-1])))
        return self._stacked(tables)

    def _shown(self, doses: Array, numbers: dict[str, Array]) -> pd.DataFrame:
        names = {"response": "estimate", "conf_low": "conf_low", "conf_high": "conf_high"}
        return pd.DataFrame(
            {"dose": doses} | {new: self.answer.grid.scale.back(numbers[old]) for new, old in names.items()}
        )


def terms_with_evidence(answer: Answer, factor: str) -> list[Term]:
    """The significant terms that hold this factor, the clearest first."""
    axis, tests = answer.grid.axis(factor), zip(answer.tests["p_value"], answer.grid.terms.values(), strict=True)
    return [term for _, term in sorted((p, term) for p, term in tests if axis in term and p < answer.alpha)]


def shape_setting(factor: str, shape: str, in_analysis: bool) -> str:
    """How the reader asks for a shape: of `analyze`, or of `Result.curve`. It reads on from the word 'give'."""
    if not in_analysis:
        return f"shape={shape!r}"
    return either(setting("curves", {factor: shape}), f"'{shape}' as the answer to “Show '{factor}' as”")


def dose_response(
    answer: Answer,
    factor: str,
    by: Columns | None = None,
    shape: str | None = None,
    price_ratio: float = 0.0,
    in_analysis: bool = False,
) -> DoseResponse:
    """Fit a curve of this shape, or of the simplest that fits, to the factor's means within each level of `by`.

    `in_analysis` says that the curve was asked of `analyze`, whose way of giving a shape an error must then use.
    """
    margins = Margins(answer.experiment, factor, by)
    own = margins.factor
    if own.line is None or not lies_on_a_scale(own):
        raise SplitPlotError(
            f"A curve needs levels that are amounts or dates, and '{own.name}' has {quoted(own.labels)}. Recode them "
            "as numbers, or compare them instead."
        )
    price_ratio = checked_price_ratio(price_ratio)
    asked = None if shape is None else SHAPES[_arguments.choice("shape", shape, SHAPES)]
    groups = [_dose_means(answer, np.array(own.line.places, float), weights) for weights in margins.weights]
    fewest, needed = min(len(data.doses) for data in groups), asked.parameters if asked else 3
    if fewest < needed:
        what = f"A {asked.name} curve needs" if asked else "Choosing a shape needs"
        simpler = shape_setting(own.name, POWERS[min(fewest, len(POWERS)) - 2], in_analysis)
        way_out = f"Give {simpler}, or compare the means instead." if fewest > 1 else "Compare the means instead."
        raise SplitPlotError(
            f"{what} {needed} doses, and '{own.name}' has {counted(fewest, 'dose')} with a mean. {way_out}"
        )
    curves = [data.curve(asked) if asked else data.chosen() for data in groups]
    return DoseResponse(answer, margins, groups, curves, asked is None, price_ratio)


def _dose_means(answer: Answer, doses: Array, weights: Array) -> DoseMeans:
    """A dose is left out if its mean needs a treatment that cannot be used."""
    order = [at for at in np.argsort(doses) if answer.fit.usable[weights[at] != 0].all()]
    return DoseMeans(answer, doses[order], weights[order], replication_of(answer, weights[order]))
