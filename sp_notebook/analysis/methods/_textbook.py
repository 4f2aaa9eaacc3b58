"""The classical method on balanced data: an error for each stratum, never pooled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sp_notebook.analysis.methods._interface import TermTest
from sp_notebook.inference._balanced import StrataFit
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array
from sp_notebook.inference._tested_levels import Kept


@dataclass(frozen=True, eq=False)
class Textbook:
    fit: StrataFit

    @property
    def means(self) -> Array:
        return self.fit.means

    @property
    def usable(self) -> Array:
        return np.ones(len(self.fit.means), bool)

    def contrast(self, weights: Array) -> Estimates:
        return self.fit.contrast(weights)

    def term_test(self, term: Term, kept: Kept) -> TermTest:
        return TermTest(*map(float, self.fit.test(term)))

    def slopes(self) -> dict[str, Estimates]:
        return {}
