"""The response to a dose: a curve for each level of other factors, and the tables that describe them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _arguments
from sp_notebook._arrays import Array
from sp_notebook._code import argument, setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.analysis._answer import Answer, labelled
from sp_notebook.analysis._dose_curve import POWERS, DoseCurve, DoseMeans
from sp_notebook.analysis._margins import Margins
from sp_notebook.analysis._optimum import Optimum, dose_for, optimum
from sp_notebook.design._design import Columns
from sp_notebook.design._factor import Factor
from sp_notebook.design._unmeasured import settings_of
from sp_notebook.inference._curve_shapes import SHAPES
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

    def _stacked(self, tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
        """A table for each group, under one another and led by the `by` factors."""
        lengths = [len(table) for table in tables]
        whole = pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)
        by = {name: [own for own, n in zip(levels, lengths, strict=True) for _ in range(n)]
              for name, levels in self.margins.labels(1).items()}  # fmt: skip
        return labelled(by, dict(whole.items()))

    @cached_property
    def tests(self) -> pd.DataFrame:
        """The polynomial contrasts in turn, and the curve's lack of fit; where none fits, the fullest one's tried."""
        tables = []
        for data, curve in zip(self.groups, self.curves, strict=True):
            found = data.contrasts(data.trends[: len(POWERS)])
            rows = [*zip(POWERS, found.statistic**2, np.ones(len(POWERS)), found.df, found.p_value, strict=False)]
            if rest := (curve or data.curve(SHAPES[POWERS[len(data.doses) > 3]])).lack_of_fit:
                rows.append((LACK_OF_FIT, *map(float, rest)))  # type: ignore[arg-type]
            tables.append(pd.DataFrame(rows, columns=_TEST_COLUMNS))
        return self._stacked(tables)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Whether the groups' curves differ: in each polynomial contrast, in what those leave, and in all at once."""
        shared = [dose for dose in self.groups[0].doses if all(dose in data.doses for data in self.groups)]
        if len(self.groups) < 2 or len(shared) < 2:
            return pd.DataFrame(columns=_TEST_COLUMNS)
        kept = [np.isin(data.doses, shared) for data in self.groups]
        margins = np.array([data.margins[own] for data, own in zip(self.groups, kept, strict=True)])
        replication = np.sum([data.replication[own] for data, own in zip(self.groups, kept, strict=True)], axis=0)
        trends, gaps = (
            DoseMeans(self.answer, np.array(shared), margins.mean(0), replication).trends,
            margins[1:] - margins[0],
        )
        parts = {**dict(zip(POWERS, trends[:, None], strict=False)), LACK_OF_FIT: trends[len(POWERS) :], ALL: trends}
        tests = {name: self.answer.fit.test(np.concatenate(own @ gaps)) for name, own in parts.items() if len(own)}
        return pd.DataFrame([(name, *map(float, test)) for name, test in tests.items()], columns=_TEST_COLUMNS)

    @cached_property
    def optima(self) -> list[Optimum]:
        if self.is_time:
            return [Optimum("time")] * len(self.curves)
        return self._each(lambda curve: optimum(curve, self.price_ratio))

    def doses_for(self, response: float) -> list[Optimum]:
        """For each group, the dose at which its curve passes a response on the user's scale."""
        level = self.answer.grid.scale.to_analysed(_arguments.number("response", response))
        return self._each(lambda curve: dose_for(curve, level))

    def _each(self, find: Callable[[DoseCurve], Optimum]) -> list[Optimum]:
        return [find(curve) if curve else Optimum("lack of fit") for curve in self.curves]

    def table_of(self, doses: Sequence[Optimum]) -> pd.DataFrame:
        """[by], dose, conf_low, conf_high, response and status."""
        columns = ["dose", "conf_low", "conf_high", "response", "status"]
        return self._stacked([pd.DataFrame([asdict(own)], columns=columns) for own in doses])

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
            table = self._shown(doses, curve.at(doses).columns(self.answer.alpha) if curve else blank)
            tables.append(table.assign(extrapolated=(doses < data.doses[0]) | (doses > data.doses[-1])))
        return self._stacked(tables)

    def _shown(self, doses: Array, numbers: dict[str, Array]) -> pd.DataFrame:
        names = {"response": "estimate", "conf_low": "conf_low", "conf_high": "conf_high"}
        return pd.DataFrame(
            {"dose": doses} | {new: self.answer.grid.scale.back(numbers[old]) for new, old in names.items()}
        )


def dose_response(
    answer: Answer, factor: str, by: Columns | None = None, shape: str | None = None, price_ratio: float = 0.0
) -> DoseResponse:
    """Fit a curve of this shape, or of the simplest that fits, to the factor's means within each level of `by`."""
    margins = Margins(answer.experiment, factor, by)
    own = margins.factor
    if own.line is None or not own.line.unit:
        raise SplitPlotError(
            f"A curve needs levels that are amounts or dates, and '{own.name}' has {quoted(own.labels)}. Recode them "
            "as numbers, or compare them instead."
        )
    if _arguments.number("price_ratio", price_ratio) < 0:
        raise SplitPlotError(
            f"The price ratio is {price_ratio:g}, but a price cannot be negative. Give as {argument('price_ratio')} "
            "the price of one unit of the dose over that of one unit of the outcome, or 0 for the maximum."
        )
    asked = None if shape is None else SHAPES[_arguments.choice("shape", shape, SHAPES)]
    groups = [_dose_means(answer, np.array(own.line.places, float), weights) for weights in margins.weights]
    fewest, needed = min(len(data.doses) for data in groups), asked.parameters if asked else 3
    if fewest < needed:
        what = f"A {asked.name} curve needs" if asked else "Choosing a shape needs"
        simpler = setting("shape", POWERS[min(fewest, len(POWERS)) - 2])
        way_out = f"Give {simpler}, or compare the means instead." if fewest > 1 else "Compare the means instead."
        raise SplitPlotError(
            f"{what} {needed} doses, and '{own.name}' has {counted(fewest, 'dose')} with a mean. {way_out}"
        )
    curves = [data.curve(asked) if asked else data.chosen() for data in groups]
    return DoseResponse(answer, margins, groups, curves, asked is None, float(price_ratio))


def _dose_means(answer: Answer, doses: Array, weights: Array) -> DoseMeans:
    """A dose is left out if its mean needs a treatment that cannot be used."""
    order = [at for at in np.argsort(doses) if answer.fit.usable[weights[at] != 0].all()]
    return DoseMeans(answer, doses[order], weights[order], (weights[order] != 0) @ answer.experiment.treatment_rows)
