"""Plans for the classical method, a third stage, strips and sites, against the textbook and against `analyze`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from tables import DESIGNS, designed

import sp_notebook as sp

SPREADS = {"whole_plot_sd": 0.8, "residual_sd": 1.0}
#: For each layout its arguments, and the columns of its field book that make each unit.
LAYOUTS = {
    "split-split": ({"levels": (3, 2, 2), "sub_plot_sd": 0.9}, {"sub_plot_sd": ["whole_plot", "sub_plot"]}),
    "strip": ({"levels": (3, 2), "strips": "B", "strip_sd": 0.7}, {"strip_sd": ["strip"]}),
    "strips across splits": (
        {"levels": (3, 2, 2), "strips": "C", "sub_plot_sd": 0.9, "strip_sd": 0.7, "crossing_sd": 0.5},
        {"sub_plot_sd": ["whole_plot", "sub_plot"], "strip_sd": ["strip"], "crossing_sd": ["whole_plot", "strip"]},
    ),
    "split crossings": (
        {"levels": (3, 2, 2), "strips": "B", "strip_sd": 0.7, "crossing_sd": 0.5},
        {"strip_sd": ["strip"], "crossing_sd": ["whole_plot", "strip"]},
    ),
}


def analysed(arguments, units, draws):
    """The plan, and the results of simulated harvests on its own field book."""
    plan, rng = sp.plan(**arguments), np.random.default_rng(0)
    book = plan.randomize(seed=0)
    design = sp.detect(book.assign(y=rng.normal(size=len(book)))).candidates[0]
    steps = {f: (n := book[f].str[1:].astype(int) - 1) / n.max() - 0.5 for f in "ABC" if f in book}
    centre = sum(
        size * 2 ** term.count(":") * np.prod([steps[f] for f in term.split(":")], axis=0)
        for term, size in arguments["effects"].items()
    )
    units = {name: book.groupby(own).ngroup() for name, own in {"whole_plot_sd": ["whole_plot"], **units}.items()}

    def harvest():
        shared = sum(rng.normal(0, arguments[name], unit.max() + 1)[unit] for name, unit in units.items())
        return book.assign(y=centre + shared + rng.normal(0, arguments["residual_sd"], len(book)))

    return plan, [sp.analyze(harvest(), design=design, outcome="y", method=plan.method) for _ in range(draws)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "units", "method"),
    [
        ({"levels": (3, 4), "blocked": True}, {}, "classical"),
        ({"levels": (2, 3), "sub_plots": 4, "allocation": (1, 2)}, {}, "classical"),
        *((*layout, "classical") for layout in LAYOUTS.values()),
        (*LAYOUTS["strips across splits"], "neyman"),
        ({"levels": (3, 2), "sites": 2, "whole_plots": 6, "blocked": True}, {}, "classical"),
        ({"levels": (3, 2), "sites": 3, "whole_plots": 6, "blocked": True}, {}, "neyman"),
        ({"levels": (2, 3), "sites": 2, "whole_plots": 4}, {}, "neyman"),
    ],
)
def test_power_agrees_with_analyze(arguments, units, method):
    effects = {"A": 2.5, "B": 1.5, "A:B": 1.2} | ({"C": 1.5, "A:B:C": 0.7} if len(arguments["levels"]) > 2 else {})
    asked, draws = {"whole_plots": 9, **SPREADS, **arguments, "effects": effects, "method": method}, 150
    plan, results = analysed(asked, units, draws)
    table = plan.table.set_index("term")
    assert len(results[0].design.site) == (plan.sites > 1)
    found = pd.concat(r.tests.set_index("term")["p_value"] < 0.05 for r in results).groupby(level=0).mean()
    power = table["power"].dropna()
    assert (abs(found[power.index] - power) < 3.3 * np.sqrt(power * (1 - power) / draws) + 0.01).all()
    last = pd.concat(r.effects.groupby("term", sort=False).tail(1) for r in results)
    last = last.assign(variance=last["std_error"] ** 2, width=last["conf_high"] - last["conf_low"])
    means = last.groupby("term")[["variance", "width", "df"]].mean().loc[table.index]
    assert_allclose(means["variance"] ** 0.5, table["std_error"], rtol=0.12)
    assert_allclose(means["width"], table["interval_width"], rtol=0.12)
    assert_allclose(means["df"], table["df"], rtol=0.2 if "allocation" in arguments else 1e-9)
    assert plan.recommended == results[0].recommended


def test_a_split_split_plot_has_the_textbooks_expected_mean_squares():
    plan = sp.plan(
        whole_plots=12, levels=(3, 2, 4), blocked=True, sub_plot_sd=0.5, **SPREADS, method="classical",
        effects={"A": [1, 3], "B": 0.8, "C": 0.6},
    )  # fmt: skip
    for row, squares, mean_square, df in (
        (0, 32 * 3 * np.var([0, 1, 3]), 1 + 4 * 0.25 + 8 * 0.64, (2, 6)),
        (1, 48 * 2 * np.var([0, 0.8]), 1 + 4 * 0.25, (1, 9)),
        (2, 24 * 4 * np.var([0, 0.2, 0.4, 0.6]), 1, (3, 54)),
    ):
        expected = stats.ncf.sf(stats.f.isf(0.05, *df), *df, squares / mean_square)
        assert plan.table.loc[row, ["power", "df", "mc_error"]].tolist() == pytest.approx([expected, df[1], 0])


@pytest.mark.parametrize("size", [{"whole_plots": 6}, {"whole_plots": 5, "sub_plots": 3}])
def test_a_rare_yes_no_outcome_with_many_empty_draws_has_a_power(size):
    table = sp.plan(
        **size, whole_plot_sd=0.02, baseline_risk=0.05, effects={"B": 0.1}, method="classical", draws=300
    ).table
    assert 0 <= table.loc[1, "power"] < 0.15 and table[["std_error", "df"]].gt(0).all().all()


def test_the_default_plan_says_when_the_classical_method_is_recommended_and_its_power():
    asked = {"levels": (3, 4), "blocked": True, **SPREADS, "effects": {"B": 1.8}, "draws": 100}
    few, classical = (sp.plan(whole_plots=9, **asked, method=method) for method in ("neyman", "classical"))
    assert (few.method, few.recommended, classical.notices) == ("neyman", "classical", ())
    assert f"Its power would be {classical.table.loc[1, 'power']:.0%} for B." in few.notices[0]
    assert [sp.plan(whole_plots=3 * n, **asked).recommended for n in (6, 7)] == ["classical", "neyman"]


@pytest.mark.parametrize("name", LAYOUTS)
def test_sizes_are_solved_in_whole_blocks(name):
    asked = {**SPREADS, **LAYOUTS[name][0], "effects": {"A": 2, "A:B": 1}, "blocked": True, "method": "classical"}
    found = sp.plan(**asked)
    assert found.table["power"].min() >= 0.8 > sp.plan(**asked, whole_plots=found.whole_plots - 3).table["power"].min()
    costs = {"whole_plot_cost": 5, "unit_cost": 1}
    assert sp.plan(**asked, **costs, budget=14 * (5 + found.sub_plots)).blocks == 4
    assert found.curve()["term"].nunique() == len(found.table) and found.plot().axes


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_pilot_supplies_its_stages_and_their_deviations(name):
    frame, roles = designed(name, levels=(3, 2, 2))
    pilot, (arguments, _) = sp.analyze(frame, **roles), LAYOUTS[name]
    names = {"whole-plot": "whole_plot_sd", "sub-plot": "sub_plot_sd", "strip": "strip_sd"}
    *units, (_, residual) = pilot.mixed_model().variances.to_numpy()
    spreads = {names.get(unit, "crossing_sd"): variance**0.5 for unit, variance in units} | {
        "residual_sd": residual**0.5
    }
    size = {"whole_plots": 12, "method": "classical"}
    plan = sp.plan(pilot=pilot, **size)
    expected = sp.plan(**arguments | spreads, **size, blocked=True).table
    assert_frame_equal(plan.table[["term", "std_error", "df"]], expected[["term", "std_error", "df"]])
    assert plan.table["effect"].tolist() == pytest.approx(
        [max(own, key=abs) for _, own in pilot.effects.groupby("term", sort=False)["estimate"]]
    )


def test_a_pilot_at_several_sites_plans_one():
    frame, roles = designed("sites")
    plan = sp.plan(pilot=sp.analyze(frame, **roles), whole_plots=12, method="classical")
    assert (plan.blocks, plan.table["term"].tolist()) == (4, ["A", "B", "A:B"]) and "one site" in plan.notices[0]


@pytest.mark.parametrize("name", [name for name in DESIGNS if name != "factorial"])
def test_a_plan_of_the_pilots_own_size_has_the_pilots_errors(name):
    frame, roles = designed(name, blocks=12, levels=(5, 2, 3))
    pilot = sp.analyze(frame, **roles, method="classical")
    sites = 3 if name == "sites" else 1
    assert (pilot.mixed_model().variances["variance"] > 0).all()
    plots = frame.groupby(["block", "A"]).ngroups
    table = sp.plan(pilot=pilot, whole_plots=plots, sites=sites, method="classical").table.set_index("term")
    own = pilot.effects.groupby("term")["std_error"].last()[table.index]
    assert len(table) >= 3
    assert_allclose(table["std_error"], own, rtol=1e-3)


@pytest.mark.parametrize("blocked", [False, True])
def test_times_are_the_second_factor_of_a_pilot_that_has_no_other(blocked):
    frame, roles = designed("strip", blocks=12)
    roles |= {"strip_factors": None, "repeated": "B", "block": "block" if blocked else []}
    pilot = sp.analyze(frame, **roles, method="classical")
    plan = sp.plan(pilot=pilot, whole_plots=36, method="classical")
    assert_allclose(plan.table["std_error"], pilot.effects.groupby("term", sort=False)["std_error"].last(), rtol=1e-3)
    assert "keep their order" in plan.notices[0]


@pytest.mark.parametrize("factors", [["A", "B"], ["A"]])
def test_a_factorial_pilot_gives_the_residual_and_asks_for_the_rest(factors):
    frame, roles = designed("factorial")
    pilot = sp.analyze(frame, **roles | {"whole_plot_factors": factors})
    with pytest.raises(sp.SplitPlotError, match="Add whole_plot_sd"):
        sp.plan(pilot=pilot)
    asked = {"whole_plots": 12, "whole_plot_sd": 0.5, "method": "classical"}
    plan, residual = sp.plan(pilot=pilot, **asked), pilot.mixed_model().variances["variance"].iloc[-1] ** 0.5
    expected = sp.plan(levels=(3, 2), blocked=True, residual_sd=residual, **asked)
    assert_allclose(plan.table["std_error"], expected.table["std_error"])
    assert plan.table["effect"].notna().tolist() == [True, *["B" in factors] * 2]


def test_a_pilot_that_lacks_a_treatment_supplies_no_effects():
    frame, roles = designed("split-plot", levels=(3, 3))
    pilot = sp.analyze(frame.query("A != 'a1' or B != 'b1'"), **roles)
    assert sp.plan(pilot=pilot, whole_plots=12, draws=100).table["effect"].isna().all()


def test_sites_multiply_the_cost_and_fill_the_field_book():
    asked = {**SPREADS, "effects": {"A": 1}, "blocked": True, "whole_plot_cost": 8, "unit_cost": 1, "sites": 3}
    plan = sp.plan(**asked, budget=250, method="classical")
    assert (plan.whole_plots, plan.cost, plan.table.loc[0, "df"]) == (8, 240, 9)
    assert plan.randomize()["site"].value_counts().to_dict() == {1: 16, 2: 16, 3: 16}
    with pytest.raises(sp.SplitPlotError, match="sites=2"):
        plan.randomize(site=["north", "south"])


def test_a_yes_no_outcome_at_several_sites_has_the_binomial_error():
    plan = sp.plan(whole_plots=10, sites=4, blocked=True, whole_plot_sd=0, baseline_risk=0.5, method="classical")
    assert_allclose(plan.table[["std_error", "df"]], [[(0.25 * 4 / 80) ** 0.5, df] for df in (16, 32, 32)], rtol=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": (2, 2, 2)}, "Give whole_plot_sd, sub_plot_sd, and either"),
        ({"sub_plot_sd": 1}, "no use for sub_plot_sd"),
        ({"strips": "C", "strip_sd": 1}, "The choices are 'B'"),
        ({"strips": "B", "strip_sd": 1, "blocked": False}, "need blocks"),
        ({"strips": "B", "strip_sd": 1, "allocation": (1, 2)}, "Leave out allocation"),
        ({"levels": (2, 2, 3), "sub_plot_sd": 1, "sub_plots": 12}, "sub_plots=6"),
        ({"levels": (3, 2, 2), "sub_plot_sd": 1}, "whole_plots=6 and 9"),
        ({"levels": (3, 30), "method": "classical"}, "at most 48 treatments"),
        ({"effects": {"C": 1}}, "The terms are"),
    ],
)
def test_a_plan_that_cannot_be_made_says_why(options, message):
    with pytest.raises(sp.SplitPlotError, match=message):
        sp.plan(**{"whole_plots": 8, **SPREADS} | options)


def test_a_plans_field_book_takes_only_its_own_factors():
    plan = sp.plan(whole_plots=6, **SPREADS, **LAYOUTS["strip"][0])
    assert len(plan.randomize(strip_factors={"spray": [0, 1]}, site=["x", "y"])) == 24
    with pytest.raises(sp.SplitPlotError, match="has no sub_plot_factors"):
        plan.randomize(sub_plot_factors={"spray": [0, 1]})
    with pytest.raises(sp.SplitPlotError, match="planned with 2 levels"):
        plan.randomize(strip_factors={"spray": [0, 1, 2]})
