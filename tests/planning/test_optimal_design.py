"""Optimal designs, scored from the definitions, and their run sheets. All outcomes are simulated."""

from itertools import combinations, combinations_with_replacement, product
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from forms import control, download, links, run, text
from pages import opened
from pandas.testing import assert_frame_equal
from reports import blocks_of
from scipy import stats

import sp_notebook as sp
from sp_notebook.notebook._commands import route

OVEN = {
    "whole_plot_factors": {"oven": (150, 200)},
    "sub_plot_factors": {"speed": (20, 50), "resin": ["1", "2", "3"]},
    "whole_plots": 8,
    "sub_plots": 4,
    "terms": ["oven*speed", "speed^2", "resin"],
    "effort": 0.1,
}
STORED = Path(__file__).parents[1] / "released" / "run_sheets" / "v4"


def design(**changes):
    return sp.optimal_design(**OVEN | changes)


def coded(hard, easy, **options):
    factors = ({f"{letter}{at}": (-1, 1) for at in range(count)} for letter, count in (("w", hard), ("s", easy)))
    return sp.optimal_design(whole_plot_factors=next(factors), sub_plot_factors=next(factors), **options)


def criteria(runs, plot, squares, ratio=1):
    """D and I of a polynomial in coded runs, and its number of coefficients."""
    each = np.eye(runs.shape[1], dtype=int)
    powers = np.array([0 * each[0], *each, *map(sum, combinations(each, 2)), *(2 * each if squares else ())])
    x, sums = (runs[:, None] ** powers).prod(-1), powers[:, None] + powers
    information = x.T @ np.linalg.solve(np.eye(len(x)) + ratio * (plot[:, None] == plot), x)
    moments = np.where(sums % 2, 0, 1 / (sums + 1)).prod(-1)
    return np.linalg.slogdet(information)[1], np.trace(np.linalg.pinv(information) @ moments), len(powers)


@pytest.mark.parametrize(
    ("hard", "easy", "terms", "plots", "size", "criterion", "target"),
    [
        (1, 1, "quadratic", 4, 5, "D", 7.895229),
        (1, 1, "quadratic", 4, 5, "I", 0.717444),
        (2, 2, "quadratic", 10, 5, "D", 36.630355),
        (2, 5, "interactions", 10, 4, "D", 96.175845),
    ],
)
def test_it_is_as_good_as_200_starts_of_pyoptex(hard, easy, terms, plots, size, criterion, target):
    found = coded(hard, easy, terms=terms, whole_plots=plots, sub_plots=size, criterion=criterion)
    table = found.table.to_numpy(float)
    d, i, _ = criteria(table[:, 1:], table[:, 0], terms == "quadratic")
    assert (found.log_determinant, found.average_variance) == pytest.approx((d, i))
    assert d > target - 1e-6 if criterion == "D" else i < target + 1e-6
    assert (found.table.groupby("whole_plot")["w0"].nunique() == 1).all()


def test_unequal_whole_plots_reach_the_best_of_every_design():
    sizes, corners = (1, 2, 4), list(product((-1, 1), repeat=2))
    plots = [
        [[(w, *s) for s in own] for w in (-1, 1) for own in combinations_with_replacement(corners, n)] for n in sizes
    ]
    plot = np.repeat(range(3), sizes)
    best = max(criteria(np.concatenate(own), plot, False, 3)[0] for own in product(plots[0][:1], *plots[1:]))
    found = coded(1, 2, sub_plots=sizes, variance_ratio=3)
    assert found.log_determinant == pytest.approx(best)
    assert sorted(found.table["whole_plot"].value_counts()) == [1, 2, 4]


def test_the_seed_gives_the_design_and_its_order():
    assert_frame_equal(design(seed=3).table, design(seed=3).table)
    assert not design(seed=3).table.equals(design(seed=4).table)
    table = design().table
    assert list(table) == ["whole_plot", "oven", "speed", "resin"] and table["whole_plot"].is_monotonic_increasing
    assert {*table["oven"]} == {150, 200} and {*table["resin"]} == {"1", "2", "3"}


