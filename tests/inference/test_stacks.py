"""Stacks of positive definite matrices, against numpy's general routines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sp_notebook.inference._stacks import inverted, solved


@pytest.mark.parametrize("width", [1, 4, 6, 9])
def test_systems_are_solved_and_inverted_as_numpy_does(width):
    rng = np.random.default_rng(width)
    roots, right = rng.normal(size=(5, 20, width, width)), rng.normal(size=(5, 20, width, 30))
    system = roots @ roots.swapaxes(-1, -2) + np.eye(width)
    assert_allclose(solved(system, right), np.linalg.solve(system, right), atol=1e-12)
    inverse, log_det = inverted(system)
    assert_allclose(inverse, np.linalg.inv(system), atol=1e-12)
    assert_allclose(log_det, np.linalg.slogdet(system)[1])


def test_a_matrix_without_a_cholesky_factor_is_still_inverted():
    inverse, log_det = inverted(np.diag([2.0, -4.0]))
    assert_allclose([*np.diag(inverse), log_det], [0.5, -0.25, np.log(8)])
