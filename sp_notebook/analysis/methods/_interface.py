"""What a method of analysis must provide. Effects, comparisons, plots and exports are written once against this."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array
from sp_notebook.inference._tested_levels import Kept


class TermTest(NamedTuple):
    statistic: float = np.nan
    df_num: float = np.nan
    df_den: float = np.nan
    p_value: float = np.nan


class Method(Protocol):
    """All values are of the outcome less the experiment's offset, and NaN where the method cannot tell."""

    @property
    def means(self) -> Array:
        """(T,): the treatment means."""

    @property
    def usable(self) -> Array:
        """(T,): whether a treatment can enter a test."""

    def contrast(self, weights: Array) -> Estimates:
        """Of each row of `weights` (Q, T)."""

    def term_test(self, term: Term, kept: Kept) -> TermTest:
        """The test of a term, on levels whose every combination is usable."""

    def slopes(self) -> dict[str, Estimates]:
        """Of the coded covariates, for each part of them that the method tells apart."""
