"""The sentences about what a factor does agree with the predictions."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest

import sp_notebook as sp


def fit(formula, terms, **levels):
    frame = pd.DataFrame([*product(*levels.values())] * 3, columns=list(levels))
    frame["y"] = frame.eval(formula) + np.random.default_rng(0).normal(0, 0.001, len(frame))
    model = sp.regress(frame, outcome="y", whole_plot=[], terms=terms)
    return model, " ".join(repr(model).split())


def test_a_cubic_that_falls_at_its_centre_rises_from_end_to_end():
    page = fit("x**3 - 2 * x", "x + x^2 + x^3", x=range(-2, 3))[1]
    assert "Taking 'x' from -2 to 2 raises 'y' by 8.00" in page and "lowers" not in page
    assert "curves both ways along 'x', with a peak near −0.82 and a trough near 0.82" in page


def test_the_ends_are_judged_apart_from_the_slope_at_the_centre():
    assert "raises 'y' by 16.0" in fit("x**3", "x + x^2 + x^3", x=range(-2, 3))[1]
    assert "makes no clear difference" in fit("x**3 - 4 * x", "x + x^2 + x^3", x=range(-2, 3))[1]


def test_an_interaction_shows_the_reversal_that_the_average_hides():
    page = fit("x * (3 - 4 * (kind == 'q'))", "x*kind", x=[0, 10], kind="pqr")[1]
    assert "changes 'y' by +30.0 at 'p', −10.0 at 'q' and +30.0 at 'r'" in page
    assert "raises 'y' by 16.7 on average" in page


@pytest.mark.parametrize("seed", range(4))
def test_each_stated_change_is_a_difference_of_average_predictions(seed):
    a, b, c, d, e = np.random.default_rng(seed).normal(size=5)
    formula = f"{a} * x + {b} * x**3 + {c} * x * z**2 + {d} * z * (kind == 'q') + {e} * (kind == 'q') * x"
    terms = "x*z*kind + x^2 + x^3 + z^2 + x:z^2"
    model, page = fit(formula, terms, x=[0, 1, 2, 4, 5], z=[1, 2, 4], kind="pq")
    stated = re.findall(r"Taking '(\w+)' from '?(\w+)'? to '?(\w+)'? (raises|lowers) 'y' by ([\d.]+)", page)
    assert stated
    for name, low, high, way, size in stated:
        means = model.predict().groupby(name)["estimate"].mean().rename(str)
        assert float(size) * (1 if way == "raises" else -1) == pytest.approx(means[high] - means[low], rel=0.006)
