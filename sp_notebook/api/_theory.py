"""The paper's theory and its coverage study."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from sp_notebook import _arguments
from sp_notebook._errors import SplitPlotError
from sp_notebook._progress import Progress
from sp_notebook.api._shown import FromRecord, Shown
from sp_notebook.display._drawing import draw
from sp_notebook.theory import _derived_model, _populations, _study
from sp_notebook.theory._allocation import PAPER_TERMS
from sp_notebook.theory._paper_methods import METHODS as METHODS
from sp_notebook.theory._populations import ADDITIVITIES, OUTCOME_TYPES
from sp_notebook.theory._potential_outcomes import Population
from sp_notebook.theory._study import Rates, Settings, Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class PotentialOutcomes(Population, Shown[Population]):
    """Every unit's outcome under all four treatments: an array of whole plots × units × 4.

    Treatments are ordered (−,−), (−,+), (+,−), (+,+), with A the whole-plot factor. `high_plots` whole plots
    get the high level of A and `high_units` units in each that of B; both default to half.
    """

    def __init__(self, array: Any) -> None:
        Population.__init__(self, array)
        Shown.__init__(self, self)

    def plot_residual_covariance(
        self, high_plots: int | None = None, high_units: int | None = None, *, plots: int | None = None
    ) -> Figure:
        """Heat maps for the first few whole plots: exact, in the limit, and as a mixed model assumes."""
        plots = min(self.whole_plots, max(2, min(5, 120 // self.sub_plots))) if plots is None else plots
        exact, limit = (self.residual_covariance(high_plots, high_units, limit=x, plots=plots) for x in (False, True))
        spread = self.covariances()
        assumed = _derived_model.mixed_structure(spread.between, spread.within, plots, self.sub_plots)
        return draw(self, "residual_covariance", exact, limit, assumed)


class Coverage(Shown[Rates]):
    """`table`: method, term, coverage (0 to 1), mc_error, mean_width, bias, failed, boundary, draws.

    A failed fit counts as a miss. `intervals` holds the first 100 draws: method, term, draw, estimate,
    conf_low, conf_high, truth, covered.
    """

    table = FromRecord[pd.DataFrame]()
    intervals = FromRecord[pd.DataFrame]()
    alpha = FromRecord[float]()
    interval = FromRecord[str]()
    seed = FromRecord[int]()

    def plot(self, ax: Axes | None = None) -> Figure:
        """Bars that grow from the promised level."""
        return draw(self._record, "coverage", ax)

    def plot_intervals(self, term: str = "A", method: str | None = None, ax: Axes | None = None) -> Figure:
        """The first 100 intervals with the misses marked: one panel for `method`, or one for each."""
        methods = list(self._record.table["method"].unique())
        if method is not None or ax is not None:
            methods = [_arguments.choice("method", method or methods[0], methods)]
        return draw(self._record, "intervals", _arguments.choice("term", term, PAPER_TERMS), methods, ax)


class CoverageStudy(Shown[Study]):
    """`table` is that of `Coverage`, led by outcome_type, additivity, whole_plots and sub_plots."""

    table = FromRecord[pd.DataFrame]()
    alpha = FromRecord[float]()
    interval = FromRecord[str]()
    seed = FromRecord[int]()

    def plot(self, size: tuple[int, int] | None = None) -> Figure:
        """The paper's figure, for the first size unless another is named."""
        sizes = self._record.sizes
        if size is not None and tuple(size) not in sizes:
            raise SplitPlotError(f"The study has no size {size}. Its sizes are {sizes}.")
        return draw(self._record, "study", sizes[0] if size is None else tuple(size))


def simulate_outcomes(
    outcome_type: Literal["I", "II", "III", "IV", "V"] | str,
    additivity: Literal["strict", "between", "none"] | str,
    *,
    whole_plots: int = 40,
    sub_plots: int = 40,
    seed: int | None = None,
) -> PotentialOutcomes:
    """Simulate one of the paper's populations. docs/methods.md describes the types."""
    return PotentialOutcomes(_populations.potential_outcomes(outcome_type, additivity, whole_plots, sub_plots, seed))


def coverage(
    science: PotentialOutcomes | Any,
    *,
    high_plots: int | None = None,
    high_units: int | None = None,
    draws: int = 1000,
    seed: int | None = None,
    interval: Literal["t", "normal"] = "t",
    alpha: float = 0.05,
    methods: Sequence[str] = METHODS,
    batch_size: int = 1000,
    executor: Executor | None = None,
    progress: Progress = True,
) -> Coverage:
    """Randomise one table of potential outcomes `draws` times, and analyse every draw by each method.

    "glm" and "mixed" are logistic for outcomes of 0 and 1, and otherwise linear. `batch_size` is roughly the
    number of draws in one task; neither it nor the `executor` changes the answer.
    """
    science = science if isinstance(science, Population) else Population(science)
    settings = Settings(high_plots, high_units, draws, interval, alpha, methods, batch_size, executor, progress)
    return Coverage(_study.rates(science, _arguments.seed(seed), settings))


def coverage_study(
    *,
    sizes: Sequence[tuple[int, int]] = ((40, 40),),
    outcome_types: Sequence[str] = tuple(OUTCOME_TYPES),
    additivities: Sequence[str] = tuple(ADDITIVITIES),
    high_plots: int | None = None,
    high_units: int | None = None,
    draws: int = 1000,
    seed: int | None = None,
    interval: Literal["t", "normal"] = "normal",
    alpha: float = 0.05,
    methods: Sequence[str] = METHODS,
    batch_size: int = 1000,
    executor: Executor | None = None,
    progress: Progress = True,
) -> CoverageStudy:
    """The paper's study, with the paper's interval: `coverage` for each size, outcome type and additivity.

    A population depends on the seed and its own description only, so part of a study repeats the whole's rows.
    """
    settings = Settings(high_plots, high_units, draws, interval, alpha, methods, batch_size, executor, progress)
    return CoverageStudy(_study.study(sizes, outcome_types, additivities, _arguments.seed(seed), settings))
