"""The checks that need only the residuals of each stratum, whether of a replicated experiment or a regression."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array, ratio
from sp_notebook.checks._finding import NOTE, WARN, Finding, graded
from sp_notebook.design._factor import Factor
from sp_notebook.design._response import Response
from sp_notebook.inference._residual_tests import bartlett, outlier_p, outlying, skewness
from sp_notebook.inference._stratum_errors import ErrorStrata, Stratum

#: A factor, the p-value of equal spread at its levels, each level's spread, and the test's part of the false alarms.
SpreadTest = tuple[Factor, float, Array, float]

_RETESTED = 6
_MATTERS = 1.5  # times the spread


class UnitWithRow(NamedTuple):
    """A unit that has no labels, known by its stratum and the name of one of its rows."""

    stratum: str
    row: str


def varying(errors: ErrorStrata) -> dict[int, Stratum]:
    """The strata that have residuals to look at, by their position."""
    return {index: stratum for index, stratum in enumerate(errors.strata) if stratum.variance > 0}


class StratumResiduals(ABC):
    """The residuals of the N rows that have an outcome."""

    def __init__(self, response: Response, row_names: pd.Index, rows: Array) -> None:
        """`rows` (N,) are their positions in the table."""
        self.response, self.row_names, self.rows = response, row_names, rows

    @property
    def balanced(self) -> bool:
        return False

    @abstractmethod
    def split(self, values: Array) -> ErrorStrata:
        """Any values (N,), divided between the fixed effects and the strata."""

    @abstractmethod
    def unit_name(self, stratum: Stratum, unit: int) -> str | UnitWithRow:
        """The labels, or else a row, by which a user can find a unit in the table."""

    @cached_property
    def errors(self) -> ErrorStrata:
        return self.split(self.response.analysed[self.rows] - self.response.offset)

    @cached_property
    def strata(self) -> dict[int, Stratum]:
        return varying(self.errors)

    @cached_property
    def outliers(self) -> dict[int, dict[int, float]]:
        """For each stratum, its units that stand out, the worst first, with p-values that allow for all the strata."""
        return {index: self._outliers(index) for index in self.strata}

    def _outliers(self, index: int) -> dict[int, float]:
        """Without balance the leverages are only rough, so the worst few are tested again with exact ones."""
        stratum, part = self.strata[index], self.errors.parts[index]
        found = outlying(stratum, NOTE / len(self.strata))
        retested = [] if self.balanced else list(found)[:_RETESTED]
        for unit in retested:
            own = self.split(1.0 * (stratum.unit == unit)).parts[index]
            explained = ratio((own @ part) ** 2, (own @ own) * (part @ part))
            found[unit] = max(found[unit], float(outlier_p(stratum, explained)))
        return {unit: p * len(self.strata) for unit, p in found.items() if p * len(self.strata) < NOTE}

    def stratum_table(self) -> pd.DataFrame:
        parts = dict(zip(self.errors.structure.names, self.errors.parts, strict=True))
        return self._by_row({"fitted": self.errors.fixed + self.response.offset, **parts})

    def _by_row(self, columns: dict[str, Array]) -> pd.DataFrame:
        return pd.DataFrame(columns, index=self.row_names[self.rows]).iloc[self.rows.argsort()]


def outliers(evidence: StratumResiduals) -> Finding:
    """The rows and units that stand out. An outlying row moves the units that hold it, so those are not named again."""
    rows = evidence.rows
    least, values, places, named = 1.0, [], [], np.zeros(len(rows), bool)
    for index, found in reversed(evidence.outliers.items()):
        stratum, units, least = evidence.strata[index], np.array(list(found), int), min([least, *found.values()])
        units = units[~np.isin(units, stratum.unit[named])]
        if len(stratum.first) == len(rows):
            values = list(zip(evidence.row_names[rows[units]], evidence.response.shown[rows[units]], strict=True))
        else:
            places += [evidence.unit_name(stratum, unit) for unit in units[:100]]
        named |= np.isin(stratum.unit, units)
    if not values + places:
        return Finding("ok", "no outliers")
    return Finding(graded(least), "outliers", {"rows": values, "plots": places})


def skew(evidence: StratumResiduals) -> Finding:
    """Whether the residuals of any stratum have a long tail."""
    tests = {stratum.name: skewness(stratum) for stratum in evidence.strata.values()}
    if not tests:
        return Finding("ok", "no residuals")
    facts = {"each": [(name, round(size, 1) + 0.0) for name, (_, size) in tests.items()]}
    verdict = graded(len(tests) * min((p for p, size in tests.values() if abs(size) > 0.7), default=1.0))
    return Finding(verdict, "symmetric" if verdict == "ok" else "skew", facts)


def spread_tests(
    factor: Factor, level: Array, strata: Sequence[Stratum], together: float, apart: float
) -> Iterator[SpreadTest]:
    """Bartlett's tests in the strata in whose units `level` is constant, with these parts of the false alarms."""
    if strata:
        yield factor, *bartlett(strata, level), together
    if len(strata) > 1:
        for stratum in strata:
            yield factor, *bartlett([stratum], level), apart / len(strata)


def spread_finding(tests: Iterable[SpreadTest]) -> Finding:
    """The clearest difference in spread that is large enough to matter, if there is one."""
    found = []
    for factor, p, spreads, alarms in tests:
        if p < max(NOTE, WARN * alarms) and (times := np.nanmax(spreads) / np.nanmin(spreads)) > _MATTERS:
            most, least = (f"{factor.name}={factor.labels[int(at(spreads))]}" for at in (np.nanargmax, np.nanargmin))
            found.append((p / alarms, {"times": times, "most": most, "least": least, "factor": factor}))
    if not found:
        return Finding("ok", "equal spread")
    p, facts = min(found, key=lambda one: one[0])
    return Finding("warning" if p < WARN else "note", "unequal spread", {**facts, "unsure": p >= WARN})
