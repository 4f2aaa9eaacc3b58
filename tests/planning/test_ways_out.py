"""What an error of planning offers in its place is itself accepted."""

import re
from ast import literal_eval

import pytest
from counts import counted
from tables import analyze, trial
from trials import at_sites, over_time

import sp_notebook as sp

SPLIT = {"whole_plot_sd": 1, "residual_sd": 1, "effects": {"A": 1}, "draws": 20}
RISKS = {"baseline_risk": 0.3, "whole_plot_sd": 0.1, "effects": {"A": 0.2}, "whole_plots": 8, "draws": 20}
PLAIN = {"factors": {"v": 3}, "residual_sd": 1, "effects": {"v": 1}, "method": "classical"}
SHARES = SPLIT | {"treated_shares": (0, 0.4, 0.8), "sub_plots": [12, 20, 35], "effects": {"direct": 3}}
THIRDS = {"whole_plot_cost": 1 / 3, "unit_cost": 1 / 7}


def refusal(function, **arguments):
    with pytest.raises(sp.SplitPlotError) as error:
        function(**arguments)
    return str(error.value)


@pytest.mark.parametrize(
    "asked",
    [
        SPLIT | {"budget": 0, **THIRDS},
        SPLIT | {"budget": 30, "power": 0.8, "effects": {"A": 0.1}, **THIRDS},
        SPLIT | {"budget": 30, "whole_plot_cost": 3, "unit_cost": 1, "power": 0.8, "effects": {"A": 0.1}},
        SPLIT | {"effects": {"A": 0.02}},
        SPLIT | {"whole_plots": 10_001, "levels": (3, 2), "blocked": True},
        SPLIT | {"whole_plots": 4_999, "levels": (3, 2), "blocked": True},
        SPLIT | {"power": 3},
        SPLIT | {"power": 1, "alpha": 0.995},
        RISKS | {"baseline_risk": 30},
        PLAIN | {"latin_square": True, "replicates": 10**6},
        SHARES | {"replicates": 1},
        SHARES | {"replicates": 5_000},
        SHARES | {"budget": 1, **THIRDS},
        SHARES | {"baseline_risk": 30, "residual_sd": None, "effects": None, "whole_plots": 6},
    ],
)
def test_each_nearest_choice_gives_a_plan(asked):
    offers = re.findall(r"(\w+)=([\d.]*\d)(?: and (\d+))?", refusal(sp.plan, **asked).partition("nearest")[2])
    assert offers
    for name, *values in offers:
        for value in filter(None, values):
            assert sp.plan(**asked | {name: literal_eval(value)}).whole_plots >= 4


def test_a_power_no_higher_than_alpha_is_not_offered():
    text = refusal(sp.plan, **SPLIT | {"effects": {"A": 1e-4}})
    assert text.endswith("The nearest choice is an effect of about 0.069.")
    assert sp.plan(**SPLIT | {"effects": {"A": 0.069}}).table["power"][0] >= 0.8


@pytest.mark.parametrize("asked", [RISKS | {"whole_plots": None}, SHARES | RISKS | {"residual_sd": None}])
def test_the_example_of_an_effect_keeps_a_risk_in_range(asked):
    asked = asked | {"effects": None, "whole_plots": None}
    effects = literal_eval(re.search(r"effects=(\{.*\})", refusal(sp.plan, **asked))[1])
    assert sp.plan(**asked | {"effects": effects}).table["effect"].max() == pytest.approx(0.35, abs=0.011)


def test_effects_given_as_percentages_are_not_scaled_to_nothing():
    assert "effects 0.0077 times as large" in refusal(sp.plan, **RISKS | {"effects": {"A": 90}})


def test_shares_too_uneven_for_any_size_are_named_as_the_cause():
    assert "more even shares" in refusal(sp.plan, allocation=(1, 20_000), **SPLIT)
    assert "smaller numbers" in refusal(sp.plan, allocation=(1, 1, 20_000), **SHARES)
    assert "smaller counts" in refusal(sp.randomize, factors={"v": ["a", "b"]}, allocation=[1, 10**6], replicates=2)


def test_the_classical_method_is_offered_only_if_it_can_be_planned_for():
    asked = SPLIT | {"levels": (8, 8), "replicates": 2, "blocked": True}
    assert "method='classical'" in sp.plan(**asked).notices[-1]
    assert "cannot be worked out" in sp.plan(allocation=[1] * 7 + [2], **asked).notices[-1]


@pytest.mark.parametrize(
    ("kind", "family", "words", "instead"),
    [
        ("split-plot", "count", "transform='sqrt' in place of family and exposure", {"transform": "sqrt"}),
        ("split-plot", "binomial", "transform='logit' in place of family,", {"transform": "logit"}),
        ("yes or no", "binomial", "the pilot without family.", {}),
    ],
)
def test_a_pilot_with_a_family_is_told_an_analysis_that_runs(kind, family, words, instead):
    frame, options = counted(kind, family)
    assert words in refusal(sp.plan, pilot=sp.analyze(frame, **options))
    options = {name: value for name, value in options.items() if name not in ("family", "exposure")}
    assert sp.plan(pilot=sp.analyze(frame, **options | instead), replicates=4).whole_plots == 12


def test_a_pilot_whose_first_treatment_never_said_yes_gives_it_half_a_yes():
    frame = trial((4, 4), (4, 4))
    pilot = analyze(frame.assign(y=1 * ((frame["y"] > 10.5) & ((frame["A"] != "a0") | (frame["B"] != "b0")))))
    plan, risks = sp.plan(pilot=pilot, replicates=4, draws=20), pilot.means["mean"].to_numpy()
    assert plan.table["effect"][0] == pytest.approx((risks[2] + risks[3] - risks[1] - 0.5 / 17) / 2)
    assert "half of the other" in plan.notices[0]


@pytest.mark.parametrize("blocks", [1, 3])
def test_a_plan_of_sites_gives_the_arguments_of_its_field_book(blocks):
    roles = {"factors": "a", "site": "site", "block": "rep" if blocks > 1 else []}
    plan = sp.plan(pilot=sp.analyze(at_sites(blocks=blocks), outcome="y", random_sites=True, **roles), sites=6)
    size = re.search(r"your factors with (.*blocked=\w+)", refusal(plan.randomize))[1]
    book = sp.randomize(factors={"a": [1, 2, 3]}, **eval(f"dict({size})"))
    assert len(book) == plan.sites * plan.whole_plots == 18 * blocks


def test_coverage_of_correlated_answers_offers_a_family_in_place_of_the_correlation():
    frame = over_time(times=(1, 2, 4))
    frame["y"] = 1 * (frame["y"] > 30.5)
    roles = {"outcome": "y", "factors": "a", "whole_plot": ["rep", "a"], "repeated": "week", "block": "rep"}
    result = sp.analyze(frame, method="classical", correlation="ar1", **roles)
    assert "family='binomial' in place of correlation" in refusal(result.coverage)
    assert sp.analyze(frame, family="binomial", **roles).recommended == "neyman"
