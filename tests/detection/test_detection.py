"""Detection on generated designs in disguise."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from tables import disguised, is_true, trial

import sp_notebook as sp


@pytest.mark.slow
@pytest.mark.parametrize(("ids", "names"), list(product(["unique", "per_block", "per_arm", "absent"], [True, False])))
def test_generated_designs(ids, names):
    right = []
    for seed in range(20):
        frame, truth = disguised(seed, ids, names)
        found = sp.detect(frame)
        right.append(bool(found.candidates) and is_true(frame, found.candidates[0], truth))
        assert right[-1] or found.status != "found", seed
        assert found.status != "found" or ids in ("unique", "per_block"), seed
        assert found.outcomes[0] == frame.columns[-1], seed
    if names or ids == "unique":
        assert np.mean(right) >= 0.85


def test_the_outcomes_values_play_no_part():
    frame, _ = disguised(3, "absent")
    by_variety = frame.groupby(["block", "variety"]).ngroup() * 10.0 + frame["yield"]
    assert sp.detect(frame.assign(**{"yield": by_variety})) == sp.detect(frame)


def test_a_blocked_table_without_ids_is_assumed_with_commands_that_run():
    frame = trial((1, 1, 1), (1, 1), blocks=4).drop(columns="plot")
    result = sp.analyze(frame)
    assert sp.detect(frame).status == "assumed"
    [notice] = [text for text in result.notices if "was assumed" in text]
    other = eval(notice.splitlines()[-1].strip(), {"sp": sp, "df": frame})
    assert other.design != result.design


def test_ids_that_restart_in_each_arm_are_never_found():
    frame = trial((4, 4)).drop(columns="block")
    frame = frame.assign(plot=frame["plot"] % 4).rename(columns={"plot": "u", "A": "v", "B": "w"})
    found = sp.detect(frame.sample(frac=1, random_state=0))
    assert found.status in ("assumed", "ambiguous")
    narrowed = sp.detect(frame, whole_plot_factors="v", sub_plot_factors="w")
    assert narrowed.status != "found" and {design.block for design in narrowed.candidates} == {(), ("u",)}


def test_an_ambiguous_table_raises_with_a_command_for_each_reading():
    frame = pd.DataFrame(product(["p", "q", "r"], ["s", "t", "u"], ["k", "l", "m"]), columns=["v1", "v2", "v3"])
    frame = frame.assign(y=np.random.default_rng(0).normal(size=27)).sample(frac=1, random_state=0)
    found = sp.detect(frame)
    assert found.status == "ambiguous"
    with pytest.raises(sp.SplitPlotError) as error:
        sp.analyze(frame)
    assert str(error.value).count("sp.analyze(df, ") == len(found.candidates)
    narrowed = sp.detect(frame, whole_plot_factors="v2", block="v3")
    assert {(d.whole_plot_factors, d.sub_plot_factors, d.block) for d in narrowed.candidates} == {
        (("v2",), ("v1",), ("v3",))
    }


def test_a_table_that_is_no_split_plot_is_told_what_it_looks_like():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"block": np.repeat([1, 2, 3, 4], 5), "variety": list("abcde") * 4, "yield": rng.normal(size=20)}
    )
    found, result = sp.detect(frame), sp.analyze(frame)
    assert (found.status, found.kind) == ("none", "randomised block design")
    assert result.design == found.instead == sp.Design(factors="variety", block="block")
    assert any("was assumed" in notice and notice.serious for notice in result.notices)


@pytest.mark.parametrize("column", ["A", "B"])
@pytest.mark.parametrize("slip", ["b0.", None])
def test_one_mistyped_label_is_pointed_out(column, slip):
    frame = trial((5, 5)).drop(columns="block")
    frame.loc[6, column] = slip
    with pytest.raises(sp.SplitPlotError, match="row 6"):
        sp.analyze(frame)


def test_duplicate_codings_and_several_outcomes():
    frame = trial((4, 4)).drop(columns="block").assign(height=lambda f: f["y"] ** 2)
    frame.insert(0, "code", frame["A"].map({"a0": 0, "a1": 1}))
    result = sp.analyze(frame)
    assert result.design == sp.Design("plot", "A", "B")
    assert any("Took 'y'" in notice and "'height'" in notice for notice in result.notices)


@pytest.mark.parametrize("seed", range(5))
def test_scattered_plot_level_covariates_are_not_blocks(seed):
    frame, rng = trial((31, 31)).drop(columns="block"), np.random.default_rng(seed)
    frame = frame.assign(**{f"x{levels}": rng.integers(levels, size=63)[frame["plot"]] for levels in (3, 4, 5)})
    assert sp.detect(frame).candidates[0] == sp.Design("plot", "A", "B")


def test_what_cannot_be_randomised_is_doubted():
    frame = trial((5, 5)).drop(columns="block")
    assert sp.detect(frame).status == "found" and sp.detect(frame.rename(columns={"A": "sex"})).status == "assumed"
    assert any("repeated measurements" in notice for notice in sp.analyze(frame.rename(columns={"B": "week"})).notices)


def test_baselines_notes_and_sub_sample_numbers_get_no_role():
    frame = trial((4, 4), (2, 2)).drop(columns="block").rename(columns={"y": "initial_weight"})
    frame = frame.assign(quadrat=[1, 2] * 16, final_weight=frame["initial_weight"] ** 2, notes=["lodged", *[None] * 31])
    found = sp.detect(frame)
    assert (found.candidates[0], found.outcomes[0]) == (sp.Design("plot", "A", "B"), "final_weight")


def test_field_books_stacked_by_site():
    book = sp.randomize(
        whole_plot_factors={"irr": [0, 1]}, sub_plot_factors={"v": ["a", "b"]}, replicates=4, blocked=True, seed=1
    )
    frame = pd.concat(
        [book.assign(y=np.sin(book.index + len(site)), site=site) for site in ("north", "east")], ignore_index=True
    )
    design = sp.detect(frame).candidates[0]
    assert design == sp.Design(design.whole_plot, "irr", "v", "block", site="site")


def test_complete_roles_detect_nothing_more():
    frame = trial((2, 2), blocks=3)
    assert sp.analyze(frame).design.block == ("block",)
    given = sp.analyze(frame, whole_plot="plot", whole_plot_factors="A", sub_plot_factors="B")
    assert given.design.block == ()
    assert_frame_equal(sp.analyze(frame, design=given.design).effects, given.effects)


@pytest.mark.parametrize("seed", range(6))
def test_the_clues_explain_the_ranking(seed):
    found = sp.detect(disguised(seed, "absent")[0])
    totals = found.clues.groupby("candidate")["points"].sum().round(6)
    assert len(totals) == len(found.candidates) > 1 and totals.is_monotonic_decreasing
    best = found.clues[found.clues["candidate"] == 0].set_index("clue")["sentence"]
    assert f"'{found.candidates[0].whole_plot_factors[0]}'" in best["constant_in_plots"]


def test_the_blocks_and_the_factors_of_each_stage_settle_the_whole_plots_of_single_rows():
    frame = pd.DataFrame(product(range(4), "abc", "pq"), columns=["rep", "water", "variety"])
    frame["y"] = np.random.default_rng(0).normal(size=len(frame))
    roles = {"whole_plot_factors": "water", "sub_plot_factors": "variety", "block": "rep"}
    found = sp.detect(frame, **roles)
    assert (found.status, {*found.candidates[0].whole_plot}) == ("found", {"rep", "water"})
    assert "guess" not in repr(sp.analyze(frame, **roles))
    for left_out in roles:
        assert sp.detect(frame, **{role: own for role, own in roles.items() if role != left_out}).status != "found"
    twice = pd.concat([frame, frame.assign(y=frame["y"] ** 2)], ignore_index=True)  # an arm may have two whole plots
    larger = frame["water"] + (frame["rep"] // 2).astype(str)  # each holds two blocks' plots of one treatment
    for name, values in product(("chamber", "zz"), (larger, pd.factorize(larger)[0] + 1)):
        assert sp.detect(frame.assign(**{name: values}), **roles).status != "found"
    assert sp.detect(twice, **roles).status != "found"
