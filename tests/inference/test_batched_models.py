"""The models that the paper's study fits in batches, against lme4 and statsmodels."""

import json
from pathlib import Path

import listing
import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from tables import analyze, trial

from sp_notebook.inference._layout import Layout
from sp_notebook.inference._model import Observations
from sp_notebook.theory import _logistic_mixed
from sp_notebook.theory._paper_methods import analyse

LME4 = json.loads(Path(__file__).with_name("reference").joinpath("lme4.json").read_text())


WEIGHTS = listing.SIGNS / 2


def batched(method, frame, binary=False):
    """What the coverage study makes of one draw."""
    groups = frame.groupby(["plot", "B"])["y"]
    means, counts, squares = (
        x.unstack().to_numpy() for x in (groups.mean(), groups.size(), groups.var(ddof=0) * groups.size())
    )
    layout = Layout.complete(tuple(frame.groupby("A")["plot"].nunique()), 2)
    return analyse(method, layout, Observations.of_cells(layout, means[None], counts, squares[None]), binary)


@pytest.mark.parametrize("case", LME4["linear"])
def test_both_linear_fits_match_lmer(case):
    frame = trial(case["plots"], case["units"]).assign(y=case["y"])
    (closed_form, boundary), searched = batched("mixed", frame), analyze(frame).mixed_model().effects
    assert boundary[0] == case["singular"]
    for column in ("estimate", "std_error", "df"):
        assert_allclose(getattr(closed_form, column)[0], case[column], rtol=1e-4, atol=1e-9)
        assert_allclose(searched[column], case[column], rtol=1e-4, atol=1e-9)


def logistic_fit(case):
    return _logistic_mixed.fit(
        np.repeat([0, 1], case["plots"]), np.reshape(case["ones"], (1, -1, 2)), np.array(case["units"])
    )


@pytest.mark.parametrize("case", LME4["logistic"][:-1])
def test_the_logistic_mixed_model_matches_glmer(case):
    fit = logistic_fit(case)
    assert not fit.failed[0] and fit.boundary[0] == (case["variance"] < 1e-8)
    assert fit.log_likelihood[0] == pytest.approx(case["log_likelihood"], abs=1e-5)
    assert_allclose(fit.logits[0], case["logits"], atol=1e-4)
    assert fit.variance[0] == pytest.approx(case["variance"], rel=1e-3, abs=1e-8)
    assert_allclose(np.diag(fit.covariance[0])[:4] ** 0.5, case["std_error"], rtol=2e-3)


def test_with_all_or_nothing_whole_plots_the_fit_is_at_least_as_good_as_glmers():
    fit = logistic_fit(LME4["logistic"][-1])
    assert not fit.failed[0]
    assert fit.log_likelihood[0] >= LME4["logistic"][-1]["log_likelihood"] - 1e-3


@pytest.mark.parametrize("case", [LME4["logistic"][0], LME4["logistic"][4]])
def test_risk_differences_match_quadrature_and_a_numerical_delta_method(case):
    def effects(theta):
        def risk(logit):
            return integrate.quad(lambda z: special.expit(logit + theta[4] ** 0.5 * z) * stats.norm.pdf(z), -9, 9)[0]

        return WEIGHTS @ [risk(logit) for logit in theta[:4]]

    fit = logistic_fit(case)
    theta, found = np.append(fit.logits[0], fit.variance), fit.risk_contrast(WEIGHTS)
    slope = np.array([effects(theta + step) - effects(theta - step) for step in 1e-3 * np.eye(5)]).T / 2e-3
    assert_allclose(found.estimate[0], effects(theta), atol=1e-7)
    assert_allclose(found.std_error[0] ** 2, np.diag(slope @ fit.covariance[0] @ slope.T), rtol=1e-4)


def test_a_treatment_with_one_kind_of_outcome_is_a_failed_fit():
    ones = np.array([[[0, 2], [0, 3], [1, 2], [4, 1]]])
    fit = _logistic_mixed.fit(np.array([0, 0, 1, 1]), ones, np.array([5, 5]))
    assert fit.failed[0] and np.isnan(fit.risk_contrast(WEIGHTS).estimate).all()


def test_the_models_that_ignore_whole_plots_match_statsmodels():
    frame = trial((5, 3), (4, 7)).assign(cell=lambda f: f["A"] + f["B"])
    for method, kind in (("glm", "nonrobust"), ("completely_randomized", "HC2")):
        expected, (found, _) = smf.ols("y ~ 0 + cell", frame).fit(cov_type=kind).t_test(WEIGHTS), batched(method, frame)
        assert_allclose([found.estimate[0], found.std_error[0]], [expected.effect, expected.sd])
    frame["y"] = 1.0 * (frame["y"] > 11)
    fit, (found, _) = smf.glm("y ~ 0 + cell", frame, family=sm.families.Binomial()).fit(), batched("glm", frame, True)
    risks = special.expit(fit.params.to_numpy())
    slope = WEIGHTS * risks * (1 - risks)
    assert_allclose(found.estimate[0], WEIGHTS @ risks, atol=1e-8)
    assert_allclose(found.std_error[0] ** 2, np.diag(slope @ fit.cov_params().to_numpy() @ slope.T), rtol=1e-5)
