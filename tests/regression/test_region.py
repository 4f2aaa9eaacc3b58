"""The best setting and extrapolation, where the runs cover less than the factors' ranges."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from worksheets import factorial

import sp_notebook as sp

PARTS = ["a", "b", "c"]
BLENDS = [(100, 0, 0), (0, 100, 0), (0, 0, 100), (50, 50, 0), (50, 0, 50), (0, 50, 50)]


def mixture(centre=(40, 30, 30), seed=1):
    rows = [(plot + 1, "PQ"[plot % 2], *blend) for plot in range(6) for blend in (*BLENDS, centre)]
    frame, rng = pd.DataFrame(rows, columns=["plot", "process", *PARTS]), np.random.default_rng(seed)
    mean = frame.eval("0.10 * a + 0.12 * b + 0.11 * c + 0.002 * (a * b + a * c + b * c)")
    return frame.assign(y=mean + rng.normal(0, 0.5, 6)[frame["plot"] - 1] + rng.normal(0, 0.2, len(frame)))


def fit(frame, **options):
    return sp.regress(frame, **{"outcome": "y", "whole_plot": []} | options)


@pytest.mark.parametrize("centre", [(40, 30, 30), (33.3, 33.3, 33.3)])
@pytest.mark.parametrize("terms", [None, "a + b + a:b + a:c + b:c", "a*b + a^2 + b^2"])
def test_the_best_of_a_mixture_is_the_best_blend(centre, terms):
    model = fit(mixture(centre), whole_plot="plot", terms=terms)
    blends = [("PQ"[a % 2], a, b, 100 - a - b) for a, b in product(range(0, 101, 5), repeat=2) if a + b <= 100]
    grid = model.predict(pd.DataFrame(blends, columns=["process", *PARTS]))
    best, held = model.best(), model.best(at={"a": 70})
    for found in (best, held):
        assert found[PARTS].sum(axis=1)[0] == pytest.approx(100) and found[PARTS].min(axis=None) > 0
        assert not found["extrapolated"][0]
    assert not grid["extrapolated"].any() and best["estimate"][0] >= grid["estimate"].max() - 1e-6
    assert held["a"][0] == 70 and held["estimate"][0] >= grid.query("a == 70")["estimate"].max() - 1e-6


def test_what_is_no_blend_is_marked_or_refused():
    model = sp.regress(mixture().rename(columns={"plot": "whole_plot"}))
    with pytest.warns(UserWarning, match="add to 100"):
        found = model.predict({"process": "P", "a": [100, 20, 20], "b": [100, 20, 20], "c": [100, 20, 60]})
    assert found["extrapolated"].tolist() == [True, True, False]
    with pytest.raises(sp.SplitPlotError, match="no blend"):
        model.best(at={"a": 80, "b": 80})
    star = model.plot("surface", x="a", y="b").axes[0].lines[-1]
    assert star.get_xydata()[0] == pytest.approx(model.best()[["a", "b"]].iloc[0].tolist())


@pytest.mark.parametrize("seed", range(4))
def test_the_best_obeys_any_equation_and_limit_of_the_runs(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(product(range(5), range(5), [150, 200]), columns=["a", "b", "heat"]).query("a + b <= 6")
    frame = frame.assign(c=(30 - 2 * frame["a"] - 3 * frame["b"]) / 4, y=rng.normal(size=len(frame)))
    model = fit(frame.eval("y = y + 0.2 * (a + b)"), factors=[*PARTS, "heat"])
    grid = pd.DataFrame(product(*[np.linspace(0, 4, 17)] * 2, [150, 200]), columns=["a", "b", "heat"])
    grid = model.predict(grid.query("a + b <= 6").eval("c = (30 - 2 * a - 3 * b) / 4"))
    for goal, sign in (("highest", 1), ("lowest", -1)):
        best = model.best(goal).iloc[0]
        assert 2 * best["a"] + 3 * best["b"] + 4 * best["c"] == pytest.approx(30) and best["a"] + best["b"] < 6 + 1e-6
        assert sign * best["estimate"] >= (sign * grid["estimate"]).max() - 1e-6


def test_the_corner_of_a_rotatable_design_is_outside_and_that_of_a_fraction_inside():
    axial = [(1.414, 0), (-1.414, 0), (0, 1.414), (0, -1.414)]
    frame = pd.DataFrame([*product([-1, 1], repeat=2), *axial, (0, 0)], columns=["a", "b"])
    model = fit(frame.eval("y = a + b"), terms="a + b")
    with pytest.warns(UserWarning, match="outside the region tried"):
        assert model.predict({"a": [1.4, 1, 0.5], "b": [1.4, 1, 0.9]})["extrapolated"].tolist() == [True, False, False]
    assert model.best()[["a", "b"]].iloc[0].tolist() == [1, 1]
    best = fit(factorial("A", "B", C="AB").eval("y = A + B - C"), terms="A + B + C").best()
    assert best[["A", "B", "C", "extrapolated"]].iloc[0].tolist() == [1, 1, -1, False]


def test_each_product_keeps_to_its_own_doses():
    frame = pd.DataFrame({"product": [*"pppqqq"], "dose": [0, 5, 10, 0, 50, 100], "y": [9, 9.6, 10, 1, 6.1, 11]})
    best = fit(frame, terms="product + dose", factors=["product", "dose"]).best()
    assert best[["product", "dose"]].iloc[0].tolist() == ["q", 100]
