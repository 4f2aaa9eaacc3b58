"""The same effects by three methods, and why their intervals differ."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from sp_notebook._errors import SplitPlotError, caution
from sp_notebook._shown import Shown
from sp_notebook._words import degrees, figure, quoted
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.analysis._mixed import MixedModel
from sp_notebook.inference._ignoring_plots import completely_randomized
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class MethodComparison(Shown):
    """`table` is an effects table for each method: neyman, mixed and completely_randomized."""

    table: pd.DataFrame
    explanation: str
    notices: tuple[str, ...]
    _analysis: Analysis = field(kw_only=True)

    def plot(self, ax: Axes | None = None) -> Figure:
        return self._draw("methods", ax)


def compare_methods(analysis: Analysis) -> MethodComparison:
    experiment = analysis.experiment

    def ignoring_plots(weights: Array) -> Estimates:
        return completely_randomized(experiment.layout, experiment.cells, weights).for_interval(analysis.interval)

    tables, mixed = {"neyman": analysis.effects}, None
    try:
        mixed = MixedModel(experiment, analysis.alpha)
        tables["mixed"], notices = mixed.effects, mixed.notices
    except SplitPlotError as error:
        notices = (caution(str(error)),)
    tables["completely_randomized"] = replace(analysis.estimator, centred=ignoring_plots).effects()
    table = pd.concat(tables, names=["method"]).reset_index(level=0).sort_index(kind="stable")
    return MethodComparison(
        table.reset_index(drop=True), _explain(analysis, tables, mixed), notices, _analysis=analysis
    )


def _width_ratio(table: pd.DataFrame, neyman: pd.DataFrame, rows: pd.Series) -> float:
    ours, theirs = ((t["conf_high"] - t["conf_low"])[rows] for t in (neyman, table))
    usable = (ours > 0) & theirs.notna()
    return float((theirs[usable] / ours[usable]).median()) if usable.any() else np.nan


def _as_wide(ratio: float) -> str:
    return "about as wide" if 0.9 <= ratio <= 1.1 else f"{figure(ratio, 2)} times as wide"


def _explain(analysis: Analysis, tables: dict[str, pd.DataFrame], mixed: MixedModel | None) -> str:
    experiment, neyman = analysis.experiment, tables["neyman"]
    layout = experiment.layout
    whole = neyman["term"].isin([n for n, term in experiment.terms.items() if experiment.between_plots(term)])
    outer, inner = (_width_ratio(tables["completely_randomized"], neyman, rows) for rows in (whole, ~whole))
    sentences = []
    for value, names in (
        (outer, experiment.design.whole_plot_factors),
        (inner, experiment.design.sub_plot_factors),
    ):
        if not np.isnan(value):
            sentences.append(f"{_as_wide(value)} for {quoted(names)}")
    if not sentences:
        return "The randomisation-based intervals have no width or are missing, so the widths cannot be compared."
    text = f"Treating the rows as completely randomised makes the intervals {' and '.join(sentences)}"
    if outer < 0.9:
        rows, plots = int(experiment.counts.sum()), len(layout.arm)
        text += f", because it counts {rows:,} rows as independent evidence where there are {plots:,} whole plots"
        text += ", and counts their differences as noise even where they cancel out." if inner > 1.1 else "."
    elif max(outer, inner) > 1.1:
        groups = "blocks and whole plots" if layout.blocks > 1 else "whole plots"
        text += f", because it counts differences between {groups} as noise even where they cancel out."
    else:
        text += ", because the whole plots differ little here, which could not be known beforehand."
    if mixed is not None:
        ratio = _width_ratio(tables["mixed"], neyman, whole | ~whole)
        ours, theirs = (degrees(tables[name]["df"].median()) for name in ("neyman", "mixed"))
        text += f" The mixed model's are {_as_wide(ratio)} as the randomisation-based ones: it pools the variation of"
        text += f" all treatments, by assuming that it is equal, and has {theirs} of freedom"
        text += f" against {ours.split()[0]}." if analysis.interval == "t" else "."
    return text
