"""Coverage in re-runs of the user's own design."""

import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from tables import analyze, trial


@pytest.mark.parametrize(
    "design",
    [
        {"plots": (8, 8), "units": (5, 5)},
        {"plots": (1, 1, 1), "units": (3, 3, 3), "blocks": 8},
        {"plots": (9, 7), "units": (4, 4), "uneven": True},
    ],
)
def test_own_design_coverage_separates_the_methods(design):
    result = analyze(trial(plot_sd=3, **design))
    found = result.coverage(draws=600, seed=0)
    table = found.table.set_index(["scenario", "method", "term"]).sort_index()
    assert table.loc[("constant", "neyman"), "coverage"].between(0.92, 0.98).all()
    assert (table.loc[("varying", "neyman"), "coverage"] > 0.92).all()
    assert table.loc[("constant", "completely_randomized", "A"), "coverage"] < 0.8
    widths = (result.effects["conf_high"] - result.effects["conf_low"]).groupby(result.effects["term"]).mean()
    assert_allclose(table.loc[("constant", "neyman"), "mean_width"], widths, rtol=0.4)
    assert_frame_equal(found.table, result.coverage(draws=600, seed=0).table)
    assert "This is a simulation" in repr(found)


def test_own_design_coverage_with_gaps_and_a_yes_no_outcome():
    frame = trial((8, 8), (6, 6))
    frame["y"] = (1.0 * (frame["y"] > 11)).mask((frame["plot"] == 1) & (frame["B"] == "b0"))
    table = analyze(frame).coverage(draws=400, seed=0).table
    assert (table.loc[table["method"] == "neyman", "coverage"] > 0.91).all()
    assert (table["mean_width"] < 1).all()
