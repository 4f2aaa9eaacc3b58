"""Linear algebra on stacks of positive definite matrices, where numpy's general routines are slow."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from sp_notebook._arrays import Array

_NARROW, _MANY = 6, 2_000  # unknowns in a system, and right-hand sides in the whole stack


def solved(system: Array, right: Array) -> Array:
    """`np.linalg.solve`. Many narrow systems are solved by substitution in Cholesky's factors, all at once."""
    width = system.shape[-1]
    if width > _NARROW or right.size < _MANY * width:
        return np.linalg.solve(system, right)
    root = np.moveaxis(np.linalg.cholesky(system), (-2, -1), (0, 1))[..., None]
    rows = np.moveaxis(right, -2, 0).copy()
    for row in range(width):
        for earlier in range(row):
            rows[row] -= root[row, earlier] * rows[earlier]
        rows[row] /= root[row, row]
    for row in reversed(range(width)):
        for later in range(row + 1, width):
            rows[row] -= root[later, row] * rows[later]
        rows[row] /= root[row, row]
    return np.ascontiguousarray(np.moveaxis(rows, 0, -2))


def inverted(matrices: Array) -> tuple[Array, Array]:
    """The inverses and the log determinants: by Cholesky's factors, unless rounding has left a matrix without one."""
    try:
        roots = np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return np.linalg.inv(matrices), np.linalg.slogdet(matrices)[1]
    log_det = 2 * np.log(np.einsum("...ii->...i", roots)).sum(-1)
    for at in np.ndindex(roots.shape[:-2]) if roots.size else ():
        roots[at] = lapack.dtrtri(roots[at].T)[0].T
    return roots.swapaxes(-1, -2) @ roots, log_det
