"""The cells of an experiment that have no outcome."""

from __future__ import annotations

from itertools import compress

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook.analysis._analysis import Analysis
from sp_notebook.design._experiment import Experiment
from sp_notebook.design._grid import treatment_name


def empty_cells(experiment: Experiment) -> tuple[Array, Array, Array, Array]:
    """The whole plot and treatment of each empty cell, then the arm and block of each lost whole plot."""
    layout = experiment.layout
    plot, sub = np.nonzero(experiment.empty_cells)
    arm, block = np.nonzero(layout.lost)
    return plot, layout.arm[plot] * layout.subs + sub, arm, block


def gaps_table(analysis: Analysis) -> pd.DataFrame:
    """A row for each cell without an outcome in a whole plot or block that was analysed."""
    experiment, subs = analysis.experiment, analysis.experiment.layout.subs
    plot, treatment, arm, block = empty_cells(experiment)
    places = [experiment.plot_name(index) for index in plot]
    places += [experiment.block_name(index) for index in block for _ in range(subs)]
    treatment = np.concatenate([treatment, (arm[:, None] * subs + np.arange(subs)).ravel()])
    possible = ~experiment.impossible[treatment]
    places, treatment = list(compress(places, possible)), treatment[possible]
    names = [treatment_name(experiment.factors, index) for index in treatment]
    return pd.DataFrame({"place": places, "treatment": names, "filled": analysis.plain_fit.known[treatment]})
