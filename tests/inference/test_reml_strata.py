"""The general REML search, against statsmodels and lme4."""

import numpy as np
import statsmodels.api as sm
from numpy.testing import assert_allclose
from tables import designed

import sp_notebook as sp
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
