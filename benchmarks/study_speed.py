"""The paper's study against R's lmer and glmer, at 40 whole plots of 40 units. Needs R with lme4.

Our times include drawing the assignments; R's cover the fits alone.
"""

import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
from timing import heading, r_seconds, report, seconds

import sp_notebook as sp

DRAWS, R_DRAWS = 1000, 8
POPULATIONS = [(kind, adds) for kind in ("I", "II", "III", "IV", "V") for adds in ("strict", "between", "none")]
MEMORY = """
import resource, sp_notebook as sp
for kind in ("I", "IV"):
    sp.coverage(sp.simulate_outcomes(kind, "none", seed=0), draws=100_000, seed=0, progress=False)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def observed(science: sp.PotentialOutcomes) -> pd.DataFrame:
    rng, tables = np.random.default_rng(0), []
    plot, unit = np.divmod(np.arange(1600), 40)
    for draw in range(R_DRAWS):
        a = (rng.permutation(40) < 20)[plot]
        b = (rng.permuted(np.tile(np.arange(40), (40, 1)), axis=1) < 20).ravel()
        y = science.values[plot, unit, 2 * a + b]
        tables.append(pd.DataFrame({"draw": draw, "plot": plot, "A": a - 0.5, "B": b - 0.5, "y": y}))
    return pd.concat(tables)


def main() -> None:
    heading()
    rows = []
    for kind, additivity in POPULATIONS:
        science = sp.simulate_outcomes(kind, additivity, seed=0)
        peer = "glmer" if science.binary else "lmer"
        job = partial(sp.coverage, science, draws=DRAWS, seed=0, methods=["mixed"], interval="normal", progress=False)
        rows.append((peer, kind, seconds(job, rounds=3)[0] / DRAWS, r_seconds(peer, observed(science))))
    times = pd.DataFrame(rows, columns=["peer", "kind", "ours", "theirs"])
    for (peer, kind), part in times.groupby(["peer", "kind"]):
        target = 1000 if peer == "glmer" else 500
        report(f"One draw of type {kind}, against `{peer}`", part["ours"].mean(), part["theirs"].mean(), faster=target)
    [study] = seconds(lambda: sp.coverage_study(draws=DRAWS, seed=0, progress=False), rounds=3)
    report(
        "The whole study, four methods, against those fits",
        study,
        DRAWS * times["theirs"].mean() * len(times),
        faster=500,
    )
    peak = float(subprocess.run([sys.executable, "-c", MEMORY], capture_output=True, check=True).stdout)
    report("Peak memory of 100,000 draws, against 500 MB", peak, 500, within=1, unit="MB")


if __name__ == "__main__":
    main()
