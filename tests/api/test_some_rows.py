"""`where` and `each`: part of a table gives what that part gives on its own. All the data are simulated."""

import datetime
from itertools import product

import docx
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from reports import word_text
from worksheets import surface

import sp_notebook as sp

ROLES = {"whole_plot": ["block", "water"], "whole_plot_factors": "water", "sub_plot_factors": "dose", "block": "block"}


def seasons():
    rows = product((2023, 2024), ("hill", "marsh", "vale"), (1, 2, 3), ("dry", "wet"), (0, 60, 120))
    frame = pd.DataFrame(rows, columns=["year", "site", "block", "water", "dose"])
    rng = np.random.default_rng(0)
    return frame.assign(**{name: rng.normal(10, 1, len(frame)).round(3) for name in ("yield", "height")})


def one_year():
    return seasons().query("year == 2024").drop(columns="year")


def run(code, df):
    names = {"df": df}
    exec(code, names)
    return names.get("result") or names.get("model") or names["results"]


def test_where_gives_the_analysis_of_those_rows_and_code_that_repeats_it():
    frame = seasons()
    result = sp.analyze(frame, outcome="yield", where={"year": 2024, "site": ["vale", "hill"]})
    alone = sp.analyze(frame.query("year == 2024 and site != 'marsh'").drop(columns="year"), outcome="yield")
    assert result.design == alone.design and result.design.site == ("site",)
    assert_frame_equal(result.tests, alone.tests)
    assert "where={'year': 2024, 'site': ['hill', 'vale']}" in result.code()
    assert_frame_equal(run(result.code(), frame).tests, result.tests)


def test_detection_sees_only_the_rows_kept():
    found = sp.detect(seasons(), where={"year": 2024, "site": "hill"})
    assert found == sp.detect(one_year().query("site == 'hill'").drop(columns="site"))
    assert "(18 of 108)" in " ".join(str(found).split())


JUNE, JULY = datetime.date(2024, 6, 1), datetime.date(2024, 7, 15)


@pytest.mark.parametrize(
    ("held", "typed"),
    [
        ((2023, 2024), ["2024", 2024.0, np.int16(2024), " 2024.0", {2024}, range(2024, 2025), np.array([2024])]),
        (("2023", "2024"), [2024, 2024.0]),
        (np.float32([0.1, 0.2]), [0.2, "0.20"]),
        (("001", "002"), [2, "002"]),
        (("Early", "Late sown"), ["late  SOWN "]),
        ((False, True), [True, "true"]),
        (pd.to_datetime([JUNE, JULY]), [JULY, "2024-07-15", "15/07/2024", "15 July 2024", np.datetime64(JULY, "s")]),
        ((JUNE, JULY), [pd.Timestamp(JULY), "2024-07-15"]),
        (("01/06/2024", "15/07/2024"), [JULY, "2024-07-15", "15/7/2024"]),
        (("lodged", None), [None, "", np.nan]),
    ],
)
def test_a_value_matches_however_it_is_typed(held, typed):
    frame = seasons().query("site == 'hill'")
    expected = sp.analyze(frame.query("year == 2024"), outcome="yield", **ROLES).means
    frame = frame.assign(year=pd.Series(held).take(frame["year"] - 2023).to_numpy())
    for value in typed:
        result = sp.analyze(frame, outcome="yield", where={"year": value}, **ROLES)
        assert_frame_equal(result.means, expected)
    assert_frame_equal(run(result.code(), frame).means, expected)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"year": 2025}, "No row has '2025' in 'year'.* Its values are '2023' and '2024'"),
        ({"site": ["hill", "vail"]}, "Did you mean 'vale'.* 'hill', 'marsh' and 'vale'"),
        ({"yaer": 2024}, "no column 'yaer' .given as where.* Did you mean 'year'"),
        ({"year": []}, "keeps no value of 'year'"),
        ({"year": None}, "No row has a blank in 'year'"),
        ("year == 2024", r"as in where=\{'year': 2024\}"),
        ({"year": 2023, "site": ["hill", "vale"]}, "'year' is 2023, .* 'site' is vale. .* are 'hill' and 'marsh'"),
        ({"sown": "2024-06-01"}, "could be any of '01/06/2024' and '06/01/2024'"),
    ],
)
def test_a_value_that_is_absent_is_an_error_that_lists_those_present(where, message):
    frame = seasons().query("year == 2024 or site != 'vale'")
    with pytest.raises(sp.SplitPlotError, match=message):
        sp.analyze(frame.assign(sown=frame["year"].map({2023: "01/06/2024", 2024: "06/01/2024"})), where=where)


def test_rows_that_might_have_been_kept_are_not_lost_in_silence():
    frame = seasons()
    frame.loc[[20, 55], "year"] = np.nan  # at the marsh, and on the hill
    result = sp.analyze(frame, outcome="yield", where={"year": 2024, "site": "hill"}, **ROLES)
    assert "Left out 1 row with a blank in 'year', the first being row 55." in result.notices


