"""Plans, field books and maps with one size of plot. All outcomes are simulated."""

import io
import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from forms import control, text, visible
from scipy import stats

import sp_notebook as sp

FACTORS = {"variety": ["a", "b", "c"], "dose": [0, 60]}
LAYOUTS = {  # the arguments, and the roles that they make
    "completely randomised": ({}, {}),
    "blocks": ({"blocked": True}, {"block": "block"}),
    "square": ({"latin_square": True}, {"block": "row", "crossed_block": "column"}),
}
each_layout = pytest.mark.parametrize(("layout", "roles"), LAYOUTS.values(), ids=LAYOUTS)
each_site = pytest.mark.parametrize("sites", [1, 2])


def filled(book, seed=0):
    """With rows and columns that differ, as is the point of a Latin square."""
    return book.assign(
        y=np.random.default_rng(seed).normal(size=len(book)) + book.get("row", 0) + book.get("column", 0)
    )


@each_layout
@each_site
def test_the_classical_power_is_that_of_the_analysis_of_its_book(layout, roles, sites):
    effects = {"variety": [0.5, 1.0], "dose": 0.7}
    plan = sp.plan(
        factors=FACTORS, replicates=6, residual_sd=1.2, effects=effects, method="classical", sites=sites, **layout
    )
    result = sp.analyze(filled(plan.randomize(seed=1)), method="classical")
    assert result.design == sp.Design(factors=[*FACTORS], site=["site"][: sites - 1], **roles)
    tests, table = result.tests.set_index("term"), plan.table.set_index("term")
    df = sites * (30 - 5 * len(roles))
    assert table["df"].tolist() == [df] * 3 == pytest.approx(tests.loc[table.index, "df_den"].tolist())
    # The textbook's noncentrality: the plots of a level times the squares of the levels' deviations, over the variance.
    for term, plots, means in (("variety", 12, [0, 0.5, 1]), ("dose", 18, [0, 0.7])):
        shift, terms = sites * plots * np.var(means) * len(means) / 1.2**2, len(means) - 1
        assert table.loc[term, "power"] == pytest.approx(stats.ncf.sf(stats.f.isf(0.05, terms, df), terms, df, shift))


@each_layout
def test_the_default_method_has_the_degrees_of_freedom_of_the_analysis(layout, roles):
    plan = sp.plan(factors={"variety": 4}, replicates=4, residual_sd=1, effects={"A": 0}, draws=1000, **layout)
    result = sp.analyze(filled(plan.randomize(seed=1)))
    assert plan.table["df"].item() == pytest.approx(result.effects["df"].iloc[-1])
    assert plan.recommended == result.recommended and plan.table["power"].item() < 0.07
    assert plan.table["std_error"].item() == pytest.approx(0.5**0.5, rel=0.05)


def test_a_doubled_control_has_the_power_of_a_t_test():
    plan = sp.plan(
        factors="spray", allocation=(2, 1), replicates=5, residual_sd=1, effects={"spray": 1}, method="classical"
    )
    critical, shift = stats.t.isf(0.025, 13), (1 / 10 + 1 / 5) ** -0.5
    assert plan.table["power"].item() == pytest.approx(stats.nct.sf(critical, 13, shift), abs=1e-3)
    assert plan.randomize(seed=0)["spray"].value_counts().to_dict() == {"a1": 10, "a2": 5}


def test_the_size_for_a_power_or_a_budget():
    asked = {"residual_sd": 1, "effects": {"A": 1}, "method": "classical"}
    assert sp.plan(factors="spray", power=0.8, **asked).replicates == 17  # as for any two-sample t test
    square = sp.plan(factors={"variety": 4}, latin_square=True, power=0.8, **asked)
    before = sp.plan(factors={"variety": 4}, latin_square=True, replicates=square.replicates - 4, **asked)
    assert square.replicates % 4 == 0 and before.table["power"].item() < 0.8 <= square.table["power"].item()
    bought = sp.plan(factors=FACTORS, blocked=True, budget=500, unit_cost=15, **asked)
    assert (bought.replicates, bought.blocks, bought.cost) == (5, 5, 450)


