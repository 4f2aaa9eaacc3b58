"""Every ordinary way of saving a table gives the clean file's result, or an error that names the cause."""

import io
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars
import pyarrow
import pyreadstat
import pytest
import xlwt
from numpy.testing import assert_allclose
from odf import opendocument, text
from odf import table as odf
from pandas.testing import assert_frame_equal
from tables import NUMBERS, analyze, public, read, trial

import sp_notebook as sp
from sp_notebook import _limits
from sp_notebook.reading._labels import natural_key, natural_order

CLEAN = trial((3, 3), (1, 1, 1)).drop(columns="block").round(2)
CLEAN["A"] = CLEAN["A"].map({"a0": "sécheresse", "a1": "très humide"})
CLEAN["B"] = CLEAN["B"].map({"b0": "None", "b1": "NA", "b2": "late"})
CSV = CLEAN.to_csv(index=False, lineterminator="\n")
EXPECTED = analyze(CLEAN).effects


def workbook(sheets, **options):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, **{"index": False} | options)
    return buffer.getvalue()


def open_document():
    book, sheet, buffer = opendocument.OpenDocumentSpreadsheet(), odf.Table(name="trial"), io.BytesIO()
    for values in [list(CLEAN), *CLEAN.to_numpy().tolist()]:
        sheet.addElement(row := odf.TableRow())
        for value in values:
            kind = {"valuetype": "string"} if isinstance(value, str) else {"valuetype": "float", "value": value}
            row.addElement(cell := odf.TableCell(**kind))
            cell.addElement(text.P(text=str(value)))
    book.spreadsheet.addElement(sheet)
    book.write(buffer)
    return buffer.getvalue()


def old_excel():
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("trial")
    for row, values in enumerate([list(CLEAN), *CLEAN.to_numpy().tolist()]):
        for column, value in enumerate(values):
            sheet.write(row, column, value)
    book.save(buffer)
    return buffer.getvalue()


