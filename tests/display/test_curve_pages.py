"""Curves on a page, in a figure and in a report, and the ways to ask for them. All data are simulated."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text as Label
from pages import at_first_sight, opened
from reports import ENGLISH, blocks_of, manuscript
from scipy import optimize, special
from tables import DESIGNS, designed

import sp_notebook as sp
from sp_notebook.design._amounts import holds_amounts
from sp_notebook.design._factor import Factor
from sp_notebook.display._blocks import Bullets, Picture, Table
from sp_notebook.display.words._equations import equation
from sp_notebook.inference._curve_shapes import SHAPES
from sp_notebook.text._language import in_language

DOSES = [0, 40, 80, 120, 160, 200]
ROLES = {"outcome": "y", "factors": ["A", "N"], "block": "block"}


def peaked(x, _=0):
    return 3 + 0.056 * x - 0.0002 * x**2


def table(response=peaked, doses=DOSES, kinds="pq", sd=0.1):
    frame = pd.MultiIndex.from_product([range(4), [*kinds], doses], names=["block", "A", "N"]).to_frame(index=False)
    noise = sd * np.random.default_rng(3).normal(size=len(frame))
    return frame.assign(y=response(frame["N"], frame["A"].map(kinds.index)) + noise)


def analysed(*arguments, kinds="pq", **options):
    return sp.analyze(table(*arguments, kinds=kinds), **ROLES | {"method": "classical"} | options)


def findings(shown):
    return next(block for block in shown._page() if isinstance(block, Bullets)).items


def flat(shown):
    return " ".join(opened(shown).split())


@pytest.mark.parametrize(
    ("name", "levels", "amounts"),
    [
        ("x", "0 60 120 180", True), ("x", "0.1 0.2 0.5 1", True), ("x", "1 2 4 8", True), ("x", "-2 -1 0 1 2", True),
        ("trat", "50 75 125 200", True), ("harvest", "20 23 26 29", True), ("dose", "0 1 2 3", True),
        ("lime (t/ha)", "1 2 3 4", True), ("week", "1 2 3 4", True), ("pH", "5 6 7 8", True),
        ("densidade", "3 7 12 18", True), ("x", "N0 N60 N120 N180", True), ("x", "1% 2% 3% 4%", True),
        ("x", "1 2 3 4 5 6 7 8", False), ("x", "0 1 2 3", False), ("x", "1 2 4 5 6", False), ("x", "3 7 12 18", False),
        ("nitrogen", "1 2 3 4", False), ("visit", "1 2 3 4", False), ("variety", "10 20 30 40", False),
        ("Híbrido", "0 15 30 45", False), ("x", "101 102 201 202", False), ("x", "P3732 P3747 P3901 P4011", False),
        ("x", "low medium high", False),
    ],
)  # fmt: skip
def test_amounts_are_told_from_labels(name, levels, amounts):
    labels = tuple(levels.split())
    assert holds_amounts(Factor(name, labels, labels, 0)) == amounts


def test_a_curve_takes_the_place_of_a_sentence_and_a_picture():
    result, without = analysed(), analysed(curves=False)
    best = result.curve("N").optimum.iloc[0]
    assert f"is at {best.dose:.1f} (95% interval {best.conf_low:.1f} to {best.conf_high:.1f})" in findings(result)[0]
    assert best.dose == pytest.approx(140, abs=2) and "parabola" not in flat(without)
    for kind in (Picture, Table):
        assert [sum(isinstance(block, kind) for block in own._page()) for own in (result, without)] == [1, 1]
    assert len(findings(result)) == len(findings(without))
    assert len(at_first_sight(result).split()) <= len(at_first_sight(without).split()) + 20
    assert result.compare("N", letters=True).letters.equals(without.compare("N", letters=True).letters)
    assert any(label.get_text() == "a" for label in result.plot("bars", factor="N").findobj(Label))


@pytest.mark.parametrize("kinds", ["pq", "pqrst"])
def test_an_interaction_gives_a_curve_for_each_level_in_one_finding(kinds):
    result = analysed(lambda x, kind: peaked(x) + 0.005 * x * kind, kinds=kinds)
    (told,) = [text for text in findings(result) if "response" in text]
    doses = result.curve("N", by="A").optimum["dose"]
    assert "depends on 'A'" in told and f"{doses.min():.1f}" in told and f"{doses.max():.1f}" in told
    assert "The curves differ" in findings(result.curve("N", by="A"))[0]


def test_labels_and_a_dose_without_effect_keep_the_usual_findings():
    numbered = table().assign(N=lambda frame: frame["N"] // 40 + 1)
    assert "Curve" not in repr(sp.analyze(numbered, **ROLES))
    assert "parabola" in findings(sp.analyze(numbered, **ROLES, curves="N"))[0]
    assert "no clear effect of" in findings(analysed(lambda x, _: 0 * x))[0]


@pytest.mark.parametrize(
    ("response", "options", "words"),
    [
        (lambda x, _: 3 + 0.01 * x, {}, "No maximum is reached"),
        (lambda x, _: 3 + 0.01 * x, {"price_ratio": 0.001}, "not reached within those tried"),
        (lambda x, _: 3 + 0.05 * x - 0.0001 * x**2, {}, "No maximum is reached"),
        (lambda x, _: 3 + 0.01 * x, {"price_ratio": 1}, "pays better than the lowest"),
        (lambda x, _: 3 - 0.01 * x, {}, "highest at the lowest dose"),
        (lambda x, _: 3 + 0 * x, {}, "do not locate a maximum"),
        (lambda x, _: 9 - peaked(x), {}, "bends upwards"),
        (lambda x, _: 9 - 9 * np.exp(-x / 45), {}, "nears a ceiling"),
        (lambda x, _: 3 + np.sin(x / 25), {}, "No simple curve describes"),
        (lambda x, _: 3 + 0.08 * np.minimum(x, 60), {"shape": "quadratic"}, "no dose is read from it"),
    ],
)
def test_no_dose_is_named_unless_it_was_found(response, options, words):
    curve = analysed(response).curve("N", **options)
    assert words in findings(curve)[0] and not re.search(r"is at \d|Dose for the|Economic optimum", flat(curve))
    assert not [label for label in curve.plot().axes[0].texts if label.get_text()]


def test_time_has_a_curve_on_the_page_and_no_optimum():
    frame = table().rename(columns={"N": "day"})
    result = sp.analyze(frame, outcome="y", whole_plot=["block", "A"], whole_plot_factors="A", repeated="day")
    assert "parabola" in findings(result)[0] and "maximum" not in flat(result)
    with pytest.raises(sp.SplitPlotError, match="needs a dose"):
        sp.analyze(frame, design=result.design, outcome="y", price_ratio=1)


@pytest.mark.parametrize("lowest", [0, 1990])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_printed_equation_gives_the_curve_back(shape, lowest):
    doses = lowest + np.array(DOSES) / 20
    curve = analysed(lambda x, _: 9 - 6 * np.exp((lowest - x) / 3), doses, transform="log").curve("N", shape=shape)
    left, right = equation(curve._record.curves[0]).split(" = ")
    code = right.translate(str.maketrans({"−": "-", "²": "**2", "³": "**3", "[": "(", "]": ")"}))
    code = re.sub(r"(\d) ?(x|\(|min)", r"\1*\2", code)
    heights = eval(code, {"x": doses, "min": np.minimum, "exp": np.exp})
    assert left == "ln(ŷ)" and np.exp(heights) == pytest.approx(curve.predict(doses)["response"].to_numpy(), rel=0.003)


def test_the_figure_has_the_means_the_curve_and_the_optimum_on_the_users_scale():
    curve = analysed(lambda x, _: peaked(x) ** 2, transform="sqrt").curve("N", shape="quadratic")
    ax = Figure().add_subplot()
    assert curve.plot(ax) is ax.figure
    means, line, drop = (own.get_xydata() for own in ax.lines[:3])
    assert means == pytest.approx(curve.means[["dose", "response"]].to_numpy())
    assert line[:, 1] == pytest.approx(curve.predict(line[:, 0])["response"].to_numpy())
    assert drop[1] == pytest.approx(curve.optimum.loc[0, ["dose", "response"]].to_numpy(float))
    assert ax.get_legend().get_texts()[0].get_text().startswith("sqrt(ŷ) = ")


def test_the_dose_for_half_of_a_binomial_outcome_is_that_of_logistic_regression():
    frame = table()
    frame["y"] = np.random.default_rng(0).binomial(60, special.expit((frame["N"] - 90) / 50))
    result = sp.analyze(frame, **ROLES, family="binomial", total=60, method="classical")

    def deviance(theta):
        logit = (frame["N"] - theta[0]) / theta[1]
        return (60 * np.logaddexp(0, logit) - frame["y"] * logit).sum()

    half = result.curve("N").dose_for(0.5).iloc[0]
    assert half.dose == pytest.approx(optimize.minimize(deviance, [90, 50], method="Nelder-Mead").x[0], abs=1.5)
    assert f"passes 50% at {half.dose:.1f}" in " ".join(findings(result)) and "maximum" not in findings(result)[0]


OPTIONS = {
    "gaps": {},
    "transform": {"transform": "log"},
    "covariate": {"covariates": "x"},
    "count": {"family": "count"},
    "binomial": {"family": "binomial", "total": 4000},
    "random sites": {"random_sites": True},
}


@pytest.mark.parametrize("method", ["neyman", "classical"])
@pytest.mark.parametrize("case", [*DESIGNS, *OPTIONS])
def test_the_peak_is_found_in_every_design_and_with_every_option(case, method):
    name = case if case in DESIGNS else "sites" if case == "random sites" else "split-plot"
    levels = (4, 5, 4 if case == "random sites" else 2)
    frame, roles = designed(
        name, blocks=8 if case in ("count", "binomial") else 4, levels=levels, gaps=2 if case == "gaps" else 0
    )
    frame["B"] = 50 * frame["B"].str[1].astype(int)
    frame["x"] = np.sin(np.arange(len(frame)) ** 2)
    frame["y"] = (10 * frame["y"] + 1500 - 0.01 * (frame["B"] - 120) ** 2).round()
    if "family" in OPTIONS.get(case, {}):
        frame["y"] = np.random.default_rng(0).poisson(frame["y"])
    options = {"method": method, "alpha": 0.005, "curves": {"B": "quadratic"}}  # so that chance shows no lack of fit
    result = sp.analyze(frame, **roles, **options, **OPTIONS.get(case, {}))
    best = result.curve("B").optimum.iloc[0]
    assert best.dose == pytest.approx(120, abs=8) and best.conf_low < best.dose < best.conf_high
    assert any("'B'" in text and "maximum" in text for text in findings(result))


def test_a_report_gives_a_dose_its_curve_and_no_letters():
    result = analysed(lambda x, kind: peaked(x) + 0.005 * x * kind, price_ratio=0.01)
    tables = {block.caption: block for block in blocks_of(result) if isinstance(block, Table)}
    assert not any(row[1].mark for row in tables["Means of y by N"].rows[:6])
    assert all(row[1].mark for row in tables["Means of y by A"].rows[:2])
    two_way = tables["Means of y by A (rows) and N (columns)"]
    assert all(re.fullmatch("[ab]", cell.mark) for row in two_way.rows for cell in row[1:])
    doses = [float(row[3]) for row in tables["Fitted responses of y to N"].rows]
    assert doses == pytest.approx(result.curve("N", by="A").optimum["dose"].tolist(), abs=0.051)
    assert doses == pytest.approx([115, 127.5], abs=3)
    lettered = next(
        own for own in blocks_of(analysed(curves=False)) if getattr(own, "caption", "") == "Means of y by N"
    )
    assert all(row[1].mark for row in lettered.rows[:6])


@pytest.mark.parametrize("language", ["pt", "es"])
def test_a_report_on_curves_is_translated(language):
    frame = table(lambda x, kind: peaked(x) + 0.005 * x * kind)
    frame = frame.assign(z=table(lambda x, _: np.minimum(x, 90) / 30)["y"], w=table(lambda x, _: np.sin(x / 25))["y"])
    roles = {"factors": ["A", "N"], "block": "block", "method": "classical"}
    blocks = blocks_of(sp.analyze_all(frame, **roles, price_ratio={"y": 0.01}), language)
    words = re.sub(r"vers\w+ [\d.]+", "", manuscript(blocks))
    assert not ENGLISH.search(words) and re.search(r"min\(x; \d+,\d+\)", words) and words.count("0,01") >= 2
    with in_language(language):
        figure = next(block for block in blocks if isinstance(block, Picture)).draw()
    assert re.search(r"ŷ = \d,\d+ \+ 0,\d+x", figure.axes[0].get_legend().get_texts()[0].get_text())


def test_a_workbook_has_the_curves_at_full_precision(tmp_path):
    result = analysed()
    sheet = pd.read_excel(result.save(tmp_path / "a.xlsx"), "curve optima", engine="openpyxl")
    assert sheet.loc[0, "factor"] == "N" and sheet["dose"][0] == pytest.approx(result.curve("N").optimum["dose"][0])


@pytest.mark.parametrize(
    "options", [{"curves": False}, {"curves": "N", "price_ratio": 0.01}, {"curves": {"N": "cubic"}}]
)
def test_the_code_and_the_magic_line_repeat_the_curves(options, shell):
    shell.user_ns["df"] = frame = table()
    result, names = sp.analyze(frame, **ROLES, **options), {"df": frame}
    exec(result.code(), names)
    again = shell.run_line_magic("splitplot", result.code("magic").removeprefix("%splitplot "))
    assert findings(result) == findings(names["result"]) == findings(again) != findings(sp.analyze(frame, **ROLES))


def test_the_magic_takes_a_price_for_one_trait_of_several(shell):
    shell.user_ns["df"] = table().assign(z=lambda frame: 2 * frame["y"])
    results = shell.run_line_magic("splitplot", "all df --factors A,N --block block --price-ratio y=0.01")
    assert [results[name].curve("N").optimum["dose"][0] for name in "yz"] == pytest.approx([115, 140], abs=3)
    assert "--price-ratio y=0.01" in results.code("magic")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curves": "M"}, "not a factor"),
        ({"curves": "A"}, "amounts or dates"),
        ({"curves": {"N": "plateau"}}, "Did you mean"),
        ({"curves": {"N": "cubic"}}, r"needs 4 doses.*curves=\{'N': 'quadratic'\}"),
        ({"price_ratio": -1}, "cannot be negative"),
        ({"price_ratio": 1}, "needs a dose"),
    ],
)
def test_curves_that_cannot_be_had_say_why(options, message):
    with pytest.raises(sp.SplitPlotError, match=message):
        analysed(peaked, DOSES[:3], **options)


def test_a_price_for_one_of_two_doses_must_say_which():
    frame = table(kinds="pqrs").assign(A=lambda own: own["A"].map({"p": 0, "q": 5, "r": 10, "s": 20}))
    with pytest.raises(sp.SplitPlotError, match=r"curves=\['N', 'A'\]"):
        sp.analyze(frame, **ROLES, price_ratio=0.01)
    result = sp.analyze(frame, **ROLES, price_ratio=0.01, curves=["N", "A"])
    assert "price ratio" in repr(result.curve("N")) and "price ratio" not in repr(result.curve("A"))


def test_the_band_of_a_curve_that_levels_off_does_not_bulge_between_the_doses():
    curve = analysed(lambda x, _: 9 - 5 * np.exp(-x / 9)).curve("N", shape="mitscherlich")
    between, ends = curve.predict(np.arange(1, 40)), curve.predict([0, 40])
    assert between["conf_high"].max() <= ends["conf_high"][1] and between["conf_low"].min() >= ends["conf_low"][0]
    assert (between["conf_low"] < between["response"]).all() and (between["response"] < between["conf_high"]).all()


def test_panels_share_an_axis_that_holds_every_curve():
    curve = analysed(lambda x, kind: peaked(x) + 5 * kind, kinds="pqrs").curve("N", by="A")
    ((bottom, top),) = {ax.get_ylim() for ax in curve.plot().axes}
    assert bottom < curve.means["response"].min() and curve.means["response"].max() < top


def test_a_chosen_shape_names_the_others_that_widen_its_interval():
    result = sp.analyze(table(lambda x, _: 3 + 0.03 * np.minimum(x, 125), sd=0.5), **ROLES, method="classical")
    plateau, parabola, chosen = (result.curve("N", shape=shape) for shape in ("linear-plateau", "quadratic", None))
    dose, low = plateau.optimum["dose"][0], chosen.optimum["conf_low"][0]
    assert chosen.coefficients["shape"][0] == "quadratic" and low < dose < parabola.optimum["conf_low"][0]
    assert re.search(
        f"interval {low:.1f} .* linear-plateau curve.* too, which widens the interval", findings(result)[0]
    )
    assert "give it for a narrower interval" in flat(chosen) and "narrower" not in flat(parabola)
    assert "widens" not in findings(plateau)[0] + findings(parabola)[0]


def test_a_rival_with_no_maximum_explains_an_interval_with_no_upper_end():
    result = sp.analyze(table(lambda x, _: 7 - 4 * (1 - np.minimum(x, 140) / 140) ** 2, sd=0.7), **ROLES)
    assert result.curve("N").optimum["conf_high"][0] == np.inf and "never stops rising" in flat(result)
    assert "never stops rising" not in flat(result.curve("N", price_ratio=0.01))
