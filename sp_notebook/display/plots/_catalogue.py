"""Every plot by name, drawn in the shared style."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sp_notebook.display._images import missing_glyphs_unremarked
from sp_notebook.display.plots import (
    _bars,
    _coverage,
    _curves,
    _diagnostics,
    _effects,
    _interaction,
    _maps,
    _planning,
    _ranked,
    _regression,
    _sites,
    _sketch,
    _spillovers,
    _theory,
)
from sp_notebook.display.plots._canvas import PRINTED_WIDTH, style
from sp_notebook.display.plots._ticks import word_ticks

_PLOTS: dict[str, Callable[..., Figure]] = {
    "both": _effects.both,
    "bars": _bars.bars,
    "curves": _curves.curves,
    "ranked": _ranked.ranked,
    "effects": _effects.effects,
    "interaction": _interaction.interaction,
    "course": partial(_interaction.interaction, width=PRINTED_WIDTH, titled=False),
    "comparisons": _effects.comparisons,
    "methods": _effects.methods,
    "diagnostics": _diagnostics.diagnostics,
    "checks": _diagnostics.checks,
    "stratum_residuals": _diagnostics.stratum_residuals,
    "layout": _maps.layout_map,
    "field_map": _maps.field_map,
    "sketch": _sketch.sketch,
    "coverage": _coverage.coverage,
    "intervals": _coverage.intervals,
    "study": _coverage.study,
    "design_coverage": _coverage.design_coverage,
    "residual_covariance": _theory.residual_covariance,
    "sites": _sites.sites,
    "site_plan": _planning.site_plan,
    "spillovers": _spillovers.spillovers,
    "plan": _planning.plan,
    "share_plan": _planning.share_plan,
    "prediction_variance": _planning.prediction_variance,
    "half_normal": _regression.half_normal,
    "surface": _regression.surface,
    "regression_residuals": _regression.residuals,
}


def draw_named(record: Any, plot: str, *args: Any, **options: Any) -> Figure:
    """The plot of that name, of a record. The other arguments are the plot's own."""
    with matplotlib.rc_context(style()), missing_glyphs_unremarked():
        figure = _PLOTS[plot](record, *args, **options)
    if given := [own for own in args if isinstance(own, Axes)]:  # the rest of that figure is the user's
        word_ticks(given)
        return figure
    word_ticks(figure.axes)
    for spine in (spine for ax in figure.axes for spine in ax.spines.values()):
        spine.set_in_layout(False)  # to measure one is to work out its ticks, which the axis has already done
    return figure
