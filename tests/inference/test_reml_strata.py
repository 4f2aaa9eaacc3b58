"""The general REML search, against statsmodels and the search in one dimension."""

import numpy as np
import statsmodels.api as sm
from numpy.testing import assert_allclose
from tables import analyze, trial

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