@pytest.mark.parametrize(
    ("exclude", "query"),
    [
        ([{"oven": (180, 200), "speed": (20, 30)}, {"resin": "2", "oven": (0, 160)}],
         "(oven >= 180 and speed <= 30) or (resin == '2' and oven <= 160)"),
        (lambda runs: runs["oven"] + 2 * runs["speed"] > 270, "oven + 2 * speed > 270"),
    ],
)  # fmt: skip
def test_excluded_combinations_are_never_run_or_averaged_over(exclude, query):
    found, rng = design(exclude=exclude, criterion="I"), np.random.default_rng(0)
    assert found.table.query(query).empty
    region = pd.DataFrame({"oven": rng.uniform(150, 200, 40_000), "speed": rng.uniform(20, 50, 40_000)})
    region = region.assign(resin=rng.choice([*"123"], len(region))).query(f"not ({query})")

    def rows(runs):
        a, b = runs["oven"] - 175, runs["speed"] - 35
        return np.column_stack([a, b, a * b, b**2, *(runs["resin"] == level for level in "123")]).astype(float)

    x, plot = rows(found.table), found.table["whole_plot"].to_numpy()
    covariance = np.linalg.inv(x.T @ np.linalg.solve(np.eye(32) + (plot[:, None] == plot), x))
    variances = (rows(region) @ covariance * rows(region)).sum(1)
    assert found.average_variance == pytest.approx(variances.mean(), rel=0.01)
    assert found.prediction_variance["variance"][50] == pytest.approx(np.median(variances), rel=0.02)


@pytest.mark.slow
def test_power_in_an_orthogonal_design_is_the_textbooks():
    found = coded(1, 1, whole_plots=8, sub_plots=4, variance_ratio=4, effect=3, residual_sd=3, draws=300)
    assert found.strata["error_df"].tolist() == [6, 22]
    for row, (variance, df) in zip(found.power.itertuples(), [(17, 6), (1, 22), (1, 22)], strict=True):
        exact = stats.ncf.sf(stats.f.isf(0.05, 1, df), 1, df, 0.5**2 * 32 / variance)
        assert row.power == pytest.approx(exact, abs=3.5 * row.mc_error)


@pytest.mark.slow
def test_power_is_how_often_regress_finds_the_term():
    found, rng, hits = design(effect=1.5, whole_plots=6, sub_plots=3), np.random.default_rng(5), []
    table = found.table
    truth = 1.5 * (
        ((table["speed"] - 35) / 15) ** 2 + table["resin"].map({"1": -0.5, "2": 0.5, "3": 0}) + table["oven"] / 50
    )
    for _ in range(200):
        y = truth + rng.normal(size=6)[table["whole_plot"] - 1] + rng.normal(size=18)
        hits.append(sp.regress(table.assign(y=y), outcome="y").tests.set_index("term")["p_value"] < 0.05)
    for term in ("oven", "speed^2", "resin"):
        assert found.power.set_index("term")["power"][term] == pytest.approx(pd.DataFrame(hits)[term].mean(), abs=0.1)


def test_a_stratum_without_error_is_warned_of():
    found = coded(1, 1, terms="quadratic", whole_plots=3, sub_plots=4, draws=10)
    assert found.power.set_index("term")["power"].isna().to_dict() == {term: "s0" not in term for term in found.terms}
    assert "No error is left for the whole plots" in found.notices[0] and "no test" in repr(found)
    lenth = coded(3, 1, whole_plots=4, sub_plots=4, terms="main effects", effect=20, draws=20)
    assert lenth.strata["error_from"][0] == "Lenth" and lenth.power["power"].between(0.2, 1).all()


def test_efficiency_at_another_ratio_is_against_the_design_for_it():
    options = {"terms": "quadratic", "criterion": "I", "whole_plots": 5, "sub_plots": 3, "draws": 4}
    found, other = coded(1, 2, variance_ratio=0.1, **options), coded(1, 2, variance_ratio=10, **options)
    table = found.table.to_numpy(float)
    expected = other.average_variance / criteria(table[:, 1:], table[:, 0], True, 10)[1]
    assert found.sensitivity["efficiency"].tolist() == pytest.approx([1, expected], abs=1e-4)


def test_a_budget_buys_the_best_shape_that_leaves_errors():
    costs = {"budget": 400, "whole_plot_cost": 30, "unit_cost": 10}
    found = coded(1, 2, **costs)
    shapes = {plots: np.diff(np.linspace(0, 40 - 3 * plots, plots + 1).round()) for plots in range(4, 9)}
    best = max(coded(1, 2, sub_plots=sizes, effort=0.1).log_determinant for sizes in shapes.values())
    assert found.cost == 400 and found.log_determinant >= best - 1e-6 and found.strata["error_df"].min() >= 2
    assert len(coded(1, 2, sub_plots=2, **costs).table) == 16
    with pytest.raises(sp.SplitPlotError, match="smallest budget that works is 130,"):
        coded(1, 2, **costs | {"budget": 120})
    assert len(coded(1, 2, **costs | {"budget": 130}).table) == 7


