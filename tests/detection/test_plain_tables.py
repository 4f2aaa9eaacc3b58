"""Detection on simulated trials with one size of plot, and on files as they come from the field."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from tables import read, shared

import sp_notebook as sp


def grid(outcome="y", **levels):
    levels = {name: range(1, own + 1) if isinstance(own, int) else own for name, own in levels.items()}
    frame = pd.DataFrame(product(*levels.values()), columns=list(levels))
    return frame.assign(**{outcome: np.random.default_rng(0).normal(50, 5, len(frame)).round(2)})


def in_the_field(frame, *units, seed=0):
    """With plots numbered 101, 102 and so on, after shuffling `units` and then the plots inside each block."""
    rng = np.random.default_rng(seed)
    above = [name for name in ("year", "block") if name in frame]
    draws = rng.random(len(frame))[frame.groupby([*above, *units]).ngroup()]
    laid = frame.assign(draw=draws).sample(frac=1, random_state=seed).sort_values([*above, "draw"], kind="stable")
    return frame.assign(plot=100 * laid["block"] + laid.groupby(above).cumcount() + 1)


def first(frame):
    """The first reading, which must run and must not depend on the order of the rows."""
    [design] = {sp.detect(own).candidates[0] for own in (frame, frame.sample(frac=1, random_state=1))}
    assert sp.analyze(frame).design == design
    return design


@pytest.mark.parametrize(("name", "as_blocks"), [("rep", True), ("bloco", True), ("repetição", False)])
@pytest.mark.parametrize("factors", [["gesso"], ["gesso", "cultivar"]])
def test_replicate_numbers_are_listed_as_blocks_and_as_labels(name, as_blocks, factors):
    frame = grid(**dict.fromkeys(factors, 3), **{name: 4})
    plain = [design for design in sp.detect(frame).candidates if design.factors == design.whole_plot_factors]
    both = [sp.Design(factors=factors, block=name), sp.Design(factors=factors)]
    assert plain[:2] == (both if as_blocks else both[::-1])
    assert (sp.detect(frame).status == "none") == (len(factors) == 1)


def test_replicate_numbers_that_end_unequally_are_no_blocks():
    frame = grid(feed=[*"pqrs"], rep=6).query("rep <= 4 or feed == 'p' or (rep == 5 and feed == 'q')")
    assert first(frame) == sp.Design(factors="feed") and "slip" not in " ".join(sp.detect(frame).reasons)


def test_a_factorial_with_unequal_replication_keeps_both_factors():
    frame = grid("biomass", compost=["ctl", "low", "high"], soil=["sand", "clay"])
    frame = frame.loc[frame.index.repeat([9, 3, 4, 7, 2, 6])].reset_index(drop=True)
    assert first(frame.assign(biomass=np.sin(frame.index))) == sp.Design(factors=["compost", "soil"])


def test_no_treatment_is_made_a_block_to_find_a_split():
    frame = grid(lime=["with", "without"], strain=[*"pqr"], cover=["straw", "film"], copy=3).drop(columns="copy")
    assert first(frame) == sp.Design(factors=["lime", "strain", "cover"])


@pytest.mark.parametrize("sides", [("row", "col"), ("vaca", "periodo"), ("u", "v")])
def test_a_latin_square_is_read_whatever_its_sides_are_called(sides):
    frame = grid(**dict.fromkeys(sides, 5)).assign(diet=lambda own: (own[sides[0]] + 2 * own[sides[1]]) % 5 * 10)
    design = first(frame)
    assert design.factors == ("diet",) and {*design.block, *design.crossed_block} == {*sides}


def test_animals_numbered_afresh_in_each_latin_square_are_its_rows():
    frame = grid(square=2, cow=4, period=4).assign(diet=lambda own: (own["cow"] + own["period"]) % 4 + 1)
    assert first(frame) == sp.Design(factors="diet", block=["square", "cow"], crossed_block="period")


def test_saying_that_there_were_no_blocks_is_enough():
    assert sp.analyze(grid(rep=4, variety=5), block=[]).design == sp.Design(factors="variety")


def test_plot_numbers_show_whether_the_plots_were_split():
    frame = grid(block=4, variety=[*"pqr"], nitrogen=[0, 40, 80])
    assert first(in_the_field(frame, "variety", "nitrogen")) == sp.Design(
        factors=["variety", "nitrogen"], block="block"
    )
    for whole in ("variety", "nitrogen"):
        assert first(in_the_field(frame, whole)).whole_plot_factors == (whole,)
    in_order = frame.assign(plot=frame.index + 1)
    assert sp.detect(in_order).candidates == sp.detect(frame).candidates


def test_plots_numbered_across_the_whole_plots_are_no_evidence_against_them():
    frame = in_the_field(grid(block=4, water=[*"uvw"], variety=[*"pqrs"]), "water")
    whole, inside = np.divmod(frame["plot"] % 100 - 1, 4)
    across = frame.assign(plot=100 * frame["block"] + 3 * inside + np.where(inside % 2, 2 - whole, whole) + 1)
    assert first(across).whole_plot_factors == ("water",)


@pytest.mark.parametrize("factors", [{"variety": [*"pqrst"]}, {"water": [*"uv"], "variety": [*"pqr"]}])
def test_years_are_sites_only_where_the_plots_were_laid_out_afresh(factors):
    frame = grid(year=[2021, 2022, 2023], block=4, **factors)
    afresh = in_the_field(frame, next(iter(factors)))
    labelled = afresh.assign(plot=afresh["year"].astype(str) + "-" + afresh["plot"].astype(str))
    moved = frame.assign(field=frame["year"].map({2021: "north", 2022: "pond", 2023: "lane"}))
    for own in (afresh, afresh.assign(plot=afresh["plot"] + 1000 * (afresh["year"] - 2021)), labelled, moved):
        assert first(own).site == ("year",) and {*first(own).factors} == {*factors}
    same = frame.merge(afresh.query("year == 2021")[["block", *factors, "plot"]])
    assert first(same).site == ()


def test_a_variety_trial_at_several_locations_has_sites_and_no_whole_plots():
    assert first(grid(location=[*"xyz"], rep=3, variety=[*"pqrst"])) == sp.Design(
        factors="variety", block="rep", site="location"
    )


@pytest.mark.parametrize("spacings", [[15, 30], ["narrow", "wide"], [7.5, 15, 30]])
def test_a_row_spacing_is_a_treatment_and_a_tag_is_no_outcome(spacings):
    frame = grid("bu_ac", rep=4, row=spacings, hybrid=[*"pqr"])
    frame.insert(3, "tag", np.random.default_rng(0).choice(9000, len(frame), replace=False) + 1000)
    assert {*first(frame).factors} == {"row", "hybrid"} and sp.detect(frame).outcomes == ("bu_ac",)


@pytest.mark.parametrize(
    "controls", [[("none", 0)], [("none", 0), ("weeded", 0)], [(None, None)], [("untreated", None), ("weeded", None)]]
)
def test_a_treatment_code_beside_its_factors_and_controls_loses_no_treatment(controls):
    key = pd.DataFrame([*controls, *product("pqr", [50, 100])], columns=["product", "rate"])
    frame = grid(block=4, trt=len(key)).merge(key.assign(trt=key.index + 1))
    result, by_code = sp.analyze(frame), sp.analyze(frame, factors="trt", block="block")
    assert result.design == sp.Design(factors=["product", "rate"], block="block")
    assert by_code.design in sp.detect(frame).candidates
    assert result.anova().table["sum_sq"].tolist() == pytest.approx(by_code.anova().table["sum_sq"].tolist())
    means, effects = frame.groupby("trt")["y"].mean().to_numpy(), result.factorial_effects
    against = means[len(controls) :].mean() - means[: len(controls)]
    assert sorted(effects["estimate"][: len(controls)]) == pytest.approx(sorted(against))
    rates = np.diff(means[len(controls) :].reshape(3, 2).mean(0)).item()
    assert effects.loc[effects["term"] == "rate", "estimate"].item() == pytest.approx(rates)


@pytest.mark.usefixtures("blank_pictures")
def test_a_report_names_each_extra_treatment(tmp_path):
    key = pd.DataFrame([("none", 0), ("weeded", 0), *product("pqr", [50, 100])], columns=["product", "rate"])
    frame = grid(block=4, trt=len(key)).merge(key.assign(trt=key.index + 1))
    sp.analyze(frame).save(tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(f"the factorial vs {extra}" in text for extra in ("none, 0", "weeded, 0"))


def test_the_hundreds_of_the_plot_numbers_are_replicates():
    frame = in_the_field(grid(block=4, variety=[*"pqrst"]), "variety")
    result, expected = sp.analyze(frame.drop(columns="block")), sp.analyze(frame, factors="variety", block="block")
    assert result.design.block == ("replicate",) and any("hundreds of 'plot'" in text for text in result.notices)
    pd.testing.assert_frame_equal(result.effects, expected.effects)
    names = {"df": frame.drop(columns="block")}
    exec(result.code(), names)
    pd.testing.assert_frame_equal(names["result"].effects, expected.effects)


def test_hundreds_that_stand_for_a_treatment_or_just_count_on_are_no_replicates():
    frame = grid(variety=4, copy=5).assign(plot=lambda own: 100 * own["variety"] + own.pop("copy"))
    running = grid(variety=5, copy=50).drop(columns="copy").sample(frac=1, random_state=0).assign(plot=range(101, 351))
    assert all("replicate" not in [*sp.detect(own).columns["column"]] for own in (frame, running))


@pytest.mark.parametrize("sample", ["sample", "plant", "ring", "subplot"])
def test_a_file_without_its_treatments_says_that_none_was_found(sample):
    frame = grid(block=4, plot=6, **{sample: 3})
    for own in (frame, frame.assign(plot=100 * frame["block"] + frame["plot"])):
        with pytest.raises(sp.SplitPlotError, match="No treatment was found"):
            sp.analyze(own)


@pytest.mark.parametrize("sample", ["sample", "planta"])
def test_sub_samples_are_not_counted_as_plots(sample):
    frame = grid(block=4, variety=[*"pqr"], **{sample: 5})
    means = frame.groupby(["block", "variety"], as_index=False)["y"].mean()
    expected = sp.analyze(means, factors="variety", block="block", method="classical").tests
    for roles in ({}, {"factors": "variety", "block": "block"}):
        pd.testing.assert_frame_equal(sp.analyze(frame, **roles, method="classical").tests, expected)
    as_plots = sp.analyze(frame, design=sp.Design(factors="variety", block="block"), method="classical")
    assert any(f"'{sample}'" in text and text.serious for text in as_plots.notices)
    names = {"df": frame}
    exec(as_plots.code(), names)
    assert names["result"].tests["df_den"].item() == as_plots.tests["df_den"].item() == 54


def test_a_trait_from_one_depth_is_a_plain_factorial_without_its_blank_rows():
    frame = read(shared("faults", "trait_at_one_depth.csv")).dropna()
    result = sp.analyze(frame, outcome="yield")
    assert result.design == sp.Design(factors=["tillage", "cover"], block="block")
    assert result.anova().table["statistic"].dropna()[-3:-1].tolist() == pytest.approx([41.34, 101.95], abs=0.005)


def test_the_layouts_of_three_treatments_with_split_strips_are_listed():
    frame = grid(rep=4, u=[*"pqr"], v=[*"klmn"], w=[*"st"])
    assert sp.Design(["rep", "v"], "v", "w", "rep", strip_factors="u") in sp.detect(frame).candidates


@pytest.mark.parametrize("restart", [True, False])
def test_blocks_inside_replicates_are_incomplete_blocks_and_no_gaps(restart):
    frame, rng = grid(site=["hill", "vale"], rep=2, entry=12), np.random.default_rng(0)
    place = np.concatenate([rng.permutation(12) for _ in range(4)])
    frame["block"] = place // 4 + (0 if restart else 3 * (frame.index // 12))
    assert first(frame) == sp.Design(factors="entry", block="rep", incomplete_block="block", site="site")
    assert first(frame.query("site == 'hill'")).incomplete_block == ("block",)
    assert len(sp.analyze(frame).gaps) == 0
