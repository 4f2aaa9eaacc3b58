"""Simulated tables with means, totals and spreads among their rows, and tables that only look so."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from tables import read

import sp_notebook as sp

STATISTICS = {
    "mean": "mean",
    "sum": "sum",
    "sd": "std",
    "se": "sem",
    "var": "var",
    "cv": lambda y: 100 * y.std() / y.mean(),
    "n": "count",
    "max": "max",
}


def field(seed=0, varieties=("Alba", "Bora", "Cora"), blocks=4):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        product(range(1, blocks + 1), ["dry", "wet"], varieties), columns=["block", "water", "variety"]
    )
    plot = np.arange(len(frame)) // len(varieties)
    y = 12 + 2 * (frame["water"] == "wet") + rng.normal(size=2 * blocks)[plot] + rng.normal(size=len(frame))
    return frame.assign(y=y.round(2))


CLEAN = field()


def summarised(frame, by, column, labels, digits=2, above=False, traits=("y",)):
    """Each group with a row for each label and statistic, in which only `by` and `column` have labels."""
    parts = []
    for key, part in frame.groupby(by, sort=False):
        values = [{name: round(part[[name]].groupby([0] * len(part)).agg(STATISTICS[kind]).iat[0, 0], digits)
                   for name in traits} for _, kind in labels]  # fmt: skip
        rows = pd.DataFrame(values).assign(**dict(zip(by, key, strict=True)), **{column: [text for text, _ in labels]})
        parts += [rows, part] if above else [part, rows]
    return pd.concat(parts, ignore_index=True)[frame.columns]


def cautions(frame):
    return " ".join(notice for notice in frame.attrs["notices"] if notice.serious)


@pytest.mark.parametrize(
    "labels",
    [
        [("Plot total", "sum")],
        [("平均", "mean")],
        [("Mean", "mean"), ("SD", "sd")],
        [("Sx", "se"), ("x̄", "mean")],
        [("Střed", "mean"), ("Rozptyl", "var"), ("VK", "cv"), ("Počet", "n"), ("Celkem", "sum"), ("Nejvíc", "max")],
        [("spread", "sd")],
        [(None, "mean")],
        [(None, "mean"), (None, "sd")],
    ],
    ids=lambda labels: "+".join(kind for _, kind in labels),
)
@pytest.mark.parametrize("above", [False, True])
def test_summaries_of_each_plot_are_left_out_under_any_label(labels, above):
    frame = read(summarised(CLEAN, ["block", "water"], "variety", labels, above=above).to_csv(index=False))
    assert_frame_equal(frame, read(CLEAN.to_csv(index=False)))
    assert cautions(frame).count("Left out the 8 rows where 'variety' is") == len(labels)


@pytest.mark.parametrize("digits", [1, 2, 12])
def test_summaries_of_the_replicates_in_a_shuffled_frame_leave_the_clean_result(digits):
    frame = summarised(CLEAN, ["water", "variety"], "block", [("Mean", "mean"), ("SE", "se")], digits)
    result = sp.analyze(frame.sample(frac=1, random_state=0))
    means = CLEAN.groupby("water")["y"].mean()
    assert result.effects.set_index("contrast").loc["wet - dry", "estimate"] == pytest.approx(means.diff().iloc[1])
    assert any("'block' is 'SE'" in notice and "standard error" in notice for notice in result.notices)


def test_rows_without_any_label_may_sum_up_plots_then_blocks():
    rows = []
    for _, block in CLEAN.groupby("block"):
        for _, plot in block.groupby("water"):
            rows += [*plot.to_numpy().tolist(), [None, None, None, plot["y"].sum()]]
        rows.append([None, None, None, block["y"].sum()])
    frame = pd.DataFrame([*rows, [None, None, None, CLEAN["y"].sum()]], columns=CLEAN.columns)
    assert_frame_equal(sp.analyze(frame).effects, sp.analyze(CLEAN).effects)


def test_totals_of_blocks_are_found_beside_those_of_plots_and_under_labels_of_their_own():
    blocks = CLEAN.groupby("block", as_index=False)["y"].sum().assign(water="Blok celkem")
    plots = summarised(CLEAN, ["block", "water"], "variety", [("Σ", "sum")])
    for parts in ([plots, blocks], [CLEAN, blocks.assign(variety="vše")]):
        assert len(read(pd.concat(parts).sort_values("block", kind="stable"))) == len(CLEAN)


def test_summaries_are_found_when_rounded_to_whole_numbers_or_held_as_text():
    labels = [("Mean", "mean"), ("SE", "se")]
    coarse, fine = (summarised(CLEAN, ["block", "water"], "variety", labels, digits) for digits in (0, 2))
    assert len(read(coarse)) == len(read(fine.astype({"y": str}))) == len(CLEAN)


def test_a_summary_that_a_later_correction_outdated_is_still_one():
    frame = summarised(CLEAN, ["block", "water"], "variety", [("Ø", "mean")])
    frame.loc[0, "y"] += 1
    assert len(read(frame)) == len(CLEAN)


def test_a_trait_that_was_really_measured_in_those_rows_keeps_them():
    frame = summarised(CLEAN, ["block", "water"], "variety", [("bulk", "sum")])
    frame["protein"] = np.random.default_rng(0).normal(11, 1, len(frame)).round(2)
    tidy = read(frame)
    assert tidy["protein"].equals(frame["protein"]) and tidy["y"].isna().equals(frame["variety"] == "bulk")


def test_rows_that_the_summaries_pass_over_are_named():
    frame = summarised(CLEAN, ["block", "water"], "variety", [("Ø", "mean"), ("odd", "sd")])
    frame.loc[frame["variety"] == "odd", "y"] *= 7.3
    assert "pass over 'odd'" in cautions(read(frame))


def test_a_control_that_the_means_leave_out_is_kept():
    treated = summarised(CLEAN, ["block", "water"], "variety", [("Ø treated", "mean")])
    frame = pd.concat([field(1, ["control"]), treated]).assign(sown=50)
    assert {*read(frame)["variety"]} == {"control", "Alba", "Bora", "Cora"}


def test_a_trait_that_is_the_sum_of_others_stays_in_a_long_export():
    frame = field(varieties=("grain", "straw")).rename(columns={"variety": "variable", "y": "value"})
    frame = summarised(frame, ["block", "water"], "variable", [("biomass", "sum")], traits=["value"])
    assert len(read(frame)) == len(frame)


def test_a_long_table_is_searched_in_full_once_its_first_rows_have_summaries():
    clean = field(blocks=400)
    means = clean.groupby(["block", "water"], as_index=False)["y"].mean().round(2)
    under = pd.concat([clean, means.assign(variety="Ø")]).sort_values(["block", "water"], kind="stable")
    assert len(read(under)) == len(read(pd.concat([clean, means.assign(variety="Mean")]))) == len(clean)


@pytest.mark.parametrize("levels", [("poor", "average", "good"), ("high", "low", "medium"), ("a", "b", "c", "d", "e")])
def test_real_levels_are_never_taken_for_summaries(levels):
    for seed in range(4):
        rng, frame = np.random.default_rng(seed), field(seed, levels, blocks=2 + 2 * seed)
        dose = frame["variety"].map({"high": 2, "low": 0, "medium": 1} if "low" in levels else levels.index)
        outcomes = [
            frame["y"] + dose,
            5.0,
            (90 + frame["y"]).round().where(dose > 0, 0),
            rng.random(len(frame)) < 0.3,
            rng.poisson(0.7, len(frame)),
            1.37 * frame["block"] + 2.11 * dose * (1 + (frame["water"] == "wet")),
        ]
        for y in outcomes:
            tidy = read(frame.assign(y=y))
            assert len(tidy) == len(frame) and not cautions(tidy)


def test_a_numbered_series_with_rare_members_still_shows_its_rows_of_means():
    """Simulated. Whole plots 9 to 12 have few rows, and a row of means with an unknown label follows each."""
    rng, rows = np.random.default_rng(0), []
    for plot in range(1, 13):
        values = rng.normal(50, 10, 8 if plot < 9 else 3).round(2)
        rows += [(f"plot {plot}", value) for value in values] + [(f"Ø {plot}", values.mean().round(3))]
    frame = pd.DataFrame(rows, columns=["plot", "y"])
    with pytest.warns(sp.ReadingNotice, match="Left out the 12 rows"):
        assert sp.read_table(frame)["y"].tolist() == frame["y"][frame["plot"].str.startswith("plot")].tolist()


@pytest.mark.parametrize("blocks", [4, 400])
@pytest.mark.parametrize("mark", ["Mean", "Ø", "Mean 1", None])
def test_a_table_whose_labels_are_all_numbered_still_shows_its_summaries(mark, blocks):
    clean = field(varieties=("V1", "V2", "V3"), blocks=blocks).replace({"dry": "W1", "wet": "W2"})
    means = clean.groupby(["block", "water"], as_index=False)["y"].mean().round(2).assign(variety=mark)
    assert len(read(clean)) == len(clean)
    assert len(read(pd.concat([clean, means]).sort_values(["block", "water"], kind="stable"))) == len(clean)


@pytest.mark.parametrize("mark", ["Mean", "Ø"])
def test_a_column_of_two_words_may_mark_summaries_by_the_rare_one(mark):
    clean = field(varieties=("V1", "V2", "V3", "V4")).assign(row="plot")
    means = clean.groupby(["block", "water"], as_index=False)["y"].mean().round(2).assign(variety="V1", row=mark)
    assert len(read(pd.concat([clean, means]).sort_values(["block", "water"], kind="stable"))) == len(clean)
