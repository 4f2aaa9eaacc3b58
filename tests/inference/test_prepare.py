"""Every solver that accepts a model gives the same answers, and every fit keeps the same promises."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from tables import DESIGNS, analyze, designed, trial

import sp_notebook as sp
from sp_notebook.inference._contrasts import effect_weights, terms
from sp_notebook.inference._layout import Layout
from sp_notebook.inference._model import Model, Observations
from sp_notebook.inference._prepare import prepare, solvers
from sp_notebook.inference._structure import Structure
from sp_notebook.model._methods import CLASSICAL, COMPLETELY_RANDOMIZED, MIXED, NEYMAN


def _uneven_blocks():
    frame = trial((1, 2), (1, 2, 1), blocks=5, plot_sd=3)
    return frame.assign(block=frame["block"].clip(upper=4))


def _with_large_units(name, **options):
    """No variance is estimated as zero, where the analysis of variance and the mixed model differ by design."""
    frame, roles = designed(name, blocks=6, levels=(4, 3, 2), **options)
    rng = np.random.default_rng(0)
    for size, unit in enumerate(sorted(DESIGNS[name][1], key=len, reverse=True), 1):
        codes = frame.groupby(["block", *unit]).ngroup()
        frame["y"] += 2**size * rng.normal(size=codes.max() + 1)[codes]
    return sp.analyze(frame, **roles)


def _with_covariate():
    frame = trial((3, 4), (1, 1, 1))
    return analyze(frame.assign(x=np.random.default_rng(1).normal(size=len(frame))), covariates="x")


RESULTS = {
    **{name: lambda name=name: _with_large_units(name) for name in DESIGNS},
    **{f"{name}, gaps": lambda name=name: _with_large_units(name, gaps=2) for name in ("split-plot", "strip", "sites")},
    "unequal arms": lambda: analyze(trial((2, 4, 3), (1, 2), plot_sd=3)),
    "uneven blocks": lambda: analyze(_uneven_blocks()),
    **{
        f"uneven cells in {blocks} blocks": lambda at=(blocks, seed): analyze(
            trial((2, 3), (1, 2, 1), *at, uneven=True)
        )
        for seed, blocks in enumerate((1, 2, 6))
    },
    "covariate": _with_covariate,
}


@pytest.fixture(scope="module", params=RESULTS)
def factorial(request):
    return RESULTS[request.param]()._analysis.fits().model


@pytest.fixture(params=[NEYMAN, CLASSICAL, MIXED, COMPLETELY_RANDOMIZED], ids=lambda method: method.name)
def problem(request, factorial):
    return factorial.for_method(request.param), factorial.observations(request.param)


def each_term(fit):
    every = [np.ones(levels) for levels in fit.shape]
    return [(term, every, effect_weights(fit.shape, [0] * len(every), term)) for term in terms(len(every))]


def test_every_solver_agrees(problem):
    model, data = problem
    first, *others = (solver.fit(data) for solver in solvers(model))
    weights = np.vstack([np.eye(len(first.means)), *(own for _, _, own in each_term(first))])
    for other in others:
        for part in ("estimate", "std_error", "df"):
            assert_allclose(*(getattr(fit.contrast(weights), part) for fit in (other, first)), rtol=2e-5, atol=1e-8)
        assert_allclose(other.covariance(weights), first.covariance(weights), rtol=2e-5, atol=1e-7)
        for term, every, _ in each_term(first):
            assert_allclose(other.term_test(term, every), first.term_test(term, every), rtol=1e-3, atol=1e-9)


def test_each_fast_path_is_among_the_solvers_compared():
    models = (RESULTS[name]()._analysis.fits().model for name in ("split-plot", "uneven blocks"))
    balanced, uneven = ([solver.name for solver in solvers(own.for_method(CLASSICAL))] for own in models)
    assert balanced[1:] == uneven == ["two errors", "whole-plot search", "general search"]


def test_a_fit_is_consistent_with_itself(problem):
    model, data = problem
    fit = prepare(model).fit(data)
    for term, every, weights in each_term(fit):
        assert fit.estimable(weights).all()
        assert_allclose(np.diag(fit.covariance(weights)), fit.contrast(weights).std_error ** 2)
        assert_allclose(fit.test(weights), fit.term_test(term, every), rtol=1e-7)


def test_a_batch_gives_what_its_experiments_give_alone(problem):
    model, data = problem
    noise = np.random.default_rng(0).normal(size=(2, len(data.means)))
    batch, solver = replace(data, means=data.means + noise), prepare(model)
    together, alone = solver.fit(batch), solver.fit(batch[1])
    for term, every, weights in each_term(alone):
        assert_allclose(together.contrast(weights).std_error[1], alone.contrast(weights).std_error, rtol=1e-6)
        assert_allclose(together.term_test(term, every).p_value[1], alone.term_test(term, every).p_value, rtol=1e-5)


def test_a_treatment_without_an_outcome_is_not_estimable():
    frame = trial((3, 3), (1, 1, 1))
    fits = analyze(frame.assign(y=frame["y"].mask((frame["A"] == "a1") & (frame["B"] == "b2"))))._analysis.fits()
    for method in (NEYMAN, MIXED, COMPLETELY_RANDOMIZED):
        assert fits.answer(method).fit.estimable(np.eye(6)).tolist() == [True] * 5 + [False]


@pytest.mark.parametrize("blocks", [1, 3])
def test_the_closed_form_pools_errors_where_the_search_does(blocks):
    layout, rng = Layout.complete((2, 3, 2), 3, blocks), np.random.default_rng(0)
    shape = (40, *layout.observed.shape)
    means = rng.normal(size=shape) / np.sqrt([1, 2, 4]) + 0.2 * rng.normal(size=(*shape[:2], 1))
    counts = np.tile([1, 2, 4], (shape[1], 1))
    data = Observations.of_cells(layout, means, counts, rng.gamma([0, 0.5, 1.5], 2, size=shape))
    closed, search, _ = solvers(Model(MIXED.errors, layout, Structure.of_whole_plots(layout, counts)))
    ours, searched = closed.fit(data), search.fit(data)
    assert 0 < searched.boundary.sum() < 40 and (ours.boundary == searched.boundary).all()
    for _, _, weights in each_term(ours):
        for one, other in zip(ours.test(weights), searched.test(weights), strict=True):
            assert_allclose(one, other, rtol=1e-5)


@pytest.mark.parametrize("method", [NEYMAN, CLASSICAL], ids=lambda method: method.name)
def test_a_joint_test_across_strata_holds_its_level_and_finds_an_effect(method):
    """Of the hypothesis that the first level of B is the same under every level of A, which is no term."""
    layout, rng = Layout.complete((1, 1, 1, 1), 3, 4), np.random.default_rng(0)
    shape, counts = (4000, *layout.observed.shape), layout.observed * 1
    solver = prepare(Model(method.errors, layout, Structure.of_whole_plots(layout, counts)))
    weights = np.kron(np.diff(np.eye(4), axis=0), np.eye(1, 3))
    noise = rng.normal(size=shape) + rng.normal(size=(*shape[:2], 1))
    level, power = (
        (solver.fit(Observations(layout.filled(y), layout.filled(counts))).test(weights).p_value < 0.05).mean()
        for y in (noise, noise + 1.5 * layout.arm[:, None])
    )
    assert 0.025 < level < 0.065 and power > 0.7
