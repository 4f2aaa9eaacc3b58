"""`optimal_design`: the runs of a split-plot for a regression, when a full factorial is too large."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import pandas as pd

from sp_notebook import _arguments, _limits
from sp_notebook._code import argument
from sp_notebook._errors import SplitPlotError
from sp_notebook._progress import Progress
from sp_notebook.api._shown import FromRecord, Shown
from sp_notebook.display._drawing import draw
from sp_notebook.display.pages import _optimal_design as page
from sp_notebook.planning._design_search import Searcher, best_shape, given_costs, given_sizes, too_small
from sp_notebook.planning._design_space import DESIGN_LABELS as DESIGN_LABELS
from sp_notebook.planning._design_space import MODELS as MODELS
from sp_notebook.planning._design_space import Exclusions, Ranges, design_space
from sp_notebook.planning._optimal_design import FoundDesign, PowerQuestion

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class OptimalDesign(Shown[FoundDesign]):
    """`table` has whole_plot and the factors, in run order. `sp.save_field_book` writes it as a sheet to fill in.

    `log_determinant` and `average_variance` are the D and I criteria, with each range coded from -1 to 1 and a residual
    variance of 1. docs/optimal-designs.md has the columns of the other tables, which are worked out when first used.
    """

    table = FromRecord[pd.DataFrame]()
    terms = FromRecord[tuple[str, ...]]()
    log_determinant = FromRecord[float]()
    average_variance = FromRecord[float]()
    power = FromRecord[pd.DataFrame]()
    strata = FromRecord[pd.DataFrame]()
    aliases = FromRecord[pd.DataFrame]()
    prediction_variance = FromRecord[pd.DataFrame]()
    sensitivity = FromRecord[pd.DataFrame]()
    shapes = FromRecord[pd.DataFrame | None]()

    def __init__(self, record: FoundDesign) -> None:
        super().__init__(record)
        self.criterion, self.seed = record.searcher.criterion, record.searcher.seed
        self.cost = record.costs.of(record.sizes) if record.costs else None

    @property
    def notices(self) -> tuple[str, ...]:
        return page.notices(self._record)

    def plot(self, ax: Axes | None = None) -> Figure:
        """The standard error of a prediction, against the share of the region in which it is no larger."""
        return draw(self._record, "prediction_variance", ax)


def optimal_design(
    *,
    whole_plot_factors: Ranges,
    sub_plot_factors: Ranges,
    whole_plots: int | None = None,
    sub_plots: int | Sequence[int] | None = None,
    terms: str | Sequence[str] = "interactions",
    criterion: Literal["D", "I"] = "D",
    variance_ratio: float = 1,
    exclude: Exclusions = None,
    budget: float | None = None,
    whole_plot_cost: float | None = None,
    unit_cost: float | None = None,
    effect: float | None = None,
    residual_sd: float = 1,
    alpha: float = 0.05,
    draws: int = 400,
    effort: float = 1,
    seed: int | None = 0,
    progress: Progress = True,
) -> OptimalDesign:
    """Choose the runs of `whole_plots` whole plots of `sub_plots` runs, or of the best shape for a `budget`.

    A factor is a tuple for a range, or a list of levels. `terms` is "main effects", "interactions", "quadratic", or a
    list as for `regress`. "D" estimates the coefficients best, and "I" predicts best. `variance_ratio` is the variance
    between whole plots over that inside them. docs/optimal-designs.md explains each argument.
    """
    if (sd := _arguments.number("residual_sd", residual_sd)) <= 0:
        raise SplitPlotError(f"Give {argument('residual_sd')} a value above 0.")
    size = 2 * sd if effect is None else _arguments.number("effect", effect, 0)
    simulations = _arguments.whole_number("draws", draws, 1, _limits.DESIGN_DRAWS)
    question = PowerQuestion(size, sd, _arguments.alpha(alpha), simulations)
    ratio = _arguments.number("variance_ratio", variance_ratio, 0, _limits.VARIANCE_RATIO)
    searcher = Searcher(
        design_space(whole_plot_factors, sub_plot_factors, terms, exclude),
        _arguments.choice("criterion", criterion, ("D", "I")),
        ratio,
        _arguments.seed(seed),
        _arguments.number("effort", effort, 0.1, _limits.DESIGN_EFFORT),
    )
    costs = shapes = None
    if budget is None and whole_plot_cost is None and unit_cost is None:
        sizes = given_sizes(whole_plots, sub_plots)
    else:
        costs = given_costs(budget, whole_plot_cost, unit_cost)
        sizes, shapes = best_shape(searcher, costs, whole_plots, sub_plots, progress)
    design = searcher.best(sizes, progress) if searcher.could_work(sizes) and len(sizes) > 1 else None
    if design is None or searcher.errors_left(sizes, design) is None:
        raise too_small(searcher, sizes)
    return OptimalDesign(FoundDesign(searcher, sizes, design, question, progress, costs, shapes))
