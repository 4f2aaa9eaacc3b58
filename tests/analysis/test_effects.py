"""`analyze` against R, against every assignment, against CR2 in matrix form, and under changes that must not matter."""

from itertools import product

import listing
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import linalg, stats
from tables import NUMBERS, analyze, analyze_public, shared, trial

import sp_notebook as sp


def test_every_row_matches_club_sandwich():
    expected = pd.read_csv(shared("expected", "neyman.csv"), dtype={"levels": str}, keep_default_na=False)
    for (name, outcome), rows in expected.groupby(["data", "outcome"]):
        effects = analyze_public(name, outcome).effects
        assert len(effects) == len(rows)
        for term, part in rows.groupby("term"):
            ours = effects[effects["term"] == term]
            for column in ("estimate", "std_error", "df", "conf_low", "conf_high"):
                assert_allclose(ours[column], part[column], rtol=1e-8, atol=1e-12, err_msg=f"{name} {term} {column}")


@pytest.mark.slow
def test_listing_shows_no_bias_and_a_variance_conservative_by_s2_between_over_w():
    values = np.random.default_rng(1).normal(size=(5, 3, 4)) * [1, 2, 3, 4]
    tables = [analyze(listing.table(values, z)).effects for z in listing.split_plot(5, 3, 2, 1)]
    estimate, error = (np.array([t[name] for t in tables]) for name in ("estimate", "std_error"))
    plot_effects = values.mean(1) @ listing.SIGNS.T / 2
    assert_allclose(estimate.mean(0), plot_effects.mean(0), rtol=1e-10)
    assert_allclose((error**2).mean(0) - estimate.var(0), plot_effects.var(0, ddof=1) / 5, rtol=1e-10)


def test_normal_interval_is_the_papers():
    frame = trial((5, 3), (1, 2))
    cells = frame.groupby(["A", "plot", "B"])["y"].mean().unstack()
    x = [cells.loc[arm].to_numpy() @ listing.SIGNS[:, 2 * i : 2 * i + 2].T / 2 for i, arm in enumerate(["a0", "a1"])]
    centre, variance = sum(p.mean(0) for p in x), sum(p.var(0, ddof=1) / len(p) for p in x)
    effects = analyze(frame, interval="normal", alpha=0.1).effects
    assert_allclose(effects["conf_high"], centre + stats.norm.ppf(0.95) * variance**0.5)
    assert_allclose(effects["p_value"], 2 * stats.norm.sf(abs(centre) / variance**0.5))


@pytest.mark.parametrize("seed", range(4))
def test_unequal_whole_plots_match_cr2_in_matrix_form(seed):
    frame = trial((5, 4), (1, 2), seed=seed, uneven=True)
    plots = frame.groupby("plot").agg(arm=("A", "first"), size=("y", "size"))
    level = frame.groupby(["plot", "B"])["y"].mean().groupby("plot").mean().to_numpy()
    cluster = np.repeat(np.arange(len(plots)), plots["size"])
    x = np.column_stack([np.ones(len(cluster)), (plots["arm"] == "a1").to_numpy()[cluster]])
    solve = np.linalg.pinv(x)
    rest = np.eye(len(x)) - x @ solve
    own = [cluster == c for c in range(len(plots))]
    g = np.array(
        [solve[1, rows] @ linalg.inv(linalg.sqrtm(rest[np.ix_(rows, rows)])).real @ rest[rows] for rows in own]
    )
    expected = (
        solve[1] @ level[cluster],
        np.linalg.norm(g @ level[cluster]),
        np.trace(g @ g.T) ** 2 / ((g @ g.T) ** 2).sum(),
    )
    assert_allclose(analyze(frame).effects.loc[0, ["estimate", "std_error", "df"]].astype(float), expected)


def test_weighting_by_plots_is_the_analysis_of_cell_means():
    frame = trial((4, 3), (1, 2, 1), blocks=2, uneven=True)
    cells = frame.groupby(["block", "plot", "A", "B"], as_index=False)["y"].mean()
    assert_frame_equal(analyze(frame, weights="plots").effects, analyze(cells).effects)
    assert not np.allclose(analyze(frame).effects["estimate"], analyze(cells).effects["estimate"])


def test_blocks_as_replicates_are_paired_t_tests():
    frame = trial((1, 1), (1, 1), blocks=5)
    table = frame.pivot(index="block", columns=["A", "B"], values="y").to_numpy()
    expected = stats.ttest_1samp(table @ listing.SIGNS.T / 2, 0)
    assert_allclose(analyze(frame).effects["p_value"], expected.pvalue)


