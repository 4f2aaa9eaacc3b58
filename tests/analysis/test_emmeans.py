"""The classical method in every design, with gaps and a covariate, against lmerTest and emmeans."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from tables import DESIGNS, designed

import sp_notebook as sp

REFERENCE = Path(__file__).with_name("reference") / "emmeans.json"
NAMES = [name for name, (_, units) in DESIGNS.items() if units]


def table(name):
    frame, roles = designed(name, blocks=5, levels=(4, 2, 2), seed=4, gaps=4)
    return frame.assign(x=np.random.default_rng(1).normal(size=len(frame))), roles


@pytest.mark.parametrize("name", NAMES)
def test_means_and_tukeys_comparisons_match_emmeans(name):
    (frame, roles), expected = table(name), json.loads(REFERENCE.read_text())[name]
    result = sp.analyze(frame, **roles, covariates="x", method="classical")
    means = result.means.sort_values([factor for factor in "ABC" if factor in frame])
    for column in ("mean", "std_error", "df"):
        assert_allclose(means[column], expected[column], rtol=1e-4)
    assert_allclose(result.compare("A", by="B", adjust="tukey").table["p_adjusted"], expected["tukey"], atol=1e-5)


def for_r(name):
    frame, _ = table(name)
    fixed = ["*".join(factor for factor in "ABC" if factor in frame), "x"]
    fixed += ["block"] * (name != "sites") + ["factor(column)"] * ("column" in frame)
    random = [f"(1 | block:{':'.join(unit)})" for unit in DESIGNS[name][1]]
    return {"table": frame.to_csv(index=False), "formula": f"y ~ {' + '.join(fixed + random)}"}


if __name__ == "__main__":
    cases = json.dumps({name: for_r(name) for name in NAMES})
    REFERENCE.write_text(subprocess.check_output(["Rscript", REFERENCE.with_suffix(".R")], input=cases, text=True))
