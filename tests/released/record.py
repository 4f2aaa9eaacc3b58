"""What a release computed and stored, on simulated data. Run this on a new release to add its folder:

    python tests/released/record.py FOLDER

A folder that exists is never written again, for it stands for what users of that release hold. A new one takes only
the books and tables that no earlier folder has.
"""

import json
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1]))
from tables import DESIGNS, analyze, designed, trial

import sp_notebook as sp

FACTORS = {
    "whole_plot_factors": {"irrigation": ["dry", "wet", "flood"]},
    "sub_plot_factors": {"variety": ["old", "new"], "nitrogen": [0, 60]},
}
BOOKS = {
    "blocked": {**FACTORS, "replicates": 3, "blocked": True, "seed": 11},
    "unblocked": {**FACTORS, "replicates": 2, "allocation": [2, 1, 1], "seed": 12},
}
_WHOLE, _SUB = {"whole_plot_factors": {"irrigation": ["dry", "wet"]}}, {"variety": ["old", "new"]}
_LAST = {"nitrogen": [0, 60]}
BOOKS |= {  # version 2
    name: {**_WHOLE, **roles, "replicates": 2, "blocked": True, "seed": 13}
    for name, roles in {
        "split_split": {"sub_plot_factors": _SUB, "sub_sub_plot_factors": _LAST},
        "strips": {"strip_factors": _SUB | _LAST},
        "strips_across_splits": {"sub_plot_factors": _SUB, "strip_factors": _LAST},
        "sites": {"site": {"farm": ["north", "south"]}, "sub_plot_factors": _SUB | _LAST},
    }.items()
}
_PLAIN = {"irrigation": ["dry", "wet"], "variety": ["old", "new"], "nitrogen": [0, 60]}
BOOKS |= {  # version 3
    name: {"factors": _PLAIN, **layout, "seed": 14}
    for name, layout in {
        "completely_randomised": {"replicates": 2},
        "blocks_at_sites": {"replicates": 2, "blocked": True, "site": {"farm": ["north", "south"]}},
        "latin_square": {"latin_square": True},
    }.items()
}
METHODS = ("neyman", "classical")
_ASSUMED = {"whole_plot_sd": 1.0, "residual_sd": 0.8, "effects": {"A": 1.5, "B": 0.8, "A:B": 0.5}}


def _trials():
    gaps = trial((1, 1, 1), (1, 1, 1), blocks=5, seed=3)
    yes_no = trial((4, 4), (10, 10), seed=4)
    return {
        "paper": trial((3, 5), (2, 3), seed=0),
        "blocks": trial((1, 1, 1), (1, 1, 1, 1), blocks=3, seed=1),
        "unequal": trial((2, 3), (1, 1, 1), blocks=2, uneven=True, seed=2),
        "gaps": gaps.drop(index=[4, 18, 19, 20]),
        "yes_no": yes_no.assign(y=yes_no["y"] > 10.8),
    }


def tables():
    """Each table by name."""
    parts = _split_plots, _designs, _covariates, _transforms, _regressions, _plans, _curves, _other_models, _shares
    for part in parts:
        yield from part()


def _split_plots():
    for name, frame in _trials().items():
        result = analyze(frame)
        found = {
            "effects": result.effects,
            "means": result.means,
            "tests": result.tests,
            "comparisons": result.compare("B", by="A").table,
            "mixed tests": result.mixed_model().tests,
            "methods": result.compare_methods().table,
            "randomization": result.randomization_test(draws=300, seed=0).table,
            "coverage": result.coverage(draws=100, seed=0).table,
            "influence": result.diagnose().influence.drop(columns=["term", "contrast", "change"]).round(8),
            "efficiency": result.diagnose().efficiency,
        }
        if name == "blocks":
            found["anova"] = result.anova().table
        yield from ((f"{name}: {what}", table) for what, table in found.items())
    yield "plan: size", sp.plan(whole_plots=12, sub_plots=4, allocation=(1, 2), **_ASSUMED).table
    yield "plan: power", sp.plan(sub_plots=4, power=0.9, blocked=True, **_ASSUMED).table
    yield "plan: budget", sp.plan(budget=900, whole_plot_cost=30, unit_cost=4, **_ASSUMED).trade()
    yield "plan: levels", sp.plan(whole_plots=12, levels=(3, 4), blocked=True, draws=300, **_ASSUMED).table
    yield "study", sp.coverage_study(sizes=[(8, 4)], outcome_types=["II", "IV"], draws=50, seed=0).table
    yield "variances", sp.simulate_outcomes("IV", "none", whole_plots=6, sub_plots=4, seed=0).variances(2, 1)
    yield from ((f"datasets: {name}", getattr(sp.datasets, name)()) for name in sp.datasets.__all__)


