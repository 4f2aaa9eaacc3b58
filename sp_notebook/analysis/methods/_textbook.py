"""The classical method on balanced data: an error for each stratum, never pooled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sp_notebook.analysis.methods._interface import TermTest
from sp_notebook.inference._balanced import StrataFit
from sp_notebook.inference._contrasts import Term
from sp_notebook.inference._intervals import Estimates
from sp_notebook.inference._layout import Array


@dataclass(frozen=True, eq=False)
class Textbook:
    fit: StrataFit

    @property
    def means(self) -> Array:
        return self.fit.means

    @property
    def testable(self) -> list[Array]:
        return [np.ones(levels) for levels in self.fit.structure.shape]

    def contrast(self, weights: Array) -> Estimates:
        return self.fit.contrast(weights)

    def term_test(self, term: Term) -> TermTest:
        return TermTest(*map(float, self.fit.test(term)))

    def slopes(self) -> dict[str, Estimates]:
        return {}
