"""Simulated tables with the names, languages and numbering that people use."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import sp_notebook as sp


def grid(outcome="y", **levels):
    levels = {name: range(1, own + 1) if isinstance(own, int) else own for name, own in levels.items()}
    frame = pd.DataFrame(product(*levels.values()), columns=list(levels))
    return frame.assign(**{outcome: np.random.default_rng(0).normal(50, 5, len(frame)).round(2)})


def numbered(frame, name, *columns):
    return frame.assign(**{name: frame.groupby(list(columns)).ngroup() + 1})


def first(frame):
    """The first reading, which must not depend on the order of the rows."""
    [design] = {sp.detect(own).candidates[0] for own in (frame, frame.sample(frac=1, random_state=1))}
    return design


@pytest.mark.parametrize(
    "names",
    [
        "Ano Bloco Irrigação Cultivar Produção",
        "AÑO BLOQUE RIEGO VARIEDAD RENDIMIENTO",
        "Année Répétition Labour Variété Rendement",
        "Jahr Wiederholung Beregnung Sorte Ertrag",
        "anno blocco lavorazione varietà resa",
    ],
)
def test_names_in_other_languages(names):
    year, block, whole, sub, outcome = names.split()
    frame = grid(outcome, **{sub: [*"pqr"], block: 4, whole: [*"uv"], year: [2021, 2022]})
    frame = frame.sample(frac=1, random_state=0)
    design = first(frame)
    assert design == sp.Design(design.whole_plot, whole, sub, block, site=year)
    assert sp.detect(frame).outcomes == (outcome,)


def test_without_ids_or_hints_the_earlier_column_is_assumed_for_whole_plots():
    frame = grid(block=4, liming=["with", "without"], strain=[*"pqrs"])
    assert first(frame).whole_plot_factors == ("liming",) and sp.detect(frame).status == "assumed"


@pytest.mark.parametrize(("name", "on_whole_plots"), [("week", False), ("date", False), ("sowing date", True)])
def test_times_go_on_whole_plots_only_by_name(name, on_whole_plots):
    frame = grid(block=4, **{name: ["2024-04-01", "2024-05-01", "2024-06-01"]}, variety=[*"pq"])
    assert (first(frame).whole_plot_factors == (name,)) == on_whole_plots
    assert first(numbered(frame, "main plot", "block", name)).whole_plot_factors == (name,)


@pytest.mark.parametrize("name", ["Plant", "Leaf", "Reading", "fruit no", "Folha"])
def test_numbered_sub_samples_are_no_treatment_and_no_outcome(name):
    frame = grid(rep=3, irrigation=["dry", "wet"], cultivar=[*"pqr"], **{name: 3})
    assert first(frame) == sp.Design(["rep", "irrigation"], "irrigation", "cultivar", "rep")
    assert sp.detect(frame).outcomes == ("y",)


def test_a_treatment_number_is_no_outcome():
    frame = numbered(grid(block=4, tillage=["NT", "CT"], nitrogen=[0, 60, 120]), "Trt", "tillage", "nitrogen")
    assert sp.detect(frame).outcomes == ("y",)


def test_units_numbered_in_the_order_of_their_treatment_do_not_hide_it():
    frame = grid(school=12, classroom=2, pupil=6)
    frame = frame.assign(programme=frame["school"] % 2 > 0, homework=frame["classroom"].map({1: "daily", 2: "weekly"}))
    assert first(frame) == sp.Design("school", "programme", "homework")


def test_animals_that_share_a_cage_and_its_diet_are_one_whole_plot():
    frame = grid(mouse=18, day=[0, 7, 14]).assign(cage=lambda own: (own["mouse"] + 2) // 3)
    frame["diet"] = np.array(["chow", "fat"])[frame["cage"] % 2]
    assert first(frame) == sp.Design("cage", "diet", "day") and sp.detect(frame).status == "assumed"


@pytest.mark.parametrize("given", [{}, {"whole_plot": "tray"}, {"whole_plot_factors": "temp"}])
def test_trays_are_not_found_if_their_chamber_keeps_its_treatment_in_every_block(given):
    frame = numbered(grid(block=4, chamber=6, variety=[*"pqr"]), "tray", "block", "chamber")
    frame["temp"] = np.array(["cold", "warm"])[frame["chamber"] % 2]
    found = sp.detect(frame, **given)
    assert found.status == "assumed" and "Each 'chamber' holds several whole plots" in " ".join(found.reasons)
    drawn_afresh = frame.assign(temp=np.array(["cold", "warm"])[(frame["chamber"] + frame["block"]) % 2])
    assert "holds several whole plots" not in " ".join(sp.detect(drawn_afresh, **given).reasons)


def test_plots_that_keep_their_treatment_over_years_are_measured_again():
    frame = numbered(grid(block=4, water=[*"uv"], variety=[*"pqr"], year=[2020, 2021]), "main plot", "block", "water")
    assert first(frame) == sp.Design("main plot", "water", "variety", "block", repeated="year")


def test_a_code_for_the_treatments_says_which_columns_they_are():
    frame = grid(farm=4, feed=[*"uvw"], dose=[0, 10], size=2)
    frame = numbered(numbered(frame, "Treatment", "feed", "dose", "size"), "tank", "farm", "feed").drop(index=[3, 20])
    design = first(frame)
    assert (design.whole_plot, design.whole_plot_factors, design.sub_plot_factors) == (
        ("tank",),
        ("feed",),
        ("dose", "size"),
    )


def test_plots_numbered_by_hundreds_are_ids():
    frame = grid(run=3, programme=2, species=[*"pqrs"])
    frame["Main plot"] = 100 * frame["run"] + (frame["run"] + frame["programme"]) % 2 + 1
    assert first(frame).whole_plot == ("Main plot",) and first(frame).whole_plot_factors == ("programme",)


@pytest.mark.parametrize("seed", range(8))
def test_who_scored_a_sub_sample_is_no_treatment(seed):
    frame = grid(block=5, housing=[*"uvw"], weeding=[0, 10, 20, 30], sample=3)
    frame["scorer"] = np.random.default_rng(seed).choice(["AB", "CD"], len(frame))
    assert first(frame) == sp.Design(["block", "housing"], "housing", "weeding", "block")


def test_a_rate_of_application_is_not_the_outcome_when_rows_are_lost():
    frame = grid("DM", rep=4, oven=[*"uvw"], rate=2).drop(index=[3, 14])
    assert first(frame).sub_plot_factors == ("rate",) and sp.detect(frame).outcomes == ("DM",)


def test_every_column_is_accounted_for():
    frame = numbered(grid(block=4, water=[*"uv"], variety=[*"pqr"]), "plot", "block", "water")
    frame = frame.assign(farm="Hill", code=frame["water"] + frame["variety"], height=frame["y"] ** 0.5, notes=None)
    columns = sp.detect(frame).columns.set_index("column")
    assert list(columns.index) == list(frame) and columns.equals(sp.analyze(frame).columns.set_index("column"))
    assert columns.loc[columns["role"] == "unused", "note"].to_dict() == {
        "farm": "the same in every row",
        "code": "follows from the treatments",
        "y": "another possible outcome",
        "notes": "blank",
    }


@pytest.mark.parametrize("control", ["none", "blank", "Zero"])
def test_the_effects_beside_a_control_are_those_of_the_means(control):
    frame = grid(plot=8, source=["urea", "manure", control], rate=[0, 50, 100])
    frame = frame[(frame["source"] == control) == (frame["rate"] == 0)].assign(water=lambda own: own["plot"] % 2)
    means = frame.groupby(["source", "rate"])["y"].mean()
    treated = means.drop(control).unstack()
    expected = (
        treated.mean(axis=None) - means[control, 0],
        treated.mean(axis=1).diff().iloc[1],
        treated.mean().diff()[100],
    )
    assert sp.analyze(frame).factorial_effects["estimate"].iloc[:3].tolist() == pytest.approx(expected)


def test_an_assumed_design_marks_what_another_reading_would_overturn():
    frame = grid(block=4, water=[*"uvw"], variety=[*"pqrs"])
    plot = frame.groupby(["block", "water"]).ngroup()
    frame["y"] += 20 * np.random.default_rng(3).normal(size=12)[plot]
    result = sp.analyze(frame, method="classical")
    plain = sp.analyze(frame, method="classical", design=sp.Design([], ["water", "variety"], [], "block"))
    tests = [own.anova().table.set_index("source").loc["water", "p_value"] for own in (result, plain)]
    assert tests[0] > 0.05 > tests[1] and "If it was a factorial, there would be evidence for 'water'" in str(result)
    confirmed = str(sp.analyze(frame, method="classical", design=result.design))
    assert "assumed" not in confirmed and "guess" not in confirmed


@pytest.mark.parametrize("seen", [1, 2])
def test_an_insect_that_was_hardly_seen_is_no_treatment_and_no_slip(seen):
    frame = grid(rep=8, trt=3, date=["2021-06-18", "2021-07-02", "2021-07-16"])
    frame["hoverflies"] = frame.index.isin([9, 10][:seen]).astype(int)
    assert first(frame) == first(frame.drop(columns="hoverflies"))
    assert "slip" not in " ".join(sp.detect(frame).reasons)


@pytest.mark.parametrize(("unit", "site"), [("greenhouse", "sampling_site"), ("patient", "location")])
def test_places_inside_each_unit_do_not_multiply_its_replicates(unit, site):
    frame = grid(**{unit: [f"H{n}" for n in range(10)], "time": 3, site: ["start", "middle", "end"]})
    frame["status"] = np.where(frame[unit] < "H5", "healthy", "infested")
    for own in (frame, frame[(frame[unit] != "H2") | (frame["time"] < 3)]):
        assert first(own) == sp.Design(unit, "status", site, repeated="time")


@pytest.mark.parametrize("name", ["N rate", "dose", "weight added"])
def test_a_mistyped_dose_stays_a_factor_and_its_row_is_named(name):
    frame = grid("yield", variety=[*"pqr"], **{name: [0, 40, 80]}, block=4)
    frame.loc[9, name] = 800
    design = sp.detect(frame).candidates[0]
    assert {*design.whole_plot_factors, *design.sub_plot_factors} == {"variety", name}
    with pytest.raises(sp.SplitPlotError, match=f"Only row 9 has {name}=800"):
        sp.analyze(frame)


@pytest.mark.parametrize("unmeasured", [{"depth": "deep"}, {"site": "vale"}])
@pytest.mark.parametrize("trait", ["yield", "spad"])
def test_blanks_in_a_trait_do_not_change_the_design(unmeasured, trait):
    frame = grid(trait, site=["hill", "vale"], block=3, tillage=[*"uv"], cover=[*"pqr"], depth=["top", "deep"])
    [(name, level)] = unmeasured.items()
    for own in (frame, frame.round(), numbered(frame, "plot", "site", "block", "tillage", "cover")):
        assert first(own.assign(**{trait: own[trait].mask(own[name] == level)})) == first(own)
