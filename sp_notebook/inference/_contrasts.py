"""Contrast weights over the treatments of a factorial."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from itertools import combinations

import numpy as np

from sp_notebook._arrays import Array

Term = tuple[int, ...]


def terms(factors: int) -> list[Term]:
    """Main effects, then two-factor interactions, and so on."""
    return [term for size in range(1, factors + 1) for term in combinations(range(factors), size)]


def crossed(shape: Sequence[int], parts: Mapping[int, Array], kept: Sequence[Array] | None = None) -> Array:
    """Every product of one row from each factor's `parts`, the first factor changing fastest.

    Other factors are averaged evenly, over their `kept` levels if given. The result is (rows, T).
    """
    kept = kept or [np.ones(levels) for levels in shape]
    pieces = [parts[axis] if axis in parts else (mask / mask.sum())[None] for axis, mask in enumerate(kept)]

    def join(left: Array, right: Array) -> Array:
        product = left[None, :, :, None] * right[:, None, None, :]
        return product.reshape(len(left) * len(right), -1)

    return reduce(join, pieces)


def _against(kept: Array, reference: int) -> Array:
    """Each other kept level minus the reference, or minus the first kept level if that is not kept."""
    baseline = reference if kept[reference] else int(kept.argmax())
    others = kept != 0
    others[baseline] = False
    rows = np.eye(len(kept))[others]
    rows[:, baseline] = -1
    return rows


def effect_weights(
    shape: Sequence[int], references: Sequence[int], term: Term, kept: Sequence[Array] | None = None
) -> Array:
    """A k-factor term's effects: the product of differences, divided by 2^(k-1)."""
    kept = kept or [np.ones(levels) for levels in shape]
    parts = {axis: _against(kept[axis], references[axis]) for axis in term}
    return crossed(shape, parts, kept) / 2 ** (len(term) - 1)


def centred_weights(shape: Sequence[int], term: Term, kept: Sequence[Array]) -> Array:
    """A term's contrasts with each level against the average, so that no level is singled out by its name."""
    return crossed(
        shape, {axis: np.eye(shape[axis])[kept[axis] > 0] - kept[axis] / kept[axis].sum() for axis in term}, kept
    )


def polynomial_weights(values: Array, degree: int) -> Array:
    """Row d - 1 gives the leading coefficient of the least-squares polynomial of degree d."""
    spread = values.std()
    q, r = np.linalg.qr(np.vander((values - values.mean()) / spread, degree + 1, increasing=True))
    return (q / np.diag(r) / spread ** np.arange(degree + 1)).T[1:]


def project(values: Array, shape: Sequence[int], axes: Sequence[int], kept: Sequence[Array]) -> Array:
    """Project the last axis, a flattened grid, on a term: centre along `axes`, average along the rest."""
    grid = values
    for axis, mask in enumerate(kept):
        grid = grid.reshape(-1, shape[axis], math.prod(shape[axis + 1 :]))
        mean = np.einsum("ijk,j->ik", grid, mask.astype(float))[:, None] / mask.sum()  # far quicker than `sum` here
        grid = grid - mean if axis in axes else mean.repeat(shape[axis], 1)
        if not mask.all():
            grid *= mask[:, None]
    return grid.reshape(values.shape)


def squares_by_term(values: Array, shape: Sequence[int]) -> dict[Term, Array]:
    """The squared length of the projection of (..., T) on each term, and on the mean, which is the term ()."""
    return {term: (part**2).sum(-1) for term, part in parts_by_term(values, shape).items()}


def parts_by_term(values: Array, shape: Sequence[int]) -> dict[Term, Array]:
    """Those projections, each held in as few numbers as keep their lengths and inner products."""
    parts: dict[Term, Array] = {(): values.reshape(*values.shape[:-1], *shape)}
    for axis, levels in enumerate(shape):
        for term, grid in list(parts.items()):
            mean = grid.mean(axis - len(shape), keepdims=True)
            parts[term], parts[(*term, axis)] = mean * math.sqrt(levels), grid - mean
    return {term: grid.reshape(*values.shape[:-1], -1) for term, grid in parts.items()}
