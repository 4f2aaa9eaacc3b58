"""Numbers rounded for reading."""

import io
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sp_notebook.display._numbers import fixed, general
from sp_notebook.display.formats._workbook import workbook_bytes
from sp_notebook.text._words import degrees, figure, p_figure, rounded, whole_percent


@pytest.mark.parametrize("value", [41.845, math.nextafter(41.845, 0), 41.845 - 1e-12])
def test_a_half_rounds_away_from_zero_in_tables_sentences_and_workbooks(value):
    assert [fixed(2)(value), general(value), figure(value, 4)] == ["41.85"] * 3
    assert [fixed(2)(-value), general(-value), figure(-value, 4)] == ["−41.85", "−41.85", "−41.85"]
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes({"means": pd.DataFrame({"mean": [value]})})))
    assert book["means"]["A2"].value == 41.845


def test_rounding_agrees_with_whole_number_arithmetic():
    for thousandths in np.random.default_rng(0).integers(0, 10**7, 2000).tolist():
        units, hundredths = divmod((thousandths + 5) // 10, 100)
        assert rounded(thousandths / 1000, ".2f") == f"{units}.{hundredths:02}"


def test_every_kind_of_number_rounds_alike():
    assert (whole_percent(0.125), degrees(2.25), p_figure(0.0625)) == ("13%", "2.3 degrees", "0.063")
    assert (figure(1234.5), figure(1.125e-7), fixed(2)(41.8449999)) == ("1,235", "1.13e−07", "41.84")
    assert (rounded(-0.004, ".2f"), rounded(-0.0, ".3g"), rounded(math.inf, ".1f")) == ("0.00", "0", "inf")
    assert rounded(123456789012345.0, ",.0f") == "123,456,789,012,345"
