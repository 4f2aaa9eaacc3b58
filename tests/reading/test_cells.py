"""Cells that show one thing and store another give the clean table, or a message with the cause. All simulated."""

import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import polars
import pytest
import xlsxwriter
import xlwt
from numpy.testing import assert_allclose
from odf import opendocument
from odf import table as odf
from odf import text as odf_text
from pandas.testing import assert_frame_equal
from tables import designed, read

import sp_notebook as sp

CLEAN = designed("split-plot", levels=(2, 3))[0].rename(columns={"A": "water", "B": "variety", "y": "yield"})
CLEAN["yield"] = (CLEAN["yield"] - CLEAN["yield"].min() + 11).round(2)
Y = CLEAN["yield"].tolist()
DATE, DURATION = "dd/mm/yyyy", "[h]:mm:ss"


def rows_with(**columns):
    """A cell is a value, or a value and its format."""
    columns = CLEAN.to_dict("list") | columns
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def yields(cells):
    return rows_with(**{"yield": list(cells)})


def varieties(levels):
    return rows_with(variety=[levels[int(name[1])] for name in CLEAN["variety"]])


def cells_of(rows):
    for row, own in enumerate(rows):
        for column, cell in enumerate(own):
            yield row, column, *(cell if isinstance(cell, tuple) else (cell, "General"))


def saved(save):
    save(buffer := io.BytesIO())
    return buffer.getvalue()


def is_formula(value):
    return str(value).startswith("=")


def xlsx(rows, hidden=None, merged=()):
    sheet = (book := openpyxl.Workbook()).active
    for row, column, value, form in cells_of(rows):
        sheet.cell(row + 1, column + 1, value).number_format = form
    if hidden is not None:
        sheet.column_dimensions["ABCDEF"[hidden]].hidden = True
    for top, bottom, column in merged:
        sheet.merge_cells(start_row=top + 1, end_row=bottom + 1, start_column=column + 1, end_column=column + 1)
    return saved(book.save)


def xls(rows, hidden=None, merged=()):
    sheet = (book := xlwt.Workbook()).add_sheet("trial", cell_overwrite_ok=True)
    for row, column, value, form in cells_of(rows):
        sheet.write(row, column, xlwt.Formula(value[1:]) if is_formula(value) else value, xlwt.easyxf("", form))
    if hidden is not None:
        sheet.col(hidden).hidden = True
    for top, bottom, column in merged:
        sheet.merge(top, bottom, column, column)
    return saved(book.save)


def ods_cell(value, form):
    if is_formula(value):
        return odf.TableCell(formula=f"of:{value}")
    kind, shown = {"valuetype": "float", "value": value}, str(value)
    if isinstance(value, str):
        kind = {"valuetype": "string"}
    elif "%" in form:
        kind["valuetype"] = "percentage"
    elif form == DATE:
        day = datetime.datetime(1899, 12, 30) + datetime.timedelta(value)
        kind = {"valuetype": "date", "datevalue": day.isoformat()}
    elif form == "0.00":
        shown = f"{value:.2f}"
    (cell := odf.TableCell(**kind)).addElement(odf_text.P(text=shown))
    return cell


def ods(rows, hidden=None, merged=()):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), odf.Table(name="trial")
    if hidden is not None:
        sheet.addElement(odf.TableColumn(numbercolumnsrepeated=hidden))
        sheet.addElement(odf.TableColumn(visibility="collapse"))
    lines = [odf.TableRow() for _ in rows]
    for row, column, value, form in cells_of(rows):
        cell = ods_cell(value, form)
        for top, bottom, _ in (own for own in merged if own[2] == column and own[0] <= row <= own[1]):
            cell.setAttribute("numberrowsspanned", bottom - top + 1)
            cell = cell if row == top else odf.CoveredTableCell()
        lines[row].addElement(cell)
    for line in lines:
        sheet.addElement(line)
    book.spreadsheet.addElement(sheet)
    return saved(book.write)


def csv(rows):
    padded = [row + [None] * (len(rows[-1]) - len(row)) for row in rows]
    return pd.DataFrame(padded).to_csv(index=False, header=False)


def told(frame):
    return " ".join(frame.attrs["notices"])


workbooks = pytest.mark.parametrize("file", [xlsx, xls, ods])
all_files = pytest.mark.parametrize("file", [xlsx, xls, ods, csv])
GRAMS = [880, 960, 1000, 1093, 1100, 1254, *(900 + 17 * n for n in range(18))]


