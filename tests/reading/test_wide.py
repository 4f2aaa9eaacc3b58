"""Replicates, times or treatments across columns: the reshape, and the offer of it."""

import io

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from tables import designed, read

import sp_notebook as sp
from sp_notebook.design._wide_forms import reshapes

LONG = designed("split-plot", levels=(2, 3))[0].round(2)


def subjects(*names):
    rng = np.random.default_rng(0)
    people = {"subject": range(1, 13), "group": ["a", "b"] * 6, "age": rng.integers(20, 70, 12)}
    return pd.DataFrame(people | {name: rng.normal(50, 5, 12).round(1) for name in ("weight", *names)})


@pytest.mark.parametrize(
    "names",
    [
        ["Rep 1", "Rep 2", "Rep 3", "Rep 4"],
        ["R1", "R2", "R3", "R4"],
        ["I", "II", "III", "IV"],
        ["RI", "RII", "RIII", "RIV"],
        ["1", "2", "3", "4"],
        ["Bloco 1", "Bloco 2", "Bloco 3", "Bloco 4"],
        ["yield_rep1", "yield_rep2", "yield_rep3", "yield_rep4"],
    ],
    ids=lambda names: names[0],
)
def test_replicates_across_columns_become_blocks(names):
    wide = LONG.pivot(index=["A", "B"], columns="block", values="y").set_axis(names, axis=1)
    wide = wide.assign(Total=wide.sum(axis=1), Mean=wide.mean(axis=1)).reset_index()
    wide.insert(0, "S.No.", range(1, 7))
    [found] = reshapes(wide)
    assert (found.wide, found.names_to) == (tuple(names), ("block",))
    result = sp.analyze(read(wide, **found.options))
    assert result.design == sp.Design(["block", "A"], "A", "B", "block")
    assert_frame_equal(result.effects, sp.analyze(LONG).effects)


@pytest.mark.parametrize(
    ("names", "across"),
    [
        (["pre", "post", "followup"], "times"),
        (["t1", "t2", "t3"], "times"),
        (["semana 0", "semana 4"], "times"),
        (["score_pre", "score_post"], "times"),
        (["Jan", "Feb", "Mar"], "times"),
        (["30 DAS", "60 DAS", "harvest"], "times"),
        (["2024-05-01", "2024-06-01"], "times"),
        (["placebo", "drug"], "treatments"),
        (["N0", "N60", "N120"], "treatments"),
        (["left_easy", "left_hard", "right_easy", "right_hard"], "treatments"),
    ],
    ids=str,
)
def test_ids_and_covariates_are_left_out_of_the_reshape(names, across):
    [found] = reshapes(subjects(*names))
    assert (found.wide, found.across, found.beside) == (tuple(names), across, ("age", "weight"))


def test_each_trait_is_reshaped_apart():
    found = reshapes(subjects("baseline", "height_1", "height_2", "mass_1", "mass_2"))
    assert {own.values_to: own.wide for own in found} == {
        "height": ("height_1", "height_2"),
        "mass": ("mass_1", "mass_2"),
    }


def test_replicates_of_rows_that_have_blocks_are_sub_samples():
    wide = LONG.assign(rep1=LONG["y"] - 0.25, rep2=LONG["y"] + 0.25).drop(columns="y")
    assert_frame_equal(sp.analyze(read(wide, **reshapes(wide)[0].options)).effects, sp.analyze(LONG).effects)


def test_a_long_table_of_several_traits_is_not_wide():
    traits = LONG.assign(protein=LONG["y"] * 0.9, root_length=LONG["y"] * 1.1, root_mass=LONG["y"] * 1.2)
    assert not reshapes(traits) and not reshapes(traits[traits["A"] == "a0"].drop(columns="A"))


def test_several_names_split_the_headings_into_factors():
    wide = subjects("left_easy", "left_hard", "right_easy", "right_hard")
    columns = list(wide.columns[4:])
    long = read(wide, wide=columns, names_to=["hand", "load"], values_to="time")
    expected = wide.melt(["subject", "group", "age", "weight"], value_name="time")
    expected[["hand", "load"]] = expected.pop("variable").str.split("_", expand=True)
    assert sorted(long[expected.columns].to_numpy().tolist()) == sorted(expected.to_numpy().tolist())
    with pytest.raises(sp.SplitPlotError, match="do not each split"):
        read(wide, wide=columns, names_to=["hand", "load", "more"])


