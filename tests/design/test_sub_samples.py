"""Several rows in a sub-plot: samples of it, or units of their own."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from tables import designed

import sp_notebook as sp


def sampled(sub_plot_sd=3):
    """Six plants in each sub-plot of a trial in four blocks; its roles; and the classical p-values of its means."""
    frame, roles = designed("split-plot", levels=(2, 3))
    frame = frame.assign(y=frame["y"] * sub_plot_sd).loc[frame.index.repeat(6)].reset_index(names="cell")
    frame["y"] += np.random.default_rng(1).normal(size=len(frame))
    means = frame.groupby(["block", "A", "B"], as_index=False)["y"].mean()
    return frame, roles, sp.analyze(means, **roles, method="classical").tests["p_value"]


COLUMNS = {
    "plant": lambda frame: frame.index % 6 + 1,
    "Folha": lambda frame: frame.index % 6 + 1,
    "plot id": lambda frame: 101 + frame["cell"],
    "sub_plot": lambda frame: (frame["cell"] + frame["block"]) % 3 + 1,
}


@pytest.mark.parametrize("name", COLUMNS)
def test_a_column_that_shows_sub_samples_keeps_them_from_counting_as_replicates(name):
    frame, roles, expected = sampled()
    result = sp.analyze(frame.assign(**{name: COLUMNS[name](frame)}).drop(columns="cell"), **roles)
    assert_allclose(result.findings.set_index("term").loc[["A", "B", "A:B"], "p_classical"], expected)
    assert any("taken as sub-samples" in notice for notice in result.notices)


@pytest.mark.parametrize(
    "more",
    [{"plant": lambda frame: frame.index + 1}, {"plant height": lambda frame: frame["y"]}, {"group": lambda f: f["B"]}],
)
def test_other_columns_leave_the_rows_as_units(more):
    frame, roles, _ = sampled()
    assert sp.analyze(frame.drop(columns="cell").assign(**more), **roles, method="classical").tests["df_den"][1] > 100


@pytest.mark.parametrize("method", ["neyman", "classical"])
def test_rows_too_alike_to_be_units_get_a_caution_whose_way_out_works(method):
    frame, roles, expected = sampled()
    (notice,) = sp.analyze(frame.drop(columns="cell"), **roles, method=method).notices
    units = eval(re.search(r"units=(.+)\.$", notice)[1])
    assert notice.serious
    assert_allclose(sp.analyze(frame, **roles, units=units, method="classical").tests["p_value"], expected)
    frame, roles, _ = sampled(sub_plot_sd=0)
    assert not sp.analyze(frame.drop(columns="cell"), **roles, method=method).notices[0].serious
