"""Field books beyond two stages: drawn fairly, and recognised again."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sp_notebook as sp
from sp_notebook.detection._field_books import read_field_book

LEVELS = {
    "site": {"farm": ["north", "south"]},
    "whole_plot_factors": {"tillage": ["deep", "none", "shallow"]},
    "sub_plot_factors": {"nitrogen": [0, 60]},
    "strip_factors": {"spray": ["-", "+"]},
    "sub_sub_plot_factors": {"variety": ["a", "b"], "seed rate": [1, 2]},
}
LAYOUTS = {
    "split-split-plot": ["sub_plot_factors", "sub_sub_plot_factors"],
    "strip-plot": ["strip_factors"],
    "strips across split plots": ["sub_plot_factors", "strip_factors"],
    "crossings split": ["strip_factors", "sub_sub_plot_factors"],
    "sites": ["site", "sub_plot_factors"],
    "everything": list(LEVELS),
}
each_layout = pytest.mark.parametrize("layout", LAYOUTS)


def drawn(layout, blocked=True, **options):
    """A book, and its design."""
    roles = {role: LEVELS[role] for role in ["whole_plot_factors", *LAYOUTS[layout]]}
    names = {"sub_plot_factors": []} | {role: list(factors) for role, factors in roles.items()}
    design = sp.Design("whole_plot", block="block" if blocked or "strip_factors" in roles else None, **names)
    return sp.randomize(**roles, **{"replicates": 3, "blocked": blocked, "seed": 5} | options), design


def filled(book):
    return book.assign(harvest=np.random.default_rng(0).normal(5, 1, len(book)).round(2))


def assert_found(sheet, design):
    found = sp.detect(sheet)
    assert (found.status, found.candidates, found.outcomes[0]) == ("found", (design,), "harvest")


def test_every_assignment_of_strips_is_equally_likely():
    factors = {"whole_plot_factors": {"a": [0, 1]}, "strip_factors": {"s": [0, 1, 2]}}
    books = (sp.randomize(**factors, replicates=2, seed=seed) for seed in range(1200))
    counts = Counter((*book["a"], *book["s"]) for book in books)
    assert len(counts) == (2 * 6) ** 2
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


def test_each_factor_is_shuffled_afresh_inside_the_unit_above():
    book, _ = drawn("everything", replicates=150)
    stages = {
        "tillage": (["farm", "block"], "whole_plot", 6),
        "nitrogen": (["whole_plot"], "sub_plot", 2),
        "spray": (["farm", "block"], "strip", 2),
        "seed rate": (["whole_plot", "sub_plot", "strip"], "sub_sub_plot", 6),
    }
    assert book.value_counts(["farm", "block", "tillage", "nitrogen", "spray", "variety", "seed rate"]).max() == 1
    for factor, (above, unit, orders) in stages.items():
        units = book.drop_duplicates([*above, unit, factor])
        assert not units.duplicated([*above, unit]).any()
        drawn_orders = pd.Series(map(tuple, units[factor].to_numpy().reshape(units.groupby(above).ngroups, -1)))
        pairs = Counter(zip(drawn_orders[::2], drawn_orders[1::2], strict=True))
        assert len(pairs) >= orders**2 - 2 and stats.chisquare(list(pairs.values())).pvalue > 0.001


@each_layout
@pytest.mark.parametrize(("kind", "blocked"), [("csv", True), ("xlsx", False)])
def test_a_saved_book_is_recognised(layout, kind, blocked, tmp_path):
    book, design = drawn(layout, blocked, allocation=None if blocked else [2, 1, 1])
    path = sp.save_field_book(book, tmp_path / f"book.{kind}", outcome="harvest")
    assert_found(filled(sp.read_table(path)), design)


@each_layout
def test_a_book_is_recognised_with_rows_shuffled_or_lost_and_columns_added(layout):
    book, design = drawn(layout)
    sheet = filled(book).assign(notes=None, col=(book["whole_plot"] - 1) % 3, irrigated=book["tillage"] == "deep")
    sheet.insert(0, "day", 1 + (book["block"] > 1))
    sheet.insert(sheet.columns.get_loc("tillage"), "range", sheet["col"])
    sheet.insert(sheet.columns.get_loc("tillage") + 1, "remark", "none")
    sheet = sheet.sample(frac=1, random_state=0)
    assert_found(sheet, design)
    assert_found(sheet[sheet["whole_plot"] != 2].iloc[2:], design)


def test_one_sites_part_of_a_book_is_a_single_trial():
    sheet = filled(drawn("sites")[0]).query("farm == 'south'")
    assert_found(sheet, sp.Design("whole_plot", "tillage", "nitrogen", "block"))


def test_a_damaged_book_is_not_taken_for_a_smaller_design():
    book, _ = drawn("split-split-plot")
    slip = filled(book).assign(variety=["c", *book["variety"][1:]])
    twice = pd.concat([filled(book).assign(week=week) for week in (1, 2)], ignore_index=True)
    for sheet in (slip, twice):
        assert read_field_book(sheet) is None


def test_only_new_layouts_are_marked_and_a_later_version_is_refused():
    two_stages = {role: LEVELS[role] for role in ("whole_plot_factors", "sub_plot_factors")}
    assert "field_book" not in sp.randomize(**two_stages, replicates=2, strip_factors={}, site=[])
    book = sp.randomize(**two_stages, replicates=2, site=[2030, 2031])
    assert list(book) == ["field_book", "site", "block", "whole_plot", "sub_plot", "tillage", "nitrogen"]
    with pytest.raises(sp.SplitPlotError, match="later release"):
        sp.detect(filled(book).assign(field_book="v9"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give sub_plot_factors or strip_factors"),
        ({"sub_sub_plot_factors": {"c": [1, 2]}}, "as sub_plot_factors"),
        ({"strip_factors": {"strip": [1, 2]}}, "already has a column named 'strip'"),
        ({"strip_factors": {"s": [1, 2]}, "site": {"s": [1, 2]}}, "already has a column named 's'"),
        ({"strip_factors": {"s": [1, 2]}, "site": "north"}, "two or more levels"),
        ({"strip_factors": {"s": [1, 2]}, "sub_allocation": [1, 2]}, "Leave out sub_allocation"),
        ({"strip_factors": {"s": [1, 2]}, "allocation": [2, 2], "replicates": 1}, "replicates=2"),
    ],
)
def test_a_layout_that_cannot_be_drawn_says_why(options, message):
    with pytest.raises(sp.SplitPlotError, match=message):
        sp.randomize(**{"whole_plot_factors": {"a": [1, 2]}, "replicates": 2} | options)
