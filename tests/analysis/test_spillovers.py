"""Direct effects, spillovers, compliers and Horvitz–Thompson weights."""

from itertools import combinations, product

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from tables import analyze_public, read, shared

import sp_notebook as sp
from sp_notebook.analysis._compliers import compliers
from sp_notebook.analysis._spillovers import Spillovers

VILLAGES = sp.Design("village", "share", "offered")


def test_the_direct_and_complier_effects_of_the_insurance_trial():
    result = analyze_public("rct2_india", weights="horvitz-thompson")
    direct = Spillovers(result._answer).table.query("effect == 'direct'")
    assert_allclose(direct[["estimate", "std_error"]], [[875.437, 520.835], [-795.241, 524.493]], atol=1e-3)
    direct = compliers(result._record.analysis, "D").table.query("effect == 'direct'")
    assert_allclose(direct[["estimate", "std_error"]], [[1984.425, 1208.628], [-1648.531, 1078.808]], atol=1e-3)


def test_a_pure_control_arm_gives_every_contrast_that_exists_with_nothing_filled():
    frame = read(shared("faults", "pure_control.csv"))
    table = Spillovers(sp.analyze(frame, design=VILLAGES, outcome="income", weights="plots")._answer).table
    means = frame.groupby(["offered", "share", "village"])["income"].mean().groupby(["offered", "share"]).mean()
    untreated, treated = means[0].to_numpy(), means[1].to_numpy()
    spillovers = [high - low for own in (untreated, treated) for low, high in combinations(own, 2)]
    assert_allclose(table["estimate"], [*(treated - untreated[1:]), *spillovers])
    assert table["std_error"].gt(0).all()


def test_horvitz_thompson_is_unbiased_and_conservative_over_every_assignment():
    sizes, rng = np.array([2, 2, 2, 3]), np.random.default_rng(0)
    village = np.repeat(np.arange(4), sizes)
    potential = 50 + rng.normal(size=(len(village), 2, 2)) + 3 * village[:, None, None] * np.arange(2)
    starts, found = np.cumsum(sizes) - sizes, {"horvitz-thompson": [], "units": []}
    for high, chosen in product(combinations(range(4), 2), product(*map(range, sizes))):
        share, offered = np.isin(village, high) * 1, np.isin(np.arange(len(village)), starts + chosen) * 1
        y = potential[np.arange(len(village)), share, offered]
        frame = pd.DataFrame({"village": village, "share": share, "offered": offered, "y": y})
        for weights, own in found.items():
            own.append(sp.analyze(frame, design=VILLAGES, outcome="y", weights=weights).means[["mean", "std_error"]])
    unbiased, hajek = (np.array(own) for own in found.values())
    assert_allclose(unbiased[..., 0].mean(0), potential.mean(0).ravel())
    assert ((unbiased[..., 1] ** 2).mean(0) >= unbiased[..., 0].var(0)).all()
    assert np.abs(hajek[..., 0].mean(0) - potential.mean(0).ravel()).max() > 0.01
