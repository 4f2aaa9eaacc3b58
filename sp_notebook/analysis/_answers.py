"""The questions that both the randomisation-based result and the mixed model can answer."""

from __future__ import annotations

from typing import Any, Literal

from sp_notebook._shown import Shown
from sp_notebook.analysis import _comparisons
from sp_notebook.analysis._comparisons import Comparisons
from sp_notebook.analysis._estimator import Estimator
from sp_notebook.design._design import Columns

Adjustment = Literal["holm", "bonferroni", "fdr", "none"]


class Answers(Shown):
    _estimator: Estimator

    def compare(
        self,
        factor: Columns,
        *,
        by: Columns | None = None,
        control: Any = None,
        adjust: Adjustment = "holm",
        simultaneous: bool = False,
        letters: bool = False,
    ) -> Comparisons:
        """Compare every pair of a factor's levels, or each level with the level `control`.

        `by` repeats the comparisons within each level of other factors; the rest are averaged evenly.
        The whole table is one family for `adjust`. `simultaneous` widens the intervals by Bonferroni's method.
        """
        return _comparisons.compare(self._estimator, factor, by, control, adjust, simultaneous, letters)

    def trend(
        self,
        factor: str,
        *,
        by: Columns | None = None,
        degree: int | None = None,
        adjust: Adjustment = "holm",
    ) -> Comparisons:
        """Polynomial trends over a factor's numeric levels, up to the cubic unless `degree` is given."""
        return _comparisons.trend(self._estimator, factor, by, degree, adjust)

    def contrast(self, weights: Any, *, adjust: Adjustment = "holm") -> Comparisons:
        """Any weighted sum of the treatment means. A list of them is one family.

        `weights` is one number for each row of `means`; or `{(level, level): weight}` by treatment; or
        `{factor: {level: weight}}`, where weights multiply across factors and other factors are averaged.
        """
        return _comparisons.contrast(self._estimator, weights, adjust)
