"""A field book: drawn at random, written as a sheet to fill in, and as a map to print."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sp_notebook import _arguments
from sp_notebook._arrays import Array
from sp_notebook._errors import SplitPlotError
from sp_notebook.api._optimal_design import OptimalDesign
from sp_notebook.api._shown import record_of
from sp_notebook.design._design import Columns
from sp_notebook.design._share_books import read_share_book
from sp_notebook.design._stages import MARKER, RUN, SINGLE, STRIP, SUB, SUB_SUB, WHOLE, plain_layout
from sp_notebook.detection._run_sheets import read_run_sheet
from sp_notebook.display._drawing import draw
from sp_notebook.display._images import figure_bytes
from sp_notebook.display.formats import _files
from sp_notebook.display.formats._workbook import workbook_bytes
from sp_notebook.planning._randomize import Counts, Factors, Sites, field_book, least_replicates, plain_book
from sp_notebook.planning._share_book import checked_shares, checked_sizes, numbered_roster, share_book
from sp_notebook.reading._frames import as_frame, column_names, require_columns
from sp_notebook.reading._read import as_table
from sp_notebook.text._words import listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FOR_SHARES = ("roster", "whole_plot", "block", "sub_plots")


def randomize(
    *,
    factors: Factors | None = None,
    whole_plot_factors: Factors | None = None,
    sub_plot_factors: Factors | None = None,
    replicates: int | None = None,
    blocked: bool = False,
    latin_square: bool = False,
    allocation: Counts = None,
    sub_allocation: Counts = None,
    seed: int | None = None,
    sub_sub_plot_factors: Factors | None = None,
    strip_factors: Factors | None = None,
    site: Sites = None,
    treated_shares: Sequence[float] | None = None,
    roster: Any = None,
    whole_plot: Columns | None = None,
    block: Columns | None = None,
    sub_plots: int | Sequence[int] | None = None,
) -> pd.DataFrame:
    """A field book in run order: the numbers of each row's block and plots, then the factors.

    The roles are those of `sp.Design`, and every assignment is equally likely. One replicate holds each whole-plot
    treatment once, or as often as `allocation` says. It is a block if `blocked` or crossed by strips, and otherwise
    block is 1 throughout. `sub_allocation` counts the units of each sub-plot treatment in a whole plot. Both take a
    count for each treatment: by level, by tuple of levels, or in order. Each `site` gets `replicates` of its own.

    With `factors` there is one size of plot: completely randomised, `blocked`, or in a `latin_square`, whose
    `replicates` are its rows and may be left out.

    With `treated_shares` each cluster draws a share, and then that share of its people is treated. `roster` is a frame
    or a file with a row for each person, whose column `whole_plot` names the clusters, and `block` any groups of them.
    Without a roster, give `replicates` and `sub_plots`, the people in each cluster.
    """
    if treated_shares is not None:
        stated = stated_arguments(randomize, locals())
        refuse_beside_shares(stated, ("treated_shares", "allocation", "replicates", "seed", *_FOR_SHARES))
        shares, counts = checked_shares(treated_shares, allocation)
        if roster is None:
            if replicates is None:
                raise SplitPlotError("Give the people as roster, or give replicates and sub_plots to number them.")
            clusters = int(counts.sum()) * _arguments.whole_number("replicates", replicates, least_replicates(counts))
            return listed_people(None, whole_plot, block, shares, counts, seed, (checked_sizes(sub_plots), clusters))
        if replicates is not None or sub_plots is not None:
            raise SplitPlotError("The roster sets the clusters and their sizes. Leave out replicates and sub_plots.")
        return listed_people(roster, whole_plot, block, shares, counts, seed)
    if any(value is not None for value in (roster, whole_plot, block, sub_plots)):
        raise SplitPlotError(f"{listed(_FOR_SHARES)} go with treated_shares. Give that too, or leave them out.")
    given = {WHOLE: whole_plot_factors, SUB: sub_plot_factors, STRIP: strip_factors, SUB_SUB: sub_sub_plot_factors}
    if factors is None and (latin_square or whole_plot_factors is None):
        raise SplitPlotError(
            "Give the treatments: as factors for one size of plot, which a Latin square needs, such as "
            "factors={'variety': ['a', 'b', 'c']}; or as whole_plot_factors and sub_plot_factors for a split-plot."
        )
    if replicates is None and not latin_square:
        raise SplitPlotError("Give replicates: how many times each treatment is to be run, such as replicates=4.")
    if factors is None:
        return field_book(given, site, allocation, sub_allocation, replicates, blocked, seed)
    if sub_allocation is not None:
        raise SplitPlotError("With factors there are no sub-plots. Give the counts as allocation instead.")
    layout = plain_layout(blocked, latin_square)
    return plain_book({**given, SINGLE: factors}, site, allocation, replicates, layout, seed)


def stated_arguments(function: Callable[..., Any], given: Mapping[str, Any]) -> list[str]:
    """The function's keywords that are not at their defaults."""
    defaults = (function.__kwdefaults__ or {}).items()
    return [
        name
        for name, usual in defaults
        if given[name] is not usual and not (np.isscalar(given[name]) and given[name] == usual)
    ]