@all_files
def test_thousands_taken_for_decimals_are_put_back(file):
    pasted = file(yields(n if n < 1000 else n / 1000 for n in GRAMS))
    assert (frame := read(pasted))["yield"].tolist() == GRAMS
    assert "1.093" in told(frame) and ("row 5" if file is csv else "cell D5") in told(frame)
    assert read(pasted, decimal=".")["yield"][3] == 1.093


def test_one_whole_number_among_thousands_is_asked_about():
    grams = [880, *range(1003, 1233, 10)]
    pasted = xlsx(yields(n if n < 1000 else n / 1000 for n in grams))
    with pytest.raises(sp.SplitPlotError, match=r"D3 has 1\.003 but cell D2 has 880"):
        read(pasted)
    assert read(pasted, decimal=",")["yield"].tolist() == grams


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("digits", [0, 1, 3])
def test_skewed_measurements_are_left_alone(seed, digits):
    values = np.random.default_rng(seed).lognormal(2.5, 1.5, 24).round(digits)
    assert_allclose((frame := read(xlsx(yields(values.tolist()))))["yield"], values)
    assert not told(frame)


@workbooks
@pytest.mark.parametrize("rows", [1, 6, 23])
def test_some_cells_formatted_as_per_cent(file, rows):
    frame = read(file(yields((y / 100, "0.0%") if row < rows else y for row, y in enumerate(Y))))
    assert_allclose(frame["yield"], Y)
    assert "cell D2" in told(frame)


@workbooks
@pytest.mark.parametrize(("scale", "rows"), [(0.01, 6), (0.01, 24), (1, 6)])
def test_a_per_cent_format_changes_nothing_where_the_stored_numbers_agree(file, scale, rows):
    values = [scale * y for y in [1.5, *Y[1:]]]
    frame = read(file(yields((y, "0%") if row < rows else y for row, y in enumerate(values))))
    assert_allclose(frame["yield"], values)
    assert not told(frame)


@pytest.mark.parametrize("bare", [lambda y: y, lambda y: round(y / 100, 4)])
def test_a_per_cent_sign_on_some_numbers(bare):
    assert_allclose(read(csv(yields(f"{y}%" if row % 5 else bare(y) for row, y in enumerate(Y))))["yield"], Y)


def test_a_bare_number_that_fits_either_scale_is_refused():
    with pytest.raises(sp.SplitPlotError, match="a percentage"):
        sp.analyze(csv(yields([0.9, *(f"{y - 5:.2f}%" for y in Y[1:])])))


@workbooks
@pytest.mark.parametrize("levels", [["1.1", "1.10", "1.2"], ["1.10", "1.11", "15.10"], ["2.8", "2.9", "2.10"]])
def test_levels_keep_the_zero_that_their_format_shows(file, levels):
    cells = [(float(text), "0.00" if text[-3] == "." else "0.0") for text in levels]
    assert read(file(varieties(cells)))["variety"][:3].tolist() == [levels[int(b[1])] for b in CLEAN["variety"][:3]]


@workbooks
def test_doses_formatted_in_two_ways_stay_numbers(file):
    rows = varieties([1.1, 2.2, 3.3])
    for row in rows[1:13]:
        row[2] = row[2], "0.00"
    assert set(read(file(rows))["variety"]) == {1.1, 2.2, 3.3}


@pytest.mark.parametrize("levels", [["1.10", "1.11", "15.10"], ["1.10", "15.10", "30.10"], ["1.9", "1.10", "2.1"]])
def test_codes_and_days_keep_their_zero_in_text(levels):
    assert set(read(csv(varieties(levels)))["variety"]) == set(levels)


@pytest.mark.parametrize("doses", [["0.05", "0.10", "0.20"], ["1.00", "1.10", "1.20"], ["1.10", "2.20", "3.30"]])
def test_doses_with_a_last_zero_stay_numbers(doses):
    assert set(read(csv(varieties(doses)))["variety"]) == set(map(float, doses))


@pytest.mark.parametrize("blocks", [6, 60])
def test_many_plots_numbered_within_blocks_stay_apart(blocks):
    plots = [f"{block}.{plot}" for block in range(1, blocks + 1) for plot in range(1, 13) for _ in "ab"]
    frame = pd.DataFrame({"plot": plots, "y": np.random.default_rng(0).normal(9, 1, len(plots)).round(1)})
    assert_frame_equal(read(frame.to_csv(index=False)), frame)


def by_xlsxwriter(rows):
    book = xlsxwriter.Workbook(buffer := io.BytesIO())
    sheet = book.add_worksheet()
    for row, values in enumerate(rows):
        sheet.write_row(row, 0, values)
    book.close()
    return buffer.getvalue()


