"""The classical method on a batch of two-stage experiments: the textbook's if balanced, else the mixed model."""

from __future__ import annotations

from collections.abc import Sequence

from sp_notebook.inference import _reml
from sp_notebook.inference._balanced import Balanced, StrataFit
from sp_notebook.inference._contrasts import Term, effect_weights
from sp_notebook.inference._intervals import Test
from sp_notebook.inference._layout import Cells, Layout
from sp_notebook.inference._mixed_fit import MixedFit
from sp_notebook.inference._structure import Structure


def fit(layout: Layout, cells: Cells) -> StrataFit | MixedFit:
    if cells.counts.ndim == 2 and (balanced := Balanced.of(Structure.of_whole_plots(layout, cells.counts))):
        return balanced.fit(cells.means.reshape(len(cells.means), -1), cells.squares.sum((1, 2)))
    return _reml.fit(layout, cells, tolerance=1e-5)


def test(found: StrataFit | MixedFit, shape: Sequence[int], term: Term) -> Test:
    if isinstance(found, StrataFit):
        return found.test(term)
    return found.test(effect_weights(shape, [0] * len(shape), term))
