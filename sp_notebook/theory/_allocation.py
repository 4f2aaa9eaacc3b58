"""The sizes of a 2×2 split-plot, and the moments of its assignment that depend on nothing else."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sp_notebook import _arguments
from sp_notebook._arrays import Array
from sp_notebook.inference._contrasts import effect_weights, terms

#: The paper's three effects, ½ g_F, on the treatments (−,−), (−,+), (+,−), (+,+).
PAPER_TERMS = ("A", "B", "A:B")
PAPER_WEIGHTS = np.concatenate([effect_weights((2, 2), (0, 0), term) for term in terms(2)])


@dataclass(frozen=True)
class Allocation:
    plots: int  # W
    units: int  # M, in each whole plot
    high_plots: int
    high_units: int

    @classmethod
    def checked(
        cls, plots: int, units: int, high_plots: int | None, high_units: int | None, least_plots: int = 1
    ) -> Allocation:
        """Half go to each level unless the numbers are given. Each arm gets at least `least_plots`."""
        why = f", so that each level of A has {'two whole plots' if least_plots == 2 else 'a whole plot'}"
        _arguments.whole_number("whole_plots", plots, 2 * least_plots, why=why)
        high_plots = plots // 2 if high_plots is None else high_plots
        high_units = units // 2 if high_units is None else high_units
        return cls(
            plots,
            units,
            _arguments.whole_number("high_plots", high_plots, least_plots, plots - least_plots, why),
            _arguments.whole_number("high_units", high_units, 1, units - 1, ", so that each level of B has a unit"),
        )

    @property
    def total(self) -> int:
        return self.plots * self.units

    @property
    def arm_plots(self) -> tuple[int, int]:
        return self.plots - self.high_plots, self.high_plots

    @property
    def level_units(self) -> tuple[int, int]:
        return self.units - self.high_units, self.high_units

    @property
    def treatment_units(self) -> Array:
        return np.kron(self.arm_plots, self.level_units)

    @property
    def unit_odds(self) -> Array:
        """[[r_B, −1], [−1, 1/r_B]]."""
        return _odds_matrix(*self.level_units)

    @property
    def between(self) -> Array:
        """The paper's C_btw."""
        return np.kron(_odds_matrix(*self.arm_plots), np.ones((2, 2))) / (self.total * (self.plots - 1))

    @property
    def within(self) -> Array:
        """The paper's C_in."""
        arms = np.diag(self.plots / np.array(self.arm_plots))
        return np.kron(arms, self.unit_odds) / (self.total * self.plots * (self.units - 1))

    @property
    def complete(self) -> Array:
        """The same for complete randomisation with these treatment sizes."""
        return (np.diag(self.total / self.treatment_units) - 1) / (self.total * (self.total - 1))


def _odds_matrix(low: int, high: int) -> Array:
    return np.array([[high / low, -1], [-1, low / high]])
