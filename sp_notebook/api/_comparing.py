"""The questions that every method can answer."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from sp_notebook.analysis import _comparisons
from sp_notebook.analysis._answer import Answer
from sp_notebook.api._shown import FromRecord, Shown
from sp_notebook.design._design import Columns
from sp_notebook.display._drawing import draw
from sp_notebook.display.pages import _comparisons as page

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Adjustment = Literal["holm", "bonferroni", "fdr", "none", "lsd", "tukey", "dunnett", "duncan", "scott-knott"]


class Comparisons(Shown[_comparisons.ComparisonSet]):
    """`table` has the `by` factors, contrast, the numeric columns of an effects table, and p_adjusted."""

    table = FromRecord[pd.DataFrame]()
    letters = FromRecord[pd.DataFrame | None]()
    adjust = FromRecord[str]()
    simultaneous = FromRecord[bool]()

    @property
    def notices(self) -> tuple[str, ...]:
        return page.notices(self._record)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Each comparison with its interval; or, for Scott–Knott or the letters of very many levels, means by rank."""
        if ranking := page.ranking_to_draw(self._record):
            return draw(ranking, "ranked", ax)
        return draw(self._record, "comparisons", ax)


class Comparing:
    """Comparisons of the means of one method's answer."""

    _answer: Answer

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
        The whole table is one family for `adjust`, except that "tukey", "dunnett", "duncan" and "scott-knott" take
        each `by` group as one, and need the classical method. The last gives each level one letter, and no adjusted
        p-values. `simultaneous` widens the intervals so that all hold together.
        """
        return Comparisons(_comparisons.compare(self._answer, factor, by, control, adjust, simultaneous, letters))

    def trend(
        self,
        factor: str,
        *,
        by: Columns | None = None,
        degree: int | None = None,
        adjust: Adjustment = "holm",
    ) -> Comparisons:
        """Polynomial trends over a factor's numeric or ordered levels, up to the cubic unless `degree` is given."""
        return Comparisons(_comparisons.trend(self._answer, factor, by, degree, adjust))

    def contrast(self, weights: Any, *, adjust: Adjustment = "holm") -> Comparisons:
        """Any weighted sum of the treatment means. A list of them is one family.

        `weights` is one number for each row of `means`; or `{(level, level): weight}` by treatment; or
        `{factor: {level: weight}}`, where weights multiply across factors and other factors are averaged.
        """
        return Comparisons(_comparisons.contrast(self._answer, weights, adjust))
