"""Missing outcomes, against a fill and a jackknife done the slow way."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from tables import NUMBERS, analyze, analyze_public, public, trial

import sp_notebook as sp


def filled(table):
    rows, columns = np.indices(table.shape).reshape(2, -1)
    x, y = np.hstack([np.eye(table.shape[0])[rows], np.eye(table.shape[1])[columns]]), table.ravel()
    seen = ~np.isnan(y)
    return np.where(seen, y, x @ np.linalg.lstsq(x[seen], y[seen], rcond=None)[0]).reshape(table.shape)


def jackknife(table, statistic):
    left_out = np.array([statistic(np.delete(table, row, 0)) for row in range(len(table))])
    return statistic(table), (len(table) - 1) * left_out.var(0)


def test_missing_cells_match_a_refitted_jackknife():
    frame = trial((5, 6), (1, 1, 1))
    frame.loc[[1, 5, 20], "y"] = np.nan
    arms = [part.pivot(index="plot", columns="B", values="y").to_numpy() for _, part in frame.groupby("A")]
    means, variances = np.concatenate([jackknife(arm, lambda t: filled(t).mean(0)) for arm in arms], axis=1)
    result = analyze(frame)
    assert_allclose(result.means["mean"], means)
    assert_allclose(result.means["std_error"] ** 2, variances)
    assert_allclose(result.means["df"], [4, 3, 3, 5, 5, 4])
    assert len(result.gaps) == 3
    assert any("plot=1: B=b1" in notice and "unrelated to the outcome" in notice for notice in result.notices)


def test_a_lost_whole_plot_is_filled_from_its_block():
    frame = trial((1, 1, 1), (1, 1), blocks=5)
    frame.loc[frame["plot"] == 5, "y"] = np.nan
    table = frame.pivot(index="block", columns=["A", "B"], values="y").to_numpy()
    means, variances = jackknife(table, lambda t: filled(t).mean(0))
    result = analyze(frame)
    assert_allclose(result.means["mean"], means)
    assert_allclose(result.means["std_error"] ** 2, variances)
    assert any("block=2: A=a1" in notice for notice in result.notices)


@pytest.mark.parametrize("design", [{"plots": (4, 4)}, {"plots": (1, 1), "blocks": 5}, {"plots": (3, 3), "blocks": 2}])
@pytest.mark.parametrize("rows", [[4], [3, 4, 5], [0, 10]])
def test_an_absent_row_is_a_blank_outcome(design, rows):
    frame = trial(units=(1, 1, 1), **design)
    if rows == [3, 4, 5] and design["plots"] == (3, 3):
        rows = [3, 4]
    blank = frame.assign(y=frame["y"].mask(frame.index.isin(rows)))
    assert_allclose(analyze(blank).effects[NUMBERS], analyze(frame.drop(rows)).effects[NUMBERS])


def test_an_effect_that_cannot_be_estimated_is_nan_with_a_reason():
    frame = trial((3, 3), (1, 1, 1))
    frame.loc[(frame["A"] == "a1") & (frame["B"] == "b2"), "y"] = np.nan
    result = analyze(frame)
    assert list(result.effects["estimate"].isna()) == [True, False, True, False, True]
    assert any("A=a1, B=b2" in notice and "no estimate" in notice for notice in result.notices)


@pytest.mark.parametrize("name", ["sas_cultivation_missing", "atieno_chickpea"])
def test_public_trials_with_gaps_analyse(name):
    result = analyze_public(name)
    assert result.tests["p_value"].between(0, 1).all()
    assert any("Filled" in notice for notice in result.notices)
    assert pd.notna(result.mixed_model().whole_plot_variance)


def test_a_damaged_table_gets_an_account_and_no_numbers():
    for attempt in (lambda: sp.analyze(public("gomez_multiloc")), lambda: analyze_public("gomez_multiloc")):
        with pytest.raises(sp.SplitPlotError, match=r"damaged.*R1"):
            attempt()