@pytest.mark.parametrize(("plots", "size", "least"), [(4, 5, (6, 3)), (7, 2, (8, 2)), (1, 3, (6, 3))])
def test_too_small_a_design_is_told_the_smallest_that_works(plots, size, least):
    with pytest.raises(sp.SplitPlotError, match=f"smallest that can is {least[0]} whole plots of {least[1]} runs"):
        coded(2, 2, terms="quadratic", whole_plots=plots, sub_plots=size)
    assert len(coded(2, 2, terms="quadratic", whole_plots=least[0], sub_plots=least[1], effort=0.1).terms) == 14


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"whole_plots": 400}, "limit is 500"),
        ({"whole_plots": None}, "Give the size"),
        ({"sub_plots": [4, 4]}, "8 whole plots but 2 sizes"),
        (
            {"whole_plots": None, "sub_plots": None, "budget": 1e12, "whole_plot_cost": 1, "unit_cost": 1},
            "limit is 500",
        ),
        ({"whole_plot_factors": {"oven": (200, 150)}}, "low setting and then"),
        ({"whole_plot_factors": {"oven": (1, 2, 3)}}, "levels in a list"),
        ({"whole_plot_factors": {"oven": ["a", "A "]}}, "must all differ"),
        ({"whole_plot_factors": {"Speed": (1, 2)}}, "blank or taken"),
        ({"whole_plot_factors": {}}, "at least one factor"),
        ({"whole_plot_factors": {f"x{at}": (0, 1) for at in range(17)}, "terms": "quadratic"}, "limit for a design"),
        ({"terms": "quadratc"}, "'quadratic'"),
        ({"terms": "oven*speed"}, "No term has 'resin'"),
        ({"terms": "oven + speed + resin^2"}, "categorical"),
        ({"whole_plot_factors": {"oven": [1, 2]}, "terms": "oven + oven^2 + speed + resin"}, "needs 3 levels"),
        ({"exclude": {"oven": (0, 999)}}, "Every combination"),
        ({"exclude": {"resin": "4"}}, "not among its settings"),
        ({"exclude": {"resin": "2"}}, "'resin' cannot be estimated"),
        ({"exclude": lambda runs: 3}, "True or False"),
        ({"variance_ratio": -1}, "below 0"),
    ],
)
def test_bad_arguments_are_explained(changes, said):
    with pytest.raises(sp.SplitPlotError, match=said):
        design(**changes)


