"""Draw a two-stage randomisation for a roster of people: a share for each cluster, and then who is treated."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from sp_notebook import _arguments, _limits
from sp_notebook._arrays import Array, nested
from sp_notebook._errors import SplitPlotError
from sp_notebook.design._codes import joint
from sp_notebook.design._coding import code_columns
from sp_notebook.design._design import Design, Names
from sp_notebook.design._share_books import SHARE, TREATED, share_marker
from sp_notebook.design._shares import number_treated
from sp_notebook.design._stages import MARKER, SUB, WHOLE
from sp_notebook.inference._shuffles import Shuffles
from sp_notebook.planning._randomize import Counts, checked_counts, least_replicates
from sp_notebook.reading._frames import require_columns
from sp_notebook.text._words import counted

_MOST_SHARES = 12


def _is_a_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def checked_shares(shares: Any, allocation: Counts) -> tuple[Array, Array]:
    """The shares in rising order, and how many clusters of each make one replicate."""
    given = [_arguments.number("treated_shares", own) for own in shares] if _is_a_list(shares) else []
    if outside := [own for own in given if not 0 <= own <= 1]:
        raise SplitPlotError(f"treated_shares has {outside[0]:g}, but a share lies from 0 to 1: write 40% as 0.4.")
    if not 2 <= len({*given}) == len(given) <= _MOST_SHARES or {*given} <= {0, 1}:
        raise SplitPlotError(
            f"treated_shares needs 2 to {_MOST_SHARES} different shares, at least one of them between 0 and 1, such "
            "as (0, 0.4, 0.8)."
        )
    order = np.argsort(given)
    return np.array(given)[order], checked_counts("allocation", allocation, {SHARE: given})[order]


def checked_sizes(sub_plots: Any) -> Array:
    """The people in a cluster, given as one number or as a list of them."""
    sizes = list(sub_plots) if _is_a_list(sub_plots) else [sub_plots]
    if sub_plots is None or not sizes:
        raise SplitPlotError("Give sub_plots: the number of people in a cluster, or a list such as [12, 20, 35].")
    return np.array([_arguments.whole_number("sub_plots", size, 2, _limits.PLANNED_UNITS) for size in sizes])


def numbered_roster(sizes: Array, clusters: int) -> pd.DataFrame:
    """A roster of clusters and people that have only numbers."""
    if len(sizes) not in (1, clusters):
        raise SplitPlotError(
            f"sub_plots lists {len(sizes)} sizes, but there are {clusters:,} clusters. Give a size for each, or give "
            "the people themselves as roster."
        )
    if clusters * sizes.mean() > _limits.PLANNED_UNITS:
        raise SplitPlotError(f"The limit is {_limits.PLANNED_UNITS:,} people. Use fewer or smaller clusters.")
    cluster = np.repeat(np.arange(clusters), sizes)
    return pd.DataFrame({WHOLE.column: cluster + 1, SUB.column: _ranks(cluster) + 1})


def _ranks(group: Array) -> Array:
    """Each item's place among those of its group."""
    return pd.Series(group).groupby(group).cumcount().to_numpy()


def _clusters(roster: pd.DataFrame, whole_plot: Names, block: Names) -> tuple[Design, Array, Array]:
    """The design, each person's cluster, and each cluster's block."""
    if not whole_plot:
        raise SplitPlotError("Give whole_plot: the roster's column of villages, schools or clinics.")
    require_columns(roster, whole_plot, "whole_plot")
    require_columns(roster, block, "block")
    if taken := [name for name in (MARKER, SHARE, TREATED) if name in roster]:
        raise SplitPlotError(f"The roster already has a column named '{taken[0]}', which the list needs. Rename it.")
    columns = code_columns(roster, whole_plot + block)[0]
    for name, coded in columns.items():
        if coded.blanks:
            row = roster.index[np.argmax(coded.codes < 0)]
            raise SplitPlotError(f"'{name}' is blank in row {row} of the roster. Fill it in, or remove the row.")
    of_people = joint(block, columns)[0].astype(np.intp) if block else np.zeros(len(roster), np.intp)
    if not nested(joint(whole_plot, columns)[0], of_people):  # the ids restart in each block
        whole_plot = tuple(dict.fromkeys(block + whole_plot))
    cluster, count = joint(whole_plot, columns)
    of_clusters = np.zeros(count, np.intp)
    of_clusters[cluster] = of_people
    return Design(whole_plot, SHARE, TREATED, block), cluster.astype(np.intp), of_clusters


def share_book(
    roster: pd.DataFrame, whole_plot: Names, block: Names, shares: Array, allocation: Array, seed: int | None
) -> pd.DataFrame:
    """The roster in its own order, with each person's `share` and whether they are `treated` (1) or not (0)."""
    if roster.empty:
        raise SplitPlotError("The roster has no rows. Give a row for each person.")
    design, cluster, blocks = _clusters(roster, whole_plot, block)
    replicate = int(allocation.sum())
    if len(blocks) < (least := replicate * least_replicates(allocation)):
        raise SplitPlotError(
            f"There are {counted(len(blocks), 'cluster')}, and {least} are needed for two at every share. Use fewer "
            "shares or more clusters."
        )
    if (fewest := int(np.bincount(blocks).min())) < replicate:
        raise SplitPlotError(
            f"A block has only {counted(fewest, 'cluster')}, and needs {replicate} to hold every share. Join it to "
            "another, or leave out block."
        )
    seed = _arguments.seed(seed)
    rng = np.random.default_rng(seed)
    # The arms are dealt round and round, through one block after another, so each block and the whole are even.
    dealt = np.lexsort((rng.permutation(len(blocks)), rng.permutation(blocks.max() + 1)[blocks]))
    share = np.empty(len(blocks))
    share[dealt] = np.resize(rng.permutation(np.repeat(shares, allocation)), len(blocks))
    sizes = np.bincount(cluster)
    numbers = np.where(sizes > 1, number_treated(sizes, share), rng.random(len(sizes)) < share)
    place = _ranks(cluster)[Shuffles(cluster, cluster).draw(rng, 1)[0]]
    book = roster.assign(**{SHARE: share[cluster], TREATED: (place < numbers[cluster]).astype(int)})
    book.insert(0, MARKER, share_marker(design))
    book.attrs = {"seed": seed}
    return book
