"""The result of `Result.curve`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from sp_notebook import _arguments
from sp_notebook.analysis._curves import DoseResponse
from sp_notebook.api._shown import FromRecord, Shown
from sp_notebook.display._drawing import draw

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Shape = Literal["linear", "quadratic", "cubic", "linear-plateau", "quadratic-plateau", "mitscherlich"]


class Curve(Shown[DoseResponse]):
    """The response to a dose. Each table but `differences` is led by the `by` factors.

    `tests` and `differences`: source, statistic, df_num, df_den, p_value.
    `optimum`: dose, conf_low, conf_high, response, status. Only the status 'found' recommends the dose.
    `coefficients`: shape, term, estimate, std_error, df, conf_low, conf_high, r_squared, on the scale that was tested.
    `means`: dose, response, conf_low, conf_high.
    """

    tests = FromRecord[pd.DataFrame]()
    differences = FromRecord[pd.DataFrame]()
    optimum = FromRecord[pd.DataFrame]()
    coefficients = FromRecord[pd.DataFrame]()
    means = FromRecord[pd.DataFrame]()

    def predict(self, doses: float | Iterable[float]) -> pd.DataFrame:
        """dose, response, conf_low, conf_high, extrapolated: each curve at these doses, on the scale of the data."""
        each = _arguments.as_list(doses)
        _arguments.whole_number("The number of doses", len(each), 1)
        return self._record.predictions(np.array([_arguments.number("Each dose", dose) for dose in each]))

    def dose_for(self, response: float = 0.5) -> pd.DataFrame:
        """The lowest dose at which each curve passes a response, in the columns of `optimum`.

        For a proportion, 0.5 gives the dose for 50%: the ED50 or LD50.
        """
        return self._record.table_of(self._record.doses_for(response))

    def plot(self, ax: Axes | None = None, *, errors: Literal["se", "interval"] = "se") -> Figure:
        """The means with one standard error or their intervals, each curve with its band, its equation and optimum."""
        return draw(self._record, "curves", ax, _arguments.choice("errors", errors, ("se", "interval")))