def _with_effects(name, gaps=0):
    """A table of one of `DESIGNS` with effects large enough to part the letters, and its roles."""
    frame, roles = designed(name, seed=5, gaps=gaps)
    a, b = (frame[factor].str[1:].astype(int) for factor in "AB")
    return frame.assign(y=frame["y"] + 2.5 * a + 1.5 * b + 0.8 * a * b), roles


def _answers(name, result):
    """The tables that every analysis has."""
    compared = result.compare("A", adjust="tukey" if result.method == "classical" else "holm", letters=True)
    found = {
        "effects": result.effects,
        "means": result.means,
        "tests": result.tests,
        "comparisons": compared.table,
        "letters": compared.letters,
        "comparisons within A": result.compare("B", by="A").table,
    }
    return {f"{name}, {result.method}: {what}": table for what, table in found.items()}


def _designs():
    for design, gaps in product(DESIGNS, (0, 2)):
        name = f"{design} with gaps" if gaps else design
        frame, roles = _with_effects(design, gaps)
        default, classical = (sp.analyze(frame, **roles, method=method) for method in METHODS)
        yield from (_answers(name, default) | _answers(name, classical)).items()
        yield f"{name}: methods", default.compare_methods().table
        yield f"{name}: efficiency", default.diagnose().efficiency
        yield f"{name}: variances", classical.mixed_model().variances
        yield f"{name}: randomization", default.randomization_test(draws=200, seed=0, progress=False).table
        yield f"{name}: coverage", default.coverage(draws=20, seed=0, progress=False).table
        if not gaps:
            anova = classical.anova()
            yield f"{name}: anova", anova.table
            yield f"{name}: strata", anova.strata
            yield f"{name}: critical differences", anova.critical_differences


def _covariates():
    for design, method in product(("factorial", "split-plot", "split-split", "strip"), METHODS):
        frame, roles = _with_effects(design)
        stand = np.random.default_rng(6).normal(size=len(frame))
        frame = frame.assign(stand=stand, y=frame["y"] + 0.7 * stand)
        result = sp.analyze(frame, **roles, method=method, covariates="stand")
        yield from _answers(f"{design} with a covariate", result).items()
        yield f"{design} with a covariate, {method}: slopes", result.slopes


def _transforms():
    frame, roles = _with_effects("split-plot")
    frame = frame.assign(y=frame["y"].round())
    for transform, method in product(("log", "log1p", "sqrt", "logit", "arcsine"), METHODS):
        total = 50 if transform in ("logit", "arcsine") else None
        result = sp.analyze(frame, **roles, method=method, transform=transform, total=total)
        yield from _answers(f"{transform} scale", result).items()


