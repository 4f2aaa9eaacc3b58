"""Simulated tables for the tests, and the shared public data."""

import json
import os
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sp_notebook as sp

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
ROLES = {"outcome": "y", "whole_plot": "plot", "whole_plot_factors": "A", "sub_plot_factors": "B"}
NUMBERS = ["estimate", "std_error", "statistic", "df", "p_value", "conf_low", "conf_high"]


def shared(*parts):
    if not SHARED.is_dir():
        if os.environ.get("CI") == "true":
            pytest.fail("The public data sets are required in CI, in a folder 'shared' beside the checkout.")
        pytest.skip("The public data sets are not in a folder 'shared' beside the checkout.")
    return SHARED.joinpath(*parts)


def documented():
    return json.loads(shared("data", "designs.json").read_text())


def read(source, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sp.ReadingNotice)
        return sp.read_table(source, **options)


def public(name):
    return read(shared("data", f"{name}.csv"))


def analyze_public(name, outcome=None, **options):
    about = documented()[name]
    outcome = outcome or about["outcomes"][0]
    return sp.analyze(public(name), outcome=outcome, reference=about.get("reference"), **about["design"], **options)


def analyze_trial(name, **options):
    """One of the shared trials, with its documented design and options."""
    about = json.loads(shared("trials", "designs.json").read_text())[name]
    frame = read(shared("trials", about.get("file", f"{name}.csv")))
    return sp.analyze(
        frame, design=sp.Design(**about["design"]), outcome=about["outcome"], **about.get("options", {}) | options
    )


def trial(plots=(3, 3), units=(1, 1), blocks=1, seed=0, uneven=False, plot_sd=1.0):
    """`plots` of each arm in every block, and `units` of each sub-plot level in every whole plot."""
    rng, rows, plot = np.random.default_rng(seed), [], 0
    for block in range(blocks):
        shift = rng.normal()
        for arm, count in enumerate(plots):
            for _ in range(count):
                plot, level = plot + 1, shift + plot_sd * rng.normal()
                for sub, size in enumerate(units):
                    for _ in range(size + uneven * rng.integers(4)):
                        y = 10 + arm + 0.5 * sub + level + rng.normal()
                        rows.append((block + 1, plot, f"a{arm}", f"b{sub}", y))
    return pd.DataFrame(rows, columns=["block", "plot", "A", "B", "y"])


def analyze(frame, **options):
    blocked = "block" in frame and frame["block"].nunique() > 1
    return sp.analyze(frame, **{**ROLES, "block": "block" if blocked else None, **options})


def disguised(seed, ids, names=True):
    """A random design with shuffled rows and nuisance columns: the table, and its true groups and factors.

    `ids` is "unique", "per_block" (restarting in each block), "per_arm" or "absent".
    """
    rng = np.random.default_rng(seed)
    whole = [int(rng.integers(2, 4)) for _ in range(1 + (rng.random() < 0.2))]
    sub = [int(rng.integers(2, 5)) for _ in range(1 + (rng.random() < 0.2))]
    blocked = ids in ("per_block", "absent") or (ids == "unique" and rng.random() < 0.5)
    arms, rows, plot = list(product(*map(range, whole))), [], 0
    for replicate in range(int(rng.integers(4, 9))):
        for position, arm in enumerate(rng.permutation(arms)):
            plot += 1
            label = {"unique": plot, "per_block": position + 1, "per_arm": replicate + 1, "absent": 0}[ids]
            level, soil = rng.normal(), rng.normal()
            for treatment in product(*map(range, sub)):
                factors = [f"{'pqrs'[i]}{'wxyz'[code]}" for i, code in enumerate([*arm, *treatment])]
                rows.append((plot, replicate + 1, label, *factors, round(soil, 3), level + rng.normal()))
    outer, inner = ["tillage", "water"][: len(whole)], ["variety", "fertiliser"][: len(sub)]
    frame = pd.DataFrame(rows, columns=["truth", "block", "plot", *outer, *inner, "soil", "yield"])
    frame = frame.sample(frac=1, random_state=seed).reset_index(drop=True)
    groups = frame.pop("truth")
    frame = frame.drop(columns=["block"] * (not blocked) + ["plot"] * (ids == "absent"))
    frame.insert(0, "obs", np.arange(len(frame)) + 1)
    frame.insert(1, "operator", rng.choice(["k", "l", "m"], len(frame)))
    frame.insert(2, "trial", "north")
    new = {name: name if names else f"v{rng.integers(1000)}_{i}" for i, name in enumerate(frame)}
    truth = groups, {new[n] for n in outer}, {new[n] for n in inner}, {new["block"]} if blocked else set()
    return frame.rename(columns=new), truth


