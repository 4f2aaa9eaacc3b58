"""The weighted cross products of a mixed model, with the random effects held cluster by cluster."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from sp_notebook import _limits
from sp_notebook._arrays import Array, nested
from sp_notebook.inference._mixed_fit import TooLarge


def clusters_of(groupings: Sequence[Array], observations: int) -> Array:
    """(N,): a code that two observations share if any chain of groups links them."""
    if not groupings:
        return np.arange(observations)
    coarsest = min(groupings, key=lambda codes: codes.max())
    if all(nested(codes, coarsest) for codes in groupings):
        return coarsest
    starts = np.cumsum([0, *(codes.max() + 1 for codes in groupings)])
    groups = np.column_stack(groupings) + starts[:-1]
    links = sparse.coo_matrix(
        (np.ones(groups.size), (groups[:, 0].repeat(len(groupings)), groups.ravel())), (starts[-1],) * 2
    )
    return csgraph.connected_components(links, directed=False)[1][groups[:, 0]]


def padded_places(cluster: Array) -> tuple[Array, tuple[int, int]]:
    """Each item's place in a table with a row for each `cluster`, as wide as the largest; and that table's shape."""
    widths, order = np.bincount(cluster), np.argsort(cluster, kind="stable")
    place = np.empty(len(order), np.intp)
    place[order] = np.arange(len(order)) + np.repeat(
        np.arange(len(widths)) * widths.max() - widths.cumsum() + widths, widths
    )
    return place, (len(widths), int(widths.max()))


class CrossProducts:
    """Z has the indicators of the `random` groupings. M has those of the first `fixed` grouping, the `columns`, the
    indicators of the other fixed groupings, and last the outcome. A fixed grouping comes with its number of groups."""

    def __init__(self, fixed: Sequence[tuple[Array, int]], columns: Array, random: Sequence[Array]) -> None:
        rows, sizes = len(columns), [int(codes.max()) + 1 for codes in random]
        self._groups = np.array(random, np.intp).reshape(len(random), rows).T + np.cumsum([0, *sizes])[:-1]
        #: (clusters, width): the random grouping that each column of Z belongs to, or -1 for padding.
        self.kind = np.full((1, 1), -1)
        self.group_places = np.zeros(0, np.intp)  # of each random group in turn, in `kind`
        if random:
            of_group = np.empty(sum(sizes), np.intp)
            of_group[self._groups] = clusters_of(random, rows)[:, None]
            self.group_places, shape = padded_places(of_group)
            self.kind = np.full(shape, -1)
            self.kind.ravel()[self.group_places] = np.repeat(np.arange(len(sizes)), sizes)
        self._z = self.group_places[self._groups]

        starts = np.cumsum([0, fixed[0][1] + columns.shape[1], *(size for _, size in fixed[1:])])
        self.width = int(starts[-1]) + 1
        if self.kind.size * (self.kind.shape[1] + self.width) > _limits.MODEL_VALUES:
            raise TooLarge
        indicators = [codes + start for (codes, size), start in zip(fixed, starts, strict=False) if size]
        self._m = np.array(indicators, np.intp).reshape(len(indicators), rows).T
        self._columns, self._dense = columns, np.append(fixed[0][1] + np.arange(columns.shape[1]), self.width - 1)
        both = np.hstack([self._z, self.kind.size + self._m])
        entries = np.ones(both.size), both.ravel(), np.arange(rows + 1) * both.shape[1]
        self._sums = sparse.csc_matrix(entries, (self.kind.size + self.width, rows))

    def weighted(self, y: Array, weights: Array) -> tuple[Array, Array, Array]:
        """M′WM, and for each cluster Z′WM and Z′WZ. If `y` has a batch axis, so have the first two."""
        (clusters, width), weights = self.kind.shape, weights.astype(float)
        mm = _pair_sums(self._m, self._m, weights, (self.width, self.width))
        zm = _pair_sums(self._z, self._m, weights, (self.kind.size, self.width))
        zz = _pair_sums(self._z, self._z % width, weights, (self.kind.size, width))
        outcomes, columns = np.atleast_2d(y), self._dense[:-1]
        weighted = np.column_stack([self._columns, outcomes.T]) * weights[:, None]
        with_z, with_m = np.split(self._sums @ weighted, [self.kind.size])
        with_m[columns] = self._columns.T @ weighted
        own, of_y = slice(len(columns)), slice(len(columns), None)
        zm[:, columns], mm[:, columns], mm[columns] = with_z[:, own], with_m[:, own], with_m[:, own].T
        with_m[-1, of_y] = (outcomes * weighted[:, of_y].T).sum(1)
        mm, zm = (part[None].repeat(len(outcomes), 0) if len(outcomes) > 1 else part[None] for part in (mm, zm))
        zm[..., -1] = with_z[:, of_y].T
        mm[..., -1] = mm[:, -1] = with_m[:, of_y].T
        batch = y.shape[:-1]
        return (
            mm.reshape(*batch, self.width, -1),
            zm.reshape(*batch, clusters, width, -1),
            zz.reshape(clusters, width, width),
        )

    def predicted(self, beta: Array, effects: Array) -> Array:
        """(N,): Xβ + Zu, with u laid out like `kind`."""
        return beta[self._m].sum(1) + self._columns @ beta[self._dense[:-1]] + effects.ravel()[self._z].sum(1)


def _pair_sums(left: Array, right: Array, weights: Array, shape: tuple[int, int]) -> Array:
    """The sum of the weights of the rows that have each pair of indices, `left` and `right` being (N, any)."""
    sums, repeated = np.zeros(shape), weights.repeat(right.shape[1])
    for own in left.T:
        np.add.at(sums.ravel(), (own[:, None] * shape[1] + right).ravel(), repeated)
    return sums
