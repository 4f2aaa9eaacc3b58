"""A table of potential outcomes, and the exact results of Zhao, Ding and Dasgupta about it.

docs/methods.md lists the four places where these formulas correct the paper's.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from sp_notebook import _arguments, _limits
from sp_notebook._arrays import Array, ratio
from sp_notebook._errors import SplitPlotError
from sp_notebook.theory import _derived_model
from sp_notebook.theory._allocation import PAPER_TERMS, PAPER_WEIGHTS, Allocation


@dataclass(frozen=True, eq=False)
class Covariances:
    """4×4 covariances of the treatments. total = ((W − 1)·M·between + W·(M − 1)·within) / (N − 1)."""

    total: Array
    between: Array
    within: Array


@dataclass(frozen=True, eq=False)
class AssignmentMoments:
    """Of the indicators that a unit gets each treatment, divided by that treatment's number of units.

    Each has mean 1/N. Their covariance is `between` ⊗ P_btw + `within` ⊗ P_in, the P being the projections
    on differences between and inside whole plots.
    """

    probabilities: Array  # (4,), that any one unit gets each treatment
    mean: float
    between: Array  # (4, 4)
    within: Array  # (4, 4)
    whole_plots: int
    sub_plots: int

    def covariance(self) -> Array:
        """The whole 4N × 4N matrix, ordered by treatment, whole plot and unit."""
        plots, units = self.whole_plots, self.sub_plots
        _require_small(plots * units, _limits.MATRIX_UNITS // 2, "Use its 4×4 factors, between and within.")
        averaging = np.kron(np.eye(plots), np.full((units, units), 1 / units))
        between, within = averaging - 1 / (plots * units), np.eye(plots * units) - averaging
        return np.kron(self.between, between) + np.kron(self.within, within)


def _require_small(units: int, most: int, way_out: str) -> None:
    if units > most:
        raise SplitPlotError(f"That matrix would cover {units:,} units, and the limit is {most:,}. {way_out}")


class Population:
    """What `sp.PotentialOutcomes` computes."""

    def __init__(self, array: Any) -> None:
        try:
            values = np.array(array, float)
        except (TypeError, ValueError):
            raise SplitPlotError(
                "Potential outcomes must be numbers, in an array of whole plots × units × 4."
            ) from None
        if values.ndim != 3 or values.shape[2] != 4 or min(values.shape) < 2:
            raise SplitPlotError(
                f"The array has shape {values.shape}. It must be whole plots × units × 4 treatments, with at "
                "least two whole plots of two units."
            )
        if not (np.abs(values) < 1e100).all():
            plot, unit, treatment = np.argwhere(~(np.abs(values) < 1e100))[0]
            value = values[plot, unit, treatment]
            raise SplitPlotError(
                f"The potential outcome at [{plot}, {unit}, {treatment}] (whole plot, unit, treatment) is "
                f"{'NaN' if np.isnan(value) else value}. Every unit needs a finite outcome under all four "
                "treatments. For observed data, use sp.analyze."
            )
        values.flags.writeable = False
        self._values = values

    @property
    def values(self) -> Array:
        return self._values

    @property
    def whole_plots(self) -> int:
        return self._values.shape[0]

    @property
    def sub_plots(self) -> int:
        return self._values.shape[1]

    @property
    def binary(self) -> bool:
        return bool(((self._values == 0) | (self._values == 1)).all())

    def _allocation(self, high_plots: int | None, high_units: int | None, least_plots: int = 1) -> Allocation:
        return Allocation.checked(self.whole_plots, self.sub_plots, high_plots, high_units, least_plots)

    def covariances(self) -> Covariances:
        """The covariances of the four treatments' outcomes: in all, between whole plots and inside them."""
        return _covariances(self._values)

    def effects(self, level: Literal["population", "whole_plot", "unit"] = "population") -> pd.DataFrame:
        """The effects ½ g′Y, in the columns A, B and A:B for each unit or whole plot.

        For the population: term, effect, and the total, between and within variances of the units' effects.
        """
        units = self._values @ PAPER_WEIGHTS.T
        if _arguments.choice("level", level, ("population", "whole_plot", "unit")) == "unit":
            index = pd.MultiIndex.from_product(map(range, units.shape[:2]), names=["whole_plot", "unit"])
            return pd.DataFrame(units.reshape(-1, 3), index, list(PAPER_TERMS))
        if level == "whole_plot":
            return pd.DataFrame(units.mean(1), columns=list(PAPER_TERMS)).rename_axis("whole_plot")
        spread = _covariances(units)
        return _by_term(
            effect=units.mean((0, 1)),
            variance=np.diag(spread.total),
            variance_between=np.diag(spread.between),
            variance_within=np.diag(spread.within),
        )

    def additivity(self) -> dict[str, bool]:
        """Whether the effects are the same for all units (strict), whole plots (between), units of one (within)."""
        effects = self.effects()
        rounding = tolerance(self._values)
        between, within = (bool((effects[f"variance_{part}"] <= rounding**2).all()) for part in ("between", "within"))
        return {"strict": between and within, "between": between, "within": within}

    def assignment_moments(
        self,
        high_plots: int | None = None,
        high_units: int | None = None,
        *,
        design: Literal["split_plot", "completely_randomized"] = "split_plot",
    ) -> AssignmentMoments:
        """The means and covariances of the indicators of assignment, under either design."""
        sizes = self._allocation(high_plots, high_units)
        split = _arguments.choice("design", design, ("split_plot", "completely_randomized")) == "split_plot"
        parts = (sizes.between, sizes.within) if split else (sizes.complete, sizes.complete)
        return AssignmentMoments(sizes.treatment_units / sizes.total, 1 / sizes.total, *parts, sizes.plots, sizes.units)

    def variances(self, high_plots: int | None = None, high_units: int | None = None) -> pd.DataFrame:
        """Exact sampling variances under both designs, with their between and within parts.

        `relative_efficiency` is completely_randomized / split_plot. `estimator_bias` is how far the split-plot
        variance estimate exceeds the truth on average.
        """
        sizes, spread = self._allocation(high_plots, high_units), self.covariances()
        between = (sizes.plots - 1) * sizes.units * spread.between
        within = sizes.plots * (sizes.units - 1) * spread.within
        rounding = 1e-13 * np.diag(spread.total).max() / sizes.total

        def part(matrix: Array) -> Array:
            value = _quadratic(matrix)
            return np.where(value > rounding, value, 0.0)

        split = part(sizes.between * between), part(sizes.within * within)
        complete = part(sizes.complete * between), part(sizes.complete * within)
        ours, theirs = split[0] + split[1], complete[0] + complete[1]
        return _by_term(
            split_plot=ours,
            completely_randomized=theirs,
            estimator_bias=self.effects()["variance_between"].to_numpy() / sizes.plots,
            split_plot_between=split[0],
            split_plot_within=split[1],
            completely_randomized_between=complete[0],
            completely_randomized_within=complete[1],
            difference=ours - theirs,
            relative_efficiency=np.where(theirs > 0, ratio(theirs, ours, np.inf), np.nan),
        )

    def discriminant(self) -> Array:
        """S²_btw − S²_in/M (4×4). Under strict additivity, a positive one means that A loses and B gains."""
        spread = self.covariances()
        return spread.between - spread.within / self.sub_plots

    def expected_between_covariance(self, high_units: int | None = None) -> Array:
        """E(s²_btw), 4×4. NaN for treatments of different arms, which no whole plot shows together."""
        sizes, spread = self._allocation(None, high_units), self.covariances()
        one_arm = np.kron([[1, np.nan], [np.nan, 1]], sizes.unit_odds)
        return spread.between + one_arm * spread.within / sizes.units

    def residuals(self) -> Array:
        """The derived linear model's residual for each unit, should it get each treatment: (W, M, 4).

        The model's fixed part is the population mean plus half of each effect, with the treatment's sign.
        """
        return self._values - self._values.mean((0, 1))

    def residual_covariance(
        self,
        high_plots: int | None = None,
        high_units: int | None = None,
        *,
        limit: bool = False,
        plots: int | None = None,
    ) -> Array:
        """The covariance of those residuals between all units of the first `plots` whole plots.

        With `limit`, its value as W and M grow with the allocation fixed.
        """
        plots = self.whole_plots if plots is None else _arguments.whole_number("plots", plots, 1, self.whole_plots)
        most = _limits.MATRIX_UNITS
        _require_small(plots * self.sub_plots, most, f"Ask for fewer, such as plots={max(most // self.sub_plots, 1)}.")
        deviations = self.residuals()[:plots] @ PAPER_WEIGHTS.T
        return _derived_model.covariance(deviations, self._allocation(high_plots, high_units), limit)


def tolerance(values: Array) -> float:
    """How far rounding alone can move an effect worked out from these potential outcomes."""
    return float(1e-10 * np.ptp(values) + 8 * np.finfo(float).eps * np.abs(values).max())


def _covariances(values: Array) -> Covariances:
    plots, units, _ = values.shape
    centred = values - values.mean((0, 1))
    level = centred.mean(1)
    flat, inside = (x.reshape(plots * units, -1) for x in (centred, centred - level[:, None]))
    return Covariances(
        flat.T @ flat / (plots * units - 1),
        level.T @ level / (plots - 1),
        inside.T @ inside / (plots * (units - 1)),
    )


def _quadratic(matrix: Array) -> Array:
    """¼ g′·matrix·g for each effect."""
    return ((PAPER_WEIGHTS @ matrix) * PAPER_WEIGHTS).sum(1)


def _by_term(**columns: Array) -> pd.DataFrame:
    return pd.DataFrame({"term": list(PAPER_TERMS), **columns})