def test_a_search_reports_progress_and_can_be_stopped():
    done = []
    design(progress=done.append)
    assert done == sorted(done) and done[-1] == 1

    def stop(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        design(progress=stop)


def filled_in(blank, folder):
    """The path of a copy with the last column typed in, and those outcomes."""
    path, y = folder / f"filled{blank.suffix}", np.random.default_rng(0).normal(5, 1, 32).round(2)
    if blank.suffix == ".csv":
        heading, *rows = blank.read_text("utf-8").splitlines()
        path.write_text("\n".join([heading, *map("{}{}".format, rows, y)]), "utf-8")
    else:
        book = openpyxl.load_workbook(blank)
        for row, value in zip(book.active.iter_rows(min_row=2), y, strict=True):
            row[-1].value = value
        book.save(path)
    return path, y


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_stored_run_sheet_goes_to_its_planned_regression(kind, tmp_path):
    path, y = filled_in(STORED / f"oven.{kind}", tmp_path)
    frame = pd.read_csv(STORED / "oven.csv").iloc[:, 2:].assign(gloss=y)
    told = sp.regress(frame, outcome="gloss", whole_plot="whole_plot", terms=OVEN["terms"], categorical="resin")
    assert_frame_equal(sp.regress(path).tests, told.tests)
    run(form := sp.form(path))
    assert_frame_equal(form.model.tests, told.tests)
    assert sp.detect(path).status == "found" and sp.regress(path, terms="oven").terms == ("oven",)
    with pytest.raises(sp.SplitPlotError, match=r"sp\.regress\(.*speed\^2"):
        sp.analyze(path)


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("name", ["speed", '=A1+"é", <b>; x:y'])
def test_a_new_sheet_survives_odd_names_sorting_and_lost_rows(kind, name, tmp_path):
    found = design(sub_plot_factors={name: (0.1, 0.7), "resin": ["-", "+"]}, terms="quadratic")
    path, y = filled_in(sp.save_field_book(found, tmp_path / f"runs.{kind}"), tmp_path)
    assert_frame_equal(sp.regress(path).tests, sp.regress(found.table.assign(y=y)).tests)
    changed = sp.read_table(path).sort_values("resin").iloc[2:, ::-1].assign(operator="Ann")
    assert sp.regress(changed).terms == found.terms
    with pytest.raises(sp.SplitPlotError, match="planned with 'oven'"):
        sp.regress(changed.rename(columns={"oven": "heat"}))
    with pytest.raises(sp.SplitPlotError, match="was changed"):
        sp.regress(changed.assign(field_book="v4 {"))


def test_the_page_gives_the_answer_first_and_escapes_names():
    found = design(whole_plot_factors={"<i>oven": (150, 200)}, terms="main effects", draws=10)
    top, folds = found._repr_html_().split("<details", 1)
    assert "32 runs in 8 whole plots of 4 runs" in top and "Power" in top and "<i>oven" not in top + folds
    assert all(title in folds for title in ("The runs", "Predictions", "If the variance ratio is wrong", "Aliases"))
    assert found.plot().axes[0].lines[0].get_ydata() == pytest.approx(found.prediction_variance["std_error"])


@pytest.mark.slow
def test_the_magic_and_the_form_give_the_same_design():
    asked = {"sub_plot_factors": {"speed": (20, 50), "resin": ["a", "b"]}, "terms": "interactions", "effort": 1}
    expected = design(**asked, exclude={"oven": (190, 200), "resin": "b"}).table
    line = "plan --whole-plot-factors oven=150:200 --sub-plot-factors 'speed=20:50; resin=a,b' --whole-plots 8"
    assert_frame_equal(route(f"{line} --sub-plots 4 --exclude 'oven=190:200; resin=b'", None, {}).table, expected)
    form = sp.plan_form()
    control(form, "find an optimal design").value = True
    control(form, "Exclusions").click()
    control(form, "cannot be run").value = "oven=190:200; resin=b"
    control(form, "Find the design").click()
    assert_frame_equal(form.design.table, expected)
    assert download(form, "CSV")[1].decode("utf-8-sig").startswith("field_book,run,whole_plot")
    control(form, "Whole plots: how often").value = 1
    assert form.design is None and not links(form)
    control(form, "Find the design").click()
    assert "The smallest that can is" in text(form)


def test_a_sheet_saved_again_with_semicolons_keeps_its_plan(tmp_path):
    path, _ = filled_in(STORED / "oven.csv", tmp_path)
    pd.read_csv(path).to_csv(again := tmp_path / "again.csv", sep=";", decimal=",", index=False)
    assert_frame_equal(sp.regress(again).tests, sp.regress(path).tests)
    with pytest.raises(sp.SplitPlotError, match=r"more of the planned runs.*factors="):
        sp.regress(pd.read_csv(path).head(6))


def test_the_design_and_its_regression_say_that_the_best_setting_may_be_excluded():
    factors = {"whole_plot_factors": {"oven": (150, 200)}, "sub_plot_factors": {"speed": (20, 50)}}
    asked = {"whole_plots": 6, "sub_plots": 3, "draws": 2, "effort": 0.1, "progress": False, **factors}
    runs = sp.optimal_design(terms="quadratic", exclude={"oven": (180, 200), "speed": (20, 30)}, **asked)
    assert "does not record the exclusions" in runs.notices[-1]
    table, noise = runs.table, np.random.default_rng(0).normal(0, 0.01, 18)
    table["y"] = noise - ((table["oven"] - 185) / 25) ** 2 - ((table["speed"] - 28) / 15) ** 2
    fit = sp.regress(table)
    assert fit.best()["oven"][0] > 180 and fit.best()["speed"][0] < 30
    assert "does not record exclusions" in " ".join(opened(fit).split())
    assert "combinações excluídas" in str(blocks_of(fit, "pt"))
    assert fit.best(at={"oven": 179})["oven"][0] == 179

    free = sp.optimal_design(terms="main effects", **asked)
    corners = sp.regress(free.table.assign(y=free.table["oven"] + noise))
    assert "exclusions" not in " ".join([*free.notices, opened(corners)])