def test_a_plain_pilot_gives_its_deviation_levels_and_blocks():
    pilot = sp.analyze(filled(sp.randomize(factors=FACTORS, replicates=4, blocked=True, seed=0)), method="classical")
    plan = sp.plan(pilot=pilot, factors=[*FACTORS], replicates=4, method="classical")
    assert plan.blocks == 4 and set(plan.randomize()["variety"]) == {"a", "b", "c"}
    assert plan.table["std_error"].iloc[0] == pytest.approx(pilot.effects["std_error"].iloc[0])


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (sp.plan, {"factors": FACTORS, "whole_plot_sd": 1}, "cannot go with whole_plot_sd"),
        (sp.plan, {"factors": FACTORS, "replicates": 3}, "Give either residual_sd"),
        (sp.plan, {"factors": {"variety": 1}}, "levels of 'variety' is 1"),
        (sp.plan, {"factors": ["a", "b"], "levels": [3]}, "factors must pair"),
        (sp.plan, {"factors": FACTORS, "residual_sd": 1, "replicates": 1}, "replicates=2"),
        (sp.plan, {"factors": FACTORS, "residual_sd": 1, "effects": {"variaty": 1}}, "Did you mean 'variety'"),
        (sp.plan, {"latin_square": True}, "Give its treatments"),
        (sp.randomize, {"factors": FACTORS, "latin_square": True, "replicates": 8}, "replicates=6 and 12"),
        (sp.randomize, {"factors": FACTORS, "sub_plot_factors": FACTORS, "replicates": 2}, "one size of plot"),
        (sp.randomize, {"factors": {"row": [20, 40]}, "latin_square": True}, "already has a column named 'row'"),
        (sp.randomize, {"factors": FACTORS}, "Give replicates"),
        (sp.randomize, {"replicates": 3}, "Give the treatments"),
    ],
)
def test_an_impossible_request_names_a_way_out(function, arguments, message):
    with pytest.raises(sp.SplitPlotError, match=message):
        function(**arguments)


def test_every_latin_square_of_three_is_equally_likely():
    book = sp.randomize(factors={"t": [*"abc"]}, latin_square=True, site=list(range(1200)), seed=0)
    assert not any(book.duplicated(["site", line, "t"]).any() for line in ("row", "column"))
    counts = Counter(book.groupby("site")["t"].sum())
    assert len(counts) == 12 and stats.chisquare([*counts.values()]).pvalue > 0.01


@each_layout
def test_a_book_reads_back_however_it_was_handled(layout, roles):
    factors = {"row x gap": [20, 40], "fertiliser; at sowing": ["none", "NA", "1.10"]}
    book = filled(sp.randomize(factors=factors, replicates=6, site={"farm": ["x", "y"]}, seed=2, **layout))
    book.insert(book.columns.get_loc("plot") + 1, "side", ["left", "right"] * 36)
    handled = book.drop(index=[3, 40]).sample(frac=1, random_state=0)
    found = sp.detect(io.StringIO(handled.to_csv(index=False)))
    assert (found.status, found.outcomes[0]) == ("found", "y")
    assert found.candidates == (sp.Design(factors=[*factors], site="farm", **roles),)
    assert sp.analyze(book, where={"farm": "x", "row x gap": 20}).design == sp.Design(factors=[*factors][1], **roles)


def test_a_book_with_several_rows_to_a_plot_is_not_taken_at_its_word():
    book = sp.randomize(factors=FACTORS, replicates=3, blocked=True, seed=0)
    twice = filled(pd.concat([book.assign(week=1), book.assign(week=2)]))
    assert sp.Design(factors=[*FACTORS], block="block") not in sp.detect(twice).candidates[:1]


@each_layout
def test_the_map_shows_each_plot_with_its_treatment(layout, roles):
    book = sp.randomize(factors={"variety": [*"abc"]}, replicates=3, seed=5, **layout)
    ax = sp.plot_field_map(book.drop(index=4)).axes[0]
    texts = [own.get_text() for own in ax.texts]
    shown = {own: texts[at + 1] for at, own in enumerate(texts) if own.startswith("Plot")}
    assert shown == {f"Plot {row.plot}": row.variety for row in book.drop(index=4).itertuples()}
    assert ("Column 3" in texts) == ("crossed_block" in roles) and "seed" in ax.get_title("left")


@pytest.mark.parametrize("layout", ["completely-randomized", "randomised-blocks", "latin-square"])
def test_the_form_plans_what_its_code_does(shell, blank_pictures, layout):
    form = shell.run_line_magic("splitplot", f"plan --factors spray,dose --layout {layout} --method classical")
    control(form, "Levels of A").value = "none, early, late"
    control(form, "Treatment (B)").value = "rate"
    assert list(form.plan.table["term"]) == ["spray", "rate", "spray:rate"]
    assert form.plan.replicates == (6 if layout == "latin-square" else 4)
    labels = " ".join(getattr(widget, "description", "") for widget in visible(form))
    assert "whole" not in (labels + text(form)).lower()
    control(form, "The code that").click()
    names = {}
    exec(re.search(r"import sp_notebook[^<]*", text(form))[0], names)
    pd.testing.assert_frame_equal(names["book"], form.field_book)
    assert sp.detect(filled(form.field_book)).status == "found"
