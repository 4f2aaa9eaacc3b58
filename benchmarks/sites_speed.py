"""Random sites from a pandas frame to their tests: against lme-python, with ten times the sites, and past the limit.

All data are simulated. Memory is measured on Linux only.
"""

import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from site_trials import at_sites
from timing import heading, report, seconds

import sp_notebook as sp

FORMULA = "y ~ A + (1|site) + (1|site_rep) + (1|site_A)"


def table(sites: int, varieties: int = 40) -> pd.DataFrame:
    """Three blocks at each site, with 5% of the plots lost."""
    trial = at_sites(sites, 3, varieties, 0.7)
    return trial.frame.assign(y=trial.draws()()).sample(frac=0.95, random_state=0).sort_index()


def ours(frame: pd.DataFrame) -> pd.DataFrame:
    roles = {"factors": "A", "block": "rep", "site": "site"}
    return sp.analyze(frame, outcome="y", random_sites=True, method="classical", **roles).tests


def lme_python(frame: pd.DataFrame) -> tuple[float, float]:
    import lme_python

    fit = lme_python.lmer(FORMULA, frame)
    fit.with_satterthwaite(frame)
    found = fit.anova()
    return found.f_value[0], found.den_df[0]


def process_memory(sites: int) -> float:
    """In MB, the most that a new process holds while it makes the table and fits it."""
    script = f"import sites_speed as s; s.ours(s.table({sites})); print(open('/proc/self/status').read())"
    status = subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parent, capture_output=True, text=True)
    return next((int(line.split()[1]) / 1000 for line in status.stdout.splitlines() if "VmHWM" in line), np.nan)


def seconds_to_refuse(frame: pd.DataFrame) -> float:
    start = time.perf_counter()
    try:
        ours(frame)
    except sp.SplitPlotError:
        return time.perf_counter() - start
    raise AssertionError("It was not refused.")


if __name__ == "__main__":
    heading()
    small, large = table(20), table(200)
    theirs = small.assign(site_rep=small["site"] + small["rep"], site_A=small["site"] + small["A"])
    np.testing.assert_allclose(ours(small).loc[0, ["statistic", "df_den"]].astype(float), lme_python(theirs), rtol=1e-2)
    times = seconds(partial(ours, small), partial(lme_python, theirs), rounds=3)
    report("20 random sites × 3 blocks × 40 varieties, 5% lost, against lme-python", *times, faster=2)
    report("200 sites against 20", *seconds(partial(ours, large), partial(ours, small), rounds=5), within=15)
    report("The whole process with 200 sites, against 1 GB", process_memory(200), 1000, within=1, unit="MB")
    report("Refusing 60 sites × 500 varieties, against a second", seconds_to_refuse(table(60, 500)), 1, within=1)
