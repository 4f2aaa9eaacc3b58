"""The general REML search, against statsmodels and the search in one dimension."""

import numpy as np
import statsmodels.api as sm
from numpy.testing import assert_allclose
from tables import analyze, designed, trial

import sp_notebook as sp
from sp_notebook.inference import _regression, _reml_strata


def test_a_regression_matches_statsmodels():
    rng = np.random.default_rng(0)
    plot = np.sort(rng.integers(12, size=70))
    x = np.column_stack([np.ones(70), rng.normal(size=12)[plot], rng.normal(size=70)])
    y = x @ [1, 2, 3] + rng.normal(size=12)[plot] + rng.normal(size=70)
    found = _reml_strata.regression(x, y, (plot,), _regression.error_df(x, (plot,)), 10**6)
    expected = sm.MixedLM(y, x, plot).fit(gtol=1e-9)
    assert_allclose(found.means[0], expected.fe_params, rtol=1e-5)
    assert_allclose(found.variances[0], [expected.cov_re[0, 0], expected.scale], rtol=1e-4)
    assert found.error_df.tolist() == [10, 57]


def test_both_searches_agree_on_two_stages():
    for seed, blocks in enumerate((1, 2, 6)):
        model = analyze(trial((2, 3), (1, 2, 1), blocks, seed, uneven=True))._analysis.models(False)
        one = model.mixed.method.fit
        general = _reml_strata.fit(model.data.over(model.experiment.spread), 10**6)
        for part in ("estimate", "std_error", "df"):
            assert_allclose(*(getattr(fit.contrast(np.eye(6)), part) for fit in (one, general)), rtol=1e-5)


def test_of_two_maxima_of_the_likelihood_the_higher_is_found():
    """A simulated strip-plot with one residual degree of freedom. lme4's criterion is 39.1 there, and 40.9 nearby."""
    y = [
        -0.443, np.nan, -1.026, -0.518, np.nan, 0.179, 1.201, -1.481, 1.023, 0.087, -0.12, -0.732,
        -0.915, 0.598, -0.129, 1.895, -0.105, np.nan, -0.43, -0.341, 0.076, np.nan, 1.238, -1.087,
    ]  # fmt: skip
    frame, roles = designed("strip", blocks=6, levels=(2, 2))
    model = sp.analyze(frame.assign(y=y), **roles).mixed_model()
    assert_allclose(model.variances["variance"], [0.7337, 1.5486, 0.00453], rtol=0.02)
