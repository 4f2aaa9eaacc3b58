"""A long text file, whose middle pandas parses, gives the table and notices that it gives when read cell by cell."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sp_notebook as sp
from sp_notebook.reading import _bulk, _read, _text

LEVELS = [
    ["dry", "wet"], ["001", "002", "010"], ["1.1", "1.10", "1.2"], ["-", "50", "100"], ["True", "False"], ["0", "1"],
    ["None", "NA", "late"], ["cv. Cora", "Total", "# 1"], ["a, b", 'c "d"', "é"], ["1", ""], ["'=q", "2E1"],
]  # fmt: skip
STRAYS = [
    "", " ", "NA", "n/a", ".", "-", "nan", "inf", "-Infinity", "eaten", "12.3*", "1,234", "1.024", "1 234",
    "5,5", "7.25", "007", "1e3", "1E400", "+4", "−3", " 8", "9 ", "１２", "50%", "True",
    "12345678901234567890", "1_0", "0x1F", "two\nlines",
]  # fmt: skip


def column(rng, rows, mark):
    kind, row = rng.integers(9), np.arange(rows)
    if kind < 2:
        levels = LEVELS[rng.integers(len(LEVELS))]
        return [levels[at // (1 + kind) % len(levels)] for at in row]
    if kind == 2:
        return [["{}", "{:04}", "P{}"][rows % 3].format(at // 4 + 1) for at in row]
    form = ["{:.0f}", "{:.1f}", "{:.2f}", "{:.3f}", "{!r}", "{:.4e}"][kind - 3]
    values = rng.normal(rng.choice([0, 5, 900]), rng.choice([1, 200]), rows).tolist()
    gap, share = rng.choice(["", "NA", "."]), rng.choice([0, 0, 0.1])
    return [gap if rng.random() < share else form.format(value).replace(".", mark) for value in values]


def messy(seed):
    rng = np.random.default_rng(seed)
    delimiter, mark = [(",", "."), (";", ","), ("\t", "."), ("\t", ",")][rng.integers(4)]
    height, width = rng.integers(520, 640), rng.integers(2, 7)
    heading = [f"c{place}" for place in range(width)]
    rows = [heading, *map(list, zip(*(column(rng, height, mark) for _ in heading), strict=True))]
    for _ in range(rng.choice([0, 1, 1, 3])):
        rows[rng.integers(1, height)][rng.integers(width)] = rng.choice(STRAYS)
    odd = [[], [""] * width, heading, ["Total", *["12"] * (width - 1)], ["# a note"], ["1"] * (width + 1)]
    for _ in range(rng.choice([0, 0, 1, 2])):
        rows.insert(rng.choice([len(rows), rng.integers(1, height)]), odd[rng.integers(len(odd))])
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if rng.random() < 0.1 else csv.QUOTE_MINIMAL
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"]))
    writer.writerows([["Field trial"], []] * rng.integers(2) + rows)
    return text.getvalue().replace(delimiter, delimiter + " " * (rng.random() < 0.1)).encode()


def outcome(content):
    try:
        table = _read.load(content)
    except sp.SplitPlotError as error:
        return pd.DataFrame(), [str(error)]
    return table.frame, [(str(notice), vars(notice)) for notice in table.notices]


def read_both_ways(content, monkeypatch):
    """Whether the quick way served."""
    by_cell, calls = _text.grid_of, []
    with monkeypatch.context() as patch:
        patch.setattr(_text, "grid_of", lambda *given: calls.append(1) or by_cell(*given))
        quick = outcome(content)
        served = not calls
        patch.setattr(_bulk, "grid_of", lambda data, delimiter, _: by_cell(data, delimiter))
        careful = outcome(content)
    assert quick[1] == careful[1]
    assert_frame_equal(quick[0], careful[0], rtol=1e-15, atol=0)
    return served


@pytest.mark.slow
@pytest.mark.parametrize("parts", [1, 3])
def test_generated_files_read_alike_and_most_of_them_quickly(parts, monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: parts)
    monkeypatch.setattr("sp_notebook.reading._bulk._PART_BYTES", 100)
    assert sum(read_both_ways(messy(seed), monkeypatch) for seed in range(80)) > 40


@pytest.mark.parametrize("levels", LEVELS[:-2])
def test_labels_keep_their_spelling_and_the_quick_way(levels, monkeypatch):
    y = np.random.default_rng(0).normal(50, 9, 600).round(2)
    frame = pd.DataFrame({"plot": np.arange(600) // 6 + 1, "level": np.resize(levels, 600), "y": y})
    content = frame.to_csv(index=False).encode()
    assert read_both_ways(content, monkeypatch)
    assert outcome(content)[0]["level"].astype(str).tolist() == frame["level"].tolist()


def test_an_empty_row_in_the_middle_takes_no_level(monkeypatch):
    y = np.random.default_rng(0).normal(50, 9, 600).round(2)
    lines = ["y,plot,level", *(f"{y[row]},{row // 2},{['小麦', '玉米'][row % 2]}" for row in range(600))]
    lines[300] = ""
    content = "\n".join(lines).encode()
    assert read_both_ways(content, monkeypatch)
    assert len(outcome(content)[0]) == 599
