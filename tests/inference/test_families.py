"""Counts and proportions: the default against a jackknife by brute force, and the model's two searches."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import sp_notebook as sp
from sp_notebook.inference import _pseudo_likelihood
from sp_notebook.inference._families import BINOMIAL, COUNT
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._model import Model, Observations
from sp_notebook.inference._prepare import prepare
from sp_notebook.model._methods import NEYMAN

ROLES = {"outcome": "y", "whole_plot": ["block", "A"], "whole_plot_factors": "A", "sub_plot_factors": "B"}
FAMILIES = {"count": ({"exposure": "n"}, np.log), "binomial": ({"total": "n"}, special.logit)}


def seeds(blocks=4, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(product(range(blocks), "ab", "pqr"), columns=["block", "A", "B"])
    frame["n"] = rng.integers(20, 60, len(frame))
    plots = rng.normal(0, 0.4, 2 * blocks).repeat(3)
    return frame.assign(y=rng.binomial(frame["n"], special.expit(plots + rng.normal(0, 0.4, len(frame)))))


def effects_of(frame, link):
    """The five effects of the table, with a gap filled from its whole plot and its treatment."""
    frame = frame.astype({"y": float, "n": float})
    for row in frame.index[frame["y"].isna()]:
        arm = frame[frame["A"] == frame.loc[row, "A"]]
        x, seen = pd.get_dummies(arm[["block", "B"]].astype(str), dtype=float), arm["y"].notna()
        frame.loc[row, ["y", "n"]] = x.loc[row].to_numpy() @ np.linalg.lstsq(x[seen], arm[["y", "n"]][seen], None)[0]
    cells = frame.groupby(["A", "B"])[["y", "n"]].mean()
    a, b, ab = (
        link(own["y"] / own["n"]).to_numpy() for own in (cells.groupby(by).sum() for by in ("A", "B", ["A", "B"]))
    )
    return np.array([a[1] - a[0], *(b[1:] - b[0]), *(ab[4:] - ab[3] - ab[1:3] + ab[0])])


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("blocked", [True, False])
@pytest.mark.parametrize("gap", [False, True])
def test_the_default_is_the_jackknife_of_the_link_of_pooled_events(family, blocked, gap):
    frame, (options, link) = seeds(), FAMILIES[family]
    if gap:
        frame.loc[4, "y"] = np.nan
    found = sp.analyze(frame, **ROLES, block="block" if blocked else [], family=family, **options).effects
    variance = 0
    for group in [frame] if blocked else [own for _, own in frame.groupby("A")]:
        without = [effects_of(frame.drop(rows.index), link) for _, rows in group.groupby("block")]
        variance += (len(without) - 1) * np.var(without, axis=0)
    assert_allclose(found["estimate"], effects_of(frame, link))
    assert_allclose(found["std_error"], np.sqrt(variance))
    assert_allclose(found["ratio"], np.exp(found["estimate"]))


def test_even_replicates_keep_their_degrees_of_freedom_and_one_that_holds_most_events_does_not():
    frame = seeds()
    assert_allclose(sp.analyze(frame, **ROLES, block="block", family="count").effects["df"], 3)
    frame.loc[frame["block"] == 0, "y"] *= 30
    assert_allclose(sp.analyze(frame, **ROLES, block="block", family="count").effects["df"], 1)


@pytest.mark.parametrize(
    ("family", "rate", "blocks", "spread"),
    [(COUNT, 3, 4, 0.3), (COUNT, 3, 4, 0.8), (COUNT, 20, 1, 0.3), (BINOMIAL, 0.3, 3, 0.3)],
)
def test_the_default_rejects_few_true_nulls(family, rate, blocks, spread):
    rng, layout = np.random.default_rng(0), Layout.complete((1, 1) if blocks > 1 else (4, 4), 3, blocks)
    plots = rng.normal(size=(2000, len(layout.arm))) + rng.normal(size=(2000, blocks))[:, layout.block]
    rates = family.inverse(
        family.link(rate) + spread * (plots.repeat(3, 1) + rng.normal(size=(2000, 3 * len(layout.arm))))
    )
    totals = rng.integers(10, 40, rates.shape) if family.bounded else np.ones(rates.shape)
    events = rng.binomial(totals, rates) if family.bounded else rng.poisson(rates)
    data = Observations(1.0 * events, np.ones(rates.shape[1]), totals=1.0 * totals)
    fit = prepare(Model(NEYMAN.errors, layout, family=family)).fit(data)
    for term in ((0,), (1,), (0, 1)):
        assert 0.015 < np.mean(fit.term_test(term, [np.ones(2), np.ones(3)]).p_value < 0.05) < 0.07


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("roles", [{}, {"covariates": "x"}, {"sub_plot_factors": [], "strip_factors": "B"}])
def test_the_search_by_clusters_finds_what_the_textbook_formulae_do(monkeypatch, family, roles):
    frame = seeds(6, seed=1).assign(x=np.sin(np.arange(36))).drop(index=7)
    options = ROLES | {"block": "block", "family": family, "method": "classical"} | FAMILIES[family][0] | roles
    in_full = sp.analyze(frame, **options).effects
    monkeypatch.setattr(_pseudo_likelihood, "_FEW_OBSERVATIONS", 0)
    pd.testing.assert_frame_equal(sp.analyze(frame, **options).effects, in_full, atol=1e-5, rtol=1e-4)


def test_a_level_with_almost_no_events_makes_no_false_interaction():
    rng, layout = np.random.default_rng(0), Layout.complete((1, 1, 1), 4, 3)
    events = rng.poisson(np.array([20, 0.5, 0.3])[layout.arm].repeat(4), (2000, 36))
    data = Observations(1.0 * events, np.ones(36), totals=np.ones(36))
    fit = prepare(Model(NEYMAN.errors, layout, family=COUNT)).fit(data)
    assert np.mean(fit.term_test((0, 1), [np.ones(3), np.ones(4)]).p_value < 0.05) < 0.07