@pytest.mark.parametrize("file", [xlsx, xls, ods, by_xlsxwriter])
def test_formulas_without_values_stop_only_what_needs_them(file):
    rows = rows_with(**{"yield": [f"=E{row}/1.2" for row in range(2, 26)], "kg": Y})
    with pytest.raises(sp.SplitPlotError, match=r"'yield'.*row 2 .*formula.*recalculate"):
        sp.analyze(file(rows))
    assert any("no stored value: D2" in notice for notice in sp.analyze(file(rows), outcome="kg").notices)
    rows[3][0] = "=A2"
    with pytest.raises(sp.SplitPlotError, match="1 formula with no stored value: A4"):
        read(file(rows))


def test_a_formula_that_came_to_zero_is_a_zero():
    book = xlsxwriter.Workbook(buffer := io.BytesIO())
    sheet = book.add_worksheet()
    for row, values in enumerate(rows_with()):
        sheet.write_row(row, 0, values)
    sheet.write_formula("D2", "=1-1", None, 0)
    sheet.write_formula("D3", "=1+1", None, 2)
    book.close()
    assert read(buffer.getvalue())["yield"].tolist() == [0, 2, *Y[2:]]


@workbooks
def test_a_hidden_column_is_the_outcome_only_when_named(file):
    content = file(rows_with(**{"yield": Y[::-1], "corrected": Y}), hidden=3)
    for source in (content, read(content)):
        assert_frame_equal(sp.analyze(source).effects, sp.analyze(CLEAN).effects)
    named = sp.analyze(content, outcome="yield")
    assert_frame_equal(named.effects, sp.analyze(CLEAN.assign(**{"yield": Y[::-1]})).effects)
    assert any("'yield' (column D)" in notice for notice in named.notices)
    assert_frame_equal(sp.analyze(file(rows_with(), hidden=3)).effects, sp.analyze(CLEAN).effects)


@workbooks
def test_a_merged_measurement_is_not_copied_to_another_plot(file):
    with pytest.raises(sp.SplitPlotError, match=r"'yield'.*row 9 .*merged"):
        sp.analyze(file(rows_with(), merged=[(7, 8, 3)]))


@workbooks
def test_merged_labels_and_whole_plot_measurements_are_copied(file):
    soil = np.repeat(Y[:8], 3).tolist()
    merged = [(1, 6, 0), *((top, top + 2, 4) for top in range(1, 25, 3))]
    assert_frame_equal(read(file(rows_with(soil=soil), merged=merged)), CLEAN.assign(soil=soil))


@pytest.mark.parametrize("signs", ["٠١٢٣٤٥٦٧٨٩٫", "۰۱۲۳۴۵۶۷۸۹٫", "०१२३४५६७८९.", "০১২৩৪৫৬৭৮৯.", "0123456789·"])
def test_digits_of_any_script(signs):
    written = ["\u200f" + str(y).translate(str.maketrans("0123456789.", signs)) for y in Y]
    for file in (xlsx, csv):
        assert_frame_equal(read(file(yields(written))), CLEAN)
    assert_frame_equal(sp.analyze(CLEAN.assign(**{"yield": written})).effects, sp.analyze(CLEAN).effects)


def test_lakhs():
    written = [f"{n},{n + 20},500.5" for n in range(1, 25)]
    assert read(csv(yields(written)))["yield"].tolist() == [float(text.replace(",", "")) for text in written]


@pytest.mark.parametrize("form", ["{} ± 0.3", "{}±0.31 ab", "{} +/- 1"])
@pytest.mark.parametrize("file", [xlsx, csv])
def test_the_number_before_a_spread_is_read(file, form):
    assert_frame_equal(frame := read(file(yields([Y[0], *map(form.format, Y[1:])]))), CLEAN)
    assert "before ±" in told(frame)
    levels = ["20 ± 1", "25 ± 1", "30 ± 1"]
    assert set(read(file(varieties(levels)))["variety"]) == set(levels)


@workbooks
@pytest.mark.parametrize("rows", [1, 24])
def test_numbers_formatted_as_dates(file, rows):
    values = [59.5, 60.5, *Y[2:]] if rows > 1 else Y
    frame = read(file(yields((y, DATE) if row < rows else y for row, y in enumerate(values))))
    assert_allclose(frame["yield"], values)
    assert "format of a date" in told(frame)


@workbooks
def test_real_dates_stay_dates(file):
    frame = read(file(varieties([(45000, DATE), (45010, DATE), (45020, DATE)])))
    assert set(frame["variety"]) == {"2023-03-15", "2023-03-25", "2023-04-04"}


