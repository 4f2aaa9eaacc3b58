"""Power against simulation through `analyze`, the searches against brute force, and field books."""

import re
from collections import Counter

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from tables import analyze, trial

import sp_notebook as sp

SPREADS = {"whole_plot_sd": 1.0, "residual_sd": 1.0}
EFFECTS = {"A": 1.5, "B": 0.8, "A:B": 0.5}
FACTORS = {"whole_plot_factors": {"irrigation": ["dry", "wet"]}, "sub_plot_factors": {"variety": ["a", "b", "c"]}}


def simulate(plan, means, draws):
    """Each draw's tests and effects, from the plan's own field book."""
    rng, book = np.random.default_rng(0), plan.randomize(seed=0)
    design = sp.Design("whole_plot", "A", "B", "block" if plan.blocks else None)
    centre, plot = means(*(book[name].str[1:].astype(int) - 1 for name in "AB")), book["whole_plot"] - 1
    for _ in range(draws):
        y = centre + rng.normal(size=plan.whole_plots)[plot] + rng.normal(size=len(book))
        yield sp.analyze(book.assign(y=y), design=design, outcome="y")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "scale"),
    [
        ({"whole_plots": 4, "sub_plots": 2}, 4),
        ({"whole_plots": 9, "sub_plots": 3, "high_plots": 2, "high_units": 1}, 3),
        ({"whole_plots": 8, "sub_plots": 4, "blocked": True}, 2),
        ({"whole_plots": 10, "sub_plots": 2, "blocked": True, "allocation": (2, 3)}, 2),
        ({"whole_plots": 80, "sub_plots": 6}, 0.3),
    ],
)
def test_closed_form_power_agrees_with_analyze(size, scale):
    effects, draws = {term: scale * value for term, value in EFFECTS.items()}, 1000
    plan = sp.plan(**size, **SPREADS, effects=effects)
    results = simulate(plan, lambda a, b: scale * (1.5 * a + 0.8 * b + (a - 0.5) * (b - 0.5)), draws)
    table = pd.concat(result.effects for result in results)
    rows = table.assign(found=table["p_value"] < 0.05, width=table["conf_high"] - table["conf_low"]).groupby(level=0)
    power = plan.table["power"]
    assert (abs(rows["found"].mean() - power) < 3.5 * np.sqrt(power * (1 - power) / draws)).all()
    assert_allclose(rows["estimate"].std(), plan.table["std_error"], rtol=0.08)
    assert_allclose(rows["width"].mean(), plan.table["interval_width"], rtol=0.06)
    assert_allclose(rows["df"].mean(), plan.table["df"])


@pytest.mark.slow
def test_simulated_power_for_many_levels_agrees_with_analyze():
    plan = sp.plan(whole_plots=12, sub_plots=4, levels=(3, 4), **SPREADS, effects={"A": 2.4, "B": 0.9}, draws=10_000)
    found = np.mean(
        [r.tests["p_value"][:2] < 0.05 for r in simulate(plan, lambda a, b: 1.2 * a + 0.3 * b, 500)], axis=0
    )
    assert_allclose(found, plan.table["power"][:2], atol=0.07)


def test_a_yes_no_outcome_has_the_binomial_error():
    plan = sp.plan(whole_plots=40, sub_plots=20, whole_plot_sd=0.1, baseline_risk=0.45, effects={"A": 0.1}, draws=4000)
    error = np.sqrt((0.01 + (0.45 * 0.55 - 0.01) / 20) * 4 / 40)
    assert plan.table.loc[0, "std_error"] == pytest.approx(error, rel=0.02)
    assert plan.table.loc[0, "power"] == pytest.approx(stats.nct.sf(stats.t.ppf(0.975, 38), 38, 0.1 / error), abs=0.03)


def test_the_detectable_effect_has_the_target_power_and_the_trade_matches_the_theory():
    size = {"whole_plots": 12, "sub_plots": 4, **SPREADS}
    table = sp.plan(**size, effects=EFFECTS, power=0.9).table
    again = sp.plan(**size, effects=dict(zip(table["term"], table["detectable_effect"], strict=True)))
    assert_allclose(again.table["power"], 0.9)
    populations = [
        sp.simulate_outcomes("IV", "strict", whole_plots=12, sub_plots=4, seed=s).variances() for s in range(300)
    ]
    mean = pd.concat(populations).groupby(level=0)[["split_plot", "completely_randomized"]].mean()
    assert_allclose(table[["std_error", "completely_randomized_std_error"]] ** 2, mean, rtol=0.07)


@pytest.mark.parametrize("blocked", [False, True])
def test_the_solved_size_is_the_least_that_reaches_the_power(blocked):
    request = {"sub_plots": 4, "effects": EFFECTS, "blocked": blocked, **SPREADS}
    found = sp.plan(**request, power=0.85)
    assert (
        found.table["power"].min() >= 0.85 > sp.plan(**request, whole_plots=found.whole_plots - 2).table["power"].min()
    )


