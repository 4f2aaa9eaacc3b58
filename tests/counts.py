"""Simulated counts and proportions in each kind of design, and every page and table of their results."""

import numpy as np
import pandas as pd
from pages import opened
from tables import designed

import sp_notebook as sp

KINDS = [
    "plain", "no blocks", "split-plot", "strip", "repeated", "sites", "random sites", "gaps", "sub-samples",
    "yes or no", "covariates", "no events", "few events",
]  # fmt: skip


def counted(kind, family, seed=0):
    """A table in which the second level of B has fewer events, and the arguments that analyse it."""
    rng, design = np.random.default_rng(seed), kind if kind in ("strip", "repeated") else "split-plot"
    frame, options = designed("sites" if "sites" in kind else design, levels=(3, 2, 4 if kind == "random sites" else 2))
    eta = 0.15 * (frame["y"] - 20) - 0.8 * (frame["B"] == "b1") + 0.5 * (frame["A"] == "a2")
    if kind in ("sub-samples", "yes or no"):
        rows = frame.index.repeat(8 if kind == "yes or no" else 3)
        frame, eta = frame.loc[rows].reset_index(drop=True), eta[rows].to_numpy()
        frame["sample"] = frame.groupby(["block", "A", "B"]).cumcount() + 1
    frame["n"] = 1 if kind == "yes or no" else rng.integers(15, 35, len(frame))
    eta = eta - (3.2 if kind == "few events" else 0.5)
    frame["y"] = 1.0 * (
        rng.poisson(frame["n"] * np.exp(eta)) if family == "count" else rng.binomial(frame["n"], 1 / (1 + np.exp(-eta)))
    )
    options |= {"family": family}
    if kind != "yes or no":
        options["exposure" if family == "count" else "total"] = "n"
    if kind == "plain":
        options = {name: own for name, own in options.items() if "plot" not in name} | {"factors": ["A", "B"]}
    if kind == "no blocks":
        options["block"] = []
    if kind == "random sites":
        options["random_sites"] = True
    if kind == "gaps":
        frame.loc[[3, 16], "y"] = np.nan
    if kind == "covariates":
        frame["x"], options["covariates"] = rng.normal(size=len(frame)), "x"
    if kind == "no events":
        frame.loc[(frame["A"] == "a0") & (frame["B"] == "b1"), "y"] = 0
    return frame, options


def every_page(result, draws=20):
    """The text of the result, and of each thing that can be asked of it."""
    shown = [
        result, result.compare("A", letters=True), result.compare("B", by="A"), result.anova(), result.mixed_model(),
        result.contrast({"A": {"a2": 1, "a0": -1}}), result.compare_methods(), result.diagnose(),
        result.randomization_test(draws=draws, seed=0, progress=False),
        result.coverage(draws=draws, seed=0, progress=False),
    ]  # fmt: skip
    for name in ("findings", "effects", "tests", "means", "slopes", "adjustment", "factorial_effects", "gaps"):
        assert isinstance(getattr(result, name), pd.DataFrame)
    return "\n".join(map(opened, shown))


def analyze_counted(kind, family, **more):
    frame, options = counted(kind, family)
    return sp.analyze(frame, **options | more)
