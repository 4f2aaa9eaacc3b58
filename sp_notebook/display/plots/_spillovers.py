"""The means of the treated and of the untreated, against the share treated."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sp_notebook.analysis._spillovers import Spillovers
from sp_notebook.display.plots._canvas import COLOURS, MARKERS, one_panel
from sp_notebook.display.plots._labels import wrap, wrap_each
from sp_notebook.display.words import _scales
from sp_notebook.display.words._spillovers import side_name
from sp_notebook.text._message import numeral, say


def spillovers(found: Spillovers, ax: Axes | None = None) -> Figure:
    """The gap between the two lines is the direct effect, and the slope of each is a spillover."""
    figure, ax = one_panel(ax, 6.4, 3.8)
    means, (sides, arms) = found.means, found.groups
    if found.shares_name_arms:
        places, labels = found.shares, [numeral(share, ".0%") for share in found.shares]
        ax.set_xlabel(say("spillover.axis"))
    else:
        places, labels = np.argsort(found.order).astype(float), wrap_each(found.arm.spoken, 14)
        ax.set_xlabel(wrap(found.arm.name, 70))
    nudge = 0.008 * np.ptp(places)  # keeps the two intervals of an arm apart
    for side in (1, 0):
        own, x = means[sides == side], places[arms[sides == side]] + nudge * (2 * side - 1)
        colour, name = COLOURS[1 - side], str(side_name(side))
        ax.vlines(x, own["conf_low"], own["conf_high"], color=colour, linewidth=1.3)
        line = "-" if side else "--"
        ax.plot(x, own["mean"], line, color=colour, marker=MARKERS[1 - side], label=name[0].upper() + name[1:])
    ax.set_xticks(places, labels)
    ax.margins(x=0.08)
    trait = _scales.outcome_label(found.experiment)
    ax.set_ylabel(wrap(say("plot.with_interval", trait=trait, level=1 - found.answer.alpha), 40))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0.2)
    return figure
