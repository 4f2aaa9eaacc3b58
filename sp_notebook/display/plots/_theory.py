"""Heat maps of the residual covariances."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from sp_notebook._arrays import Array
from sp_notebook.display.plots._canvas import WIDTH, new_figure
from sp_notebook.theory._potential_outcomes import Population

_TITLES = ("From the randomisation, exactly", "With many large whole plots", "As a mixed model assumes")


def residual_covariance(science: Population, *matrices: Array) -> Figure:
    """The scale is set by the covariances of distinct units, so variances on the diagonal may pass it."""
    figure, units = new_figure(WIDTH, 3.3), science.sub_plots
    plots = len(matrices[0]) // units
    distinct = ~np.eye(plots * units, dtype=bool)
    reach = max(np.quantile(np.abs(matrix[distinct]), 0.99) for matrix in matrices) or np.abs(matrices).max() or 1.0
    panels = figure.subplots(1, 3)
    for ax, matrix, title in zip(panels, matrices, _TITLES, strict=True):
        image = ax.imshow(matrix, cmap="RdBu", vmin=-reach, vmax=reach, interpolation="nearest")
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_ticks((np.arange(plots) + 0.5) * units - 0.5, [str(plot + 1) for plot in range(plots)])
        ax.tick_params(length=0)
        ax.spines[:].set_visible(True)
        ax.set(title=title, xlabel="Units, by whole plot")
    figure.colorbar(image, ax=panels, label="Covariance of residuals", shrink=0.8, extend="both")
    return figure
