"""Which whole plot, and which of the design's other units, each row of a table belongs to."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array, nested
from sp_notebook.design._codes import Coded, combine, joint
from sp_notebook.design._design import Design, Names
from sp_notebook.design._factor import Factor
from sp_notebook.design._units import Unit, site_units, units_of
from sp_notebook.design._validation import check_stages
from sp_notebook.text._message import Message, WordedNotice, noted


def whole_plots(design: Design, columns: Mapping[str, Coded], notices: list[WordedNotice]) -> tuple[Design, Array, int]:
    """The design, each row's whole plot, and their number. Ids that restart in every block are nested in the blocks."""
    if not design.whole_plot:
        rows = len(columns[design.whole_plot_factors[0]].codes)
        return design, np.arange(rows), rows
    plot, plots = joint(design.whole_plot, columns)
    outside = tuple(name for name in design.site + design.block if name not in design.whole_plot)
    if outside:
        block, blocks = joint(outside, columns)
        inside, pieces = combine([block, plot], [blocks, plots])
        if pieces >= 1.5 * plots:
            notices.append(noted(Message("coding.restarts", columns=design.whole_plot)))
            return replace(design, whole_plot=outside + design.whole_plot), inside, pieces
    return design, plot, plots


def nested_units(design: Design, columns: Mapping[str, Coded], plot: Array) -> list[Unit]:
    """The design's units. The ids of one given in `units` may restart in every whole plot."""
    above = joint(design.site + design.block, columns)[0] if design.block else plot
    units = [own if nested(joint(own, columns)[0], above) else design.whole_plot + own for own in design.units]
    return units_of(replace(design, units=tuple(tuple(dict.fromkeys(own)) for own in units)))


def unit_codes(rows: pd.Index, design: Design, columns: Mapping[str, Coded], plot: Array) -> dict[str, Array]:
    """Each row's code in each of the design's units, by the unit's name."""
    check_stages(rows, design, columns, plot)
    return {
        unit.name: plot if design.whole_plot_factors == unit.factors else joint(sorted(unit.columns), columns)[0]
        for unit in nested_units(design, columns, plot)
    }


def with_site_units(
    units: Mapping[str, Array], site: Names, factors: tuple[Factor, ...], columns: Mapping[str, Coded]
) -> dict[str, Array]:
    """The units, and those that a sample of sites adds.

    A unit that is the same as one of the sites', as a plot is where a site has one block, takes that one's name.
    """
    of_sites = {
        name: joint(site + tuple(factors[axis].name for axis in term), columns)[0]
        for name, term in site_units(factors).items()
    }

    def is_new(codes: Array) -> bool:
        return not any(own.max() == codes.max() and nested(own, codes) for own in of_sites.values())

    return of_sites | {name: codes for name, codes in units.items() if is_new(codes)}