@pytest.mark.parametrize("file", [xlsx, xls])
@pytest.mark.parametrize("form", [DATE, DURATION])
@pytest.mark.parametrize("number", [4006381333931, 3e6, -1e12, 1e300])
def test_a_number_too_large_for_its_date_format(file, form, number):
    frame = read(file(rows_with(note=[(number, form), *[(45000, DATE)] * 23])))
    assert_frame_equal(frame[list(CLEAN)], CLEAN)
    assert frame["note"][1] == "2023-03-15"


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (lambda y: (y / 1440, DURATION), "a time or a duration"),
        (lambda y: f"{y:.0f}:{y * 100 % 60:02.0f}", "a time or a duration"),
        (lambda y: (45000 + round(y * 100), DATE), "a date"),
        (lambda y: f"{y} {'kg' if y > Y[0] else 'g'}", "a number with a unit"),
        (lambda y: f"{y} (0.3)", "a number with its spread"),
        (lambda y: f"1,{y * 100:04.0f},0000", "grouped"),
    ],
)
@pytest.mark.parametrize("name", ["yield", "t50"])
def test_an_outcome_that_is_no_number_is_refused_with_its_cause(cell, cause, name):
    rows = yields(map(cell, Y))
    rows[0][3] = name
    with pytest.raises(sp.SplitPlotError, match=f"'{name}'.*row 2 .*{cause}"):
        sp.analyze(xlsx(rows))


@pytest.mark.parametrize("name", ["score date", "response time"])
def test_the_date_of_a_measurement_is_not_taken_for_it(name):
    frame = CLEAN.rename(columns={"yield": "pods"})
    frame.insert(3, name, [f"2024-08-{day % 17 + 1:02}" for day in range(24)])
    assert_frame_equal(sp.analyze(frame).effects, sp.analyze(CLEAN).effects)


def test_a_trait_that_stays_text_is_not_passed_over_in_silence():
    frame = read(csv(rows_with(mass=[f"{y} {'g' if row else 'kg'}" for row, y in enumerate(Y)])))
    assert "'mass' was not read as numbers, since row 2" in told(frame)


@all_files
@pytest.mark.parametrize("title", [[], [["Trial of 2024"]]])
def test_a_table_on_its_side(file, title):
    frame = read(file([*title, *map(list, zip(*rows_with(height=Y[::-1]), strict=True))]))
    assert_frame_equal(frame, CLEAN.assign(height=Y[::-1]))
    assert "on its side" in told(frame)


def test_a_wide_table_of_scores_is_not_turned():
    rows = [["variety", *(f"day {n}" for n in range(8))], *([name, *[0, 1] * 4] for name in "abcd"), ["e", *Y[:8]]]
    assert read(csv(rows))["variety"].tolist() == [*"abcde"]


@pytest.mark.parametrize("slips", [1, 4])
@pytest.mark.parametrize(
    ("meant", "slip"), [("irrigação", "irrigacao"), ("Cora", "\u0421ora"), ("N0", "NO"), ("Łan", "Lan"), ("علی", "علي")]
)
def test_a_label_with_a_slip_of_accents_or_letters_is_one_level(meant, slip, slips):
    rows = varieties(["Alba", "Bora", meant])
    for row in [row for row in rows if row[2] == meant][:slips]:
        row[2] = slip
    frame = read(csv(rows))
    assert frame["variety"].value_counts().tolist() == [8, 8, 8] and "look alike" in told(frame)


@pytest.mark.parametrize("levels", [["Má", "Ma", "Mạ"], ["Pera", "Pêra", "Bora"], ["α", "a", "b"], ["N0", "NO", "N1"]])
def test_levels_that_only_look_alike_stay_apart(levels):
    assert set(read(csv(varieties(levels)[:-2]))["variety"]) == set(levels)


@pytest.mark.parametrize("has_arrow", [True, False])
def test_polars_keeps_an_enums_order_and_a_float32s_digits(has_arrow, monkeypatch):
    def without_arrow(_):
        raise ModuleNotFoundError("pyarrow")

    if not has_arrow:
        monkeypatch.setattr(polars.DataFrame, "to_pandas", without_arrow)
    frame = polars.DataFrame(CLEAN.to_dict("list")).with_columns(
        polars.col("water").cast(polars.Enum(["unused", "a1", "a0"])),
        polars.col("variety").replace_strict({"b0": 0.1, "b1": 0.2, "b2": 0.3}, return_dtype=polars.Float32),
    )
    assert sp.analyze(frame).effects["contrast"][:3].tolist() == ["a0 - a1", "0.2 - 0.1", "0.3 - 0.1"]
