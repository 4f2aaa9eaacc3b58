"""What `regress` takes as factors and terms, what it says is aliased, and what it refuses."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from tables import trial
from worksheets import factorial, surface

import sp_notebook as sp


def fit(frame, **options):
    return sp.regress(frame, **{"outcome": "y", "whole_plot": "plot", **options})


def said(model):
    return " ".join(model.notices)


def plackett_burman(factors=7):
    first = np.array([1, 1, -1, 1, 1, 1, -1, -1, -1, 1, -1])
    runs = np.array([*(np.roll(first, shift) for shift in range(11)), -np.ones(11, int)])
    return pd.DataFrame(runs[:, :factors], columns=list("ABCDEFGHIJK"[:factors])).assign(y=np.sin(np.arange(12)))


@pytest.mark.parametrize(
    "terms",
    [
        ["temp", "speed", "speed:temp", "temp^2"],
        "temp * speed + temp**2",
        " temp, speed,temp : speed , temp²",
        ["temp*speed", "temp:temp", "speed:temp", "temp^1"],
    ],
)
def test_ways_to_write_terms(terms):
    assert fit(surface(), terms=terms).terms == ("temp", "speed", "temp:speed", "temp^2")


def test_a_name_may_hold_any_sign():
    frame = surface().rename(columns={"temp": "N+P, m^2", "speed": "a:b (x*)"})
    model = fit(frame, terms=["N+P, m^2*a:b (x*)", "N+P, m^2^2"])
    assert_allclose(model.tests["p_value"], fit(surface(), terms="temp*speed+temp^2").tests["p_value"])
    assert fit(frame, terms=model.terms).terms == model.terms


@pytest.mark.parametrize(
    "options, message",
    [
        ({"terms": ["A", "Bb:A"]}, "'Bb:A' names no column: there is no 'Bb'. Did you mean 'B'"),
        ({"terms": "__import__('os').getcwd()"}, "cannot be read"),
        ({"terms": "A:"}, "'A:' cannot be read"),
        ({"terms": "A^0.5"}, "cannot be read"),
        ({"terms": "A^99"}, "from 1 to 6"),
        ({"terms": [None]}, "not text"),
        ({"terms": []}, "names no term"),
        ({"terms": "*".join("ABCDE" * 8)}, "the limit is 500"),
        ({"terms": "A+A^2"}, r"'A\^2' cannot be estimated: that needs 3 levels of 'A', and 2 were tried"),
        ({"terms": "A^2", "categorical": "A"}, "'A' is categorical"),
        ({"terms": "A:B+D:E"}, "'D:E' cannot be estimated: it is aliased with 'A:B'"),
        ({"terms": "A:B:D:E"}, "'A:B:D:E' cannot be estimated: it is the same in every run"),
        ({"terms": "A+B:C", "block": "half"}, "'B:C' cannot be estimated: it is aliased with the blocks"),
        ({"terms": "A+y"}, "'y' is in both outcome and terms"),
        ({"factors": ["A", "Z"]}, r"no column 'Z' \(given as factors\)"),
        ({"factors": []}, "factors names no column"),
        ({"outcome": ["y", "A"]}, "one outcome at a time"),
        ({"whole_plot": "one"}, "only one whole plot"),
        ({"terms": "one"}, "'one' is '1' in every row"),
        ({"outcome": "one"}, "'one' is 1 in every row"),
        ({"terms": "gap"}, "'gap' is blank in row 3"),
        ({"terms": "slip"}, "'slip' holds numbers, but also '1o'"),
    ],
)
def test_a_mistake_is_named(options, message):
    frame = factorial("ABC", "D", E="ABD").eval("half = B * C").assign(one=1)
    frame = frame.assign(gap=frame["A"].mask(frame.index == 3), slip=["1o", *map(str, np.arange(15) % 3)])
    with pytest.raises(sp.SplitPlotError, match=message):
        fit(frame, **{"factors": list("ABCDE"), **options})


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda model: model.predict({"temp": 160}), "needs a setting of 'speed'"),
        (lambda model: model.predict({"temp": "hot", "speed": 20}), "no level 'hot'"),
        (lambda model: model.predict({"temp": [160, None], "speed": 20}), "'temp' is blank in row 1"),
        (lambda model: model.predict({"temp": [1, 2, 3], "speed": [1, 2]}), "differ in length"),
        (lambda model: model.best("high"), "Did you mean 'highest'"),
        (lambda model: model.best(at={"tmp": 1}), "Did you mean 'temp'"),
        (lambda model: model.best(at=3), "pair factors with settings"),
        (lambda model: model.plot("surface", x="temp", y="temp"), "two different factors"),
        (lambda model: model.plot("halfnormal"), "Did you mean 'half_normal'"),
    ],
)
def test_a_mistake_with_a_fitted_model_is_named(call, message):
    with pytest.raises(sp.SplitPlotError, match=message):
        call(fit(surface()))


def test_an_alias_is_named_even_if_its_factor_is_in_no_term():
    frame = factorial("AB", "CD", E="CD").eval("E = -E")
    model = fit(frame, terms="A+C*D")
    assert model.coefficients.set_index("term")["aliased_with"]["C:D"] == "-E"
    assert ["C:D", "E", "full", pytest.approx(-1)] in model.aliases.to_numpy().tolist()
    assert "C:D = -E" in repr(model)


def test_by_default_one_term_stands_for_its_aliases():
    model = fit(factorial("AB", "C", D="ABC"))
    assert model.terms == ("A", "B", "C", "D", "A:B", "A:C", "A:D")
    assert model.tests["aliased_with"].tolist() == ["", "", "", "", "C:D", "B:D", "B:C"]
    assert model.aliases.query("term == 'Intercept'")["alias"].tolist() == ["A:B:C:D"]


def test_partial_aliases_are_the_bias_that_a_term_left_out_would_cause():
    frame = plackett_burman()
    model = fit(frame, whole_plot=[])
    assert model.terms == tuple("ABCDEFG") and "include a share of" in said(model)
    weights = model.aliases.query("alias == 'A:B'").set_index("term")
    assert set(weights["kind"]) == {"partial"} and list(weights.index) == list("CDEFG")
    moved = fit(frame.eval("y = y + A * B"), whole_plot=[]).coefficients["estimate"] - model.coefficients["estimate"]
    assert_allclose(moved[3:], weights["weight"])


def test_an_interaction_lost_to_the_blocks_is_named():
    model = fit(factorial("ABC", "DE").eval("day = A * B"), block="day")
    assert "A:B" not in model.terms and "'A:B' cannot be told from the blocks" in said(model)


def test_an_inner_interaction_that_is_constant_in_whole_plots_is_tested_there():
    frame = factorial("ABC", "D").eval("E = C * D").drop(columns="C")
    assert fit(frame).tests.set_index("term").loc["D:E", ["stratum", "df_den"]].tolist() == [
        "whole plot",
        pytest.approx(3),
    ]


def test_ids_copies_and_other_measurements_are_not_factors():
    rng, frame = np.random.default_rng(0), surface()
    extra = frame.assign(
        StdOrder=rng.permutation(24) + 1, PtType=(frame["speed"] == 35) * 1, Rep=np.arange(24) // 12 + 1,
        temp_coded=(frame["temp"] - 175) / 25, temp_x_speed=frame["temp"] * frame["speed"], gloss=rng.normal(size=24),
        defects=rng.poisson(1, 24), note=[None] * 23 + ["spilt"], site="north",
    )  # fmt: skip
    model = sp.regress(extra, whole_plot="plot")
    assert (model.outcome, model.factors) == ("y", ("temp", "speed"))
    assert all(f"'{name}'" in said(model) for name in extra.columns[4:])
    assert "'Rep' looks like blocks" in said(model)
    assert fit(extra, factors="speed").terms == ("speed", "speed^2")


def test_the_uneven_settings_of_an_optimal_design_are_factors():
    rng = np.random.default_rng(1)
    settings = np.clip(rng.uniform(-2, 2, (2, 24)), -1, 1).round(2)
    frame = (
        surface()
        .assign(speed=settings[0])
        .eval("feed_rate = @settings[1]")[["plot", "temp", "speed", "feed_rate", "y"]]
    )
    assert fit(frame).factors == ("temp", "speed", "feed_rate")


def test_text_signs_and_categorical_numbers():
    frame = factorial("ABC", "D")
    words = frame.assign(A=frame["A"].map({-1: "-", 1: "+"}), D=frame["D"].map({-1: "low", 1: "high"}))
    assert_allclose(fit(words).coefficients["estimate"], fit(frame).coefficients["estimate"])
    assert fit(words).best()[["A", "D"]].iloc[0].tolist() == ["+", "high"]
    levels, curve = fit(surface(), terms="temp+speed", categorical="speed"), fit(surface(), terms="temp+speed+speed^2")
    assert levels.tests["df_num"].tolist() == [1, 2]
    assert_allclose(levels.predict()["conf_low"], curve.predict()["conf_low"])


@pytest.mark.parametrize(
    "frame, options, words",
    [
        (surface(), {"terms": "temp+temp:speed"}, "The model lacks 'speed'"),
        (surface().eval("sq = (temp - 175) ** 2"), {"terms": "temp+sq"}, r"write the term as 'temp^2'"),
        (surface().eval("speed = (speed - 5) / 15"), {}, "give it as categorical"),
        (factorial("ABC", "DE"), {"terms": "A+E"}, "'D' looks active but is not in the model"),
        (surface().assign(temp=lambda f: f["temp"].mask(f.index == 4, 175)), {}, "varies inside only one whole plot"),
        (surface().assign(y=lambda f: f["y"].mask(f.index == 4)), {}, "Left out: row 4"),
        (factorial("ABC", "DE").assign(y=lambda f: f["y"] - 0.99 * f.groupby("plot")["y"].transform("mean")),
         {"terms": "A+D"}, "is estimated as 0"),
    ],
)  # fmt: skip
def test_cautions(frame, options, words):
    before = frame.copy()
    assert any(words in notice and notice.serious for notice in fit(frame, **options).notices)
    pd.testing.assert_frame_equal(frame, before)


def test_roles_left_out_are_detected_and_agree_with_the_mixed_model():
    frame = trial((2, 2, 2), (1, 1, 1), blocks=2, plot_sd=2)
    assert_allclose(sp.regress(frame).tests["p_value"], sp.analyze(frame).mixed_model().tests["p_value"], rtol=1e-5)


def test_a_treatment_code_and_field_plot_numbers_are_not_factors():
    frame = pd.MultiIndex.from_product([[1, 2, 3], [1, 2], ["a", "b", "c"]], names=["rep", "n", "variety"]).to_frame()
    frame = frame.reset_index(drop=True).assign(water=lambda d: d["n"].map({1: "dry", 2: "wet"}))
    frame = frame.assign(plot=100 * frame["rep"] + frame.pop("n"), trt=frame["water"] + frame["variety"])
    frame["y"] = np.random.default_rng(0).normal(size=len(frame))
    for roles in ({}, {"whole_plot": "plot", "block": "rep"}):
        assert {*sp.regress(frame, **roles).terms} == {"water", "variety", "water:variety"}


def test_a_time_that_was_set_is_a_factor_and_makes_no_strata():
    frame = factorial("AB", "CD").rename(columns={"D": "time"})
    frame = pd.concat([frame, frame.assign(plot=frame["plot"] + 4, y=frame["y"][::-1].to_numpy())], ignore_index=True)
    assert sp.regress(frame.assign(time=45 + 15 * frame["time"])).strata["stratum"].tolist() == [
        "whole plot",
        "sub-plot",
    ]
