"""A family is offered for counts and proportions, and never applied unasked."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from pages import opened

import sp_notebook as sp
from sp_notebook.design._wide_forms import reshapes

RNG = np.random.default_rng(0)
PLOTS = pd.DataFrame(product(range(1, 5), "abcde"), columns=["block", "treatment"])
SOWN = RNG.integers(40, 60, len(PLOTS))
GERMINATED = RNG.binomial(SOWN, 0.6)


@pytest.mark.parametrize(
    ("name", "values", "family"),
    [
        ("weeds", RNG.poisson(1.5, 20), "count"),
        ("aphids", RNG.negative_binomial(2, 0.03, 20), "count"),
        ("number of pods", RNG.poisson(80, 20), "count"),
        ("diseased", RNG.choice(["yes", "no"], 20), "binomial"),
        ("diseased", RNG.choice([0, 1], 20), "binomial"),
        ("yield", RNG.integers(20, 170, 20), None),
        ("vigour", RNG.integers(1, 10, 20), None),
        ("cover %", RNG.integers(0, 100, 20), None),
        ("change", RNG.permutation(20) * 3 - 5, None),
        ("weeds", RNG.gamma(1, 3, 20), None),
    ],
)
def test_only_counts_and_yes_or_no_are_offered_a_family(name, values, family):
    assert sp.detect(PLOTS.assign(**{name: values}), outcome=name).families.get(name) == family


@pytest.mark.parametrize(
    ("count", "total"),
    [
        ("germinated", "sown"),
        ("dead", "n"),
        ("plants_diseased", "plants_total"),
        ("sementes germinadas", "sementes totais"),
    ],
)
def test_a_count_beside_its_total_is_a_proportion_and_never_a_wide_table(count, total):
    frame = PLOTS.assign(**{count: GERMINATED, total: SOWN})
    found = sp.detect(frame)
    assert found.totals == {count: total} and found.families[count] == "binomial"
    assert not reshapes(frame) and f"total={total!r}, family='binomial')" in opened(found)


def test_two_counts_with_a_fixed_sum_are_no_wide_table():
    assert not reshapes(PLOTS.assign(dead=GERMINATED, alive=60 - GERMINATED))


@pytest.mark.parametrize("columns", [{"germinated": GERMINATED, "sown": SOWN}, {"weeds": RNG.poisson(1.5, 20)}])
def test_the_offered_line_runs_and_nothing_is_applied_unasked(columns):
    df = PLOTS.assign(**columns)
    plain = sp.analyze(df)
    assert "ratio" not in plain.effects
    (offer,) = (notice for notice in plain.notices if "as what it is" in notice)
    taken = eval(offer[offer.index("sp.analyze") :], {"sp": sp, "df": df})
    assert "ratio" in taken.effects and not any("as what it is" in notice for notice in taken.notices)
