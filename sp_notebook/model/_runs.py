"""The runs of a regression, made or planned: each factor's settings, and the units. They need no outcome."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _limits
from sp_notebook._arrays import Array
from sp_notebook._audience import REGRESSION_LABELS, either
from sp_notebook._code import setting
from sp_notebook._errors import SplitPlotError
from sp_notebook.design import _validation
from sp_notebook.design._codes import Coded, combine, distinct_units, joint
from sp_notebook.design._coding import code_columns
from sp_notebook.design._design import Design, Names
from sp_notebook.design._factor import Factor
from sp_notebook.design._unit_codes import nested_units
from sp_notebook.inference._regression import stratum_of
from sp_notebook.reading._labels import as_number, label
from sp_notebook.text._message import Message, WordedNotice, noted
from sp_notebook.text._words import quoted

Points = Mapping[str, Array]  # for each factor its numbers, or for a categorical one the indices of its levels

WHOLE_PLOT = "whole plot"
_SIGNS = {"-": -1.0, "−": -1.0, "–": -1.0, "0": 0.0, "+": 1.0}


def sum_coding(levels: int, reference: int) -> Array:
    """(levels, levels - 1). A coefficient is then a level's distance from the average of the levels."""
    coding = np.delete(np.eye(levels), reference, 1)
    coding[reference] = -1
    return coding


@dataclass(frozen=True, eq=False)
class Setting:
    """A factor. A numeric one is coded from -1 at the lowest value tried to 1 at the highest."""

    factor: Factor
    numbers: Array | None  # of each level, unless it is categorical

    @property
    def levels(self) -> int:
        """The number of levels that were tried."""
        return len(self.factor.levels)

    @property
    def width(self) -> int:
        """The number of coded columns."""
        return self.levels - 1 if self.numbers is None else 1

    @cached_property
    def values(self) -> Array:
        """Each level as `Points` holds it."""
        return np.arange(self.levels) if self.numbers is None else self.numbers

    @cached_property
    def centre(self) -> float:
        """The value that is coded as 0."""
        return 0.0 if self.numbers is None else float(self.numbers.min() / 2 + self.numbers.max() / 2)

    @cached_property
    def half_range(self) -> float:
        """The distance that is coded as 1."""
        return 1.0 if self.numbers is None else float(self.numbers.max() / 2 - self.numbers.min() / 2)

    def coded(self, values: Array) -> Array:
        """(points, width): the values on the coded scale."""
        if self.numbers is None:
            return sum_coding(self.levels, self.factor.reference)[values.astype(int)]
        return ((values - self.centre) / self.half_range)[:, None]

    def value_of(self, level: Any) -> float:
        """A level, or any number of a numeric factor, as `Points` holds it."""
        if self.numbers is not None and (number := as_number(label(level))) is not None:
            return number
        return float(self.values[self.factor.index(level)])

    def level_at(self, value: float) -> Any:
        """The level, as the table has it, for a value as `Points` holds it."""
        tried = np.flatnonzero(np.abs(self.values - value) <= 1e-9 * self.half_range)
        return self.factor.levels[tried[0]] if len(tried) else float(value)


@dataclass(frozen=True, eq=False)
class Runs:
    """N runs. Groupings give each a code from 0 up."""

    settings: dict[str, Setting]  # those of coarser strata first
    points: Points
    block: Array
    units: tuple[Array, ...]  # the coarsest first
    strata: tuple[str, ...]  # a name for each unit, and one for the rows

    def __len__(self) -> int:
        return len(self.block)

    @property
    def blocks(self) -> int:
        """The number of blocks, which is 1 if there were none."""
        return int(self.block.max()) + 1

    @cached_property
    def stage(self) -> dict[str, int]:
        """The stratum of each factor."""
        return {name: stratum_of(s.coded(self.points[name]), self.units) for name, s in self.settings.items()}

    def treatments(self, names: Collection[str]) -> Array:
        """A code for each combination of these factors that was run."""
        codes = [np.unique(self.points[name], return_inverse=True)[1] for name in names]
        return combine(codes, [self.settings[name].levels for name in names])[0].astype(np.intp)

    def two_level(self, names: Collection[str]) -> bool:
        """Whether these factors have two levels each, apart from centre points shared by several of them."""
        others = [name for name in names if self.settings[name].levels > 2]
        if any(self.settings[name].numbers is None or self.settings[name].levels > 3 for name in others):
            return False
        sizes = np.abs([self.settings[name].coded(self.points[name])[:, 0] for name in others])
        return not others or (len(others) > 1 and np.allclose(sizes, sizes[0].round()))


