"""Sheets as people keep them: nothing that the design needs is dropped, merged or averaged."""

import csv
import io
import json
import re

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from tables import designed, read, shared

import sp_notebook as sp

CLEAN = designed("split-plot", levels=(2, 3))[0].round(2).rename(columns={"A": "water", "B": "variety"})
CLEAN["block"] += 1
OTHER = CLEAN.assign(y=CLEAN["y"] + 30.5)


def rows_of(frame):
    return [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]


def xlsx(rows, **more_sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for sheet, own in [(book.active, rows), *((book.create_sheet(name), own) for name, own in more_sheets.items())]:
        for row in own:
            sheet.append(row)
        sheet.sheet_state = "hidden" if sheet.title == "hidden" else "visible"
    if "far" in more_sheets:
        book["far"]["XFD1048576"] = 1
    book.save(buffer)
    return buffer.getvalue()


def text(rows, **options):
    csv.writer(buffer := io.StringIO(), **options).writerows(rows)
    return buffer.getvalue()


def beside(left, right):
    return [[*own, None, *other] for own, other in zip(left, right + [[]] * len(left), strict=False)]


def told(frame):
    return " ".join(frame.attrs["notices"])


def with_levels(levels):
    return CLEAN.assign(variety=CLEAN["variety"].map(dict(zip(["b0", "b1", "b2"], levels, strict=True))))


both_formats = pytest.mark.parametrize("saved", [xlsx, text])


@both_formats
@pytest.mark.parametrize("level", ["cv. Cora", "Total", "SD 12", "# 1", "---", "-", "NA", "Note: late"])
def test_a_label_that_recurs_is_a_level_even_in_the_last_rows(saved, level):
    frame = with_levels(["Alba", "Bora", level])[["variety", "block", "water", "y"]]
    frame = frame.sort_values("variety", key=lambda own: own == level, ignore_index=True)[:-1]
    assert_frame_equal(read(saved(rows_of(frame))), frame)


@both_formats
@pytest.mark.parametrize("levels", [["-", "50", "100"], ["1.1", "1.10", "1.2"], ["001", "002", "10"], ["01", "1", "2"]])
def test_levels_like_numbers_stay_as_typed_when_a_row_is_lost(saved, levels):
    frame = with_levels(levels)[1:]
    assert read(saved(rows_of(frame)))["variety"].tolist() == frame["variety"].tolist()


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize("site", [None, ["01", "02"]])
def test_a_field_books_levels_come_back_unchanged(ending, site, tmp_path):
    outer, inner = {"A": ["001", "002"], "B": ["5%", "10%"]}, {"C": ["'=q", "=q"], "D": ["1,000", "+1", "1.50"]}
    book = sp.randomize(whole_plot_factors=outer, sub_plot_factors=inner, replicates=2, site=site, seed=0)
    sp.save_field_book(book, tmp_path / f"book.{ending}")
    assert read(tmp_path / f"book.{ending}")[[*"ABCD"]].to_numpy().tolist() == book[[*"ABCD"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "footer",
    [
        [["Note: rain in May"], ["SEm±", None, None, 0.3], ["CD (P=0.05)", None, None, "NS"]],
        [[None, None, "Mean", 14.2], [None, None, "CV (%)", 4.1]],
        [[], ["Max", None, None, 19], ["Min", None, None, 11]],
        [[], ["Source", "df", "SS", "F"], ["Block", 3, 1.2, 0.4], ["Error", 3, 2.2, 1]],
    ],
)
def test_footers_are_left_out_with_a_notice(footer):
    assert_frame_equal(frame := read(xlsx(rows_of(CLEAN) + footer)), CLEAN)
    assert "eft out" in told(frame)


TWO_TABLES = {
    "stacked": rows_of(CLEAN) + rows_of(OTHER),
    "titled": [["Grain"], *rows_of(CLEAN), [], ["Straw"], *rows_of(OTHER)],
    "under one heading": [*rows_of(CLEAN), [], *rows_of(OTHER)[1:]],
    "side by side": beside(rows_of(CLEAN), rows_of(OTHER)),
    "side by side under other names": beside(rows_of(CLEAN), [["rep", "W", "V", "z"], *rows_of(OTHER)[:0:-1]]),
}


@pytest.mark.parametrize("name", TWO_TABLES)
def test_two_tables_of_the_same_plots_need_a_choice(name):
    with pytest.raises(sp.SplitPlotError, match=r"two tables.*table=2"):
        read(content := xlsx(TWO_TABLES[name]))
    assert_frame_equal(read(content, table=1), CLEAN)
    assert_allclose(sorted(read(content, table=2).iloc[:, -1]), sorted(OTHER["y"]))


@pytest.mark.parametrize(
    "rows",
    [
        beside(rows_of(CLEAN[:12]), rows_of(CLEAN[12:])),
        rows_of(CLEAN[:12]) + rows_of(CLEAN[12:]),
        [*rows_of(CLEAN[:12]), [], *rows_of(CLEAN[12:])[1:]],
        beside(rows_of(CLEAN), [["treatment", "average"], ["b0", 1.5], ["b1", 2.5], ["b2", 3.5]]),
    ],
)
def test_a_table_that_carries_on_or_has_a_summary_beside_it_is_read(rows):
    assert_frame_equal(read(xlsx(rows)), CLEAN)


def test_an_empty_row_among_sub_samples_parts_nothing():
    rows = rows_of(pd.concat([CLEAN] * 4, ignore_index=True))
    assert len(read(text([*rows[:49], [], *rows[49:]]))) == 96


def test_titles_between_the_rows_become_a_column():
    frame = CLEAN.sort_values("water", kind="stable", ignore_index=True).assign(plot=range(101, 125))
    parts = [rows_of(part[["plot", "block", "variety", "y"]]) for _, part in frame.groupby("water")]
    found = read(xlsx([parts[0][0], ["a0"], *parts[0][1:], ["a1"], *parts[1][1:]]))
    assert_frame_equal(found.rename(columns={"table": "water"}), frame, check_like=True)


def test_a_number_with_the_other_decimal_mark_is_named():
    rows = rows_of(CLEAN.assign(y=(CLEAN["y"] / 5).map("{:.3f}".format).str.replace(".", ",")))
    rows[5][3] = "5.180"
    with pytest.raises(sp.SplitPlotError, match=r"row 6 has 5\.180"):
        read(text(rows, delimiter=";"))


def test_hidden_and_oversized_sheets_do_not_stand_in_the_way():
    content = xlsx(rows_of(CLEAN), hidden=rows_of(OTHER), far=[["x"]])
    assert_frame_equal(read(content), CLEAN)
    assert_frame_equal(read(content, sheet="hidden"), OTHER)
    with pytest.raises(sp.SplitPlotError, match="'far' spans more than"):
        read(content, sheet="far")


def test_an_error_cell_is_a_blank_with_a_notice():
    rows, book, old = rows_of(CLEAN), xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("trial", cell_overwrite_ok=True)
    for (row, column), value in np.ndenumerate(np.array(rows, object)):
        sheet.write(row, column, value)
    sheet.row(5).set_cell_error(3, "#DIV/0!")
    book.save(old)
    rows[5][3] = "#DIV/0!"
    for content in (xlsx(rows), old.getvalue()):
        assert_frame_equal(frame := read(content), CLEAN.assign(y=CLEAN["y"].mask(CLEAN.index == 4)))
        assert "#DIV/0! in D6" in told(frame)


def test_an_error_after_reading_and_sorting_names_the_row_of_the_sheet():
    rows = rows_of(CLEAN)
    rows[5][3] = "12.3*"
    with pytest.raises(sp.SplitPlotError, match=r"row 7 .*12\.3\*"):
        sp.analyze(read(xlsx([["Trial"], *rows])).sort_values("variety"), outcome="y")


def test_value_labels_neither_merge_levels_nor_hide_an_outcome(tmp_path):
    coded = with_levels([1, 2, 3]).assign(y=CLEAN["y"].round() % 3)
    labels = {"variety": {1: "Local", 2: "Local", 3: "New"}, "y": {0: "none", 1: "some", 2: "much"}}
    pyreadstat.write_sav(coded, str(tmp_path / "trial.sav"), variable_value_labels=labels)
    frame = read(tmp_path / "trial.sav")
    assert {*frame["variety"]} == {"Local (1)", "Local (2)", "New"}
    roles = sp.Design(["block", "water"], "water", "variety", "block")
    found, expected = (sp.analyze(own, outcome="y", design=roles).effects["estimate"] for own in (frame, coded))
    assert_allclose(found, expected)


@pytest.mark.parametrize(
    ("encoding", "levels"),
    [
        ("cp1252", ["Côte", "Müller", "Año"]),
        ("cp1252", ["N–P", "2‰", "kg ha¯¹"]),
        ("cp1256", ["قمح", "شعير", "ذرة"]),
        ("cp1250", ["pšenice", "ječmen", "řepka"]),
        ("cp1250", ["żyto", "jęczmień", "łubin"]),
        ("cp1251", ["пшеница", "ячмень", "рожь"]),
        ("cp1253", ["σιτάρι", "κριθάρι", "βρώμη"]),
        ("cp1254", ["buğday", "mısır", "şeker"]),
        ("cp932", ["小麦", "コシヒカリ", "あきたこまち"]),
        ("cp949", ["보리", "옥수수", "감자"]),
        ("gb18030", ["小麦", "玉米", "水稻"]),
    ],
)
def test_a_legacy_code_page_is_read_rightly_or_offered_with_its_letters(encoding, levels):
    content = text(rows_of(with_levels(levels))).encode(encoding)
    frame = read(content)
    offered = {page: read(content, encoding=page) for page in re.findall(r"encoding='(\w+)'", told(frame))}
    assert {*frame["variety"]} == {*levels} or {*offered[encoding]["variety"]} == {*levels}


@pytest.mark.parametrize("answers", [[1, 5, 3, 2, 4], ["Yes", "No", "No"]])
def test_a_survey_exports_extra_heading_rows_are_left_out(answers):
    frame = pd.DataFrame({"id": [f"R_{n}" for n in range(20)], "group": ["a", "b"] * 10, "Q1": np.resize(answers, 20)})
    names, *rows = rows_of(frame)
    questions, ids = ["Response ID", "group", "Did you sleep:"], [json.dumps({"ImportId": name}) for name in names]
    export = text([names, questions, ids, *rows])
    for source in (export, xlsx([names, questions, *rows]), pd.read_csv(io.StringIO(export))):
        assert_frame_equal(read(source), frame)


@pytest.mark.parametrize("tick", [1, "x"])
def test_columns_of_a_tick_or_blank_are_one_factor(tick):
    ticks = pd.get_dummies(CLEAN["variety"], prefix="variety", prefix_sep=":")
    spread = pd.concat([CLEAN.drop(columns="variety"), ticks.apply(lambda own: own.map({True: tick}))], axis=1)
    assert_frame_equal(read(text(rows_of(spread))), CLEAN, check_like=True)
    assert_frame_equal(sp.analyze(spread).effects, sp.analyze(CLEAN).effects)
    assert (
        read(spread.drop(columns="variety:b0"))["variety"].tolist() == CLEAN["variety"].replace("b0", "none").tolist()
    )


@pytest.mark.parametrize(
    "name",
    [
        "level_like_summary.csv", "tables_side_by_side.xlsx", "footers.xlsx", "far_cell_other_sheet.xlsx",
        "hidden_sheet.xlsx", "czech_cp1250.csv", "greek_cp1253.csv", "japanese_cp932.csv", "shared_value_label.sav",
    ],
)  # fmt: skip
def test_the_shared_sheets_hold_the_clean_table(name):
    def cells(file):
        frame = read(shared("sheets", file))
        y = frame.filter(regex="^y").iloc[:, 0]
        return [sorted(y.groupby(frame[own]).mean().round(9)) for own in ("block", "irrigation", "variety")]

    assert cells(name) == cells("clean.csv")


def test_a_merged_heading_of_two_rows_in_ods():
    frame = read(shared("sheets", "two_row_heading.ods"), wide=["Alba", "Bora", "Cora"], names_to="variety")
    assert_allclose(sp.analyze(frame).effects["estimate"][:3], [2.521, 1.131, 2.026], atol=5e-4)


def test_a_treatment_that_was_never_filled_in_is_named_before_the_findings():
    page = repr(sp.analyze(xlsx(rows_of(CLEAN.assign(variety=None)))))
    assert 0 < page.index("'variety' is blank in every row") < page.index("What was found")


@both_formats
@pytest.mark.parametrize(
    ("by", "line"),
    [
        ("block", lambda key, y: [f"{key} Total", None, None, y.sum()]),
        ("block", lambda key, y: [key, "Total", None, y.sum()]),
        (["block", "water"], lambda key, y: [None, f"{key[1]} Average", None, round(y.mean(), 2)]),
    ],
)
def test_subtotals_between_the_rows_are_left_out(saved, by, line):
    parts = [[*rows_of(part)[1:], line(key, part["y"])] for key, part in CLEAN.groupby(by, sort=False)]
    rows = [list(CLEAN), *(row for part in parts for row in part), ["Grand Total", None, None, CLEAN["y"].sum()]]
    assert_frame_equal(frame := read(saved(rows)), CLEAN)
    assert "a total or average" in told(frame)


def test_a_level_called_total_is_kept_though_its_rows_are_short():
    frame = with_levels(["Alba", "Bora", "Total"]).assign(rate=lambda d: np.where(d["variety"] == "Total", None, "x2"))
    assert len(read(text(rows_of(frame)))) == len(CLEAN)


@both_formats
def test_ditto_marks_repeat_the_cell_above(saved):
    keys = CLEAN[["block", "water"]].astype(object)
    assert_frame_equal(read(saved(rows_of(CLEAN.assign(**keys.mask(keys == keys.shift(), '"'))))), CLEAN)


@pytest.mark.parametrize("form", ["{} kg/ha", "${}", "{} €", "{}°C", "{}%"])
def test_a_unit_on_every_measurement_is_dropped_but_doses_keep_theirs(form):
    frame = with_levels(["0 kg", "50 kg", "100 kg"]).assign(plot=[f"{n}a" for n in range(24)])
    assert_frame_equal(read(text(rows_of(frame.assign(y=frame["y"].map(form.format))))), frame)
    mixed = frame.assign(y=[f"{y} {'g' if n == 3 else 'kg'}" for n, y in enumerate(frame["y"])])
    assert_frame_equal(read(text(rows_of(mixed))), mixed)


def test_marks_for_missing_in_several_traits_share_a_notice():
    frame = CLEAN.assign(y=CLEAN["y"].astype(object).mask(CLEAN.index == 3, "-"))
    notices = read(text(rows_of(frame.assign(z=frame["y"].replace("-", "NA"))))).attrs["notices"]
    assert notices == ["In 'y' and 'z', '-' and 'NA' were read as a missing number (2 cells)."]