def test_the_best_design_for_a_budget_matches_brute_force():
    found = sp.plan(**SPREADS, effects=EFFECTS, budget=600, whole_plot_cost=20, unit_cost=3)
    sizes = [(w, m) for w in range(4, 30, 2) for m in range(2, 44, 2) if 480 < w * (20 + 3 * m) <= 600]
    best = max(sp.plan(**SPREADS, effects=EFFECTS, whole_plots=w, sub_plots=m).table["power"].min() for w, m in sizes)
    assert found.cost <= 600 and found.table["power"].min() == pytest.approx(best)


def test_a_pilot_supplies_the_deviations():
    pilot = analyze(trial((5, 5), (2, 2)))
    model = pilot.mixed_model()
    spreads = {"whole_plot_sd": model.whole_plot_variance**0.5, "residual_sd": model.residual_variance**0.5}
    assert_frame_equal(
        sp.plan(pilot=pilot, effects=EFFECTS).table, sp.plan(**spreads, sub_plots=4, effects=EFFECTS).table
    )


@pytest.mark.parametrize(
    "impossible",
    [
        {"whole_plots": 12, "whole_plot_sd": -1},
        {"whole_plots": 3},
        {"whole_plots": 9, "blocked": True},
        {"whole_plots": 8, "sub_plots": 1},
        {"power": 1},
        {"effects": {"A": 0.01}},
        {"budget": 10, "whole_plot_cost": 20, "unit_cost": 3},
        {"budget": 300, "whole_plot_cost": 20, "unit_cost": 3, "power": 0.9},
    ],
)
def test_an_impossible_request_names_a_choice_that_works(impossible):
    request = {**SPREADS, "effects": EFFECTS, **impossible}
    with pytest.raises(sp.SplitPlotError, match="nearest") as error:
        sp.plan(**request)
    choices = re.findall(r"(\w+)=(\d+(?:\.\d+)?)", str(error.value))
    assert choices
    for name, value in choices:
        assert len(sp.plan(**request | {name: float(value)}).table) == 3


@pytest.mark.parametrize(
    ("options", "assignments"),
    [
        ({"replicates": 2}, 6 * 2**4),
        ({"replicates": 2, "blocked": True}, 4 * 2**4),
        ({"replicates": 1, "allocation": [2, 2]}, 96),
    ],
)
def test_every_assignment_is_equally_likely(options, assignments):
    factors = {"whole_plot_factors": {"A": [0, 1]}, "sub_plot_factors": {"B": [0, 1]}}
    books = (sp.randomize(**factors, **options, seed=seed) for seed in range(20 * assignments))
    counts = Counter((*book["A"], *book["B"]) for book in books)
    assert len(counts) == assignments
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


def test_a_field_book_follows_its_allocation_and_its_seed():
    options = {**FACTORS, "replicates": 3, "blocked": True, "allocation": {"wet": 2}, "sub_allocation": [1, 1, 2]}
    book = sp.randomize(**options)
    assert list(book) == ["block", "whole_plot", "sub_plot", "irrigation", "variety"]
    assert (book.groupby(["block", "irrigation"])["whole_plot"].nunique().unstack() == [1, 2]).all().all()
    assert (pd.crosstab(book["whole_plot"], book["variety"]) == [1, 1, 2]).all().all()
    assert_frame_equal(sp.randomize(**options, seed=book.attrs["seed"]), book)


@pytest.mark.parametrize("seed", range(24))
def test_a_filled_in_sheet_analyses_with_no_arguments(seed, tmp_path):
    rng = np.random.default_rng(seed)
    names = rng.permutation(["site", "order", "dose", "time", "weight", "x"])
    levels = [[1, 2], ["=a", "b", "None"], [0.5, 1.5], ["-", "+"]]
    whole, sub = (
        {str(n): levels[rng.integers(4)] for n in part[: rng.integers(1, 3)]} for part in (names[:2], names[2:])
    )
    shares = {"allocation": rng.integers(1, 3, np.prod([len(v) for v in whole.values()]))} if seed % 3 == 0 else {}
    book = sp.randomize(
        whole_plot_factors=whole,
        sub_plot_factors=sub,
        replicates=int(rng.integers(2, 5)),
        blocked=seed % 4 < 2,
        seed=seed,
        **shares,
    )
    path, y = (
        sp.save_field_book(book, tmp_path / f"book.{'csv' if seed % 2 else 'xlsx'}"),
        rng.normal(size=len(book)).round(2),
    )
    if seed % 2:
        heading, *lines = path.read_text(encoding="utf-8").splitlines()
        path.write_text(
            "\n".join([heading, *(f"{line}{value}" for line, value in zip(lines, y, strict=True))]), encoding="utf-8"
        )
    else:
        sheet = openpyxl.load_workbook(path)
        for row, value in enumerate(y, 2):
            sheet.active.cell(row, book.shape[1] + 1, value)
        sheet.save(path)
    design = sp.Design("whole_plot", list(whole), list(sub), "block" if seed % 4 < 2 else None)
    assert_frame_equal(sp.analyze(path).effects, sp.analyze(book.assign(y=y), design=design, outcome="y").effects)