@pytest.mark.parametrize("writer", ["a person", "pandas"])
def test_two_factors_across_the_columns_keep_their_blocks(writer):
    wide = LONG.pivot(index="block", columns=["A", "B"], values="y")
    if writer == "pandas":
        wide.to_excel(source := io.BytesIO(), engine="openpyxl")
        source.seek(0)
    else:
        source = "block,a0,,,a1,,\n,b0,b1,b2,b0,b1,b2\n" + wide.to_csv(header=False)
    frame = read(source)
    assert list(frame) == ["block", *map(" ".join, wide.columns)]
    result = sp.analyze(read(frame, **reshapes(frame)[0].options | {"names_to": ["A", "B"]}))
    assert result.design == sp.Design(["block", "A"], "A", "B", "block")
    assert_frame_equal(result.effects, sp.analyze(LONG).effects)


def test_the_offered_reshape_does_not_settle_which_factor_had_the_whole_plots():
    wide = LONG.pivot(index=["block", "B"], columns="A", values="y").reset_index()
    found = sp.detect(read(wide, **reshapes(wide)[0].options))
    assert found.status == "assumed"
    assert {("B",), ("treatment",)} <= {own.whole_plot_factors for own in found.candidates}


def across(names, y=LONG["y"]):
    return LONG.assign(y=y).pivot(index=["A", "B"], columns="block", values="y").set_axis(names, axis=1)


@pytest.mark.parametrize("names", [("Média", "DP"), ("Ø", "s"), ("平均", "標準偏差")])
def test_summary_columns_are_left_out_of_the_reshape_by_their_arithmetic(names):
    wide = across(["I", "II", "III", "IV"])
    wide = wide.assign(**{names[0]: wide.mean(axis=1).round(2), names[1]: wide.std(axis=1).round(2)}).reset_index()
    [found] = reshapes(wide)
    assert found.wide == ("I", "II", "III", "IV") and not found.beside
    for listed in (found.wide, (*found.wide, *names)):
        long = read(wide, wide=listed, names_to="block")
        assert list(long) == ["A", "B", "block", "outcome"] and len(long) == len(LONG)
        assert f"Left out the column '{names[0]}': it holds the mean" in long.attrs["notices"][0]


def test_one_bad_cell_keeps_its_column_in_the_reshape_and_is_named():
    wide = across(["Rep 1", "Rep 2", "Rep 3", "Rep 4"]).reset_index()
    text = wide.to_csv(index=False, sep=";", decimal=",").replace(str(wide["Rep 2"][1]).replace(".", ","), "3,4t")
    with pytest.raises(sp.SplitPlotError, match="In 'Rep 2', row 3 has '3,4t'"):
        sp.analyze(text)
    [found] = reshapes(read(text))
    assert len(found.wide) == 4
    with pytest.raises(sp.SplitPlotError, match=r"row 3 .* holds text: '3,4t'\. "):
        sp.analyze(read(text, **found.options))


def test_a_replicate_with_few_distinct_values_stays_with_the_others():
    wide = across(["Rep 1", "Rep 2", "Rep 3", "Rep 4"]).assign(**{"Rep 3": [1, 2] * 3}).reset_index()
    assert len(reshapes(wide)[0].wide) == 4


@pytest.mark.parametrize("heading", ["{} R{}", "{}_rep{}", "R{1} {0}", "{} {}", "{} (Bloco {})"])
@pytest.mark.parametrize("traits", [("Yield", "Height"), ("Grain yield (t/ha)", "SPAD")])
def test_several_traits_with_replicates_across_get_a_column_each(heading, traits):
    values = dict(zip(traits, (LONG["y"], (LONG["y"] ** 2).round(1)), strict=True))
    parts = [across([heading.format(trait, rep) for rep in range(1, 5)], y) for trait, y in values.items()]
    wide = pd.concat(parts, axis=1).reset_index()
    [found] = reshapes(wide)
    assert (found.traits, found.across) == (traits, "replicates")
    long = read(wide, **found.options)
    assert list(long) == ["A", "B", "block", *traits]
    assert_frame_equal(read(wide, **found.options | {"values_to": list(traits)}), long)
    for trait, y in values.items():
        assert_frame_equal(sp.analyze(long, outcome=trait).effects, sp.analyze(LONG.assign(y=y)).effects)
    with pytest.raises(sp.SplitPlotError, match="are not each named for one of them"):
        read(wide, **found.options | {"values_to": ["a", "b"]})
