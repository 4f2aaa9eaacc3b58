"""A simulated wheat trial of six traits, tidy and as a person would keep it."""

from itertools import product

import numpy as np
import pandas as pd
import xlsxwriter

DESIGN = {
    "whole_plot": ["Rep", "Irrigation"],
    "whole_plot_factors": "Irrigation",
    "sub_plot_factors": "Variety",
    "block": "Rep",
}
#: mean, spread, decimals, and the effects of irrigation, variety and their interaction in units of the spread
_TRAITS = {
    "Grain yield (t/ha)": (4.2, 0.25, 2, 2.5, 1.2, 1.0),
    "Height (cm)": (84, 3, 1, 2.0, -1.5, 0),
    "Tillers per m2": (310, 18, 0, 2.0, 0, 0),
    "1000-grain weight (g)": (38, 1.2, 1, 0, 1.3, 0),
    "Protein (%)": (12.4, 0.4, 1, 0, 0, 0),
    "Weeds per m2": (2.2, 0.3, 0, 2.0, -1.0, 0),
}
TRAITS = list(_TRAITS)


def wheat(seed=1, missing=True):
    """Three irrigations and four varieties in three blocks. The weeds are skewed."""
    rng, cells = np.random.default_rng(seed), np.array(list(product(range(3), range(3), range(4))))
    rep, water, variety = cells.T
    frame = pd.DataFrame(
        {
            "Rep": rep + 1,
            "Irrigation": np.array(["Rainfed", "Deficit", "Full"])[water],
            "Variety": np.array(["Amber", "Baron", "Condor", "Dorado"])[variety],
        }
    )
    for name, (mean, spread, decimals, a, b, ab) in _TRAITS.items():
        noise = rng.normal(size=3)[rep] + 0.6 * rng.normal(size=9)[3 * rep + water] + rng.normal(size=len(frame))
        values = mean + spread * (a * water + b * variety + ab * (water - 1) * (variety - 1.5) + noise)
        frame[name] = (np.exp(values) if name.startswith("Weeds") else values).round(decimals)
    if missing:
        frame.loc[17, TRAITS] = np.nan
    return frame


def write_messy(frame, path):
    """With a title, merged labels, a dash for each gap, a stray space, and a mean and a remark at the foot."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("Harvest")
        sheet.write(0, 0, "Wheat irrigation trial (simulated)")
        sheet.write_row(2, 0, frame.columns)
        for at, (rep, water, variety, *values) in enumerate(frame.itertuples(index=False)):
            for column, (label, rows) in enumerate(((rep, 12), (water, 4))):
                if at % rows == 0:
                    sheet.merge_range(3 + at, column, 2 + at + rows, column, label)
            sheet.write_row(3 + at, 2, [variety + " " * (at == 5), *("-" if np.isnan(v) else v for v in values)])
        sheet.write_row(3 + len(frame), 0, ["Mean", "", "", *frame[TRAITS].mean()])
        sheet.write(5 + len(frame), 0, "Note: one plot was lost to birds")
    return path