def _regressions():
    rng = np.random.default_rng(7)
    grid = product(enumerate([150, 175, 200] * 3), (20, 35, 50), ("a", "b"))
    surface = pd.DataFrame([(*oven, *rest) for oven, *rest in grid], columns=["plot", "oven", "speed", "resin"])
    oven, speed = (surface["oven"] - 175) / 25, (surface["speed"] - 35) / 15
    surface["y"] = 50 + 2 * oven - 4 * oven**2 + speed - 3 * speed**2 + oven * speed + 2 * (surface["resin"] == "b")
    surface["y"] += rng.normal(size=9)[surface["plot"]] + rng.normal(size=len(surface))
    fraction = pd.DataFrame(product((-1, 1), repeat=5), columns=[*"ABCDE"]).assign(plot=np.arange(32) // 4)
    fraction["F"] = fraction[[*"ABCDE"]].prod(axis=1)
    fraction["y"] = 3 * fraction["A"] + 2 * fraction["D"] * fraction["F"] + fraction["E"]
    fraction["y"] += rng.normal(size=8)[fraction["plot"]] + rng.normal(size=32)
    settings = {"factors": ["oven", "speed", "resin"]}
    for name, (frame, options) in {
        "surface": (surface, settings),
        "surface with gaps": (surface.drop(index=[3, 20, 21, 40]), settings),
        "surface without whole plots": (surface, settings | {"whole_plot": []}),
        "surface in blocks": (surface.assign(day=surface["plot"] // 3), settings | {"block": "day"}),
        "fraction": (fraction, {"terms": "A + B + C + E + D*F"}),
    }.items():
        model = sp.regress(frame, **{"outcome": "y", "whole_plot": "plot"} | options)
        yield f"regression, {name}: coefficients", model.coefficients
        yield f"regression, {name}: tests", model.tests
        yield f"regression, {name}: strata", model.strata
        yield f"regression, {name}: best", model.best()


def _plans():
    strips = {"strip_sd": 0.5, "crossing_sd": 0.4, "levels": (3, 2, 2)}
    layouts = {
        "split-plot": {"levels": (3, 4), "blocked": True},
        "split-split": {"levels": (3, 2, 2), "blocked": True, "sub_plot_sd": 0.6},
        "strip": {"strips": "B", "strip_sd": 0.5},
        "strips across splits": {"strips": "C", "sub_plot_sd": 0.6, **strips},
        "split crossings": {"strips": "B", **strips},
        "sites": {"sites": 3, "blocked": True},
    }
    for name, layout in layouts.items():
        for method in METHODS:
            yield (
                f"plan, {name}, {method}: size",
                sp.plan(whole_plots=12, method=method, draws=100, **layout, **_ASSUMED).table,
            )
        yield f"plan, {name}, classical: power", sp.plan(power=0.8, method="classical", **layout, **_ASSUMED).table
    for design in ("split-plot", "split-split", "strip", "repeated", "sites", "latin square"):
        frame, roles = _with_effects(design)
        pilot = sp.analyze(frame, **roles)
        yield f"plan, {design}: from a pilot", sp.plan(pilot=pilot, whole_plots=12, method="classical").table


def _curves():
    frame, roles = designed("split-plot", levels=(2, 6), seed=8)
    dose = 40 * frame["B"].str[1:].astype(int)
    frame = frame.assign(B=dose, y=frame["y"] + 12 * (1 - np.exp(-dose / 60)))
    shapes = ("linear", "quadratic", "cubic", "linear-plateau", "quadratic-plateau", "mitscherlich")
    for method, shape in product(METHODS, shapes):
        curve = sp.analyze(frame, **roles, method=method).curve("B", shape=shape, price_ratio=0.02)
        for what in ("tests", "coefficients", "optimum"):
            yield f"{shape} curve, {method}: {what}", getattr(curve, what)


def _other_models():
    split, roles = _with_effects("split-plot")
    counts = split.assign(y=np.random.default_rng(9).poisson(split["y"] / 3), area=[1, 2] * (len(split) // 2))
    sites, at_sites = designed("sites", levels=(3, 2, 5), blocks=3, seed=10)
    times, over_time = designed("repeated", levels=(2, 2, 4), seed=11)
    calls = {
        "counts": (counts, roles | {"family": "count", "exposure": "area"}),
        "proportions": (counts, roles | {"family": "binomial", "total": 25}),
        "random sites": (sites, at_sites | {"random_sites": True}),
        "one size of plot": (split, {"outcome": "y", "factors": ["A", "B"], "block": "block"}),
    }
    for (name, (frame, options)), method in product(calls.items(), METHODS):
        result = sp.analyze(frame, **options, method=method)
        yield from ((f"{name}, {method}: {what}", getattr(result, what)) for what in ("effects", "means", "tests"))
    yield "random sites: variation", sp.analyze(sites, **at_sites, random_sites=True).sites().table
    yield "correlated times: tests", sp.analyze(times, **over_time, method="classical", correlation="ar1").tests
    yield "unequal spread: tests", sp.analyze(split, **roles, method="classical", unequal_spread="B").tests
    classical = sp.analyze(split, **roles, method="classical")
    yield "Scott–Knott groups", classical.compare("A", adjust="scott-knott", letters=True).letters


def _shares():
    shares, rng = (0, 0.4, 0.8), np.random.default_rng(12)
    people = pd.DataFrame(product(range(12), range(10)), columns=["village", "person"])
    people["share"] = np.array(shares)[people["village"] % 3]
    people["offered"] = (people["person"] < 10 * people["share"]).astype(int)
    people["enrolled"] = people["offered"] * (rng.random(len(people)) < 0.7)
    people["y"] = 2 * people["enrolled"] + people["share"] + rng.normal(size=12)[people["village"]]
    people["y"] += rng.normal(size=len(people))
    roles = {"outcome": "y", "whole_plot": "village", "whole_plot_factors": "share", "sub_plot_factors": "offered"}
    result = sp.analyze(people, **roles)
    yield "treated shares: spillovers", result.spillovers
    yield "treated shares: compliers", result.compliers("enrolled").table
    yield "treated shares: unbiased means", sp.analyze(people.iloc[3:], **roles, weights="horvitz-thompson").means
    assumed = {"whole_plot_sd": 2, "residual_sd": 6, "effects": {"direct": 3, "spillover": 3}}
    yield "treated shares: plan", sp.plan(treated_shares=shares, sub_plots=20, **assumed).table


def outcomes(rows):
    """Simulated measurements to fill a field book in with."""
    return np.random.default_rng(0).normal(5, 1, rows).round(2)


if __name__ == "__main__":
    here = Path(__file__).parent
    stored = {path.stem for path in here.glob("*/*.csv")}
    stored |= {name for path in here.glob("*/numbers.json") for name in json.loads(path.read_text())}
    (folder := Path(sys.argv[1])).mkdir()
    for name, kind in product(BOOKS.keys() - stored, ("csv", "xlsx")):
        sp.save_field_book(sp.randomize(**BOOKS[name]), folder / f"{name}.{kind}", outcome="yield")
    new = ((name, table) for name, table in tables() if name not in stored)
    lines = (f"{json.dumps(name)}: {json.dumps(table.to_dict('list'))}" for name, table in new)
    (folder / "numbers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