DTYPES = ["category", "string", "object", "string[pyarrow]"]
DESIGNS = [
    {"plots": (4, 3), "uneven": True},
    {"plots": (1, 1, 1), "units": (1, 1, 2), "blocks": 4},
    {"plots": (2, 3), "blocks": 3},
]


@pytest.mark.parametrize(("design", "gaps"), list(product(DESIGNS, [False, True])))
def test_order_labels_dtypes_and_a_huge_offset_change_nothing(design, gaps):
    frame = trial(**design)
    frame["y"] = (frame["y"] * 64).round() / 64
    if gaps:
        frame.loc[(frame["plot"] == 2) & (frame["B"] == "b0"), "y"] = np.nan
    before, expected = frame.copy(), analyze(frame)
    changed = [
        frame.sample(frac=1, random_state=0),
        frame.assign(
            plot="p" + (100 - frame["plot"]).astype(str), block=-frame["block"], A=frame["A"].str[1].astype(int)
        ),
        frame.assign(y=frame["y"] + 1e8),
        frame.astype({"plot": "Int16", "y": "Float32"}),
        frame.convert_dtypes(dtype_backend="pyarrow"),
        frame.assign(A=pd.Categorical(frame["A"], ["unused", "a2", "a1", "a0"])),
        *(frame.astype({"A": dtype, "B": dtype}) for dtype in DTYPES),
    ]
    for other in changed:
        assert_allclose(analyze(other).effects[NUMBERS], expected.effects[NUMBERS], rtol=1e-9, atol=1e-12)
        assert_allclose(analyze(other).tests["p_value"], expected.tests["p_value"], rtol=1e-9)
    assert_frame_equal(frame, before)


def test_a_table_of_many_chunks_matches_pandas():
    rng, plot = np.random.default_rng(0), np.arange(300_000) // 30
    frame = pd.DataFrame(
        {"plot": 3 * plot, "A": plot % 2, "B": np.arange(len(plot)) % 3, "y": rng.normal(size=len(plot))}
    )
    for table in (frame, frame.sample(frac=1, random_state=0)):
        assert_allclose(analyze(table).means["mean"], frame.groupby(["A", "B"])["y"].mean())
    frame.loc[len(frame) - 1, "A"] = 0
    with pytest.raises(sp.SplitPlotError, match="varies inside"):
        analyze(frame)


@pytest.mark.parametrize(
    ("levels", "contrast"),
    [
        (["high", "low"], "high - low"), (["yes", "no"], "yes - no"), (["amended", "Control"], "amended - Control"),
        ([10, 9], "10 - 9"), (["v10", "v9"], "v10 - v9"), (["+", "-"], "(+) - (-)"), ([True, False], "True - False"),
    ],
)  # fmt: skip
def test_the_reference_never_comes_from_row_order(levels, contrast):
    frame = trial()
    effects = analyze(frame.assign(A=frame["A"].map(dict(zip(["a0", "a1"], levels, strict=True))))).effects
    assert effects.loc[0, "contrast"] == contrast
    assert effects.loc[0, "estimate"] == pytest.approx(-analyze(frame).effects.loc[0, "estimate"])


def test_an_ordered_categorical_or_the_argument_sets_the_reference():
    frame = trial()
    ordered = frame.assign(A=pd.Categorical(frame["A"], ["a1", "a0"], ordered=True))
    assert analyze(ordered).effects.loc[0, "contrast"] == "a0 - a1"
    assert_allclose(analyze(ordered).effects[NUMBERS], analyze(frame, reference={"A": "a1"}).effects[NUMBERS])


def test_a_yes_no_outcome_is_a_difference_in_proportions():
    frame = trial((4, 4), (5, 5))
    ones = frame["y"] > 11
    expected = analyze(frame.assign(y=1.0 * ones)).effects
    for y in (ones, np.where(ones, "Yes", "no")):
        assert_frame_equal(analyze(frame.assign(y=y)).effects, expected)


@pytest.mark.parametrize("value", [0.0, 0.1, 1e8 + 0.1])
def test_a_constant_outcome_gives_no_significance(value):
    result = analyze(trial((3, 4), (3, 1, 2)).assign(y=value))
    assert (result.effects["estimate"] == 0).all()
    assert result.effects["p_value"].isna().all() and result.tests["p_value"].isna().all()
    assert "is constant" in repr(result) and "is constant" in result._repr_html_()
    assert (result.randomization_test(draws=50, seed=0).table["p_value"] == 1).all()


def test_rounding_error_is_not_an_effect():
    frame = trial((3, 4), (3, 1, 2))
    effects = analyze(frame.assign(y=frame["plot"] * 0.1 + 0.7)).effects
    assert effects.loc[effects["term"] != "A", "p_value"].isna().all()
