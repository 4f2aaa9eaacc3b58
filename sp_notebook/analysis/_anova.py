"""The classical analysis of variance of a balanced split-plot."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from sp_notebook._errors import SplitPlotError
from sp_notebook.design._experiment import Experiment, treatment_name
from sp_notebook.inference._contrasts import project
from sp_notebook.inference._two_errors import two_errors


@dataclass(frozen=True, eq=False)
class AnovaTable:
    experiment: Experiment
    table: pd.DataFrame
    grand_mean: float
    cv_whole_plot: float
    cv_sub_plot: float
    sub_samples: bool  # whether the error between rows of one cell was split off


def _require_balance(experiment: Experiment) -> None:
    layout, counts = experiment.layout, experiment.counts
    if np.ptp(counts):
        usual = int(np.median(counts))
        plot, sub = np.argwhere(counts != usual)[0]
        cause = (
            f"({experiment.plot_name(plot)}) has {counts[plot, sub]} outcomes for "
            f"{treatment_name(experiment.sub_factors, sub)} where {usual} is usual"
        )
    elif np.ptp(layout.plots):
        where = " of a block" * (layout.blocks > 1)
        cause = f"the arms{where} have from {layout.plots.min()} to {layout.plots.max()} whole plots"
    else:
        return
    raise SplitPlotError(f"The classical ANOVA needs balanced data, but {cause}. Use result.mixed_model() instead.")


def anova(experiment: Experiment, sub_samples: bool) -> AnovaTable:
    _require_balance(experiment)
    layout, rows = experiment.layout, int(experiment.counts.sum())
    errors = two_errors(layout, experiment.cells)
    apart = sub_samples and errors.inside_df > 0
    floor = rows * experiment.noise**2

    def line(source: str, df: float, squares: float, error: list | None = None) -> list:
        squares = float(squares) if squares > floor else 0.0
        value = squares / df / error[3] if error and error[3] > 0 else np.nan
        return [
            source,
            int(df),
            squares,
            squares / df,
            value,
            special.fdtrc(df, error[1], value) if error else np.nan,
        ]

    whole_error = line("whole-plot error", errors.between_df, float(errors.between))
    pooled = (errors.cells_df + errors.inside_df, float(errors.cells + errors.inside))
    sub_error = line("sub-plot error", *((errors.cells_df, float(errors.cells)) if apart else pooled))
    above: list[list] = []
    below: list[list] = []
    if layout.blocks > 1:
        blocks = np.bincount(layout.block, experiment.means.mean(1)) / np.bincount(layout.block)
        above.append(line(":".join(experiment.design.block), layout.blocks - 1, rows * blocks.var(), whole_error))
    every = [np.ones(levels) for levels in layout.shape]
    for name, term in experiment.terms.items():
        squares = rows * (project(errors.means, layout.shape, term, every) ** 2).mean()
        df = np.prod([layout.shape[axis] - 1 for axis in term])
        part, error = (above, whole_error) if experiment.between_plots(term) else (below, sub_error)
        part.append(line(name, float(df), squares, error))
    lines = [*above, whole_error, *below, sub_error]
    if apart:
        lines.append(line("sampling error", errors.inside_df, float(errors.inside)))
    lines.append(["total", rows - 1, sum(row[2] for row in lines), np.nan, np.nan, np.nan])

    mean = float(errors.means.mean()) + experiment.offset
    whole_cv, sub_cv = (100 * error[3] ** 0.5 / mean if mean > 0 else np.nan for error in (whole_error, sub_error))
    table = pd.DataFrame(lines, columns=["source", "df", "sum_sq", "mean_sq", "statistic", "p_value"])
    return AnovaTable(experiment, table, mean, whole_cv, sub_cv, apart)
