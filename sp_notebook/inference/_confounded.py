"""The randomisation-based fit of a factorial in confounded blocks (docs/methods.md, "Confounded blocks").

The blocks fall into sets that share no treatment. Each set is fitted by itself with its blocks as the replicates, as a
site is, so only the order of the treatments is new here.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import numpy as np

from sp_notebook._arrays import Array
from sp_notebook.inference._contrasts import Term, effect_weights, parts_by_term, terms
from sp_notebook.inference._fit import Fit
from sp_notebook.inference._intervals import Test
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._replicate_fit import ReplicateFit
from sp_notebook.inference._tested_levels import Kept


@dataclass(frozen=True, eq=False)
class ConfoundedFit(ReplicateFit):
    """Its parts are the sets of blocks, whose treatments are no runs of the grid."""

    by_set: Array = field(kw_only=True)  # (T,), the treatments in the order of the parts

    @classmethod
    def of(cls, layout: Layout, each_set: ReplicateFit) -> ConfoundedFit:
        """From the fit of `sets_as_sites(layout)`."""
        by_set = np.argsort(layout.linked[0], kind="stable")
        same = {own.name: getattr(each_set, own.name) for own in fields(each_set)}
        moved = {name: same[name][..., np.argsort(by_set)] for name in ("means", "has_mean", "has_variance")}
        same.update(moved, layout=layout)
        return cls(**same, by_set=by_set)

    def _by_part(self, weights: Array) -> Array:
        return super()._by_part(weights[:, self.by_set])

    def term_test(self, term: Term, kept: Kept, references: Sequence[int] = ()) -> Test:
        return Fit.term_test(self, term, kept)

    def _projected(self, term: Term, kept: Kept) -> tuple[Array, Array, Array]:
        basis = np.linalg.qr(effect_weights(self.shape, [0] * len(kept), term, kept).T)[0].T
        between = np.ones((len(self.part_bounds) - 1,) * 2)
        return ((self.means @ basis.T) ** 2).sum(-1), self.contrast_scores(basis), between


def sets_as_sites(layout: Layout) -> tuple[Layout, Array]:
    """The layout with each set of blocks as a site, and the position of each of its plots in `layout`."""
    arm, block = (np.argsort(np.argsort(sets, kind="stable")) for sets in layout.linked)
    order, sets = np.lexsort((block[layout.block], arm[layout.arm])), layout.block_sets
    lost = np.broadcast_to(layout.lost_size, layout.blocks)[np.argsort(block)]
    shape = (sets, layout.arms // sets)
    own = Layout(shape, (), arm[layout.arm][order], block[layout.block][order], layout.observed[order], lost, 1, True)
    return own, order


def confounded_terms(layout: Layout) -> list[Term]:
    """The terms, sites apart, of which some contrast only compares blocks that share no treatment."""
    of_arm, present = layout.linked[0], layout.plots.any(1)
    if len(np.unique(of_arm[present])) <= layout.sites or not present.all():
        return []
    parts = parts_by_term(np.random.default_rng(0).random(of_arm.max() + 1)[of_arm], layout.whole_shape)
    own = (term for term in terms(len(layout.whole_shape)) if max(term) >= layout.site_axes)
    return [term for term in own if np.abs(parts[term]).max() > 1e-9]
