"""Sites, times and levels at which the outcome was not measured, and the design that is left without them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from sp_notebook._arrays import Array
from sp_notebook.design._codes import Coded, joined_column, joint
from sp_notebook.design._design import FACTOR_ROLES, TREATMENT_ROLES, Design, Names, factors_of, roles_of
from sp_notebook.design._grid import bracketed
from sp_notebook.design._names import names_occasions
from sp_notebook.reading._labels import label
from sp_notebook.text._message import Message, WordedNotice, at_most, noted


def settings_of(design: Design) -> Names:
    """The factors that say where or when, which nobody randomised: sites, times, and a sub-plot factor named as one."""
    return design.site + tuple(filter(names_occasions, design.sub_plot_factors)) + design.repeated


def unmeasured_rows(
    design: Design, columns: Mapping[str, Coded], y: Array, lacking: Message
) -> tuple[Array, WordedNotice] | None:
    """The rows of the first level, or combination of sites and times, that has no outcome at all, and a notice.

    `lacking` is what the notice says that they have none of.
    """
    settings = settings_of(design)
    treatments = [name for name in factors_of(design) if name not in settings]
    for names in [*((name,) for name in settings), settings, *((name,) for name in treatments)]:
        if not names:
            continue
        codes, count = joint(names, columns)
        measured = np.bincount(codes[~np.isnan(y)], minlength=count) > 0
        if measured.all():
            continue
        labels = list(compress(joined_column(names, columns).levels, ~measured))
        if len(names) == 1:
            text = Message("coding.unmeasured_levels", column=names[0], lacking=lacking, levels=at_most(labels, 50))
        else:
            lost = bracketed(labels, 50, len(labels))
            text = Message("coding.unmeasured_combinations", columns=names, lacking=lacking, levels=lost)
        return ~measured[codes], noted(text, serious=True)
    return None


def without_single_level(
    design: Design, columns: Mapping[str, Coded], treatments_too: bool
) -> tuple[Design, WordedNotice] | None:
    """The design without a site or time that has only one level, and a notice.

    A treatment of one level is a mistake in the roles, unless its other levels were set aside: `treatments_too`.
    """
    for name in factors_of(design) if treatments_too else design.site + design.repeated:
        if len(columns[name].levels) == 1 and (smaller := _without_factor(design, name)):
            only = label(columns[name].levels[0])
            return smaller, noted(Message("coding.single_level", column=name, level=only))
    return None


def _without_factor(design: Design, name: str) -> Design | None:
    """None if no randomised factor would be left."""

    def others(names: Names) -> Names:
        return tuple(own for own in names if own != name)

    roles = {role: others(getattr(design, role)) for role in FACTOR_ROLES}
    if not any(roles[role] for role in TREATMENT_ROLES):
        return None
    units = tuple(others(unit) for unit in design.units if others(unit))
    smaller = replace(design, **roles, whole_plot=others(design.whole_plot) or design.whole_plot, units=units)
    if not smaller.sub_plot_factors and not smaller.strip_factors:
        smaller = replace(smaller, sub_plot_factors=smaller.sub_sub_plot_factors, sub_sub_plot_factors=())
    if smaller.whole_plot_factors:
        return smaller
    # Whole plots that all had one treatment are blocks for the stage inside them.
    stage = "sub_plot_factors" if smaller.sub_plot_factors else "strip_factors"
    factors = getattr(smaller, stage)
    roles = {stage: (), "whole_plot_factors": factors, "whole_plot": smaller.whole_plot + factors}
    blocks = tuple(own for own in dict.fromkeys(smaller.block + smaller.whole_plot) if own not in smaller.site)
    smaller = replace(smaller, **roles, block=blocks, crossed_block=(), units=())
    if not smaller.strip_factors:
        smaller = replace(smaller, sub_plot_factors=smaller.sub_sub_plot_factors, sub_sub_plot_factors=())
    return smaller


def with_uncrossed_joined(
    frame: pd.DataFrame, design: Design, columns: Mapping[str, Coded]
) -> tuple[pd.DataFrame, Design, WordedNotice] | None:
    """Several columns of sites, or of times, as one factor where some of their combinations do not occur."""
    for role in ("site", "repeated"):
        names = getattr(design, role)
        if len(names) < 2 or (name := " & ".join(names)) in frame.columns:
            continue
        one = joined_column(names, columns)
        if len(one.levels) == math.prod(len(columns[own].levels) for own in names):
            continue
        joined = frame.assign(**{name: pd.Categorical.from_codes(one.codes, list(one.levels), ordered=True)})
        notice = noted(Message("coding.joined", columns=names))
        return joined, Design(**roles_of(design) | {role: name}), notice
    return None