FIRST_ROWS_ONLY = CLEAN.astype(object).assign(
    plot=CLEAN["plot"].mask(CLEAN["plot"].duplicated()), A=CLEAN["A"].mask(CLEAN["plot"].duplicated())
)
SAVED = {
    **{name: CSV.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "pasted": CLEAN.to_csv(index=False, sep="\t"),
    "windows lines": CSV.replace("\n", "\r\n").encode(),
    "old mac lines": CSV.replace("\n", "\r").encode(),
    "decimal commas": CLEAN.to_csv(index=False, sep=";", decimal=",").encode("cp1252"),
    "quoted decimal commas": CLEAN.to_csv(index=False, decimal=",").encode(),
    "separator hint": b"sep=|\n" + CLEAN.to_csv(index=False, sep="|").encode(),
    "titles and empty rows": (
        "Field trial,,,\nSite: north\n\n" + CSV.replace("\n3,", "\n,,,\n3,", 1) + "\n\nEnd of data\n"
    ).encode(),
    "padded": CSV.replace(",", " , ").encode(),
    "one label in capitals": CSV.replace("late", " LATE", 1).encode(),
    "full-width digits": CSV.translate({ord(c): ord(c) + 0xFEE0 for c in "0123456789."}).encode(),
    "row names": CLEAN.to_csv().encode(),
    "heading repeated": (CSV + "plot,A,B,y\n").encode(),
    "labels written once": FIRST_ROWS_ONLY.to_csv(index=False).encode(),
    "xlsx": workbook({"trial": CLEAN}),
    "xlsx with an offset": workbook({"trial": CLEAN}, startrow=3, startcol=2),
    "xlsx with merged cells": workbook({"trial": CLEAN.set_index(["A", "plot", "B"])}, index=True),
    "xlsx with notes": workbook({"notes": pd.DataFrame({"about": ["a trial"]}), "trial": CLEAN}),
    "xlsx with numbers as text": workbook({"trial": CLEAN.astype(str)}),
    "ods": open_document(),
    "xls": old_excel(),
    "a frame with labels written once": FIRST_ROWS_ONLY,
    "a foreign mean": (CSV + "Mittelwert,,,11.2\n").encode(),
    "cells beside the table": CLEAN.assign(note=["Mean", "SD", *[None] * 16]).to_csv(index=False).encode(),
    "polars": polars.from_pandas(CLEAN),
    "arrow": pyarrow.Table.from_pandas(CLEAN),
    "a row of dashes for units": CSV.replace("\n", "\n-,-,-,-\n", 1).encode(),
    "a remark between the rows": CSV.replace("\n3,", "\nrain stopped the harvest\n3,", 1).encode(),
    "padded with NUL": CSV.replace("late", "late\0").encode(),
    "a full stop after one label": CSV.replace("late", "late.", 1).encode(),
    "one label in full-width letters": CSV.replace("late", "ｌａｔｅ", 1).encode(),
    "index": CLEAN.set_index(["plot", "A"]),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_resaved_table_gives_the_same_result(name):
    assert_frame_equal(analyze(read(SAVED[name])).effects, EXPECTED)
    assert_frame_equal(sp.analyze(SAVED[name]).effects, EXPECTED)


def test_paths_and_file_objects(tmp_path):
    (path := tmp_path / "no ending").write_bytes(SAVED["xlsx"])
    for source in (path, str(path), io.BytesIO(SAVED["xlsx"]), io.StringIO(CSV), memoryview(CSV.encode())):
        assert_frame_equal(read(source), CLEAN)


@pytest.mark.parametrize("kind", ["sav", "dta", "xport"])
def test_spss_stata_and_sas_files(kind, tmp_path):
    getattr(pyreadstat, f"write_{kind}")(CLEAN, str(tmp_path / "table"))
    assert_allclose(analyze(read(tmp_path / "table")).effects[NUMBERS], EXPECTED[NUMBERS])


def test_changes_are_told_when_read_and_again_in_the_result():
    with pytest.warns(sp.ReadingNotice, match="merged.*LATE"):
        frame = sp.read_table(SAVED["one label in capitals"])
    assert any("merged" in notice for notice in analyze(frame).notices)


@pytest.mark.parametrize("mark", ["NA", ".", "*", "", "n/a", "#N/A"])
def test_marks_for_a_missing_number(mark):
    frame = CLEAN.astype({"y": object})
    frame.loc[4, "y"] = mark
    expected = analyze(CLEAN.assign(y=CLEAN["y"].mask(CLEAN.index == 4))).effects
    assert_frame_equal(analyze(read(frame.to_csv(index=False))).effects, expected)
    assert_frame_equal(analyze(frame).effects, expected)


@pytest.mark.parametrize(("name", "kind"), [("Total", "sum"), ("Mean", "mean"), ("Moyenne", "mean")])
def test_summary_rows_are_not_a_treatment(name, kind):
    summaries = CLEAN.groupby(["plot", "A"], as_index=False)["y"].agg(kind).round(2).assign(B=name)
    result = sp.analyze(pd.concat([CLEAN, summaries]).to_csv(index=False))
    assert_frame_equal(result.effects, EXPECTED)
    assert any(f"6 rows where 'B' is '{name}'" in notice for notice in result.notices)
    assert len(analyze(CLEAN.replace("late", name)).effects) == len(EXPECTED)


def test_a_half_blank_outcome_is_not_copied_down():
    frame = trial((4, 4))[["plot", "A", "y", "B"]].round(1)
    frame["y"] = frame["y"].mask(frame["B"] == "b1")
    frame.loc[2, "y"] = frame.loc[0, "y"]
    assert read(frame.to_csv(index=False))["y"].isna().sum() == 8


def test_a_mostly_missing_yes_no_outcome_is_not_copied_down():
    frame, rng = trial((20, 20), (1, 1))[["y", "plot", "A", "B"]], np.random.default_rng(0)
    frame["y"] = (1.0 * (frame["y"] > 11)).mask((rng.random(80) < 0.7) & (frame.index > 0))
    assert read(frame.to_csv(index=False))["y"].isna().sum() == frame["y"].isna().sum()


def test_a_level_named_like_a_summary_keeps_its_short_rows():
    frame = CLEAN.replace("sécheresse", "cv. Anna")[["A", "plot", "B", "y"]].assign(height=[None, *range(17)])
    assert len(read(frame.to_csv(index=False))) == len(frame)


def test_a_code_for_missing_gets_a_caution():
    assert not any("very far" in notice for notice in analyze(CLEAN).notices)
    notices = analyze(CLEAN.assign(y=CLEAN["y"].mask(CLEAN.index == 4, -999))).notices
    assert any("−999 in row 4" in notice for notice in notices)


def test_a_public_level_named_none_stays_a_level():
    frame = public("nlme_alfalfa")
    assert "None" in set(frame["Date"]) and frame.notna().all().all()


def test_levels_that_differ_only_in_case_can_be_real():
    frame = CLEAN.assign(B=CLEAN["B"].map({"None": "AA", "NA": "Aa", "late": "aa"}))
    assert read(frame.to_csv(index=False))["B"].nunique() == 3
    assert read(frame.replace("aa", "wild")[1:].to_csv(index=False))["B"].nunique() == 3


@pytest.mark.parametrize("texts", [["p10", "p9", "p09", "p100"], ["p10", "P9", "2", "-1.5", "a b", "inf"], []])
def test_ids_sort_as_other_labels_do(texts):
    assert [texts[at] for at in natural_order(texts)] == sorted(texts, key=natural_key)


def test_stray_text_is_an_error_that_names_the_row_of_the_file():
    frame = CLEAN.astype({"y": object})
    frame.loc[4, "y"] = "eaten"
    with pytest.raises(sp.SplitPlotError, match=r"row 6 .*'eaten'"):
        sp.analyze(frame.to_csv(index=False).encode())


def test_a_wide_table_is_reshaped_on_request():
    wide = (
        CLEAN.pivot(index=["plot", "A"], columns="B", values="y").reset_index().drop(columns="plot").to_csv(index=False)
    )
    with pytest.raises(sp.SplitPlotError, match="wide="):
        sp.analyze(wide)
    assert_frame_equal(sp.analyze(read(wide, wide=["None", "NA", "late"], names_to="B")).effects, EXPECTED)


def test_several_sheets_need_a_choice():
    content = workbook({"2024": CLEAN.assign(y=0.5), "2025": CLEAN})
    with pytest.raises(sp.SplitPlotError, match="'2024' and '2025'"):
        read(content)
    for sheet in ("2025", 1):
        assert_frame_equal(read(content, sheet=sheet), CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"plot,A,B,y\n", "no rows"),
        (b"PK\x03\x04 broken", "cannot be opened"),
        (bytes(range(256)), "not a table"),
        (b"<html><table></table></html>", "HTML"),
        (CSV.replace(".", ",", 1).encode(), "Row 2 has 5 cells"),
        (b"a\tb\nx\t1,234\ny\t2,345\n", "decimal="),
        ("no such table.csv", "no file"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(content, message):
    with pytest.raises(sp.SplitPlotError, match=message):
        read(content)


def repacked(content, part, change):
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if part in name else old.read(name))
    return buffer.getvalue()


CAPPED = """
import resource, sys, sp_notebook as sp
read = sp.read_table
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 300 * 10**6,) * 2)
for path in sys.argv[1:]:
    try:
        read(path)
    except sp.SplitPlotError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="The memory cap is set through Linux's limits.")
def test_files_past_the_limits_are_refused_under_a_memory_cap(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(20 * _limits.FILE_BYTES)
    book = openpyxl.load_workbook(io.BytesIO(SAVED["xlsx"]))
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "stray.xlsx")
    far = xlwt.Workbook()
    (sheet := far.add_sheet("trial")).write(0, 0, "y")
    sheet.write(65535, 255, 1)
    far.save(tmp_path / "stray.xls")
    broad = pd.DataFrame(np.ones((2, _limits.FILE_COLUMNS + 1))).add_prefix("v")
    pyreadstat.write_sav(broad, str(tmp_path / "broad.sav"))
    repeat = b'<table:table-row table:number-rows-repeated="900000000"'
    contents = {
        "cells.csv": b"1,2,3,4,5,6,7,8,9,0\n" * (_limits.FILE_CELLS // 9),
        "spaces.txt": b"1 2 3 4 5 6 7 8 9 0\n" * (_limits.FILE_BYTES // 21),
        "padded.xlsx": repacked(SAVED["xlsx"], "sheet1", lambda xml: xml + b" " * _limits.UNPACKED_BYTES),
        "repeated.ods": repacked(SAVED["ods"], "content", lambda xml: xml.replace(b"<table:table-row", repeat, 1)),
    }
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    done = subprocess.run([sys.executable, "-c", CAPPED, *tmp_path.iterdir()], capture_output=True, text=True)
    assert np.char.count(done.stdout.splitlines(), "the limit of").tolist() == [1] * 8, done.stderr