def test_a_sheet_with_rows_deleted_or_columns_added_still_analyses():
    book, rng = sp.randomize(**FACTORS, replicates=4, blocked=True, seed=0), np.random.default_rng(0)
    book["outcome"] = rng.normal(size=len(book))
    for sheet in (book.drop(5), book.assign(height=book["outcome"] ** 2, notes=None).sample(frac=1, random_state=0)):
        result = sp.analyze(sheet)
        assert (result.design, result.outcome) == (sp.Design("whole_plot", "irrigation", "variety", "block"), "outcome")


def test_a_sheet_is_not_overwritten_and_the_map_names_every_whole_plot(tmp_path):
    book = sp.randomize(**FACTORS, replicates=3, seed=0)
    sp.save_field_book(book, tmp_path / "book.csv")
    with pytest.raises(sp.SplitPlotError, match="may hold measurements"):
        sp.save_field_book(book, tmp_path / "book.csv")
    assert sp.save_field_book(book, tmp_path / "map.pdf").read_bytes().startswith(b"%PDF")
    plots = book.groupby("whole_plot")
    expected = [
        text for plot, rows in plots for text in (f"Plot {plot}: {rows['irrigation'].iloc[0]}", *rows["variety"])
    ]
    assert [text.get_text() for text in sp.plot_field_map(book).axes[0].texts] == expected


@pytest.mark.parametrize(
    ("asked", "letter", "words", "argument"),
    [
        ({"levels": (2, 3)}, "B", "4 units in each whole plot cannot be shared equally among the 3", "sub_plots"),
        ({"levels": (2, 4), "sub_plots": 6}, "B", "among the 4 levels of B", "sub_plots"),
        ({"sub_allocation": (1, 2)}, "B", "cannot be shared as 1:2", "sub_plots"),
        ({"levels": (3, 2), "whole_plots": 8}, "A", "8 whole plots cannot be shared equally", "whole_plots"),
    ],
)
def test_an_uneven_split_is_said_with_the_books_counts_and_sizes_that_mend_it(asked, letter, words, argument):
    asked = {"whole_plots": 12, "sub_plots": 4, "draws": 100, **SPREADS, **asked}
    plan = sp.plan(**asked)
    (notice,) = [notice for notice in plan.notices if "cannot be shared" in notice]
    book = plan.randomize(seed=0)
    *first, last = (
        book.query("sub_plot == 1" if letter == "A" else "whole_plot == 1")[letter].value_counts().sort_index()
    )
    assert words in notice and f"get {', '.join(map(str, first))} and {last}," in notice
    assert "cannot be shared" in plan._repr_html_()
    for size in re.search(rf"{argument}=(\d+) or (\d+)", notice).groups():
        assert "cannot be shared" not in " ".join(sp.plan(**asked | {argument: int(size)}).notices)


def test_the_map_gives_the_seed_if_the_book_still_knows_it():
    book = sp.randomize(**FACTORS, replicates=2, blocked=True)
    for part in (book, book[book["block"] == 2]):
        assert sp.plot_field_map(part).axes[0].get_title(loc="left").split()[-2:] == ["(seed", f"{book.attrs['seed']})"]
    assert "seed" not in sp.plot_field_map(pd.DataFrame(book.to_dict())).axes[0].get_title(loc="left")


@pytest.mark.parametrize("seed", [0, 2718])
def test_the_workbook_gives_the_seed_outside_its_cells(seed, tmp_path):
    book = sp.randomize(**FACTORS, replicates=2, seed=seed)
    (sheet,) = openpyxl.load_workbook(sp.save_field_book(book, tmp_path / "book.xlsx"))
    assert sheet["F1"].comment.text == sheet.oddHeader.left.text == f"Randomised with seed {seed}."
    assert list(sheet.values) == [(*book, "outcome"), *((*row, None) for row in book.itertuples(index=False))]


def test_a_pilots_sub_samples_are_not_planned_as_units():
    means = trial((6, 6), (1, 1))
    sampled = means.merge(pd.DataFrame({"sample": range(5), "error": [-0.2, -0.1, 0, 0.1, 0.2]}), how="cross")
    pilot = analyze(sampled.assign(y=sampled["y"] + sampled.pop("error")))
    plan, expected = (sp.plan(pilot=own, whole_plots=12) for own in (pilot, analyze(means)))
    assert plan.sub_plots == 2 and "mean of its sub-samples" in plan.notices[0]
    pd.testing.assert_frame_equal(plan.table, expected.table, rtol=1e-4)
    assert plan.table["std_error"].to_numpy() == pytest.approx(pilot.effects["std_error"], rel=1e-4)