def same_groups(frame, columns, groups):
    own = frame.groupby(list(columns)).ngroup()
    return own.nunique() == groups.nunique() == len(set(zip(own, groups, strict=True)))


def is_true(frame, design, truth):
    roles = tuple(map(set, (design.whole_plot_factors, design.sub_plot_factors, design.block)))
    return roles == truth[1:] and same_groups(frame, design.whole_plot, truth[0])


HOSTILE = ['<img src=x onerror="window.hit=1">', r"$\frac{a}{$ & 50%_#", "=1+1", 'it\'s, "so" {x}']


def hostile():
    """A trial whose column names and levels look like HTML, LaTeX, formulas and code, and its roles."""
    frame = trial((3, 3), (1, 1, 1, 1)).drop(columns="block")
    frame["A"] = frame["A"].map({"a0": "</td><script>window.hit=1</script>", "a1": "$x$ @SUM(A1)"})
    frame["B"] = frame["B"].map(dict(zip(["b0", "b1", "b2", "b3"], HOSTILE, strict=True)))
    names = {"plot": "=plot, id", "A": "<b>cost$x$</b>", "B": "y{1} 'b'", "y": r"$\bad{ <i>yield"}
    return frame.rename(columns=names), {role: names[name] for role, name in ROLES.items()}


#: For each design, its roles beyond the whole plots of A in blocks, and the units that have an error.
DESIGNS = {
    "factorial": ({"whole_plot": ["block", "A", "B"], "whole_plot_factors": ["A", "B"]}, []),
    "split-plot": ({"sub_plot_factors": "B"}, ["A"]),
    "split-split": ({"sub_plot_factors": "B", "sub_sub_plot_factors": "C"}, ["A", "AB"]),
    "strip": ({"strip_factors": "B"}, ["A", "B"]),
    "strips across splits": ({"sub_plot_factors": "B", "strip_factors": "C"}, ["A", "AB", "C", "AC"]),
    "split crossings": ({"strip_factors": "B", "sub_sub_plot_factors": "C"}, ["A", "B", "AB"]),
    "repeated": ({"sub_plot_factors": "B", "repeated": "C"}, ["A", "AB", "C", "AC"]),
    "sites": ({"sub_plot_factors": "B", "site": "C", "whole_plot": ["C", "block", "A"]}, ["C", "CA"]),
    "latin square": ({"sub_plot_factors": "B", "crossed_block": "column"}, ["A"]),
    "units": ({"sub_plot_factors": ["B", "C"], "units": [["block", "A", "B"], ["block", "A", "C"]]}, ["A", "AB", "AC"]),
}


def designed(name, blocks=4, levels=(3, 2, 2), seed=0, gaps=0):
    """A simulated table of one of `DESIGNS` with no effects and a variance of 1 for each unit, and its roles."""
    own, units = DESIGNS[name]
    rng, factors = np.random.default_rng(seed), "ABC"[: 2 + ("C" in str(own))]
    blocks = levels[0] if "crossed_block" in own else blocks
    grid = product(range(blocks), *map(range, levels[: len(factors)]))
    frame = pd.DataFrame(grid, columns=["block", *factors])
    frame["y"] = 20 + rng.normal(size=len(frame))
    for unit in units if "site" in own else ["", *units]:
        codes = frame.groupby(["block", *unit]).ngroup()
        frame["y"] += rng.normal(size=codes.max() + 1)[codes]
    if "crossed_block" in own:
        frame["column"] = (frame["block"] + frame["A"]) % blocks
    frame.loc[rng.choice(len(frame), gaps, replace=False), "y"] = np.nan
    frame = frame.assign(**{factor: factor.lower() + frame[factor].astype(str) for factor in factors})
    roles = {"whole_plot": ["block", "A"], "whole_plot_factors": "A", "sub_plot_factors": [], "block": "block"}
    return frame, {"outcome": "y", **roles, **own}
