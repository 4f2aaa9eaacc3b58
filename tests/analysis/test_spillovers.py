"""Direct effects, spillovers, compliers and Horvitz–Thompson weights."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from tables import analyze_public, read, shared
from villages import VILLAGES, villages

import sp_notebook as sp


def test_the_direct_and_complier_effects_of_the_insurance_trial():
    result = analyze_public("rct2_india", weights="horvitz-thompson")
    direct = result.spillovers.query("effect == 'direct'")
    assert_allclose(direct[["estimate", "std_error"]], [[875.437, 520.835], [-795.241, 524.493]], atol=1e-3)
    direct = result.compliers("D").table.query("effect == 'direct'")
    assert_allclose(direct[["estimate", "std_error"]], [[1984.425, 1208.628], [-1648.531, 1078.808]], atol=1e-3)


def test_a_pure_control_arm_gives_every_contrast_that_exists_with_nothing_filled():
    frame = read(shared("faults", "pure_control.csv"))
    table = sp.analyze(frame, design=VILLAGES, outcome="income", weights="plots").spillovers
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


@pytest.mark.parametrize("options", [{}, {"covariates": "before"}, {"block": "block"}, {"weights": "horvitz-thompson"}])
def test_each_end_of_a_complier_interval_is_just_rejected(options):
    frame = villages(blocks=2)
    found = sp.analyze(frame, design=VILLAGES, outcome="income", **options).compliers("took_up").table.iloc[0]
    for end, p in ((found["conf_low"], 0.05), (found["conf_high"], 0.05), (found["estimate"], 1)):
        rest = frame.assign(income=frame["income"] - end * frame["took_up"])
        assert_allclose(sp.analyze(rest, design=VILLAGES, outcome="income", **options).spillovers["p_value"][0], p)


def test_uptake_that_hardly_moved_gets_a_warning_and_no_bounds():
    frame = villages((0.3, 0.7))
    frame["took_up"] = np.random.default_rng(1).random(len(frame)) < 0.5
    result = sp.analyze(frame, design=VILLAGES, outcome="income", uptake="took_up")
    found = result.compliers()
    assert np.isinf(found.table.loc[0, ["conf_low", "conf_high"]].astype(float)).all()
    assert found.notices[0].serious and "Caution: Uptake (took_up) hardly moved" in repr(result)
    assert_allclose(found.uptake["uptake"], frame.groupby(["share", "offered"])["took_up"].mean())


FALSE_ALARMS = (
    "gap",
    "no estimate",
    "no effect has",
    "cannot use every",
    "empty",
    "missing;",
    "were filled",
    "too few",
)


@pytest.mark.parametrize(
    ("shares", "blocks", "options"),
    [
        ((0, 0.5, 1), 1, {"uptake": "took_up", "weights": "horvitz-thompson"}),
        ((0, 0.4, 0.8), 6, {"block": "block", "covariates": "before"}),
        ((0.4, 1), 2, {"block": "block", "method": "classical"}),
    ],
)
def test_a_share_of_0_or_1_is_no_gap_on_any_page(shares, blocks, options, tmp_path):
    result = sp.analyze(villages(shares, blocks=blocks), design=VILLAGES, outcome="income", **options)
    assert result.gaps.empty and result.spillovers["std_error"].gt(0).all()
    assert result.spillover_tests["p_value"].between(0, 1).all()
    checks = result.randomization_test(draws=30, seed=0, progress=False), result.coverage(draws=5, progress=False)
    texts = [repr(result), *result.notices, *result.diagnose().table["finding"], *checks[0].notices]
    texts += [*checks[1].assumptions, result.save(tmp_path / "report.tex").read_text(encoding="utf-8")]
    assert not [(alarm, text) for text in texts for alarm in FALSE_ALARMS if alarm in text]
    assert "direct effect on 'income'" in " ".join(texts[0].split()) and "Clusters" in texts[-1]


def test_the_report_has_standard_errors_beneath_the_estimates_in_each_language(tmp_path):
    result = sp.analyze(sp.datasets.villages(), uptake="took_up")
    first = result.spillovers.iloc[0]
    for language, words in (("en", "Direct effect, 40% treated"), ("pt", "Efeito direto"), ("es", "Efecto directo")):
        text = result.save(tmp_path / "report.tex", language=language, decimal=".").read_text(encoding="utf-8")
        table = text[text.index("begin{tabular") :].replace("\\%", "%")
        assert table.index(words) < table.index(f"{first['estimate']:.2f}") < table.index(f"({first['std_error']:.2f})")


def test_the_weightings_stand_side_by_side_where_they_differ_much():
    frame = villages(each=10, sizes=(4, 40))
    size = frame.groupby("village")["income"].transform("size")
    page = repr(
        sp.analyze(
            frame.assign(income=frame["income"] + 1000 * size * frame["offered"]), design=VILLAGES, outcome="income"
        )
    )
    assert "differ much" in page and "Horvitz–Thompson" in page
    assert "Weights" not in repr(sp.analyze(villages(sizes=(10, 10)), design=VILLAGES, outcome="income"))


def test_options_and_designs_that_cannot_have_them_say_why():
    frame = villages()
    with pytest.raises(sp.SplitPlotError, match="belong to the randomisation-based method"):
        sp.analyze(frame, design=VILLAGES, outcome="income", weights="horvitz-thompson", method="classical")
    with pytest.raises(sp.SplitPlotError, match="uptake must be yes or no"):
        sp.analyze(frame, design=VILLAGES, outcome="income", uptake="before")
    with pytest.raises(sp.SplitPlotError, match="one factor of two levels"):
        _ = sp.analyze(sp.datasets.field_trial()).spillovers