def refuse_beside_shares(stated: Iterable[str], allowed: Collection[str]) -> None:
    """Raise if one of these arguments has no meaning beside treated shares."""
    if unused := [name for name in stated if name not in allowed]:
        raise SplitPlotError(
            f"{unused[0]} cannot go with treated_shares. Leave it out; these can: {listed(allowed, 20)}."
        )


def listed_people(
    roster: Any, whole_plot: Columns | None, block: Columns | None, shares: Array, allocation: Array, seed: int | None,
    numbered: tuple[Array, int] | None = None,
) -> pd.DataFrame:  # fmt: skip
    """The assignments of a roster; or without one, of people `numbered` by the clusters' sizes and their count."""
    clusters, blocks = (() if own is None else column_names(own) for own in (whole_plot, block))
    if roster is None and numbered:
        if clusters or blocks:
            raise SplitPlotError("whole_plot and block name columns of a roster. Give roster too, or leave them out.")
        return share_book(numbered_roster(*numbered), (WHOLE.column,), (), shares, allocation, seed)
    return share_book(as_table(roster).frame, clusters, blocks, shares, allocation, seed)


def _checked(book: pd.DataFrame) -> pd.DataFrame:
    frame = as_frame(book)
    if read_run_sheet(frame):
        raise SplitPlotError("An optimal design has no map. Save its run sheet as .xlsx or .csv.")
    if read_share_book(frame):
        raise SplitPlotError("A list of people has no map. Save it as .xlsx or .csv.")
    if MARKER not in frame:
        needed = ["block", WHOLE.column, SUB.column]
    else:
        needed = [SINGLE.column] if SINGLE.column in frame else ["block", WHOLE.column]
    require_columns(frame, needed, "part of a field book from sp.randomize")
    return frame


def _sheet(book: pd.DataFrame) -> pd.DataFrame:
    """A field book as it is; or an optimal design's runs, after its plan and their numbers."""
    frame = as_frame(book)
    if not (plan := read_run_sheet(frame)):
        return frame if read_share_book(frame) else _checked(frame)
    first = {MARKER: plan.marker(), RUN: frame.get(RUN, np.arange(1, len(frame) + 1))}
    return frame.assign(**first)[[*first, *(name for name in frame if name not in first)]]


def _seed_of(book: pd.DataFrame) -> int | None:
    """None for a book that was read back from a file."""
    return getattr(book, "attrs", {}).get("seed")


def plot_field_map(book: pd.DataFrame, ax: Axes | None = None) -> Figure:
    """A map of a field book in run order: a tile for each whole plot, and a labelled cell for each unit."""
    return draw(_checked(book), "field_map", _seed_of(book), ax)


def check_outcome(book: pd.DataFrame, outcome: str) -> None:
    """Refuse a heading for the blank column that is itself blank, or that the book already has."""
    if not outcome.strip() or outcome in book.columns:
        raise SplitPlotError(f"The outcome cannot be called '{outcome}': that name is blank or taken. Choose another.")


def field_book_bytes(book: pd.DataFrame, kind: str, outcome: str) -> bytes:
    """The content of the map (pdf, png), or of the sheet with a blank `outcome` column (csv, xlsx)."""
    if kind in ("pdf", "png"):
        return figure_bytes(plot_field_map(book), kind)
    sheet = _sheet(book)
    check_outcome(sheet, outcome)
    sheet = sheet.assign(**{outcome: np.nan})
    if kind == "csv":
        return _files.csv_bytes(sheet)
    seed = _seed_of(book)
    return workbook_bytes({"field book": sheet}, note="" if seed is None else f"Randomised with seed {seed}.")


def save_field_book(
    book: pd.DataFrame | OptimalDesign,
    path: str | os.PathLike[str],
    *,
    outcome: str = "outcome",
    overwrite: bool = False,
) -> Path:
    """Write the sheet with a blank `outcome` column (.csv, .xlsx), or the map (.pdf, .png).

    An existing sheet may hold measurements, so it is replaced only with `overwrite`.
    """
    target, kind = _files.destination(path, ("csv", "xlsx", "pdf", "png"))
    if kind in ("csv", "xlsx") and target.exists() and not overwrite:
        raise SplitPlotError(
            f"'{target}' exists and may hold measurements. Choose another name, or give overwrite=True."
        )
    return _files.write(
        target, field_book_bytes(record_of(book).table if isinstance(book, OptimalDesign) else book, kind, str(outcome))
    )
