"""The general REML search, against statsmodels and lme4."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from tables import designed

import sp_notebook as sp
from sp_notebook.inference import _reml_strata
from sp_notebook.inference._model import ErrorSource, Model, Observations
from sp_notebook.inference._prepare import prepare
from sp_notebook.inference._structure import Structure


def test_a_regression_matches_statsmodels():
    rng = np.random.default_rng(0)
    plot = np.sort(rng.integers(12, size=70))
    x = np.column_stack([np.ones(70), rng.normal(size=12)[plot], rng.normal(size=70)])
    y = x @ [1, 2, 3] + rng.normal(size=12)[plot] + rng.normal(size=70)
    rows = np.ones(70, int)
    model = Model(ErrorSource.REML, None, Structure((), 0 * rows, rows, (), (plot,)), columns=x)
    found = prepare(model).fit(Observations(y, rows))
    expected = sm.MixedLM(y, x, plot).fit(gtol=1e-9)
    assert_allclose(found.means, expected.fe_params, rtol=1e-5)
    assert_allclose(found.variances, [expected.cov_re[0, 0], expected.scale], rtol=1e-4)
    assert found.error_df.tolist() == [10, 57]


def test_of_two_maxima_of_the_likelihood_the_higher_is_found():
    """A simulated strip-plot with one residual degree of freedom. lme4's criterion is 39.1 there, and 40.9 nearby."""
    y = [
        -0.443, np.nan, -1.026, -0.518, np.nan, 0.179, 1.201, -1.481, 1.023, 0.087, -0.12, -0.732,
        -0.915, 0.598, -0.129, 1.895, -0.105, np.nan, -0.43, -0.341, 0.076, np.nan, 1.238, -1.087,
    ]  # fmt: skip
    frame, roles = designed("strip", blocks=6, levels=(2, 2))
    model = sp.analyze(frame.assign(y=y), **roles).mixed_model()
    assert_allclose(model.variances["variance"], [0.7337, 1.5486, 0.00453], rtol=0.02)


@pytest.mark.parametrize(("blocks", "crossed", "lost"), [(3, False, 4), (9, False, 5), (2, True, 4), (4, True, 3)])
def test_outcomes_that_are_searched_together_get_the_fits_that_they_get_alone(blocks, crossed, lost, monkeypatch):
    rng = np.random.default_rng(blocks)
    block, a, b, c = np.indices((blocks, 2, 3, 2)).reshape(4, -1)[:, np.sort(rng.permutation(12 * blocks)[lost:])]
    units = (2 * block + a, *[3 * block + b] * crossed, 6 * block + 3 * a + b)
    units = tuple(np.unique(unit, return_inverse=True)[1] for unit in units)
    rows = np.ones(len(a), int)
    structure = Structure((2, 3, 2), 6 * a + 2 * b + c, rows, (block,), units)
    y = rng.normal(size=(8, len(a)))
    y += sum(rng.choice([0, 1, 30], (8, 1)) * rng.normal(size=(8, unit.max() + 1))[:, unit] for unit in units)
    monkeypatch.setattr(_reml_strata, "_TOGETHER", 15_000)  # so that some batches are searched in pieces
    together, weights = _reml_strata.fit(structure, Observations(y, rows)), np.diff(np.eye(12), axis=0)
    for draw, own in enumerate(y):
        alone = _reml_strata.fit(structure, Observations(own, rows))
        assert_allclose(together.variances[draw], alone.variances, rtol=1e-5, atol=1e-9)
        for name in ("estimate", "std_error", "df"):
            found, expected = (getattr(fit.contrast(weights), name) for fit in (together, alone))
            assert_allclose(found[draw], expected, rtol=1e-5)