def test_each_part_is_analysed_as_on_its_own():
    frame = seasons()
    results = sp.analyze_all(frame, where={"year": 2024}, each="site", transform={"height": "log"})
    assert list(results) == [f"{t} ({s})" for t in ("yield", "height") for s in ("hill", "marsh", "vale")]
    alone = sp.analyze(frame, outcome="height", where={"year": 2024, "site": "vale"}, transform="log")
    assert_frame_equal(results["height (vale)"].effects, alone.effects)
    assert results["height (vale)"].code() == alone.code()
    assert results.summary.groupby("site")["outcome"].nunique().to_dict() == {"hill": 2, "marsh": 2, "vale": 2}
    assert_frame_equal(run(results.code(), frame).summary, results.summary)


def unlike_sites():
    """The marsh had varieties in place of irrigation, and a fourth site has a single whole plot."""
    frame = one_year().assign(variety="old")
    frame.loc[(frame["site"] == "marsh") & (frame["water"] == "wet"), ["water", "variety"]] = "dry", "new"
    return pd.concat([frame, frame.query("site == 'hill' and block == 1 and water == 'dry'").assign(site="moor")])


def test_parts_keep_their_own_designs_and_one_that_fails_stops_no_other():
    frame = unlike_sites()
    results = sp.analyze_all(frame, each="site", outcomes="yield")
    assert {name: result.design.factors for name, result in results.items()} == {
        "yield (hill)": ("water", "dose"),
        "yield (marsh)": ("variety", "dose"),
        "yield (vale)": ("water", "dose"),
    }
    assert ["moor" in name for name in results.failed] == [True]
    assert_frame_equal(run(results.code(), frame).summary, results.summary)


def test_each_goes_with_several_columns_and_with_a_long_export():
    frame = seasons()
    long = frame.melt(["year", "site", "block", "water", "dose"], var_name="trait")
    long = long.query("site != 'marsh' and (trait == 'yield' or year == 2024)")
    results = sp.analyze_all(long, each=["site", "year"], outcomes=["yield", "height"], **ROLES)
    assert len(results) == 6 and not results.failed
    alone = sp.analyze(frame, outcome="height", where={"site": "vale", "year": 2024}, **ROLES)
    assert_frame_equal(results["height (vale, 2024)"].tests, alone.tests)
    assert_frame_equal(run(results["height (vale, 2024)"].code(), long).tests, alone.tests)
    assert_frame_equal(run(results.code(), long).summary, results.summary)


@pytest.mark.parametrize(
    ("each", "message"), [("yield", "cannot each be a trial"), ("sight", "no column 'sight' .given as each")]
)
def test_each_needs_a_column_of_parts(each, message):
    with pytest.raises(sp.SplitPlotError, match=message):
        sp.analyze_all(one_year(), each=each)


@pytest.mark.parametrize(
    "flags", ["--where year=2024,site=hill,vale", "--where year=2024.0 --where site=hill --where 'site=vale'"]
)
def test_the_magic_keeps_the_same_rows(shell, flags):
    frame = shell.user_ns["df"] = seasons()
    expected = sp.analyze_all(frame, where={"year": 2024, "site": ["hill", "vale"]}, each="site")
    results = shell.run_line_magic("splitplot", f"all df {flags} --each site")
    assert_frame_equal(results.summary, expected.summary)
    assert results.code() == expected.code()
    for own, table in ((results, "summary"), (results["yield (vale)"], "tests")):
        again = shell.run_line_magic(*own.code("magic")[1:].split(" ", 1))
        assert_frame_equal(getattr(again, table), getattr(own, table))


def test_every_option_of_analyze_is_a_flag():
    from sp_notebook.notebook._commands._flags import FLAGS

    assert sp.analyze.__kwdefaults__.keys() <= FLAGS["analyze"].keys() & FLAGS["all"].keys()


def test_a_regression_takes_the_same_rows(shell):
    frame = shell.user_ns["df"] = pd.concat([surface(0).assign(lot="a"), surface(1).assign(lot="b")], ignore_index=True)
    model, alone = sp.regress(frame, where={"lot": "B"}, outcome="y"), sp.regress(surface(1), outcome="y")
    for own in (model, run(model.code(), frame), shell.run_line_magic(*model.code("magic")[1:].split(" ", 1))):
        assert_frame_equal(own.coefficients, alone.coefficients)
    assert "Only the rows in which lot is b were used" in " ".join(str(model).split())


@pytest.mark.parametrize(
    ("language", "rows", "parts"),
    [
        ("en", "year is 2024 and site is hill or vale were used (36 of 108)", "for each level of site"),
        ("pt", "year é 2024 e site é hill ou vale (36 de 108)", "para cada nível de site"),
        ("es", "year es 2024 y site es hill o vale (36 de 108)", "para cada nivel de site"),
    ],
)
def test_the_page_and_the_methods_say_which_rows(language, rows, parts, tmp_path, blank_pictures):
    results = sp.analyze_all(seasons(), outcomes="yield", where={"year": 2024, "site": ["hill", "vale"]}, each="site")
    said = word_text(docx.Document(results.save(tmp_path / "report.docx", language=language)))
    assert rows in said and parts in said
    assert "(36 of 108)" in " ".join(str(results).split())
