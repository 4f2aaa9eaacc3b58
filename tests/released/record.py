"""What a release computed and stored, on simulated data. Run this on a new release to add its folder:

    python tests/released/record.py FOLDER

A folder that exists is never written again, for it stands for what users of that release hold.
"""

import json
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from tables import analyze, trial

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


def outcomes(rows):
    """Simulated measurements to fill a field book in with."""
    return np.random.default_rng(0).normal(5, 1, rows).round(2)


if __name__ == "__main__":
    (folder := Path(sys.argv[1])).mkdir()
    for name, arguments in BOOKS.items():
        for kind in ("csv", "xlsx"):
            sp.save_field_book(sp.randomize(**arguments), folder / f"{name}.{kind}", outcome="yield")
    lines = (f"{json.dumps(name)}: {json.dumps(table.to_dict('list'))}" for name, table in tables())
    (folder / "numbers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