def code_runs(
    frame: pd.DataFrame, layout: Design, factors: Names, categorical: Names
) -> tuple[Runs, list[WordedNotice]]:
    """The rows as runs in the blocks and units of `layout`, and what was changed on the way."""
    if len(factors) > _limits.REGRESSION_FACTORS:
        raise SplitPlotError(
            f"There are {len(factors):,} factors, and the limit is {_limits.REGRESSION_FACTORS}. Name those that were "
            "varied on purpose as factors."
        )

    columns, notices = code_columns(frame, dict.fromkeys(sum(layout.units, layout.block + layout.whole_plot) + factors))
    if any(coded.blanks for coded in columns.values()):
        _validation.refuse_blank_labels(columns, lambda row: f"row {frame.index[row]}")

    def grouping(by: Sequence[str]) -> Array:
        return joint(by, columns)[0].astype(np.intp) if by else np.zeros(len(frame), np.intp)

    block, plot = grouping(layout.block), grouping(layout.block + layout.whole_plot)
    groupings = {WHOLE_PLOT: plot} if layout.whole_plot else {}
    if groupings and plot.max() > grouping(layout.whole_plot).max():
        notices.append(noted(Message("coding.restarts", columns=layout.whole_plot)))
    groupings |= {unit.name: grouping(sorted(unit.columns)) for unit in nested_units(layout, columns, plot)[1:]}
    if lone := [name for name, unit in groupings.items() if unit.max() == block.max()]:
        raise SplitPlotError(
            f"There is only one {lone[0]}{' in each block' if block.any() else ''}. Check the columns that identify "
            f"it, or give {setting('whole_plot', [], REGRESSION_LABELS)} if every run was set afresh."
        )
    units, of_rows = distinct_units(groupings)
    if WHOLE_PLOT in of_rows:
        notices.append(noted(Message("coding.ordinary_regression")))
    order = sorted(factors, key=lambda name: stratum_of(columns[name].codes.astype(float), [*units.values()]))
    settings = {name: _setting(frame[name], columns[name], name in categorical) for name in order}
    points = {name: settings[name].values[columns[name].codes] for name in factors}
    strata = (*units, "sub-plot" if len(units) == 1 else "run")
    return Runs(settings, points, block, tuple(units.values()), strata), notices


def _setting(column: pd.Series, coded: Coded, categorical: bool) -> Setting:
    factor = Factor.from_coded(str(column.name), coded)
    if len(factor.levels) < 2:
        raise SplitPlotError(
            f"The factor '{factor.name}' is '{factor.labels[0]}' in every row with an outcome, so it has no effect to "
            "estimate. Leave it out."
        )
    if categorical:
        return Setting(factor, None)
    if set(factor.labels) <= set(_SIGNS) and len({_SIGNS[text] for text in factor.labels}) == len(factor.labels):
        return Setting(factor, np.array([_SIGNS[text] for text in factor.labels]))
    if isinstance(column.dtype, pd.CategoricalDtype):
        return Setting(factor, None)
    odd = [text for text in factor.labels if (number := as_number(text)) is None or abs(number) > 1e30]
    if odd and len(factor.labels) > 2 * len(odd):
        raise SplitPlotError(
            f"The factor '{factor.name}' holds numbers, but also {quoted(odd)}. Correct that"
            + either(
                f", or give {setting('categorical', factor.name)} to take each value as a level.", " in the table."
            )
        )
    return Setting(factor, None if odd or factor.numbers is None else np.array(factor.numbers))
