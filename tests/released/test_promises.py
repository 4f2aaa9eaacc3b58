"""Every release's field books still open, and its calls still give its numbers."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import record
from pandas.testing import assert_frame_equal
from tables import read

import sp_notebook as sp

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/numbers.json"))
# What was wrong in a release: for tables whose name ends so, the columns that have been corrected since.
CORRECTED = {
    "369db8a": {
        # The traces behind the degrees of freedom of a term were biased.
        ": tests": ["df_num", "df_den", "p_value"],
        "plan: levels": ["power", "mc_error", "detectable_effect"],
    },
    "1c3cba5": {
        # With a covariate, the degrees of freedom of a term depended on the names of its levels.
        "with a covariate, neyman: tests": ["df_den", "p_value"],
    },
}
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
STORED = sorted(path for kind in ("csv", "xlsx") for path in Path(__file__).parent.glob(f"*/*.{kind}"))
each_book = pytest.mark.parametrize("stored", STORED, ids=lambda path: f"{path.parent.name}/{path.name}")


def filled_in(blank, folder):
    """As a user would: typed into the last column, with the rest of the file left alone."""
    path = folder / blank.name
    if blank.suffix == ".csv":
        heading, *rows = blank.read_text("utf-8").splitlines()
        path.write_text("\n".join([heading, *map("{}{}".format, rows, record.outcomes(len(rows)))]), "utf-8")
    else:
        book = openpyxl.load_workbook(blank)
        rows = list(book.active.iter_rows(min_row=2))
        for row, value in zip(rows, record.outcomes(len(rows)), strict=True):
            row[-1].value = value
        book.save(path)
    return path


@each_book
def test_a_stored_field_book_is_filled_in_and_analysed(stored, tmp_path):
    path, asked = filled_in(stored, tmp_path), record.BOOKS[stored.stem]
    roles = {role: list(own) for role, own in asked.items() if isinstance(own, dict)}
    roles["block"] = "block" if asked.get("blocked") else None
    if asked.get("latin_square"):
        roles |= {"block": "row", "crossed_block": "column"}
    design = sp.Design(**roles) if "factors" in asked else sp.Design("whole_plot", **{"sub_plot_factors": []} | roles)
    found, result = sp.detect(path), sp.analyze(path)
    assert (found.status, result.design, result.outcome) == ("found", design, "yield")
    book = pd.read_csv(stored.with_suffix(".csv"))
    book["yield"] = record.outcomes(len(book))
    expected = book.groupby([*design.site, "irrigation", "variety", "nitrogen"])["yield"].mean()
    assert result.means.set_index(expected.index.names)["mean"].to_dict() == pytest.approx(expected.to_dict())


@each_book
def test_the_same_seed_gives_the_same_book(stored):
    book = read(stored).drop(columns="yield")
    assert book.to_dict("list") == sp.randomize(**record.BOOKS[stored.stem]).to_dict("list")


@pytest.fixture(scope="module")
def today():
    return dict(record.tables())


@each_release
def test_released_calls_keep_their_columns_and_numbers(release, today):
    for name, columns in json.loads((release / "numbers.json").read_text()).items():
        then, now = pd.DataFrame(columns), pd.DataFrame(today[name].to_dict("list"))
        wrong = [c for ending, own in CORRECTED.get(release.name, {}).items() if name.endswith(ending) for c in own]
        assert list(now)[: then.shape[1]] == list(then), name
        then = then.drop(columns=wrong)
        if "failed" in then:  # where a likelihood has no maximum, its search ends differently on each processor
            then, now = then[then["failed"] == 0], now.head(len(then))[then["failed"] == 0]  # new methods come last
        assert_frame_equal(now[list(then)], then, check_dtype=False, rtol=1e-6, atol=1e-9, obj=name)
